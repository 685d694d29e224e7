"""What a job's routines declare: their arguments, their arrays and their blank COMMON."""

import ast
import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from legacyfit._errors import InputError
from legacyfit._fortran.lines import Place
from legacyfit._fortran.source import Source
from legacyfit._fortran.statements import Statement, list_items, outside_brackets

_END = re.compile(r"END((SUBROUTINE|FUNCTION|MODULE|PROGRAM|BLOCKDATA)\w*)?")
_HEADER = re.compile(r"(?!END)(?:.{0,80}?(?:SUBROUTINE|FUNCTION)|ENTRY)([\w$]+)(?:\(([\w$,*]*)\))?")
_DECLARATION = re.compile(
    r"COMMON|DIMENSION|DOUBLEPRECISION|(REAL|INTEGER|LOGICAL|COMPLEX|CHARACTER)(\*\d+|\(.*?\))?"
)
_ENTITY = re.compile(r"(?P<name>[A-Z$][\w$]*)(?:\*\d+)?(?:\((?P<bounds>.*)\))?(?:\*\d+)?")
_CONSTANT = re.compile(r"(\w+)=([\w+*/()-]+)")
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
}


class Array(NamedTuple):
    """The bounds of an array, which stand at `span` in the code of the source's nth statement."""

    place: Place
    bounds: str
    nth: int
    span: tuple[int, int]


@dataclass
class Unit:
    """One routine, or module, of a source."""

    source: Source
    statements: list[Statement] = field(default_factory=list)
    arguments: dict[str, list[str]] = field(default_factory=dict)  # of itself, and of its entries
    arrays: dict[str, Array] = field(default_factory=dict)
    blank_common: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)  # each PARAMETER's expression


def units_of(source: Source) -> list[Unit]:
    """Return the units of a source."""
    units = [Unit(source)]
    for index, statement in enumerate(source.statements):
        _read(statement, index, units[-1])
        if _END.fullmatch(statement.code):
            units.append(Unit(source))
    return [unit for unit in units if unit.statements]


def size_of(array: Array, constants: Mapping[str, str]) -> int:
    """Return the number of an array's elements."""
    try:
        ranges = [f"1:{bounds}".split(":")[-2:] for bounds in list_items(array.bounds)]
        return math.prod(_value(f"{high}-({low})+1", constants) for low, high in ranges)
    except (SyntaxError, LookupError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(f"{array.place}: the size ({array.bounds}) is not a number") from None


def _read(statement: Statement, index: int, unit: Unit) -> None:
    code = statement.code
    unit.statements.append(statement)
    if "PARAMETER" in code:
        listed = code.partition("::")[2] or code.removeprefix("PARAMETER(").removesuffix(")")
        matches = map(_CONSTANT.fullmatch, list_items(listed))
        unit.constants.update((match[1], match[2]) for match in matches if match)
    elif header := _HEADER.fullmatch(code):
        unit.arguments[header[1]] = list_items(header[2] or "")
    elif keyword := _DECLARATION.match(code):
        if "::" in code:
            _read_entities(statement, index, unit, code.index("::") + 2)
        elif not outside_brackets(code, "="):
            _read_entities(statement, index, unit, keyword.end())


def _read_entities(statement: Statement, index: int, unit: Unit, start: int) -> None:
    shared = re.search(r",DIMENSION\((?P<bounds>.*?)\)[,:]", statement.code[:start])
    for block, entity in _entities(statement.code, start):
        if statement.code.startswith("COMMON") and not block:
            unit.blank_common.append(entity["name"])
        if shaped := entity if entity["bounds"] else shared:
            array = Array(statement.place, shaped["bounds"], index, shaped.span("bounds"))
            unit.arrays[entity["name"]] = array


def _entities(code: str, start: int) -> Iterator[tuple[str, re.Match[str]]]:
    """Yield each entity of a list, with the name between slashes that last came before it."""
    block, between_slashes = "", False
    for end in [*(start + at for at in outside_brackets(code[start:], ",/=")), len(code)]:
        if between_slashes:
            block = code[start:end]
        elif entity := _ENTITY.fullmatch(code, start, end):
            yield block, entity
        between_slashes ^= code[end : end + 1] == "/"
        start = end + 1


def _value(expression: str, constants: Mapping[str, str], within: Sequence[str] = ()) -> int:
    def of(node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int(number)):
                return number
            case ast.Name(id=name) if name not in within and len(within) < 5:
                return _value(constants[name], constants, [*within, name])
            case ast.BinOp(left, sign, right):
                return int(_ARITHMETIC[type(sign)](of(left), of(right)))
        raise LookupError(node)

    return of(ast.parse(re.sub(r"\b0+(?=\d)", "", expression), mode="eval").body)
