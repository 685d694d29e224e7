"""Where a table stands in its file, and what its columns are called."""

import re
from typing import NamedTuple

from legacyfit._table.blocks import Block, Line
from legacyfit._table.cells import (
    MOMENT,
    Row,
    cell_at,
    shown,
)
from legacyfit._table.header import is_units
from legacyfit._table.names import without_unit


class Layout(NamedTuple):
    """`places` gives the column of each name, counted from 0."""

    block: Block
    header_line: int  # 0 if the file has no header
    headings: Row
    places: dict[str, int]
    has_comments: bool  # false if the rows have labels such as #1
    has_plain_header: bool  # one that is not a comment
    first_line: int = 0
    subheaders: tuple[Row, ...] = ()  # the rows between the header and the data

    @property
    def delimiter(self) -> str:
        return self.block.delimiter

    @property
    def sample(self) -> list[Line]:
        return [row for row in self.block.rows if row.number >= self.first_line] or self.block.rows

    def first_moment(self, place: int) -> re.Match[str] | None:
        """Return the first value of a column, if it is a date or a clock time."""
        cell = next((row.cells[place] for row in self.sample if place in row.values), "")
        return MOMENT.fullmatch(cell) if cell else None

    def label(self, place: int) -> str:
        """Name a column in a message."""
        heading = cell_at(self.headings, place)
        return f"column {place + 1}" + (heading and f" ({shown(heading)})")

    def title(self, place: int) -> str:
        """Return a column's heading, with its unit from a row of units."""
        heading = cell_at(self.headings, place)
        unit = next((cell_at(row, place) for row in self.subheaders if is_units(row)), "")
        if not (heading and unit.strip("-")) or without_unit(heading) != heading:
            return heading
        return f"{heading} {unit}" if unit[0] in "([" else f"{heading} ({unit})"
