"""From ``--ode`` and a table to the arguments of an ODE's `fit`."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from legacyfit._cli.fit import sigmas, tables, values
from legacyfit._cli.fit.experiments import Experiments
from legacyfit._cli.fit.request import Request, common_keywords, parameter_names
from legacyfit._cli.fit.sigmas import Sigma
from legacyfit._errors import InputError
from legacyfit._formula import parse
from legacyfit._table import Table, Wanted
from legacyfit._table.cells import shown

_NAME = r"[^\W\d]\w*+|`[^`]+`"
_LEFT_SIDE = re.compile(rf"({_NAME})\s*['’\u2032]|d\s*({_NAME})\s*/\s*d\s*(?:{_NAME})")


def ode_request(arguments: Namespace) -> Request:
    """Read the options of `options.add_ode`, and the tables."""
    keywords = common_keywords(arguments) | _system(arguments)
    quantities = list(keywords["model"] | keywords["observe"])
    time = values.name_of(arguments.time or "t")
    if time in quantities:
        raise InputError(f"--time: {shown(time)} is a state")
    if arguments.noise:
        keywords["noise"] = _noise(arguments.noise, quantities)
    explained = parameter_names(keywords).union(quantities, keywords["constants"])
    given_sy = values.by_name("--sy", arguments.sy, quantities)
    sy = {name: sigmas.read_sy(text, explained) for name, text in given_sy.items()}

    others = _names_beyond(explained, _formulas_in(keywords))
    clocks = [name for name in _clocks(arguments, time) if name not in explained]
    clock = _clock(clocks, [*others, *(name for one in sy.values() for name in one.names)])
    sy = {name: one._replace(names=_without(clock, one.names)) for name, one in sy.items()}
    unexplained = _without(clock, others)
    table = tables.open_table(arguments, _wanted(arguments, time, quantities, unexplained, sy))
    sy = {name: one.settled(table) for name, one in sy.items()}
    unexplained += tuple(name for one in sy.values() for name in one.names)

    measured = _measured_rows(table, time, quantities, sy)
    used = np.any(list(measured.values()), axis=0)
    keywords["t"] = {clock: table.columns[time]}
    keywords["y"] = {name: tables.only(table.columns[name], measured[name]) for name in measured}
    if sy:
        keywords["sy"] = {
            name: sy[name].argument(table, measured[name]) for name in measured if name in sy
        }
    experiments = Experiments(arguments, table, used, time, keywords, unexplained)
    keywords |= experiments.read()
    further = [arguments.doses, arguments.conditions, *(arguments.inputs or ())]
    request = tables.new_request(arguments, keywords, table, used, further)
    request.notices += _gaps(table, list(keywords["observe"] or quantities), measured, used)
    request.notices += experiments.notices
    request.titles = {clock: table.title(time)} | {name: table.title(name) for name in measured}
    request.axes = clock, next(iter(measured))
    return request


def _system(arguments: Namespace) -> dict[str, Any]:
    if not (arguments.ode and arguments.start):
        raise InputError("--ode must give the equations, and --start their parameters")
    if not (arguments.initial or arguments.conditions or arguments.equilibrate):
        raise InputError("--initial must give each state at t0, as in s=1,c=c0")
    model = _equations(arguments.ode)
    system: dict[str, Any] = {
        "model": model,
        "initial": _formulas("--initial", arguments.initial),
        "observe": _formulas("--observe", arguments.observe),
        "constants": _formulas("--constants", arguments.constants),
    }
    if arguments.t0 is not None:
        system["t0"] = values.number("--t0", arguments.t0)
    if arguments.equilibrate:
        before = _formulas("--equilibrate", arguments.equilibrate)
        system["equilibrate"] = {
            "initial": {name: before[name] for name in before if name in model},
            "constants": {name: before[name] for name in before if name not in model},
        }
    return system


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


def _noise(texts: list[str], quantities: list[str]) -> str | dict[str, str]:
    if values.is_for_all(texts):
        return texts[0]
    return values.by_name("--noise", texts, quantities)


def _formulas_in(keywords: dict[str, Any]) -> list[str]:
    parts = [keywords[key] for key in ("model", "initial", "observe", "constants")]
    parts += keywords.get("equilibrate", {}).values()
    return [text for part in parts for text in part.values()]


def _names_beyond(explained: set[str], formulas: Iterable[str]) -> list[str]:
    names = dict.fromkeys(name for text in formulas for name in parse(text).names)
    return [name for name in names if name not in explained]


def _without(clock: str, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if name != clock)


def _clocks(arguments: Namespace, time: str) -> list[str]:
    """Return what the formulas may call the time."""
    if arguments.time:
        return [time, "t"]
    return ["t", "time"]


def _clock(candidates: list[str], in_formulas: list[str]) -> str:
    """Return the name that the formulas use for the time, or else one that they could use."""
    used = [name for name in candidates if name in in_formulas]
    usable = [name for name in candidates if name.isidentifier()]
    return [*used, *usable, "t"][0]


def _wanted(
    arguments: Namespace,
    time: str,
    quantities: list[str],
    unexplained: tuple[str, ...],
    sy: dict[str, Sigma],
) -> Wanted:
    wanted = Wanted([time], any_of=quantities, may_be_infinite=[time], hint="--time names the time")
    if not arguments.time:
        wanted = wanted._replace(synonyms={"t": ["time"]})
    if not (arguments.inputs or arguments.conditions):
        # What no option explains may be a column that holds a constant of each group.
        wanted = wanted._replace(optional=unexplained)
    return sigmas.wanting(wanted, sy.values())


def _measured_rows(
    table: Table, time: str, quantities: list[str], sy: dict[str, Sigma]
) -> dict[str, tables.Mask]:
    """Return the complete rows of each quantity that has some."""
    rows = {}
    for name in quantities:
        if name in table.columns:
            errors = sy.get(name, Sigma()).heading
            rows[name] = tables.filled(table, filter(None, [time, name, errors]))
    tables.require_rows(table, np.any(list(rows.values()), axis=0))
    return {name: measured for name, measured in rows.items() if measured.any()}


def _gaps(
    table: Table, expected: list[str], measured: dict[str, tables.Mask], used: tables.Mask
) -> list[str]:
    notices = []
    if hidden := [name for name in expected if name not in measured]:
        notices.append(f"no values of {', '.join(hidden)}: taken as not measured")
    if gaps := sum(np.count_nonzero(used & ~rows) for rows in measured.values()):
        notices.append(f"the rows that are used lack {gaps} of their values")
    return list(map(table.place.says, notices))
