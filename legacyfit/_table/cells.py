"""Lines, cells, and what a number looks like."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from legacyfit._errors import InputError

Row = tuple[str, ...]

BLANKS = " "
DELIMITERS = ("\t", ";", ",", "|", BLANKS)  # where two fit a header, the earlier is taken

NUMBER = re.compile(r"[-+−]?(?:[0-9]++[.,]?+[0-9]*+|[.,][0-9]++)(?:[eEdD][-+−]?[0-9]++)?")

# A spreadsheet's error value, such as #N/A or #DIV/0!, is a cell.
_COMMENT = re.compile(r'\s*"?(?!#N/[AV]\b|#[A-Z/0]+[!?]|#{3,}[,;\t])(?:#+|%+|!|//)')
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


class Dialect(NamedTuple):
    """What the user has said about a table; None leaves a thing to be found out."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    missing: tuple[str, ...] = ()  # words that count as an empty cell
    header: tuple[str, ...] | None = None  # for a table that has none


class TableError(InputError):
    """A fault at one place in a table; `read_table` adds the file's name."""

    def __init__(self, line: int, cause: str, column: str = "") -> None:
        super().__init__(f"line {line}{column and f', {column}'}: {cause}")


def uncommented(line: str) -> str | None:
    """Return what follows the mark if `line` is a comment."""
    mark = _COMMENT.match(line)
    return None if mark is None else line[mark.end() :]


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield each row's cells. A quoted cell may go on over several lines."""
    if delimiter == BLANKS:
        return (tuple(map("".join, _WORD.findall(line))) for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return (tuple(map(str.strip, cells)) for cells in rows)


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line without the empty ones at its end; none if it is malformed."""
    try:
        cells = list(next(split_rows([line.rstrip()], delimiter)))
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def shown(text: str) -> str:
    """Quote a user's text for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
