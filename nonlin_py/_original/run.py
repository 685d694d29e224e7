"""Give the main program its models and its working space, and collect what it records."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._model import Door
from nonlin_py._kernels import endings
from nonlin_py._kernels.main import main
from nonlin_py._kernels.marquardt import FIRST_LAMBDA
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._original.arguments import Func, Lgrang
from nonlin_py._original.record import Problem, Record

LISTED_PASSES = 4
IGNORED_CONSTRAINTS = "Marquardt's method ignores constraints, as it does in the original"

_LOG_ROWS = 128  # a longer run takes several calls, so that a generous niter costs no memory


def run(
    problem: Problem,
    func: Func,
    lgrang: Lgrang | None,
    step: float = 0.0,
    passes: int = LISTED_PASSES,
) -> Record:
    """Run the main program on a problem whose arrays are finite and of matching shapes."""
    _, method, niter, nconst, start, y, x = problem
    nparm, nobs = start.size, y.size
    if method == MARQUARDT:
        nconst = 0
    _require_determined(nobs, nparm, nconst)
    constraints = model = Door("func", func, "params, x", params=nparm, x=x, out=(nobs,))
    if nconst and lgrang is not None:
        constraints = Door("lgrang", lgrang, "params", params=nparm, x=(0,), out=(nconst,))

    order = nparm + nconst
    width = 1 + nparm + (order * order + 2 * nconst if nconst else 0)
    b, inverse, columns = start.copy(), np.empty((nparm, nparm)), np.empty((nparm + 1, nobs))
    room = inverse, columns, np.empty((2 * order + 4, order)), np.empty((order, 2), np.int64)
    settings = model.handle, constraints.handle, method, step, passes
    logs, sums, damping = [], [], FIRST_LAMBDA
    while True:
        log = np.empty((min(niter, _LOG_ROWS), width))
        ending, done, first_ss, damping = main(*settings, damping, x.ravel(), y, b, log, *room)
        logs.append(log[:done])
        sums.append(first_ss)
        niter -= done
        if ending != endings.ITERATION_LIMIT or niter == 0:
            break
    if ending == endings.UNDEFINED_START:
        _refuse_start(columns[nparm])
    log = logs[0] if len(logs) == 1 else np.concatenate(logs)
    return Record(problem, ending, _culprit(ending, b, columns), sums[0], log, b, inverse)


def _require_determined(nobs: int, nparm: int, nconst: int) -> None:
    if nconst > nparm:
        raise InputError(f"lgrang sets {nconst} constraints on only {nparm} parameters")
    if nobs < nparm - nconst:
        raise InputError(f"y has too few observations: {nobs} for {nparm - nconst} free parameters")


def _refuse_start(f: Floats) -> None:
    i = int(np.argmin(np.isfinite(f)))
    raise InputError(f"at the starting values, func is {f[i]} for observation {i + 1}")


def _culprit(ending: int, b: Floats, columns: Floats) -> int:
    """Return the number of the parameter that made the run divide by zero, or 0."""
    if ending == endings.ZERO_PARAMETER:
        return 1 + int(np.argmin(np.abs(b)))
    if ending == endings.IDLE_PARAMETER:
        return 1 + int(np.argmin(np.abs(columns[: b.size]).max(axis=1)))
    return 0
