"""Silent fits that differ from an earlier one only in their data, as in a simulation.

Checking the arguments of a small fit, and laying out its WORK, take ten times as long as the fit.
So the second call of a kind keeps its workspace as loaded, and learns where each element of WORK
and IWORK comes from. Later calls copy their data in, run the same kernels, and gather the results.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._fortran.host import Host
from legacyfit._runtime.modes import expect
from legacyfit._runtime.structure import Real, Reals, Whole, Wholes
from odrpack95_py._job.arguments import Arguments, Arrays, sizes_of
from odrpack95_py._job.model import Fcn
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.checker import check_derivatives
from odrpack95_py._kernels.main import minimise
from odrpack95_py._kernels.start import prepare
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call, Problem, read_job
from odrpack95_py._original.driver import load, open_callbacks, start
from odrpack95_py._original.history import Log
from odrpack95_py._original.loading import first_fault, put_weights
from odrpack95_py._original.work import work_layout, write_iwork, write_work

# Together they bound the memory that is kept. A larger fit outweighs its checks.
_MOST_KINDS = 256
_MOST_VALUES = 4096  # observations times parameters and variables

# After a few fits of a kind, many more are likely. This much work is worth loading compiled
# kernels for, and not worth building them for.
_FITS_OF_A_LOOP = 4
_STEPS_OF_A_LOOP = 3e6

_FIELDS: dict[type, tuple[Any, Any]] = {np.float64: (Real, Reals), np.int64: (Whole, Wholes)}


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
    """The fits of one kind, which take turns in one workspace."""

    def __init__(self, fcn: Fcn, arrays: Arrays, options: dict[str, Any]) -> None:
        call = Call(**fcn.models, **arrays, **options)  # type: ignore[arg-type]
        self._log, self._penalty_tolerance = load(call, strict=False, single=fcn.is_single)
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
        self._places = work_layout(fit.n, fit.m, fit.np, fit.nq, 1, 1, True)  # those before WE1
        self._gatherings: tuple[_Gathering, _Gathering] | None = None

    def solve(self, arrays: Arrays) -> Outcome | None:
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
        self._fcn.clear()
        if info := start(log, strict=False):
            fit.info = info
        else:
            minimise(fit.memory, self._penalty_tolerance)
        self._fcn.require_same_precision()
        work, iwork = self._work_and_iwork()
        return Outcome(fit.info, self._beta.copy(), work[self._places["delta"]], work, iwork)

    def _work_and_iwork(self) -> tuple[Floats, Ints]:
        log, fit = self._log, self._log.fit
        if fit.info >= codes.FAILED:
            return write_work(log.problem, fit), write_iwork(log.problem, fit)
        if self._gatherings is None:
            self._gatherings = (
                _Gathering(write_work, log, np.float64),
                _Gathering(write_iwork, log, np.int64),
            )
        work = self._gatherings[0]()
        work[self._places["wss"].start] = fit.wss_delta + fit.wss_eps  # the one that is no copy
        return work, self._gatherings[1]()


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
        self._constants = write(log.problem, marked)
        marked.memory.view(dtype)[positions] = positions
        signed = (write(log.problem, marked) - self._constants).astype(np.intp)
        self._memory: Any = fit.memory.view(dtype)
        (self._targets,) = signed.nonzero()
        self._sources = abs(signed[self._targets])
        is_adjusted = (signed < 0) | ((signed > 0) & (self._constants != 0))
        self._adjusted = [
            (place, -1 if signed[place] < 0 else 1, self._constants.item(place))
            for place in is_adjusted.nonzero()[0].tolist()
        ]

    def __call__(self) -> Any:
        values = self._constants.copy()
        values[self._targets] = self._memory.take(self._sources, mode="clip")
        for place, sign, offset in self._adjusted:
            values[place] = sign * values.item(place) + offset
        return values
