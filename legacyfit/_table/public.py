"""`legacyfit.read_table`."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._table.names import Wanted
from legacyfit._table.options import read_dialect
from legacyfit._table.table import read_columns

_AS_ARGUMENTS = {
    r"--column (\w+)=([0-9]+)": r"columns={'\1': \2}",
    r"--(decimal|dates|clock) (point|comma|[dmy]{3}|[hm]:[ms])": r"\1='\2'",
    r"--lines ([0-9]*:[0-9]*)": r"lines='\1'",
    r"--keep-summary-rows": "keep_summary_rows=True",
    r"--column\b": "columns=",
    r"--(missing|header|encoding|sheet|lines|where|decimal|dates)\b=?": r"\1=",
}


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
    encoding: str | None = None,
    keep_summary_rows: bool = False,
) -> dict[str, NDArray[Any]]:
    """Read a CSV or other text file, or an Excel or OpenDocument workbook, as the commands do.

    Return the columns by their headings, for use as the x of a fit. Numbers are floats, with NaN
    where not measured; dates and clock times are seconds from the first row; text stays text. A
    column without a heading of its own is named by its number, as ``column3``.

    `columns` lists the names to read, which are matched to the headings as a formula's are, or
    maps each name to a heading or a column's number. The other arguments are the ``fit``
    subcommand's options of the same names. What is passed over or assumed is told in warnings, and
    what could be misread raises `InputError`.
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
        encoding=encoding,
        keep_summary_rows=keep_summary_rows,
    )
    names = [columns] if isinstance(columns, str) else list(columns or ())
    given = columns.items() if isinstance(columns, Mapping) else ()
    headings = {name: one if isinstance(one, str) else f"#{one}" for name, one in given}
    wanted = Wanted(names, headings=headings, may_be_text=True, all_columns=not names)
    try:
        table = read_columns(path, wanted, dialect)
    except InputError as error:
        raise InputError(_in_terms_of_arguments(str(error))) from None
    for notice in table.notices:
        warnings.warn(_in_terms_of_arguments(notice), stacklevel=2)
    return dict(table.columns)


def _in_terms_of_arguments(message: str) -> str:
    for option, argument in _AS_ARGUMENTS.items():
        message = re.sub(f"(?<= ){option}", argument, message)
    return message
