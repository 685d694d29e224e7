"""``--curve``: the fitted curve and its band, as a table for a spreadsheet."""

import csv
import io
import math
import re
from typing import Any

from legacyfit._files import write_whole
from legacyfit._result import FitResult, curve_columns
from legacyfit._table.cells import NUMBER

# A spreadsheet runs a cell that starts so, even in quotes (OWASP, "CSV Injection").
_FORMULA = re.compile(r"\s*[-=+@\uff1d\uff0b\uff0d\uff20]")


def write_curve(path: str, result: FitResult, level: float) -> None:
    """Write a row for each point; a name that ends in .tsv or .txt gets tabs between the cells."""
    headings, columns = zip(*curve_columns(result, level), strict=True)
    delimiter = "\t" if path.lower().endswith((".tsv", ".txt")) else ","
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    writer.writerows(map(_cell, row) for row in [headings, *zip(*columns, strict=True)])
    # Excel takes text without a byte-order mark to be in the local code page.
    write_whole(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def _cell(value: Any) -> str | float:
    if not isinstance(value, str):
        return float(value) if math.isfinite(value) else ""
    return f"'{value}" if _FORMULA.match(value) and not NUMBER.fullmatch(value) else value
