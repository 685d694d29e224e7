"""Split a piece of text into columns of cells, and mark the rows that do not line up."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Ints
from legacyfit._table.cells import (
    BLANKS,
    NUMBER,
    Row,
    TableError,
    cell_at,
    cells_of,
    is_value,
    shown,
    split_line,
    split_lines,
    trimmed,
    uncommented,
)
from legacyfit._table.layout import Layout

_RULE = re.compile(r"[\s|+:]*+[-=]{3}[-=\s|+:]*")
_END = "\0"  # marks the ends of lines among the cells; the source has removed the file's own


class Batch(NamedTuple):
    """Rows as columns, whose cells may have blanks around them."""

    lines: Ints
    columns: Sequence[Sequence[str]]
    faults: dict[int, TableError]  # by row
    comments: list[tuple[int, str]]  # line and text

    def row(self, row: int) -> Row:
        return [column[row].strip() for column in self.columns]

    def only(self, rows: Sequence[int]) -> "Batch":
        columns = [[column[row] for row in rows] for column in self.columns]
        return Batch(self.lines[list(rows)], columns, {}, self.comments)


def _without_numbers(others: str) -> dict[int, None]:
    return dict.fromkeys(map(ord, "-+0123456789eE \n" + others))


class Splitter:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._delimiter, block = layout, layout.delimiter, layout.block
        self._separator = None if self._delimiter == BLANKS else self._delimiter
        self._named = len(trimmed(layout.headings)) or block.width
        sample = layout.sample
        self._width = len(layout.headings) or max(len(row.cells) for row in sample)
        if max(layout.places.values(), default=0) >= self._width:  # chosen by number
            self._width = self._named = block.width
        # A row may stop before a column of notes. In any other short row, cells may have shifted.
        filled = (
            at for at in block.core if 2 * sum(at < len(r.cells) for r in sample) >= len(sample)
        )
        self._least = 1 + min(
            self._width - 1,
            max(0, *filled, *(at for at in layout.places.values() if at in block.core or at == 0)),
        )
        if self._delimiter == BLANKS and all(len(row.cells) < self._width for row in sample):
            self._least = self._width

    def split(self, first: int, text: str) -> Batch:
        """Return the rows of `text`, which starts at line `first`, without the empty ones."""
        count = text.count("\n") + 1
        columns = self._split_regular(text, count)
        if columns is None:
            return self._split_by_line(first, text)
        return Batch(np.arange(first, first + count), columns, {}, [])

    def parse_plain(self, text: str, places: Collection[int], mark: str) -> NDArray[Any] | None:
        """Return the columns at `places` as the fields f0, f1 and so on, if `text` is only numbers.

        NumPy's reader takes half the time, as it makes no string for a cell.
        """
        if mark == self._delimiter or text.translate(_without_numbers(mark + self._delimiter)):
            return None
        lines = text.replace(mark, ".").split("\n")
        width = len(cells_of(lines[0], self._delimiter))
        if not self._least <= width <= self._width or max(places) >= width:
            return None
        fields = [(f"f{place}", "f8" if place in places else "S1") for place in range(width)]
        try:
            rows = np.loadtxt(lines, fields, delimiter=self._separator, comments=None, ndmin=1)
        except ValueError:
            return None
        is_finite = all(np.isfinite(rows[f"f{place}"]).all() for place in places)
        return rows if rows.size == len(lines) and is_finite else None

    def _split_regular(self, text: str, count: int) -> Sequence[Sequence[str]] | None:
        """Split all lines at once, if they are equally long rows: it is several times as fast."""
        if "---" in text or "===" in text or self._has_comments(text):
            return None
        if '"' in text and not (text := self._without_quotes(text)):
            return None
        cells = text.replace("\n", _END.join([self._delimiter] * 2)).split(self._separator)
        step, rest = divmod(len(cells) + 1, count)
        if rest or cells[step - 1 :: step].count(_END) != count - 1:
            return None
        columns = [cells[place::step] for place in range(step - 1)]
        if len(columns) < self._least or any(map(any, columns[self._width :])):
            return None
        if not all(columns[0]) and not all(map(any, zip(*columns, strict=True))):
            return None
        return [*columns[: self._width], *[[""] * count] * (self._width - len(columns))]

    def _has_comments(self, text: str) -> bool:
        has_marks = self._layout.has_comments and any(
            mark in text for mark in ("#", "%", "!", "//")
        )
        return has_marks and any(uncommented(line) is not None for line in text.split("\n"))

    def _without_quotes(self, text: str) -> str:
        """Drop the quotation marks, if each pair encloses one whole plain cell; else return ""."""
        parts, delimiter = text.split('"'), self._delimiter
        quoted, cells = "".join(parts[1::2]), f"\n{text}\n".replace(delimiter, "\n")
        is_plain = "\n" not in quoted and delimiter not in quoted and len(parts) % 2
        if delimiter == BLANKS and ('""' in text or len(quoted.split()) > 1):
            return ""
        is_whole = cells.count('\n"') == cells.count('"\n') == len(parts) // 2
        return "".join(parts) if is_plain and is_whole else ""

    def _split_by_line(self, first: int, text: str) -> Batch:
        rows: list[Row] = []
        numbers, faults, comments = [], {}, []
        for number, line in enumerate(split_lines(text), first):
            if self._layout.has_comments and (comment := uncommented(line)) is not None:
                self._refuse_label_like_comment(number, line, comment)
                comments.append((number, comment))
                continue
            try:
                cells = split_line(line, self._delimiter)
                if not any(cells) or _RULE.fullmatch(line):
                    continue
                if "\n" in line:
                    self._refuse_hidden_rows(number, line)
                if len(cells) != self._width:
                    self._require_alignment(number, cells)
            except (csv.Error, TableError) as error:
                cause = f"this row cannot be split into cells: {error}"
                fault = error if isinstance(error, TableError) else TableError(number, cause)
                faults[len(rows)], cells = fault, cells_of(line, self._delimiter)
            if "\n" in line:
                cells = [cell.replace("\n", " ") for cell in cells]
            numbers.append(number)
            rows.append(cells[: self._width] + [""] * (self._width - len(cells)))
        columns = list(zip(*rows, strict=True)) or [()] * self._width
        return Batch(np.array(numbers, np.int64), columns, faults, comments)

    def _refuse_label_like_comment(self, number: int, line: str, comment: str) -> None:
        places = self._layout.places.values()
        if comment[:1].strip() and 0 not in self._layout.block.core:
            cells = cells_of(line, self._delimiter)
            if any(NUMBER.fullmatch(cell_at(cells, place)) for place in places):
                cause = f"{shown(cells[0])} could be a label or start a comment"
                raise TableError(
                    number, f"{cause}; a comment has a blank after its mark", "column 1"
                )

    def _refuse_hidden_rows(self, number: int, line: str) -> None:
        """A quoted cell may hold line ends, but a stray quotation mark must not hide rows."""
        for quoted in re.finditer(r'"[^"]*"', line):
            pieces = quoted[0].strip('"').replace("\n", self._delimiter).split(self._delimiter)
            if "\n" in quoted[0] and len(pieces) > 2 and any(map(is_value, map(str.strip, pieces))):
                place = len(cells_of(line[: quoted.start()] + "x", self._delimiter)) - 1
                cause = "a quotation mark opens here, and takes in numbers from another row"
                raise TableError(number, cause, self._layout.label(place))

    def _require_alignment(self, number: int, cells: Row) -> None:
        if len(cells) < self._least:
            cause = f"the row ends after {len(cells)} of the {self._named} columns"
            if self._delimiter == BLANKS:
                cause += "; between blanks, an empty cell needs a word such as NA"
            raise TableError(number, cause, self._layout.label(len(cells)))
        if len(cells) > self._width:
            self._refuse_extra_cells(number, cells)

    def _refuse_extra_cells(self, number: int, cells: Row) -> None:
        """A note may follow a row, if no shifted cell can be taken for it."""
        allows_notes = self._delimiter != BLANKS and self._named - 1 in self._layout.block.core
        for place, cell in enumerate(cells[self._named :], self._named):
            if cell.startswith("#") and uncommented(cell) is not None:
                return
            if cell and not (allows_notes and not is_value(cell)):
                whose = "header" if self._layout.headings else "other rows"
                cause = f"{shown(cell)} lies beyond the {self._named} columns of the {whose}"
                if self._delimiter == "," and cell[0].isdigit():
                    cause += "; numbers with commas need quotes, or semicolons between the cells"
                elif number == self._layout.sample[0].number:
                    cause += "; --header can name them all"
                raise TableError(number, cause, self._layout.label(place))
