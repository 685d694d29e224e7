"""Silent fits that differ from an earlier one only in their data, as in a simulation.

Checking the arguments of a small fit, and laying out its WORK, take ten times as long as the fit.
So the second call of a kind keeps its workspace as loaded, and learns where each element of WORK
and IWORK comes from. Later calls copy their data in, run the same kernels, and gather the results.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._fortran.host import Host
from legacyfit._runtime.structure import Real, Reals, Whole, Wholes
from odrpack95_py._job.arguments import Arguments, Arrays, sizes_of
from odrpack95_py._job.model import Fcn
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.main import minimise
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call, Problem, read_job
from odrpack95_py._original.driver import load, open_callbacks, start
from odrpack95_py._original.history import Log
from odrpack95_py._original.loading import first_fault, put_weights
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import work_layout, write_iwork, write_work

# Together they bound the memory that is kept. A larger fit outweighs its checks.
_MOST_KINDS = 256
_MOST_VALUES = 4096  # observations times parameters and variables

_FIELDS: dict[type, tuple[Any, Any]] = {np.float64: (Real, Reals), np.int64: (Whole, Wholes)}


class Repeats:
    """The kinds of call that a job has made lately."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._kinds: dict[Hashable, _Series | None] = {}  # None after a first call

    def solve(self, given: Arguments, arrays: Arrays, options: dict[str, Any]) -> OdrResult | None:
        """Fit if the kind of call is known. It must print nothing, and be no restart."""
        if arrays["y"].size * (len(arrays["beta"]) + arrays["x"].shape[1]) > _MOST_VALUES:
            return None
        kind = _kind(given, arrays, options)
        is_known = kind in self._kinds
        # While it is taken out, another thread or FCN itself makes a series of its own.
        series = self._kinds.pop(kind, None)
        if is_known and series is None:
            series = _Series(
                Fcn(self._host, given["fcn"], sizes_of(given), arrays), arrays, options
            )
        result = series.solve(arrays) if series else None
        if len(self._kinds) >= _MOST_KINDS:
            self._kinds.clear()
        self._kinds[kind] = series
        return result


def _kind(given: Arguments, arrays: Arrays, options: dict[str, Any]) -> Hashable:
    """Return all of a call but the values that `_Series.solve` loads."""
    task, fcn = read_job(options.get("job")), given["fcn"]
    kind: list[Hashable] = [fcn.address, type(fcn), *options.items()]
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
    """The fits of one kind."""

    def __init__(self, fcn: Fcn, arrays: Arrays, options: dict[str, Any]) -> None:
        call = Call(**fcn.models, **arrays, **options)  # type: ignore[arg-type]
        log, self._penalty_tolerance = load(call, strict=False, single=fcn.is_single)
        self._fcn, self._loaded, self._problem = fcn, log.fit, log.problem
        self._is_refused = bool(log.refusal)
        self._callbacks = [] if log.refusal else open_callbacks(call, log, None)
        self._loaded.listener = 0
        task, used = log.problem.task, log.problem.arrays
        self._loads_we = "we" in used and not task.implicit
        self._loads_wd = "wd" in used and task.orthogonal
        self._is_bounded = "lower" in used or "upper" in used
        self._gatherings: tuple[_Gathering, _Gathering, slice] | None = None

    def solve(self, arrays: Arrays) -> OdrResult | None:
        """Do as `driver.solve` does. Return nothing if the arguments have a fault."""
        if self._is_refused:
            return None
        fit, problem = Workspace(self._loaded.layout, self._loaded.memory.copy()), self._problem
        for name in ("beta", "x") if problem.task.implicit else ("beta", "x", "y"):
            fit.put(name, arrays[name])
        if self._loads_we:
            put_weights(fit.we1, arrays["we"])
        if self._loads_wd:
            put_weights(fit.wd, arrays["wd"])
        if self._is_bounded and first_fault(fit, problem):
            return None
        self._fcn.clear()
        log = Log(problem, fit)
        if info := start(log, strict=False):
            fit.info = info
        else:
            minimise(fit.memory, self._penalty_tolerance)
        self._fcn.require_same_precision()
        if fit.info >= codes.FAILED:
            return OdrResult(log)
        if self._gatherings is None:
            self._gatherings = (
                _Gathering(write_work, log, np.float64),
                _Gathering(write_iwork, log, np.int64),
                work_layout(fit.n, fit.m, fit.np, fit.nq, 1, 1, True)["wss"],
            )
        return _GatheredResult(log, *self._gatherings)


class _Gathering:
    """What `write` makes of the workspace of a finished fit, as a gather from its memory.

    `write` copies the fields of one type, with a sign or an offset. So it shows the source of each
    element when those fields hold their own positions.
    """

    def __init__(self, write: Callable[[Problem, Workspace], Any], log: Log, dtype: type) -> None:
        fit, (scalar, array) = log.fit, _FIELDS[dtype]
        is_marked = np.zeros(fit.memory.size, bool)
        for name, field in fit.fields.items():
            if isinstance(field, array):
                is_marked[fit.layout.places[name][0]] = True
            elif isinstance(field, scalar) and name not in fit.layout.sizes:
                is_marked[field.slot] = True
        marked, (positions,) = Workspace(fit.layout, fit.memory.copy()), is_marked.nonzero()
        marked.memory.view(dtype)[positions] = 0
        offsets = write(log.problem, marked)
        marked.memory.view(dtype)[positions] = positions
        signed = write(log.problem, marked) - offsets
        # A constant takes a finite number times zero. Adding -0.0 keeps the sign of any zero.
        self._sources = np.where(signed, abs(signed), fit.fields["epsilon"].slot).astype(np.intp)
        self._signs = np.sign(signed)
        self._offsets: Any = np.where((offsets == 0) & (signed != 0), -0.0, offsets).astype(dtype)

    def __call__(self, fit: Workspace) -> Any:
        values = fit.memory.view(self._signs.dtype).take(self._sources, mode="clip")
        values *= self._signs
        values += self._offsets
        return values


class _GatheredResult(OdrResult):
    """A result that gathers its WORK and IWORK."""

    def __init__(self, log: Log, work: _Gathering, iwork: _Gathering, wss_place: slice) -> None:
        super().__init__(log)
        self._work, self._iwork, self._wss_place = work, iwork, wss_place

    @cached_property
    def work(self) -> Floats:
        work = self._work(self._workspace)
        work[self._wss_place] = self.wss  # the one element that is computed
        return work

    @cached_property
    def iwork(self) -> Ints:
        return self._iwork(self._workspace)
