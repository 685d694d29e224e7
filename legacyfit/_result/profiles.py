"""A result's profile intervals."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats, listed
from legacyfit._lsq.profiler import Profiler
from legacyfit._progress import Progress
from legacyfit._result.derived import Derived
from legacyfit._result.findings import Findings, read_level
from legacyfit._result.fit import Fit
from legacyfit._spec.constraints import with_formula

_TO_THE_CALLER = 4  # frames, for a warning


def of_parameters(fit: Fit, level: float, chosen: Iterable[int]) -> Floats:
    """Return a row for each parameter. One that is not `chosen` has its estimate twice."""
    findings = fit.findings
    level = read_level(level)
    if findings.uncertainty.scale == math.inf:
        return np.column_stack(findings.bounds)
    intervals = np.column_stack([findings.params, findings.params])
    errors = findings.uncertainty.errors()
    moving = [j for j in chosen if errors[j] != 0]
    known = fit.profiles.setdefault(level, {})
    if new := [j for j in moving if j not in known]:
        with Progress() as progress:
            profiler = _profiler(fit)
            for count, j in enumerate(new, 1):
                progress.say(f"profile of {findings.names[j]}, {count} of {len(new)}")
                known[j] = profiler.of_parameter(j, level)
        _warn_of_lower_minimum(profiler, findings)
    for j in moving:
        intervals[j] = known[j]
    return intervals


def of_formula(fit: Fit, level: float, derived: Derived) -> Floats:
    """Return its lower and its upper end."""
    findings = fit.findings
    if derived.parameter is not None:
        return of_parameters(fit, level, [derived.parameter])[derived.parameter]
    level = read_level(level)
    if derived.stderr == 0.0 or math.isnan(derived.value):
        return np.full(2, derived.value)
    if findings.uncertainty.scale == math.inf:
        return np.array([-math.inf, math.inf])
    spec = fit.spec
    constraints = with_formula(spec.constraints, spec.groups, derived.formula, derived.places)
    profiler = _profiler(fit)
    ends = profiler.of_formula(constraints, derived.value, derived.slopes, level)
    _warn_of_lower_minimum(profiler, findings)
    return np.array(ends)


def _profiler(fit: Fit) -> Profiler:
    findings = fit.findings
    problem = fit.fitted.problem()
    if findings.loss != "linear":
        loss = fit.spec.loss._replace(scale=findings.loss_scale)
        problem = problem._replace(rows=problem.rows.with_loss(loss))
    uncertainty = findings.uncertainty
    return Profiler(problem, findings.params, uncertainty, findings.dof, findings.profile_scale)


def _warn_of_lower_minimum(profiler: Profiler, findings: Findings) -> None:
    better = profiler.lower_minimum()
    if better is None:
        return
    reduction, params = better
    values = [f"{name}={value:.7g}" for name, value in zip(findings.names, params, strict=True)]
    found = f"a lower minimum, with the sum of squares {findings.sum_square - reduction:.7g}"
    warnings.warn(
        f"the profile found {found}; fit again from {listed(values)}", stacklevel=_TO_THE_CALLER
    )
