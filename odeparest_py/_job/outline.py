"""Find the procedure declarations in a run of symbols, without parsing their bodies.

So a procedure that is never used may be damaged.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from odeparest_py._job import kinds
from odeparest_py._job.symbols import (
    NAME,
    NESTING,
    PROCEDURE,
    SPECIFIERS,
    TYPES,
    JobError,
    Symbol,
    key_of,
    spelling_of,
)

YSTART, F, FY, FP = MODEL_TITLES = ("CALL YSTART", "CALL F", "CALL FY", "CALL FP")
MODEL_KEYS = {key_of(title): title for title in MODEL_TITLES}

_SWALLOWED_HEADING = re.compile(r"(?i)\bproc(?:edure)?\W{1,9}call ?f[yp]? ?\(")


class Parameter(NamedTuple):
    """A formal parameter. `specifier` is empty if the heading gives none."""

    name: Symbol
    specifier: list[str]
    by_value: bool

    @property
    def admits(self) -> int:
        """The kinds of actual parameter that it can take."""
        if self.by_value and self.specifier[1:] == ["procedure"]:  # as on the X8, it is a value
            return kinds.of_specifier(self.specifier[:1])
        if self.specifier:
            return kinds.of_specifier(self.specifier)
        return kinds.SCALAR | kinds.STORABLE if self.by_value else kinds.ANYTHING


class ProcedureText(NamedTuple):
    """`strays` are the symbols in its specifications that have no place there."""

    name: Symbol
    type: int
    parameters: list[Parameter]
    body: list[Symbol]
    strays: tuple[Symbol, ...] = ()


class Outline(NamedTuple):
    """How a job stands to ODEPAREST.

    Attributes:
        has_model: Whether it names one of the four procedures.
        own_odeparest: Its declaration of ODEPAREST, if that has statements.
        needs_port: Whether the port's ODEPAREST is to call its model.
        case: Spells a name of ODEPAREST as this job would.
    """

    has_model: bool
    own_odeparest: ProcedureText | None
    needs_port: bool
    case: Callable[[str], str]


def outline_of(symbols: list[Symbol]) -> Outline:
    model = [symbol.text for symbol in symbols if symbol.key in MODEL_KEYS]
    declared = (
        _read_procedure(symbols, place)[0]
        for place, (symbol, name) in enumerate(pairwise(symbols))
        if symbol.kind == "procedure" and name.key == "odeparest"
    )
    own = next(filter(_has_statements, declared), None)
    calls = any(symbol.key in ("job", "odeparest") for symbol in symbols)
    case = str.upper if model and model[0].isupper() else str.lower
    return Outline(bool(model), own, calls and own is None, case)


def has_code_body(procedure: ProcedureText) -> bool:
    """Whether it only names a procedure of the library, as in ``"CODE" 34010``."""
    start = "".join(symbol.key for symbol in procedure.body[:3])
    return re.fullmatch(r"\W?code\W?\d*", start) is not None


def _has_statements(procedure: ProcedureText) -> bool:
    if has_code_body(procedure):
        return False
    items = pairwise([Symbol(";", ";", 0), *fold_procedures(procedure.body)])
    starts = {symbol.kind for before, symbol in items if before.kind in (";", "begin")}
    return not starts <= {*TYPES, *NESTING, PROCEDURE, "switch", ";"}


def as_block(symbols: list[Symbol]) -> list[Symbol]:
    """Return a whole job as one block, whether or not it has its outer BEGIN and END."""
    for symbol in symbols:
        if symbol.kind == "end" and _SWALLOWED_HEADING.search(symbol.text):
            raise JobError(symbol.line, "a semicolon is missing between END and the next procedure")
    if not symbols:
        raise JobError(1, "the job is empty")
    return [Symbol("begin", "BEGIN", 1), *symbols, Symbol("end", "END", symbols[-1].line)]


def fold_procedures(symbols: list[Symbol]) -> list[Symbol]:
    """Make each procedure declaration one symbol, and check that BEGIN and END are paired."""
    folded, open_blocks, place = [], [], 0
    while place < len(symbols):
        symbol, end = symbols[place], place + 1
        if _declares_procedure(symbols, place):
            procedure, end = _read_procedure(symbols, place)
            symbol = Symbol(PROCEDURE, procedure.name.text, symbol.line, procedure)
        elif symbol.kind == "begin":
            open_blocks.append(symbol)
        elif symbol.kind == "end":
            open_blocks.pop()
            if not open_blocks and symbols[0].kind == "begin" and end < len(symbols):
                raise JobError(symbol.line, "this END has no BEGIN")
        folded.append(symbol)
        place = end
    if open_blocks:
        raise JobError(open_blocks[-1].line, "this BEGIN has no END")
    return folded


def _declares_procedure(symbols: list[Symbol], place: int) -> bool:
    first, *rest = (symbol.kind for symbol in symbols[place : place + 2])
    return first == "procedure" or (first in TYPES and rest == ["procedure"])


def _read_procedure(symbols: list[Symbol], place: int) -> tuple[ProcedureText, int]:
    """Return the procedure that is declared at `place`, and where it ends."""
    start = _end_of_item(symbols, place) + 1
    name, formals = _read_heading(symbols[place : start - 1])
    specifiers: dict[Symbol, list[str]] = {formal: [] for formal in formals}
    by_value: set[Symbol] = set()
    strays: list[Symbol] = []
    while formals and start < len(symbols) and symbols[start].kind in SPECIFIERS:
        item = symbols[start : _end_of_item(symbols, start)]
        words = [symbol.kind for symbol in item if symbol.kind in SPECIFIERS]
        for symbol in item:
            if symbol.kind in (*words, ","):
                continue
            formal = _formal_named(symbol, formals)
            if formal is None:
                strays.append(symbol)
            elif words[0] == "value":
                by_value.add(formal)
            else:
                specifiers[formal] = words
        start += len(item) + 1
    end = _end_of_item(symbols, start)
    parameters = [Parameter(each, specifiers[each], each in by_value) for each in formals]
    result = kinds.TYPE_WORDS.get(symbols[place].kind, kinds.NO_TYPE)
    return ProcedureText(name, result, parameters, symbols[start:end], tuple(strays)), end


def _formal_named(name: Symbol, formals: list[Symbol]) -> Symbol | None:
    """Return the parameter with that spelling, or else one that differs from it only in case."""
    alike = [formal for formal in formals if formal.key == name.key]
    exact = [formal for formal in alike if spelling_of(formal.text) == spelling_of(name.text)]
    return next(iter(exact + alike), None)


def _read_heading(heading: list[Symbol]) -> tuple[Symbol, list[Symbol]]:
    rest = heading[1 if heading[0].kind == "procedure" else 2 :]
    formals = rest[2::2]
    expected = [NAME, "(", *[NAME, ","] * (len(formals) - 1), NAME, ")"] if formals else [NAME]
    if [symbol.kind for symbol in rest] != expected:
        named = f" of {rest[0].text}" if rest and rest[0].kind == NAME else ""
        form = "a name, its parameters in brackets if it has any, and a semicolon"
        raise JobError(heading[0].line, f"the heading{named} must be {form}")
    return rest[0], formals


def _end_of_item(symbols: list[Symbol], start: int) -> int:
    """Return the place of the semicolon or END that follows the item at `start`."""
    depth = 0
    for place in range(start, len(symbols)):
        kind = symbols[place].kind
        if depth == 0 and kind in (";", "end"):
            return place
        depth += NESTING.get(kind, 0)
    if depth:
        raise JobError(symbols[start].line, "a BEGIN from here on has no END")
    return len(symbols)
