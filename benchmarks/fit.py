"""The two curve fits beside `curve_fit` and `scipy.odr`."""

import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.optimize import brentq, curve_fit

import nonlin_py
import odrpack95_py
from benchmarks.exponential import FORMULA, START, model, sample
from benchmarks.race import duration, median_times, race, show
from legacyfit._checks import Floats

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    from scipy import odr

NAMED_START = dict(zip("abc", START.tolist(), strict=True))

# Each function, its true parameters, and the standard deviations of x and y.
_FUNCTIONS: dict[str, tuple[Callable[..., Floats], list[float], float, float]] = {
    "sine": (lambda x, a, w, c: a * np.sin(w * x + c), [2, 1.7, 0.4], 0.05, 0.1),
    "sharp sine": (lambda x, a, w, c: a * np.sin(w * x + c), [2, 1.7, 0.4], 0.1, 0.05),
    "peak": (lambda x, a, m, s: a * np.exp(-(((x - m) / s) ** 2)), [3, 5, 1.5], 0.1, 0.1),
    "saturation": (lambda x, a, k, c: a * x / (k + x) + c, [5, 2, 1], 0.05, 0.05),
}


def speed() -> None:
    for points, ordinary, orthogonal in (20, 2.5, 2), (1_000, 3.5, 6), (100_000, 4, 8):
        # How many steps scipy.odr takes varies much between data sets, so each figure sums four.
        sets = [sample(points, seed) for seed in range(1, 5)]
        race(
            {f"nonlin_py.fit, {points:,} points": (partial(_each, _ordinary, sets), ordinary)},
            {"curve_fit": partial(_each, _curve_fit, sets)},
            rtol=1e-5,
        )
        race(
            {
                f"odrpack95_py.fit, {points:,} points": (
                    partial(_each, _orthogonal, sets),
                    orthogonal,
                )
            },
            {"scipy.odr": partial(_each, _scipy_odr, sets)},
            rtol=1e-3,  # scipy.odr stops when the sum of squares changes by 1e-8
            rounds=5,
        )
    for name in _FUNCTIONS:
        _function_with_errors_in_x(name)
    _many_peaks()
    for count in (1, 20):
        _calls(count)
    _groups()
    _inverse()


def scaling() -> None:
    for name, fit in ("nonlin_py.fit", _ordinary), ("odrpack95_py.fit", _orthogonal):
        tasks = {str(n): partial(fit, *sample(n)) for n in (100_000, 1_000_000)}
        small, large = median_times(tasks, 3).values()
        show(f"{name}, time, ten times the points", large / small, duration(large), most=12)
        small, large = map(_peak_memory, tasks.values())
        show(
            f"{name}, memory, ten times the points", large / small, f"{large / 1e6:.0f} MB", most=12
        )


def _each(
    fit: Callable[[Floats, Floats], Floats], sets: list[tuple[Floats, Floats]]
) -> list[Floats]:
    return [fit(x, y) for x, y in sets]


def _ordinary(x: Floats, y: Floats) -> Floats:
    return nonlin_py.fit(FORMULA, x, y, NAMED_START).params


def _orthogonal(x: Floats, y: Floats) -> Floats:
    return odrpack95_py.fit(FORMULA, x, y, NAMED_START).params


def _curve_fit(x: Floats, y: Floats) -> Floats:
    return curve_fit(lambda x, a, b, c: a * np.exp(b * x) + c, x, y, START)[0]


def _scipy_odr(x: Floats, y: Floats) -> Floats:
    return odr.ODR(odr.Data(x, y), odr.Model(model), START).run().beta


def _function_with_errors_in_x(name: str) -> None:
    function, truth, sx, sy = _FUNCTIONS[name]
    noise = np.random.default_rng(1)
    t = np.linspace(0.2, 10, 100)
    sets = [(noise.normal(t, sx), noise.normal(function(t, *truth), sy)) for _ in range(4)]
    start = 1.03 * np.array(truth)

    def ours(x: Floats, y: Floats) -> Floats:
        return odrpack95_py.fit(function, x, y, start, sx=sx, sy=sy).params

    def theirs(x: Floats, y: Floats) -> Floats:
        problem = odr.RealData(x, y, sx, sy), odr.Model(lambda beta, x: function(x, *beta))
        return odr.ODR(*problem, start).run().beta

    tasks = {"ours": partial(_each, ours, sets), "scipy.odr": partial(_each, theirs, sets)}
    # At a sharp crest scipy.odr may keep a foot point that is not the nearest.
    np.testing.assert_allclose(tasks["ours"](), tasks["scipy.odr"](), atol=0.03)
    own, peer = (seconds / len(sets) for seconds in median_times(tasks, 5).values())
    details = f"ours {duration(own)}, scipy.odr {duration(peer)}"
    show(f"errors in x, a function, time: {name}", own / peer, details, most=6)


def _inverse() -> None:
    """A plate of unknowns. The peer has the curve in plain floats, and gives no errors."""
    noise = np.random.default_rng(1)
    dose = np.repeat(np.geomspace(0.03, 100, 8), 3)
    assay = nonlin_py.fit("hill", dose, noise.normal(0.1 + 1.9 / (1 + (2.5 / dose) ** 1.2), 0.04))
    low, high, middle, slope = assay.params.tolist()
    readings = noise.uniform(0.2, 1.8, 384)

    def excess(x: float, y: float) -> float:
        return low + (high - low) / (1 + (middle / x) ** slope) - y

    tasks = {
        "ours": lambda: assay.invert(readings)[0],
        "brentq": lambda: [brentq(excess, 0.03, 100, (y,)) for y in readings.tolist()],
    }
    np.testing.assert_allclose(tasks["ours"](), tasks["brentq"](), rtol=1e-9)
    own, peer = median_times(tasks, 5).values()
    details = f"ours {duration(own)}, brentq {duration(peer)}"
    show("invert of 384 values, time", own / peer, details, most=1)


def _peaks(x: Floats, *params: float) -> Floats:
    total = np.zeros(x.size)
    for height, centre, width in zip(params[::3], params[1::3], params[2::3], strict=True):
        total += height * np.exp(-0.5 * ((x - centre) / width) ** 2)
    return total


def _spectrum(count: int) -> tuple[Floats, Floats, Floats]:
    """Return x, y and a start for `count` Gaussian peaks, with 100 points for each."""
    noise, x = np.random.default_rng(1), np.linspace(0, 5 * count, 100 * count)
    centres = 5 * np.arange(count) + 2.5
    truth = np.c_[noise.uniform(1, 3, count), centres, noise.uniform(0.5, 0.9, count)]
    start = np.c_[
        np.full(count, 2.0), centres + noise.uniform(-0.3, 0.3, count), np.full(count, 0.7)
    ]
    return x, _peaks(x, *truth.ravel()) + noise.normal(0, 0.05, x.size), start.ravel()


def _many_peaks() -> None:
    x, y, start = _spectrum(20)
    formula = " + ".join(f"h{k}*exp(-0.5*((x - m{k})/s{k})^2)" for k in range(20))
    named = dict(zip([f"{name}{k}" for k in range(20) for name in "hms"], start, strict=True))
    race(
        {
            "nonlin_py.fit, 20 Gaussian peaks": (
                lambda: nonlin_py.fit(formula, x, y, named).params,
                4,
            )
        },
        {"curve_fit": lambda: curve_fit(_peaks, x, y, start)[0]},
        rtol=1e-5,
        rounds=5,
    )


def _calls(count: int) -> None:
    x, y, start = _spectrum(count)
    calls = [0]

    def counted(x: Floats, *params: float) -> Floats:
        calls[-1] += 1
        return _peaks(x, *params)

    theirs = curve_fit(counted, x, y, start)[0]
    calls.append(0)
    ours = nonlin_py.fit(lambda x, params: counted(x, *params), x, y, start).params
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)
    details = f"ours {calls[1]}, curve_fit {calls[0]}"
    show(f"calls of a Python function, peaks: {count}", calls[1] / calls[0], details, most=4)


def _groups() -> None:
    noise, t = np.random.default_rng(1), np.linspace(0, 2, 50)
    for count in (200, 2_000):
        series = noise.uniform(1, 3, (count, 1)) * np.exp(0.8 * t) + noise.uniform(
            0.5, 2, (count, 1)
        )
        series += noise.normal(0, 0.05, series.shape)
        long = np.tile(t, count), series.ravel(), NAMED_START
        options = {"group": np.arange(count).repeat(t.size), "local": ["a", "c"]}
        tasks = {
            "together": partial(nonlin_py.fit, FORMULA, *long, **options),
            "apart": partial(_each, _ordinary, [(t, y) for y in series]),
        }
        together, apart = median_times(tasks, 5).values()
        show(
            f"{count:,} groups, over as many single fits",
            together / apart,
            duration(together),
            most=3,
        )


def _peak_memory(task: Callable[[], object]) -> int:
    """A new thread has kept no workspace from an earlier fit."""
    tracemalloc.start()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(task).result()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
