"""From ``--ode`` and a table to the arguments of an ODE's `fit`."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from legacyfit._cli.fit import request, values
from legacyfit._cli.fit.experiments import Experiments
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._table import Table, Wanted
from legacyfit._table.cells import shown

_NAME = r"[^\W\d]\w*+|`[^`]+`"
_LEFT_SIDE = re.compile(rf"({_NAME})\s*['’\u2032]|d\s*({_NAME})\s*/\s*d\s*(?:{_NAME})")
_ESTIMATE = "estimate"


def ode_request(arguments: Namespace) -> request.Request:
    """Read the options of `options.add_ode`, and the tables."""
    keywords: dict[str, Any] = request.common_keywords(arguments) | {
        "model": _equations(arguments.ode),
        "initial": _formulas("--initial", arguments.initial),
        "observe": _formulas("--observe", arguments.observe),
        "constants": _formulas("--constants", arguments.constants),
        "t0": values.number("--t0", arguments.t0),
    }
    quantities = list(keywords["model"] | keywords["observe"])
    time = values.name_of(arguments.time or "t")
    if time in quantities:
        raise InputError(f"--time: {shown(time)} is a state")
    if not (arguments.initial or arguments.conditions):
        raise InputError("--initial must give each state at t0, as in s=1,c=c0")
    clock, unexplained = _other_names(keywords, time, is_default=not arguments.time)

    sy = values.errors("--sy", arguments.sy, quantities)
    may_estimate = arguments.sy == [_ESTIMATE]  # unless a column has that name
    # What no option explains may be a column that holds a constant of each group.
    sought = [] if arguments.inputs or arguments.conditions else unexplained
    wanted = Wanted(
        [time, *([] if may_estimate else values.error_columns(*sy.values()))],
        any_of=quantities,
        optional=[*sought, *[_ESTIMATE] * may_estimate],
        synonyms={} if arguments.time else {"t": ["time"]},
        hint="--time names the time",
    )
    table = request.open_table(arguments, wanted)
    if may_estimate and _ESTIMATE not in table.columns:
        sy, keywords["sy"] = {}, _ESTIMATE

    notices: list[str] = []
    used = _add_measurements(keywords, table, time, quantities, sy, notices)
    keywords |= {"t": {clock: table.columns[time]}, **request.group_keyword(table, used, notices)}
    experiments = Experiments(arguments, table, used, time, keywords, unexplained)
    keywords |= experiments.read(notices)
    titles = {name: request.title(table, name) for name in keywords["y"]}
    return request.Request(
        keywords, table, used, notices, {clock: request.title(table, time), **titles}
    )


def _add_measurements(
    keywords: dict[str, Any],
    table: Table,
    time: str,
    quantities: list[str],
    sy: values.Errors,
    notices: list[str],
) -> request.Mask:
    """Put y and sy into the `keywords`, and return the rows that are used."""
    found = (name for name in quantities if name in table.columns)
    rows = {name: request.filled(table, [time, name, sy.get(name, 1.0)]) for name in found}
    used = np.any(list(rows.values()), axis=0)
    request.require_rows(table, used)
    rows = {name: measured for name, measured in rows.items() if measured.any()}
    keywords["y"] = {name: request.only(table.columns[name], rows[name]) for name in rows}
    if sy:
        keywords["sy"] = {
            name: request.sigma(table, sy[name], rows[name]) for name in rows if name in sy
        }
    if hidden := [name for name in keywords["observe"] or quantities if name not in rows]:
        notices.append(table.place.says(f"no values of {', '.join(hidden)}: taken as not measured"))
    if gaps := sum(np.count_nonzero(used & ~measured) for measured in rows.values()):
        notices.append(table.place.says(f"the rows that are used lack {gaps} of their values"))
    return used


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


def _formulas(option: str, texts: values.Texts) -> dict[str, str]:
    given = values.pairs(option, values.items(texts))
    return {name: parse(text, f"{option} {name}").text for name, text in given.items()}


def _other_names(keywords: dict[str, Any], time: str, is_default: bool) -> tuple[str, list[str]]:
    """Return what the formulas call the time, and their names that no option explains."""
    parts: Iterable[dict[str, str]] = [
        keywords[key] for key in ("model", "initial", "observe", "constants")
    ]
    explained = request.parameter_names(keywords).union(*parts)
    names = (name for part in parts for text in part.values() for name in parse(text).names)
    others = [name for name in dict.fromkeys(names) if name not in explained]
    clocks = [name for name in (time, "t", *["time"] * is_default) if name not in explained]
    usable = [name for name in clocks if name in others or name.isidentifier()]
    clock = next((name for name in clocks if name in others), usable[0] if usable else "t")
    return clock, [name for name in others if name != clock]
