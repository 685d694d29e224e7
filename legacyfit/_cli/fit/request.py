"""A call of `fit`, and the steps from a table to its arguments that curves and ODEs share."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, suggestion
from legacyfit._cli.fit import values
from legacyfit._errors import InputError
from legacyfit._table import Dialect, Table, Wanted, read_columns, read_dialect
from legacyfit._table.names import without_unit

GROUP = "--group"  # the name of that column in a `Table`

Mask = NDArray[np.bool_]


class Request(NamedTuple):
    """The arguments for `fit`, the table that they come from, and which of its rows they use."""

    keywords: dict[str, Any]
    table: Table
    used: Mask
    notices: list[str]
    titles: dict[str, str]  # what the plot calls each of the fit's columns


def common_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the arguments of every `fit` that need no table."""
    if arguments.local and not arguments.group:
        raise InputError("--local needs --group, the column that labels each row's data set")
    if not arguments.starts.isdecimal():
        raise InputError(f"--starts takes a count, not {arguments.starts!r}; did you mean --start?")
    return {
        "start": values.start(arguments.start),
        "starts": int(arguments.starts),
        "fixed": values.names(arguments.fixed),
        "bounds": values.bounds(arguments.bounds),
        "local": values.names(arguments.local),
        "absolute_sigma": arguments.absolute_sigma,
        "loss": arguments.loss,
        "loss_scale": values.number("--loss-scale", arguments.loss_scale),
    }


def parameter_names(keywords: dict[str, Any]) -> set[str]:
    """Return the names in --start, which may give a group's own value as a[label]."""
    return {*keywords["start"], *(name.partition("[")[0] for name in keywords["start"])}


def open_table(arguments: Namespace, wanted: Wanted) -> Table:
    """Read the data's `wanted` columns, and any labels of groups."""
    headings = values.pairs("--column", arguments.column or (), "name=heading")
    for name in headings:
        if name not in wanted.names:
            hint = suggestion(name, wanted.names)
            raise InputError(f"--column: the fit reads no column named {name!r}{hint}")
    if arguments.group:
        headings[GROUP] = values.name_of(arguments.group)
    required = list(dict.fromkeys([*wanted.required, *headings]))
    wanted = wanted._replace(
        required=required,
        in_order=[name for name in wanted.in_order if name not in required],
        headings=headings,
        hint=f"{wanted.hint}, and --column another heading",
        text=[GROUP],
    )
    dialect = read_dialect(**{name: getattr(arguments, name) for name in Dialect._fields})
    return read_columns(arguments.table, wanted, dialect)


def open_further_table(arguments: Namespace, path: str, wanted: Wanted, data: Table) -> Table:
    """Read a table beside the `data`, with the same spelling of numbers and origin of times."""
    path, sheet = file_and_sheet(path)
    shared = "encoding", "decimal", "missing", "dates", "clock", "keep_summary_rows"
    dialect = read_dialect(sheet=sheet, **{name: getattr(arguments, name) for name in shared})
    return read_columns(path, wanted, dialect, data.origin)


def file_and_sheet(path: str) -> tuple[str, str | None]:
    book, _, sheet = path.rpartition(":")
    return (book, sheet) if os.path.isfile(book) and not os.path.exists(path) else (path, None)


def filled(table: Table, names: Sequence[str | float]) -> Mask:
    """Return the rows that have a label, and a number in these columns; a number is its own."""
    rows = np.ones(len(table.lines), bool)
    for name in [*names, *table.columns.keys() & {GROUP}]:
        if isinstance(name, str):
            rows &= ~_is_empty(table.columns[name])
    return rows


def only(column: Floats, rows: Mask) -> Floats:
    return column if rows.all() else np.where(rows, column, np.nan)


def group_keyword(table: Table, used: Mask, notices: list[str]) -> dict[str, Any]:
    """Return the `group` for `fit`, without the groups that have no rows left."""
    if GROUP not in table.columns:
        return {}
    labels = dict.fromkeys(table.columns[GROUP][used])
    spellings = Counter(label.casefold() for label in labels)
    if alike := [repr(label) for label in labels if spellings[label.casefold()] > 1]:
        notices.append(table.place.says(f"{' and '.join(alike[:4])} are different groups"))
    return {"group": np.where(used, table.columns[GROUP], np.array(None))}


def title(table: Table, name: str) -> str:
    """Return what an axis calls a column."""
    place = table.layout.places[name]
    heading = table.layout.title(place) or name
    return f"{without_unit(heading)} (s)" if table.layout.first_moment(place) else heading


def sigma(table: Table, error: float | str, used: Mask, may_be_zero: bool = False) -> Any:
    """Return a standard deviation, or a column of them that is checked in the rows `used`."""
    if not isinstance(error, str):
        return error
    column = table.columns[error]
    wanted = "not be negative" if may_be_zero else "be positive"
    is_bad = column < 0 if may_be_zero else column <= 0
    refuse_any(table, error, used & is_bad, f"a standard deviation must {wanted}")
    return column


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
    return column == "" if column.dtype == object else np.isnan(column)
