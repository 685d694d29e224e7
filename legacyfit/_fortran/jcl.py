"""IBM's job control language (JCL), and the cards that stand between its statements."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._fortran.forms import COLUMNS
from legacyfit._fortran.lines import Line

_STATEMENT = re.compile(r"//(?P<name>[\w.$#@]*) +(?P<operation>JOB|EXEC|DD)\b", re.IGNORECASE)
_END_OF_FILE = re.compile(r"/[*/](\s|$)")
_FORTRAN_CARD = re.compile(r"( {6}|\t)\s*(E *N *D\s*$|SUBROUTINE +\w+ *\()", re.IGNORECASE)
_LINKAGE_EDITOR = re.compile(r" +(INCLUDE|ENTRY|NAME|INSERT|OVERLAY) ")


class DataSet(NamedTuple):
    """The cards at the positions `cards`, and the name on the DD statement before them."""

    name: str
    cards: range
    is_source: bool


def data_sets(cards: Sequence[str]) -> list[DataSet]:
    """Return the sources and data of a job. The linkage editor's instructions are left out."""
    if not any(map(_STATEMENT.match, cards)):
        # The first card may be a title, which can begin with anything.
        marks = [n for n, card in enumerate(cards) if n and _END_OF_FILE.match(card)]
    else:
        marks = [n for n, card in enumerate(cards) if card.startswith(("//", "/*"))]
    found = []
    name = ""
    start = 0
    for end in [*marks, len(cards)]:
        texts = [card[:COLUMNS] for card in cards[start:end] if card.strip()]
        if texts and not all(map(_LINKAGE_EDITOR.match, texts)):
            is_source = name.startswith("FORT") or any(map(_FORTRAN_CARD.match, texts))
            found.append(DataSet(name, range(start, end), is_source))
        if end < len(cards) and (statement := _STATEMENT.match(cards[end])):
            is_dd = statement["operation"].upper() == "DD"
            name = (statement["name"].upper() or name) if is_dd else ""
        elif texts:
            name = ""
        start = end + 1
    return found


def source_cards(lines: list[Line]) -> list[Line]:
    """Return the Fortran among the lines of a file."""
    if not any(line.text.startswith(("//", "/*")) for line in lines):
        return lines
    sources = [each for each in data_sets([line.text for line in lines]) if each.is_source]
    return [lines[number] for each in sources for number in each.cards] or lines
