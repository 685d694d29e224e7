"""What may follow or interrupt a table's rows: a footer is passed over, a second table refused."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._errors import InputError, Message, Option
from legacyfit._table.cells import (
    BLANKS,
    MOMENT,
    Dialect,
    Row,
    cell_at,
    cells_of,
    is_missing,
    is_value,
    shown,
    trimmed,
    uncommented,
)
from legacyfit._table.layout import Layout
from legacyfit._table.source import Source

_LIKE_A_NUMBER = re.compile(r"(?i)[-+−<>~≈$€£(\"' ]*(?:[.,]?[0-9]|inf(?:inity)?$|###)|=\(")
_COUNT = re.compile(
    r"(?i)\s*[0-9]+ (?:data )?(?:row|record|point|line|sample|observation|value)s\b"
)
_SCAN = re.compile(r"#S [0-9]")  # starts each scan of a SPEC file
_ROWS_OF_A_TREND = 100


class Break(NamedTuple):
    """A repeated header or a comment, below the first row."""

    line: int
    comment: str | None  # with its mark


def read_footer(
    source: Source, layout: Layout, places: Sequence[int], start: int, fault: InputError
) -> Message:
    """Return the notice for a footer at line `start`. If rows follow, it is a fault instead."""
    place = layout.place
    lines = _filled_lines(source, layout, start)
    last, text, first = next(lines)
    if "\n" in text or (not _COUNT.match(text) and _is_damaged_row(first, layout, places)):
        raise fault
    has_header = not any(is_value(cell_at(first, at)) for at in places)
    follows_numbers = False
    for last, _, cells in lines:
        filled = trimmed(cells)
        is_row = _is_row(cells, layout, places)
        is_numbers = is_row or (len(filled) > 1 and all(map(is_value, filled)))
        # One line of a footer may look like a row by chance, if it has another width.
        if (is_row and len(filled) == layout.block.width) or (is_numbers and follows_numbers):
            if not has_header:
                raise fault
            cause = f"{shown(text.strip())} interrupts the rows, which go on at {place.line(last)}"
            raise place.error(start, f"{cause}; ", _choose_lines(start, last - 1))
        follows_numbers = is_numbers
        has_header |= not any(map(is_value, cells))
    span = place.span(start, last)
    return place.message(f"passed over {span}, below the last row ({shown(text.strip())})")


def _is_row(cells: Row, layout: Layout, places: Sequence[int]) -> bool:
    checked = [cell_at(cells, place) for place in {*places, *layout.block.numeric & {0}}]
    filled = [cell for cell in checked if not is_missing(cell, Dialect())]
    return len(filled) >= min(2, len(checked)) and all(map(is_value, filled))


def _filled_lines(source: Source, layout: Layout, start: int) -> Iterator[tuple[int, str, Row]]:
    for number, line in source.lines(start):
        cells = cells_of(line, layout.delimiter)
        if any(cells) and (number == start or uncommented(line) is None):
            yield number, line, cells


def _is_damaged_row(cells: Row, layout: Layout, places: Sequence[int]) -> bool:
    """A last row with a faulty cell must not pass for a footer, as "8 rows" or "Mean,2.2" may."""
    block = layout.block
    if block.may_have_shifted(cells):
        return True
    starts_with_number = _LIKE_A_NUMBER.match(cells[0]) is not None
    if len(cells) <= max(places, default=0) and not starts_with_number:
        return False
    usual = [cell for place in block.numeric if (cell := cell_at(cells, place))]
    if 2 * sum(bool(_LIKE_A_NUMBER.match(cell)) for cell in usual) < len(usual):
        return False
    wanted = [cell_at(cells, place) for place in places]
    if wanted and all(map(is_value, wanted)):
        return True
    if layout.delimiter == BLANKS and len(cells) != block.width:
        return all(map(_LIKE_A_NUMBER.match, cells))
    is_stray_date = MOMENT.fullmatch(cells[0]) and not layout.first_moment(0)
    if len(trimmed(cells)) == 1 and (" " in cells[0] or is_stray_date):
        return False
    if 0 in block.numeric and cells[0] and not starts_with_number:
        return False
    if wanted and _LIKE_A_NUMBER.match(wanted[0]):
        return True
    return 0 not in places and any(map(is_value, wanted))


def refuse_second_table(
    layout: Layout, breaks: list[Break], lines: NDArray[np.uint32], first_column: Floats
) -> Iterator[Message]:
    """Tell of the headers and comments among the rows, unless a new table or scan starts there."""
    rows = np.searchsorted(lines, np.array([one.line for one in breaks], np.uint32)).tolist()
    headers = []
    comments = []
    below_header = (one.comment for row, one in zip(rows, breaks, strict=True) if row == 0)
    above = [*layout.comments_above, *filter(None, below_header)]
    for row, pairs in itertools.groupby(zip(rows, breaks, strict=True), lambda pair: pair[0]):
        if not 0 < row < lines.size:
            continue
        run = [one for _, one in pairs]
        starts_anew = _starts_anew(first_column, row)
        if any(_starts_table(one.comment, starts_anew, layout, above) for one in run):
            hint = _choose_lines(run[0].line, run[-1].line)
            raise layout.place.error(run[0].line, "a second table starts here; ", hint)
        headers += [one.line for one in run if one.comment is None]
        comments += [one.line for one in run if one.comment is not None]
    place = layout.place
    if headers:
        yield place.message(
            f"passed over the header where it comes again ({place.listed(headers)})"
        )
    if comments:
        yield place.message(f"passed over comments among the rows ({place.listed(comments)})")


def _starts_table(comment: str | None, starts_anew: bool, layout: Layout, above: list[str]) -> bool:
    """`above` has the comments above the first row."""
    if comment is None:  # the header, as on a new page
        return starts_anew
    if _SCAN.match(comment):
        return True
    words = _words(uncommented(comment) or "")
    headings = _words(" ".join(layout.headings))
    if not words:
        return False
    # Rows with labels say themselves where they belong.
    if starts_anew and not layout.block.labels:
        earlier = (_words(uncommented(line) or "") for line in above)
        if _wording(words) in map(_wording, earlier):
            return True
    if words == headings or len(words) < layout.block.width or any(map(is_value, words)):
        return False
    if not starts_anew:
        return len(words) == len(headings) and words[0] == headings[0]
    is_as_long = len(words) in (len(headings), layout.block.width)
    return words[0] in headings or (is_as_long and not layout.has_plain_header)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", text)


def _wording(words: list[str]) -> list[str]:
    """Return what "run 2" has in common with "run 10"."""
    return [re.sub(r"[-+.0-9]+", "0", word) for word in words]


def _starts_anew(column: Floats, row: int) -> bool:
    """Whether a column that has only risen, or only fallen, turns back at `row`."""
    steps = np.diff(column[max(0, row - _ROWS_OF_A_TREND) : row + 1])
    before = np.sign(steps[:-1][abs(steps[:-1]) > 0])
    return bool(before.size and np.all(before == before[0]) and steps[-1] * before[0] < 0)


def _choose_lines(first: int, last: int) -> Message:
    """Suggest the rows above, those below, or both without the lines `first` to `last`."""
    above = f":{first - 1}"
    return Message(
        "choose what to read, as in ",
        Option("lines", above),
        " or ",
        Option("lines", f"{first}:"),
        " or ",
        Option("lines", f"{above},{last + 1}:"),
    )
