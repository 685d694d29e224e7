"""The extensions of IBM's FORTRAN IV, but for those of DATA."""

import re
from collections.abc import Iterator

from legacyfit._fortran.declarations import TYPE, Unit
from legacyfit._fortran.dialects.rewriting import edited, local_names
from legacyfit._fortran.statements import NAME, Edit, Statement

_FUNCTIONS = {
    "ARSIN": "ASIN",
    "ARCOS": "ACOS",
    "DARSIN": "DASIN",
    "DARCOS": "DACOS",
    "HFIX": "INT2",
}
_HEADER = re.compile(
    rf"(?:SUBROUTINE|ENTRY|(?:{TYPE}(?:\*\d+)?)?FUNCTION)(?P<name>{NAME})(?P<length>\*\d+)?"
    r"\((?P<arguments>[\w$,*/&]*)\)"
)


def dollar_as_a_letter(unit: Unit) -> list[Statement]:
    """To IBM, $ was the letter after Z. A name that begins with it now begins with Z."""
    return edited(unit, _leading_dollars)


def _leading_dollars(statement: Statement) -> Iterator[Edit]:
    if statement.code.startswith("IMPLICIT"):
        for dollar in re.finditer(r"(?<=-)\$|,\$(?=[,)])", statement.code):
            yield *dollar.span(), "Z" if dollar[0] == "$" else ""
    elif not statement.code.startswith("FORMAT("):
        # Only a blank tells the keyword of COMMON $A from the name COMMON$A.
        for dollar in re.finditer(r"\$", statement.code):
            start = statement.span(*dollar.span()).start
            if not re.search(r"[\w$]\n*$", statement.text[max(start - 9, 0) : start]):
                yield *dollar.span(), "Z$"


def standard_headers(unit: Unit) -> list[Statement]:
    """Rewrite ``REAL FUNCTION F*8(X)``, and ``/X/``, which asked for X by address."""
    return edited(unit, _header_edits)


def _header_edits(statement: Statement) -> Iterator[Edit]:
    if header := _HEADER.fullmatch(statement.code):
        if header["type"] and header["length"]:
            yield 0, header.end("length"), header.expand(r"\g<type>\g<length> FUNCTION \g<name>")
        for mark in re.finditer("[/&]", statement.code):
            yield *mark.span(), "*" if mark[0] == "&" else ""


def function_names(unit: Unit) -> list[Statement]:
    """Give IBM's functions the names that gfortran knows."""
    own = {*local_names(unit), *unit.routines}

    def standard_names(statement: Statement) -> Iterator[Edit]:
        for call in re.finditer(rf"(?<![\w$]){NAME}(?=\()", statement.code):
            if call[0] in _FUNCTIONS and call[0] not in own:
                yield *call.span(), _FUNCTIONS[call[0]]

    return edited(unit, standard_names)


def alternate_returns(unit: Unit) -> list[Statement]:
    """The label that ``CALL S(&10)`` may return to is now ``*10``."""
    label = re.compile(r"(?<=[(,])&(?=\d+[,)])")
    return edited(unit, lambda s: ((*mark.span(), "*") for mark in label.finditer(s.code)))
