"""Three ordinary jobs as whole programs, ours and SciPy's: ``python -m benchmarks.first_use JOB``.

Each prints its estimates. It imports only what it needs, as its start-up is timed too.
"""

import sys
import warnings

import numpy as np

DECAY = "a*exp(-k*x) + c"
START = {"a": 1.0, "k": 1.0, "c": 0.1}
NOISE = 0.02

SUBJECTS = 12
TIMES = np.array([0.25, 0.5, 1, 2, 3, 4, 6, 8, 11, 14, 18, 24])
DOSE = 100.0
SECOND_DOSE_AT = 12.0


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


def small_data():
    x = np.linspace(0, 4, 50)
    return x, np.random.default_rng(0).normal(decay(x, 2, 0.7, 0.3), NOISE, (1000, x.size))


def small_in_a_loop():
    import nonlin_py

    x, rows = small_data()
    return np.mean([nonlin_py.fit(DECAY, x, y, START).params for y in rows], axis=0)


def small_at_once():
    import legacyfit
    import nonlin_py

    x, rows = small_data()
    return legacyfit.fit_many(nonlin_py.fit, DECAY, start=START, x=x, y=rows).params.mean(axis=0)


def small_by_scipy():
    from scipy.optimize import curve_fit

    x, rows = small_data()
    return np.mean([curve_fit(decay, x, y, list(START.values()))[0] for y in rows], axis=0)


def orthogonal_data():
    x = np.linspace(0, 4, 30_000)
    return np.random.default_rng(0).normal([x, decay(x, 2, 0.7, 0.3)], NOISE)


def orthogonal():
    import odrpack95_py

    return odrpack95_py.fit(DECAY, *orthogonal_data(), START, sx=NOISE, sy=NOISE).params


def orthogonal_by_scipy():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from scipy import odr

    data = odr.RealData(*orthogonal_data(), NOISE, NOISE)
    return odr.ODR(data, odr.Model(lambda b, x: decay(x, *b)), list(START.values())).run().beta


def dosed_data():
    """Return each subject's concentrations, from Bateman's function."""
    rng = np.random.default_rng(0)
    ka = 1.2
    ke, volume = rng.lognormal(np.log([0.15, 30]), 0.2, (SUBJECTS, 2)).T[:, :, None]
    since = np.maximum([TIMES, TIMES - SECOND_DOSE_AT], 0.0)[:, None]
    amounts = DOSE * ka / (ka - ke) * (np.exp(-ke * since) - np.exp(-ka * since))
    return rng.normal(amounts.sum(axis=0) / volume, 0.05)


def dosed():
    import odeparest_py

    result = odeparest_py.fit(
        {"gut": "-ka*gut", "body": "ka*gut - ke*body"},
        np.tile(TIMES, SUBJECTS),
        {"c": dosed_data().ravel()},
        {"ka": 1, "ke": 0.1, "volume": 20},
        initial={"gut": 0, "body": 0},
        observe={"c": "body/volume"},
        doses=[(0, "gut", DOSE), (SECOND_DOSE_AT, "gut", DOSE)],
        group=np.repeat(np.arange(SUBJECTS), TIMES.size),
        local=["ke", "volume"],
    )
    return [result["ka"], result["ke[0]"]]


def dosed_by_scipy():
    from scipy.integrate import odeint
    from scipy.optimize import least_squares

    measured = dosed_data()
    early = [0.0, *TIMES[TIMES < SECOND_DOSE_AT], SECOND_DOSE_AT]
    late = [SECOND_DOSE_AT, *TIMES[TIMES > SECOND_DOSE_AT]]

    def slopes(amounts, _t, ka, ke):
        return -ka * amounts[0], ka * amounts[0] - ke * amounts[1]

    def concentrations(ka, ke, volume):
        before = odeint(slopes, [DOSE, 0.0], early, (ka, ke))
        after = odeint(slopes, np.add(before[-1], [DOSE, 0.0]), late, (ka, ke))
        return np.concatenate([before[1:-1, 1], after[1:, 1]]) / volume

    def residuals(params):
        curves = [concentrations(params[0], *own) for own in params[1:].reshape(-1, 2)]
        return (curves - measured).ravel()

    return least_squares(residuals, [1.0, *[0.1, 20.0] * SUBJECTS]).x[:2]


if __name__ == "__main__":
    print(*globals()[sys.argv[1]]())
