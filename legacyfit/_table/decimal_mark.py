"""Settle the one decimal mark of a table. 1,234 and 1.234 alone leave it in doubt."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError, Message, Option
from legacyfit._table.cells import GROUPED, NUMBER, Dialect, cell_at, shown
from legacyfit._table.layout import Layout

MARKS = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}
# A mark that cannot stand between thousands: one after 0, no digit or four, or not before three.
_DECIMAL = {
    mark: re.compile(
        rf"(?m)\{mark}(?:(?![0-9]{{3}} *$)|(?<=[0-9]{{4}}.)|(?<![0-9].)|(?<=0.)(?<![0-9]0.))"
    )
    for mark in MARKS
}
_BELOW_A_THOUSAND = re.compile(r"(?m)^ *[-+]?[1-9][0-9]{0,2} *$")
_LAST_ZERO = re.compile(r"(?m)[.,][0-9]{2}0 *$")
# Whole numbers belong among decimals if they are at most this many times the largest of them,
_LARGEST_WHOLE = 2
# and if thousands would start this many times above them.
_LEAST_GAP = 30


class _Cell(NamedTuple):
    line: int
    place: int
    text: str


class DecimalMark:
    """What the numbers that are read have shown of the mark."""

    def __init__(self, layout: Layout, dialect: Dialect) -> None:
        self._layout = layout
        self.given = dialect.decimal
        self.authority = Message(Option("decimal"), " gives")
        self._first: dict[str, _Cell] = {}  # the first cell with each mark
        self._settled: set[int] = set()  # the columns in which the mark must be decimal
        self._marked: dict[int, _Cell] = {}  # the first cell with a mark, in each other column
        self._whole: dict[int, _Cell] = {}  # and the first whole number below a thousand
        self._padded: set[int] = set()  # the columns with a cell such as 12.450
        if self.given is None:
            self._look_for_both_marks()

    def is_point_in(self, place: int) -> bool:
        """Whether a column has shown that the point is decimal."""
        return place in self._settled and "." in self._first

    def is_seen_in(self, place: int) -> bool:
        return self.given == "," or place in self._marked

    def note(self, text: str, lines: Ints, place: int) -> None:
        """Take in a column's numbers, one to a line of `text`."""
        if self.given:
            return
        for mark in MARKS:
            is_known = place in self._settled and mark in self._first
            if not is_known and (at := text.find(mark)) >= 0:
                self._note_mark(mark, text, _cell_around(at, text, lines, place))
        if place in self._settled:
            return
        if _LAST_ZERO.search(text):
            self._padded.add(place)
        if place in self._whole:
            return
        has_unmarked = sum(map(text.count, MARKS)) < lines.size
        if has_unmarked and (whole := _BELOW_A_THOUSAND.search(text)):
            self._whole[place] = _cell_around(whole.start(), text, lines, place)

    def require_settled(self, columns: Mapping[int, Floats]) -> None:
        """A mark that could be one of thousands is decimal only if nothing speaks against it."""
        for place in sorted(self._marked.keys() - self._settled):
            cell = self._marked[place]
            [mark] = self._first
            whole = self._whole.get(place)
            if whole and not self._has_dropped_zeros(mark, place, columns[place]):
                raise self._ambiguous(cell, mark, f" beside {shown(whole.text)}")
            if not self._settled and not self._is_usual(mark):
                raise self._ambiguous(cell, mark)

    def _has_dropped_zeros(self, mark: str, place: int, values: Floats) -> bool:
        """Whether 10 beside 7.408 is 10.000, as spreadsheets and most programs write it."""
        if place in self._padded or not self._is_usual(mark):
            return False
        sizes = abs(values[np.isfinite(values)])
        is_whole = sizes == sizes.round()
        largest_whole = sizes.max(where=is_whole, initial=0)
        is_among_them = largest_whole <= _LARGEST_WHOLE * sizes.max(where=~is_whole, initial=0)
        least_thousands = 1000 * sizes.min(where=~is_whole, initial=np.inf)
        return bool(is_among_them and least_thousands >= _LEAST_GAP * largest_whole)

    def _note_mark(self, mark: str, text: str, cell: _Cell) -> None:
        self._first.setdefault(mark, cell)
        self._marked.setdefault(cell.place, cell)
        if cell.place not in self._settled and _DECIMAL[mark].search(text):
            self._settled.add(cell.place)
        if len(self._first) > 1:
            earlier, later = sorted(self._first, key=self._first.__getitem__)
            first = self._first[earlier]
            cause = (
                f"has a {MARKS[later]}, but {shown(first.text)} on "
                f"{self._layout.place.line(first.line)} has a decimal {MARKS[earlier]}"
            )
            hint = Message("; if one marks thousands, give the other with ", Option("decimal"))
            raise self._error(self._first[later], cause, hint)

    def _look_for_both_marks(self) -> None:
        """1,234.5 and 1.234.567 show the decimal mark, and so how to read the others."""
        layout = self._layout
        for row in layout.block.rows:
            for cell in (cell_at(row.cells, place) for place in layout.places.values()):
                has_two_marks = cell.count(".") + cell.count(",") > 1
                match = has_two_marks and GROUPED.fullmatch(cell.removesuffix("%").rstrip())
                if match and match["thousands"] in MARKS:
                    self.given = OTHER_MARK[match["thousands"]]
                    self.authority = Message(
                        f"{shown(cell)} on {layout.place.line(row.number)} has"
                    )
                    return

    def _is_usual(self, mark: str) -> bool:
        """Whether the columns that are not read, or else the delimiter, call for this mark."""
        block = self._layout.block
        if self._layout.place.is_sheet:
            return mark == "."
        cells = (cell for row in block.rows for cell in row.cells)
        numbers = "\n".join(filter(NUMBER.fullmatch, cells))
        if seen := {one for one in MARKS if _DECIMAL[one].search(numbers)}:
            return seen == {mark}
        return mark == ("," if block.delimiter == ";" else ".")

    def _ambiguous(self, cell: _Cell, mark: str, beside: str = "") -> InputError:
        return self._error(
            cell,
            f"is ambiguous{beside}: if the {MARKS[mark]} is decimal, give ",
            Option("decimal", MARKS[mark]),
            "; if it marks thousands, give ",
            Option("decimal", MARKS[OTHER_MARK[mark]]),
        )

    def _error(self, cell: _Cell, *cause: object) -> InputError:
        return self._layout.error(cell.line, cell.place, f"{shown(cell.text)} ", *cause)


def _cell_around(at: int, text: str, lines: Ints, place: int) -> _Cell:
    start = text.rfind("\n", 0, at) + 1
    cell = text[start:].partition("\n")[0]
    return _Cell(int(lines[text.count("\n", 0, start)]), place, cell.strip())
