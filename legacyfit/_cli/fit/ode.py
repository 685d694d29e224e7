"""From ``--ode`` and a table to the arguments of an ODE's `fit`."""

import re
from argparse import Namespace
from collections.abc import Collection

import numpy as np

from legacyfit._cli.fit import values
from legacyfit._cli.fit.request import (
    Request,
    filled,
    open_table,
    parameter_keywords,
    require_rows,
    sigma,
)
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._table.cells import shown

_NAME = r"[^\W\d]\w*+|`[^`]+`"
_LEFT_SIDE = re.compile(rf"({_NAME})\s*['’\u2032]|d\s*({_NAME})\s*/\s*d\s*(?:{_NAME})")


def ode_request(arguments: Namespace) -> Request:
    """Read the options of `options.add_ode`, and the table."""
    keywords = parameter_keywords(arguments)
    model, time = _equations(arguments.ode), values.name_of(arguments.time)
    if time in model:
        raise InputError(f"--time: {shown(time)} is a state")
    keywords |= {
        "model": model,
        "initial": values.pairs("--initial", values.items(arguments.initial)),
        "t0": values.number("--t0", arguments.t0),
    }
    sy = values.errors("--sy", arguments.sy, list(model))
    table = open_table(arguments, [time, *values.error_columns(sy)], any_of=list(model))

    found = (state for state in model if state in table.columns)
    rows = {state: filled(table, [time, state, sy.get(state, 1.0)]) for state in found}
    used = np.any(list(rows.values()), axis=0)
    require_rows(table, used)
    rows = {state: measured for state, measured in rows.items() if measured.any()}
    keywords["y"] = {state: np.where(rows[state], table.columns[state], np.nan) for state in rows}
    keywords["t"] = {_name_of_time(time, model, keywords["start"]): table.columns[time]}
    if sy:
        keywords["sy"] = {
            state: sigma(table, sy[state], rows[state]) for state in rows if state in sy
        }

    notices = []
    if hidden := [state for state in model if state not in rows]:
        notices.append(table.place.says(f"no values of {', '.join(hidden)}: taken as not measured"))
    if gaps := sum(np.count_nonzero(used & ~measured) for measured in rows.values()):
        notices.append(table.place.says(f"the rows that are used lack {gaps} of their values"))
    return Request(keywords, table, used, notices)


def _equations(texts: list[str]) -> dict[str, str]:
    """Return the formula of each state's derivative."""
    form = "s' = formula"
    model = {}
    for left, formula in values.pairs("--ode", values.items(texts, ",;\n"), form).items():
        match = _LEFT_SIDE.fullmatch(left)
        if match is None:
            raise InputError(f"--ode: {shown(left)} must be a first derivative, as in {form}")
        state = values.name_of(match[1] or match[2])
        if state in model:
            raise InputError(f"--ode: {shown(state)} has two equations")
        model[state] = parse(formula, f"--ode {state}'").text
    return model


def _name_of_time(column: str, model: dict[str, str], parameters: Collection[str]) -> str:
    """The formulas may call the time by its column's name, or t."""
    names = {name for formula in model.values() for name in parse(formula).names}
    unexplained = names - {*model, *parameters}
    return "t" if column in parameters or unexplained & {"t", column} == {"t"} else column
