"""A sheet of a workbook as a source of rows."""

import bisect
import itertools
from collections.abc import Iterator

import numpy as np

from legacyfit._checks import Floats
from legacyfit._table.cells import Dialect, Row, StoredNumber
from legacyfit._table.place import Place
from legacyfit._table.source import Source
from legacyfit._table.workbook.book import MAX_CELLS, MAX_ROWS, Cell, are_numbers


class Sheet(Source):
    """The search for the table sees its rows as lines with tabs; the columns get its own cells."""

    def __init__(self, place: Place, rows: dict[int, list[Cell]], dialect: Dialect) -> None:
        self.place = place
        self.most_cells = MAX_CELLS
        self._rows = rows
        self._numbers = list(rows)
        self._parts = dialect.lines or ((1, None),)
        self._width = max(map(len, rows.values()), default=0)

    def row_numbers(self, start: int) -> list[int]:
        """Return the numbers of the rows that are not empty, from row `start` on."""
        numbers: list[int] = []
        for low, high in self._parts:
            first = bisect.bisect_left(self._numbers, max(low, start))
            numbers += self._numbers[first : bisect.bisect(self._numbers, high or MAX_ROWS)]
        return sorted(set(numbers))

    def cells(self, number: int) -> Row:
        return list(map(_spelled, self._rows[number]))

    def plain(self, numbers: list[int]) -> Floats | None:
        """Return these rows as a matrix, if they are equally long and hold only numbers."""
        rows = [self._rows[number] for number in numbers]
        if len(set(map(len, rows))) > 1 or not are_numbers(itertools.chain.from_iterable(rows)):
            return None
        return np.array(rows)

    def lines(self, start: int = 1) -> Iterator[tuple[int, str]]:
        for number in self.row_numbers(start):
            cells = self.cells(number)
            padding = itertools.repeat("", self._width - len(cells))
            yield number, "\t".join([*map(_quoted, cells), *padding])


def _spelled(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return StoredNumber(repr(cell).removesuffix(".0"))


def _quoted(cell: str) -> str:
    if '"' not in cell:
        return cell
    return '"' + cell.replace('"', '""') + '"'
