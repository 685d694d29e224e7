"""Check the arguments of an ODE fit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from legacyfit._checks import as_count, suggestion
from legacyfit._errors import InputError
from legacyfit._formula import Formula, parse
from legacyfit._lsq.groups import Groups
from legacyfit._spec.arguments import OdeArguments
from legacyfit._spec.errors import (
    check_sy_names,
    error_models,
    read_loss,
    without_error_parameters,
)
from legacyfit._spec.groups import index_of_group, read_grouped_parameters
from legacyfit._spec.ode.equations import Equations, read_equations
from legacyfit._spec.ode.observations import read_measurements, read_times
from legacyfit._spec.ode.origin import require_origin_at_zero
from legacyfit._spec.ode.settings import Settings, merged, named_states, read_settings
from legacyfit._spec.ode.spec import OdeSpec
from legacyfit._spec.priors import compile_priors, read_stated_priors
from legacyfit._spec.tables import as_mapping, columns_of, is_table
from legacyfit._spec.units import units_of


def read_ode(given: OdeArguments) -> OdeSpec:
    """Check all that can be checked without compiling the equations."""
    given = _take_named_columns(given)
    time, times = read_times(given.t)
    is_formula = isinstance(given.model, Mapping)
    rows = len(np.atleast_1d(times))
    parameters, groups = read_grouped_parameters(
        given.start, given.bounds, given.fixed, is_formula, given.group, given.local, rows
    )
    common = read_settings(
        {
            "initial": given.initial,
            "t0": given.t0,
            "equilibrate": given.equilibrate,
            "constants": given.constants,
            "doses": given.doses,
            "inputs": given.inputs,
        }
    )
    own = _read_conditions(given.conditions, groups)
    states = named_states(merged(common, own.get(0, {})))
    if not (states or own or (is_formula and "equilibrate" in common)):
        raise InputError("initial must map each state to a number or a formula")
    equations = read_equations(given.model, states, given.observe, time, parameters.names)
    table, stated = read_measurements(times, given.y, given.sy, given.noise, equations)
    if "t0" not in common:
        require_origin_at_zero(table, equations.time, groups, common, own)
        common["t0"] = 0.0

    error_parameters: tuple[str, ...] = ()
    if formulas := [one.formula for one in stated.values() if one.formula is not None]:
        settings = [merged(common, own.get(g, {})) for g in range(len(groups.columns))]
        error_parameters = _only_in_sy(formulas, equations, settings)
    model = given.model
    function = None
    if is_formula:
        texts = [slope.text for slope in equations.slopes]
        model = dict(zip(equations.states, texts, strict=True))
    else:
        function = without_error_parameters(model, parameters.names, error_parameters)
    loss = read_loss(given.loss, given.loss_scale)
    absolute_sigma = bool(given.absolute_sigma)
    stated_priors = read_stated_priors(given.priors)
    return OdeSpec(
        port=given.port,
        parameters=parameters,
        groups=groups,
        errors=error_models(stated, absolute_sigma, bool(error_parameters), loss),
        error_parameters=error_parameters,
        priors=compile_priors(stated_priors, parameters, groups),
        stated_priors=stated_priors,
        constraints=None,
        loss=loss,
        starts=as_count("starts", given.starts),
        absolute_sigma=absolute_sigma,
        units=_read_units(given, time),
        model=model,
        function=function,
        equations=equations,
        table=table,
        common=common,
        own=own,
    )


def _take_named_columns(given: OdeArguments) -> OdeArguments:
    """Move the columns that `group` and `sy` name from t and y to those arguments."""
    tables = {name: getattr(given, name) for name in ("t", "y")}
    tables = {name: columns_of(table) for name, table in tables.items() if is_table(table)}
    columns = {name: column for table in tables.values() for name, column in table.items()}
    taken = set()

    def column_or_itself(sy: Any) -> Any:
        """A measured quantity in sy is the computed one, as in `observe`."""
        if isinstance(sy, str) and sy in columns and not _is_quantity(sy, given):
            taken.add(sy)
            return columns[sy]
        return sy

    if isinstance(given.sy, Mapping):
        sy = {quantity: column_or_itself(one) for quantity, one in given.sy.items()}
    else:
        sy = column_or_itself(given.sy)
    group = given.group
    if isinstance(group, str):
        if group not in columns:
            hint = suggestion(group, list(map(str, columns)))
            raise InputError(f"group is {group!r}, which is not a column of t or y{hint}")
        taken.add(group)
        group = columns[group]
    if hasattr(type(given.y), "coords"):  # xarray's are not measurements
        tables["y"] = {name: tables["y"][name] for name in given.y.data_vars}
    rest: dict[str, Any] = {
        argument: {name: column for name, column in table.items() if name not in taken}
        for argument, table in tables.items()
    }
    if is_table(given.t) and len(rest["t"]) == 0:  # the time itself is no column of errors
        return given._replace(group=group)
    return given._replace(sy=sy, group=group, **rest)


def _read_units(given: OdeArguments, time: str) -> dict[Any, Any]:
    times = given.t
    if is_table(times):
        times = times[time]
    return units_of({time: times} | as_mapping("y", given.y, ""))


def _is_quantity(name: str, given: OdeArguments) -> bool:
    parts = given.model, given.initial, given.observe
    return any(isinstance(part, Mapping) and name in part for part in parts)


def _read_conditions(conditions: Any, groups: Groups) -> dict[int, Settings]:
    """Return the settings of each group that has its own."""
    given = as_mapping("conditions", conditions, "a group's label to its settings", optional=True)
    if given and not groups.labels:
        raise InputError("conditions needs group, which says to which group each row belongs")
    indices = {str(label): g for g, label in enumerate(groups.labels)}
    own = {}
    for label, settings in given.items():
        within = f"conditions[{label!r}]"
        g = indices.get(str(label))
        if g is None:
            try:
                g = index_of_group(groups, label)
            except InputError as error:
                raise InputError(f"{within}: ", error) from None
        content = "the name of a setting, such as 'initial' or 'doses', to its value"
        own[g] = read_settings(as_mapping(within, settings, content, optional=True), within)
    return own


def _only_in_sy(
    formulas: list[Formula], equations: Equations, settings: list[Settings]
) -> tuple[str, ...]:
    """Check the formulas for sy, and return the parameters on which nothing else depends."""
    of_model: set[str] = set()
    of_sy: set[str] = set()
    for one in settings:
        constants = one["constants"]
        known = dict.fromkeys([*equations.quantities, equations.time, *constants, *one["inputs"]])
        for formula in formulas:
            check_sy_names(formula, known, equations.params)
        amounts = [*one["initial"].values(), *(amount for *_, amount in one["doses"])]
        used = [parse(amount) for amount in amounts if isinstance(amount, str)]
        used += [*equations.slopes, *(formula for _, formula in equations.observed)]
        of_model |= _names_behind(used, constants)
        of_sy |= _names_behind(formulas, constants)
        if (rest := one["equilibrate"]) is not None:
            used = [parse(value) for value in rest["initial"].values() if isinstance(value, str)]
            of_model |= _names_behind([*used, *equations.slopes], constants | rest["constants"])
    return tuple(name for name in equations.params if name in of_sy - of_model)


def _names_behind(formulas: Iterable[Formula], constants: dict[str, Any]) -> set[str]:
    """Return the names in the formulas, and in the constants that they use."""
    found: set[str] = set()
    waiting = [name for formula in formulas for name in formula.names]
    while waiting:
        name = waiting.pop()
        if name not in found and isinstance(constants.get(name), str):
            waiting += parse(constants[name]).names
        found.add(name)
    return found
