"""Silent fits that differ from an earlier one only in their data, as in a simulation.

Checking the arguments of a small fit, and laying out its WORK, take ten times as long as the fit.
So the second call of a kind keeps its workspace as loaded. Later calls
copy their data in, run the same kernels, and gather the results.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._fortran.host import Host
from legacyfit._runtime.modes import expect
from odrpack95_py._job.arguments import Arguments, Arrays, is_fortran77, sizes_of
from odrpack95_py._job.model import Fcn
from odrpack95_py._kernels.checker import check_derivatives
from odrpack95_py._kernels.main import minimise
from odrpack95_py._kernels.start import prepare
from odrpack95_py._original.arguments import Call, read_job
from odrpack95_py._original.driver import load, open_callbacks, start
from odrpack95_py._original.loading import first_fault, put_weights
from odrpack95_py._original.work import Gathering

# Together they bound the memory that is kept. A larger fit outweighs its checks.
_MOST_KINDS = 256
_MOST_VALUES = 4096  # observations times parameters and variables

# After a few fits of a kind, many more are likely. This much work is worth loading compiled
# kernels for, and not worth building them for.
_FITS_OF_A_LOOP = 4
_STEPS_OF_A_LOOP = 3e6


class Outcome(NamedTuple):
    """What a job gets of a fit; an `OdrResult` has the same."""

    info: int
    beta: Floats
    delta: Floats
    work: Floats
    iwork: Ints


class Repeats:
    """The kinds of call that a job has made lately."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._kinds: dict[Hashable, _Series | None] = {}  # None after a first call

    def solve(self, given: Arguments, arrays: Arrays, options: dict[str, Any]) -> Outcome | None:
        """Fit if the kind of call is known. It must print nothing, and be no restart."""
        if arrays["y"].size * (len(arrays["beta"]) + arrays["x"].shape[1]) > _MOST_VALUES:
            return None
        kind = _kind(given, arrays, options)
        is_known = kind in self._kinds
        # While it is taken out, another thread or FCN itself makes a series of its own.
        series = self._kinds.pop(kind, None)
        if is_known and series is None:
            series = _Series(Fcn(self._host, given, sizes_of(given), arrays), arrays, options)
        result = series.solve(given, arrays) if series else None
        if len(self._kinds) >= _MOST_KINDS:
            self._kinds.clear()
        self._kinds[kind] = series
        return result


def _kind(given: Arguments, arrays: Arrays, options: dict[str, Any]) -> Hashable:
    """Return all of a call but the values that `_Series.solve` loads."""
    task, fcn = read_job(options.get("job")), given["fcn"]
    kind: list[Hashable] = [fcn.address, type(fcn), is_fortran77(given), *options.items()]
    for name, array in arrays.items():
        kind += name, array.shape
        if name == "wd" or (name == "we" and not task.implicit):
            first = array.item(0) if array.size else 0.0  # it tells the form of the rest
            kind += first < 0, first == 0
        elif name not in ("beta", "x", "y", "work", "iwork", "delta") or (
            name == "delta" and task.given_deltas
        ):
            kind.append(array.tobytes())
    return tuple(kind)


class _Series:
    """The fits of one kind, which take turns in one workspace."""

    def __init__(self, fcn: Fcn, arrays: Arrays, options: dict[str, Any]) -> None:
        call = Call(**fcn.models, **arrays, **options)  # type: ignore[arg-type]
        self._log, self._penalty_tolerance = load(call, strict=False, precision=fcn.precision)
        fit, task, used = self._log.fit, self._log.problem.task, self._log.problem.arrays
        self._callbacks = [] if self._log.refusal else open_callbacks(call, self._log, None)
        fit.listener = 0
        self._fcn, self._loaded, self._fits = fcn, fit.memory.copy(), 0
        self._beta, self._is_bounded = fit.beta, "lower" in used or "upper" in used
        self._data = [("beta", self._beta), ("x", fit.x.T), *[("y", fit.y.T)] * (not task.implicit)]
        self._weights = [
            *[("we", fit.we1)] * ("we" in used and not task.implicit),
            *[("wd", fit.wd)] * ("wd" in used and task.orthogonal),
        ]
        self._delta = slice(fit.n * fit.m)  # WORK begins with it
        self._gathering = Gathering(self._log.problem, fit)

    def solve(self, given: Arguments, arrays: Arrays) -> Outcome | None:
        """Do as `driver.solve` does. Return nothing if the arguments have a fault."""
        log, fit, problem = self._log, self._log.fit, self._log.problem
        if log.refusal:
            return None
        fit.memory[:] = self._loaded
        for name, target in self._data:
            target[...] = arrays[name]
        for name, target in self._weights:
            put_weights(target, arrays[name])
        if self._is_bounded and first_fault(fit, problem):
            return None
        self._fits += 1
        if self._fits == _FITS_OF_A_LOOP:
            expect(_STEPS_OF_A_LOOP, prepare, minimise, *[check_derivatives] * problem.task.checked)
        self._fcn.clear(given)
        if info := start(log, strict=False):
            fit.info = info
        else:
            minimise(fit.memory, self._penalty_tolerance)
        self._fcn.require_same_kinds()
        work, iwork = self._gathering.work(), self._gathering.iwork()
        return Outcome(fit.info, self._beta.copy(), work[self._delta], work, iwork)
