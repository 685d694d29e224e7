"""Text in numeric variables, which is how FORTRAN held it before it had CHARACTER."""

import re
from collections.abc import Iterator

from legacyfit._errors import InputError
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects.calls import own_arguments
from legacyfit._fortran.dialects.formats import characters_in_word
from legacyfit._fortran.dialects.rewriting import edited, local_names, quoted
from legacyfit._fortran.lines import Place
from legacyfit._fortran.statements import BRACKETS, LITERALS, NAME, Edit, Statement

_VARIABLE = rf"(?P<variable>(?P<name>{NAME})(?P<subscripts>{BRACKETS})?)"
_TEXT = f"(?P<text>{LITERALS})"
_COMPARED = r"(?:\.EQ\.|\.NE\.|-)"
_MEETINGS = (
    re.compile(rf"(?:^|\)){_VARIABLE}={_TEXT}$"),
    re.compile(rf"[(.]{_VARIABLE}{_COMPARED}{_TEXT}"),
    re.compile(rf"{_TEXT}{_COMPARED}{_VARIABLE}"),
)


def in_words(text: str, unit: Unit, name: str, place: Place) -> list[str]:
    """Return text as it fills the elements of a variable, each padded with blanks."""
    if not text.isascii():
        raise InputError(f"{place}: text in a numeric variable must be ASCII, unlike {text!r}")
    size = unit.type_of(name).size
    step = characters_in_word(unit, name)
    return [text[start : start + step].ljust(size) for start in range(0, len(text) or 1, step)]


def too_long(text: str, name: str, size: int, place: Place) -> InputError:
    """Return the error for text that would lose its end."""
    return InputError(f"{place}: {text!r} does not fit in {name}, at {size} characters to a word")


def in_expressions(unit: Unit) -> list[Statement]:
    """Give text the type of the variable that it is assigned to or compared with."""

    def edits(statement: Statement) -> Iterator[Edit]:
        if "'" not in statement.code or statement.code.startswith(("FORMAT(", "CHARACTER")):
            return
        for meeting in (each for pattern in _MEETINGS for each in pattern.finditer(statement.code)):
            name = meeting["name"]
            type_ = unit.type_of(meeting["name"])
            if type_.name == "CHARACTER" or (meeting["subscripts"] and name not in unit.arrays):
                continue
            if type_.name == "LOGICAL":
                raise InputError(f"{statement.place}: a LOGICAL takes text only by DATA or READ")
            text = statement.literal(*meeting.span("text")).rstrip()
            word, *more = in_words(text, unit, name, statement.place)
            if more:
                raise too_long(text, name, type_.size, statement.place)
            yield *meeting.span("text"), f"TRANSFER({quoted(word)},{meeting['variable']})"

    return edited(unit, edits)


def as_arguments(unit: Unit) -> list[Statement]:
    """Fill the last word of an argument with blanks, and pass it without a length."""
    local = local_names(unit)

    def edits(statement: Statement) -> Iterator[Edit]:
        for span, routine, dummy in own_arguments(unit, statement, local):
            type_ = routine.type_of(dummy)
            if type_.name == "CHARACTER" or not re.fullmatch(
                LITERALS, statement.code[slice(*span)]
            ):
                continue
            text = statement.literal(*span)
            words = in_words(text, routine, dummy, statement.place)
            if (
                unit.has_wide_words
                and dummy not in routine.arrays
                and len(text.rstrip()) > type_.size
            ):
                raise too_long(text, dummy, type_.size, statement.place)
            yield *span, f"{len(words) * type_.size}H{''.join(words)}"

    return edited(unit, edits)


def between_precisions(unit: Unit) -> list[Statement]:
    """On the IBM 360, text survived an assignment between REAL*4 and REAL*8.

    This follows `data.by_element`, and knows as text what DATA makes so.
    """
    given = (re.fullmatch(rf"DATA{_VARIABLE}/'/", each.code) for each in unit.statements)
    texts = {each["name"] for each in given if each and unit.type_of(each["name"]).is_real}
    copy = re.compile(rf"(?:^|\))(?P<target>(?P<into>{NAME})(?:{BRACKETS})?)={_VARIABLE}$")

    def edits(statement: Statement) -> Iterator[Edit]:
        if texts and (found := copy.search(statement.code)) and found["name"] in texts:
            old = unit.type_of(found["name"])
            new = unit.type_of(found["into"])
            if new.is_real and new.size != old.size:
                text = f"TRANSFER({found['variable']},'{'':{old.size}}')//'{'':{new.size}}'"
                yield *found.span("variable"), f"TRANSFER({text},{found['target']})"

    return edited(unit, edits)
