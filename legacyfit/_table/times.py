"""Turn dates and clock times into seconds from the first row."""

import datetime
import math
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._table.cells import MOMENT, MONTHS, CellError, Dialect, is_missing, shown
from legacyfit._table.layout import Layout

_DAY = 86_400.0
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_MINUTES_IN_HEADING = re.compile(r"(?i)(?<![h:])\b(?:mm?|min):s")

Parsed = list[tuple[str, float, bool]]  # the date, the seconds, and whether the clock is like 12:30


class Origin(NamedTuple):
    """The moment from which a column's seconds count."""

    day: int | None  # None for clock times without a date
    seconds: float


class TimeColumn:
    """A column that is read a batch at a time: `convert` only looks, and `append` keeps."""

    def __init__(self, layout: Layout, place: int, dialect: Dialect, origin: Origin | None) -> None:
        self._label, self._dialect, self.origin = layout.label(place), dialect, origin
        self._clock = dialect.clock or (
            "m:s" if _MINUTES_IN_HEADING.search(layout.title(place)) else None
        )
        self._dates: dict[str, int] = {}  # each with its number, in order of first appearance
        self._first_lines: list[int] = []
        self._numbers, self._seconds, self._is_short = array("i"), array("d"), array("b")
        self._first = ""

    def fault(self, cell: str) -> str | None:
        return None if self.convert([cell]) else "is not a date or a clock time, as the first is"

    def convert(self, cells: Sequence[str]) -> Parsed | None:
        parsed = []
        for cell in map(str.strip, cells):
            if cell and cell not in self._dialect.missing and (match := MOMENT.fullmatch(cell)):
                parsed.append(_parse(match))
            elif is_missing(cell, self._dialect):
                parsed.append(("", math.nan, False))
            else:
                return None
        return parsed

    def append(self, parsed: Parsed, cells: Sequence[str], lines: Ints) -> None:
        for (date, seconds, is_short), cell, line in zip(
            parsed, cells, lines.tolist(), strict=True
        ):
            if date not in self._dates and not math.isnan(seconds):
                self._dates[date] = len(self._dates)
                self._first_lines.append(line)
                self._first = self._first or cell.strip()
            self._numbers.append(self._dates.get(date, 0))
            self._seconds.append(seconds)
            self._is_short.append(is_short)

    def finish(self, notices: list[str]) -> Floats:
        seconds = np.frombuffer(self._seconds)
        if not self._dates:
            return seconds
        if "" in self._dates and len(self._dates) > 1:
            line = self._first_lines[self._dates[""]]
            raise CellError(line, "this time has no date, as others have", self._label)
        days = None if "" in self._dates else self._days(notices)
        if days is None:
            self._read_short_clocks(seconds, notices)
            self._pass_midnights(seconds, notices)
        own = Origin(days[0] if days else None, seconds[np.isfinite(seconds).argmax()])
        if self.origin and (self.origin.day is None) != (days is None):
            cause = "the times here and in the data must both have dates, or neither"
            raise CellError(self._first_lines[0], cause, self._label)
        start = "the first row of the data" if self.origin else shown(self._first)
        notices.append(f"{self._label} is read as seconds from {start}")
        self.origin = self.origin or own
        seconds -= self.origin.seconds
        if days:
            seconds += (_DAY * (np.array(days) - self.origin.day))[
                np.frombuffer(self._numbers, "i")
            ]
        return seconds.round(9, out=seconds)  # the subtraction leaves no more digits

    def _days(self, notices: list[str]) -> list[int]:
        """Return each date's day, in the only order of day, month and year that suits them all."""
        dates = list(self._dates)
        orders = [self._dialect.dates] if self._dialect.dates else _usual_orders(dates[0])
        tried = {order: [_day(date, order) for date in dates] for order in orders}
        valid = {order: days for order, days in tried.items() if all(days)}
        if not valid:
            bad = max(days.index(0) for days in tried.values())
            cause = f"{shown(dates[bad])} is not a date in the order of the others"
            raise CellError(
                self._first_lines[bad], f"{cause}; --dates gives the order", self._label
            )
        order, days = next(iter(valid.items()))
        start = self.origin.day if self.origin else None
        if len({tuple(day - (start or one[0]) for day in one) for one in valid.values()}) > 1:
            choices = " or ".join(f"--dates {order}" for order in valid)
            cause = f"the order of day and month in {shown(dates[0])} is ambiguous; give {choices}"
            raise CellError(self._first_lines[0], cause, self._label)
        if (
            len(valid) == 1
            and not self._dialect.dates
            and re.fullmatch(r"\d\d?\W[\d\W]+", dates[0])
        ):
            notices.append(f"{self._label}: the dates are read as {_ORDERS[order]}")
        return days

    def _read_short_clocks(self, seconds: Floats, notices: list[str]) -> None:
        """12:30 is hours and minutes, as in a spreadsheet, unless it leads up to 1:00:00."""
        is_short = np.frombuffer(self._is_short, bool)
        if not is_short.any():
            return
        clock = self._clock
        if clock is None:
            long = seconds[~is_short & np.isfinite(seconds)]
            as_minutes = (
                long.size and is_short[0] and long[0] < seconds[is_short].max() < 60 * long[0]
            )
            clock, other = ("m:s", "h:m") if as_minutes else ("h:m", "m:s")
            meaning = "minutes and seconds" if as_minutes else "hours and minutes"
            notices.append(f"{self._label}: 12:30 would be {meaning}; if not, give --clock {other}")
        if clock == "m:s":
            seconds[is_short] /= 60

    def _pass_midnights(self, seconds: Floats, notices: list[str]) -> None:
        """A clock that goes back by over half a day has passed midnight, unlike a stopwatch."""
        rows = np.flatnonzero(np.isfinite(seconds))
        steps = np.diff(seconds[rows])
        passes = steps < -_DAY / 2
        if passes.any() and seconds[rows[0]] > 0 and seconds[rows].max() <= _DAY:
            seconds[rows[1:]] += _DAY * np.cumsum(passes)
            notices.append(f"{self._label}: a day is added where the clock passes midnight")


def _parse(match: re.Match[str]) -> tuple[str, float, bool]:
    date, _, days, hours, minutes, seconds, fraction, half, zone = match.groups()
    if hours is None:
        return date, 0.0, False
    if half:
        hours = int(hours) % 12 + 12 * (half in "Pp")
    total = 60 * int(hours) + int(minutes)
    if seconds or not fraction:  # 12:30.5 is minutes and seconds
        total = 60 * total + int(seconds or 0)
    if days:
        total += 86_400 * int(days)
    if zone:
        total -= int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].strip(":") or 0))
    is_short = not (date or seconds or fraction or half or days)
    return date or "", total + float(f"0.{fraction}") if fraction else total, is_short


def _usual_orders(date: str) -> list[str]:
    if re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+|\d\d?\W+[^\W\d]+\W+\d+", date):  # never month first
        return ["dmy"]
    return ["dmy", "mdy"] if "/" in date else list(_ORDERS)


def _day(date: str, order: str) -> int:
    """Return the number of the day; 0 if there is no such date."""
    fields = re.findall(r"[0-9]+|[^\W\d]+", date)
    order = "ymd" if len(fields[0]) == 4 and fields[0].isdigit() else order
    day, month, year = (fields[order.index(letter)] for letter in "dmy")
    try:
        number = int(month) if month.isdigit() else MONTHS[month[:3].lower()]
        # POSIX puts the years 69 to 99 in the twentieth century.
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        return datetime.date(century + int(year), number, int(day)).toordinal() * (len(year) > 1)
    except (KeyError, ValueError):
        return 0
