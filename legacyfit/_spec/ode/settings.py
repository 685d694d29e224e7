"""An experiment's settings: initial values, t0, equilibrate, constants, doses and inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_number, as_vector
from legacyfit._errors import InputError
from legacyfit._spec.ode.equations import expression
from legacyfit._spec.tables import as_mapping, columns_of, is_table, refuse_unknown, require_names
from legacyfit._spec.units import in_unit

Settings = dict[str, Any]  # some of those arguments, checked and as plain data


def read_settings(given: Mapping[str, Any], within: str = "") -> Settings:
    """Check the form of any of those arguments, which stand `within` an entry of conditions."""
    refuse_unknown(within, given, _READERS, "a condition")
    settings = {}
    for key, value in given.items():
        name = key
        if within:
            name = f"{within}[{key!r}]"
        if value is not None:
            settings[key] = _READERS[key](name, value)
    return settings


def merged(common: Settings, own: Settings) -> Settings:
    """A group's own t0 and doses replace the common ones; its other settings do so by name."""
    settings: Settings = {"doses": [], "equilibrate": None} | common | own
    for key in ("initial", "constants", "inputs"):
        settings[key] = common.get(key, {}) | own.get(key, {})
    if "equilibrate" in common and "equilibrate" in own:
        shared = common["equilibrate"]
        settings["equilibrate"] = {key: shared[key] | own["equilibrate"][key] for key in shared}
    return settings


def named_states(settings: Settings) -> tuple[str, ...]:
    """Return the states that have an initial value in `merged` settings, in their order."""
    at_rest = {}
    if settings["equilibrate"] is not None:
        at_rest = settings["equilibrate"]["initial"]
    return tuple(at_rest | settings["initial"])


def _amount(what: str, value: Any) -> float | str:
    """Return a number, or the text of a formula. Text that is only a number needs no program."""
    if not isinstance(value, str):
        return as_number(what, value)
    formula = expression(value, what)
    if formula.all_names:
        return str(value)
    return float(formula.steps[formula.root].text)


def _read_initial(what: str, value: Any) -> dict[str, float | str]:
    given = as_mapping(what, value, "each state to a number or a formula", optional=True)
    return {state: _amount(f"{what}[{state!r}]", given[state]) for state in given}


def _read_constants(what: str, value: Any) -> dict[str, float | str]:
    given = as_mapping(what, value, "each name to a number or a formula", optional=True)
    require_names(f"the entries of {what}", given)
    return {name: _amount(f"{what}[{name!r}]", given[name]) for name in given}


def _read_equilibrate(what: str, value: Any) -> Settings:
    given = as_mapping(what, value, "'initial' and 'constants' to their values", optional=True)
    refuse_unknown(what, given, ("initial", "constants"), "a setting of the system at rest")
    return {
        "initial": _read_initial(f"{what}['initial']", given.get("initial")),
        "constants": _read_constants(f"{what}['constants']", given.get("constants")),
    }


def _read_doses(what: str, value: Any) -> list[list[Any]]:
    form = "(time, state, amount), such as (0, 'gut', 100)"
    if is_table(value) and not isinstance(value, Mapping):
        columns = [np.asarray(column).tolist() for column in columns_of(value).values()]
        value = zip(*columns, strict=True)
    if isinstance(value, str | Mapping) or not hasattr(value, "__iter__"):
        raise InputError(f"{what} must be a list of {form}")
    doses = []
    for k, dose in enumerate(value):
        if isinstance(dose, str) or not hasattr(dose, "__len__") or len(dose) != 3:
            raise InputError(f"{what}[{k}] must be {form}, not {dose!r}; {what} is a list of them")
        time, state, amount = dose
        time = as_number(f"the time of {what}[{k}]", time)
        doses.append([time, state, _amount(f"the amount of {what}[{k}]", amount)])
    return doses


def _read_inputs(what: str, value: Any) -> dict[str, list[Floats]]:
    given = as_mapping(what, value, "each name to (times, values)", optional=True)
    require_names(f"the entries of {what}", given)
    inputs = {}
    for name, table in given.items():
        own = f"{what}[{name!r}]"
        if hasattr(table, "keys") or not hasattr(table, "__len__") or len(table) != 2:
            raise InputError(f"{own} must be a pair (times, values)")
        times = as_vector(f"the times of {own}", in_unit(own, table[0], None))
        values = as_vector(f"the values of {own}", in_unit(own, table[1], None), size=times.size)
        if (falls := np.flatnonzero(np.diff(times) < 0)).size:
            first, second = times[falls[0] : falls[0] + 2]
            raise InputError(
                f"the times of {own} must ascend, but {second:.15g} follows {first:.15g}"
            )
        inputs[name] = [times, values]
    return inputs


_READERS = {
    "initial": _read_initial,
    "t0": as_number,
    "equilibrate": _read_equilibrate,
    "constants": _read_constants,
    "doses": _read_doses,
    "inputs": _read_inputs,
}
