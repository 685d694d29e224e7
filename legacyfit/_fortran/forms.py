"""Source forms: from cards or free-form lines to statements, and back to text for the compiler."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PurePath

from legacyfit._errors import InputError
from legacyfit._fortran.lines import Line, Place
from legacyfit._fortran.statements import Statement

COLUMNS = 72  # what stands to the right of them numbers the card

_FREE_SUFFIXES = {".f90", ".f95", ".f03", ".f08", ".f18"}
_COMMENT_CARD = re.compile(r"[Cc*]|(?! {5}!)\s*(!|$)")
_CARD = re.compile(r"(?P<label>[ \d]{5})[ 0]| {5}(?P<continued>.)")
_TABBED_CARD = re.compile(r"(?P<label>[ \d]{0,5})\t(?P<continued>[1-9]?)")
_CODE_OF_FREE_LINE = re.compile(r"""(?:[^'"!]+|'[^']*'|"[^"]*")*+(?P<open>['"])?""")


def is_free_form(name: str, lines: Iterable[Line]) -> bool:
    """Go by the file's suffix, unless its first statement cannot be a card."""
    if PurePath(name).suffix.lower() in _FREE_SUFFIXES:
        return True
    texts = (text for _, text in lines if not _COMMENT_CARD.match(text) and text[0] != "#")
    return re.match(r" {0,5}[A-Za-z]{2}", next(texts, "")) is not None


def join_cards(lines: list[Line]) -> list[Statement]:
    """Return each card with its continuation cards.

    Columns past the 72nd are read only if the statements are plainly cut short without them.
    """
    statements = list(_join(_cards(lines, COLUMNS)))
    if cut_short := sum(map(_is_cut_short, statements)):
        wide = list(_join(_cards(lines, None)))
        if not any(map(_is_numbered, lines)) and sum(map(_is_cut_short, wide)) < cut_short:
            return wide
    return statements


def join_free_lines(lines: list[Line]) -> list[Statement]:
    """Return each free-form line with its continuation lines."""
    return list(_join(_free_lines(lines)))


def source_text(statements: Iterable[Statement], free_form: bool) -> str:
    """Return source, with lines of any length, in which each statement keeps its place."""
    continuation = r"&\g<0>&" if free_form else r"\g<0>     &"
    return "".join(
        f"{statement.place.marker()}\n"
        f"{statement.label:<5} {re.sub(chr(10) + '+', continuation, statement.text)}\n"
        for statement in statements
    )


# A line's place, its label (None if it continues the line before) and its text.
_Piece = tuple[Place, str | None, str]


def _join(pieces: Iterable[_Piece]) -> Iterator[Statement]:
    first: Statement | None = None
    texts: list[str] = []
    previous_line = 0
    for place, label, text in pieces:
        if label is not None:
            if first:
                yield replace(first, text="".join(texts))
            first = Statement(place, label, "")
            texts = [text]
        elif first:
            line_ends = place.line - previous_line if place.file == first.place.file else 1
            texts.append("\n" * max(line_ends, 1) + text)
        else:
            raise InputError(f"{place}: column 6 marks a continuation, but no statement has begun")
        previous_line = place.line
    if first:
        yield replace(first, text="".join(texts))


def _cards(lines: list[Line], columns: int | None) -> Iterator[_Piece]:
    for line in lines:
        # A card is blank to its end, which matters to a literal that runs on to the next.
        card = _without_tabs(line)[:columns].ljust(COLUMNS)
        if _COMMENT_CARD.match(card):
            continue
        fields = _CARD.match(card)
        if fields is None:
            raise InputError(
                f"{line.place}: columns 1 to 6 hold {card[:6]!r}; a statement begins in column 7"
            )
        label = None if fields["continued"] else fields["label"].replace(" ", "")
        yield line.place, label, card[6:]


def _without_tabs(line: Line) -> str:
    if "\t" in line.text and _is_numbered(line):
        return line.text.expandtabs()
    if tabbed := _TABBED_CARD.match(line.text):
        return f"{tabbed['label']:<5}{tabbed['continued']:<1}{line.text[tabbed.end() :]}"
    return line.text


def _is_numbered(line: Line) -> bool:
    """Tell whether columns 73 to 80 hold a sequence number, set apart from the statement."""
    card = line.text.expandtabs().rstrip()
    return re.fullmatch(r".{70}  \w[\w ]{0,6}\d", card) is not None


def _is_cut_short(statement: Statement) -> bool:
    code = statement.code
    if re.match(r"(PRINT|READ|IMPLICIT)\W*$", code):
        return False
    last = statement.excerpt(len(code) - 1, len(code)) if code else ""
    open_string = last[:1] in ("'", '"') and last.count(last[0]) == 1
    return open_string or code.count("(") != code.count(")") or last in ("+", "-", "*", ",", "=")


def _free_lines(lines: list[Line]) -> Iterator[_Piece]:
    continued = False
    quote = ""
    for place, text in lines:
        if text.lstrip()[:1] in ("", "!"):
            continue
        if continued:
            text = text.lstrip()[1:] if text.lstrip()[0] == "&" else text if quote else " " + text
        code = _CODE_OF_FREE_LINE.match(quote + text)
        assert code is not None  # the pattern matches nothing, too
        text = (text if code["open"] else code[0][len(quote) :]).rstrip()
        yield place, None if continued else "", text.removesuffix("&")
        continued = text.endswith("&")
        quote = (code["open"] or "") if continued else ""
