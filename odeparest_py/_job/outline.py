"""Find the procedure declarations in a run of symbols, without parsing their bodies.

So a procedure that is never used may be damaged, as the body of ODEPAREST often is in a copy.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from odeparest_py._job import kinds
from odeparest_py._job.symbols import NAME, PROCEDURE, SPECIFIERS, TYPES, JobError, Symbol, key_of

YSTART, F, FY, FP = MODEL_TITLES = ("CALL YSTART", "CALL F", "CALL FY", "CALL FP")
MODEL_KEYS = {key_of(title): title for title in MODEL_TITLES}

_NESTING = {"begin": 1, "end": -1}
_SWALLOWED_HEADING = re.compile(r"(?i)\bproc(?:edure)?\W{1,9}call ?f[yp]? ?\(")


class Parameter(NamedTuple):
    """A formal parameter. `specifier` is empty if the heading gives none."""

    name: Symbol
    specifier: list[str]
    by_value: bool

    @property
    def admits(self) -> int:
        """The kinds of actual parameter that it can take."""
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


def items_of_odeparest(body: list[Symbol]) -> Iterator[ProcedureText | list[Symbol]]:
    """Yield the procedures that the body of ODEPAREST declares, and its other items as symbols."""
    depth = taken = 0
    for place, (symbol, following) in enumerate(pairwise(body)):
        if place < taken:
            continue
        is_model = symbol.kind == "procedure" and following.key in MODEL_KEYS
        if is_model or (depth == 1 and _declares_procedure(body, place)):
            try:
                procedure, taken = _read_procedure(body, place)
            except JobError:
                if is_model:
                    raise
                continue
            if is_model:
                _refuse_stray_assignment(body[taken : taken + 3])
            yield procedure
        elif depth == 1 and body[place - 1].kind in (";", "begin") and symbol.kind != ";":
            ends = (k for k in range(place, len(body)) if body[k].kind in (";", *_NESTING))
            yield body[place : max(next(ends, 0), place + 1)]
        if place >= taken:
            depth += _NESTING.get(symbol.kind, 0)


def _refuse_stray_assignment(following: list[Symbol]) -> None:
    """An END too early would hide the rest of a procedure in the body, which is not run."""
    if [symbol.kind for symbol in following] in ([";", NAME, "["], [";", NAME, ":="]):
        name = following[1]
        raise JobError(name.line, f"{name.text} is assigned to after the END of its procedure")


def _declares_procedure(symbols: list[Symbol], place: int) -> bool:
    first, *rest = (symbol.kind for symbol in symbols[place : place + 2])
    return first == "procedure" or (first in TYPES and rest == ["procedure"])


def _read_procedure(symbols: list[Symbol], place: int) -> tuple[ProcedureText, int]:
    """Return the procedure that is declared at `place`, and where it ends."""
    start = _end_of_item(symbols, place) + 1
    name, formals = _read_heading(symbols[place : start - 1])
    specifiers: dict[str, list[str]] = {formal.key: [] for formal in formals}
    by_value: set[str] = set()
    strays: list[Symbol] = []
    while formals and start < len(symbols) and symbols[start].kind in SPECIFIERS:
        item = symbols[start : _end_of_item(symbols, start)]
        words = [symbol.kind for symbol in item if symbol.kind in SPECIFIERS]
        keys = {symbol.key for symbol in item if symbol.kind == NAME} & specifiers.keys()
        strays += [each for each in item if each.kind not in (*words, ",") and each.key not in keys]
        if words[0] == "value":
            by_value |= keys
        else:
            specifiers |= dict.fromkeys(keys, words)
        start += len(item) + 1
    end = _marked_end(symbols, start) if name.key == "odeparest" else None
    end = end or _end_of_item(symbols, start)
    parameters = [Parameter(each, specifiers[each.key], each.key in by_value) for each in formals]
    result = kinds.TYPE_WORDS.get(symbols[place].kind, kinds.NO_TYPE)
    return ProcedureText(name, result, parameters, symbols[start:end], tuple(strays)), end


def _read_heading(heading: list[Symbol]) -> tuple[Symbol, list[Symbol]]:
    rest = heading[1 if heading[0].kind == "procedure" else 2 :]
    formals = rest[2::2]
    expected = [NAME, "(", *[NAME, ","] * (len(formals) - 1), NAME, ")"] if formals else [NAME]
    if [symbol.kind for symbol in rest] != expected:
        named = f" of {rest[0].text}" if rest and rest[0].kind == NAME else ""
        form = "a name, its parameters in brackets if it has any, and a semicolon"
        raise JobError(heading[0].line, f"the heading{named} must be {form}")
    return rest[0], formals


def _marked_end(symbols: list[Symbol], start: int) -> int | None:
    """Find END ODEPAREST, which also closes a body that was damaged or cut short in copying."""
    for place in range(start, len(symbols) - 3):
        if symbols[place].kind == "end" and re.fullmatch(r"\W?end\W?odeparest", symbols[place].key):
            return place + 1
    return None


def _end_of_item(symbols: list[Symbol], start: int) -> int:
    """Return the place of the semicolon or END that follows the item at `start`."""
    depth = 0
    for place in range(start, len(symbols)):
        kind = symbols[place].kind
        if depth == 0 and kind in (";", "end"):
            return place
        depth += _NESTING.get(kind, 0)
    if depth:
        raise JobError(symbols[start].line, "a BEGIN from here on has no END")
    return len(symbols)
