"""Read the rows of a table, down to the end of the file or to a footer."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, suggestion
from legacyfit._errors import InputError, Message, Option
from legacyfit._progress import Progress
from legacyfit._table.cells import Dialect, Row, counted_rows, is_value, shown, trimmed
from legacyfit._table.clocks import says_elapsed
from legacyfit._table.codes import far_code
from legacyfit._table.decimal_mark import DecimalMark
from legacyfit._table.endings import Break, read_footer, refuse_second_table
from legacyfit._table.labels import Condition, TextColumn
from legacyfit._table.layout import Layout
from legacyfit._table.names import Wanted
from legacyfit._table.numbers import NumberColumn
from legacyfit._table.rows import Batch, PlainRows, Splitter
from legacyfit._table.source import Source
from legacyfit._table.summary import SummaryFinder
from legacyfit._table.times import Origin, TimeColumn

_LABELS_LISTED = 12

Columns = dict[str, NDArray[Any]]
Lines = NDArray[np.uint32]
Ending = tuple[int, InputError]  # the line of the first row that is not data, and its fault


class Body:
    """The wanted columns of all rows. `conditions` are on the columns of their own names."""

    def __init__(
        self, layout: Layout, wanted: Wanted, conditions: dict[str, Condition], dialect: Dialect
    ) -> None:
        self._layout = layout
        self._wanted = wanted
        self._conditions = conditions
        self._dialect = dialect
        self._mark = DecimalMark(layout, dialect)
        self._summaries = SummaryFinder(layout)
        self._lines: list[range | Lines] = []  # a range takes no memory
        self._breaks: list[Break] = []
        self._unselected = 0
        self._labels_seen: dict[str, None] = {}
        self.origin: Origin | None = None
        # Each column is read once, by its place, though several names may stand for it.
        self._labels: dict[int, TextColumn] = {}
        self._numbers: dict[int, NumberColumn] = {}
        self._values: dict[int, NumberColumn | TimeColumn] = {}
        self._clock_of_date: dict[int, int] = {}
        for name, place in layout.places.items():
            if name in conditions and not conditions[name].compares:
                continue
            if name in wanted.text:
                self._labels[place] = TextColumn(dialect)
            elif layout.first_moment(place):
                self._add_times(place)
            else:
                may_be_infinite = wanted.all_columns or name in wanted.may_be_infinite
                self._numbers[place] = NumberColumn(
                    layout, place, dialect, self._mark, may_be_infinite
                )
        self._values |= self._numbers

    def _add_times(self, place: int) -> None:
        self._values[place] = TimeColumn(self._layout, place, self._dialect)
        for left in (place - 1, place):
            if self._is_date_beside_clock(left):
                self._clock_of_date[left] = left + 1
                for one in (left, left + 1):
                    self._values[one] = TimeColumn(self._layout, one, self._dialect)

    def _is_date_beside_clock(self, left: int) -> bool:
        """Loggers often write the date and the time of day in neighbouring columns."""
        layout = self._layout
        date = layout.first_moment(left)
        clock = layout.first_moment(left + 1)
        if not (date and clock) or date["hours"] or clock["date"] or clock["days"]:
            return False
        if says_elapsed(layout.title(left + 1)) or self._dialect.clock_kind == "elapsed":
            return False
        text = {place for name, place in layout.places.items() if name in self._wanted.text}
        was_unreadable = self._wanted.all_columns and not text.isdisjoint({left, left + 1})
        return not was_unreadable

    def read(self, source: Source, notices: list[Message]) -> None:
        with Progress() as progress:
            for batch in Splitter(self._layout).batches(source, self):
                progress.say(f"reading row {self._summaries.count:,}")
                if isinstance(batch, PlainRows):
                    self._take_plain(batch)
                elif ending := self._take(batch):
                    line, fault = ending
                    if not (self._lines or self._unselected):
                        raise fault
                    notices.append(
                        read_footer(source, self._layout, sorted(self._values), line, fault)
                    )
                    break
        if source.has_nul:
            notices.append(source.place.message("NUL bytes are passed over"))

    def finish(self, origin: Origin | None, notices: list[Message]) -> tuple[Columns, Lines]:
        """Return the columns, and the line of each row. Times count from any `origin`."""
        if not self._lines:
            raise self._nothing_selected()
        places = self._layout.places
        lines = _joined(self._lines)
        labels = {place: column.finish() for place, column in self._labels.items()}
        groups = labels.get(places.get(self._wanted.group, -1))
        numbers = {place: column.finish(notices) for place, column in self._numbers.items()}
        self._mark.require_settled(numbers)
        values = numbers | self._times(lines, groups, origin, notices)
        if values and self._breaks:
            notices += refuse_second_table(self._layout, self._breaks, lines, values[min(values)])
        keep = self._without_summaries(numbers, lines, notices)
        self._select_by_numbers(keep, values, notices)
        number_places = list(numbers)
        del numbers, self._numbers, self._values, self._labels, self._summaries
        if not keep.all():
            lines = lines[keep]
            for kept in (values, labels):
                for place in kept:  # one at a time, to save memory
                    kept[place] = kept[place][keep]
        if not self._dialect.keep_codes:
            for place in number_places:
                self._refuse_code(place, values[place], lines)
        return {
            name: labels[place] if name in self._wanted.text else values[place]
            for name, place in places.items()
            if name not in self._conditions
        }, lines

    def _times(
        self,
        lines: Lines,
        groups: NDArray[Any] | None,
        origin: Origin | None,
        notices: list[Message],
    ) -> dict[int, Floats]:
        columns = {at: one for at, one in self._values.items() if isinstance(one, TimeColumn)}
        named = set(self._layout.places.values())
        for date, clock in self._clock_of_date.items():
            columns[date].add_clock(columns.pop(clock), keeps_every_date=date in named)
            text = f"the dates in column {date + 1} are joined to the times in column {clock + 1}"
            notices.append(self._layout.place.message(text))
        times = {at: one.finish(lines, groups, origin, notices) for at, one in columns.items()}
        self.origin = next((column.origin for column in columns.values()), origin)
        return times | {clock: times[date].copy() for date, clock in self._clock_of_date.items()}

    def _without_summaries(
        self, numbers: dict[int, Floats], lines: Lines, notices: list[Message]
    ) -> NDArray[np.bool_]:
        keep = np.ones(lines.size, bool)
        if not self._dialect.keep_summary_rows and (rows := self._summaries.find(numbers)):
            keep[rows] = False
            place = self._layout.place
            count, where = counted_rows(lines[rows].tolist(), place.noun)
            text = f"passed over {count} of statistics of the other rows ({where}); "
            notices.append(place.message(text, Option("keep_summary_rows", True), " keeps them"))
        return keep

    def _select_by_numbers(
        self, keep: NDArray[np.bool_], values: dict[int, Floats], notices: list[Message]
    ) -> None:
        total = np.count_nonzero(keep) + self._unselected
        for name, condition in self._conditions.items():
            if condition.compares:
                keep &= condition.holds_of_numbers(values[self._layout.places[name]])
        if not keep.any():
            raise self._nothing_selected()
        if self._conditions:
            text = f" selects {np.count_nonzero(keep)} of the {total} rows"
            notices.append(self._layout.place.message(Option("where"), text))

    def _refuse_code(self, place: int, values: Floats, lines: Lines) -> None:
        if (code := far_code(values)) is None:
            return
        spelled = repr(code).removesuffix(".0")
        raise self._layout.error(
            lines[(values == code).argmax()],
            place,
            f"{spelled} lies far from the other values; if it means not measured, give ",
            Option("missing", spelled),
            ", or else ",
            Option("keep_codes", True),
        )

    def plain_places(self) -> Collection[int]:
        is_all_numbers = len(self._numbers) == len(self._values) and not self._labels
        if self._conditions or not is_all_numbers:
            return ()
        if all(one.takes_plain for one in self._numbers.values()):
            return self._numbers
        return ()

    def accepts(self, rows: PlainRows) -> bool:
        columns = self._numbers.items()
        return not any(column.needs_cells(rows.numbers[f"f{at}"]) for at, column in columns)

    def _take_plain(self, rows: PlainRows) -> None:
        for place, column in self._numbers.items():
            column.append_plain(rows.numbers[f"f{place}"])
        self._lines.append(rows.lines)
        self._summaries.skip(len(rows.lines))

    def _take(self, batch: Batch) -> Ending | None:
        """Keep a batch's rows. If one is no row of data, stop there."""
        ending = None
        self._breaks += [Break(line, text) for line, text in batch.comments]
        if not batch.lines.size:
            return None
        selected = self._selected(batch)
        parsed = self._parse(batch)
        if batch.faults or not selected.all() or any(one.faulty for one in parsed.values()):
            rows, ending = self._sort_out(batch, parsed, selected)
            if not rows:
                return ending
            batch = batch.only(rows)
            parsed = self._parse(batch)
        for place, column in self._values.items():
            column.append(parsed[place], batch.columns[place], batch.lines)
        for place, labels in self._labels.items():
            labels.append(batch.columns[place])
        self._summaries.note(batch)
        lines = range(batch.lines[0], batch.lines[-1] + 1)
        self._lines.append(
            lines if len(lines) == batch.lines.size else batch.lines.astype(np.uint32)
        )
        return ending

    def _parse(self, batch: Batch) -> dict[int, Any]:
        return {place: column.parse(batch.columns[place]) for place, column in self._values.items()}

    def _sort_out(
        self, batch: Batch, parsed: dict[int, Any], selected: NDArray[np.bool_]
    ) -> tuple[list[int], Ending | None]:
        """Return the rows to keep: the selected ones above any ending, without repeated headers."""
        first_bad_cell: dict[int, int] = {}  # its place, by row
        for place in sorted(parsed, reverse=True):
            first_bad_cell |= dict.fromkeys(parsed[place].faulty, place)
        headers = [trimmed(row) for row in (self._layout.headings, *self._layout.subheaders)]
        is_data = np.ones(selected.size, bool)
        ending = None
        for row in sorted(first_bad_cell.keys() | batch.faults.keys()):
            cells = batch.row(row)
            line = int(batch.lines[row])
            if trimmed(cells) in headers or trimmed(["", *cells]) in headers:
                self._breaks.append(Break(line, None))
                is_data[row] = False
            elif batch.is_rule(row):
                is_data[row] = False
            elif selected[row] or row in batch.faults or not self._has_value(cells):
                ending = (
                    line,
                    batch.faults.get(row) or self._fault(line, first_bad_cell[row], cells),
                )
                is_data[row:] = False
                break
        self._breaks.sort(key=lambda one: one.line)
        self._unselected += int(np.count_nonzero(is_data & ~selected))
        return np.flatnonzero(is_data & selected).tolist(), ending

    def _fault(self, line: int, place: int, cells: Row) -> InputError:
        cause = self._values[place].cause(cells[place])
        return self._layout.cell_error(line, place, f"{shown(cells[place])} ", cause)

    def _has_value(self, cells: Row) -> bool:
        return any(is_value(cells[place]) for place in self._values)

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
        place = self._layout.place
        if not self._conditions:
            return place.error(self._layout.first_line, "there are no rows of numbers")
        cause = Message("no row meets ", Option("where", " and ".join(self._dialect.where)))
        if labels := list(self._labels_seen):
            listed = ", ".join(map(shown, labels[:_LABELS_LISTED]))
            nearest = suggestion(next(iter(self._conditions.values())).value, labels)
            cause = Message(cause, f"; the values include {listed}{nearest}")
        return InputError(place.message(cause))


def _joined(parts: list[range | Lines]) -> Lines:
    lines = np.empty(sum(map(len, parts)), np.uint32)
    at = 0
    for part in parts:
        if isinstance(part, range):
            lines[at : at + len(part)] = np.arange(part.start, part.stop)
        else:
            lines[at : at + len(part)] = part
        at += len(part)
    return lines
