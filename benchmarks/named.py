"""Named models, which find their own start, beside `curve_fit`, which is handed one."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special
from scipy.optimize import curve_fit

import nonlin_py
from benchmarks.race import duration, median_times, show
from legacyfit._checks import Floats

Shape = Callable[..., Floats]

_OFF_BY = 1.1  # the start that `curve_fit` gets, over the truth; a frequency is given exactly
_NOISE = 0.02  # of the curve's range
_DATA_SETS = 4

# Each model's curve, its true parameters, and the most that our time may be of `curve_fit`'s.
MODELS: dict[str, tuple[Shape, list[float], float]] = {
    "line": (lambda x, a, b: a + b * x, [1, 2], 4),
    "exponential": (lambda x, a, k, c: a * np.exp(-k * x) + c, [3, 0.6, 0.5], 4),
    "biexponential": (
        lambda x, a, k, b, m, c: a * np.exp(-k * x) + b * np.exp(-m * x) + c,
        [3, 3, 2, 0.35, 0.3],
        8,
    ),
    "power": (lambda x, a, b: a * x**b, [2, 1.6], 4),
    "gaussian": (
        lambda x, h, m, s, c: h * np.exp(-0.5 * ((x - m) / s) ** 2) + c,
        [4, 6, 0.7, 5],
        4,
    ),
    "lorentzian": (lambda x, h, m, g, c: h / (1 + ((x - m) / g) ** 2) + c, [4, 3, 0.5, 1], 4),
    "voigt": (
        lambda x, a, m, s, g, c: a * special.voigt_profile(x - m, s, g) + c,
        [8, 5, 0.5, 0.4, 1],
        4,
    ),
    "michaelis_menten": (lambda x, v, k: v * x / (k + x), [20, 1.5], 4),
    "logistic": (lambda x, a, m, k, c: a / (1 + np.exp(-k * (x - m))) + c, [5, 4, 1.5, 1], 4),
    "hill": (lambda x, a, b, k, n: a + (b - a) / (1 + (k / x) ** n), [9, 1, 2, 2.5], 4),
    "sine": (lambda x, a, w, f, c: a * np.sin(w * x + f) + c, [2, 5.1, 1, 3], 6),
    "damped_sine": (
        lambda x, a, k, w, f, c: a * np.exp(-k * x) * np.sin(w * x + f) + c,
        [2, 0.3, 4.2, 1, 1],
        6,
    ),
}
_FREQUENCIES = {"sine": 1, "damped_sine": 2}


def speed() -> None:
    for name in MODELS:
        _race(name, 50)
    for name in "hill", "gaussian", "damped_sine":
        _race(name, 20_000)


def _race(name: str, points: int) -> None:
    shape, true, most = MODELS[name]
    start = _OFF_BY * np.array(true)
    if name in _FREQUENCIES:
        start[_FREQUENCIES[name]] = true[_FREQUENCIES[name]]
    x = np.linspace(0.05, 10, points)
    exact = shape(x, *true)
    rows = np.random.default_rng(1).normal(exact, _NOISE * np.ptp(exact), (_DATA_SETS, points))
    tasks = {"ours": partial(_ours, name, x, rows), "peer": partial(_peer, shape, start, x, rows)}
    np.testing.assert_allclose(tasks["ours"](), tasks["peer"](), rtol=1e-5, err_msg=name)
    ours, peer = (seconds / _DATA_SETS for seconds in median_times(tasks, 5).values())
    details = f"ours {duration(ours)}, curve_fit {duration(peer)}"
    show(f"{name} with its start, {points:,} points, time", ours / peer, details, most=most)


def _ours(name: str, x: Floats, rows: Floats) -> list[float]:
    return [nonlin_py.fit(name, x, y).sum_square for y in rows]


def _peer(shape: Shape, start: Floats, x: Floats, rows: Floats) -> list[float]:
    return [np.sum((shape(x, *curve_fit(shape, x, y, start)[0]) - y) ** 2) for y in rows]
