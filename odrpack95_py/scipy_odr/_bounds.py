"""Reaching the minimum when a bound is in the way.

ODRPACK95 cuts a step at a bound without solving again for the other unknowns, and so stalls short
of the minimum. The cure is to hold those parameters on their bounds, fit the rest, and then let go
of each in turn: from a minimum over the rest, one moves inward only if that lowers the sum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from odrpack95_py._kernels import codes
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py._report.layout import Job

Mask = NDArray[np.bool_]

_ROUNDS_FOR_EACH_PARAMETER = 6
_NO_COVARIANCE, _UNCHECKED = 2, 3


class _Point(NamedTuple):
    beta: Floats
    delta: Floats
    we: Floats | None  # for an implicit model, the penalty that has been reached
    converged: bool


def may_have_stalled(call: Call, result: OdrResult) -> bool:
    """Whether the fit iterated, and left an estimated parameter on a bound."""
    if call.lower is None and call.upper is None:
        return False
    return result.info < codes.FAILED and call.maxit != 0 and _on_bounds(call, result.beta).any()


def settle(call: Call, stalled: OdrResult) -> tuple[OdrResult, int]:
    """Return a last run of `call` from the best point found, and the INFO of the whole."""
    point, is_minimum = _search(call, _end_of(call, stalled))
    last = solve(_starting_at(call, point, Job.of(call.job)), strict=False)
    if is_minimum or not last.converged:
        return last, last.info
    return last, last.info // 10 * 10 + codes.ITERATION_LIMIT


def _search(call: Call, point: _Point) -> tuple[_Point, bool]:
    for _ in range(_ROUNDS_FOR_EACH_PARAMETER * len(point.beta)):
        held = _on_bounds(call, point.beta)
        point = _descend(call, point, held)
        if (_on_bounds(call, point.beta) != held).any():
            continue
        if not point.converged:
            break
        inside = _release_one(call, point, held)
        if inside is None:
            return point, True
        point = inside
    return point, False


def _release_one(call: Call, point: _Point, held: Mask) -> _Point | None:
    for k in np.flatnonzero(held):
        trial = _descend(call, point, held & (np.arange(len(held)) != k))
        if trial.beta[k] != point.beta[k]:
            return trial
    return None


def _descend(call: Call, point: _Point, held: Mask) -> _Point:
    job = Job.of(call.job)._replace(covariance=_NO_COVARIANCE)
    if job.supplied:
        job = job._replace(derivatives=_UNCHECKED)
    free = _estimated(call) & ~held
    if free.any():
        stage = _starting_at(call, point, job)._replace(ifixb=free, iprint=0)
        return _end_of(call, solve(stage, strict=False), otherwise=point)
    if not job.orthogonal:
        return point._replace(converged=True)
    # ODRPACK refuses to fit the deltas alone, so it gets one parameter that has no effect.
    stage = _starting_at(call, point, job._replace(derivatives=int(job.derivatives > 0)))._replace(
        fcn=lambda _, x: call.fcn(point.beta.copy(), x),
        beta=np.ones(1),
        iprint=0,
        **dict.fromkeys(("fjacb", "fjacd", "ifixb", "stpb", "sclb", "lower", "upper")),
    )
    return _end_of(call, solve(stage, strict=False), otherwise=point)._replace(beta=point.beta)


def _starting_at(call: Call, point: _Point, job: Job) -> Call:
    code = job._replace(restart=0, deltas=1).code
    return call._replace(
        beta=point.beta, delta=point.delta, we=point.we, job=code, work=None, iwork=None
    )


def _end_of(call: Call, result: OdrResult, otherwise: _Point | None = None) -> _Point:
    if otherwise is not None and result.info >= codes.FAILED:
        return otherwise._replace(converged=False)
    we = result._workspace.penalty if Job.of(call.job).implicit else call.we
    return _Point(result.beta, result.delta, we, result.info % 10 != codes.ITERATION_LIMIT)


def _estimated(call: Call) -> Mask:
    if call.ifixb is None or call.ifixb[0] < 0:
        return np.ones(len(call.beta), dtype=bool)
    return call.ifixb != 0


def _on_bounds(call: Call, beta: Floats) -> Mask:
    return _estimated(call) & ((beta == call.lower) | (beta == call.upper))
