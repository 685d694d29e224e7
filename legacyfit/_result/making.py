"""Turn the engine's estimates into the findings of a result."""

import math
from collections.abc import Sequence

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.error_model import Scale
from legacyfit._lsq.estimates import Estimates, Solver, estimate
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._result.findings import Findings
from legacyfit._result.fitted import Fitted
from legacyfit._spec import Spec


def findings_of(fitted: Fitted, solver: Solver = estimate) -> Findings:
    """Search, and give names to what the engine has found."""
    return named(fitted.spec, *fitted.solve(solver))


class Unnamed:
    """Stands in for the findings, until more is asked of them than a loop of fits usually reads."""

    __slots__ = ("_delta", "_estimates", "_spec", "converged", "names", "params", "uncertainty")

    def __init__(self, spec: Spec, estimates: Estimates, delta: Floats | None) -> None:
        self._spec = spec
        self._estimates = estimates
        self._delta = delta
        self.names = spec.groups.parameters.names
        self.params = estimates.params
        self.converged = estimates.diagnosis.converged
        self.uncertainty = estimates.statistics.uncertainty

    def findings(self) -> Findings:
        return named(self._spec, self._estimates, self._delta)


def named(spec: Spec, estimates: Estimates, delta: Floats | None) -> Findings:
    """Give names to what the engine has found."""
    statistics = estimates.statistics
    parameters = spec.groups.parameters
    quantities = spec.quantities
    scatter = {}
    sigma = {}
    has_one_scale = statistics.scales == 1
    for name, model in spec.errors.items():
        number = quantities.index(name)
        if number < len(statistics.scatter):  # or else nothing of it was measured
            scatter[name] = statistics.scatter[number]
            if model.scale is Scale.OWN:
                sigma[name] = statistics.sigma[number]
            has_one_scale &= model.scale is not Scale.KNOWN
    return Findings(
        method=spec.port,
        names=parameters.names,
        params=estimates.params,
        sum_square=statistics.sum_square,
        residuals=estimates.residuals,
        converged=estimates.diagnosis.converged,
        reason=estimates.diagnosis.reason,
        points=estimates.points,
        dof=statistics.dof,
        iterations=estimates.iterations,
        bounds=(parameters.lower, parameters.upper),
        uncertainty=statistics.uncertainty,
        scatter=scatter,
        log_likelihood=statistics.log_likelihood + spec.log_jacobian(),
        parameter_count=statistics.parameter_count,
        has_one_scale=has_one_scale,
        delta=delta,
        sigma=sigma or None,
        loss=estimates.loss.name,
        loss_scale=estimates.loss.scale,
        errors_method=statistics.errors_method,
        profile_scale=statistics.profile_scale,
        starts_at_best=estimates.starts_at_best,
    )


def no_findings(names: Sequence[str], reason: str) -> Findings:
    """Return those of a fit that could not be made at all."""
    p = len(names)
    return Findings(
        method="",
        names=tuple(names),
        params=np.full(p, math.nan),
        sum_square=math.nan,
        residuals=np.empty(0),
        converged=False,
        reason=reason,
        points=0,
        dof=0,
        iterations=0,
        bounds=(np.full(p, -math.inf), np.full(p, math.inf)),
        uncertainty=Uncertainty(np.full((1, p), math.nan), np.empty((0, p)), math.nan, False),
        scatter={},
    )
