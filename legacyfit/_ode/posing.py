"""Compile the conditions of an ODE fit, and divide its data into experiments."""

import itertools

import numpy as np

from legacyfit._errors import InputError
from legacyfit._lsq.groups import Groups
from legacyfit._ode.conditions import Condition, make_condition
from legacyfit._ode.fitted import FittedEquations
from legacyfit._ode.integrator import Integrator
from legacyfit._ode.simulation import Experiment
from legacyfit._spec import OdeArguments, OdeSpec, read_ode
from legacyfit._spec.ode.observations import Observations
from legacyfit._spec.parameters import require_used


def pose_ode(integrator: Integrator, arguments: OdeArguments) -> FittedEquations:
    """Check the arguments, and do not search."""
    spec = read_ode(arguments)
    groups = spec.groups
    equations = spec.equations
    conditions = _conditions(spec)
    by_group = _by_group(spec.table.observations(equations.quantities), groups)
    experiments = []
    for condition, data, columns in zip(conditions, by_group, groups.columns, strict=True):
        _require_doses_after_t0(condition, data, integrator)
        lower = groups.parameters.lower[columns]
        upper = groups.parameters.upper[columns]
        experiments.append(
            Experiment(integrator, equations, spec.function, condition, data, lower, upper)
        )
    if spec.function is None:
        used = set(spec.error_parameters).union(*(one.programs.used for one in conditions))
        if spec.priors is not None:
            used |= spec.priors.used
        require_used(spec.parameters.names, used)
    _require_enough_values(spec, sum(data.t.size for data in by_group))
    return FittedEquations(spec, experiments)


def _conditions(spec: OdeSpec) -> list[Condition]:
    if not spec.own:
        return [make_condition(spec.settings_of(0), spec.equations)] * len(spec.groups.columns)
    conditions = []
    for g, label in enumerate(spec.groups.labels):
        try:
            conditions.append(make_condition(spec.settings_of(g), spec.equations))
        except InputError as error:
            raise InputError(f"in group {label!r}, ", error) from None
    return conditions


def _by_group(data: Observations, groups: Groups) -> list[Observations]:
    if groups.of_row is None:
        return [data]
    of_point = groups.of_row[data.row]
    order = of_point.argsort(kind="stable")
    ends = of_point[order].searchsorted(np.arange(len(groups.labels) + 1))
    return [data.chosen(order[first:stop]) for first, stop in itertools.pairwise(ends)]


def _require_enough_values(spec: OdeSpec, points: int) -> None:
    free = spec.groups.parameters.free
    needed = free
    if spec.priors is not None:
        needed -= spec.priors.rows
    if points < max(needed, 1):
        raise InputError(f"y has too few measured values: {points}, for {free} free parameters")


def _require_doses_after_t0(
    condition: Condition, data: Observations, integrator: Integrator
) -> None:
    """An earlier dose would have no effect, unless the fit goes back to earlier data."""
    t0 = condition.t0
    earliest = condition.dose_times.min(initial=np.inf)
    if earliest < t0 and not (integrator.backward and (data.t < t0).any()):
        raise InputError(
            f"doses has one at {earliest:.15g}, before the initial values at t0 = {t0:.15g}; "
            "give an earlier t0"
        )
