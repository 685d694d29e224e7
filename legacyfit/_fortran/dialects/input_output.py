"""The statements of input and output that gfortran lacks."""

import re
from functools import partial

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.formats import characters_in_word
from legacyfit._fortran.dialects.rewriting import expanded, quoted, with_library
from legacyfit._fortran.statements import BRACKETS, NAME, Statement, closing_brackets, list_items

PUNCH_UNIT = 7  # IBM's FT07F001

_TRANSFERS = {
    re.compile(pattern + r"(?:,|$)"): standard
    for pattern, standard in {
        r"READINPUTTAPE([\w$]+),([\w$]+)": r"READ (\1,\2) ",
        r"WRITEOUTPUTTAPE([\w$]+),([\w$]+)": r"WRITE (\1,\2) ",
        r"(READ|WRITE)TAPE([\w$]+)": r"\1 (\2) ",
        r"PUNCH([\w$]+|\*)": rf"WRITE ({PUNCH_UNIT},\1) ",
    }.items()
}
_RECORD = "LEGACYFIT_RECORD"


def standard_transfers(unit: Unit) -> list[Statement]:
    """Rewrite PUNCH, and FORTRAN II's statements for tapes."""

    def standard(statement: Statement) -> list[str]:
        code = statement.code
        if statement.is_assignment or code.removeprefix("READ").partition(",")[0] in unit.arrays:
            return []  # READ TAPE1,X takes its format from an array TAPE1, if there is one
        heads = ((pattern.match(code), new) for pattern, new in _TRANSFERS.items())
        return [
            statement.edited((*head.span(), head.expand(new))).text for head, new in heads if head
        ]

    return expanded(unit, standard)


def pauses(unit: Unit) -> list[Statement]:
    """Show a PAUSE and go on. gfortran would take a data card for its answer, and stop."""

    def shown(statement: Statement) -> list[str]:
        if not re.fullmatch(r"PAUSE(\d*|'+)", statement.code):
            return []
        words = " ".join(statement.text.replace("\n", "").split())
        return [f"WRITE (0,'(A)') {quoted(f'{statement.place}: {words}; the job goes on')}"]

    return expanded(unit, shown)


def encode_and_decode(unit: Unit) -> list[Statement]:
    """Do ``ENCODE (count, format, words) list`` and DECODE by way of an internal file."""
    statements = expanded(unit, partial(_through_a_record, unit))
    names = (_RECORD, "LEGACYFIT_FETCH", "LEGACYFIT_STORE", "LEGACYFIT_ADDRESS")
    return with_library(unit, statements, names if statements != unit.statements else ())


def _through_a_record(unit: Unit, statement: Statement) -> list[str]:
    code = statement.code
    if statement.is_assignment or not code.startswith(("ENCODE(", "DECODE(")):
        return []
    end = closing_brackets(code).get(len("ENCODE"), 0)
    items = list_items(code[len("ENCODE(") : end])
    if len(items) < 3 or "'" in code[:end] or not re.fullmatch(f"{NAME}({BRACKETS})?", items[2]):
        raise InputError(f"{statement.place}: expected {code[:6]} (count, format, variable) list")
    count, format_, words, *options = items
    control = ",".join([_RECORD, format_, *options])
    name = words.partition("(")[0]
    place = quoted(f"{statement.place}: {code[:6]}")
    layout = f"{unit.type_of(name).size}, {characters_in_word(unit, name)}"
    if unit.type_of(name).name == "CHARACTER":
        layout = "1, 1"
    fetch = f"CALL LEGACYFIT_FETCH({words}, {layout}, {count}, {_capacity(unit, words)}, {place})"
    if code.startswith("DECODE"):
        return [fetch, statement.edited((0, end, f"READ ({control}")).text]
    write = statement.edited((0, end, f"WRITE ({control}")).text
    return [fetch, write, f"CALL LEGACYFIT_STORE({words}, {layout})"]


def _capacity(unit: Unit, words: str) -> str:
    """Return an expression for the bytes from `words` to the end of its variable; 0 if unknown."""
    name = words.partition("(")[0]
    dummies = (each for names in unit.arguments.values() for each in names)
    overlaid = (each for names in unit.equivalences for each in names)
    if name in (*dummies, *overlaid):
        return "0"
    return f"SIZEOF({name}) - (LEGACYFIT_ADDRESS({words}) - LEGACYFIT_ADDRESS({name}))"
