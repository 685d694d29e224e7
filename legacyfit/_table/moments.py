"""Take dates and clock times apart, a batch of cells at a time.

The cells of one shape have their digits in the same places. So each shape is matched once, and
NumPy gathers the digits: a parser of single dates, such as dateutil's, takes 100 times as long.
"""

import enum
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints
from legacyfit._table.cells import MOMENT, MONTHS, Dialect, is_missing, shape_of
from legacyfit._table.dates import ORDERS, packed

DAY = 86_400.0
_FIELD = re.compile(r"[0-9]+|[^\W\d]+")
_FULL_YEAR = 4  # digits


class Form(enum.IntFlag):
    """What the spelling of a cell shows."""

    DATE = enum.auto()
    YEAR_FIRST = enum.auto()  # in four digits, so the order is in no doubt
    DAY_FIRST = enum.auto()  # with points or the month's name, which never put the month first
    NAMED_MONTH = enum.auto()
    SHORT = enum.auto()  # like 12:30, which may be minutes and seconds
    ELAPSED = enum.auto()  # with days, a sign, or like 12:30.5
    TIME_OF_DAY = enum.auto()  # with AM, PM or a zone


class Moments(NamedTuple):
    dates: Ints  # `packed`; 0 for none
    seconds: Floats  # NaN where not measured
    forms: NDArray[np.uint8]
    orders: frozenset[str]  # of day, month and year, which the lengths of the fields allow
    faulty: list[int]  # rows


class _Digits(NamedTuple):
    """The cells of one shape."""

    codes: NDArray[np.uint8]  # a row for each cell, in which a digit is its own value

    def number(self, span: tuple[int, int]) -> Ints:
        """Return the number in each cell's field."""
        number = self.codes[:, span[0]].astype(np.int64)
        for at in range(span[0] + 1, span[1]):
            number *= 10
            number += self.codes[:, at]
        return number


def parse_moments(cells: Sequence[str], dialect: Dialect) -> Moments:
    if dialect.missing:
        cells = ["" if cell.strip() in dialect.missing else cell for cell in cells]
    dates = np.zeros(len(cells), np.int64)
    seconds = np.full(len(cells), np.nan)
    forms = np.zeros(len(cells), np.uint8)
    is_gap = np.zeros(len(cells), bool)
    orders = frozenset(ORDERS)
    for shape, rows, codes in _by_shape(cells):
        match = MOMENT.fullmatch(shape, len(shape) - len(shape.lstrip()), len(shape.rstrip()))
        if match is None:
            is_gap[rows] = is_missing(shape.strip(), dialect)
            continue
        digits = _Digits(codes)
        seconds[rows], form = _clock(match, digits)
        if match["date"]:
            dates[rows], date_form, allowed = _date(match, digits)
            form |= date_form
            orders &= allowed
        forms[rows] = form
    faulty = np.flatnonzero(np.isnan(seconds) & ~is_gap)
    return Moments(dates, seconds, forms, orders, faulty.tolist())


def _by_shape(cells: Sequence[str]) -> Iterator[tuple[str, slice | Ints, NDArray[np.uint8]]]:
    """Yield each shape with its rows, and their characters less that of 0."""
    text = "\n".join(cells) + "\n"
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8) - np.uint8(ord("0"))
    shapes = shape_of(text)
    first = shape_of(cells[0])
    if shapes == f"{first}\n" * len(cells):
        yield first, slice(None), codes.reshape(len(cells), -1)
        return
    rows_of: dict[str, list[int]] = {}
    for row, shape in enumerate(shapes.split("\n")[:-1]):
        rows_of.setdefault(shape, []).append(row)
    starts = np.cumsum([0, *map(len, cells)]) + np.arange(len(cells) + 1)
    for shape, rows in rows_of.items():
        yield shape, np.array(rows), sliding_window_view(codes, len(shape) + 1)[starts[rows]]


def _clock(match: re.Match[str], digits: _Digits) -> tuple[Floats, Form]:
    """Return the seconds, which are NaN where a field is out of range."""

    def field(name: str) -> Any:
        if match[name]:
            return digits.number(match.span(name))
        return 0

    form = Form(0)
    hours = field("hours")
    minutes = field("minutes")
    seconds = field("seconds")
    is_valid = (minutes < 60) & (seconds <= 60)
    if match["date"]:
        is_valid &= hours <= 24
    if match["half"]:
        is_valid &= hours <= 12
        hours = hours % 12 + 12 * (match["half"] in "Pp")
    total = DAY * field("days") + (3600 * hours + 60 * minutes + seconds)
    if match["fraction"] and not match["seconds"]:
        total /= 60
        form |= Form.ELAPSED
    if match["fraction"]:
        total += field("fraction") / 10 ** len(match["fraction"])
    if match["side"]:
        zone = 3600 * field("zone_hours") + 60 * field("zone_minutes")
        total -= zone if match["side"] == "+" else -zone
    if match["minus"]:
        total = -total

    if match["days"] or match["minus"]:
        form |= Form.ELAPSED
    if match["half"] or match["universal"] or match["side"]:
        form |= Form.TIME_OF_DAY
    elif not any(match[name] for name in ("date", "days", "seconds", "fraction")):
        form |= Form.SHORT
    return np.where(is_valid, total, np.nan), form


def _date(match: re.Match[str], digits: _Digits) -> tuple[Ints, Form, frozenset[str]]:
    """Return the dates, with the year first if the spelling leaves no doubt of their order."""
    fields = list(_FIELD.finditer(match.string, *match.span("date")))
    first, second, third = (_number_of(field, digits) for field in fields)
    is_month_first = not fields[0][0].isdigit()
    is_named = not fields[1][0].isdigit()
    settled = (Form.DATE | Form.YEAR_FIRST, frozenset(ORDERS))
    if is_month_first:
        return packed(third, first, second, year_is_first=True), *settled
    if len(fields[0][0]) == _FULL_YEAR:
        return packed(first, second, third, year_is_first=True), *settled
    if is_named and len(fields[2][0]) == _FULL_YEAR:
        return packed(third, second, first, year_is_first=True), *settled

    orders = set()
    if len(fields[0][0]) == 2 and len(fields[2][0]) < _FULL_YEAR:
        orders.add("ymd")
    if len(fields[2][0]) > 1:
        orders |= {"dmy"} if is_named else {"dmy", "mdy"}
    form = Form.DATE
    if is_named:
        form |= Form.NAMED_MONTH
    if is_named or match["mark"] == ".":
        form |= Form.DAY_FIRST
    return packed(first, second, third), form, frozenset(orders)


def _number_of(field: re.Match[str], digits: _Digits) -> Ints:
    if field[0].isdigit():
        return digits.number(field.span())
    return np.full(len(digits.codes), MONTHS[field[0][:3].casefold()])
