"""Turn cells into numbers."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from fastnumbers import try_array

from legacyfit._checks import Floats, Ints
from legacyfit._errors import Message, Option
from legacyfit._table.cells import (
    GROUPED,
    INFINITY,
    NUMBER,
    Dialect,
    StoredNumber,
    is_missing,
    number_of,
    shown,
)
from legacyfit._table.decimal_mark import MARKS, OTHER_MARK, DecimalMark
from legacyfit._table.layout import Layout

_DATE_HEADING = re.compile(r"(?i)\b(?:dat(?:e|um)|day|timestamp)")
_SERIAL_DAYS = (25_000, 60_000)  # how spreadsheets count the days from 1968 to 2064
_PACKED_DATES = (1900_01_01, 2099_12_31)
_NAN = "nan"
# Where the comma is known to be decimal, a number with a point must fail, to get a closer look.
_WITH_POINT = {",": str.maketrans(",.", ".,"), None: str.maketrans(",", ".")}


class Numbers(NamedTuple):
    """The cells of one column in one batch."""

    values: Floats
    faulty: list[int]  # rows
    plain: Sequence[str]  # the numbers that were written as text, in plain digits
    odd: set[str]  # the cells that were written otherwise


class NumberColumn:
    """A column that is read a batch at a time: `parse` only looks, and `append` keeps."""

    def __init__(
        self, layout: Layout, place: int, dialect: Dialect, mark: DecimalMark, may_be_infinite: bool
    ) -> None:
        self._may_be_infinite = may_be_infinite
        self._layout = layout
        self._place = place
        self._dialect = dialect
        self._mark = mark
        self._values = array("d")
        self._codes = [number_of(code) for code in dialect.missing if NUMBER.fullmatch(code)]
        self._words: set[str] = set()
        self._percent_line = 0
        self._plain_line = 0
        self._has_groups = False

    def parse(self, cells: Sequence[str]) -> Numbers:
        if not self._layout.place.is_sheet:
            return self._parse_text(cells)
        stored = {at: cell for at, cell in enumerate(cells) if isinstance(cell, StoredNumber)}
        numbers = self._parse_text(["0" if at in stored else cell for at, cell in enumerate(cells)])
        numbers.values[list(stored)] = [float(cell.removesuffix("%")) for cell in stored.values()]
        numbers.odd.update(cell for cell in stored.values() if cell.endswith("%"))
        return numbers

    def cause(self, cell: str) -> Message:
        """Say what is wrong with a faulty cell."""
        given = self._mark.given
        if self._plain(cell):
            return Message("is too large")
        if given and (NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell)):
            has = f"has a {MARKS[OTHER_MARK[given]]}, but "
            return Message(has, self._mark.authority, f" a decimal {MARKS[given]}")
        if GROUPED.fullmatch(cell):
            cause = "has marks between its thousands; give the decimal mark with "
            return Message(cause, Option("decimal"))
        if re.search(r"\d", cell) or len(shown(cell)) < len(cell):
            return Message("is not a plain number")
        return Message("is not a number; if it means not measured, give ", Option("missing", cell))

    def append(self, numbers: Numbers, cells: Sequence[str], lines: Ints) -> None:
        values = numbers.values
        plain = numbers.plain
        if self._codes:
            values[np.isin(values, self._codes)] = np.nan
            pairs = zip(plain, np.isnan(values).tolist(), strict=True)
            plain = [_NAN if is_code else cell for cell, is_code in pairs]
        if numbers.odd or not self._mark.is_point_in(self._place):
            self._mark.note("\n".join(plain), lines, self._place)
        odd = set(map(str.strip, numbers.odd))
        self._words |= {cell for cell in odd if cell and is_missing(cell, self._dialect)}
        self._has_groups |= any(map(GROUPED.fullmatch, odd))
        self._require_all_or_no_percentages(values, cells, lines, any("%" in cell for cell in odd))
        self._values.frombytes(values.tobytes())

    @property
    def takes_plain(self) -> bool:
        """Whether further plain numbers may need no checks."""
        return bool(self._plain_line) and not self._codes and not self._is_in_doubt

    @property
    def _is_in_doubt(self) -> bool:
        return self._mark.is_seen_in(self._place) and not self._has_point

    @property
    def _has_point(self) -> bool:
        return self._mark.given == "." or self._mark.is_point_in(self._place)

    def needs_cells(self, values: Floats) -> bool:
        """Whether these plain numbers are the first with a mark, which needs a closer look."""
        return not self._has_point and not np.array_equal(values, values.round())

    def append_plain(self, values: Floats) -> None:
        self._values.frombytes(values.tobytes())

    def finish(self, notices: list[Message]) -> Floats:
        values = np.frombuffer(self._values)
        told = []
        if words := sorted(self._words - set(self._dialect.missing)):
            told.append(f": {', '.join(map(shown, words))} is taken as not measured")
        if self._percent_line:
            told.append(": percentages are read as the number shown, 5% as 5")
        if self._has_groups:
            told.append(": the marks between thousands are passed over")
        if _DATE_HEADING.search(self._layout.label(self._place)):
            earliest, latest = _SERIAL_DAYS
            if earliest < np.fmin.reduce(values) <= np.fmax.reduce(values) < latest:
                told.append(" is read as plain numbers; if they are dates, their unit is the day")
            earliest, latest = _PACKED_DATES
            if earliest <= np.fmin.reduce(values) <= np.fmax.reduce(values) <= latest:
                told.append(" is read as plain numbers; dates need marks, as in 2024-03-01")
        notices += [self._layout.notice(self._place, text) for text in told]
        return values

    def _parse_text(self, cells: Sequence[str]) -> Numbers:
        values = try_array(self._with_points(cells), on_fail=np.nan)
        is_plain = np.isfinite(values)
        if is_plain.all():
            return Numbers(values, [], cells, set())
        rows = np.flatnonzero(~is_plain).tolist()
        spelled = {cell: self._plain(cell.strip()) for cell in {cells[row] for row in rows}}
        known = {cell: number_of(plain or "inf") for cell, plain in spelled.items()}
        values[rows] = [known[cells[row]] for row in rows]
        faulty = np.flatnonzero(np.isinf(values)).tolist()
        if self._may_be_infinite:
            faulty = [row for row in faulty if not INFINITY.fullmatch(cells[row].strip())]
        return Numbers(values, faulty, list(map(spelled.get, cells, cells)), set(spelled))

    def _with_points(self, cells: Sequence[str]) -> Sequence[str]:
        given = self._mark.given
        if self._has_point:
            return cells
        text = "\n".join(cells)
        if given is None and "," not in text:
            return cells
        return text.translate(_WITH_POINT[given]).split("\n")

    def _plain(self, cell: str) -> str:
        """Return a cell in plain digits with its own mark, or as "nan"; "" if it is faulty."""
        if is_missing(cell, self._dialect):
            return _NAN
        given = self._mark.given
        cell = cell.removesuffix("%").rstrip()
        if (match := GROUPED.fullmatch(cell)) and match["thousands"] != given:
            is_in_doubt = given is None and match["thousands"] in MARKS
            if not is_in_doubt:
                cell = cell.replace(match["thousands"], "")
        if not NUMBER.fullmatch(cell) or (given and OTHER_MARK[given] in cell):
            return ""
        return cell.replace("−", "-").replace("d", "e").replace("D", "e")

    def _require_all_or_no_percentages(
        self, values: Floats, cells: Sequence[str], lines: Ints, has_percent: bool
    ) -> None:
        """Beside 5%, a plain 0.03 could mean 3% or 0.03%."""
        if self._plain_line and not has_percent:
            return
        is_plain = abs(values) > 0
        if has_percent:
            is_percent = np.array(["%" in cell for cell in cells])
            is_plain &= ~is_percent
            self._percent_line = self._percent_line or int(lines[is_percent.argmax()])
        if not self._plain_line and is_plain.any():
            self._plain_line = int(lines[is_plain.argmax()])
        if self._percent_line and self._plain_line:
            other = self._layout.place.line(self._plain_line)
            cause = f"this is a percentage, but the number on {other} is not"
            raise self._layout.cell_error(self._percent_line, self._place, cause)
