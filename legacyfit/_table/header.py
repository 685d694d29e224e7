"""Find the header of a block of data, among the titles, units and comments above it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from legacyfit._table.blocks import Block, Line
from legacyfit._table.cells import (
    BLANKS,
    DELIMITERS,
    MOMENT,
    Row,
    cell_at,
    cells_of,
    is_value,
    trimmed,
    uncommented,
)
from legacyfit._table.names import Wanted, match_names

_MAX_LINES_BETWEEN = 40  # of units and comments, between a header and its data
_PREFIX = re.compile(r"\s*(?:\w+ ?[:=]|#[A-Z]|[;*@]+)\s+")  # NIST's "Data:", SPEC's "#L"
_WITH_UNIT = re.compile(r"[^\s\"]+(?: ?(?:\([^()]{1,40}\)|\[[^][]{1,40}\])| / \S+)?")
_TITLE_WORDS = {"vs", "vs.", "versus", "against", "="}
_UNIT = re.compile(
    r"[(\[].*[)\]]|[0-9]+[sdn]|(?:(?:[yzafpnuµμmcdhkMGT]?(?:[smgAKVWJNCFHTSlLMΩ]|Hz|Pa|eV|mol|[Oo]hms?|bar)"
    r"|(?i:sec(?:ond)?s?|min(?:ute)?s?|h|hr|hours?|d|days?|deg ?[CF]?|volts?|amps?|counts|cps|rad"
    r"|a\.?u\.?|arb\.? ?units?|units?|pp[mb]|rpm|dBm?|psi|RFU|OD|TS|RN)|[°º] ?[CF]?|Å|%|1|-|#)"
    r"\^?-?[0-9²³]?[/ *·.]?)++"
)


class Header(NamedTuple):
    """One reading of one line as the headings of a block."""

    line: int
    headings: Row
    fits: bool  # it has a heading for each column, or for most
    has_names: bool  # it has all that is wanted
    is_shifted: bool  # it has no heading for the first column, which holds row names


def find_header(
    block: Block, top: list[str], lines: dict[int, Line], wanted: Wanted
) -> Header | None:
    """Return the best reading of the lines above `block`; of equal ones, the nearest."""
    best: Header | None = None
    most: tuple[float, ...] = ()
    for number, is_near in _lines_above(block, top, lines):
        text = top[number - 1]
        is_aligned = len(text.rstrip()) == len(top[block.rows[0].number - 1].rstrip())
        for cells, is_own in _readings(text, block):
            header = _as_header(number, cells, block, wanted, is_aligned and text[0] == " ")
            if header is None or not (is_own or len(trimmed(cells)) == block.width):
                continue
            merit = _merit(header, block, wanted, is_comment=number not in lines)
            if merit > most and (header.has_names or (header.fits and is_near)):
                best, most = header, merit
    return best


def is_units(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def _lines_above(
    block: Block, top: list[str], lines: dict[int, Line]
) -> Iterator[tuple[int, bool]]:
    """Yield each line's number, and whether no title or setting lies between it and the block.

    A bad cell cuts a table into two blocks, so rows of data do not count as distance.
    """
    distance, is_near = 0, True
    for number in range(block.rows[0].number, 0, -1):
        line = lines.get(number)
        if not top[number - 1].strip() or (line and line.values and not line.texts & block.core):
            continue
        yield number, is_near
        if (distance := distance + 1) > _MAX_LINES_BETWEEN:
            return
        if line and line.texts and re.search(r"\w", top[number - 1]):
            is_setting = min(block.core) in line.texts and line.values & block.core
            is_near &= (is_units(line.cells) or not is_setting) and len(line.cells) >= block.width


def _readings(line: str, block: Block) -> Iterator[tuple[Row, bool]]:
    """Yield ways to split a line, and whether each is by the block's own delimiter."""
    comment = uncommented(line)
    texts = [line] if comment is None else [comment, line]  # a heading may be "#"
    if prefix := _PREFIX.match(line) or _PREFIX.match(texts[0]):
        texts.insert(0, prefix.string[prefix.end() :])
    for text in texts:
        if block.delimiter != BLANKS:
            yield cells_of(text, block.delimiter), True
        if block.delimiter == BLANKS or comment is not None:
            yield from (
                (cells_of(text, other), False) for other in DELIMITERS[:-1] if other in text
            )
            yield re.split(r"\s{2,}|\t", text.strip()), False
            words = cells_of(text, BLANKS) if '"' in text else _WITH_UNIT.findall(text)
            if not _TITLE_WORDS.intersection(words):
                yield words, block.delimiter == BLANKS


def _as_header(
    number: int, cells: Row, block: Block, wanted: Wanted, is_right_aligned: bool
) -> Header | None:
    cells = [" ".join(cell.split()) for cell in cells]
    first = next(filter(None, cells), "")
    if not re.search(r"[^\W_]|[#%]", first) or is_value(first):
        return None
    is_shifted = _lacks_row_names(cells, block, is_right_aligned)
    headings = ["", *cells] if is_shifted else cells
    named = [place for place in block.core if cell_at(headings, place)]
    has_names = _has_names(headings, wanted)
    numbers = sum(is_value(headings[place]) for place in named)
    if not has_names and numbers and (numbers == len(named) or len(named) == 2):  # a setting
        return None
    if block.delimiter == BLANKS:
        fits = len(headings) == block.width or (len(headings) > block.width and has_names)
    else:
        fits = len(headings) > max(block.core) and len(named) >= min(2, len(block.core))
    return Header(number, headings, fits, has_names, is_shifted)


def _has_names(headings: Row, wanted: Wanted) -> bool:
    found = match_names(wanted, headings)
    by_number = match_names(wanted, [])
    return found != by_number and not wanted.lacking(found)


def _lacks_row_names(headings: Row, block: Block, is_right_aligned: bool) -> bool:
    """R's write.table and a printed data frame give the column of row names no heading."""
    if any(len(row.cells) != len(headings) + 1 for row in block.rows) or not headings[0]:
        return False
    names = [row.cells[0] for row in block.rows]
    if block.delimiter == BLANKS and MOMENT.fullmatch(" ".join(block.rows[0].cells[:2])):
        return True  # a date and a clock time under one heading
    if len(set(names)) < len(names) or (len(headings) < 2 and not block.quotes_first_cell):
        return False
    if block.quotes_first_cell or (is_right_aligned and all(map(str.isdigit, names))):
        return True
    if not any(row.cells[-1] for row in block.rows):  # each row ends with a delimiter
        return False
    if block.delimiter == "," and not any("." in cell for cell in block.rows[-1].cells):
        return False  # the extra cell may come from a decimal comma
    return 0 not in block.core or names == [str(k + 1) for k in range(len(names))]


def _merit(header: Header, block: Block, wanted: Wanted, is_comment: bool) -> tuple[float, ...]:
    headings = header.headings
    found = match_names(wanted, headings) if header.has_names else {}
    named = [heading for place in block.core if (heading := cell_at(headings, place))]
    return (
        header.fits,
        header.has_names,
        sum(places[0] in block.core for places in found.values()),
        not is_units(named),
        not any(is_value(heading) or re.search("=|:$", heading) for heading in headings),
        len(named),
        len(trimmed(headings)) >= block.width,
        not is_comment,
        not header.is_shifted,
    )
