"""Find the header of a block of data, among the titles, settings, units and comments above it.

How a line lies over the columns never depends on the wanted names. They only choose among the
lines that match the rows cell for cell.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from legacyfit._table.alignment import Frame, Reading, aligned, announces_names, readings_of
from legacyfit._table.blocks import Block, Line
from legacyfit._table.cells import BLANKS, Kind, Row, cell_at, is_value, kinds_of, trimmed
from legacyfit._table.names import Wanted, has_names
from legacyfit._table.vocabulary import (
    count_quantities,
    heads_labels,
    heads_measurements,
    is_prose,
    is_units,
    names_setting,
)

_MAX_LINES_BETWEEN = 40  # of units and comments, between a header and its data
_SETTING = re.compile(r"@|.*(?:=|: )|.*:$")
_NUMBERED = re.compile(r" [0-9]+$")
_MOST_NAMES_AMISS = 2  # a line that is further from the rows' width is no header gone wrong


class Merit(NamedTuple):
    """What makes one matching line a better header than another, the weightiest first."""

    is_not_units: bool
    is_only_names: bool  # no numbers, and nothing like a setting
    named_columns: int  # of those with numbers, each name counted once
    is_complete: bool
    is_plain: bool  # no comment
    is_announced: bool
    is_near: bool  # no title or setting lies between
    has_units_below: bool
    quantities: int  # after the first column, where a setting would have its value
    line: int  # the nearest


class Header(NamedTuple):
    line: int
    headings: Row
    merit: Merit
    fits: bool  # if not, `headings` are the names as they stand
    is_evident: bool  # it would be taken for the header even if no names were wanted


def find_header(
    block: Block, top: list[str], lines: dict[int, Line], wanted: Wanted, is_sheet: bool
) -> Header | None:
    """Return the header of `block`, or else a line that should be it but does not fit."""
    headers = list(_candidates(block, top, lines, is_sheet))
    headers.sort(key=lambda header: (header.fits, header.is_evident, header.merit), reverse=True)
    # A comment cannot overrule a plain header below it.
    plain = (one.line for one in headers if one.fits and one.is_evident and one.merit.is_plain)
    last_plain = next(plain, 0)
    headers = [one for one in headers if one.merit.is_plain or one.line > last_plain]
    evident = next((header for header in headers if header.is_evident), None)
    named = (header for header in headers if has_names(wanted, header.headings))
    return next(named, evident) or _header_of_numbers(block)


def _candidates(
    block: Block, top: list[str], lines: dict[int, Line], is_sheet: bool
) -> Iterator[Header]:
    """Yield the readings of the lines above `block`, the nearest first."""
    is_near = True
    is_cut_off = False  # a header that does not fit lies between
    has_units_below = False
    for number in _lines_above(block, top, lines):
        line = lines.get(number)
        frame = Frame(block, _reach(block, lines, number), is_sheet)
        headers = _headers_in(top[number - 1], number, frame, is_plain=line is not None)
        for header in headers:
            merit = header.merit._replace(
                is_announced=announces_names(top[number - 1]),
                is_near=is_near,
                has_units_below=has_units_below,
            )
            is_likely = merit.quantities > 0 or heads_measurements(header.headings[0])
            is_in_reach = is_near or (header.fits and is_likely and not is_cut_off)
            yield header._replace(merit=merit, is_evident=header.is_evident and is_in_reach)
        if re.search(r"\w", top[number - 1]):
            has_units_below = any(not header.merit.is_not_units for header in headers)
            is_cut_off |= any(header.is_evident and not header.fits for header in headers)
            is_stacked = has_units_below or _may_lie_below_header(line, block)
            is_near = is_near and is_stacked and not is_cut_off


def _lines_above(block: Block, top: list[str], lines: dict[int, Line]) -> Iterator[int]:
    """A bad cell cuts a table into two blocks, so rows of data are passed, however many."""
    distance = 0
    for number in range(block.rows[0].number, 0, -1):
        line = lines.get(number)
        is_row = line and line.values and not line.texts & block.numeric
        if top[number - 1].strip() and not is_row:
            yield number
            distance += 1
        if distance > _MAX_LINES_BETWEEN:
            return


def _reach(block: Block, lines: dict[int, Line], header: int) -> int:
    """Return how many columns the rows below line `header` show."""
    below = [line for line in lines.values() if line.number > header and line.values]
    if block.delimiter == BLANKS:
        noted = (line for line in below if line.values == block.numeric)
        return max([block.width, *(len(line.cells) for line in noted)])
    last = block.rows[-1].number
    return max([block.length, *(len(line.cells) for line in below if line.number <= last)])


def _may_lie_below_header(line: Line | None, block: Block) -> bool:
    if line is None:  # a comment may follow a plain header, or the names in another comment
        return True
    if not line.texts:
        return True
    is_setting = min(block.numeric) in line.texts and bool(line.values & block.numeric)
    return not is_setting and len(line.cells) >= block.width


def _headers_in(text: str, number: int, frame: Frame, is_plain: bool) -> list[Header]:
    """Return the likeliest reading of a line that matches the rows, or else all that do not."""
    misfits = []
    shifted = []  # they match only if some column has no name
    for reading in readings_of(text, frame):
        names = [" ".join(name.split()) for name in reading.names]
        first = next(filter(None, names), "")
        if not re.search(r"[^\W_]|[#%]", first) or is_value(first):
            continue
        is_remark = _is_remark(Reading(names, reading.is_doubtful), is_plain)
        headings = aligned(names, text, frame)
        merit = _merit(headings or names, number, frame.block, is_plain)
        if headings is None:
            is_evident = not is_remark and _should_be_header(names, merit, frame.block)
            misfits.append(Header(number, names, merit, fits=False, is_evident=is_evident))
            continue
        is_evident = not is_remark and _names_the_numbers(headings, frame.block)
        header = Header(number, headings, merit, fits=True, is_evident=is_evident)
        if headings == names:
            return [header]
        shifted.append(header)
    return shifted[:1] or misfits


def _is_remark(reading: Reading, is_plain: bool) -> bool:
    """Whether a line reads like a setting or a sentence."""
    names = list(filter(None, reading.names))
    if reading.is_doubtful or names_setting(names[0]) or names_setting(" ".join(names[:2])):
        return True
    if _SETTING.match(names[0]) and not all(name.endswith(":") for name in names):
        return True
    words = " ".join(names).split()
    is_sentence = words[-1].endswith(".") and words[-1].islower()
    if is_plain:
        return is_prose(words) and (is_sentence or _NUMBERED.search(names[0]) is not None)
    return (is_sentence or is_prose(words)) and count_quantities(names) == 0


def _names_the_numbers(headings: Row, block: Block) -> bool:
    named = [heading for place in block.numeric if (heading := cell_at(headings, place))]
    numbers = kinds_of(named).count(Kind.VALUE)
    if numbers == 1 and len(named) == 3 and is_value(cell_at(headings, 1)) and is_units(named[2:]):
        return False  # a setting with its unit
    if numbers and (numbers == len(named) or len(named) == 2):  # a setting, such as Gain,10
        return False
    return len(named) >= min(2, len(block.numeric))


def _should_be_header(names: Row, merit: Merit, block: Block) -> bool:
    """Whether a line that does not match the rows is a header all the same, and no title."""
    count = len(trimmed(names))
    if count < 2 or abs(count - block.width) > _MOST_NAMES_AMISS:
        return False
    if not (merit.is_not_units and merit.is_only_names):
        return False
    quantities = count_quantities(names)
    if any(map(_NUMBERED.search, names)):  # a title such as "Run 5, day 2"
        return False
    if block.delimiter != BLANKS and merit.is_plain:
        return quantities > 0 or not any(" " in name for name in names)
    return 2 * quantities >= count


def _merit(headings: Row, number: int, block: Block, is_plain: bool) -> Merit:
    named = [heading for place in block.numeric if (heading := cell_at(headings, place))]
    has_values = Kind.VALUE in kinds_of(headings)
    return Merit(
        is_not_units=not is_units(named) or count_quantities(named[:1]) > 0,  # as in T and V
        is_only_names=not has_values and not any(map(_SETTING.match, headings)),
        named_columns=len(set(named)),
        is_complete=len(trimmed(headings)) >= block.width,
        is_plain=is_plain,
        is_announced=False,
        is_near=True,
        has_units_below=False,
        quantities=count_quantities(headings[1:]),
        line=number,
    )


def _header_of_numbers(block: Block) -> Header | None:
    """Take the first row for the header, if its corner shows that it is one.

    That is so where a word such as "sample" heads the labels, and in what pandas writes for
    unnamed columns.
    """
    first, *others = block.rows
    corner = first.cells[0]
    if not others or not all(cell_at(row.cells, 0) for row in others):
        return None
    is_unnamed = not corner and is_numbering(first.cells[1:])
    is_over_labels = heads_labels(corner) and not any(heads_labels(row.cells[0]) for row in others)
    if not (is_unnamed or is_over_labels) or len(trimmed(first.cells)) < block.width:
        return None
    merit = _merit(first.cells, first.number, block, is_plain=True)
    return Header(first.number, first.cells, merit, fits=True, is_evident=True)


def is_numbering(cells: Row, start: int = 0) -> bool:
    return len(cells) > 1 and cells == [str(start + k) for k in range(len(cells))]
