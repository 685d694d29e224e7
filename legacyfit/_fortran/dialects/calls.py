"""Calls of the job's own routines, made to do what they did."""

import re
from collections.abc import Iterator

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.rewriting import edited, expanded, local_names, with_declarations
from legacyfit._fortran.dialects.specifications import is_specification
from legacyfit._fortran.statements import (
    BRACKETS,
    NAME,
    Edit,
    Statement,
    closing_brackets,
    item_spans,
    list_items,
)

_LIBRARY_FUNCTION = re.compile(
    r"[DC]?(SIN|COS|EXP|SQRT)|D?(TAN|ATAN2?|SINH|COSH|TANH)|[AD]LOG(10)?"
)
_SINGLE_CONSTANT = re.compile(r"[+-]?(?:\d+\.\d*|\.\d+|\d+(?=E))(?P<exponent>E[+-]?\d+)?")


def function_references(code: str) -> Iterator[tuple[str, int]]:
    """Yield each name that follows a symbol and precedes a bracket, and where the bracket is."""
    for reference in re.finditer(rf"(?<=[^\w$])(?!CALL)({NAME})(?=\()", code):
        yield reference[1], reference.end()


def _own_calls(unit: Unit, statement: Statement, local: set[str]) -> Iterator[tuple[str, int]]:
    """Yield each of the job's routines that a statement calls, and where its name ends."""
    if is_specification(statement) or statement.code.startswith("FORMAT("):
        return
    found = [(name, end, "FUNCTION") for name, end in function_references(statement.code)]
    if not statement.is_assignment and (
        call := re.search(rf"(?:^|\))CALL({NAME})", statement.code)
    ):
        found.append((call[1], call.end(), "SUBROUTINE"))
    for name, end, kind in found:
        if name not in local and name in unit.routines and unit.routines[name].kind == kind:
            yield name, end


def own_routines(unit: Unit) -> list[Statement]:
    """Declare them EXTERNAL, or gfortran would use its own SCALE, ERF, RAND or LINK instead."""
    local = local_names(unit)
    called = {name for each in unit.statements for name, _ in _own_calls(unit, each, local)}
    declarations = (f"EXTERNAL {name}" for name in sorted(called - unit.externals))
    return with_declarations(unit, unit.statements, declarations)


def library_functions_as_arguments(unit: Unit) -> list[Statement]:
    """``EXTERNAL SIN`` is now ``INTRINSIC SIN``."""
    own = {*unit.routines, *local_names(unit)}

    def declarations(statement: Statement) -> list[str]:
        if not statement.code.startswith("EXTERNAL") or statement.is_assignment:
            return []
        names = list_items(statement.code.removeprefix("EXTERNAL"))
        library = set(filter(_LIBRARY_FUNCTION.fullmatch, names)) - own
        return [f"{'INTRINSIC' if name in library else 'EXTERNAL'} {name}" for name in names]

    return expanded(unit, declarations)


def own_arguments(
    unit: Unit, statement: Statement, local: set[str]
) -> Iterator[tuple[tuple[int, int], Unit, str]]:
    """Yield the span of each argument for one of the job's routines, the routine, and its dummy."""
    for name, opening in _own_calls(unit, statement, local):
        if closing := closing_brackets(statement.code).get(opening):
            routine = unit.routines[name]
            spans = item_spans(statement.code, opening + 1, closing)
            for span, dummy in zip(spans, routine.arguments[name], strict=False):
                if dummy:
                    yield span, routine, dummy


def matching_precision(unit: Unit) -> list[Statement]:
    """On the IBM 360 a REAL*4 was the first half of a REAL*8, so either could pass for the other.

    Here that gives nonsense. A constant is converted, and a variable is refused.
    """
    local = local_names(unit)

    def edits(statement: Statement) -> Iterator[Edit]:
        for span, routine, dummy in own_arguments(unit, statement, local):
            wanted = routine.type_of(dummy)
            actual = statement.code[slice(*span)]
            if not wanted.is_real or dummy in routine.arrays or not _computes_with(routine, dummy):
                continue
            if _SINGLE_CONSTANT.fullmatch(actual) and wanted.size == 8:
                yield *span, actual.replace("E", "D") if "E" in actual else f"{actual}D0"
            elif variable := re.fullmatch(rf"({NAME})({BRACKETS})?", actual):
                name = variable[1]
                given = unit.type_of(variable[1])
                is_data = name in unit.arrays or not (variable[2] or name in unit.externals)
                if is_data and given.is_real and given.size != wanted.size:
                    raise InputError(
                        f"{statement.place}: {name} is REAL*{given.size}, but is passed for "
                        f"{dummy}, which is REAL*{wanted.size}"
                    )

    return edited(unit, edits)


def _computes_with(routine: Unit, name: str) -> bool:
    """A variable that is only printed or passed on may hold text, of which any length will do."""
    mention = re.compile(rf"(?<![\w$]){re.escape(name)}(?![\w$(])")
    return any(s.is_assignment and mention.search(s.code) for s in routine.statements)
