"""Search the top of a file for the table: its delimiter, header, columns and first row."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._table.blocks import Block, Line, classify_lines, find_blocks
from legacyfit._table.cells import (
    BLANKS,
    DELIMITERS,
    Dialect,
    TableError,
    cell_at,
    shown,
    span,
    trimmed,
)
from legacyfit._table.header import Header, find_header, is_units
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted, match_names
from legacyfit._table.places import place_names
from legacyfit._table.source import Source

MAX_COLUMNS = 5_000
_SEARCHED = (8_000, 64_000, 1_000_000)  # characters; more only if no table shows in the first
_ENOUGH_ROWS = 30  # a block with as many is no part of a preamble
_BLOCKS_TRIED = 6
_WITH_HEADER = 2.0  # the factor on a block's weight where a header fits it
_WITH_BLANKS = 0.7  # and where blanks separate it, as they also stand inside cells


class _Choice(NamedTuple):
    block: Block
    header: Header | None
    lines: dict[int, Line]  # all but the empty ones and the comments

    @property
    def is_long(self) -> bool:
        return (len(self.block.rows) if self.has_names else self.block.weight) >= _ENOUGH_ROWS

    @property
    def has_names(self) -> bool:
        return bool(self.header and self.header.has_names and self.header.fits)


def find_layout(source: Source, wanted: Wanted, dialect: Dialect) -> tuple[Layout, list[str]]:
    """Return the layout of the table that has the wanted names, or else of the largest."""
    top, choice, has_comments = _search(source, wanted, dialect)
    block, header = choice.block, choice.header
    headings = list(dialect.header or (header.headings if header else ()))
    # A header that comes again, as on each page, starts the table where it first comes.
    line = top.index(top[header.line - 1]) + 1 if header else 0
    if max(len(trimmed(headings)), block.width) > MAX_COLUMNS:
        raise TableError(line or 1, f"the table is over the limit of {MAX_COLUMNS:,} columns")
    layout = Layout(block, line, headings, {}, has_comments, line in choice.lines)
    layout.places.update(place_names(layout, wanted))
    layout = _with_first_row(layout, top, choice.lines, wanted)
    _refuse_table_above(layout, choice)
    return layout, list(_notices(layout, choice, wanted, top))


def _search(source: Source, wanted: Wanted, dialect: Dialect) -> tuple[list[str], _Choice, bool]:
    for characters in _SEARCHED:
        top, is_whole = source.top(characters)
        choice = _choose(top, wanted, dialect, has_comments=True)
        is_settled = choice and (choice.has_names or dialect.header or not wanted.lacking([]))
        if is_whole or (choice and is_settled and choice.is_long):
            break
    if choice:
        return top, choice, True
    if choice := _choose(top, wanted, dialect, has_comments=False):  # rows labelled #1, #2, ...
        return top, choice, False
    if is_whole and not any(map(str.strip, top)):
        raise InputError("the file is empty" if not dialect.lines else "these lines are empty")
    limit = "" if is_whole else f" within the limit of {_SEARCHED[-1]:,} characters"
    raise TableError(1, f"no rows of numbers were found from here on{limit}")


def _choose(top: list[str], wanted: Wanted, dialect: Dialect, has_comments: bool) -> _Choice | None:
    def merit(choice: _Choice) -> tuple[bool, float]:
        block, header = choice.block, choice.header
        fits = len(dialect.header) == block.width if dialect.header else header and header.fits
        factor = (_WITH_HEADER if fits else 1) * (_WITH_BLANKS if block.delimiter == BLANKS else 1)
        places = match_names(wanted, header.headings) if header else {}
        has_numbers = all(
            places[name][0] in block.core for name in places if name not in wanted.text
        )
        return choice.has_names, block.weight * factor * (1 if has_numbers else _WITH_BLANKS**2)

    choices = list(_choices(top, wanted, dialect, has_comments))
    best = max(choices, key=merit, default=None)
    if best is None or not best.has_names:
        return best
    # Of two tables with the wanted names the first is read, and the second refused when it is met.
    rivals = (c for c in choices if c.has_names and c.lines is best.lines and c.block.weight > 1)
    return min([best, *rivals], key=lambda choice: choice.header.line if choice.header else 0)


def _choices(
    top: list[str], wanted: Wanted, dialect: Dialect, has_comments: bool
) -> Iterator[_Choice]:
    for delimiter in [dialect.delimiter] if dialect.delimiter else DELIMITERS:
        if dialect.delimiter or delimiter == BLANKS or any(delimiter in line for line in top):
            lines = classify_lines(top, delimiter, dialect, has_comments)
            blocks = find_blocks(list(lines.values()), delimiter)
            for block in sorted(blocks, key=lambda block: -block.weight)[:_BLOCKS_TRIED]:
                header = None if dialect.header else find_header(block, top, lines, wanted)
                yield _Choice(block, header, lines)


def _with_first_row(
    layout: Layout, top: list[str], lines: dict[int, Line], wanted: Wanted
) -> Layout:
    """A line that has a number where one is wanted is a row, so a fault in it will be refused."""
    block = layout.block
    places = {place for name, place in layout.places.items() if name not in wanted.text}
    places = (places & block.core if wanted.may_be_text else places) or set(block.core)
    if layout.header_line:
        below = (line for line in lines.values() if line.number > layout.header_line)
        subheaders = list(takewhile(lambda line: not _starts_data(line, places, block), below))
        last = subheaders[-1].number if subheaders else layout.header_line
        last += top[last - 1].count("\n")
        filled = tuple(line.cells for line in subheaders if any(line.cells))
        return layout._replace(first_line=last + 1, subheaders=filled)

    def is_as_wide(line: Line) -> bool:
        return len(line.cells) == len(block.rows[-1].cells) or len(line.cells) == block.width

    def is_row(line: Line) -> bool:
        has_company = len(line.values) > 1 or len(block.core) == 1
        return has_company and bool(line.values & places) and not line.texts & places

    start = block.rows[0].number
    rows = (line for line in lines.values() if is_as_wide(line) or line.number >= start)
    first = next(filter(is_row, rows), block.rows[0]).number
    while (line := lines.get(first - 1)) and is_as_wide(line) and line.values:
        if line.texts and not re.match(r"[-+<>]?[.,]?[0-9]", cell_at(line.cells, min(places))):
            break
        first -= 1
    return layout._replace(first_line=first)


def _starts_data(line: Line, places: set[int], block: Block) -> bool:
    if line.texts & places and is_units(line.cells):  # a unit may be 1
        return False
    if block.may_have_shifted(line.cells):
        return True
    has_gaps_only = line.values and not line.texts & places and max(places) < len(line.cells)
    hides_rows = any("\n" in cell and re.search("[0-9]\\W[0-9]", cell) for cell in line.cells)
    return bool(line.values & places or has_gaps_only or hides_rows)


def _refuse_table_above(layout: Layout, choice: _Choice) -> None:
    """Do not take an earlier table for a preamble, unless the names have told them apart."""
    shape, header = (layout.block.width, layout.block.core), layout.header_line
    above = [line for line in choice.lines.values() if line.number < header]
    for block in find_blocks(above, layout.delimiter):
        first = block.rows[0]
        is_table = len(block.rows) > 1 or first.number == header - 1
        is_told_apart = choice.has_names and bool(first is not above[0] or first.texts)
        is_alike = (block.width, block.core) == shape and len(block.core) > 1
        if is_alike and is_table and not is_told_apart:
            cause = f"these numbers stand above the header on line {header}"
            raise TableError(first.number, f"{cause}; choose one table, as in --lines {header}:")


def _notices(layout: Layout, choice: _Choice, wanted: Wanted, top: list[str]) -> Iterator[str]:
    start = layout.header_line or layout.first_line
    if above := [
        number for number, line in choice.lines.items() if number < start and any(line.cells)
    ]:
        where = "header" if layout.header_line else "first row"
        yield f"passed over {span(above[0], above[-1])}, above the {where} on line {start}"
    if between := [number for number in choice.lines if start < number < layout.first_line]:
        text = top[between[0] - 1].strip()
        if re.search(r"[^-=+:|,;\s]", "".join(top[number - 1] for number in between)):
            yield f"passed over {span(between[0], between[-1])}, below the header ({shown(text)})"
    if choice.header and choice.header.is_shifted:
        yield "the rows have one cell more than the header: the first is taken as a row name"
    for name, place in layout.places.items():
        if wanted.heading(name) != cell_at(layout.headings, place):
            yield f"{name} is read from {layout.label(place)}"
