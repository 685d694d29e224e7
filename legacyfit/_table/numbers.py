"""Turn cells into numbers, with one decimal mark for the whole table."""

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._table.cells import (
    GROUPED,
    NUMBER,
    CellError,
    Dialect,
    TableError,
    cell_at,
    is_missing,
    shown,
)
from legacyfit._table.layout import Layout

_MARKS = {".": "point", ",": "comma"}
_MAY_BE_THOUSANDS = r" *[-+]?[1-9][0-9]{0,2}[.,][0-9]{3} *"
_AS_PYTHON = str.maketrans(",dD−", ".ee-")
_PLAIN = "-+0123456789eE "
_DATE_HEADING = re.compile(r"(?i)\b(?:dat(?:e|um)|day|timestamp)")
_SERIAL_DAYS = (25_000, 60_000)  # how spreadsheets count the days from 1968 to 2064
_COMMON_CODES = (-999.0, -9999.0, -99999.0, -999.9, -99.99, -9999.9, 9.9e37, 9.91e37)


def number_of(text: str) -> float:
    """Return the value of text that matches NUMBER."""
    return float(text.translate(_AS_PYTHON))


class _Cell(NamedTuple):
    line: int
    place: int
    text: str


class DecimalMark:
    """What the cells have shown of the decimal mark. 1,234 and 1.234 alone leave it in doubt."""

    def __init__(self, layout: Layout, dialect: Dialect) -> None:
        self._layout = layout
        self._first: dict[str, _Cell] = {}  # the first cell with each mark
        self.given, self.source = dialect.decimal, "--decimal gives"
        self._is_settled = self._has_whole_numbers = False
        for row in layout.block.rows if self.given is None else ():
            for cell in (cell_at(row.cells, place) for place in layout.places.values()):
                if mark := _mark_beside_thousands(cell):
                    self.given, self.source = mark, f"{shown(cell)} on line {row.number} has"

    @property
    def settled(self) -> str | None:
        """The mark, once no further number could add to what is known."""
        return self.given or (next(iter(self._first)) if self._is_settled else None)

    def note(self, text: str, lines: Ints, place: int) -> None:
        """Take in a column's numbers, one to a line of `text`."""
        for mark in () if self.given else _MARKS:
            if (at := text.find(mark)) >= 0:
                row = text.count("\n", 0, at)
                if mark not in self._first:
                    self._first[mark] = _Cell(int(lines[row]), place, text.split("\n")[row].strip())
                if not self._is_settled:
                    self._is_settled = bool(re.search(f"(?m)^(?!{_MAY_BE_THOUSANDS}$).*[.,]", text))
                    self._has_whole_numbers |= bool(re.search(r"(?m)^ *[0-9]+ *$", text))
        if len(self._first) > 1:
            (mark, first), (other, cell) = sorted(self._first.items(), key=lambda item: item[1])
            cause = f"has a {_MARKS[other]}, but {shown(first.text)} on line {first.line} has"
            hint = "if one marks thousands, give the other with --decimal"
            raise self._error(cell, f"{cause} a decimal {_MARKS[mark]}; {hint}")

    def notices(self) -> Iterator[str]:
        """Where the mark is in doubt, take it as decimal only if that is the usual one."""
        if self._is_settled or not self._first:
            return
        [(mark, cell)] = self._first.items()
        other, block = "," if mark == "." else ".", self._layout.block
        shown_beside = {
            sign
            for row in block.rows
            for text in row.cells
            for sign in _MARKS
            if sign in text and NUMBER.fullmatch(text) and not re.fullmatch(_MAY_BE_THOUSANDS, text)
        }
        if shown_beside == {mark}:
            return
        hint = f"if it marks thousands, give --decimal {_MARKS[other]}"
        if other in shown_beside or mark != ("," if block.delimiter == ";" else "."):
            cause = f"is ambiguous: if the {_MARKS[mark]} is decimal, give --decimal {_MARKS[mark]}"
            raise self._error(cell, f"{cause}; {hint}")
        if self._has_whole_numbers or block.delimiter != ",":
            yield f"the {_MARKS[mark]} in {shown(cell.text)} is taken as decimal; {hint}"

    def _error(self, cell: _Cell, cause: str) -> TableError:
        return TableError(cell.line, f"{shown(cell.text)} {cause}", self._layout.label(cell.place))


def _mark_beside_thousands(cell: str) -> str | None:
    """Return the decimal mark that 1,234.5 or 1.234.567 implies."""
    if (match := GROUPED.fullmatch(cell)) is None or match["thousands"] not in _MARKS:
        return None
    return None if NUMBER.fullmatch(cell) else "," if match["thousands"] == "." else "."


class NumberColumn:
    """A column that is read a batch at a time: `convert` only looks, and `append` keeps."""

    def __init__(self, layout: Layout, place: int, dialect: Dialect, mark: DecimalMark) -> None:
        self._label, self._place, self._dialect, self._mark = (
            layout.label(place),
            place,
            dialect,
            mark,
        )
        self._values = array("d")
        plain = _PLAIN + (mark.given or ".,")
        self._without_plain = str.maketrans("", "", plain + "\n")
        self._odd = re.compile(rf"(?m)^(?! *(?=[-+.,]*[0-9])[{plain.replace(' ', '')}]+ *$).*$")
        self._codes = [number_of(code) for code in dialect.missing if NUMBER.fullmatch(code)]
        self._words: set[str] = set()
        self._percent_line = self._plain_line = 0
        self._has_groups = False

    def fault(self, cell: str) -> str | None:
        """Return what is wrong with a cell."""
        if (plain := self._plain(cell)) is not None:
            return "is too large" if np.isinf(number_of(plain)) else None
        if self._mark.given and (NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell)):
            name, other = _MARKS[self._mark.given], "comma" if self._mark.given == "." else "point"
            return f"has a {other}, but {self._mark.source} a decimal {name}"
        if GROUPED.fullmatch(cell):
            return "has marks between its thousands; give the decimal mark with --decimal"
        if re.search(r"\d", cell):
            return "is not a plain number"
        return f"is not a number; if it means not measured, give --missing={shown(cell)}"

    def convert(self, cells: Sequence[str]) -> tuple[Floats, str, set[str]] | None:
        """Return the values, their plain text and the other spellings; None if a cell is faulty."""
        text, odd = "\n".join(cells), set()
        values = None if text.translate(self._without_plain) else _floats(text, cells)
        if values is None:
            odd = set(self._odd.findall(text))
            spelled = {cell: plain for cell in odd if (plain := self._plain(cell.strip()))}
            if len(spelled) < len(odd):
                return None
            cells = list(map(spelled.get, cells, cells))
            values = _floats(text := "\n".join(cells), cells)
        return None if values is None or np.isinf(values).any() else (values, text, odd)

    def append(
        self, converted: tuple[Floats, str, set[str]], cells: Sequence[str], lines: Ints
    ) -> None:
        values, text, odd = converted
        if self._codes:
            values[np.isin(values, self._codes)] = np.nan
            text = "\n".join(np.where(np.isnan(values), "", text.split("\n")))
        self._mark.note(text, lines, self._place)
        odd = {cell.strip() for cell in odd}
        self._words |= {cell for cell in odd if cell and is_missing(cell, self._dialect)}
        self._has_groups |= any(map(GROUPED.fullmatch, odd))
        self._require_all_or_no_percentages(values, cells, lines, any("%" in cell for cell in odd))
        self._values.frombytes(values.tobytes())

    @property
    def takes_plain(self) -> bool:
        """Whether more plain numbers need no further checks."""
        return bool(self._plain_line) and not self._codes

    def append_plain(self, values: Floats) -> None:
        self._values.frombytes(values.tobytes())

    def finish(self, notices: list[str]) -> Floats:
        values = np.frombuffer(self._values)
        if words := sorted(self._words - set(self._dialect.missing)):
            notices.append(
                f"{self._label}: {', '.join(map(shown, words))} is taken as not measured"
            )
        if self._percent_line:
            notices.append(f"{self._label}: percentages are read as the number shown, 5% as 5")
        if self._has_groups:
            notices.append(f"{self._label}: the marks between thousands are passed over")
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if _DATE_HEADING.search(self._label) and _SERIAL_DAYS[0] < least <= most < _SERIAL_DAYS[1]:
            notices.append(f"{self._label} holds numbers, not dates; a spreadsheet's count days")
        for code in {least, most}:
            if code in _COMMON_CODES:
                hint = f"if it means not measured, give --missing={code:g}"
                notices.append(f"{self._label}: {code:g} is read as a number; {hint}")
        return values

    def _plain(self, cell: str) -> str | None:
        """Return a cell as plain digits with its own decimal mark, or as "nan"."""
        if is_missing(cell, self._dialect):
            return "nan"
        cell, given = cell.removesuffix("%").rstrip(), self._mark.given
        if (match := GROUPED.fullmatch(cell)) and match["thousands"] != given:
            is_in_doubt = not given and match["thousands"] in _MARKS
            cell = cell if is_in_doubt else cell.replace(match["thousands"], "")
        if not NUMBER.fullmatch(cell) or (given and ("," if given == "." else ".") in cell):
            return None
        return cell.replace("−", "-").replace("d", "e").replace("D", "e")

    def _require_all_or_no_percentages(
        self, values: Floats, cells: Sequence[str], lines: Ints, has_percent: bool
    ) -> None:
        """Beside 5%, a plain 0.03 could mean 3% or 0.03%."""
        is_percent = np.array(["%" in cell for cell in cells]) if has_percent else np.False_
        if has_percent and not self._percent_line:
            self._percent_line = int(lines[np.argmax(is_percent)])
        if not self._plain_line and (is_plain := ~is_percent & (abs(values) > 0)).any():
            self._plain_line = int(lines[is_plain.argmax()])
        if self._percent_line and self._plain_line:
            cause = f"this is a percentage, but the number on line {self._plain_line} is not"
            raise CellError(self._percent_line, cause, self._label)


def _floats(text: str, cells: Sequence[str]) -> Floats | None:
    if "," in text:
        cells = text.replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
