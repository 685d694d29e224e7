"""A call of `fit`, and the steps from a table to its arguments that curves and ODEs share."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._cli.fit import values
from legacyfit._errors import InputError
from legacyfit._table import Dialect, Table, Wanted, read_columns, read_dialect


class Request(NamedTuple):
    """The arguments for `fit`, the table that they come from, and which of its rows they use."""

    keywords: dict[str, Any]
    table: Table
    used: NDArray[np.bool_]
    notices: list[str]


def parameter_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the arguments of `fit` that need no table."""
    keywords = {
        "start": values.start(arguments.start),
        "fixed": list(map(values.name_of, values.items(arguments.fixed))),
        "absolute_sigma": arguments.absolute_sigma,
    }
    if "bounds" in arguments:
        keywords["bounds"] = values.bounds(arguments.bounds)
    return keywords


def open_table(arguments: Namespace, required: Sequence[str], any_of: Sequence[str] = ()) -> Table:
    """Read the `required` columns, and those of `any_of` that are there."""
    headings = values.pairs("--column", arguments.column or (), "name=heading")
    for name in headings:
        if name not in (*required, *any_of):
            raise InputError(f"--column: the fit reads no column named {name!r}")
    required = list(dict.fromkeys([*required, *headings]))
    dialect = read_dialect(**{name: getattr(arguments, name) for name in Dialect._fields})
    other_option = "--time names the time" if "time" in arguments else "a parameter needs --start"
    hint = f"{other_option}, and --column another heading"
    return read_columns(arguments.table, Wanted(required, any_of, headings, hint), dialect)


def filled(table: Table, names: Sequence[str | float]) -> NDArray[np.bool_]:
    """Return the rows that have a number in each of these columns; a number stands for itself."""
    rows = np.ones(len(table.lines), bool)
    for name in names:
        if isinstance(name, str):
            rows &= ~np.isnan(table.columns[name])
    return rows


def sigma(
    table: Table, error: float | str, used: NDArray[np.bool_], may_be_zero: bool = False
) -> float | Floats:
    """Return a standard deviation, or a column of them that is checked in the rows `used`."""
    if not isinstance(error, str):
        return error
    column = table.columns[error]
    for row in np.flatnonzero(used & (column < 0 if may_be_zero else column <= 0)):
        wanted = "not be negative" if may_be_zero else "be positive"
        raise table.error(
            error, int(row), f"a standard deviation must {wanted}, not {column[row]:g}"
        )
    return column


def require_rows(table: Table, used: NDArray[np.bool_]) -> None:
    if not used.any():
        name = max(table.columns, key=lambda name: int(np.isnan(table.columns[name]).sum()))
        row = int(np.isnan(table.columns[name]).argmax())
        raise table.error(name, row, "this cell is empty, and no row has all that the fit needs")
