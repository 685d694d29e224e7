"""`odr` and `scipy_odr` beside scipy.odr and odrpack: forward differences, default settings."""

import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numba
import odrpack

import odrpack95_py
from benchmarks.exponential import START, model, sample
from benchmarks.race import duration, median_times, race, show
from legacyfit._checks import Floats
from odrpack95_py import scipy_odr

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import scipy.odr

Model = Callable[[Floats, Floats], Floats]

TARGETS = {20: 1, 1_000: 4, 100_000: 8, 1_000_000: 5}


def with_odr(function: Model, x: Floats, y: Floats) -> Floats:
    return odrpack95_py.odr(function, START, y, x).beta


def with_scipy_interface(module: ModuleType, function: Model, x: Floats, y: Floats) -> Floats:
    return module.ODR(module.Data(x, y), module.Model(function), beta0=START).run().beta


def with_odrpack(function: Model, x: Floats, y: Floats) -> Floats:
    return odrpack.odr_fit(lambda x, beta: function(beta, x), x, y, START).beta


SOLVERS = {"ours": with_odr, "scipy.odr": partial(with_scipy_interface, scipy.odr)}


def speed() -> None:
    _race("20 points, Numba model", numba.njit(model), 20, target=2)
    for points, target in TARGETS.items():
        _race(f"{points:,} points", model, points, target)


def _race(title: str, function: Model, points: int, target: float) -> None:
    x, y = sample(points)
    problem = function, x, y
    evaluations = odrpack95_py.odr(function, START, y, x).nfev

    def evaluate_only() -> None:
        for _ in range(evaluations):
            model(START, x)

    race(
        {
            f"odr, {title}": (partial(with_odr, *problem), target),
            f"scipy_odr, {title}": (partial(with_scipy_interface, scipy_odr, *problem), 1),
        },
        {
            "scipy.odr": partial(with_scipy_interface, scipy.odr, *problem),
            "odrpack": partial(with_odrpack, *problem),
        },
        rtol=1e-4,
        floor=evaluate_only if function is model else None,
        rounds=11 if points < 100_000 else 5,
    )


def scaling() -> None:
    small, large = 100_000, 1_000_000
    fits = {str(points): partial(with_odr, model, *sample(points)) for points in (small, large)}
    less, more = median_times(fits, rounds=7).values()
    title = "odr, ten times the points"
    show(f"{title}: time", more / less, f"{duration(less)}, then {duration(more)}", most=12)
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
    print(_measure_peak(sys.argv[1], int(sys.argv[2])))
