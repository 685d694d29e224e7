"""One call from its arguments to its result (ODR, DODDRV)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from legacyfit._checks import Floats, require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.modes import expect
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.checker import check_derivatives
from odrpack95_py._kernels.main import minimise
from odrpack95_py._kernels.start import prepare
from odrpack95_py._kernels.workspace import Workspace
from odrpack95_py._original.arguments import Call, Model, Problem, read_data, read_job
from odrpack95_py._original.history import Log
from odrpack95_py._original.loading import (
    Precision,
    first_fault,
    load_controls,
    new_workspace,
    use_precision,
)
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import restored_workspace

if TYPE_CHECKING:
    from odrpack95_py._report.record import Record

Listener = Callable[["Record"], object]

_STEPS_PER_PRODUCT = 100  # of two columns of the Jacobian, over the iterations of a usual fit
_MANY_POINTS = 10_000
_LARGEST_HEAP_BLOCK = 32_000_000  # bytes


def solve(
    call: Call,
    *,
    strict: bool = True,
    listener: Listener | None = None,
    as_scipy: bool = False,
    precision: Precision | None = None,
) -> OdrResult:
    """Run `odr`. Unless `strict`, NaN is not refused, and ends in INFO = 60000 as in the original.

    The `listener` gets the record so far, whenever the original might have printed.
    `as_scipy` estimates the model's reliable digits as SciPy does, and allows sums to be reordered.
    `precision` is for a Fortran model.
    """
    log, penalty_tolerance = load(call, strict, precision, in_blocks=as_scipy)
    fit = log.fit
    fit.drifting_probe = as_scipy
    if not log.refusal:
        problem = log.problem
        width = problem.np + problem.m
        expect(_STEPS_PER_PRODUCT * problem.n * problem.nq * width * width, prepare, minimise)
        callbacks = open_callbacks(call, log, listener)
        log.refusal = start(log, strict)
        if not log.refusal:
            log.note_start()
            if listener:
                listener(OdrResult(log)._record)
            minimise(fit.memory, penalty_tolerance)
            log.finished = True
        del callbacks  # they had to live until now
    if log.refusal:
        fit.info = log.refusal
    if listener:
        listener(OdrResult(log)._record)
    return OdrResult(log)


def load(
    call: Call, strict: bool, precision: Precision | None, in_blocks: bool = False
) -> tuple[Log, float]:
    """Check a call and fill its workspace; also return the tolerance of the penalty method."""
    task = read_job(call.job)
    x, y = read_data(call, task)
    problem = Problem(call, x, y, task, strict)
    if task.restart and "work" in problem.arrays:
        unsaid = call.iprint is None or call.iprint < 0
        fit = restored_workspace(problem, x, y, in_blocks, keep_iprint=unsaid and not task.implicit)
    else:
        fit = new_workspace(problem, x, y, in_blocks)
    if precision:
        use_precision(fit, precision)
    penalty_tolerance = load_controls(fit, call, problem)
    log = Log(problem, fit)
    log.refusal = problem.refusal or (0 if task.restart else first_fault(fit, problem))
    return log, penalty_tolerance


def start(log: Log, strict: bool) -> int:
    """Do all that comes before the iterations, and return INFO."""
    fit, task = log.fit, log.problem.task
    info = prepare(fit.memory, strict)
    if info == codes.NOT_FINITE:
        _refuse_numbers(log.problem, fit)
    if info or task.restart or not task.checked:
        return info
    info = check_derivatives(fit.memory)
    if info != codes.STOPPED_IN_CHECK:
        log.note_check()
    return info


def _refuse_numbers(problem: Problem, fit: Workspace) -> None:
    require_finite("beta", problem.beta)
    require_finite("x", fit.x.T.reshape(problem.x_shape))
    require_finite("y", fit.y.T.reshape(problem.y_shape))
    require_finite("fcn(beta, x)", fit.fn.T.reshape(problem.y_shape))
    raise InputError("the sum of squares overflows at the starting beta; rescale y or the weights")


def open_callbacks(call: Call, log: Log, listener: Listener | None) -> list[Callback]:
    """Give the workspace its handles. The caller keeps the callbacks alive."""
    problem, fit = log.problem, log.fit
    callbacks = [_callback("fcn", call.fcn, problem, (problem.n, problem.nq))]
    fit.fcn = callbacks[0].handle
    if problem.n > _MANY_POINTS:
        _keep_temporaries_on_heap()
    if problem.task.supplied:
        callbacks.append(
            _callback("fjacb", call.fjacb, problem, (problem.n, problem.np, problem.nq))
        )
        fit.fjacb_callback = callbacks[-1].handle
        if problem.task.orthogonal:
            callbacks.append(
                _callback("fjacd", call.fjacd, problem, (problem.n, problem.m, problem.nq))
            )
            fit.fjacd_callback = callbacks[-1].handle
    if problem.iprint // 100 % 10 and problem.iprint // 10 % 10:
        callbacks.append(_iteration_callback(log, listener))
        fit.listener = callbacks[-1].handle
    return callbacks


def _keep_temporaries_on_heap() -> None:
    """Once glibc has freed a block this large, it stops returning smaller ones to the system.

    The model's temporary arrays then need no fresh pages at each call, a fifth of a large fit.
    """
    np.empty(_LARGEST_HEAP_BLOCK, np.uint8)


def _callback(name: str, model: Model | None, problem: Problem, out: tuple[int, ...]) -> Callback:
    if model is None:
        raise InputError(f"{name} must be a function for job={problem.task.job}, not None")
    may_refuse = True  # keywords would be slower
    return Callback(name, model, "params, x", problem.np, problem.x_shape, out, may_refuse)


def _iteration_callback(log: Log, listener: Listener | None) -> Callback:
    def after_iteration(packed: Floats) -> Floats:
        log.note_iteration(packed)
        if listener:
            listener(OdrResult(log)._record)
        return np.empty(0)

    return Callback(
        "the listener", after_iteration, "params", params=log.problem.np, x=(0,), out=(0,)
    )
