"""`legacyfit.read_table`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from legacyfit._files import StrPath
from legacyfit._table.names import Wanted
from legacyfit._table.options import read_dialect
from legacyfit._table.table import read_columns


def read_table(
    path: StrPath,
    columns: Sequence[str] | Mapping[str, str | int] | None = None,
    *,
    sheet: str | int | None = None,
    where: str | Sequence[str] | None = None,
    lines: str | None = None,
    header: str | Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    dates: str | None = None,
    clock: str | None = None,
    clock_kind: str | None = None,
    encoding: str | None = None,
    keep_summary_rows: bool = False,
    keep_codes: bool = False,
) -> dict[str, NDArray[Any]]:
    """Read a CSV or other text file, or an Excel or OpenDocument workbook, as the commands do.

    Return the columns by their headings, for use as the x of a fit. Numbers are floats, with NaN
    where not measured; dates and clock times are seconds from the first row, and elapsed times
    seconds; text stays text. A column without a heading of its own is named by its number, as
    ``column3``.

    `columns` lists the names to read, which are matched to the headings as a formula's are, or
    maps each name to a heading or a column's number. The other arguments are the ``fit``
    subcommand's options of the same names. What is passed over is told in warnings, and what
    could be misread raises `InputError`.
    """
    dialect = read_dialect(
        sheet=sheet,
        where=where,
        lines=lines,
        header=header,
        missing=missing,
        decimal=decimal,
        delimiter=delimiter,
        dates=dates,
        clock=clock,
        clock_kind=clock_kind,
        encoding=encoding,
        keep_summary_rows=keep_summary_rows,
        keep_codes=keep_codes,
    )
    names = [columns] if isinstance(columns, str) else list(columns or ())
    given = columns.items() if isinstance(columns, Mapping) else ()
    headings = {name: one if isinstance(one, str) else f"#{one}" for name, one in given}
    wanted = Wanted(
        names,
        headings=headings,
        may_be_infinite=names,
        may_be_text=True,
        all_columns=not names,
        digits_may_be_numbers=False,
    )
    table = read_columns(path, wanted, dialect)
    for message in table.messages:
        warnings.warn(str(message), stacklevel=2)
    return dict(table.columns)
