"""Collect the rows below the header, and make sure that each of them lines up with it."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from legacyfit._progress import Progress
from legacyfit._table.cells import (
    BLANKS,
    NUMBER,
    Row,
    TableError,
    shown,
    split_line,
    split_rows,
    uncommented,
)
from legacyfit._table.header import Header

_RULE = re.compile(r"[\s|+:]*+[-=]{3}[-=\s|+:]*")
_SUMMARY = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|mean|average|median|st?d\.? ?dev):?")
_LAST_ROWS = 5  # where a spreadsheet's totals would be
_LINES_BETWEEN_REPORTS = 50_000


class Rows(NamedTuple):
    """The cells of each column, and the line of each row."""

    columns: list[list[str]]
    lines: list[int]


def read_rows(lines: list[str], header: Header) -> Rows:
    """Read all rows, but for empty ones and comments."""
    width, numbers, rows = len(header.headings), [], []
    short = None
    for line, cells in _numbered_rows(lines, header):
        if len(cells) > width:
            _refuse_extra_cells(line, cells, header)
        elif len(cells) < width and (short is None or len(cells) < short[1]):
            short = line, len(cells)
        numbers.append(line)
        rows.append(cells)
    if not rows:
        raise TableError(max(header.line, 1), "there are no rows below the header")
    if short:
        _refuse_lost_cells(*short, rows, header)
        rows = [cells + ("",) * (width - len(cells)) for cells in rows]
    _refuse_summary(numbers, rows, header)
    return Rows([[cells[place] for cells in rows] for place in range(width)], numbers)


def _numbered_rows(lines: list[str], header: Header) -> Iterator[tuple[int, Row]]:
    taken: list[int] = []  # the lines of the row that is being split

    def data_lines() -> Iterator[str]:
        for number, line in enumerate(lines[header.line :], header.line + 1):
            if number % _LINES_BETWEEN_REPORTS == 0:
                progress.say(f"reading line {number:,} of {len(lines):,}")
            if taken or not _is_skipped(number, line, header):
                taken.append(number)
                yield line.rstrip(" ") + "\n"

    with Progress() as progress:
        try:
            for cells in split_rows(data_lines(), header.delimiter):
                if len(taken) > 1:
                    _refuse_swallowed_row(taken[0], cells, header)
                if any(cells):
                    yield taken[0], cells
                taken.clear()
        except csv.Error as error:
            raise TableError(taken[0], f"this row cannot be split into cells: {error}") from None


def _is_skipped(number: int, line: str, header: Header) -> bool:
    """Whether a line is a comment, or a rule under the header."""
    comment = uncommented(line)
    if comment is None:
        return number == header.line + 1 and _RULE.fullmatch(line) is not None
    if comment[:1].strip() and 0 not in header.places.values():
        cells = split_line(line, header.delimiter)
        if any(NUMBER.fullmatch(cells[at]) for at in header.places.values() if at < len(cells)):
            cause = f"{shown(cells[0])} could be a label or start a comment"
            raise TableError(number, f"{cause}; a comment has a blank after its mark", "column 1")
    return True


def _refuse_swallowed_row(line: int, cells: Row, header: Header) -> None:
    """A quoted cell may hold line ends, but a stray quote must not hide rows."""
    for place, cell in enumerate(cells):
        pieces = cell.replace("\n", header.delimiter).split(header.delimiter)
        if len(pieces) > 2 and any(NUMBER.fullmatch(piece.strip()) for piece in pieces):
            cause = "a quotation mark opens here, and takes in numbers from another row"
            raise TableError(line, cause, header.label(place))


def _refuse_extra_cells(line: int, cells: Row, header: Header) -> None:
    width = len(header.headings)
    for place, cell in enumerate(cells[width:], width):
        if cell.startswith("#") and uncommented(cell) is not None:
            return
        if cell:
            cause = f"{shown(cell)} lies beyond the {width} columns of the header"
            if header.delimiter == "," and cell[0].isdigit():
                cause += "; numbers with commas need quotes, or semicolons between the cells"
            raise TableError(line, cause, header.label(place))


def _refuse_lost_cells(line: int, length: int, rows: list[Row], header: Header) -> None:
    """A row may stop before a column of notes. In any other short row, cells may have shifted."""
    beyond = (cell for cells in rows for cell in cells[length:])
    if max(header.places.values()) >= length or any(map(NUMBER.fullmatch, beyond)):
        cause = f"the row ends after {length} of the {len(header.headings)} columns"
        if header.delimiter == BLANKS:
            cause += "; between blanks, an empty cell needs a word such as NA, and --missing NA"
        raise TableError(line, cause, header.label(length))


def _refuse_summary(numbers: list[int], rows: list[Row], header: Header) -> None:
    """Do not fit a row of totals or means, whose label is in a column that is not read."""
    for line, cells in zip(numbers[-_LAST_ROWS:], rows[-_LAST_ROWS:], strict=True):
        if all(cells[place] for place in header.places.values()):
            for place, cell in enumerate(cells[: len(header.headings)]):
                if _SUMMARY.fullmatch(cell) and sum(row[place] == cell for row in rows) == 1:
                    cause = f"{shown(cell)} marks a summary, not a measurement; remove the row"
                    raise TableError(line, cause, header.label(place))
