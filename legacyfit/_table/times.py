"""Turn a column of dates and clock times into seconds."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError, Message, Option
from legacyfit._table import clocks
from legacyfit._table.cells import Dialect, shown
from legacyfit._table.dates import ORDERS, days_of
from legacyfit._table.layout import Layout
from legacyfit._table.moments import DAY, Form, Moments, parse_moments

_DIGITS_KEPT = 9  # of a second; subtracting the origin leaves no more


class Origin(NamedTuple):
    """The moment from which a column's seconds count, which further tables share."""

    seconds: float = 0.0
    days: Mapping[str, float] = {}  # its date in each order that is possible; none without dates
    kind: str | None = None  # of times without a date, as the option clock_kind
    unit: str | None = None  # of times like 12:30


class _Series(NamedTuple):
    """The rows of a column that have a time."""

    seconds: Floats
    dates: Ints
    forms: NDArray[np.uint8]
    lines: NDArray[np.uint32]
    groups: NDArray[Any] | None

    def has(self, form: Form) -> bool:
        return bool((self.forms & form).any())


class TimeColumn:
    """A column that is read a batch at a time: `parse` only looks, and `append` keeps."""

    def __init__(self, layout: Layout, place: int, dialect: Dialect) -> None:
        self._layout = layout
        self._place = place
        self._dialect = dialect
        self._heading = layout.title(place)
        self._dates = array("q")
        self._seconds = array("d")
        self._forms = array("B")
        self._orders = frozenset(ORDERS)
        self._first = ""  # the first cell that is filled
        self.origin: Origin | None = None

    def parse(self, cells: Sequence[str]) -> Moments:
        return parse_moments(cells, self._dialect)

    def cause(self, cell: str) -> Message:
        return Message("is not a date or a clock time, as the first is")

    def append(self, moments: Moments, cells: Sequence[str], lines: Ints) -> None:
        self._dates.frombytes(moments.dates.tobytes())
        self._seconds.frombytes(moments.seconds.tobytes())
        self._forms.frombytes(moments.forms.tobytes())
        self._orders &= moments.orders
        if not self._first and np.isfinite(moments.seconds).any():
            self._first = cells[int(np.isfinite(moments.seconds).argmax())].strip()

    def add_clock(self, clock: "TimeColumn", keeps_every_date: bool) -> None:
        """Join the times of day from a column beside these dates.

        A date without a time may count from its midnight, unless another row has the same date.
        """
        seconds = np.frombuffer(self._seconds)
        times = np.frombuffer(clock._seconds)
        if keeps_every_date and np.isnan(times).any():
            dates = np.frombuffer(self._dates, np.int64)
            _, inverse, counts = np.unique(dates, return_inverse=True, return_counts=True)
            times = np.where(np.isnan(times) & (counts[inverse] == 1), 0.0, times)
        seconds += times
        self._first = f"{self._first} {clock._first}".strip()

    def finish(
        self,
        lines: NDArray[np.uint32],
        groups: NDArray[Any] | None,
        origin: Origin | None,
        notices: list[Message],
    ) -> Floats:
        """Return the seconds from `origin`, or else from the column's own."""
        all_seconds = np.frombuffer(self._seconds)
        is_filled = np.isfinite(all_seconds)
        if not is_filled.any():
            return all_seconds
        rows = slice(None) if is_filled.all() else is_filled  # a slice makes no copies
        series = _Series(
            seconds=all_seconds[rows],
            dates=np.frombuffer(self._dates, np.int64)[rows],
            forms=np.frombuffer(self._forms, np.uint8)[rows],
            lines=lines[rows],
            groups=None if groups is None else groups[rows],
        )
        has_date = series.dates != 0
        if has_date.any() and not has_date.all():
            raise self._error(
                series.lines[has_date.argmin()], "this time has no date, as others have"
            )
        if origin and bool(origin.days) != has_date.any():
            cause = "the times here and in the data must both have dates, or neither"
            raise self._error(series.lines[0], cause)
        if has_date.any():
            self.origin = self._count_dates(series, origin, notices)
        else:
            self.origin = self._count_clocks(series, origin, notices)
        all_seconds[rows] = series.seconds.round(_DIGITS_KEPT, out=series.seconds)
        start = f"seconds from {shown(self._first)}"
        if self.origin.kind == "elapsed":
            start = "elapsed seconds"
        elif origin:
            start = "seconds from the first row of the data"
        notices.append(self._layout.notice(self._place, f" is read as {start}"))
        return all_seconds

    def _count_dates(
        self, series: _Series, origin: Origin | None, notices: list[Message]
    ) -> Origin:
        """Count in the one order of day, month and year that suits all the dates."""
        changes = np.flatnonzero(np.diff(series.dates, prepend=0))
        readings = self._readings(series, changes, origin)
        origin = origin or Origin(
            float(series.seconds[0]), {order: days[0] for order, days in readings.items()}
        )
        counts = {order: days - origin.days[order] for order, days in readings.items()}
        order, days = next(iter(counts.items()))
        if not all(np.array_equal(days, other) for other in counts.values()):
            choices = [part for one in counts for part in (" or ", Option("dates", one))][1:]
            cause = f"the order of day, month and year in {shown(self._first)} is ambiguous; give "
            raise self._error(series.lines[0], cause, *choices)
        if len(counts) == 1 and not self._dialect.dates and not series.has(Form.NAMED_MONTH):
            notices.append(self._layout.notice(self._place, f": the dates are {ORDERS[order]}"))
        series.seconds[:] -= origin.seconds
        series.seconds[:] += np.repeat(DAY * days, np.diff(changes, append=series.dates.size))
        return origin

    def _readings(self, series: _Series, changes: Ints, origin: Origin | None) -> dict[str, Floats]:
        """Return the days at the rows where the date `changes`, in each likely order."""
        orders = [order for order in ORDERS if order in self._orders]
        if self._dialect.dates:
            orders = [self._dialect.dates]
        elif series.has(Form.DAY_FIRST):
            orders = [order for order in orders if order != "mdy"]
        if origin:
            orders = [order for order in orders if order in origin.days]
        is_settled = series.forms & Form.YEAR_FIRST != 0
        is_mixed = is_settled.any() and not is_settled.all()
        if is_mixed and self._layout.place.is_sheet and not self._dialect.dates:
            cause = "this date is text, but others are not: their days and months may be swapped; "
            raise self._error(
                series.lines[is_settled.argmin()], cause, Option("dates"), " reads it"
            )

        tried = {order: days_of(series.dates[changes], order) for order in orders}
        valid = {order: days for order, days in tried.items() if np.isfinite(days).all()}
        if not valid:
            first_bad = max((np.isnan(days).argmax() for days in tried.values()), default=0)
            cause = "this is not a date in the order of the others; "
            line = series.lines[changes[first_bad]]
            raise self._error(line, cause, Option("dates"), " gives the order")
        unbroken = [order for order in valid if _runs_on(series.seconds, changes, valid[order])]
        if unbroken:
            return {order: valid[order] for order in unbroken}
        # 01-Mar-24 is a day first by custom, unless that would scatter the rows over the years.
        if series.has(Form.NAMED_MONTH) and len(valid) > 1:
            day_first = valid["dmy"]
            is_in_order = (np.diff(day_first) > 0).all() or not (np.diff(valid["ymd"]) > 0).all()
            if is_in_order and np.ptp(day_first) <= np.ptp(valid["ymd"]):
                del valid["ymd"]
        return valid

    def _count_clocks(
        self, series: _Series, origin: Origin | None, notices: list[Message]
    ) -> Origin:
        seconds = series.seconds
        is_short = series.forms & Form.SHORT != 0
        unit = self._unit(series, is_short, origin) if is_short.any() else None
        if unit == "m:s":
            seconds[is_short] /= 60
        kind = self._dialect.clock_kind or self._kind(series, unit, origin)
        if kind == "elapsed":
            return Origin(kind=kind, unit=unit)
        start = origin.seconds if origin else float(seconds[0])
        if kind != "same-day":
            days = self._days(series, kind)
            seconds += DAY * days
            kind = "overnight" if days.any() else "same-day"
        if kind == "overnight":
            text = ": a day is added where the clock passes midnight"
            notices.append(self._layout.notice(self._place, text))
        seconds -= start
        return origin or Origin(start, kind=kind, unit=unit)

    def _unit(self, series: _Series, is_short: NDArray[np.bool_], origin: Origin | None) -> str:
        """Return whether 12:30 is hours and minutes, or minutes and seconds."""
        said = self._dialect.clock or clocks.unit_in_heading(self._heading)
        if unit := said or (origin and origin.unit):
            return unit
        seconds = series.seconds
        if is_short[0] and not is_short.all():  # a stopwatch shows hours only when it has some
            first_long = seconds[is_short.argmin()]
            if first_long < seconds[is_short].max() < 60 * first_long:
                return "m:s"
        is_of_day = self._dialect.clock_kind in ("same-day", "overnight") or (
            origin is not None and origin.kind != "elapsed"
        )
        if is_of_day or clocks.says_time_of_day(self._heading):
            return "h:m"
        is_elapsed = self._dialect.clock_kind == "elapsed" or clocks.says_elapsed(self._heading)
        if clocks.looks_like_time_of_day(seconds) and not is_elapsed:
            return "h:m"
        raise self._error(
            series.lines[is_short.argmax()],
            "this clock could show hours and minutes, or minutes and seconds; give ",
            Option("clock", "h:m"),
            " or ",
            Option("clock", "m:s"),
        )

    def _kind(self, series: _Series, unit: str | None, origin: Origin | None) -> str | None:
        """Return "elapsed", or None for the times of day."""
        if origin and origin.kind == "overnight":
            cause = "the clock of the data passes midnight, so the day of this time is in doubt"
            raise self._kind_error(series.lines[0], cause)
        if origin:
            if origin.kind == "elapsed":
                return "elapsed"
            return None
        if series.has(Form.TIME_OF_DAY):
            return None
        if clocks.passes_the_hour(series.seconds) and series.groups is None:
            cause = (
                "the clock falls back from 59 minutes: it may have lost its hours, or start again"
            )
            raise self._error(
                series.lines[0], f"{cause}; for that, give ", Option("clock_kind", "elapsed")
            )
        if series.has(Form.ELAPSED) or unit == "m:s" or clocks.says_elapsed(self._heading):
            return "elapsed"
        if clocks.says_time_of_day(self._heading) and series.seconds.max() <= DAY:
            return None
        days = _within_groups(series, clocks.days_passed)
        if days is not None and days.any() and series.seconds.max() <= DAY:
            return None
        if clocks.looks_elapsed(series.seconds):
            return "elapsed"
        is_daytime = clocks.looks_like_time_of_day(series.seconds)
        if is_daytime and not clocks.may_be_schedule(series.seconds):
            return None
        cause = "these could be elapsed times, which keep their zero, or those of a clock"
        raise self._kind_error(series.lines[0], cause)

    def _days(self, series: _Series, kind: str | None) -> Ints:
        """Return the midnights before each time of day. Each group may have its own first day."""
        seconds = series.seconds
        if kind == "overnight":
            days = _within_groups(series, clocks.days_of_each_step_back)
            assert days is not None
            return days
        days = clocks.days_passed(seconds)
        if days is not None:
            comes_round = np.ptp(seconds + DAY * days) >= DAY
            # Labels that are not those of groups may still mark runs on a common clock.
            has_labels = series.groups is not None or self._layout.block.labels
            if not (comes_round and has_labels):
                return days
        if series.groups is not None:
            days = _within_groups(series, clocks.days_passed)
            if days is not None:
                return days
        back = np.flatnonzero(np.diff(seconds) < 0)[0] + 1
        cause = "the clock goes back here: it may pass midnight, or start again"
        raise self._kind_error(series.lines[back], cause)

    def _kind_error(self, line: int, cause: str) -> InputError:
        return self._error(
            line,
            f"{cause}; give ",
            Option("clock_kind", "elapsed"),
            ", or same-day, or overnight if each step back passes midnight",
        )

    def _error(self, line: int, *cause: object) -> InputError:
        return self._layout.cell_error(line, self._place, *cause)


def _runs_on(seconds: Floats, changes: Ints, days: Floats) -> bool:
    """Whether, with these days, a log passes each midnight in a step like its others."""
    steps = np.diff(seconds)
    over_midnight = steps[changes[1:] - 1] + DAY * np.diff(days)
    steps[changes[1:] - 1] = 0
    longest = min(abs(steps).max(initial=0), DAY / 2)
    return over_midnight.size > 0 and bool((abs(over_midnight) <= 2 * longest).all())


def _within_groups(series: _Series, count_days: Callable[[Floats], Ints | None]) -> Ints | None:
    if series.groups is None:
        return count_days(series.seconds)
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(series.groups):
        rows_of.setdefault(label, []).append(row)
    days = np.zeros(series.seconds.size, np.int64)
    for rows in rows_of.values():
        own = count_days(series.seconds[rows])
        if own is None:
            return None
        days[rows] = own
    return days
