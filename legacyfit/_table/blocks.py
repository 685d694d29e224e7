"""Find the blocks of a file: runs of lines that, split at one delimiter, look like rows of data."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from legacyfit._table.cells import (
    BLANKS,
    Dialect,
    Kind,
    Row,
    cells_of,
    is_value,
    kinds_of,
    shape_of,
    trimmed,
    uncommented,
)

# What the wrong delimiter leaves: 5;2 out of 1,5;2,5.
_FRAGMENT = re.compile(r"[-+.,0-9eE]*[0-9][;,|\s]+[-+.,;|\s0-9eE]*+")
# Lines of settings have one number each, and a preamble may have many more lines than the data.
# So any number of them weigh less than one row, and this many weigh half a row.
_HALF_A_ROW = 20


class Line(NamedTuple):
    number: int
    text: str
    cells: Row
    values: frozenset[int]  # the places of its numbers and times
    texts: frozenset[int]
    follows_comment: bool


class Block:
    def __init__(self, rows: list[Line], delimiter: str) -> None:
        self.rows = rows
        self.delimiter = delimiter
        values = Counter(itertools.chain.from_iterable(row.values for row in rows))
        texts = Counter(itertools.chain.from_iterable(row.texts for row in rows))
        mostly_values = [place for place in values if values[place] >= texts[place]]
        # The columns of numbers or times, those of them that most rows fill, and those of labels.
        self.numeric = frozenset(mostly_values or values)
        filled = [place for place in self.numeric if 2 * values[place] >= len(rows)]
        self.dense = frozenset(filled or self.numeric)
        self.labels = frozenset(texts) - self.numeric

    @cached_property
    def width(self) -> int:
        """That of most rows, without the empty cells at their ends."""
        if self.delimiter == BLANKS:
            return self.length
        return _commonest(len(trimmed(row.cells)) for row in self.rows)

    @cached_property
    def length(self) -> int:
        """That of most rows, with their empty cells."""
        return _commonest(len(row.cells) for row in self.rows)

    @cached_property
    def weight(self) -> float:
        """How much data the block holds."""
        counts = [
            len(row.values) - sum(bool(_FRAGMENT.fullmatch(row.cells[at])) for at in row.texts)
            for row in self.rows
        ]
        lone = counts.count(1)
        return sum(count > 1 for count in counts) + lone / (lone + _HALF_A_ROW)

    def may_have_shifted(self, cells: Row) -> bool:
        """Between blanks, a row with an empty cell has its numbers in the wrong columns."""
        if self.delimiter != BLANKS or abs(len(cells) - self.width) != 1:
            return False
        return sum(map(is_value, cells)) >= max(2, len(self.numeric) - 1) > len(cells) / 2


def _commonest(counts: Iterable[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def classify_lines(
    top: list[str], delimiter: str, dialect: Dialect, has_comments: bool
) -> dict[int, Line]:
    """Return the lines that are neither empty nor comments, by their numbers."""
    lines = {}
    follows_comment = False
    places_of: dict[str, tuple[frozenset[int], frozenset[int]]] = {}  # by the shape of a line
    for number, text in enumerate(top, 1):
        if not text.strip():
            continue
        if has_comments and uncommented(text) is not None:
            follows_comment = True
            continue
        cells = cells_of(text, delimiter)
        shape = text if dialect.missing else shape_of(text)
        if shape not in places_of:
            kinds = _kinds(cells, dialect)
            places_of[shape] = _places(kinds, Kind.VALUE), _places(kinds, Kind.TEXT)
        lines[number] = Line(number, text, cells, *places_of[shape], follows_comment)
        follows_comment = False
    return lines


def _kinds(cells: Row, dialect: Dialect) -> list[Kind]:
    if dialect.missing:
        cells = ["" if cell in dialect.missing and not is_value(cell) else cell for cell in cells]
    return kinds_of(cells)


def _places(kinds: list[Kind], wanted: Kind) -> frozenset[int]:
    return frozenset(place for place, kind in enumerate(kinds) if kind is wanted)


def find_blocks(lines: Iterable[Line], delimiter: str) -> Iterator[Block]:
    rows: list[Line] = []
    for line in lines:
        if rows and (line.values or line.texts) and not _continues(rows[-1], line, delimiter):
            yield Block(rows, delimiter)
            rows = []
        if line.values:
            rows.append(line)
    if rows:
        yield Block(rows, delimiter)


def _continues(last: Line, line: Line, delimiter: str) -> bool:
    if not line.values or (0 in last.texts and 0 in line.values):
        return False
    if len(line.cells) != len(last.cells) and (delimiter == BLANKS or len(last.cells) == 1):
        return False
    if line.follows_comment and (line.values, line.texts) != (last.values, last.texts):
        return False
    return not (last.values <= line.texts or line.values <= last.texts)
