"""What may follow or interrupt a table's rows: a footer is passed over, a second table refused."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._table.cells import (
    BLANKS,
    MOMENT,
    Dialect,
    Row,
    TableError,
    cell_at,
    cells_of,
    counted_rows,
    is_missing,
    is_value,
    shown,
    span,
    split_lines,
    trimmed,
    uncommented,
)
from legacyfit._table.layout import Layout
from legacyfit._table.source import Source

_LIKE_A_NUMBER = re.compile(r"(?i)[-+−<>~≈$€£(\"' ]*(?:[.,]?[0-9]|inf(?:inity)?$|###)")
_COUNT = re.compile(
    r"(?i)\s*[0-9]+ (?:data )?(?:row|record|point|line|sample|observation|value)s\b"
)


class Break(NamedTuple):
    """A repeated header, or the words of a comment, below the first row."""

    line: int
    cells: Row
    is_header: bool


def read_footer(
    source: Source, layout: Layout, places: Sequence[int], start: int, fault: TableError
) -> str:
    """Return the notice for a footer at line `start`. If rows follow, it is a fault instead."""
    lines = _filled_lines(source, layout, start)
    last, text, first = next(lines)
    if "\n" in text or (not _COUNT.match(text) and _is_damaged_row(first, layout, places)):
        raise fault
    has_header = not any(is_value(cell_at(first, place)) for place in places)
    follows_numbers = False
    for last, _, cells in lines:
        is_row = _is_row(cells, layout, places)
        is_numbers = is_row or (len(trimmed(cells)) > 1 and all(map(is_value, trimmed(cells))))
        # One line of a footer may look like a row by chance, if it has another width.
        if (is_row and len(trimmed(cells)) == layout.block.width) or (
            is_numbers and follows_numbers
        ):
            if not has_header:
                raise fault
            cause = f"{shown(text.strip())} interrupts the rows, which go on at line {last}"
            raise TableError(start, f"{cause}; {_choose_lines(start)}")
        follows_numbers = is_numbers
        has_header |= not any(map(is_value, cells))
    return f"passed over {span(start, last)}, below the last row ({shown(text.strip())})"


def _is_row(cells: Row, layout: Layout, places: Sequence[int]) -> bool:
    checked = [cell_at(cells, place) for place in {*places, *layout.block.core & {0}}]
    filled = [cell for cell in checked if not is_missing(cell, Dialect())]
    return len(filled) >= min(2, len(checked)) and all(map(is_value, filled))


def _filled_lines(source: Source, layout: Layout, start: int) -> Iterator[tuple[int, str, Row]]:
    for first, text in source.pieces(start):
        for number, line in enumerate(split_lines(text), first):
            cells = cells_of(line, layout.delimiter)
            if any(cells) and (number == start or uncommented(line) is None):
                yield number, line, cells


def _is_damaged_row(cells: Row, layout: Layout, places: Sequence[int]) -> bool:
    """A last row with a faulty cell must not pass for a footer, as "8 rows" or "Mean,2.2" may."""
    if layout.block.may_have_shifted(cells):
        return True
    if len(cells) <= max(places, default=0) and not _LIKE_A_NUMBER.match(cells[0]):
        return False
    wanted = [cell_at(cells, place) for place in places]
    usual = [cell for place in layout.block.core if (cell := cell_at(cells, place))]
    if 2 * sum(map(bool, map(_LIKE_A_NUMBER.match, usual))) < len(usual):
        return False
    if wanted and all(map(is_value, wanted)):
        return True
    if layout.delimiter == BLANKS and len(cells) != layout.block.width:
        return all(map(_LIKE_A_NUMBER.match, cells))
    if len(trimmed(cells)) == 1 and (
        " " in cells[0] or (not layout.first_moment(0) and MOMENT.fullmatch(cells[0]))
    ):
        return False
    if 0 in layout.block.core and cells[0] and not _LIKE_A_NUMBER.match(cells[0]):
        return False
    return any(_LIKE_A_NUMBER.match(cell) for cell in wanted[:1]) or (
        0 not in places and any(map(is_value, wanted))
    )


def refuse_second_table(
    layout: Layout, breaks: list[Break], lines: NDArray[np.uint32], first_column: Floats
) -> Iterator[str]:
    """The same header may come again, as on a new page, and gets a notice."""
    headings = words_of(" ".join(layout.headings))
    repeated = []
    for line, cells, is_header in breaks:
        row = int(np.searchsorted(lines, np.uint32(line)))
        if not (0 < row < lines.size and cells):
            continue
        starts_anew = _starts_anew(first_column, row)
        if is_header or cells == headings:
            repeated.append(line)
            is_second = is_header and starts_anew
        elif len(cells) < layout.block.width or any(map(is_value, cells)):
            is_second = False
        elif starts_anew:
            is_as_long = len(cells) in (len(headings), layout.block.width)
            is_second = cells[0] in headings or (is_as_long and not layout.has_plain_header)
        else:
            is_second = len(cells) == len(headings) and cells[0] == headings[0]
        if is_second:
            raise TableError(line, f"a second table starts here; {_choose_lines(line)}")
    if repeated:
        yield f"passed over the header where it comes again ({counted_rows(repeated)[1]})"


def words_of(comment: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", comment)


def _starts_anew(column: Floats, row: int) -> bool:
    """Whether a column that has only risen, or only fallen, turns back at `row`."""
    steps = np.diff(column[max(0, row - 100) : row + 1])
    before = np.sign(steps[:-1][abs(steps[:-1]) > 0])
    return bool(before.size and np.all(before == before[0]) and steps[-1] * before[0] < 0)


def _choose_lines(line: int) -> str:
    above = f":{line - 1}"
    return f"choose what to read, as in --lines {above} or --lines {line}: or {above},{line + 1}:"
