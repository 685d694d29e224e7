"""Split a source into batches of columns of cells, and mark the rows that do not line up."""

import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Ints
from legacyfit._errors import InputError, Message, Option
from legacyfit._table.cells import (
    BLANKS,
    NUMBER,
    Row,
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
from legacyfit._table.sheet import Sheet
from legacyfit._table.source import MAX_LINE, PIECE, Source, TextFile

_RULE = re.compile(r"[\s|+:]*+[-=]{3}[-=\s|+:]*")
_COMMENT_MARKS = "#%!/"
_COMMENT_LINE = re.compile(r"\n[ \t]*+\"?(?:[#%!]|//)")
_END = "\0"  # marks the ends of lines among the cells; the source has removed the file's own
_PLAIN = b"-+.0123456789eE,;| \t\n"
_LONGEST_PLAIN = 14  # characters in a cell; beyond 15 digits, NumPy takes four times as long
_CELLS_IN_BATCH = 100_000
_CELLS_IN_SHEET_PIECE = 2_000
_ROWS_IN_PIECE = 200  # at least, since each column of each piece costs some calls

Item = TypeVar("Item")


class Batch(NamedTuple):
    """Rows as columns, whose cells may have blanks around them."""

    lines: Ints
    columns: Sequence[Sequence[str]]
    faults: dict[int, InputError]  # by row
    comments: list[tuple[int, str]]  # line and text

    def row(self, row: int) -> Row:
        return [column[row].strip() for column in self.columns]

    def is_rule(self, row: int) -> bool:
        return _RULE.fullmatch("".join(self.row(row))) is not None

    def only(self, rows: Sequence[int]) -> "Batch":
        columns = [[column[row] for row in rows] for column in self.columns]
        return Batch(self.lines[list(rows)], columns, {}, self.comments)


class PlainRows(NamedTuple):
    """Rows of nothing but numbers, whose cells have not been made."""

    lines: range
    numbers: NDArray[Any]  # with the fields f0, f1 and so on


class PlainReader(Protocol):
    """Whoever can take some rows without their cells."""

    def plain_places(self) -> Collection[int]:
        """Return the columns to read; none if the next rows need their cells."""

    def accepts(self, rows: PlainRows) -> bool: ...


class Splitter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._delimiter = layout.delimiter
        block = layout.block
        self._named = len(trimmed(layout.headings)) or block.width
        self._width = len(layout.headings) or max(len(row.cells) for row in layout.sample)
        if max(layout.places.values(), default=0) >= self._width:  # chosen by number
            self._named = block.width
            self._width = max(block.width, max(layout.places.values()) + 1)
        # A row may stop before a column of notes. In any other short row, cells may have shifted.
        needed = block.dense | (block.numeric & set(layout.places.values()))
        self._least = min(self._width, max(needed) + 1)
        last = layout.sample[-1].cells
        self._has_short_numbers = sum(map(len, last)) <= _LONGEST_PLAIN * len(last)

    def batches(self, source: Source, reader: PlainReader) -> Iterator[Batch | PlainRows]:
        """Yield the rows from the table's first line on, without the empty ones."""
        cells = 0
        for batch in self._split(source, reader):
            cells += len(batch.lines) * self._width
            if cells > source.most_cells:
                cause = f"the table is over the limit of {source.most_cells:,} cells"
                raise source.place.error(int(batch.lines[-1]), f"with its empty ones, {cause}")
            yield batch

    def _split(self, source: Source, reader: PlainReader) -> Iterator[Batch | PlainRows]:
        start = self._layout.first_line
        if isinstance(source, Sheet):
            yield from self._split_sheet(source, reader)
            return
        assert isinstance(source, TextFile)
        size = min(max(PIECE, _ROWS_IN_PIECE * len(self._layout.sample[0].text)), MAX_LINE)
        # The first piece needs its cells, to show how the numbers are written.
        sizes = itertools.chain([size // 4], itertools.repeat(size))
        pieces = itertools.chain(source.pieces(start, sizes), [(0, "")])
        for (first, text), (_, following) in itertools.pairwise(pieces):
            # The last rows need their cells, as they may be summaries.
            is_far_from_end = len(following) > size // 2
            if is_far_from_end and (plain := self._parse_plain(first, text, reader)):
                yield plain
            elif columns := self._split_regular(text):
                yield Batch(np.arange(first, first + len(columns[0])), columns, {}, [])
            else:
                lines = enumerate(split_lines(text), first)
                yield from map(self._split_by_line, self._in_parts(lines))

    def _parse_plain(self, first: int, text: str, reader: PlainReader) -> PlainRows | None:
        """NumPy's reader makes no string for a cell, so it is faster, except with many digits."""
        places = reader.plain_places()
        if not places or not self._has_short_numbers:
            return None
        if text.encode(errors="replace").translate(None, _PLAIN):
            return None
        lines = text.split("\n")
        width = len(cells_of(lines[0], self._delimiter))
        if not max(self._least, max(places) + 1) <= width <= self._width:
            return None
        fields = [(f"f{place}", "f8" if place in places else "S1") for place in range(width)]
        separator = None if self._delimiter == BLANKS else self._delimiter
        try:
            numbers = np.loadtxt(lines, fields, delimiter=separator, comments=None, ndmin=1)
        except ValueError:
            return None
        is_finite = all(np.isfinite(numbers[f"f{place}"]).all() for place in places)
        if not is_finite or numbers.size < len(lines):
            return None
        rows = PlainRows(range(first, first + len(lines)), numbers)
        if reader.accepts(rows):
            return rows
        return None

    def _in_parts(self, rows: Iterator[Item]) -> Iterator[list[Item]]:
        while part := list(itertools.islice(rows, _CELLS_IN_BATCH // self._width)):
            yield part

    def _split_sheet(self, sheet: Sheet, reader: PlainReader) -> Iterator[Batch | PlainRows]:
        numbers = sheet.row_numbers(self._layout.first_line)
        size = max(_ROWS_IN_PIECE, _CELLS_IN_SHEET_PIECE // self._width)
        for start in range(0, len(numbers), size):
            part = numbers[start : start + size]
            is_far_from_end = start + size + size // 2 < len(numbers)
            if is_far_from_end and (plain := self._plain_of_sheet(sheet, part, reader)):
                yield plain
            else:
                yield self._of_sheet((number, sheet.cells(number)) for number in part)

    def _plain_of_sheet(
        self, sheet: Sheet, numbers: list[int], reader: PlainReader
    ) -> PlainRows | None:
        places = reader.plain_places()
        lines = range(numbers[0], numbers[-1] + 1)
        if not places or len(lines) > len(numbers):
            return None
        matrix = sheet.plain(numbers)
        if matrix is None or matrix.shape[1] <= max(places) or not np.isfinite(matrix).all():
            return None
        return PlainRows(lines, np.rec.fromarrays(list(matrix.T)))

    def _of_sheet(self, rows: Iterable[tuple[int, Row]]) -> Batch:
        kept = {}
        comments = []
        for number, cells in rows:
            if self._layout.has_comments and uncommented(cells[0]) is not None:
                self._refuse_label_like_comment(number, cells)
                comments.append((number, "\t".join(cells)))
            elif any(cells[: self._width]) and not _RULE.fullmatch("".join(cells)):
                kept[number] = cells
        return self._batch(kept, {}, comments)

    def _batch(
        self, rows: dict[int, Row], faults: dict[int, InputError], comments: list[tuple[int, str]]
    ) -> Batch:
        padding = [""] * self._width
        padded = ((cells + padding)[: self._width] for cells in rows.values())
        columns = list(zip(*padded, strict=True)) or [()] * self._width
        return Batch(np.fromiter(rows, np.int64), columns, faults, comments)

    def _split_regular(self, text: str) -> list[list[str]] | None:
        """Split all lines at once, if they are equally long rows: it is several times as fast."""
        if self._may_have_comments(text):
            return None
        if '"' in text and not (text := self._without_quotes(text)):
            return None
        if self._delimiter == BLANKS:
            columns = _columns_between_blanks(text)
        else:
            columns = _delimited_columns(text, self._delimiter)
        if len(columns) < self._least or any(map(any, columns[self._width :])):
            return None
        has_empty_rows = not all(columns[0]) and not all(map(any, zip(*columns, strict=True)))
        if has_empty_rows:
            return None
        return columns[: self._width] + [[""] * len(columns[0])] * (self._width - len(columns))

    def _may_have_comments(self, text: str) -> bool:
        if not self._layout.has_comments or not any(mark in text for mark in _COMMENT_MARKS):
            return False
        return _COMMENT_LINE.search(f"\n{text}") is not None

    def _without_quotes(self, text: str) -> str:
        """Drop the quotation marks, if each pair encloses one whole plain cell; else return ""."""
        parts = text.split('"')
        quoted = "".join(parts[1::2])
        if len(parts) % 2 == 0 or "\n" in quoted or self._delimiter in quoted:
            return ""
        if self._delimiter == BLANKS and ('""' in text or len(quoted.split()) > 1):
            return ""
        cells = f"\n{text}\n".replace(self._delimiter, "\n")
        is_whole = cells.count('\n"') == cells.count('"\n') == len(parts) // 2
        if is_whole:
            return "".join(parts)
        return ""

    def _split_by_line(self, lines: Iterable[tuple[int, str]]) -> Batch:
        rows: dict[int, Row] = {}
        faults = {}
        comments = []
        for number, line in lines:
            if self._layout.has_comments and uncommented(line) is not None:
                self._refuse_label_like_comment(number, cells_of(line, self._delimiter))
                comments.append((number, line))
                continue
            try:
                cells = self._cells_in_line(number, line)
            except InputError as error:
                faults[len(rows)] = error
                cells = cells_of(line.replace("\n", " "), self._delimiter)
            if cells:
                rows[number] = cells
        return self._batch(rows, faults, comments)

    def _cells_in_line(self, number: int, line: str) -> Row:
        """Return no cells for an empty row or a rule."""
        try:
            cells = split_line(line, self._delimiter)
        except csv.Error as error:
            cause = f"this row cannot be split into cells: {error}"
            raise self._layout.place.error(number, cause) from None
        if not any(cells) or _RULE.fullmatch(line):
            return []
        if "\n" in line:
            self._refuse_hidden_rows(number, line)
            cells = [cell.replace("\n", " ") for cell in cells]
        if len(cells) < self._least:
            cause = f"the row ends after {len(cells)} of the {self._named} columns"
            if self._delimiter == BLANKS:
                cause += "; between blanks, an empty cell needs a word such as NA"
            raise self._layout.error(number, len(cells), cause)
        if len(cells) > self._width:
            self._refuse_extra_cells(number, cells)
        return cells

    def _refuse_label_like_comment(self, number: int, cells: Row) -> None:
        layout = self._layout
        has_no_blank = (uncommented(cells[0]) or "")[:1].strip()
        if not has_no_blank or 0 in layout.block.numeric:
            return
        if any(NUMBER.fullmatch(cell_at(cells, place)) for place in layout.places.values()):
            cause = f"{shown(cells[0])} could be a label or start a comment"
            raise layout.error(number, 0, f"{cause}; a comment has a blank after its mark")

    def _refuse_hidden_rows(self, number: int, line: str) -> None:
        """A quoted cell may hold line ends, but a stray quotation mark must not hide rows."""
        for quoted in re.finditer(r'"[^"]*"', line):
            pieces = quoted[0].strip('"').replace("\n", self._delimiter).split(self._delimiter)
            if "\n" in quoted[0] and len(pieces) > 2 and any(map(is_value, map(str.strip, pieces))):
                place = len(cells_of(line[: quoted.start()] + "x", self._delimiter)) - 1
                cause = "a quotation mark opens here, and takes in numbers from another row"
                raise self._layout.error(number, place, cause)

    def _refuse_extra_cells(self, number: int, cells: Row) -> None:
        """A note may follow a row, if no shifted cell can be taken for it."""
        layout = self._layout
        allows_notes = self._delimiter != BLANKS and self._named - 1 in layout.block.numeric
        for place, cell in enumerate(cells[self._named :], self._named):
            if cell.startswith("#") and uncommented(cell) is not None:
                return
            if not cell or (allows_notes and not is_value(cell)):
                continue
            whose = "header" if layout.headings else "other rows"
            cause = Message(f"{shown(cell)} lies beyond the {self._named} columns of the {whose}")
            if self._delimiter == "," and cell[0].isdigit():
                hint = "; numbers with commas need quotes, or semicolons between the cells"
                cause = Message(cause, hint)
            elif number == layout.sample[0].number:
                cause = Message(cause, "; ", Option("header"), " can name them all")
            raise layout.error(number, place, cause)


def _delimited_columns(text: str, delimiter: str) -> list[list[str]]:
    """Return no columns unless every line has the same number of delimiters."""
    others = bytes(range(256)).translate(None, f"{delimiter}\n".encode())
    skeleton = text.encode(errors="replace").translate(None, others) + b"\n"
    width = skeleton.index(b"\n") + 1
    if skeleton != skeleton[:width] * (len(skeleton) // width):
        return []
    cells = text.replace("\n", delimiter).split(delimiter)
    return [cells[place::width] for place in range(width)]


def _columns_between_blanks(text: str) -> list[list[str]]:
    """Return no columns unless every line has the same number of cells."""
    count = text.count("\n") + 1
    cells = text.replace("\n", f" {_END} ").split()
    step, rest = divmod(len(cells) + 1, count)
    if rest or cells[step - 1 :: step].count(_END) != count - 1:
        return []
    return [cells[place::step] for place in range(step - 1)]
