"""`fit_many` on small problems, beside a loop of `curve_fit`, and on two threads beside one."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning, curve_fit

import legacyfit
import nonlin_py
from benchmarks.race import median_times, show
from legacyfit._checks import Floats

_FITS = 100_000
_FITS_OF_THE_PEER = 200
_NOISY_FITS = 1_000
_NOISE = 4.0  # the heights are near 100


class Problem(NamedTuple):
    """Each true parameter is uniform within its `spread` of the start."""

    formula: str
    function: Callable[..., Floats]
    x: Floats
    start: dict[str, float]
    spread: tuple[float, ...]
    cpufit: float  # how many times as fast as `curve_fit` Gpufit's C++ library was measured to be

    def simulate(self, count: int, noise: float = _NOISE) -> Floats:
        rng = np.random.default_rng(0)
        shifts = rng.uniform(-1, 1, (count, len(self.start))) * self.spread
        truth = list(self.start.values()) + shifts
        return rng.normal(self.function(self.x, *truth.T[:, :, None]), noise)

    def fit_many(self, y: Floats, **options: Any) -> legacyfit.FitResults:
        arguments = {"model": self.formula, "start": self.start, "workers": 1} | options
        return legacyfit.fit_many(nonlin_py.fit, x=self.x, y=y, **arguments)

    def fit_in_a_loop(self, y: Floats) -> Floats:
        start = list(self.start.values())
        with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
            return np.array([curve_fit(self.function, self.x, row, start)[0] for row in y])


def _peak(points: int, cpufit: float) -> Problem:
    return Problem(
        "a*exp(-0.5*((x - m)/s)^2) + b",
        lambda x, a, m, s, b: a * np.exp(-0.5 * ((x - m) / s) ** 2) + b,
        np.arange(float(points)),
        {"a": 100, "m": points / 2, "s": points / 8, "b": 10},
        (30, points / 12, points / 32, 5),
        cpufit,
    )


def _spot(x: Floats, a: Any, m1: Any, m2: Any, s: Any, b: Any) -> Floats:
    return a * np.exp(-0.5 * ((x[:, 0] - m1) ** 2 + (x[:, 1] - m2) ** 2) / s**2) + b


PROBLEMS = {
    "a peak of 25 points": _peak(25, cpufit=84),
    "a peak of 100 points": _peak(100, cpufit=26),
    "a spot of 7 by 7": Problem(
        "a*exp(-0.5*((x1 - m1)^2 + (x2 - m2)^2)/s^2) + b",
        _spot,
        np.argwhere(np.ones((7, 7))).astype(float),
        {"a": 100, "m1": 3, "m2": 3, "s": 1.3, "b": 10},
        (30, 0.7, 0.7, 0.3, 5),
        cpufit=48,
    ),
    "a decay of 16 points": Problem(
        "a*exp(-k*x) + b",
        lambda x, a, k, b: a * np.exp(-k * x) + b,
        np.arange(16.0),
        {"a": 100, "k": 0.3, "b": 10},
        (30, 0.12, 5),
        cpufit=125,
    ),
}


def speed() -> None:
    for title, problem in PROBLEMS.items():
        y = problem.simulate(_FITS)
        _beside_a_loop(title, problem, y, partial(problem.fit_many, y), 2 * problem.cpufit)
    peak = PROBLEMS["a peak of 100 points"]
    y = peak.simulate(_FITS)
    named = partial(peak.fit_many, y, model="gaussian", start=None)
    _beside_a_loop("the named model, without a start", peak, y, named, 2)
    pairs = [(peak.x, row) for row in y]
    listed = partial(legacyfit.fit_many, nonlin_py.fit, peak.formula, pairs, peak.start, workers=1)
    _beside_a_loop("the same as a list of pairs", peak, y, listed, 2)
    _two_threads(peak, y)
    _memory(PROBLEMS["a spot of 7 by 7"])
    for title, problem in PROBLEMS.items():
        _high_noise(title, problem)


def _beside_a_loop(
    title: str, problem: Problem, y: Floats, ours: Callable[[], legacyfit.FitResults], least: float
) -> None:
    peer = partial(problem.fit_in_a_loop, y[:_FITS_OF_THE_PEER])
    few = ours()[:_FITS_OF_THE_PEER]
    np.testing.assert_allclose((few.params - peer()) / few.stderr, 0, atol=0.01)
    times = median_times({"ours": ours, "peer": peer}, rounds=5)
    rate = len(y) / times["ours"]
    peers_rate = _FITS_OF_THE_PEER / times["peer"]
    details = f"ours {rate:,.0f} fits a second, curve_fit {peers_rate:,.0f}"
    show(f"fit_many, {title}", rate / peers_rate, details, least=least)


def _two_threads(problem: Problem, y: Floats) -> None:
    tasks = {str(count): partial(problem.fit_many, y, workers=count) for count in (1, 2)}
    times = median_times(tasks, rounds=7)
    show("fit_many, two threads beside one", times["1"] / times["2"], "", least=1.7)


def _memory(problem: Problem) -> None:
    y = problem.simulate(_FITS)
    tracemalloc.start()
    results = problem.fit_many(y)
    kept = tracemalloc.get_traced_memory()[0] - y.nbytes
    tracemalloc.stop()
    show("fit_many, a result beyond its data", kept / len(results), "", most=200, unit="B")


def _high_noise(title: str, problem: Problem) -> None:
    y = problem.simulate(_NOISY_FITS, noise=25.0)
    alone = [nonlin_py.fit(problem.formula, problem.x, row, problem.start).sum_square for row in y]
    as_low = np.mean(problem.fit_many(y).sum_square <= 1.001 * np.array(alone))
    details = "are as low as single fits, at a noise of 25"
    show(f"fit_many, {title}", 100 * as_low, details, least=99.5, unit="%")
