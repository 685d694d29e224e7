"""Turn the engine's solution into a result."""

import math
from collections.abc import Sequence

import numpy as np

from legacyfit._lsq.error_model import Scale
from legacyfit._lsq.estimates import Solver, estimate
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._result.fit_result import FitResult
from legacyfit._result.fitted import Fitted
from legacyfit._spec import OdeSpec


def fit_posed(fitted: Fitted, solver: Solver = estimate) -> FitResult:
    """Search, and make the result."""
    estimates, delta = fitted.solve(solver)
    spec = fitted.spec
    statistics = estimates.statistics
    parameters = spec.groups.parameters
    quantities = spec.equations.quantities if isinstance(spec, OdeSpec) else tuple(spec.errors)
    sigma = {
        name: statistics.sigma[quantities.index(name)]
        for name, model in spec.errors.items()
        if model.scale is Scale.OWN and quantities.index(name) < len(statistics.sigma)
    }
    return FitResult(
        method=spec.port,
        names=parameters.names,
        params=estimates.params,
        sum_square=statistics.sum_square,
        residuals=estimates.residuals,
        converged=estimates.diagnosis.converged,
        points=estimates.points,
        dof=statistics.dof,
        iterations=estimates.iterations,
        _reason=estimates.diagnosis.reason,
        _bounds=(parameters.lower, parameters.upper),
        _uncertainty=statistics.uncertainty,
        _fitted=fitted,
        _delta=delta,
        _sigma=sigma or None,
        _loss=estimates.loss.name,
        _errors_method=statistics.errors_method,
        _profile_scale=statistics.profile_scale,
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
