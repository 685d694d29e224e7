"""Find the blocks of a file: runs of lines that, split at one delimiter, look like rows of data."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from legacyfit._table.cells import (
    BLANKS,
    Dialect,
    Row,
    cells_of,
    is_missing,
    is_value,
    trimmed,
    uncommented,
)

# What the wrong delimiter leaves: 5;2 out of 1,5;2,5.
_FRAGMENT = re.compile(r"[-+.,0-9eE]*[0-9][;,|\s]+[-+.,;|\s0-9eE]*")
# Lines of settings have one number each, and a preamble may have many more lines than the data.
# So any number of them weigh less than one row, and this many weigh half a row.
_HALF_A_ROW = 20


class Line(NamedTuple):
    number: int
    cells: Row
    values: frozenset[int]  # the places of its numbers and times
    texts: frozenset[int]
    is_quoted: bool  # its first cell is, and some number is not
    follows_comment: bool = False


class Block(NamedTuple):
    delimiter: str
    rows: list[Line]
    core: frozenset[int]  # the places where at least half of the filled cells are values
    width: int  # of most rows

    @property
    def quotes_first_cell(self) -> bool:
        return all(row.is_quoted for row in self.rows)

    def may_have_shifted(self, cells: Row) -> bool:
        """Between blanks, a row with an empty cell has its numbers in the wrong columns."""
        is_near = self.delimiter == BLANKS and abs(len(cells) - self.width) == 1
        return is_near and sum(map(is_value, cells)) >= max(2, len(self.core) - 1) > len(cells) / 2

    @property
    def weight(self) -> float:
        """How much data the block holds."""
        counts = [
            len(row.values) - sum(bool(_FRAGMENT.fullmatch(row.cells[at])) for at in row.texts)
            for row in self.rows
        ]
        lone = counts.count(1)
        return sum(count > 1 for count in counts) + lone / (lone + _HALF_A_ROW)


def classify_lines(
    top: list[str], delimiter: str, dialect: Dialect, has_comments: bool
) -> dict[int, Line]:
    """Return the lines that are neither empty nor comments, by their numbers."""
    lines, follows_comment = {}, False
    for number, text in enumerate(top, 1):
        if has_comments and uncommented(text) is not None:
            follows_comment = True
        elif text.strip():
            line = _classify(number, text, delimiter, dialect)
            lines[number], follows_comment = line._replace(follows_comment=follows_comment), False
    return lines


def _classify(number: int, line: str, delimiter: str, dialect: Dialect) -> Line:
    cells, values, texts = cells_of(line, delimiter), set(), set()
    for place, cell in enumerate(cells):
        if is_value(cell):
            values.add(place)
        elif not is_missing(cell, dialect):
            texts.add(place)
    is_quoted = line.startswith('"') and line.count('"') < 2 * len(cells)
    return Line(number, cells, frozenset(values), frozenset(texts), is_quoted)


def find_blocks(lines: list[Line], delimiter: str) -> Iterator[Block]:
    rows: list[Line] = []
    for line in lines:
        if rows and (line.values or line.texts) and not _continues(rows[-1], line, delimiter):
            yield _block(rows, delimiter)
            rows = []
        if line.values:
            rows.append(line)
    if rows:
        yield _block(rows, delimiter)


def _continues(last: Line, line: Line, delimiter: str) -> bool:
    if not line.values or (0 in last.texts and 0 in line.values):
        return False
    if len(line.cells) != len(last.cells) and (delimiter == BLANKS or len(last.cells) == 1):
        return False
    if line.follows_comment and (line.values, line.texts) != (last.values, last.texts):
        return False
    return not (last.values <= line.texts or line.values <= last.texts)


def _block(rows: list[Line], delimiter: str) -> Block:
    values = Counter(place for row in rows for place in row.values)
    texts = Counter(place for row in rows for place in row.texts)
    core = frozenset(place for place, count in values.items() if count >= texts[place])
    widths = Counter(len(trimmed(row.cells) if delimiter != BLANKS else row.cells) for row in rows)
    return Block(delimiter, rows, core or frozenset(values), widths.most_common(1)[0][0])
