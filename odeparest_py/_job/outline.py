"""Find the parts of a job: its four procedures, its variables and its main program.

The bodies of odeparest, JOB and the paper's other procedures are passed over, not parsed: the
port stands in for them.
"""

import contextlib
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from odeparest_py._job.scanner import Scanner, is_mostly_quoted, plain_text, with_lone_e_as_ten
from odeparest_py._job.symbols import NAME, SPECIFIERS, TYPES, JobError, Symbol, key_of
from odeparest_py._job.syntax import Node, parse

YSTART, F, FY, FP = USER_PROCEDURES = ("CALL YSTART", "CALL F", "CALL FY", "CALL FP")

_NESTING = {"begin": 1, "end": -1}
_SWALLOWED_HEADING = re.compile(r"(?i)\bproc(?:edure)?\W{1,9}call ?f[yp]? ?\(")


class Procedure(NamedTuple):
    name: Symbol
    formals: list[Symbol]
    body: list[Symbol]


@dataclass
class Outline:
    """`procedures` is keyed by `key_of`. `inner` holds the declarations inside odeparest."""

    last_line: int
    procedures: dict[str, Procedure] = field(default_factory=dict)
    outer: list[Node] = field(default_factory=list)
    inner: list[Node] = field(default_factory=list)
    statements: list[Node] = field(default_factory=list)
    bodies: dict[str, Node] = field(default_factory=dict)  # of the USER_PROCEDURES


def read_outline(text: str) -> Outline:
    """Return the parts of a job, whichever way it marks its keywords."""
    text = plain_text(text)
    try:
        return _Reader(Scanner(text, only_quoted=False).scan()).outline()
    except JobError:
        if not is_mostly_quoted(text):
            raise
    # Where keywords are quoted, names such as END TIME are possible.
    return _Reader(Scanner(text, only_quoted=True).scan()).outline()


class _Reader:
    """The blocks of the main program count as one."""

    def __init__(self, symbols: list[Symbol]) -> None:
        self._symbols = symbols
        self._outline = Outline(symbols[-1].line if symbols else 1)
        self._statements: list[list[Symbol]] = []
        self._e_is_global = False

    def outline(self) -> Outline:
        outline = self._outline
        _refuse_swallowed_heading(self._symbols)
        self._read_main_program()
        outline.statements = [self._parse(statement) for statement in self._statements]
        if "odeparest" in outline.procedures:
            self._look_inside(outline.procedures["odeparest"].body)
        outline.bodies = {name: self._parse(self._body_of(name)) for name in USER_PROCEDURES}
        return outline

    def _read_main_program(self) -> None:
        symbols, open_blocks, place = self._symbols, [], 0
        while place < len(symbols):
            symbol, end = symbols[place], place + 1
            if symbol.kind == "begin":
                open_blocks.append(symbol)
            elif symbol.kind == "end":
                if not open_blocks:
                    raise JobError(symbol.line, "this END has no BEGIN")
                open_blocks.pop()
            elif _declares_procedure(symbols, place):
                end = self._take_procedure(symbols, place)
            elif symbol.kind != ";":
                end = _end_of_item(symbols, place)
                if symbol.kind in TYPES:
                    self._take_declaration(symbols[place:end], self._outline.outer)
                else:
                    self._statements.append(symbols[place:end])
            place = end
        if open_blocks:
            raise JobError(open_blocks[-1].line, "this BEGIN has no END")

    def _look_inside(self, body: list[Symbol]) -> None:
        """Take the user's procedures and the declarations from the body of odeparest."""
        wanted = set(map(key_of, USER_PROCEDURES))
        depth = taken = 0
        for place, (symbol, following) in enumerate(pairwise(body)):
            depth += _NESTING.get(symbol.kind, 0)
            if place < taken:
                continue
            gives_value = symbol.kind in TYPES and following.kind == "procedure" and depth == 1
            if gives_value or (symbol.kind == "procedure" and following.key in wanted):
                taken = self._take_procedure(body, place)
                _refuse_stray_assignment(body[taken : taken + 3])
            elif symbol.kind in TYPES and depth == 1:
                taken = _end_of_item(body, place)
                with contextlib.suppress(JobError):  # it is part of a heading
                    self._take_declaration(body[place:taken], self._outline.inner)

    def _take_declaration(self, symbols: list[Symbol], declarations: list[Node]) -> None:
        declarations.append(parse(symbols))
        self._e_is_global |= _declares_e(symbols)

    def _take_procedure(self, symbols: list[Symbol], place: int) -> int:
        """Enter the procedure declared at `place` in the outline, and return where it ends."""
        start = _end_of_item(symbols, place) + 1
        name, formals = _read_heading(symbols[place : start - 1])
        while formals and start < len(symbols) and symbols[start].kind in SPECIFIERS:
            start = _end_of_item(symbols, start) + 1
        if earlier := self._outline.procedures.get(name.key):
            raise JobError(name.line, f"{name.text} is declared on line {earlier.name.line} too")
        end = _marked_end(symbols, start) if name.key == "odeparest" else None
        end = end or _end_of_item(symbols, start)
        self._outline.procedures[name.key] = Procedure(name, formals, symbols[start:end])
        return end

    def _body_of(self, title: str) -> list[Symbol]:
        procedure = self._outline.procedures.get(key_of(title))
        if procedure is None:
            raise JobError(self._outline.last_line, f"the job ends, and has no procedure {title}")
        if len(procedure.formals) != (title != YSTART):
            takes = "no parameters" if title == YSTART else "one parameter, the factor R"
            raise JobError(procedure.name.line, f"{title} must have {takes}")
        return procedure.body

    def _parse(self, symbols: list[Symbol]) -> Node:
        e_is_a_name = self._e_is_global or _declares_e(symbols)
        return parse(symbols if e_is_a_name else with_lone_e_as_ten(symbols))


def _refuse_swallowed_heading(symbols: list[Symbol]) -> None:
    """Without a semicolon before it, a heading is part of the comment after END."""
    for symbol in symbols:
        if symbol.kind == "end" and _SWALLOWED_HEADING.search(symbol.text):
            raise JobError(symbol.line, "a semicolon is missing between END and the next procedure")


def _refuse_stray_assignment(following: list[Symbol]) -> None:
    """An END too early would hide the rest of a procedure in the body, which is not read."""
    if [symbol.kind for symbol in following] in ([";", NAME, "["], [";", NAME, ":="]):
        name = following[1]
        raise JobError(name.line, f"{name.text} is assigned to after the END of its procedure")


def _declares_e(symbols: list[Symbol]) -> bool:
    """Whether `symbols` declare a variable such as E or E4."""
    in_declaration = False
    for symbol in symbols:
        in_declaration = symbol.kind in TYPES or (in_declaration and symbol.kind != ";")
        if in_declaration and re.fullmatch("e[0-9]*", symbol.key):
            return True
    return False


def _declares_procedure(symbols: list[Symbol], place: int) -> bool:
    kinds = [symbol.kind for symbol in symbols[place : place + 2]]
    return kinds[0] == "procedure" or (kinds[0] in TYPES and kinds[1:] == ["procedure"])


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
    for place in range(start, len(symbols) - 2):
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
