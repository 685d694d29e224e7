"""Read named columns of numbers from a table, as people and spreadsheets save it.

`header` finds the header line and the delimiter, with `names` to match the columns. `rows` collects
their cells, and `numbers` reads them. Whatever could be read in two ways is refused.
"""

from collections.abc import Mapping
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._files import read_text
from legacyfit._table.cells import Dialect, TableError
from legacyfit._table.header import Header, find_header
from legacyfit._table.names import Wanted
from legacyfit._table.numbers import read_numbers
from legacyfit._table.rows import read_rows

__all__ = ["Dialect", "Table", "Wanted", "read_table"]

MAX_BYTES = 200_000_000


class Table(NamedTuple):
    """The columns that were found, with NaN for an empty cell, and the line of each row."""

    path: str
    columns: Mapping[str, Floats]
    lines: list[int]
    header: Header

    def error(self, name: str, row: int, cause: str) -> InputError:
        """Return the error for a fault in one cell."""
        error = TableError(self.lines[row], cause, self.header.label(self.header.places[name]))
        return InputError(f"{self.path}, {error}")


def read_table(path: str, wanted: Wanted, dialect: Dialect) -> Table:
    """Read the `wanted` columns. The others may hold anything."""
    text = read_text(path, max_bytes=MAX_BYTES, encoding=dialect.encoding)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    lines = text.split("\n")
    try:
        header = find_header(lines, wanted, dialect)
        rows = read_rows(lines, header)
        return Table(path, read_numbers(rows, header, dialect), rows.lines, header)
    except TableError as error:
        raise InputError(f"{path}, {error}") from None
