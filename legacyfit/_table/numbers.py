"""Turn cells into numbers, with one decimal mark for the whole table."""

import re
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._table.cells import NUMBER, Dialect, TableError, shown
from legacyfit._table.header import Header
from legacyfit._table.rows import Rows

_MARKS = {".": "point", ",": "comma"}
_MAY_BE_THOUSANDS = r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_MAY_MEAN_MISSING = re.compile(r"(?i)#?n[./]?a\.?|nan|null|none|missing|n\.?d\.?|[-–—?*.]{1,9}")
_AS_PYTHON = str.maketrans(",dD−", ".ee-")


class _Cell(NamedTuple):
    line: int
    place: int
    text: str


def read_numbers(rows: Rows, header: Header, dialect: Dialect) -> dict[str, Floats]:
    """Return the wanted columns, with NaN for an empty cell."""
    reader = _Reader(rows, header, dialect)
    reader.require_numbers()
    reader.require_one_decimal_mark(dialect.decimal)
    return {name: reader.values(place) for name, place in header.places.items()}


def number_of(text: str) -> float:
    """Return the value of text that matches NUMBER."""
    return float(text.translate(_AS_PYTHON))


class _Reader:
    def __init__(self, rows: Rows, header: Header, dialect: Dialect) -> None:
        self._rows, self._header = rows, header
        self._texts = {}  # each wanted column as one text, a cell to a line, for fast searches
        for place in header.places.values():
            cells = ("" if cell in dialect.missing else cell for cell in rows.columns[place])
            self._texts[place] = "\n".join([cell.replace("\n", " ") for cell in cells])

    def require_numbers(self) -> None:
        if cell := self._first(f"^(?!(?:{NUMBER.pattern})?$)"):
            hint = ""
            if _MAY_MEAN_MISSING.fullmatch(cell.text):
                hint = f"; if it means not measured, empty the cell or give --missing='{cell.text}'"
            elif re.fullmatch(r"[-+]?[0-9]{1,3}(?:[\s,.'’][0-9]{3})++(?:[.,][0-9]*)?", cell.text):
                hint = "; write it without marks between the thousands"
            raise self._error(cell, f"is not a number{hint}")

    def require_one_decimal_mark(self, given: str | None) -> None:
        """1,234 and 1.234 are taken as decimals only where the table leaves no doubt."""
        first = self._first("[.,]")
        if first is None:
            return
        mark = given or ("." if "." in first.text else ",")
        other, name = "," if mark == "." else ".", _MARKS[mark]
        if cell := self._first(f"[{other}]"):
            source = "--decimal gives" if given else f"{shown(first.text)} on line {first.line} has"
            raise self._error(cell, f"has a {_MARKS[other]}, but {source} a decimal {name}")
        if given or self._first(f"^(?!{_MAY_BE_THOUSANDS}$).*[{mark}]"):
            return
        usual = "," if self._header.delimiter == ";" else "."
        others = (text for column in self._rows.columns for text in column if other in text)
        if mark != usual or any(map(NUMBER.fullmatch, others)):
            cause = f"is ambiguous: if the {name} is decimal, give --decimal {name}"
            raise self._error(first, f"{cause}; if it marks thousands, remove it")

    def values(self, place: int) -> Floats:
        cells = self._texts[place].translate(_AS_PYTHON).split("\n")
        values = np.array([float(cell or "nan") for cell in cells])
        for row in np.flatnonzero(np.isinf(values)):
            raise self._error(self._cell(int(row), place), "is too large")
        return values

    def _first(self, pattern: str) -> _Cell | None:
        """Return the first wanted cell in which `pattern` is found."""
        found = (
            self._cell(text.count("\n", 0, match.start()), place)
            for place, text in self._texts.items()
            if (match := re.search(pattern, text, re.MULTILINE))
        )
        return min(found, default=None)

    def _cell(self, row: int, place: int) -> _Cell:
        return _Cell(self._rows.lines[row], place, self._rows.columns[place][row])

    def _error(self, cell: _Cell, cause: str) -> TableError:
        return TableError(cell.line, f"{shown(cell.text)} {cause}", self._header.label(cell.place))
