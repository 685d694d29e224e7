"""Read named columns from a table, as instruments, programs and people save it.

`source` and `workbook` give the text. `search` finds the table's `layout` in its top part, with
`blocks`, `header`, `names` and `places`. `body` then reads it a piece at a time: `rows` splits the
lines; `numbers`, `times` and `labels` read the cells; `endings` and `summary` find non-data.
Whatever is passed over or assumed gets a notice, and whatever could be read in two ways is refused.
"""

from legacyfit._table.cells import Dialect
from legacyfit._table.names import Wanted
from legacyfit._table.options import read_dialect
from legacyfit._table.public import read_table
from legacyfit._table.table import Table, read_columns

__all__ = ["Dialect", "Table", "Wanted", "read_columns", "read_dialect", "read_table"]
