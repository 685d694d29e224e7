"""The extensions of old compilers, rewritten as Fortran that gfortran accepts.

A rule takes one unit and returns its new statements. It raises InputError, with the line, for
what would compile and then go wrong. What no rule recognises is left for gfortran to refuse.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from legacyfit._fortran.declarations import Unit, units_of
from legacyfit._fortran.dialects import (
    brlesc,
    calls,
    data,
    formats,
    fortran2,
    hollerith,
    ibm,
    input_output,
    specifications,
)
from legacyfit._fortran.jcl import source_cards
from legacyfit._fortran.lines import Line
from legacyfit._fortran.statements import Statement

Rule = Callable[[Unit], list[Statement]]

# With any of these, a unit's own statements no longer tell what its names mean.
_FORTRAN_90 = re.compile(r"(USE|MODULE)\w+(,.*)?|CONTAINS|END(INTERFACE|TYPE|BLOCK$)\w*|.*::.*")


@dataclass(frozen=True)
class Dialect:
    """How the sources of one program's jobs are read and compiled."""

    separators: str = ";"  # between the statements that share a line
    cards: Callable[[list[Line]], list[Line]] = list  # prepares the lines of fixed form
    rules: tuple[Rule, ...] = ()
    old_rules: tuple[Rule, ...] = ()  # follow `rules`, in files of FORTRAN 77 or older
    flags: tuple[str, ...] = ()
    word: int = 4  # the bytes of a REAL or an INTEGER under `flags`
    static_storage: bool = False  # local variables start at zero, and keep their values


def translated(
    files: Sequence[tuple[list[Statement], bool]], dialect: Dialect
) -> list[list[Statement]]:
    """Return the new statements of each file, given the old ones and whether it is in free form."""
    if not dialect.rules:
        return [statements for statements, _ in files]
    units = [units_of(statements, dialect.word) for statements, _ in files]
    old = [each for each, file in zip(units, files, strict=True) if _is_old(*file)]
    for rules, chosen in ((dialect.rules, units), (dialect.old_rules, old)):
        for rule in rules:
            routines = {name: unit for file in units for unit in file for name in unit.arguments}
            for file in chosen:
                file[:] = [_after(rule, unit, routines) for unit in file]
    if dialect.word > STANDARD.word:
        specifications.check_double_precision([unit for file in old for unit in file])
    return [[statement for unit in file for statement in unit.statements] for file in units]


def _is_old(statements: list[Statement], free_form: bool) -> bool:
    others = (
        statement.code
        for statement in statements
        if "::" in statement.code or not statement.is_assignment
    )
    return not free_form and not any(map(_FORTRAN_90.fullmatch, others))


def _after(rule: Rule, unit: Unit, routines: dict[str, Unit]) -> Unit:
    unit.routines = routines
    statements = rule(unit)
    if statements == unit.statements:
        return unit
    return Unit(statements, unit.word)


STANDARD = Dialect()

_FORTRAN_IV = (
    specifications.in_standard_order,
    specifications.plain_type_statements,
    specifications.full_subscripts,
    input_output.standard_transfers,
    input_output.pauses,
    calls.own_routines,
    calls.library_functions_as_arguments,
    hollerith.in_expressions,
    hollerith.as_arguments,
)

# BRLESC I and II, as section VI of Bradley (1972) describes their FORTRAN, and FORTRAN II.
BRLESC = Dialect(
    separators="$;",
    cards=fortran2.f_cards,
    rules=(brlesc.sign1_of_any_type, brlesc.multiple_assignments),
    old_rules=(
        fortran2.statement_function_types,
        fortran2.control_statements,
        *_FORTRAN_IV,
        fortran2.library_functions,
        data.by_element,
        input_output.encode_and_decode,
        formats.check_text_fields,
        formats.read_into_hollerith,
    ),
    flags=(
        "-fdefault-real-8",
        "-fdefault-double-8",
        "-fdefault-integer-8",
        "-freal-4-real-8",  # CHLOE cannot know how its arguments were declared
        "-finteger-4-integer-8",
    ),
    word=8,
    static_storage=True,
)

# FORTRAN IV G on the IBM 360 and 370.
IBM = Dialect(
    cards=source_cards,
    rules=(ibm.dollar_as_a_letter, ibm.standard_headers, ibm.function_names),
    old_rules=(
        ibm.alternate_returns,
        *_FORTRAN_IV,
        data.by_element,
        hollerith.between_precisions,
        formats.read_into_hollerith,
        calls.matching_precision,
    ),
    flags=("-fdollar-ok", "-fdec-math", "-fno-align-commons"),
    static_storage=True,
)
