"""Read the rows of a table, down to the end of the file or to a footer."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._progress import Progress
from legacyfit._table.cells import (
    CellError,
    Dialect,
    Row,
    TableError,
    counted_rows,
    is_value,
    shown,
    trimmed,
)
from legacyfit._table.endings import Break, read_footer, refuse_second_table, words_of
from legacyfit._table.labels import Condition, TextColumn
from legacyfit._table.layout import Layout
from legacyfit._table.numbers import DecimalMark, NumberColumn
from legacyfit._table.rows import Batch, Splitter
from legacyfit._table.source import Source
from legacyfit._table.summary import ROWS_REMEMBERED, SummaryFinder
from legacyfit._table.times import Origin, TimeColumn

_LABELS_LISTED = 12


class Body:
    """The wanted columns of all rows. `conditions` are on the columns of their own names."""

    def __init__(
        self,
        layout: Layout,
        text: Sequence[str],
        conditions: dict[str, Condition],
        dialect: Dialect,
        origin: Origin | None,
    ) -> None:
        self._layout, self._dialect, self._conditions = layout, dialect, conditions
        self._mark, self._summaries = DecimalMark(layout, dialect), SummaryFinder(layout)
        self._lines: list[range | NDArray[np.uint32]] = []  # a range takes no memory
        self._comments = array("I")
        self._breaks: list[Break] = []
        self.origin = origin
        self._unselected = 0
        self._labels_seen: dict[str, None] = {}
        self._clocks: dict[str, tuple[int, int]] = {}  # the places of a date and its clock time
        self._columns: dict[str, Any] = {}
        for name, place in layout.places.items():
            if name in conditions and not conditions[name].compares:
                continue
            if name in text:
                self._columns[name] = TextColumn(dialect)
            elif self._layout.first_moment(place):
                self._columns[name] = TimeColumn(layout, place, dialect, origin)
                self._join_date_and_clock(name, place)
            else:
                self._columns[name] = NumberColumn(layout, place, dialect, self._mark)
        self._numeric = sorted(layout.places[name] for name in self._columns if name not in text)

    def read(self, source: Source, notices: list[str]) -> None:
        splitter = Splitter(self._layout)
        with Progress() as progress:
            for first, text in source.pieces(self._layout.first_line):
                progress.say(f"reading line {first:,}")
                if ending := self._take(splitter.split(*self._take_plain(splitter, first, text))):
                    if not (self._lines or self._unselected):
                        raise ending[1]
                    notices.append(read_footer(source, self._layout, self._numeric, *ending))
                    break
        if source.has_nul:
            notices.append("NUL bytes are passed over")

    def finish(self, notices: list[str]) -> tuple[dict[str, NDArray[Any]], NDArray[np.uint32]]:
        """Return the columns, and the line of each row."""
        if not self._lines:
            raise self._nothing_selected()
        lines, places = _joined(self._lines), self._layout.places
        for name, (date, clock) in self._clocks.items():
            notices.append(
                f"{name} joins the date in column {date + 1} and the time in column {clock + 1}"
            )
        columns = {name: column.finish(notices) for name, column in self._columns.items()}
        notices += self._mark.notices()
        origins = (c.origin for c in self._columns.values() if isinstance(c, TimeColumn))
        self.origin = next(origins, None)
        numbers = {places[name]: c for name, c in columns.items() if c.dtype != object}
        if numbers:
            notices += refuse_second_table(self._layout, self._breaks, lines, numbers[min(numbers)])
        if comments := [line for line in self._comments if lines[0] < line < lines[-1]]:
            notices.append(f"passed over comments among the rows ({counted_rows(comments)[1]})")
        keep = self._rows_to_keep(columns, numbers, lines, notices)
        del numbers, self._columns, self._lines
        if not keep.all():
            lines = lines[keep]
            for name in columns:  # one at a time, to save memory
                columns[name] = columns[name][keep]
        return {name: c for name, c in columns.items() if name not in self._conditions}, lines

    def _rows_to_keep(
        self,
        columns: dict[str, NDArray[Any]],
        numbers: dict[int, NDArray[Any]],
        lines: NDArray[np.uint32],
        notices: list[str],
    ) -> NDArray[np.bool_]:
        keep = np.ones(lines.size, bool)
        times = {
            self._layout.places[n] for n, c in self._columns.items() if isinstance(c, TimeColumn)
        }
        plain = {place: column for place, column in numbers.items() if place not in times}
        if not self._dialect.keep_summary_rows and (rows := self._summaries.find(plain, notices)):
            keep[rows] = False
            count, where = counted_rows(lines[rows].tolist())
            hint = "--keep-summary-rows keeps them"
            notices.append(f"passed over {count} of statistics of the other rows ({where}); {hint}")
        total = np.count_nonzero(keep) + self._unselected
        for name, condition in self._conditions.items():
            if condition.compares:
                keep &= condition.holds_of_numbers(columns[name])
        if not keep.any():
            raise self._nothing_selected()
        if self._conditions:
            notices.append(f"--where selects {np.count_nonzero(keep)} of the {total} rows")
        return keep

    def _take_plain(self, splitter: Splitter, first: int, text: str) -> tuple[int, str]:
        """Take a piece of plain numbers in bulk. Return the rest, whose rows may be summaries."""
        columns = self._columns.values()
        mark = self._mark.settled or ("." if "." not in text else None)
        is_plain = all(isinstance(one, NumberColumn) and one.takes_plain for one in columns)
        bulk, *rest = text.rsplit("\n", ROWS_REMEMBERED)
        if not (mark and is_plain and rest) or self._conditions:
            return first, text
        rows = splitter.parse_plain(bulk, self._numeric, mark)
        if rows is None:
            return first, text
        for name, column in self._columns.items():
            column.append_plain(rows[f"f{self._layout.places[name]}"])
        self._lines.append(range(first, first + rows.size))
        self._summaries.skip(rows.size)
        return first + rows.size, "\n".join(rest)

    def _take(self, batch: Batch) -> tuple[int, TableError] | None:
        """Keep a batch's rows. If one is no row of data, stop there; return its line and fault."""
        ending, selected = None, self._selected(batch)
        converted = None if batch.faults or not selected.all() else self._convert(batch)
        self._note_comments(batch)
        if converted is None:
            rows, ending = self._sort_out(batch, selected)
            batch = batch.only(rows)
            converted = self._convert(batch) if rows else None
        if converted is not None and batch.lines.size:
            for name, column in self._columns.items():
                column.append(converted[name], self._cells(batch, name), batch.lines)
            self._summaries.note(batch)
            lines = range(batch.lines[0], batch.lines[-1] + 1)
            is_range = len(lines) == batch.lines.size
            self._lines.append(lines if is_range else batch.lines.astype(np.uint32))
        return ending

    def _convert(self, batch: Batch) -> dict[str, Any] | None:
        converted = {name: c.convert(self._cells(batch, name)) for name, c in self._columns.items()}
        return None if any(value is None for value in converted.values()) else converted

    def _sort_out(
        self, batch: Batch, selected: NDArray[np.bool_]
    ) -> tuple[list[int], tuple[int, TableError] | None]:
        faults = dict(reversed(list(self._faulty_cells(batch)))) | batch.faults
        keep, end, ending = selected.copy(), len(selected), None
        header = [trimmed(row) for row in (self._layout.headings, *self._layout.subheaders)]
        others = 0
        for row in sorted(faults):
            cells, line = batch.row(row), int(batch.lines[row])
            keep[row] = False
            if trimmed(cells) in header:
                self._breaks.append(Break(line, trimmed(cells), is_header=True))
                others += not selected[row]
            elif selected[row] or row in batch.faults or not self._has_value(cells):
                end, ending = row, (line, faults[row])
                break
        self._unselected += int(np.count_nonzero(~selected[:end])) - others
        return np.flatnonzero(keep[:end]).tolist(), ending

    def _faulty_cells(self, batch: Batch) -> Iterator[tuple[int, TableError]]:
        for name in sorted(self._columns, key=self._layout.places.__getitem__):
            column, cells = self._columns[name], self._cells(batch, name)
            if batch.lines.size and column.convert(cells) is None:
                label = self._layout.label(self._layout.places[name])
                for row, cell in enumerate(map(str.strip, cells)):
                    if cause := column.fault(cell):
                        yield row, CellError(int(batch.lines[row]), f"{shown(cell)} {cause}", label)

    def _has_value(self, cells: Row) -> bool:
        return any(is_value(cells[place]) for place in self._numeric)

    def _cells(self, batch: Batch, name: str) -> Sequence[str]:
        if name not in self._clocks:
            return batch.columns[self._layout.places[name]]
        dates, clocks = (map(str.strip, batch.columns[place]) for place in self._clocks[name])
        return [f"{d} {c}".strip() if ":" in c else c for d, c in zip(dates, clocks, strict=True)]

    def _selected(self, batch: Batch) -> NDArray[np.bool_]:
        selected = np.ones(batch.lines.size, bool)
        for name, condition in self._conditions.items():
            if not condition.compares:
                cells = batch.columns[self._layout.places[name]]
                selected &= condition.holds_of_text(cells)
                if len(self._labels_seen) < _LABELS_LISTED:
                    self._labels_seen |= dict.fromkeys(map(str.strip, cells))
        return selected

    def _nothing_selected(self) -> InputError:
        if not self._conditions:
            return TableError(self._layout.first_line, "there are no rows of numbers")
        labels = list(self._labels_seen)
        listed = f"; the values include {', '.join(map(shown, labels[:_LABELS_LISTED]))}"
        hint = "".join(suggestion(c.value, labels) for c in list(self._conditions.values())[:1])
        return InputError(
            f"no row meets --where {' and '.join(self._dialect.where)}{listed * bool(labels)}{hint}"
        )

    def _note_comments(self, batch: Batch) -> None:
        for line, text in batch.comments:
            self._comments.append(line)
            self._breaks.append(Break(line, words_of(text), is_header=False))

    def _join_date_and_clock(self, name: str, place: int) -> None:
        """Loggers often write the date and the time of day in neighbouring columns."""
        for left in (place - 1, place):
            date, clock = self._layout.first_moment(left), self._layout.first_moment(left + 1)
            if date and clock and not date["hours"] and not clock["date"]:
                self._clocks[name] = left, left + 1


def _joined(parts: list[range | NDArray[np.uint32]]) -> NDArray[np.uint32]:
    lines, at = np.empty(sum(map(len, parts)), np.uint32), 0
    for part in parts:
        lines[at : at + len(part)] = (
            np.arange(part.start, part.stop) if isinstance(part, range) else part
        )
        at += len(part)
    return lines
