"""The extensions that section VI of Bradley (1972) lists."""

import re
from collections.abc import Iterator
from itertools import pairwise

from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.rewriting import edited, expanded, local_names
from legacyfit._fortran.statements import (
    LITERALS,
    Edit,
    Statement,
    closing_brackets,
    outside_brackets,
)


def multiple_assignments(unit: Unit) -> list[Statement]:
    """Spell out ``A=B=C=value``, which stores the one value in C, B and A, in that order."""
    return expanded(unit, _spelled_out)


def _spelled_out(statement: Statement) -> list[str]:
    code = re.sub(r"[=/<>]=|=>", "??", statement.code)
    signs = outside_brackets(code, "=")
    fields = list(pairwise([-1, *signs, len(code)]))
    has_gap = any(end <= before + 1 for before, end in fields)
    if len(signs) < 2 or has_gap or outside_brackets(code, ",:"):
        return []
    *targets, value = (statement.excerpt(before + 1, end) for before, end in fields)
    if re.fullmatch(LITERALS, code[signs[-1] + 1 :]):  # text has the type of each target in turn
        return [f"{target} = {value}" for target in reversed(targets)]
    stores = [f"{target} = LEGACYFIT_VALUE" for target in reversed(targets)]
    # gfortran makes a variable local to the ASSOCIATE block if that is where it first meets it.
    introductions = [f"IF (.FALSE.) {target} = {value}" for target in targets]
    return [*introductions, f"ASSOCIATE (LEGACYFIT_VALUE => ({value}))", *stores, "END ASSOCIATE"]


def sign1_of_any_type(unit: Unit) -> list[Statement]:
    """SIGN1 takes a real or an integer; ours takes a real, so convert its argument."""
    if "SIGN1" in unit.routines or "SIGN1" in local_names(unit):
        return unit.statements
    return edited(unit, _conversions)


def _conversions(statement: Statement) -> Iterator[Edit]:
    for call in re.finditer(r"\bSIGN1(?=\()", statement.code):
        if closing := closing_brackets(statement.code).get(call.end()):
            yield call.end(), call.end() + 1, "(DBLE("
            yield closing, closing + 1, "))"
