"""Read named columns from a table, as instruments, programs and people save it.

A `source` is a text file or a sheet of a `workbook`. `search` finds the table's `layout` in its top
part: `blocks` of rows, the `header` that matches one cell for cell, and the places of the wanted
`names`. `body` then reads it a piece at a time: `rows` splits the lines; `numbers`, `times` and
`labels` read the cells; `endings` and `summary` find what is not data.

Whatever could be read in two ways is refused, with the option that settles it. A notice only
tells what was passed over or converted without doubt.
"""

from legacyfit._table.cells import Dialect
from legacyfit._table.names import Wanted
from legacyfit._table.options import read_dialect
from legacyfit._table.public import read_table
from legacyfit._table.table import Table, read_columns

__all__ = ["Dialect", "Table", "Wanted", "read_columns", "read_dialect", "read_table"]
