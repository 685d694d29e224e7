"""Where a table stands in its file, and what its columns are called."""

import re
from typing import NamedTuple

from legacyfit._errors import InputError, Message
from legacyfit._table.blocks import Block, Line
from legacyfit._table.cells import MOMENT, Row, cell_at, shown
from legacyfit._table.names import without_unit
from legacyfit._table.place import CellError, Place
from legacyfit._table.vocabulary import is_units


class Layout(NamedTuple):
    """Columns are counted from 0, and lines from 1."""

    place: Place
    block: Block
    header_line: int  # 0 if the file has no header
    headings: Row
    subheaders: tuple[Row, ...]  # the rows between the header and the data
    first_line: int
    sample: list[Line]  # the first rows
    has_comments: bool  # false if the rows have labels such as #1
    has_plain_header: bool  # one that is not a comment
    comments_above: list[str]
    places: dict[str, int]  # the column of each wanted name

    @property
    def delimiter(self) -> str:
        return self.block.delimiter

    def first_moment(self, place: int) -> re.Match[str] | None:
        """Return the first value of a column, if it is a date or a clock time."""
        cell = next((row.cells[place] for row in self.sample if place in row.values), "")
        return MOMENT.fullmatch(cell)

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
        if unit[0] in "([":
            return f"{heading} {unit}"
        return f"{heading} ({unit})"

    def notice(self, place: int, *text: object) -> Message:
        return self.place.message(self.label(place), *text)

    def error(self, line: int, place: int, *cause: object) -> InputError:
        return self.place.error(int(line), *cause, column=self.label(place))

    def cell_error(self, line: int, place: int, *cause: object) -> CellError:
        error = CellError(self.error(line, place, *cause))
        error.column = place
        return error
