"""The steps from a table to the arguments of `fit` that curves and ODEs share."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Mask, suggestion
from legacyfit._cli.fit import values
from legacyfit._cli.fit.request import Request
from legacyfit._errors import InputError
from legacyfit._table import Dialect, Table, Wanted, read_columns, read_dialect
from legacyfit._table.cells import counted_rows
from legacyfit._table.names import is_option

# The names of the columns of labels in a `Table`. Without --group, GROUP is the column of --each.
GROUP = "--group"
EACH = "--each"

# These options hold for the further tables too. The others pick out a part of one file.
_SPELLING = "encoding decimal missing dates clock clock_kind keep_codes keep_summary_rows"
_MOST_LISTED = 4
_BY_NUMBER = "a column may also be given by its number"


def open_table(arguments: Namespace, wanted: Wanted) -> Table:
    """Read the data's `wanted` columns, and any labels."""
    headings = values.pairs("--column", arguments.column or (), "name=heading")
    for name in headings:
        if name not in wanted.names:
            hint = suggestion(name, wanted.names)
            raise InputError(f"--column: the fit reads no column named {name!r}{hint}")
    headings |= wanted.headings
    if arguments.group:
        headings[GROUP] = values.name_of(arguments.group)
    if arguments.each:
        headings[EACH] = values.name_of(arguments.each)
    required = list(dict.fromkeys([*wanted.required, *headings]))
    wanted = wanted._replace(
        required=required,
        optional=[name for name in dict.fromkeys(wanted.optional) if name not in required],
        in_order=[name for name in wanted.in_order if name not in required],
        headings=headings,
        hint=f"{wanted.hint}, and --column another heading",
        hints={**dict.fromkeys(filter(is_option, headings), _BY_NUMBER), **wanted.hints},
        text=[GROUP, EACH],
        group=GROUP if arguments.group else EACH,
    )
    dialect = read_dialect(**{name: getattr(arguments, name) for name in Dialect._fields})
    table = read_columns(arguments.data, wanted, dialect)
    if arguments.group or not arguments.each:
        return table
    # The reader's messages have named the option that was given.
    table.layout.places[GROUP] = table.layout.places.pop(EACH)
    columns = dict(table.columns)
    columns[GROUP] = columns.pop(EACH)
    return table._replace(columns=columns)


def open_further_table(arguments: Namespace, path: str, wanted: Wanted, data: Table) -> Table:
    """Read a table beside the `data`, with the same spelling of numbers and origin of times."""
    path, sheet = _file_and_sheet(path)
    shared = {name: getattr(arguments, name) for name in _SPELLING.split()}
    return read_columns(path, wanted, read_dialect(sheet=sheet, **shared), data.origin)


def _file_and_sheet(path: str) -> tuple[str, str | None]:
    book, _, sheet = path.rpartition(":")
    if os.path.isfile(book) and not os.path.exists(path):
        return book, sheet
    return path, None


def new_request(
    arguments: Namespace,
    keywords: dict[str, Any],
    table: Table,
    used: Mask,
    further: Iterable[str | None],
) -> Request:
    """Return the request for the rows `used`, with their groups. `further` are the other tables."""
    files = [arguments.data, *(_file_and_sheet(path)[0] for path in further if path)]
    request = Request(keywords, table.place, files, table.lines, headings=list(table.headings))
    request.notices += table.notices
    if arguments.group:
        keywords["group"] = np.where(used, table.columns[GROUP], np.array(None))
    if EACH in table.columns:
        request.each = table.columns[EACH]
    elif arguments.each:
        request.each = table.columns[GROUP]
    for name in (GROUP, EACH):
        if name in table.columns:
            request.notices += _alike_labels(table, table.columns[name][used])
    if not used.all():
        request.rows_left_out = int(np.count_nonzero(~used))
        request.notices.append(table.place.says(_left_out(table, used)))
    return request


def _left_out(table: Table, used: Mask) -> str:
    """With --each-column a line comes once for each data set, and the others may still use it."""
    gaps = np.unique(table.lines[~used])
    rows, where = counted_rows(gaps.tolist(), table.place.noun)
    if np.isin(gaps, table.lines[used]).any():
        return f"{rows} left out where a data set has an empty cell ({where})"
    return f"{rows} left out for an empty cell ({where})"


def _alike_labels(table: Table, column: Iterable[str]) -> list[str]:
    labels = dict.fromkeys(column)
    spellings = Counter(label.casefold() for label in labels)
    alike = [repr(label) for label in labels if spellings[label.casefold()] > 1]
    if not alike:
        return []
    return [table.place.says(f"{' and '.join(alike[:_MOST_LISTED])} are different groups")]


def filled(table: Table, names: Iterable[str]) -> Mask:
    """Return the rows that have their labels, and a number in each of these columns."""
    rows = np.ones(len(table.lines), bool)
    for name in [*names, *table.columns.keys() & {GROUP, EACH}]:
        rows &= ~_is_empty(table.columns[name])
    return rows


def only(column: Floats, rows: Mask) -> Floats:
    if rows.all():
        return column
    return np.where(rows, column, np.nan)


def refuse_any(table: Table, name: str, is_bad: Mask, rule: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        raise table.error(name, row, f"{rule}, not {table.columns[name][row]:g}")


def require_rows(table: Table, used: Mask) -> None:
    if not used.any():
        name = max(table.columns, key=lambda name: int(_is_empty(table.columns[name]).sum()))
        row = int(_is_empty(table.columns[name]).argmax())
        raise table.error(name, row, "this cell is empty, and no row has all that the fit needs")


def _is_empty(column: NDArray[Any]) -> Mask:
    if column.dtype == object:
        return column == ""
    return np.isnan(column)
