"""Write rows as a table for a spreadsheet, in which a user's text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

from legacyfit._files import write_whole
from legacyfit._table.cells import NUMBER

# A spreadsheet runs a cell that starts so, even in quotes (OWASP, "CSV Injection").
_FORMULA = re.compile(r"\s*[-=+@\uff1d\uff0b\uff0d\uff20]")


def write_rows(path: str, rows: Iterable[Iterable[Any]]) -> None:
    """A name that ends in .tsv or .txt gets tabs between the cells."""
    delimiter = "\t" if path.lower().endswith((".tsv", ".txt")) else ","
    stream = io.StringIO()
    writer = csv.writer(
        stream, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    writer.writerows(map(_cell, row) for row in rows)
    text = stream.getvalue()
    # Excel takes text without a byte-order mark to be in the local code page.
    encoding = "utf-8" if text.isascii() else "utf-8-sig"
    write_whole(path, text.encode(encoding))


def _cell(value: Any) -> str | float:
    if isinstance(value, bool):
        return value
    if isinstance(value, str):
        if _FORMULA.match(value) and not NUMBER.fullmatch(value):
            return f"'{value}"
        return value
    if math.isfinite(value):
        return float(value)
    return ""
