"""Lines, cells, and what a number, a time and a missing value look like."""

import csv
import enum
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

Row = list[str]

BLANKS = " "
DELIMITERS = ("\t", ";", ",", "|", BLANKS)  # where two suit a table, the earlier is taken
MAX_COLUMNS = 5_000
MAX_LINES_IN_CELL = 20

# No pattern of a cell tells one digit from another, so all cells of one shape are of one kind.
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
    rf"(?=.*[0-9])(?P<date>{_DATE})?(?(date)(?:,? +|[T_]|$)|(?P<minus>-)?)"
    r"(?:(?:(?P<days>[0-9]{1,5})(?:\.| days?,? ))?(?P<hours>[0-9]{1,6}):(?P<minutes>[0-9]{2})"
    r"(?::(?P<seconds>[0-9]{2}))?(?:[.,](?P<fraction>[0-9]{1,12}))?"
    r" ?(?P<half>[AaPp])?(?(half)\.?[Mm]\.?) ?(?P<universal>Z|UTC|GMT)?"
    r"(?:(?P<side>[-+])(?P<zone_hours>[0-9]{2})(?::?(?P<zone_minutes>[0-9]{2}))?)?)?"
)
_VALUE = re.compile(rf"(?:{NUMBER.pattern}|{GROUPED.pattern})\s?%?|{MOMENT.pattern}")
INFINITY = re.compile(r"\+?(?:(?i:inf(?:inity)?)|∞)")

# What R, pandas, C, SQL, SAS, Origin and spreadsheets write where they have no number.
_MISSING = re.compile(
    r"(?i)|<?na>?|#?n/a|n\.a\.|[-+]?nan(?:\(ind\))?|nat|-?1\.#(?:ind|qnan)\d*|null|none|missing"
    r"|#(?:nv|div/\d!|value!|wert!|num!|null!|ref!|name\?)|[-–—]{1,3}|[.?]"
)
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a cell.
_COMMENT = re.compile(r'\s*"?(?!#N/?[AV]\b|#[A-Z/0]+[!?]|#{3,}[,;\t])(?:#+|%+|!|//)')
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*$')
_DIGITS_AS_ONE = str.maketrans("0123456789", "1111111111")
_AS_PYTHON = str.maketrans(",dD−", ".ee-")
_LONGEST_SHOWN = 40  # characters of a user's text in a message
_LINES_LISTED = 5


class Dialect(NamedTuple):
    """What the user has said about a table; None leaves a thing to be found out."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    missing: tuple[str, ...] = ()  # words and numbers that count as an empty cell
    header: tuple[str, ...] | None = None  # in place of the table's own
    delimiter: str | None = None
    sheet: str | None = None
    lines: tuple[tuple[int, int | None], ...] = ()  # the first and last line of each part to read
    where: tuple[str, ...] = ()  # conditions such as state=treated
    dates: str | None = None  # "dmy", "mdy" or "ymd"
    clock: str | None = None  # "h:m" or "m:s", for times such as 12:30
    clock_kind: str | None = None  # "elapsed", "same-day" or "overnight", for times without a date
    keep_summary_rows: bool = False
    keep_codes: bool = False


class Kind(enum.IntEnum):
    VALUE = enum.auto()  # a number, a percentage, a date or a clock time
    MISSING = enum.auto()
    TEXT = enum.auto()


class StoredNumber(str):
    """A number of a workbook, to its last digit. Its decimal mark is in no doubt."""

    __slots__ = ()


def shape_of(text: str) -> str:
    """Return `text` with 1 for every digit. A long column has few shapes."""
    return text.translate(_DIGITS_AS_ONE)


def kinds_of(cells: Sequence[str]) -> list[Kind]:
    return list(map(_kind_of_shape, shape_of("\0".join(cells)).split("\0")))[: len(cells)]


@functools.lru_cache(maxsize=1024)
def _kind_of_shape(shape: str) -> Kind:
    if _VALUE.fullmatch(shape):
        return Kind.VALUE
    if _MISSING.fullmatch(shape) or INFINITY.fullmatch(shape):  # inf may also be a heading
        return Kind.MISSING
    return Kind.TEXT


def is_value(cell: str) -> bool:
    return _kind_of_shape(shape_of(cell)) is Kind.VALUE


def is_missing(cell: str, dialect: Dialect) -> bool:
    return cell in dialect.missing or _MISSING.fullmatch(cell) is not None


def number_of(text: str) -> float:
    """Return the value of text that matches NUMBER."""
    return float(text.translate(_AS_PYTHON))


def cell_at(cells: Sequence[str], place: int) -> str:
    if place < len(cells):
        return cells[place]
    return ""


def uncommented(line: str) -> str | None:
    """Return what follows the mark if `line` is a comment."""
    mark = _COMMENT.match(line)
    if mark is None:
        return None
    return line[mark.end() :]


def split_lines(text: str) -> list[str]:
    """Return the lines. Those that a quoted cell runs over join its own, and are left empty."""
    lines = text.split("\n")
    if '"' not in text:
        return lines
    for at, line in enumerate(lines):
        is_open = line.count('"') % 2 and _OPEN_QUOTE.search(line.replace('""', ""))
        if is_open and uncommented(line.lstrip('"')) is None:
            following = lines[at + 1 : at + MAX_LINES_IN_CELL]
            count = next((k for k, more in enumerate(following, 1) if more.count('"') % 2), 0)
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
    return list(map(str.strip, cells))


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
    if len(text) > _LONGEST_SHOWN:
        text = text[: _LONGEST_SHOWN - 3] + "..."
    return repr(text)


def counted_rows(lines: Sequence[int], noun: str = "line") -> tuple[str, str]:
    """Return "2 rows" and "lines 4, 7"; a long list is cut short."""
    if len(lines) == 1:
        return "1 row", f"{noun} {lines[0]}"
    listed = ", ".join(map(str, lines[:_LINES_LISTED]))
    if len(lines) > _LINES_LISTED:
        listed += ", ..."
    return f"{len(lines)} rows", f"{noun}s {listed}"
