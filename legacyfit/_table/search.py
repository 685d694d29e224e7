"""Search the top of a file for the table: its delimiter, header and first row."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from legacyfit._errors import InputError, Message, Option
from legacyfit._table.blocks import Block, Line, classify_lines, find_blocks
from legacyfit._table.cells import (
    BLANKS,
    DELIMITERS,
    MAX_COLUMNS,
    Dialect,
    Row,
    cell_at,
    shape_of,
    shown,
    trimmed,
    uncommented,
)
from legacyfit._table.columns import place_names
from legacyfit._table.header import Header, find_header, is_numbering
from legacyfit._table.jcamp import refuse_packed_spectrum
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted, has_names, is_spanned, match_names
from legacyfit._table.place import Place
from legacyfit._table.source import Source
from legacyfit._table.vocabulary import is_units

_SEARCHED = (
    3_000,
    16_000,
    128_000,
    1_000_000,
)  # characters; more only if no table shows in the first
_ENOUGH_ROWS = 30  # a block with as many is no part of a preamble
_ENOUGH_CELLS = 1_000  # nor is a wide one with as many values
_BLOCKS_TRIED = 6
_WITH_HEADER = 2.0  # the factor on a block's weight where a header fits it
_WITH_BLANKS = 0.7  # and where blanks separate it, as they also stand inside cells
_WITH_TEXT = 0.5  # and where a wanted column holds text
_NAMES_IN_EXAMPLE = 8
_LIKE_A_NUMBER = re.compile(r"[-+<>]?[.,]?[0-9]")


class NoTable(InputError):
    """A file or a sheet has no rows of numbers."""


class _Candidate(NamedTuple):
    block: Block
    header: Header | None
    lines: dict[int, Line]  # all but the empty ones and the comments
    is_named: bool  # the header has the wanted names
    weight: float

    @property
    def fits(self) -> bool:
        return self.header is not None and self.header.fits

    @property
    def is_long(self) -> bool:
        rows = len(self.block.rows) if self.is_named else self.block.weight
        return rows >= _ENOUGH_ROWS or rows * len(self.block.dense) >= _ENOUGH_CELLS

    @property
    def start(self) -> int:
        if self.header:
            return self.header.line
        return self.block.rows[0].number


def find_layout(source: Source, wanted: Wanted, dialect: Dialect) -> tuple[Layout, list[Message]]:
    """Return the layout of the table that has the wanted names, or else of the largest."""
    top, candidates, has_comments = _search(source, wanted, dialect)
    chosen = _choose(candidates)
    if chosen.header and not chosen.header.fits:
        is_by_number = wanted.names and all(wanted.number(one) is not None for one in wanted.names)
        if not is_by_number:
            raise _misfit(source.place, chosen.header, chosen.block)
        chosen = chosen._replace(header=None)
    layout = _layout(source.place, chosen, top, dialect, has_comments)
    if max(len(trimmed(layout.headings)), chosen.block.width) > MAX_COLUMNS:
        cause = f"the table is over the limit of {MAX_COLUMNS:,} columns"
        raise source.place.error(chosen.start, cause)
    layout.places.update(place_names(layout, wanted))
    if not layout.headings:
        _refuse_numbers_as_header(layout)
    _refuse_table_above(layout, chosen, candidates)
    return layout, list(_notices(layout, chosen, wanted, top))


def _search(
    source: Source, wanted: Wanted, dialect: Dialect
) -> tuple[list[str], list[_Candidate], bool]:
    """Return the top lines, the tables that they may hold, and whether # marks comments."""
    for characters in _SEARCHED:
        top, is_whole = source.top(characters)
        refuse_packed_spectrum(source.place, top)
        candidates = list(_candidates(source.place, top, wanted, dialect, has_comments=True))
        if is_whole:
            break
        if candidates and _is_settled(chosen := _choose(candidates), wanted, dialect):
            # In so few lines, a block that ends may be a long list of settings.
            goes_on = chosen.block.rows[-1].number == max(chosen.lines)
            if goes_on or characters > _SEARCHED[0]:
                break
    if candidates:
        return top, candidates, True
    # The rows may be labelled #1, #2, and so on.
    if candidates := list(_candidates(source.place, top, wanted, dialect, has_comments=False)):
        return top, candidates, False
    if is_whole and not any(map(str.strip, top)):
        cause = "these lines are empty" if dialect.lines else "the file is empty"
        raise NoTable(source.place.message(cause))
    limit = "" if is_whole else f" within the limit of {_SEARCHED[-1]:,} characters"
    raise NoTable(source.place.error(1, f"no rows of numbers were found from here on{limit}"))


def _is_settled(chosen: _Candidate, wanted: Wanted, dialect: Dialect) -> bool:
    return chosen.is_long and bool(chosen.is_named or dialect.header or not wanted.needs_header)


def _candidates(
    place: Place, top: list[str], wanted: Wanted, dialect: Dialect, has_comments: bool
) -> Iterator[_Candidate]:
    delimiters = [one for one in DELIMITERS if one == BLANKS or any(one in line for line in top)]
    if place.is_sheet or dialect.delimiter:
        delimiters = ["\t" if place.is_sheet else str(dialect.delimiter)]
    for delimiter in delimiters:
        lines = classify_lines(top, delimiter, dialect, has_comments)
        blocks = sorted(find_blocks(lines.values(), delimiter), key=lambda block: -block.weight)
        for block in blocks[:_BLOCKS_TRIED]:
            header = None
            if not dialect.header:
                header = find_header(block, top, lines, wanted, place.is_sheet)
            is_named = header is not None and has_names(wanted, header.headings)
            yield _Candidate(
                block, header, lines, is_named, _weight(block, header, wanted, dialect)
            )


def _weight(block: Block, header: Header | None, wanted: Wanted, dialect: Dialect) -> float:
    weight = block.weight
    if (header and header.fits) or len(dialect.header or ()) == block.width:
        weight *= _WITH_HEADER
    if block.delimiter == BLANKS:
        weight *= _WITH_BLANKS
    found = match_names(wanted, header.headings) if header else {}
    if any(found[name][0] not in block.numeric for name in found if name not in wanted.text):
        weight *= _WITH_TEXT
    return weight


def _choose(candidates: list[_Candidate]) -> _Candidate:
    best = max(candidates, key=lambda one: (one.is_named, one.weight))
    if not (best.is_named and best.fits):
        return best
    # Of two tables with the wanted names the first is read, and the second refused when it is met.
    rivals = [one for one in candidates if one.lines is best.lines and one.block.weight > 1]
    named = [one for one in rivals if one.is_named and one.fits]
    return min([best, *named], key=lambda one: one.start)


def _layout(
    place: Place, chosen: _Candidate, top: list[str], dialect: Dialect, has_comments: bool
) -> Layout:
    block = chosen.block
    if chosen.header:
        # A header that comes again, as on each page, starts the table where it first comes.
        header_line = top.index(top[chosen.header.line - 1]) + 1
        below = (line for line in chosen.lines.values() if line.number > header_line)
        subheaders = list(takewhile(lambda line: not _starts_data(line, block), below))
        last = subheaders[-1].number if subheaders else header_line
        first_line = last + top[last - 1].count("\n") + 1
    else:
        header_line = 0
        subheaders = []
        first_line = _first_row(block, chosen.lines)
    comments = (line for line in top[: first_line - 1] if uncommented(line) is not None)
    return Layout(
        place=place,
        block=block,
        header_line=header_line,
        headings=list(dialect.header or (chosen.header.headings if chosen.header else ())),
        subheaders=tuple(line.cells for line in subheaders if any(line.cells)),
        first_line=first_line,
        sample=[row for row in block.rows if row.number >= first_line] or block.rows,
        has_comments=has_comments,
        has_plain_header=header_line in chosen.lines,
        comments_above=list(comments),
        places={},
    )


def _starts_data(line: Line, block: Block) -> bool:
    """A line with a number in a column of numbers is a row, so a fault in it will be refused."""
    if line.texts & block.numeric and is_units(line.cells):  # a unit may be 1
        return False
    if line.values & block.numeric or block.may_have_shifted(line.cells):
        return True
    if _is_labelled_like_rows(line, block):
        return True
    # A stray quotation mark may have made one cell of several rows.
    return any("\n" in cell and re.search(r"[0-9]\W[0-9]", cell) for cell in line.cells)


def _is_labelled_like_rows(line: Line, block: Block) -> bool:
    """Whether a line without numbers is a row all the same, such as s1,OVER above s2,3.7."""

    def labels(row: Line) -> list[str]:
        return [shape_of(cell_at(row.cells, place)) for place in block.labels]

    return any(labels(line)) and labels(line) in map(labels, block.rows)


def _first_row(block: Block, lines: dict[int, Line]) -> int:
    """Return where a table without a header starts, even above a cell that cuts its block."""

    def is_as_wide(line: Line) -> bool:
        return len(line.cells) in (len(block.rows[-1].cells), block.width)

    def is_row(line: Line) -> bool:
        if not (is_as_wide(line) or line.number >= block.rows[0].number):
            return False
        has_company = len(line.values) > 1 or len(block.numeric) == 1
        return has_company and bool(line.values & block.dense) and not line.texts & block.dense

    def is_faulty_row(line: Line | None) -> bool:
        if line is None or not line.values or not is_as_wide(line):
            return False
        first_cell = cell_at(line.cells, min(block.dense))
        return not line.texts or _LIKE_A_NUMBER.match(first_cell) is not None

    first = next(filter(is_row, lines.values()), block.rows[0]).number
    while is_faulty_row(lines.get(first - 1)):
        first -= 1
    return first


def _misfit(place: Place, header: Header, block: Block) -> InputError:
    names = trimmed(header.headings)
    cause = f"the header has {len(names)} names, but the rows have {block.width} cells"
    if len(names) == block.width:
        cause = "the names of the header do not stand over the cells of the rows"
    hint = Message("name every column with ", Option("header"))
    if len(names) + 1 == block.width <= _NAMES_IN_EXAMPLE:
        example = Option("header", ",".join(["row", *names]).replace(" ", "_"))
        hint = Message(hint, " (if the first only numbers or labels the rows: ", example, ")")
    if block.delimiter == "," and len(names) < block.width:
        hint = Message(hint, "; numbers with commas need quotes, or semicolons between the cells")
    return place.error(header.line, f"{cause}; ", hint)


def _refuse_numbers_as_header(layout: Layout) -> None:
    """A header may be numbers: of unnamed columns, beside an empty corner, or the table's size."""
    first, *others = layout.sample
    cells = trimmed(first.cells)
    if not others or first.number != layout.first_line:
        return
    is_counted = is_numbering(cells) or (is_numbering(cells, start=1) and len(cells) > 2)
    is_unlike = any(
        not any(cell_at(row.cells, place).lstrip("-").isdigit() for row in others)
        for place in range(len(cells))
    )
    has_corner = not cells[0] and all(0 in row.values for row in others)
    is_size = _gives_size(cells, len(others))
    if ((is_counted or is_size) and is_unlike) or has_corner:
        skipped = Option("lines", f"{first.number + 1}:")
        cause = "these numbers could be the header or the first row; pass over them with "
        hint = Message(", or keep them as a row by naming the columns with ", Option("header"))
        raise layout.place.error(first.number, cause, skipped, hint)


def _gives_size(cells: Row, rows_seen: int) -> bool:
    """Whether two cells could be the numbers of the rows and columns below them."""
    if len(cells) != 2 or cells[1] != "2" or not cells[0].isdecimal():
        return False
    return float(cells[0]) >= rows_seen


def _refuse_table_above(layout: Layout, chosen: _Candidate, candidates: list[_Candidate]) -> None:
    """Do not take an earlier table for a preamble, unless the names have told them apart."""
    block = layout.block
    start = layout.header_line
    above = [line for line in chosen.lines.values() if line.number < start]
    headers = {
        one.block.rows[0].number: one.header for one in candidates if one.lines is chosen.lines
    }
    for other in find_blocks(above, layout.delimiter):
        first = other.rows[0]
        header = headers.get(first.number)
        is_told_apart = chosen.is_named and bool(first is not above[0] or first.texts or header)
        is_table = len(other.dense) > 1 and (len(other.rows) > 1 or first.number == start - 1)
        if is_told_apart or not is_table:
            continue
        is_alike = (other.width, other.numeric) == (block.width, block.numeric)
        is_alike = is_alike and other.labels <= block.labels
        shared = set(header.headings if header and header.fits else ()) & set(layout.headings)
        if is_alike or any(shared):
            cause = f"these numbers stand above the header on {layout.place.line(start)}"
            hint = Message("choose one table, as in ", Option("lines", f"{start}:"))
            raise layout.place.error(first.number, f"{cause}; ", hint)


def _notices(
    layout: Layout, chosen: _Candidate, wanted: Wanted, top: list[str]
) -> Iterator[Message]:
    place = layout.place
    start = layout.header_line or layout.first_line
    filled = [number for number, line in chosen.lines.items() if any(line.cells)]
    if above := [number for number in filled if number < start]:
        what = "header" if layout.header_line else "first row"
        span = place.span(above[0], above[-1])
        yield place.message(f"passed over {span}, above the {what} on {place.line(start)}")
    between = [number for number in filled if start < number < layout.first_line]
    if any(re.search(r"[^-=+:|,;\s]", top[number - 1]) for number in between):  # not only rules
        span = place.span(between[0], between[-1])
        text = shown(top[between[0] - 1].strip())
        yield place.message(f"passed over {span}, below the header ({text})")
    for name, column in layout.places.items():
        if not is_spanned(name) and wanted.heading(name) != cell_at(layout.headings, column):
            yield place.message(f"{name} is read from {layout.label(column)}")
