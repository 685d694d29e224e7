"""What the formats share: the choice of a sheet, merged cells, and the limits."""

import abc
import bisect
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._table.cells import MAX_COLUMNS, shown
from legacyfit._table.source import MAX_LINE

MAX_ROWS = 1_048_576  # as in Excel and LibreOffice
MAX_CELLS = 10_000_000  # a few hundred megabytes
_MAX_CHARACTERS = 200_000_000  # one long text may stand in any number of cells
_ONLY_FLOAT = frozenset([float])

Cell = float | str  # "" is empty


class Merge(NamedTuple):
    """Cells that are merged over several rows, which count from 1; columns count from 0."""

    first_row: int
    last_row: int
    column: int


class Book(abc.ABC):
    names: list[str]  # of all sheets
    visible: list[str]

    @abc.abstractmethod
    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        """Yield a sheet's rows in order, each with its number. Empty ones may be left out."""

    @abc.abstractmethod
    def _merges(self, name: str) -> list[Merge]:
        """Return the merged cells of a sheet whose rows have been read."""

    def sheets(self, chosen: str | None) -> list[str]:
        """Return the sheet of that name or number, or else all that are visible and filled."""
        if chosen is None:
            return [name for name in self.visible if not self._is_empty(name)]
        numbered = {str(number): name for number, name in enumerate(self.names, 1)}
        known = numbered | {name.strip().casefold(): name for name in self.names}
        if chosen.strip().casefold() not in known:
            listed = ", ".join(map(shown, self.names))
            hint = suggestion(chosen, self.names)
            raise InputError(f"there is no sheet {shown(chosen)} among {listed}{hint}")
        return [known[chosen.strip().casefold()]]

    def read(self, name: str) -> dict[int, list[Cell]]:
        """Return the filled rows by their numbers, without the empty cells at their ends."""
        rows = dict(self._filled_rows(name))
        numbers = list(rows)
        budget = _Budget()
        # A label that is merged over several rows belongs to each of them.
        for first, last, column in self._merges(name):
            if column >= len(rows.get(first, ())):
                continue
            for number in numbers[bisect.bisect(numbers, first) : bisect.bisect(numbers, last)]:
                padding: list[Cell] = [""] * (column + 1 - len(rows[number]))
                budget.spend(1 + len(padding), len(str(rows[first][column])))
                rows[number] += padding
                rows[number][column] = rows[first][column]
        return rows

    def _is_empty(self, name: str) -> bool:
        return next(self._filled_rows(name), None) is None

    def _filled_rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        budget = _Budget()
        previous = 0
        for number, cells in self._rows(name):
            if are_numbers(cells):
                budget.spend(len(cells))
            else:
                characters = sum(len(one) for one in cells if isinstance(one, str))
                if characters > MAX_LINE:
                    raise InputError(f"row {number} is over the limit of {MAX_LINE:,} characters")
                budget.spend(len(cells), characters)
                cells = _tidied(cells)
            if not cells:
                continue
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"row {number} is over the limit of {MAX_COLUMNS:,} columns")
            if number > MAX_ROWS:
                raise InputError(f"the sheet is over the limit of {MAX_ROWS:,} rows")
            if number <= previous:
                raise ValueError(f"row {number} follows row {previous}")
            previous = number
            yield number, cells


class _Budget:
    """A few bytes of a workbook can stand for any number of cells."""

    def __init__(self) -> None:
        self._cells = 0
        self._characters = 0

    def spend(self, cells: int, characters: int = 0) -> None:
        self._cells += cells
        self._characters += characters
        if self._cells > MAX_CELLS:
            raise InputError(f"the sheet is over the limit of {MAX_CELLS:,} cells")
        if self._characters > _MAX_CHARACTERS:
            raise InputError(f"the sheet is over the limit of {_MAX_CHARACTERS:,} characters")


def are_numbers(cells: Iterable[Cell]) -> bool:
    return _ONLY_FLOAT.issuperset(map(type, cells))


def _tidied(cells: list[Cell]) -> list[Cell]:
    """Put each text on one line, and drop the empty cells at the end."""
    for column, cell in enumerate(cells):
        if type(cell) is str:
            cells[column] = " ".join(cell.replace("\0", "").split())
    while cells and cells[-1] == "":
        cells.pop()
    return cells
