"""Turn the engine's solution into a result."""

import math
from collections.abc import Sequence

import numpy as np

from legacyfit._errors import InputError
from legacyfit._lsq.loss import LINEAR
from legacyfit._lsq.robust import robust_errors
from legacyfit._result.fit_result import FitResult
from legacyfit._result.fitted import Fitted
from legacyfit._result.uncertainty import Uncertainty


def fit_posed(fitted: Fitted) -> FitResult:
    """Search, and make the result."""
    solution, residuals, delta, sigma = fitted.solve()
    absolute_sigma = fitted.spec.absolute_sigma
    rows, point, parameters = solution.problem.rows, solution.point, fitted.spec.groups.parameters
    sum_square, spread, dof = (
        point.norm * point.norm,
        solution.spread,
        rows.points - len(solution.spread),
    )
    if sum_square == math.inf:
        raise InputError("the sum of squares overflows; give sy, or use other units")
    scale = 1.0 if absolute_sigma else math.sqrt(sum_square / dof) if dof > 0 else math.inf
    robust = None
    if rows.loss.kind != LINEAR:
        robust = robust_errors(solution, absolute_sigma)
        spread, scale = robust.spread, robust.scale
    return FitResult(
        method=fitted.spec.port,
        names=parameters.names,
        params=point.params.copy(),
        sum_square=float(sum_square),
        residuals=residuals,
        converged=not solution.reason,
        points=int(rows.points),
        dof=int(dof),
        iterations=int(solution.iterations),
        _reason=solution.reason,
        _bounds=(parameters.lower, parameters.upper),
        _uncertainty=Uncertainty(spread, solution.null_space, scale, bool(absolute_sigma)),
        _fitted=fitted,
        _delta=delta,
        _sigma=sigma,
        _loss=rows.loss.name,
        _errors_method=robust.method if robust else "",
        _profile_scale=robust.profile_scale if robust else None,
    )


def failed_result(names: Sequence[str], message: str) -> FitResult:
    """Return the result of a fit that could not be made at all."""
    p = len(names)
    return FitResult(
        method="",
        names=tuple(names),
        params=np.full(p, math.nan),
        sum_square=math.nan,
        residuals=np.empty(0),
        converged=False,
        points=0,
        dof=0,
        iterations=0,
        _reason=message,
        _bounds=(np.full(p, -math.inf), np.full(p, math.inf)),
        _uncertainty=Uncertainty(np.full((1, p), math.nan), np.empty((0, p)), math.nan, False),
        _fitted=None,
    )
