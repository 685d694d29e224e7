"""DATA with text, with IBM's hexadecimal constants, or with too few values for its last array."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice, repeat
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import (
    NotConstant,
    Type,
    Unit,
    subscript_ranges,
    subscripts_at,
    value_of,
)
from legacyfit._fortran.dialects.hollerith import in_words, too_long
from legacyfit._fortran.dialects.rewriting import expanded, with_declarations
from legacyfit._fortran.statements import (
    BRACKETS,
    LITERALS,
    NAME,
    Statement,
    item_spans,
    list_items,
    outside_brackets,
)

MAX_ELEMENTS = 100_000  # each becomes a statement

_VALUE = re.compile(r"(?:(?P<repeat>[\w$]+)\*)?(?P<constant>.+)")
_HEXADECIMAL = re.compile(r"Z([\dA-F]+)")
_KEYPUNCH = re.compile(r"[A-Z\d .<(+&$*);/,%_>?:#@'=\"-]+")  # the characters of the IBM 029


class _Element(NamedTuple):
    """What one value goes into. `item` counts the items of the list of variables."""

    name: str
    subscripts: str
    item: int


def by_element(unit: Unit) -> list[Statement]:
    """Give each element of such a DATA statement its own.

    IBM cut text that was too long for its variable. With wide words it is refused, as a sign of a
    machine whose words were wider still.
    """
    logicals: set[str] = set()

    def rewritten(statement: Statement) -> list[str]:
        code = statement.code
        slashes = outside_brackets(code, "/")
        if not code.startswith("DATA") or statement.is_assignment or len(slashes) % 2:
            return []
        texts = []
        start = len("DATA")
        for opening, closing in zip(slashes[::2], slashes[1::2], strict=True):
            group = _Group(unit, statement, (start, opening, closing))
            texts += group.statements(logicals)
            start = closing + 1 + code.startswith(",", closing + 1)
        if start >= len(code):
            return texts
        return []

    statements = expanded(unit, rewritten)
    return _with_integer_twins(unit, statements, logicals)


def _with_integer_twins(
    unit: Unit, statements: list[Statement], names: set[str]
) -> list[Statement]:
    """A DATA statement would turn text for a LOGICAL into .TRUE., so it is for an INTEGER twin."""
    declarations = []
    for name in sorted(names):
        array = unit.arrays.get(name)
        ranges = subscript_ranges(array, unit.constants) if array else []
        bounds = (
            f"({','.join(f'{each.start}:{each.stop - 1}' for each in ranges)})" if array else ""
        )
        declarations.append(f"INTEGER*{unit.type_of(name).size} LEGACYFIT_{name}{bounds}")
        declarations.append(f"EQUIVALENCE (LEGACYFIT_{name}, {name})")
    return with_declarations(unit, statements, declarations)


@functools.lru_cache(maxsize=1)  # asked once for each value of a DATA statement
def _may_hold_text(unit: Unit, name: str) -> bool:
    """Tell whether the job has an A format, and does no arithmetic with this variable."""
    codes = (s.code for each in (unit, *unit.routines.values()) for s in each.statements)
    if not any(code.startswith("FORMAT(") and re.search(r"A\d", code) for code in codes):
        return False
    variable = rf"(?<![\w$]){re.escape(name)}(?![\w$])"
    arithmetic = re.compile(rf"[+*/]{variable}|{variable}({BRACKETS})?[+*/]")
    return not any(s.is_assignment and arithmetic.search(s.code) for s in unit.statements)


class _Group:
    """One ``variables /values/`` of a DATA statement, given by its start and its slashes."""

    def __init__(self, unit: Unit, statement: Statement, marks: tuple[int, int, int]) -> None:
        self._unit = unit
        self._statement = statement
        self._is_ibm = not unit.has_wide_words
        start, opening, closing = marks
        self._whole = f"DATA {statement.excerpt(start, closing + 1)}"
        self._items = list_items(statement.code[start:opening])
        spans = item_spans(statement.code, opening + 1, closing)
        self._values = [_VALUE.fullmatch(statement.code, *span) for span in spans]

    def statements(self, logicals: set[str]) -> list[str]:
        """Return the group as statements, and add to `logicals` those that are given bits."""
        try:
            if not self._needs_rewriting():
                return [self._whole]
            return list(self._element_statements(logicals))
        except NotConstant:  # gfortran will judge the statement
            return [self._whole]

    def _needs_rewriting(self) -> bool:
        names = re.findall(rf"(?<![\w$])({NAME})(?![\w$=])", ",".join(self._items))
        names = [name for name in names if name in self._unit.arrays or name in self._items]
        if all(self._unit.type_of(name).name == "CHARACTER" for name in names):
            return False
        values = [value for value in self._values if value]
        if len(values) < len(self._values):
            return False
        if any(self._is_bits(value["constant"]) for value in values):
            return True
        is_plain = all(re.match(NAME, item) for item in self._items)
        return is_plain and sum(map(self._count, values)) < sum(
            map(self._unit.size_of, self._items)
        )

    def _is_bits(self, constant: str) -> bool:
        if self._is_ibm and _HEXADECIMAL.fullmatch(constant):
            return constant not in self._unit.constants
        return re.fullmatch(LITERALS, constant) is not None

    def _count(self, value: re.Match[str]) -> int:
        return value_of(value["repeat"] or "1", self._unit.constants)

    def _element_statements(self, logicals: set[str]) -> Iterator[str]:
        elements = self._elements()
        position = 0
        given = (repeat(value, self._count(value)) for value in self._values if value)
        for value in chain.from_iterable(given):
            if position == len(elements):
                raise self._error("DATA has more values than variables")
            name = elements[position].name
            span = value.span("constant")
            type_ = self._unit.type_of(name)
            if type_.name == "CHARACTER" or not self._is_bits(value["constant"]):
                constants = [self._statement.excerpt(*span)]
            else:
                if value["constant"].startswith("Z"):
                    constants = [self._hexadecimal(value["constant"][1:], name)]
                else:
                    constants = self._words(self._statement.literal(*span), elements, position)
                if type_.name == "LOGICAL":
                    logicals.add(name)
                    name = f"LEGACYFIT_{name}"
            for constant in constants:
                yield f"DATA {name}{elements[position].subscripts} /{constant}/"
                position += 1
        if position < len(elements) and elements[position - 1].item != elements[-1].item:
            raise self._error(f"DATA has no value for {elements[-1].name}")

    def _elements(self) -> list[_Element]:
        found = (
            _Element(name, subscripts, number)
            for number, item in enumerate(self._items)
            for name, subscripts in self._named_by(item, self._unit.constants)
        )
        elements = list(islice(found, MAX_ELEMENTS + 1))
        if len(elements) > MAX_ELEMENTS:
            raise self._error(f"such DATA is limited to {MAX_ELEMENTS:,} elements")
        return elements

    def _named_by(self, item: str, constants: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """Yield the name and subscripts of each element of a variable, array or implied DO."""
        name, _, subscripts = item.partition("(")
        if name in self._unit.arrays and subscripts:
            values = (str(value_of(each, constants)) for each in list_items(subscripts[:-1]))
            yield name, f"({','.join(values)})"
        elif name in self._unit.arrays:
            yield from self._from_offset(name, 0)
        elif name:
            yield name, item[len(name) :]
        else:
            parts = list_items(item[1:-1])
            control = next((n for n, part in enumerate(parts) if outside_brackets(part, "=")), 0)
            if not 0 < control < len(parts) - 1:
                raise NotConstant(item)
            index, _, first = parts[control].partition("=")
            start, stop, step, *_ = [
                value_of(x, constants) for x in (first, *parts[control + 1 :], "1")
            ]
            for number in range(start, stop + (1 if step > 0 else -1), step or 1):
                for inner in parts[:control]:
                    yield from self._named_by(inner, {**constants, index: str(number)})

    def _from_offset(self, name: str, first: int) -> Iterator[tuple[str, str]]:
        ranges = subscript_ranges(self._unit.arrays[name], self._unit.constants)
        for offset in range(first, self._unit.size_of(name)):
            yield name, f"({subscripts_at(offset, ranges)})"

    def _words(self, text: str, elements: list[_Element], position: int) -> list[str]:
        """Return the constants of text that begins at `position` and runs on through its array."""
        first = elements[position]
        place = self._statement.place
        size = self._unit.type_of(first.name).size
        words = in_words(text, self._unit, first.name, place)
        if len(words) > 1 and first.subscripts and position == len(elements) - 1:
            array = [_Element(*each, first.item) for each in self._from_offset(first.name, 0)]
            elements += array[array.index(first) + 1 :][: len(words) - 1]
        following = elements[position : position + len(words)]
        count = sum((each.name, each.item) == (first.name, first.item) for each in following)
        if "".join(words[count:]).strip() and not self._is_ibm:
            raise too_long(text, first.name, size, place)
        return [f"{size}H{word}" for word in words[:count]]

    def _hexadecimal(self, digits: str, name: str) -> str:
        """Return the constant that means here what these bits meant on the IBM 360."""
        unit = self._unit
        type_ = self._unit.type_of(name)
        bits = bytes.fromhex(digits.zfill(2 * type_.size)[-2 * type_.size :])
        text = bits.decode("cp037")  # EBCDIC
        if _KEYPUNCH.fullmatch(text) and _may_hold_text(unit, name):
            return f"{type_.size}H{text}"
        for other in (each for names in unit.equivalences if name in names for each in names):
            if unit.type_of(other)[1:] != type_[1:] or unit.type_of(other).is_real != type_.is_real:
                raise self._error(
                    f"{other} would see the bits of Z{digits} through EQUIVALENCE, "
                    "and they mean another number here than on the IBM 360"
                )
        return self._number(bits, type_)

    def _number(self, bits: bytes, type_: Type) -> str:
        if "COMPLEX" in type_.name or type_.size > 8:
            raise self._error(f"a hexadecimal constant cannot be {type_.name}*{type_.size}")
        if not type_.is_real:
            number = int.from_bytes(bits, signed=True)
            # The most negative integer is beyond the range of a literal of its own kind.
            if type_.size <= 4:
                return f"{number}_8"
            return str(number)
        # A sign, a power of 16 in excess 64, and a fraction.
        power = 4 * ((bits[0] & 0x7F) - 64) - 8 * (len(bits) - 1)
        value = math.ldexp(int.from_bytes(bits[1:]), power) * (-1 if bits[0] & 0x80 else 1)
        if type_.size == 4 and value and not 2.0**-126 <= abs(value) < 2.0**128:
            raise self._error(f"{value:.7g} is beyond the range of today's REAL*4; use REAL*8")
        return f"{value:.17E}".replace("E", "D")

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._statement.place}: {message}")
