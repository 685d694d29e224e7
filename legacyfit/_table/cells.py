"""Lines, cells, and what a number, a time and a missing value look like."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._errors import InputError

Row = list[str]

BLANKS = " "
DELIMITERS = ("\t", ";", ",", "|", BLANKS)  # where two suit a table, the earlier is taken

NUMBER = re.compile(r"[-+−]?(?:[0-9]++[.,]?+[0-9]*+|[.,][0-9]++)(?:[eEdD][-+−]?[0-9]++)?")
# A number with marks between its thousands, such as 1,234.5 or 1 234,5.
GROUPED = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}(?P<thousands>[ ,.'’\xa0\u2009\u202f])[0-9]{3}"
    r"(?:(?P=thousands)[0-9]{3})*(?:(?!(?P=thousands))(?P<decimal>[.,])[0-9]*)?"
)
MONTHS = {  # by their first three letters, in English and German
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jän feb mär apr mai jun jul aug sep okt nov dez",
    )
    for number, name in enumerate(names.split(), 1)
}
_MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"(?:[0-9]{1,4}(?P<mark>[-/.]) ?[0-9]{1,2}(?P=mark) ?"
    rf"|[0-9]{{1,4}}[-/. ] ?{_MONTH}[-/.,]? ?|{_MONTH}[-/.]? ?[0-9]{{1,2}}[-/, ] ?)"
    r"(?:[0-9]{4}|[0-9]{1,2})(?![0-9:])"
)
MOMENT = re.compile(
    rf"(?P<date>{_DATE})?(?(date)(?:,? +|[T_]|$))"
    r"(?:(?:(?P<days>[0-9]{1,5})(?:\.| days?,? ))?(?P<hours>[0-9]{1,6}):(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9]|60))?(?:[.,](?P<fraction>[0-9]+))?"
    r" ?(?P<half>[AaPp])?(?(half)\.?[Mm]\.?)"
    r" ?(?:Z|UTC|GMT)?(?P<zone>[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_VALUE = re.compile(rf"(?:{NUMBER.pattern})\s?%?|{GROUPED.pattern}|(?=.*[0-9]){MOMENT.pattern}")

# What R, pandas, C, SQL, SAS, Origin and spreadsheets write where they have no number.
_MISSING = re.compile(
    r"(?i)|<?na>?|#?n/a|n\.a\.|[-+]?nan(?:\(ind\))?|nat|-?1\.#(?:ind|qnan)0*|null|none|missing"
    r"|#(?:nv|div/0!|value!|wert!|num!|ref!|name\?)|[-–—]{1,3}|[.?]"
)
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a cell.
_COMMENT = re.compile(r'\s*"?(?!#N/?[AV]\b|#[A-Z/0]+[!?]|#{3,}[,;\t])(?:#+|%+|!|//)')
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*$')
MAX_LINES_IN_CELL = 20


class Dialect(NamedTuple):
    """What the user has said about a table; None leaves a thing to be found out."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    missing: tuple[str, ...] = ()  # words and numbers that count as an empty cell
    header: tuple[str, ...] | None = None  # for a table that has none
    delimiter: str | None = None
    sheet: str | None = None
    lines: tuple[tuple[int, int | None], ...] = ()  # the first and last line of each part to read
    where: tuple[str, ...] = ()  # conditions such as state=treated
    dates: str | None = None  # "dmy", "mdy" or "ymd"
    clock: str | None = None  # "h:m" or "m:s", for times such as 12:30
    keep_summary_rows: bool = False


class TableError(InputError):
    """A fault at one place in a table; the caller adds the file's name."""

    def __init__(self, line: int, cause: str, column: str = "") -> None:
        super().__init__(f"line {line}{column and f', {column}'}: {cause}")
        self.column = column


class CellError(TableError):
    """A cell that cannot be read as the others in its column are."""


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a percentage, a date or a clock time."""
    return _VALUE.fullmatch(cell) is not None


def is_missing(cell: str, dialect: Dialect) -> bool:
    return cell in dialect.missing or _MISSING.fullmatch(cell) is not None


def cell_at(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def uncommented(line: str) -> str | None:
    """Return what follows the mark if `line` is a comment."""
    mark = _COMMENT.match(line)
    return None if mark is None else line[mark.end() :]


def split_lines(text: str) -> list[str]:
    """Return the lines. Those that a quoted cell runs over join its own, and are left empty."""
    lines = text.split("\n")
    for at, line in enumerate(lines if '"' in text else ()):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line.replace('""', "")):
            following = lines[at + 1 : at + MAX_LINES_IN_CELL]
            count = next((k for k, more in enumerate(following, 1) if more.count('"') % 2), 0)
            if uncommented(line.lstrip('"')) is None:
                lines[at : at + count + 1] = ["\n".join([line, *following[:count]]), *[""] * count]
    return lines


def split_line(line: str, delimiter: str) -> Row:
    """Return the cells of one line. One with a stray quotation mark raises `csv.Error`."""
    if '"' not in line:
        cells = line.split(None if delimiter == BLANKS else delimiter)
    elif delimiter == BLANKS:
        cells = list(map("".join, _WORD.findall(line)))
    else:
        line = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    return [cell.strip() for cell in cells]


def cells_of(line: str, delimiter: str) -> Row:
    """Return the cells of one line; a malformed line is one cell."""
    try:
        return split_line(line, delimiter)
    except csv.Error:
        return [line]


def trimmed(cells: Sequence[str]) -> Row:
    """Return a row without the empty cells at its end."""
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return list(cells[:length])


def shown(text: str) -> str:
    """Quote a user's text for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def span(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"


def counted_rows(lines: Sequence[int]) -> tuple[str, str]:
    """Return "2 rows" and "lines 4, 7"; a long list is cut short."""
    if len(lines) == 1:
        return "1 row", f"line {lines[0]}"
    return f"{len(lines)} rows", "lines " + ", ".join(map(str, lines[:5])) + ", ..." * (
        len(lines) > 5
    )
