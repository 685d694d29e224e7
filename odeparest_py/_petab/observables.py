"""The table of observables: what is measured, and with what errors."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from legacyfit._checks import suggestion
from legacyfit._formula import parse
from legacyfit._formula.reading import MAX_LENGTH
from odeparest_py._petab.files import Row, rows_by_identifier
from odeparest_py._petab.mathml import piecewise
from odeparest_py._petab.names import TIME, enclosed, own_name, substituted, written

_COLUMNS = "observableId", "observableFormula", "noiseFormula"
# The functions that PEtab's formulas have beyond ours, or with other arguments.
_OWN_CALL = re.compile(r"(?<![\w.])(piecewise|log)\s*\(")


class Observable(NamedTuple):
    """Its formulas may hold placeholders, for which each measurement gives the values."""

    name: str
    formula: str
    sy: str  # for a logarithmic one, of the natural logarithm
    is_logarithmic: bool
    placeholders: dict[str, list[str]]  # by the column of the measurements that has their values


def read_observables(paths: Sequence[str], known: Collection[str]) -> dict[str, Observable]:
    """The formulas may use the `known` names."""
    rows = rows_by_identifier(paths, _COLUMNS)
    return {identifier: _read(identifier, row, known) for identifier, row in rows.items()}


def _read(identifier: str, row: Row, known: Collection[str]) -> Observable:
    row.choice("noiseDistribution", ["normal"])
    scale = row.choice("observableTransformation", ["lin", "log", "log10"])
    formula = _formula(row, "observableFormula", known)
    sy = _formula(row, "noiseFormula", known)
    name = own_name(identifier)
    if name in known:
        name = f"{identifier} (observed)"
    else:
        sy = substituted(sy, {identifier: formula})
    if scale == "log10":
        sy = f"log(10)*{enclosed(sy)}"

    placeholders = {}
    for kind in ("observable", "noise"):
        pattern = re.compile(rf"{kind}Parameter([1-9][0-9]?)_{identifier}")
        matches = map(pattern.fullmatch, parse(formula).names + parse(sy).names)
        count = max((int(match[1]) for match in matches if match), default=0)
        names = [f"{kind}Parameter{k}_{identifier}" for k in range(1, count + 1)]
        placeholders[f"{kind}Parameters"] = names
    allowed = {TIME, *known}.union(*placeholders.values())
    for column, text in {"observableFormula": formula, "noiseFormula": sy}.items():
        for used in parse(text).names:
            if used not in allowed:
                raise row.error(column, f"{used!r} is not defined{suggestion(used, allowed)}")
    return Observable(name, formula, sy, scale != "lin", placeholders)


def _formula(row: Row, column: str, known: Collection[str]) -> str:
    parsed = parse(_in_our_language(row.text(column)), row.place(column))
    if parsed.right is not None:
        raise row.error(column, "it must be a formula, not an equation")
    renamed = {name: written(own_name(name)) for name in parsed.names if own_name(name) in known}
    return substituted(parsed.text, renamed)


def _in_our_language(text: str) -> str:
    """Rewrite ``piecewise(value, condition, ...)`` and ``log(x, base)``, from the last call."""
    for call in reversed(list(_OWN_CALL.finditer(text))):
        if len(text) > MAX_LENGTH:  # the parser refuses it
            break
        arguments, end = _arguments(text, call.end())
        if call[1] == "piecewise" and arguments:
            text = f"{text[: call.start()]}({piecewise(arguments)}){text[end:]}"
        elif len(arguments) == 2:
            value, base = arguments
            text = f"{text[: call.start()]}(log({value})/log({base})){text[end:]}"
    return text


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Return a call's arguments, and the place after its bracket; none if that is not closed."""
    arguments = []
    depth = 0
    for place in range(start, len(text)):
        character = text[place]
        if depth == 0 and character in ",)":
            arguments.append(text[start:place].strip())
            start = place + 1
            if character == ")":
                return arguments, start
        elif character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
    return [], start
