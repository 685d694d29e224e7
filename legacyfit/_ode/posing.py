"""Check the arguments of an ODE fit, and divide its data into experiments."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import as_count, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq import Groups, read_grouped_parameters, read_loss
from legacyfit._ode.conditions import Condition, Settings, make_condition, merged, read_settings
from legacyfit._ode.equations import Equations, as_mapping, read_equations
from legacyfit._ode.fitted import FittedEquations
from legacyfit._ode.integrator import Integrator
from legacyfit._ode.observations import Observations, is_table, read_table, read_times
from legacyfit._ode.simulation import Experiment


def pose_ode(
    integrator: Integrator, model: Any, t: Any, y: Any, start: Any, *, initial: Any = None,
    t0: Any = 0.0, sy: Any = 1, bounds: Any = None, fixed: Any = (), absolute_sigma: Any = False,
    observe: Any = None, constants: Any = None, doses: Any = (), inputs: Any = None,
    conditions: Any = None, group: Any = None, local: Any = (), loss: Any = "linear",
    loss_scale: Any = 1.0, starts: Any = 0,
) -> FittedEquations:  # fmt: skip
    """Return the fit that a port's `fit` describes, without a search."""
    if isinstance(group, str):
        group, t, y = _take_column(group, t, y)
    time, times = read_times(t)
    named, rows = isinstance(model, Mapping), len(np.atleast_1d(times))
    parameters, groups = read_grouped_parameters(start, bounds, fixed, named, group, local, rows)
    common = read_settings(
        {"initial": initial, "t0": t0, "constants": constants, "doses": doses, "inputs": inputs}
    )
    own = _read_conditions(conditions, groups)
    settings = [merged(common, own.get(g, {})) for g in range(len(groups.columns))]
    if not (states := tuple(settings[0]["initial"])) and not own:
        raise InputError("initial must map each state to a number or a formula")
    equations = read_equations(model, states, observe, time, parameters.names)
    table = read_table(times, y, sy, equations)
    robust = read_loss(loss, loss_scale)
    if table.sy is None and (absolute_sigma or robust.name != "linear"):
        other = "absolute_sigma" if absolute_sigma else f"loss={robust.name!r}"
        raise InputError(f"sy='estimate' cannot be combined with {other}, which needs a known sy")

    shared = make_condition(settings[0], equations) if not own else None
    experiments, function = [], None if equations.slopes else model
    _, _, lower, upper, free = groups.parameters
    for g, data in enumerate(_by_group(table.observations(equations.quantities), groups)):
        condition = shared or _own_condition(settings[g], equations, groups.labels[g])
        _require_doses_after_t0(condition, data, integrator)
        limits = lower[groups.columns[g]], upper[groups.columns[g]]
        experiments.append(Experiment(integrator, equations, function, condition, data, *limits))
    if function is None:
        parameters.require_used(set().union(*(one.condition.programs.used for one in experiments)))
    if (points := sum(experiment.data.t.size for experiment in experiments)) < max(free, 1):
        raise InputError(f"y has too few measured values: {points}, for {free} free parameters")
    return FittedEquations(
        experiments, parameters, groups, table, robust, as_count("starts", starts),
        bool(absolute_sigma), common, own,
    )  # fmt: skip


def _take_column(name: str, t: Any, y: Any) -> tuple[Any, Any, Any]:
    """Return the labels in the column `name`, and t and y without it."""
    t, y = ({key: part[key] for key in part.keys()} if is_table(part) else part for part in (t, y))  # noqa: SIM118
    tables = [part for part in (t, y) if is_table(part)]
    found = [table.pop(name) for table in tables if name in table]
    if not found:
        hint = suggestion(name, [str(key) for table in tables for key in table])
        raise InputError(f"group is {name!r}, which is not a column of t or y{hint}")
    return found[0], t, y


def _read_conditions(conditions: Any, groups: Groups) -> dict[int, Settings]:
    """Return the settings of each group that has its own."""
    given = as_mapping("conditions", conditions, "a group's label to its settings", optional=True)
    if given and not groups.labels:
        raise InputError("conditions needs group, which says to which group each row belongs")
    own, indices = {}, {str(label): g for g, label in enumerate(groups.labels)}
    for label, settings in given.items():
        within = f"conditions[{label!r}]"
        try:
            g = indices[str(label)] if str(label) in indices else groups.index_of(label)
        except InputError as error:
            raise InputError(f"{within}: {error}") from None
        content = "'initial', 't0', 'constants', 'doses' or 'inputs' to its value"
        own[g] = read_settings(as_mapping(within, settings, content, optional=True), within)
    return own


def _own_condition(settings: Settings, equations: Equations, label: Any) -> Condition:
    try:
        return make_condition(settings, equations)
    except InputError as error:
        raise InputError(f"in group {label!r}, {error}") from None


def _by_group(data: Observations, groups: Groups) -> list[Observations]:
    if groups.of_row is None:
        return [data]
    of_point = groups.of_row[data.row]
    order = of_point.argsort(kind="stable")
    ends = of_point[order].searchsorted(np.arange(len(groups.labels) + 1))
    return [data.chosen(order[first:stop]) for first, stop in itertools.pairwise(ends)]


def _require_doses_after_t0(
    condition: Condition, data: Observations, integrator: Integrator
) -> None:
    """An earlier dose would have no effect, unless the fit goes back to earlier data."""
    t0, earliest = condition.t0, condition.dose_times.min(initial=np.inf)
    if earliest < t0 and not (integrator.backward and (data.t < t0).any()):
        raise InputError(
            f"doses has one at {earliest:.15g}, before the initial values at t0 = {t0:.15g}; "
            "give an earlier t0"
        )
