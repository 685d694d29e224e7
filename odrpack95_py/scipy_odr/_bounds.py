"""Reaching the minimum when a bound is in the way.

ODRPACK95 cuts a step at a bound without solving again for the other unknowns, and so stalls short
of the minimum. So we hold those parameters on their bounds, fit the rest, and then release
each in turn: from a minimum over the rest, one moves inward only if that lowers the sum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Mask
from odrpack95_py._kernels import codes
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.result import OdrResult
from odrpack95_py._report.layout import Job
from odrpack95_py.scipy_odr._solution import accepted_beta, solve_as_scipy

_ROUNDS_FOR_EACH_PARAMETER = 6
_PENALTIES = [10.0**power for power in range(1, 21)]
_LEAST_FINAL_PENALTY = 1000.0
_TOLERANCE = codes.EPSILON ** (1 / 3)
_CUT_AT_UPPER = 1
_NO_COVARIANCE = 2
_UNCHECKED = 3


class Point(NamedTuple):
    beta: Floats
    delta: Floats
    sum_square: float
    info: int  # of the run that ended here

    @property
    def converged(self) -> bool:
        return self.info < codes.FAILED and self.info % 10 != codes.ITERATION_LIMIT


def may_have_stalled(call: Call, result: OdrResult) -> bool:
    """A stall may end as convergence, at the iteration limit, or as a numerical error.

    An implicit fit may have stalled under an earlier penalty, and left its bound since.
    """
    stopped = result.info == codes.STOPPED
    if stopped or not result.niter or call.maxit == 0 or not math.isfinite(result.wss):
        return False
    return _job_of(call).implicit or bool(_on_bounds(call, _end_of(result).beta).any())


def settle(call: Call, stalled: OdrResult) -> OdrResult:
    """Search on, and return a run of `call` that gives the statistics of the point found."""
    # Estimated afresh where the model is near zero, the digits would be far too few.
    call = call._replace(ndigit=abs(stalled._workspace.neta))
    if _job_of(call).implicit:
        point, penalty = _search_with_penalties(call, _end_of(stalled))
    else:
        point = _search(call, _end_of(stalled))
        penalty = 0.0
    last = run_for_statistics(call, point, penalty)
    if point.info >= codes.FAILED:
        last._workspace.info = point.info
    elif last.info < codes.FAILED:
        last._workspace.info = last.info // 10 * 10 + point.info % 10
    return last


def run_for_statistics(call: Call, point: Point, penalty: float) -> OdrResult:
    """Return a run of `call` that stays at `point`. The `penalty` is for an implicit model."""
    job = _job_of(call)
    if job.implicit:
        # An implicit fit reads a limit of 0 as the default, and takes its last forward
        # differences from its last trial, which a bound may have spoilt.
        call = call._replace(we=penalty, maxit=1)
        job = job._replace(derivatives=job.derivatives or 1)
    else:
        call = call._replace(maxit=0)
    if job.covariance < _NO_COVARIANCE:  # there is no last iteration to take derivatives from
        job = job._replace(covariance=0)
    return solve_as_scipy(_starting_at(call, point, job))


def _search_with_penalties(call: Call, point: Point) -> tuple[Point, float]:
    """Fit the model to zero, with a growing weight, until that no longer moves the parameters."""
    explicit = call._replace(job=_job_of(call)._replace(method=0).code, partol=None)
    tolerance = _TOLERANCE if call.partol is None or call.partol < 0 else call.partol
    for penalty in _PENALTIES:
        before = point.beta
        point = _search(explicit._replace(we=penalty), point)
        if not point.converged:
            return point, penalty
        if penalty >= _LEAST_FINAL_PENALTY and np.allclose(before, point.beta, tolerance, 0):
            return point._replace(info=codes.PARAMETERS_CONVERGED), penalty
    return point._replace(info=codes.ITERATION_LIMIT), penalty


def _search(call: Call, point: Point) -> Point:
    best = None
    for _ in range(_ROUNDS_FOR_EACH_PARAMETER * len(point.beta)):
        held = _on_bounds(call, point.beta)
        point = _descend(call, point, held)
        if point.info != codes.STOPPED and (_on_bounds(call, point.beta) != held).any():
            continue
        if not point.converged:
            return point
        if best is not None and _is_no_advance(best, point):
            return best
        best = point
        point = _release_one(call, point, held)
        if point is best or point.info == codes.STOPPED:
            return point
    return point._replace(info=codes.ITERATION_LIMIT)


def _is_no_advance(before: Point, after: Point) -> bool:
    """Whether it was only rounding that took a parameter off its bound."""
    distance = np.linalg.norm(after.beta - before.beta)
    close = distance <= _TOLERANCE * np.linalg.norm(before.beta)
    return bool(close) and before.sum_square <= after.sum_square


def _release_one(call: Call, point: Point, held: Mask) -> Point:
    for k in np.flatnonzero(held):
        trial = _descend(call._replace(maxit=1), point, held & (np.arange(len(held)) != k))
        if trial.beta[k] != point.beta[k] or trial.info == codes.STOPPED:
            return trial
    return point


def _descend(call: Call, point: Point, held: Mask) -> Point:
    job = _job_of(call)._replace(covariance=_NO_COVARIANCE)
    if job.supplied:
        job = job._replace(derivatives=_UNCHECKED)
    free = _estimated(call) & ~held
    if free.any():
        stage = _starting_at(call, point, job)._replace(ifixb=free, iprint=0)
        return _end_of(solve_as_scipy(stage))
    if not job.orthogonal:
        at_rest = solve_as_scipy(_starting_at(call, point, job)._replace(maxit=0, iprint=0))
        return point._replace(sum_square=at_rest.wss, info=codes.PARAMETERS_CONVERGED)
    # ODRPACK refuses to fit the deltas alone, so it gets one parameter that has no effect.
    fcn: Any = call.fcn
    stage = _starting_at(call, point, job._replace(derivatives=min(job.derivatives, 1)))._replace(
        fcn=lambda _, x: fcn(point.beta.copy(), x),
        beta=np.ones(1),
        iprint=0,
        **dict.fromkeys(("ifixb", "stpb", "sclb", "lower", "upper")),
    )
    return _end_of(solve_as_scipy(stage))._replace(beta=point.beta)


def _job_of(call: Call) -> Job:
    return Job.of(call.job or 0)


def _starting_at(call: Call, point: Point, job: Job) -> Call:
    code = job._replace(restart=0, deltas=1).code
    return call._replace(beta=point.beta, delta=point.delta, job=code, work=None, iwork=None)


def _end_of(result: OdrResult) -> Point:
    """A parameter whose last step was cut is put on that bound, which it may never quite reach."""
    fit = result._workspace
    beta = accepted_beta(result)
    if codes.STOPPED <= result.info < codes.NUMERICAL_ERROR:
        return Point(beta, result.delta, result.wss, codes.STOPPED)
    for k, side in zip(np.flatnonzero(fit.ifixb), fit.at_bound, strict=False):
        if side:
            beta[k] = fit.upper[k] if side == _CUT_AT_UPPER else fit.lower[k]
    return Point(beta, result.delta, result.wss, result.info)


def _estimated(call: Call) -> Mask:
    if call.ifixb is None or call.ifixb[0] < 0:
        return np.ones(len(call.beta), dtype=bool)
    return call.ifixb != 0


def _on_bounds(call: Call, beta: Floats) -> Mask:
    return _estimated(call) & ((beta == call.lower) | (beta == call.upper))
