"""What FORTRAN II had and FORTRAN IV dropped, but for input and output."""

import re

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.calls import function_references
from legacyfit._fortran.dialects.rewriting import (
    expanded,
    local_names,
    statement_functions,
    with_declarations,
    with_library,
)
from legacyfit._fortran.forms import COLUMNS
from legacyfit._fortran.lines import Line
from legacyfit._fortran.statements import Statement

_SAME_BUT_FOR_THE_F = """ABS SIGN DIM MOD FLOAT SQRT EXP LOG LOG10 SIN COS TAN ASIN ACOS ATAN ATAN2
    SINH COSH TANH ERF GAMMA"""
_FUNCTIONS = {
    **{f"{name}F": name for name in _SAME_BUT_FOR_THE_F.split()},
    **{f"X{name}F": name for name in ("ABS", "SIGN", "DIM", "MOD", "INT")},
    **{f"X{name}F": name for name in ("MAX0", "MAX1", "MIN0", "MIN1")},
    **{f"{name}F": f"A{name}" for name in ("MAX0", "MAX1", "MIN0", "MIN1", "INT")},
    **{f"{arc}{name}F": f"A{name}" for arc in ("AR", "ARC") for name in ("SIN", "COS", "TAN")},
    "XFIXF": "INT",
}
_SENSE_TEST = re.compile(r"IF\(SENSE(LIGHT|SWITCH)(\d)\)(\d+),(\d+)")
_INDICATOR_TEST = re.compile(r"IF(?:(?:ACCUMULATOR|QUOTIENT)OVERFLOW|DIVIDECHECK)\d+,\d+")
_SIGN_OF_II = re.compile(r"(READINPUT|WRITEOUTPUT)TAPE|IF\(SENSE|SENSELIGHT|FREQUENCY\d")
_SIGN_OF_IV = re.compile(r"\.(EQ|NE|LT|LE|GT|GE|AND|OR|NOT)\.|^(IMPLICIT|READ\(|WRITE\()")


def f_cards(lines: list[Line]) -> list[Line]:
    """A card with F in column 1 lists the routines that are passed as arguments."""
    result = []
    for place, text in lines:
        if re.match(r"[Ff] {5}", text):
            result += [Line(place, "      EXTERNAL"), Line(place, f"     &{text[6:COLUMNS]}")]
        else:
            result.append(Line(place, text))
    return result


def library_functions(unit: Unit) -> list[Statement]:
    """Import ABS as ABSF, and so on. To rename the calls would break ``SIGN=SIGNF(1.,X)``."""
    names = _functions_called(unit)
    declarations = {kind + name for kind in ("REAL", "INTEGER", "EXTERNAL") for name in names}
    others = [statement for statement in unit.statements if statement.code not in declarations]
    return with_library(unit, others, (f"{name} => {_FUNCTIONS[name]}" for name in names))


def _functions_called(unit: Unit) -> set[str]:
    called = {name for s in unit.statements for name, _ in function_references(s.code)}
    return (
        ((called | unit.externals) & _FUNCTIONS.keys()) - local_names(unit) - unit.routines.keys()
    )


def statement_function_types(unit: Unit) -> list[Statement]:
    """A name such as LINEF or XSUMF is an integer in FORTRAN II just if it begins with X."""
    declarations = []
    for name, statement in statement_functions(unit).items():
        if not re.fullmatch(r"[I-NX]\w{2,}F", name) or name in unit.types:
            continue
        codes = [each.code for each in unit.statements]
        if not _functions_called(unit) and not any(map(_SIGN_OF_II.match, codes)):
            continue
        if unit.types or any(map(_SIGN_OF_IV.search, codes)):
            raise InputError(
                f"{statement.place}: {name} has one type in FORTRAN II and another in FORTRAN IV, "
                "and this routine mixes the two; declare it REAL or INTEGER"
            )
        declarations.append(f"{'INTEGER' if name[0] == 'X' else 'REAL'} {name}")
    return with_declarations(unit, unit.statements, declarations)


def control_statements(unit: Unit) -> list[Statement]:
    """Rewrite the statements about the console, and the hints to the compiler."""
    statements = expanded(unit, _control_statement)
    has_lights = any("LEGACYFIT_LIGHT" in statement.code for statement in statements)
    names = ("LEGACYFIT_LIGHT", "LEGACYFIT_LIGHT_TEST") if has_lights else ()
    hints = re.compile(r"FREQUENCY\d+\([\d,()]*")  # how often each branch is taken
    return with_library(unit, [s for s in statements if not hints.fullmatch(s.code)], names)


def _control_statement(statement: Statement) -> list[str]:
    code = statement.code
    if light := re.fullmatch(r"SENSELIGHT(\d)", code):
        return [f"CALL LEGACYFIT_LIGHT({light[1]})"]
    if test := _SENSE_TEST.fullmatch(code):
        device, number, on, off = test.groups()
        state = f"LEGACYFIT_LIGHT_TEST({number})" if device == "LIGHT" else "0"
        return [f"IF ({state}) {off}, {off}, {on}"]
    if _INDICATOR_TEST.fullmatch(code):
        raise InputError(
            f"{statement.place}: the machine's overflow and divide-check indicators are not "
            "simulated; test the value itself"
        )
    if re.fullmatch(r"END\([\d,]*\)", code):
        return ["END"]
    return []
