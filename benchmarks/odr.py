"""`odr` and `scipy_odr` beside scipy.odr and odrpack: forward differences, default settings."""

import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numba
import numpy as np
import odrpack

import odrpack95_py
from benchmarks.exponential import START, model, sample
from benchmarks.race import duration, median_times, race, show
from legacyfit._checks import Floats
from legacyfit._runtime.modes import COMPILED, using_mode
from odrpack95_py import scipy_odr

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import scipy.odr

Model = Callable[[Floats, Floats], Floats]

# For `odr`, and for `scipy_odr`, which may reorder its sums.
TARGETS = {20: (1, 1), 1_000: (2.5, 4), 100_000: (2.5, 8), 1_000_000: (2, 5)}

# Rounding decides how many steps the last iterations of a large fit reject, so one data set can
# cost twice another. At a million points the peers are too slow for more than one.
DATA_SETS = 8


def with_odr(function: Model, x: Floats, y: Floats) -> Floats:
    return odrpack95_py.odr(function, START, y, x).beta


def with_scipy_interface(module: ModuleType, function: Model, x: Floats, y: Floats) -> Floats:
    return module.ODR(module.Data(x, y), module.Model(function), beta0=START).run().beta


def with_odrpack(function: Model, x: Floats, y: Floats) -> Floats:
    return odrpack.odr_fit(lambda x, beta: function(beta, x), x, y, START).beta


SOLVERS = {"ours": with_odr, "scipy.odr": partial(with_scipy_interface, scipy.odr)}


def speed() -> None:
    _race("20 points, Numba model", numba.njit(model), 20, targets=(2, 1))
    for points, targets in TARGETS.items():
        _race(f"{points:,} points", model, points, targets)
    _race_two_by_two(100_000, target=2)


def _two_responses(beta: Floats, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    return beta[0] * np.exp(beta[1] * u) + beta[2] * v, beta[3] * u + beta[4] * v * v


def _two_by_two_sample(points: int, seed: int) -> tuple[Floats, Floats]:
    random = np.random.default_rng(seed)
    exact = random.uniform(0, 3, (2, points))
    y = np.array(_two_responses(np.array([2, -0.7, 0.5, 1, 0.3]), *exact))
    y += random.normal(0, 0.02, exact.shape)
    return exact + random.normal(0, 0.02, exact.shape), y


def _race_two_by_two(points: int, target: float) -> None:
    """Two variables and two responses. Each program gets its arrays in its own order."""
    start = [1.0, -1.0, 1.0, 0.5, 0.5]
    samples = [_two_by_two_sample(points, seed) for seed in range(1, DATA_SETS + 1)]
    in_rows = [(y.T.copy(), x.T.copy()) for x, y in samples]

    def by_row(beta: Floats, x: Floats) -> Floats:
        return np.column_stack(_two_responses(beta, *x.T))

    def ours() -> list[Floats]:
        return [odrpack95_py.odr(by_row, start, *data).beta for data in in_rows]

    def as_scipy(module: ModuleType) -> list[Floats]:
        function = module.Model(lambda beta, x: np.array(_two_responses(beta, *x)))
        return [module.ODR(module.Data(x, y), function, start).run().beta for x, y in samples]

    title = f"2 x and 2 y, {DATA_SETS} x {points:,} points"
    race(
        {
            f"odr, {title}": (ours, target),
            f"scipy_odr, {title}": (partial(as_scipy, scipy_odr), target),
        },
        {"scipy.odr": partial(as_scipy, scipy.odr)},
        rtol=1e-4,
        rounds=1,
    )


class _Work:
    """Fits of several data sets of one size, and as many bare calls of the model as `odr` makes."""

    def __init__(self, function: Model, points: int, count: int) -> None:
        self._problems = [(function, *sample(points, seed)) for seed in range(1, count + 1)]
        self._evaluations = [odrpack95_py.odr(f, START, y, x).nfev for f, x, y in self._problems]

    def by(self, solver: Callable[..., Floats]) -> Callable[[], list[Floats]]:
        return lambda: [solver(*problem) for problem in self._problems]

    def floor(self) -> None:
        for (_, x, _), evaluations in zip(self._problems, self._evaluations, strict=True):
            for _ in range(evaluations):
                model(START, x)


def _race(title: str, function: Model, points: int, targets: tuple[float, float]) -> None:
    count = DATA_SETS if points < 1_000_000 else 1
    work, title = _Work(function, points, count), f"{count} x {title}"
    race(
        {
            f"odr, {title}": (work.by(with_odr), targets[0]),
            f"scipy_odr, {title}": (work.by(partial(with_scipy_interface, scipy_odr)), targets[1]),
        },
        {"scipy.odr": work.by(SOLVERS["scipy.odr"]), "odrpack": work.by(with_odrpack)},
        rtol=1e-4,
        floor=work.floor if function is model else None,
        rounds=11 if points < 100_000 else 3,
    )


def scaling() -> None:
    for small in (1_000, 10_000, 100_000):
        fewer, many = (_Work(model, points, DATA_SETS) for points in (small, 10 * small))
        tasks = {"fewer": fewer.by(with_odr), "many": many.by(with_odr)}
        tasks |= {"fewer, floor": fewer.floor, "many, floor": many.floor}
        less, more, less_floor, more_floor = median_times(tasks, rounds=3).values()
        details = f"{duration(less)}, then {duration(more)}; floor {more_floor / less_floor:.1f} x"
        show(f"odr, ten times {small:,} points: time", more / less, details, most=12)
    small, large = 100_000, 1_000_000
    title = f"odr, ten times {small:,} points"
    less, more = (_peak_megabytes("ours", points) for points in (small, large))
    show(f"{title}: memory", more / less, f"{less:.0f} MB, then {more:.0f} MB", most=12)
    theirs = _peak_megabytes("scipy.odr", large)
    details = f"ours {more:.0f} MB, scipy.odr {theirs:.0f} MB"
    show("odr, peak memory at 1,000,000 points", more / theirs, details, most=1)


def _peak_megabytes(solver: str, points: int) -> float:
    """What one fit adds to the peak resident memory of a fresh process."""
    command = [sys.executable, "-m", __name__, solver, str(points)]
    return float(subprocess.check_output(command))


def _measure_peak(solver: str, points: int) -> float:
    SOLVERS[solver](model, *sample(1_000))
    x, y = sample(points)
    with open("/proc/self/clear_refs", "w") as control:
        control.write("5")  # Linux: forget the peak so far
    before = _status_megabytes("VmRSS")
    SOLVERS[solver](model, x, y)
    return _status_megabytes("VmHWM") - before


def _status_megabytes(field: str) -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field)) * 1024 / 1e6


if __name__ == "__main__":
    with using_mode(COMPILED):
        print(_measure_peak(sys.argv[1], int(sys.argv[2])))
