"""What a job's routines declare: arguments, types, arrays, COMMON and EQUIVALENCE."""

import ast
import math
import operator
import re
import string
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from legacyfit._errors import InputError
from legacyfit._fortran.lines import Place
from legacyfit._fortran.statements import (
    BRACKETS,
    NAME,
    Statement,
    item_spans,
    list_items,
    outside_brackets,
)

TYPE = r"(?P<type>DOUBLEPRECISION|DOUBLECOMPLEX|REAL|INTEGER|LOGICAL|COMPLEX|CHARACTER|BYTE)"
LENGTH = r"(?:\*(?P<length>\d+))?"

_END = re.compile(r"END((SUBROUTINE|FUNCTION|MODULE|PROGRAM|BLOCKDATA)\w*|\([\d,]*\))?|CONTAINS")
_HEADER = re.compile(
    r"(?!END|CALL|EXTERNAL|DIMENSION|COMMON)"
    rf"(?P<kind>PROGRAM|BLOCKDATA|ENTRY|.{{0,80}}?(?:SUBROUTINE|FUNCTION))(?P<name>{NAME})?"
    r"(?:\((?P<arguments>(?!\d)[\w$,*]*)\))?(?:(?:RESULT|BIND)\(.*\))?"
)
_TYPE = re.compile(rf"{TYPE}{LENGTH}(?:\*?\(.*?\))?")
_IMPLICIT = re.compile(rf"{TYPE}{LENGTH}(?:\*?{BRACKETS})?\((?P<letters>[A-Z$,-]*)\)")
_ENTITY = re.compile(rf"(?P<name>{NAME})(?:\*\d+)?(?:\((?P<bounds>.*?)\))?(?:\*(?:\d+|\(.*\)))?")
_CONSTANT = re.compile(r"(\w+)=([\w+*/()-]+)")
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
}
_BYTES = {"DOUBLEPRECISION": 8, "DOUBLECOMPLEX": 16, "COMPLEX": 8, "BYTE": 1}  # the rest have 4


class NotConstant(Exception):
    """An expression has no value that `value_of` can find."""


class Type(NamedTuple):
    """A type as declared, and the bytes that a variable of it takes."""

    name: str
    size: int

    @property
    def is_real(self) -> bool:
        return self.name in ("REAL", "DOUBLEPRECISION")


class Array(NamedTuple):
    """The bounds of an array, which stand at `span` in the code of the unit's nth statement."""

    place: Place
    bounds: str
    nth: int
    span: tuple[int, int]


class Unit:
    """One routine, or module, of a source. A REAL or INTEGER takes at least `word` bytes."""

    def __init__(self, statements: list[Statement], word: int = 4) -> None:
        self.statements = statements
        self.word = word
        self.routines: Mapping[str, Unit] = {}  # those of the whole job, while it is translated
        self.kind = ""  # SUBROUTINE, FUNCTION, PROGRAM or BLOCKDATA; empty without a header
        self.arguments: dict[str, list[str]] = {}  # of itself, and of its entries
        self.arrays: dict[str, Array] = {}
        self.common: dict[str, list[str]] = {}  # by block; the blank one's name is empty
        self.equivalences: list[list[str]] = []  # the names in each group
        self.externals: set[str] = set()
        self.constants: dict[str, str] = {}  # each PARAMETER's expression
        self.types: dict[str, Type] = {}  # those that are declared by name
        self._implicit: dict[str, Type] = {}
        for index, statement in enumerate(statements):
            self._read(statement.code, index)

    @property
    def blank_common(self) -> list[str]:
        return self.common.get("", [])

    @property
    def has_wide_words(self) -> bool:
        """Whether a REAL or INTEGER is compiled to more than its usual 4 bytes."""
        return self.word > 4

    def type_of(self, name: str) -> Type:
        """Return a name's type. Only FORTRAN 77's declarations are understood."""
        default = self._type("INTEGER" if "I" <= name[0] <= "N" else "REAL")
        return self.types.get(name) or self._implicit.get(name[0], default)

    def size_of(self, name: str) -> int:
        """Return the number of a variable's elements."""
        if name in self.arrays:
            return size_of(self.arrays[name], self.constants)
        return 1

    def _read(self, code: str, index: int) -> None:
        may_be_header = index == 0 or code.startswith("ENTRY")
        if may_be_header and (header := _HEADER.fullmatch(code)):
            self._read_header(header)
        elif code.startswith("PARAMETER(") or "PARAMETER" in code.rpartition("::")[0]:
            listed = code.partition("::")[2] or code.removeprefix("PARAMETER(").removesuffix(")")
            matches = map(_CONSTANT.fullmatch, list_items(listed))
            self.constants.update((match[1], match[2]) for match in matches if match)
        elif "::" in code:
            self._read_entities(index, code.index("::") + 2)
        elif not self.statements[index].is_assignment:
            self._read_specification(code, index)

    def _read_header(self, header: re.Match[str]) -> None:
        if header["kind"] != "ENTRY":
            self.kind = re.findall("PROGRAM|BLOCKDATA|SUBROUTINE|FUNCTION", header["kind"])[-1]
        if self.kind in ("SUBROUTINE", "FUNCTION") and header["name"]:
            self.arguments[header["name"]] = list_items(header["arguments"] or "")
            if typed := _TYPE.match(header["kind"]):
                self.types[header["name"]] = self._type(typed["type"], typed["length"])

    def _read_specification(self, code: str, index: int) -> None:
        if keyword := re.match("COMMON|DIMENSION", code) or _TYPE.match(code):
            self._read_entities(index, keyword.end())
        elif keyword := re.match("EXTERNAL|INTRINSIC", code):
            self.externals.update(list_items(code[keyword.end() :]))
        elif code.startswith("EQUIVALENCE("):
            for group in list_items(code.removeprefix("EQUIVALENCE")):
                names = (item.partition("(")[0] for item in list_items(group[1:-1]))
                self.equivalences.append([name for name in names if name])
        elif code.startswith("IMPLICIT"):
            for start, end in item_spans(code, len("IMPLICIT")):
                if rule := _IMPLICIT.fullmatch(code, start, end):
                    type_ = self._type(rule["type"], rule["length"])
                    self._implicit |= dict.fromkeys(_letters(rule["letters"]), type_)

    def _read_entities(self, index: int, start: int) -> None:
        statement = self.statements[index]
        shared = re.search(r",DIMENSION\((?P<bounds>.*?)\)[,:]", statement.code[:start])
        typed = _TYPE.match(statement.code)
        for block, entity in _entities(statement.code, start):
            if statement.code.startswith("COMMON"):
                self.common.setdefault(block, []).append(entity["name"])
            if typed:
                self.types[entity["name"]] = self._type(typed["type"], typed["length"])
            if shaped := entity if entity["bounds"] else shared:
                array = Array(statement.place, shaped["bounds"], index, shaped.span("bounds"))
                self.arrays[entity["name"]] = array

    def _type(self, name: str, length: str | None = None) -> Type:
        size = int(length) if length else _BYTES.get(name, 4)
        if size >= 4:  # INTEGER*2 and LOGICAL*1 stay as they are
            size = max(size, self.word * (2 if "COMPLEX" in name else 1))
        return Type(name, size)


def units_of(statements: Sequence[Statement], word: int = 4) -> list[Unit]:
    """Return the units of a source. A procedure after CONTAINS counts as one."""
    units = []
    start = 0
    for index, statement in enumerate(statements, start=1):
        if _END.fullmatch(statement.code) or index == len(statements):
            units.append(Unit(list(statements[start:index]), word))
            start = index
    return units


def subscript_ranges(array: Array, constants: Mapping[str, str]) -> list[range]:
    """Return the values that each of an array's subscripts may have."""
    try:
        limits = [f"1:{bounds}".split(":")[-2:] for bounds in list_items(array.bounds)]
        return [range(value_of(a, constants), value_of(b, constants) + 1) for a, b in limits]
    except NotConstant:
        raise InputError(f"{array.place}: the size ({array.bounds}) is not a number") from None


def size_of(array: Array, constants: Mapping[str, str]) -> int:
    """Return the number of an array's elements."""
    return math.prod(each.stop - each.start for each in subscript_ranges(array, constants))


def subscripts_at(offset: int, ranges: Sequence[range]) -> str:
    """Return the subscripts of the element that is stored `offset` places after the first."""
    subscripts = []
    for each in ranges[:-1]:
        offset, within = divmod(offset, max(len(each), 1))
        subscripts.append(each.start + within)
    return ",".join(map(str, [*subscripts, ranges[-1].start + offset]))


def value_of(expression: str, constants: Mapping[str, str], within: Sequence[str] = ()) -> int:
    """Return the value of a constant integer expression, or raise NotConstant."""

    def of(node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int(number)):
                return number
            case ast.Name(id=name) if name not in within and len(within) < 5:
                return value_of(constants[name], constants, [*within, name])
            case ast.UnaryOp(ast.USub(), operand):
                return -of(operand)
            case ast.BinOp(left, sign, right):
                return int(_ARITHMETIC[type(sign)](of(left), of(right)))
        raise LookupError(node)

    try:
        return of(ast.parse(re.sub(r"\b0+(?=\d)", "", expression), mode="eval").body)
    except (SyntaxError, LookupError, ArithmeticError, RecursionError, MemoryError):
        raise NotConstant(expression) from None


def _letters(listed: str) -> Iterator[str]:
    for item in filter(None, listed.split(",")):
        yield from (letter for letter in string.ascii_uppercase if item[0] <= letter <= item[-1])


def _entities(code: str, start: int) -> Iterator[tuple[str, re.Match[str]]]:
    """Yield each entity of a list, with the name between slashes that last came before it."""
    block = ""
    between_slashes = False
    for end in [*(start + at for at in outside_brackets(code[start:], ",/=")), len(code)]:
        if between_slashes:
            block = code[start:end]
        elif entity := _ENTITY.fullmatch(code, start, end):
            yield block, entity
        between_slashes ^= code[end : end + 1] == "/"
        start = end + 1
