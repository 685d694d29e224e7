"""Find a table's header among the titles and comments above the data, and with it the delimiter."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from legacyfit._table.cells import (
    BLANKS,
    DELIMITERS,
    NUMBER,
    Dialect,
    TableError,
    shown,
    split_line,
    uncommented,
)
from legacyfit._table.names import Wanted, match_names

MAX_PREAMBLE_LINES = 1_000
MAX_COLUMNS = 5_000
_SEARCHED_CHARACTERS = 200_000
_ROWS_TRIED = 3


class Header(NamedTuple):
    """The data start after `line`. `places` gives the column of each name, counted from 0."""

    line: int
    delimiter: str
    headings: Sequence[str]
    places: dict[str, int]

    def label(self, place: int) -> str:
        """Name a column in a message."""
        heading = self.headings[place] if place < len(self.headings) else ""
        return f"column {place + 1}" + (heading and f" ({shown(heading)})")


class _Candidate(NamedTuple):
    line: int
    delimiter: str
    headings: Sequence[str]
    is_comment: bool = False


def find_header(lines: list[str], wanted: Wanted, dialect: Dialect) -> Header:
    """Return the line and the delimiter that suit the wanted names, and the rows below, best."""
    top = _top_of(lines)
    if dialect.header is None:
        best = _best_candidate(top, wanted)
    else:
        best = _above_first_numbers(top, dialect.header)
    if best is None:
        limits = f"{MAX_PREAMBLE_LINES:,} lines and {_SEARCHED_CHARACTERS:,} characters"
        raise TableError(1, f"no header was found within the limit of {limits}")
    if len(best.headings) > MAX_COLUMNS:
        raise TableError(best.line, f"the table is over the limit of {MAX_COLUMNS:,} columns")
    header = Header(best.line, best.delimiter, best.headings, {})
    for name, places in _require_names(best, wanted).items():
        header.places[name] = _only_place(name, places, header)
    _refuse_data_above(top, header)
    return header


def _top_of(lines: list[str]) -> list[str]:
    top, length = [], 0
    for line in lines[: MAX_PREAMBLE_LINES + _ROWS_TRIED]:
        if (length := length + len(line)) > _SEARCHED_CHARACTERS:
            break
        top.append(line)
    return top


def _best_candidate(top: list[str], wanted: Wanted) -> _Candidate | None:
    best = None
    most: tuple[int, ...] = ()
    for candidate in _candidates(top):
        merit = _merit(candidate, top, wanted)
        if best is None or merit > most:
            best, most = candidate, merit
        is_complete = most[:2] == (True, len(wanted.required))
        if is_complete and candidate.line > best.line + _ROWS_TRIED and not candidate.is_comment:
            break
    return best


def _candidates(top: list[str]) -> Iterator[_Candidate]:
    for number, line in enumerate(top, 1):
        comment = uncommented(line)
        for text in (line,) if comment is None else (comment, line):  # a heading may be "#"
            for delimiter in DELIMITERS:
                for headings in _readings(text, delimiter):
                    if len(headings) > (delimiter != BLANKS):
                        yield _Candidate(number, delimiter, headings, comment is not None)


def _readings(text: str, delimiter: str) -> Iterator[list[str]]:
    """Where blanks part the columns, they may also stand inside a heading."""
    yield split_line(text, delimiter)
    if delimiter == BLANKS:
        yield re.findall(r"\S+(?: ?(?:\([^()]{1,40}\)|\[[^][]{1,40}\]))?", text)
        yield [heading for heading in re.split(r"\s{2,}|\t", text.strip()) if heading]


def _merit(candidate: _Candidate, top: list[str], wanted: Wanted) -> tuple[int, ...]:
    """Rank a reading of a line. A title may mention the names, but the rows do not fit it."""
    found = match_names(wanted, candidate.headings)
    is_text = not _all_numbers(candidate.headings)
    rows = [split_line(line, candidate.delimiter) for line in _lines_below(top, candidate.line)]
    fits = [len(row) == len(candidate.headings) and any(map(NUMBER.fullmatch, row)) for row in rows]
    return (
        bool(found) and any(fits) and len(candidate.headings) > 1,
        sum(name in found for name in wanted.required),
        len(found),
        any(fits),
        len(candidate.headings) > 1,
        is_text,
        not candidate.is_comment,
        candidate.delimiter != BLANKS,
        fits[:1] == [True],
        candidate.line if candidate.is_comment else -candidate.line,
    )


def _all_numbers(cells: Sequence[str]) -> bool:
    return any(cells) and all(NUMBER.fullmatch(cell) for cell in cells if cell)


def _lines_below(top: list[str], line: int) -> list[str]:
    below: list[str] = []
    for text in top[line:]:
        if text.strip(" \t,;") and uncommented(text) is None:
            below.append(text)
            if len(below) == _ROWS_TRIED:
                break
    return below


def _above_first_numbers(top: list[str], headings: Sequence[str]) -> _Candidate:
    """Place the user's own header above the first line that starts with a number."""
    for number, line in enumerate(top, 1):
        if re.match(r'[\s,;|"]*[-+−]?[.,]?[0-9]', line):
            return _Candidate(number - 1, _delimiter_of(line, len(headings)), headings)
    raise TableError(1, "no line starts with a number")


def _delimiter_of(line: str, width: int) -> str:
    """With decimal commas, a comma may seem to be the delimiter; so it is tried last."""
    by_blanks = split_line(line, BLANKS)
    if "\t" not in line and len(by_blanks) == width and all(map(NUMBER.fullmatch, by_blanks)):
        return "," if by_blanks[0].endswith(",") else BLANKS
    return next((delimiter for delimiter in DELIMITERS if delimiter in line), BLANKS)


def _require_names(candidate: _Candidate, wanted: Wanted) -> dict[str, list[int]]:
    found = match_names(wanted, candidate.headings)
    lacking = [name for name in wanted.required if name not in found]
    if not lacking and (found.keys() & wanted.optional or not wanted.optional):
        return found
    if _all_numbers(candidate.headings):
        raise TableError(candidate.line, "the table has no header; name its columns with --header")
    names = " or ".join(shown(wanted.heading(name)) for name in lacking[:1] or wanted.optional)
    listed = ", ".join(map(shown, candidate.headings[:20]))
    hint = wanted.hint
    if not all(map(str.isascii, (names, listed))):
        hint += "; garbled letters need --encoding"
    raise TableError(max(candidate.line, 1), f"there is no column {names} among {listed} ({hint})")


def _only_place(name: str, places: list[int], header: Header) -> int:
    label = header.label(places[0])
    if len(places) > 1:
        cause = f"{shown(name)} could mean this or {header.label(places[1])}"
        raise TableError(header.line, f"{cause}; rename one, or choose with --column", label)
    for other, place in header.places.items():
        if place == places[0]:
            raise TableError(
                header.line, f"this suits both {shown(other)} and {shown(name)}", label
            )
    return places[0]


def _refuse_data_above(top: list[str], header: Header) -> None:
    """Do not take an earlier table for a title."""
    for number, line in enumerate(top[: max(header.line - 1, 0)], 1):
        cells = split_line(line, header.delimiter)
        if len(cells) == len(header.headings) > 1 and all(map(NUMBER.fullmatch, cells)):
            cause = f"these numbers stand above the header on line {header.line}"
            raise TableError(number, f"{cause}; remove them, or start their line with #")
