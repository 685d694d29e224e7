"""In seeded simulations, intervals and bands hold the truth as often as they say."""

import numpy as np
import pytest
from scipy import stats

import nonlin_py
import odrpack95_py

RUNS, LEVEL = 250, 0.8  # at 80%, intervals that are too wide show as clearly as narrow ones
X = np.linspace(0, 4, 14)
MODEL, TRUE = "a*exp(-k*x)", {"a": 3.0, "k": 0.6}
AT = 1.3


def curve(x):
    return 3.0 * np.exp(-0.6 * x)


def covered(result, rng, sx, sy, group=None):
    """`sx` and `sy` are the true errors of a new measurement at AT."""
    t = stats.t.ppf(0.5 + LEVEL / 2, result.dof)
    life, life_error = result.derive("log(2)/k")
    x, x_error = result.invert(curve(AT) + rng.normal(0, sy), group)
    new = curve(AT + rng.normal(0, sx)) + rng.normal(0, sy)
    checks = {
        "profile": (0.6, result.interval(LEVEL, "profile")[-1]),
        "confidence": (curve(AT), result.band(AT, LEVEL, group=group)),
        "prediction": (new, result.band(AT, LEVEL, "prediction", group=group)),
        "derive": (np.log(2) / 0.6, (life - t * life_error, life + t * life_error)),
        "invert": (AT, (x - t * x_error, x + t * x_error)),
    }
    return {name: low < truth < high for name, (truth, (low, high)) in checks.items()}


def plain(rng):
    return covered(nonlin_py.fit(MODEL, X, rng.normal(curve(X), 0.1), TRUE), rng, 0, 0.1)


def weighted_groups(rng):
    """The weights are relative: the true errors are twice as large."""
    x, sy = np.r_[X, X], np.r_[0.01 * curve(X), 0.03 * curve(X)]
    y, labels = rng.normal(np.r_[0.5 * curve(X), curve(X)], 2 * sy), ["cold"] * 14 + ["hot"] * 14
    result = nonlin_py.fit(MODEL, x, y, TRUE, sy=sy, group=labels, local=["a"])
    return covered(result, rng, 0, 0.06 * curve(AT), "hot")


def errors_in_x(rng):
    x, y = rng.normal(X, 0.08), rng.normal(curve(X), 0.05)
    return covered(odrpack95_py.fit(MODEL, x, y, TRUE, sx=0.08, sy=0.05), rng, 0.08, 0.05)


def robust(rng):
    y = rng.normal(curve(np.r_[X, X]), 0.1)
    return covered(nonlin_py.fit(MODEL, np.r_[X, X], y, TRUE, sy=0.1, loss="huber"), rng, 0, 0.1)


@pytest.mark.parametrize("experiment", [plain, weighted_groups, errors_in_x, robust])
def test_the_truth_is_covered_at_the_stated_rate(experiment):
    rng = np.random.default_rng(0)
    runs = [experiment(rng) for _ in range(RUNS)]
    rates = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
    three_errors = 3 * np.sqrt(LEVEL * (1 - LEVEL) / RUNS)
    assert rates == pytest.approx(dict.fromkeys(rates, LEVEL), abs=three_errors)
