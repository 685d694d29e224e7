"""A sheet of a workbook as a source of rows."""

import itertools
from collections.abc import Iterator

from legacyfit._table.cells import Dialect, Row, StoredNumber
from legacyfit._table.place import Place
from legacyfit._table.source import Source
from legacyfit._table.workbook.book import MAX_CELLS, Cell


class Sheet(Source):
    """The search for the table sees its rows as lines with tabs; the columns get its own cells."""

    def __init__(self, place: Place, rows: dict[int, list[Cell]], dialect: Dialect) -> None:
        self.place = place
        self.most_cells = MAX_CELLS
        self._rows = rows
        self._parts = dialect.lines or ((1, None),)
        self._width = max(map(len, rows.values()), default=0)

    def rows(self, start: int) -> Iterator[tuple[int, Row]]:
        """Yield the rows that are not empty, from row `start` on, with their numbers."""
        for number, cells in self._rows.items():
            if number >= start and any(
                low <= number <= (high or number) for low, high in self._parts
            ):
                yield number, list(map(_spelled, cells))

    def lines(self, start: int = 1) -> Iterator[tuple[int, str]]:
        for number, cells in self.rows(start):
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
