"""Compile the conditions of an ODE fit, and divide its data into experiments."""

import itertools

import numpy as np

from legacyfit._errors import InputError, Option
from legacyfit._lsq.groups import Groups
from legacyfit._ode.conditions import Condition, make_conditions
from legacyfit._ode.experiment import Experiment, OutputRows, Resolution, list_outputs
from legacyfit._ode.fitted import FittedEquations
from legacyfit._ode.integrator import Integrator
from legacyfit._spec import OdeArguments, OdeSpec, read_ode
from legacyfit._spec.ode.observations import Observations
from legacyfit._spec.ode.settings import Settings
from legacyfit._spec.parameters import require_used


def pose_ode(integrator: Integrator, arguments: OdeArguments) -> FittedEquations:
    """Check the arguments, and do not search."""
    spec = read_ode(arguments)
    groups = spec.groups
    rows = list_outputs(spec)
    conditions = _conditions(spec, rows)
    by_group = _by_group(spec.table.observations(spec.equations.quantities), groups)
    resolution = Resolution()
    experiments = []
    for g, label in enumerate(groups.labels or [None]):
        _require_doses_after_t0(conditions[g], by_group[g], integrator)
        experiment = Experiment(
            integrator=integrator,
            equations=spec.equations,
            function=spec.function,
            rows=rows,
            resolution=resolution,
            label=label,
            condition=conditions[g],
            data=by_group[g],
            lower=groups.parameters.lower[groups.columns[g]],
            upper=groups.parameters.upper[groups.columns[g]],
        )
        experiments.append(experiment)
    if spec.function is None:
        used = set().union(*(condition.used for condition in conditions))
        if spec.priors is not None:
            used |= spec.priors.used
        require_used(spec.parameters.names, used)
    _require_enough_values(spec, sum(data.t.size for data in by_group))
    return FittedEquations(spec, experiments)


def _conditions(spec: OdeSpec, rows: OutputRows) -> list[Condition]:
    count = len(spec.groups.columns)
    labels: tuple[object, ...] = ()
    if spec.own:
        labels = tuple(spec.groups.labels)
    settings = [spec.settings_of(g) for g in range(len(labels) or 1)]
    conditions = make_conditions(settings, labels, spec.equations, rows.outputs)
    if spec.function is not None:
        for own, condition in zip(settings, conditions, strict=True):
            _require_no_use_in_function(own, condition)
    return conditions * (count // len(conditions))


def _require_no_use_in_function(settings: Settings, condition: Condition) -> None:
    """A number or an input that no formula holds must have been meant for the function."""
    at_rest = settings["equilibrate"] or {"constants": {}}
    given = {
        "constants": settings["constants"] | at_rest["constants"],
        "inputs": settings["inputs"],
    }
    for argument, entries in given.items():
        for name, value in entries.items():
            if not isinstance(value, str) and name not in condition.used:
                raise InputError(
                    f"{argument} has {name!r}, which a function cannot be given; "
                    "write the model as formulas"
                )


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
            "give an earlier ",
            Option("t0"),
        )
