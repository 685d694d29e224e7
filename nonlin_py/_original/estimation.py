"""Give the main program its models and its working space, and collect what it records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from legacyfit._checks import require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.callback import Callback, NativeModel
from legacyfit._runtime.modes import expect
from nonlin_py._kernels import endings
from nonlin_py._kernels.main import BEGIN, CONCLUDE, main, new_work
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._original.arguments import Func, Lgrang
from nonlin_py._original.record import Problem, Record

LISTED_PASSES = 4
IGNORED_CONSTRAINTS = "Marquardt's method ignores constraints, as it does in the original"

_STEPS_PER_PRODUCT = 2  # of two columns of Z, over the iterations of a usual fit
_BEGIN_AND_CONCLUDE = BEGIN | CONCLUDE
_LOG_ROWS = 256  # a longer run takes several calls, so that a generous niter costs no memory


class OwnRoutines(NamedTuple):
    """Those of the listing's routines that a job may replace."""

    deriv: NativeModel | None
    dminv: NativeModel | None


class Estimation:
    """One run, on a problem whose arrays are of matching shapes. It fills `record`."""

    __slots__ = ("_callbacks", "_settings", "_width", "record")

    def __init__(
        self,
        problem: Problem,
        func: Func,
        lgrang: Lgrang | None,
        step: float = 0.0,
        passes: int = LISTED_PASSES,
        own: OwnRoutines | None = None,
    ) -> None:
        _, method, _, nconst, start, y, x = problem
        nparm, nobs = start.size, y.size
        if method == MARQUARDT:
            nconst = 0
        require_determined(nobs, nparm, nconst)
        expect(_STEPS_PER_PRODUCT * nobs * (nparm + 2) ** 2, main)
        # Keywords would cost a twentieth of a small fit.
        constraints = model = Callback("func", func, "params, x", nparm, x.shape, (nobs,))
        self._width = 1 + nparm
        if nconst:
            if lgrang is None:
                raise InputError(f"nconst is {nconst}, but there is no lgrang")
            constraints = Callback("lgrang", lgrang, "params", params=nparm, x=(0,), out=(nconst,))
            self._width += (nparm + nconst) ** 2 + 2 * nconst
        b, work = start.copy(), new_work(nobs, nparm, nconst)
        self.record = Record(problem, nconst, b, work)
        self._callbacks = [model, constraints]
        own_deriv = own_dminv = 0
        if own:
            own_deriv, own_dminv = self._open(own, nobs, nparm, nparm + nconst)
        self._settings = (
            model.handle, constraints.handle, own_deriv, own_dminv, method, nconst, step, passes,
            x.ravel(), y, b, work,
        )  # fmt: skip

    def _open(self, own: OwnRoutines, nobs: int, nparm: int, order: int) -> tuple[int, int]:
        """Return the handles of a job's DERIV and DMINV; 0 stands for the listing's."""
        deriv = dminv = None
        if own.deriv:
            shape = nparm, nobs
            deriv = Callback("DERIV", own.deriv, "params, x", params=nparm, x=(nobs,), out=shape)
        if own.dminv:
            dminv = Callback("DMINV", own.dminv, "t, x", params=0, x=(order, order), out=(0,))
        self._callbacks += filter(None, (deriv, dminv))
        return deriv.handle if deriv else 0, dminv.handle if dminv else 0

    def run(self) -> Record:
        """Do everything."""
        niter = self.record.problem.niter
        if niter <= _LOG_ROWS:
            self._advance(niter, _BEGIN_AND_CONCLUDE)
        else:
            for _ in self.steps(_LOG_ROWS):
                pass
        return self.record

    def steps(self, iterations: int = 1) -> Iterator[Record]:
        """Do everything, pausing after the initial sum of squares and after so many iterations."""
        self._advance(0, BEGIN)
        yield self.record
        while self.record.ending == endings.IMPROVED:
            left = self.record.problem.niter - self.record.iterations
            self._advance(min(iterations, left), 0)
            yield self.record
        main(*self._settings, np.empty((0, 0)), CONCLUDE)

    def _advance(self, iterations: int, stages: int) -> None:
        record = self.record
        log = np.empty((iterations, self._width))
        ending, done = main(*self._settings, log, stages)
        if ending == endings.UNDEFINED_START:
            _refuse_start(record)
        record.logs.append((log, done))
        record.iterations += done
        out_of_iterations = ending == endings.IMPROVED and record.iterations == record.problem.niter
        record.ending = endings.ITERATION_LIMIT if out_of_iterations else ending


def require_determined(nobs: int, nparm: int, nconst: int) -> None:
    """Refuse sizes with which the equations are singular whatever the model."""
    if nconst > nparm:
        raise InputError(f"lgrang sets {nconst} constraints on only {nparm} parameters")
    if nobs < nparm - nconst:
        raise InputError(f"y has too few observations: {nobs} for {nparm - nconst} free parameters")


def _refuse_start(record: Record) -> None:
    require_finite("b", record.problem.b)
    require_finite("y", record.problem.y)
    require_finite("x", record.problem.x)
    i = int(np.argmin(np.isfinite(record.f)))
    raise InputError(f"at the starting values, func is {record.f[i]} for observation {i + 1}")
