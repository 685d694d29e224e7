"""Declarations: their order, IBM's type statements, and the storage that variables share."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import LENGTH, TYPE, Unit, subscript_ranges, subscripts_at
from legacyfit._fortran.dialects.rewriting import edited, expanded
from legacyfit._fortran.statements import BRACKETS, NAME, Edit, Statement, list_items

_SPECIFICATION = re.compile(rf"USE|IMPLICIT|COMMON|DIMENSION|EQUIVALENCE|EXTERNAL|{TYPE}")
_ENTITY = re.compile(
    rf"(?P<name>{NAME})(?P<length>\*\d+)?(?P<bounds>{BRACKETS})?(?P<late_length>\*\d+)?"
    r"(?P<values>/[^/]+/)?(?:,|$)"
)


def is_specification(statement: Statement) -> bool:
    """Tell whether a statement must come before DATA and the executable statements."""
    if statement.code.startswith("PARAMETER"):
        return True
    return _SPECIFICATION.match(statement.code) is not None and not statement.is_assignment


def in_standard_order(unit: Unit) -> list[Statement]:
    """Move the declarations to the front. Old compilers took them anywhere."""
    start = bool(unit.kind)
    rest = sorted(unit.statements[start:], key=is_specification, reverse=True)
    return [*unit.statements[:start], *rest]


def plain_type_statements(unit: Unit) -> list[Statement]:
    """Take a variable's own length and its value out of ``REAL A*8(2)/1.,2./,B``."""
    values = []

    def one_by_one(statement: Statement) -> list[str]:
        keyword = re.match(TYPE + LENGTH, statement.code)
        is_header = unit.kind and statement is unit.statements[0]
        if not keyword or keyword["type"] == "CHARACTER" or is_header or statement.is_assignment:
            return []
        texts = []
        position = keyword.end()
        while entity := _ENTITY.match(statement.code, position):
            length = entity["length"] or entity["late_length"]
            type_ = keyword["type"] + length if length else keyword[0]
            texts.append(f"{type_} {entity['name']}{entity['bounds'] or ''}")
            if entity["values"]:
                data = f"DATA {entity['name']} {statement.excerpt(*entity.span('values'))}"
                values.append(Statement(statement.place, "", data))
            position = entity.end()
        if texts and position < len(statement.code):
            texts.append(f"{keyword[0]} {statement.excerpt(position, len(statement.code))}")
        return texts

    statements = expanded(unit, one_by_one)
    end = max((n for n, each in enumerate(statements, 1) if is_specification(each)), default=0)
    return [*statements[:end], *values, *statements[end:]]


def full_subscripts(unit: Unit) -> list[Statement]:
    """In EQUIVALENCE, one subscript could stand for an element of any array."""

    def edits(statement: Statement) -> Iterator[Edit]:
        if statement.code.startswith("EQUIVALENCE("):
            for element in re.finditer(rf"(?<=[(,])({NAME})\((\d+)\)", statement.code):
                array = unit.arrays.get(element[1])
                if array and len(list_items(array.bounds)) > 1:
                    ranges = subscript_ranges(array, unit.constants)
                    yield *element.span(2), subscripts_at(int(element[2]) - 1, ranges)

    return edited(unit, edits)


def check_double_precision(units: Sequence[Unit]) -> None:
    """DOUBLE PRECISION takes one word here, so refuse an overlay that counts on its taking two."""
    earlier: dict[str, list[list[tuple[bool, int]]]] = {}
    for unit in units:
        for names in unit.equivalences:
            if len({_is_double(unit, name) for name in names}) > 1:
                raise _overlay_error(unit, "EQUIVALENCE", names[0])
        for block, names in unit.common.items():
            if not any(_is_double(u, name) for u in units for name in u.common.get(block, ())):
                continue
            layout = [(_is_double(unit, name), unit.size_of(name)) for name in names]
            if not all(_agree(layout, other) for other in earlier.get(block, ())):
                raise _overlay_error(unit, "COMMON", names[0])
            earlier.setdefault(block, []).append(layout)


def _is_double(unit: Unit, name: str) -> bool:
    return unit.type_of(name).name == "DOUBLEPRECISION"


def _agree(first: list[tuple[bool, int]], second: list[tuple[bool, int]]) -> bool:
    """Tell whether two lists of (is double, elements) pair the same variables or the same types."""
    sizes = [[size for _, size in layout] for layout in (first, second)]
    if sizes[0] == sizes[1]:
        return True
    runs = [
        [(double, sum(size for _, size in run)) for double, run in groupby(layout, lambda x: x[0])]
        for layout in (first, second)
    ]
    shorter, longer = sorted(runs, key=lambda each: (len(each), each[-1][1]))
    double, size = longer[len(shorter) - 1]
    return (
        shorter[:-1] == longer[: len(shorter) - 1]
        and shorter[-1][0] == double
        and shorter[-1][1] <= size
    )


def _overlay_error(unit: Unit, keyword: str, name: str) -> InputError:
    place = next(s.place for s in unit.statements if s.code.startswith(keyword) and name in s.code)
    return InputError(
        f"{place}: {keyword} lays DOUBLE PRECISION over another type, "
        "but here it takes one word, not two"
    )
