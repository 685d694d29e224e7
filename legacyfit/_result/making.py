"""Turn the end of a search, and the verdict on it, into a result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import Parameters
from legacyfit._minimum import Verdict
from legacyfit._result.fit_result import FitResult
from legacyfit._result.uncertainty import Uncertainty


def make_result(
    method: str,
    parameters: Parameters,
    params: Floats,
    verdict: Verdict,
    *,
    fitted: Any,
    residuals: Floats,
    sum_square: float,
    points: int,
    iterations: int,
    absolute_sigma: bool,
) -> FitResult:
    """`residuals` are measured - computed, not weighted, and NaN where nothing was measured."""
    if sum_square == math.inf:
        raise InputError("the sum of squares overflows; give sy, or use other units")
    dof = points - len(verdict.spread)
    scale = 1.0 if absolute_sigma else math.sqrt(sum_square / dof) if dof > 0 else math.inf
    return FitResult(
        method=method,
        names=parameters.names,
        params=params,
        sum_square=float(sum_square),
        residuals=residuals,
        converged=bool(verdict.converged),
        points=int(points),
        dof=int(dof),
        iterations=int(iterations),
        _reason=verdict.reason,
        _bounds=(parameters.lower, parameters.upper),
        _uncertainty=Uncertainty(verdict.spread, verdict.flat, scale, bool(absolute_sigma)),
        _fitted=fitted,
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
