"""Find the rows that summarise others, such as means and totals, by their values and labels.

A row counts only if each of its numbers is a statistic of the other rows, to the digits shown. As
data can meet that by chance, it also needs a label or a gap that sets it apart, or so many digits
that chance is ruled out.
"""

import itertools
import math
import re
from collections import Counter, deque
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._table.cells import NUMBER, Row, TableError, is_value, shown
from legacyfit._table.layout import Layout
from legacyfit._table.rows import Batch

_TOTALS = (
    "total,totals,grand total,subtotal,sum,mean,average,avg,median,stdev,std dev,std. dev,st dev,"
    "stddev,standard deviation,summe,gesamt,mittelwert,moyenne,somme,promedio,gemiddelde"
)
# These are also the names of people, places and samples.
_OTHERS = "sd,std,sem,se,cv,%cv,rsd,var,min,max,minimum,maximum,count,n,mw,media,stabw,25%,50%,75%"
_SURE_WORDS, _WORDS = (
    {word + end for word in words.split(",") for end in ("", ":", ".")}
    for words in (_TOTALS, f"{_TOTALS},{_OTHERS}")
)
_MOST_AT_END = 15  # rows of statistics below the data
ROWS_REMEMBERED = 2 * _MOST_AT_END  # those, and as many to compare them with
_MOST_LABELLED = 2_000  # beyond that, the words are the data's own labels
_CHANCE = 1e-3  # below this, the agreement of an unlabelled row is no coincidence
_CHANCE_APART = 0.02  # and that of a row after a gap, or with a label unlike the others
_LEAST_ROWS = 2
_LONG = 100_000  # rows, whose statistics are worth computing only on suspicion


class _Row(NamedTuple):
    at: int  # among all rows
    line: int
    cells: Row


class _Statistics:
    """Those of one column in the rows that may be summarised."""

    def __init__(self, values: Floats) -> None:
        self._values = values[np.isfinite(values)] if np.isnan(values).any() else values
        self.count = self._values.size

    @cached_property
    def moments(self) -> list[float]:
        if self.count < _LEAST_ROWS:
            return [math.nan] * 6
        total = self._values.sum()
        parts = np.array_split(self._values, 1 + self.count // _LONG)  # to save memory
        squares = sum(np.square(part - total / self.count).sum() for part in parts)
        spread = np.sqrt(squares / (self.count - 1))
        plain = spread * math.sqrt(1 - 1 / self.count)
        return [total / self.count, total, spread, plain, spread / math.sqrt(self.count), spread**2]

    @cached_property
    def all(self) -> list[float]:
        if self.count < _LEAST_ROWS:
            return []
        ranks = np.quantile(self._values, [0, 0.25, 0.5, 0.75, 1])
        variation = self.moments[2] / self.moments[0]
        return [*self.moments, *ranks, ranks[-1] - ranks[0], self.count, variation, 100 * variation]


class SummaryFinder:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._count = layout, 0
        self._last: deque[_Row] = deque(maxlen=ROWS_REMEMBERED)
        self._labelled: list[_Row] = []
        self._doubtful: list[int] = []
        # A column of row numbers that is not read may also hold a label.
        numbers = layout.block.core - ({0} - set(layout.places.values()))
        self._label_places = set(range(max(len(layout.headings), layout.block.width))) - numbers

    def note(self, batch: Batch) -> None:
        """Remember the last rows, and those with a word such as Mean."""
        size, labelled = len(batch.lines), set()

        def row(at: int) -> _Row:
            return _Row(self._count + at, int(batch.lines[at]), batch.row(at))

        for place in self._label_places if len(self._labelled) < _MOST_LABELLED else ():
            column = batch.columns[place] if place < len(batch.columns) else ()
            if words := {cell for cell in set(column) if cell.strip().lower() in _WORDS}:
                labelled |= {at for at, cell in enumerate(column) if cell in words}
        self._labelled += map(row, sorted(labelled))
        self._last += map(row, range(max(0, size - ROWS_REMEMBERED), size))
        self._count += size

    def skip(self, count: int) -> None:
        """Count rows that have no labels and are not the last."""
        self._count += count
        self._last.clear()

    def find(self, columns: dict[int, Floats], notices: list[str]) -> list[int]:
        """Return the indices of the summary rows. `columns` has the numbers, by place."""
        with np.errstate(all="ignore"):
            found = set(self._among_labelled(columns))
            found |= set(self._at_end(columns, found))
        for row in self._labelled if len(self._labelled) <= _MOST_AT_END else ():
            if row.at not in found and not any(np.isnan(c[row.at]) for c in columns.values()):
                self._refuse_sure_word(row)
        for line in self._doubtful[:1] if not found else ():
            hint = f"if it is a summary, give --lines :{line - 1}"
            notices.append(
                f"line {line} is read as data, but equals a statistic of the rows above; {hint}"
            )
        return sorted(found)

    def _among_labelled(self, columns: dict[int, Floats]) -> Iterator[int]:
        """Neighbouring labelled rows may summarise their own group, or the whole table."""
        if not 0 < len(self._labelled) < _MOST_LABELLED:
            return
        pairs = itertools.groupby(enumerate(self._labelled), lambda pair: pair[1].at - pair[0])
        runs = [[row for _, row in run] for _, run in pairs]
        others = np.delete(np.arange(self._count), [row.at for row in self._labelled])
        whole, start, found = _statistics(columns, others), 0, []
        for run in runs:
            summarised = [_statistics(columns, slice(start, run[0].at))]
            if run[0].at == 0 or run[-1].at >= self._count - _MOST_AT_END > 0 or len(runs) == 1:
                summarised.append(whole)
            agreeing = [r for r in run if any(_agrees(r, columns, one) for one in summarised)]
            if any(map(_has_sure_word, agreeing)) or len(agreeing) > 1:
                found.append([row.at for row in run if row.at >= agreeing[0].at])
            start = run[-1].at + 1
        # Small, average and large may be the labels of data, of which a few agree by chance.
        if 2 * len(found) > sum(any(map(_has_sure_word, run)) for run in runs):
            yield from itertools.chain(*found)

    def _at_end(self, columns: dict[int, Floats], found: set[int]) -> list[int]:
        """Try the longest ending first, as its rows are no statistics of one another."""
        last = list(self._last)
        for at in range(max(_LEAST_ROWS, len(last) - _MOST_AT_END), len(last)):
            data, ending = last[:at], last[at:]
            if data[-1].at in found:
                break
            if self._is_summary(data, ending, columns):
                return [row.at for row in ending]
        return []

    def _is_summary(self, data: list[_Row], ending: list[_Row], columns: dict[int, Floats]) -> bool:
        steps = [below.line - above.line for above, below in itertools.pairwise(data)]
        labels = [_label(row) for row in ending]
        usual = Counter(_label(row) for row in data)
        has_own_labels = len(set(labels)) == len(labels) and not any(map(usual.get, labels))
        is_apart = ending[0].line - data[-1].line > max(steps) or (
            has_own_labels and 2 * len(usual) <= len(data)
        )
        has_word = has_own_labels and any(cell.lower() in _WORDS for cell in ending[0].cells)
        if self._count > _LONG and not (is_apart or has_word or _jumps(ending[0], data, columns)):
            return False
        statistics = _statistics(columns, slice(ending[0].at))
        may_be_any = has_own_labels or is_apart or _chance(ending[0], columns, statistics) < 1
        if not (may_be_any and _agrees(ending[0], columns, statistics)):
            return False
        others = [row for row in ending if not _agrees(row, columns, statistics)]
        agreeing = [row for row in ending if row not in others]
        chance = math.prod(_chance(row, columns, statistics) for row in agreeing)
        if has_own_labels and len(agreeing) > 1:  # such as the highest and the lowest
            chance *= _CHANCE_APART ** (len(agreeing) / 2) / 2
        is_like_data = any(label and label in usual for label in labels)
        if has_word or (not is_like_data and chance < (_CHANCE_APART if is_apart else _CHANCE)):
            for row in others if has_word or is_apart else ():
                if not any(cell.lower() in _WORDS for cell in row.cells):
                    cause = f"this row follows the statistics on line {ending[0].line}"
                    raise TableError(row.line, f"{cause}, and may be one; choose with --lines")
            return has_word or is_apart or not others
        if not others and (chance < (1 if has_own_labels else _CHANCE_APART) or is_apart):
            self._doubtful.append(ending[0].line)
        return False

    def _refuse_sure_word(self, row: _Row) -> None:
        for place, cell in enumerate(row.cells):
            is_unique = sum(other.cells[place] == cell for other in self._labelled) == 1
            if cell.lower() in _SURE_WORDS and is_unique and row.at >= self._count - _MOST_AT_END:
                cause = f"{shown(cell)} marks a summary, but not of these rows; leave it out with"
                hint = "--lines, or fit it with --keep-summary-rows"
                raise TableError(row.line, f"{cause} {hint}", self._layout.label(place))


def _statistics(columns: dict[int, Floats], rows: slice | np.ndarray) -> dict[int, _Statistics]:
    return {place: _Statistics(column[rows]) for place, column in columns.items()}


def _has_sure_word(row: _Row) -> bool:
    return any(cell.lower() in _SURE_WORDS for cell in row.cells)


def _label(row: _Row) -> str:
    """Return the pattern of a row's text, which is the same for s1 and s2."""
    text = (cell for cell in row.cells if cell.lower() in _WORDS or not is_value(cell))
    return " ".join(cell if "%" in cell else re.sub("[0-9]+", "0", cell) for cell in text).strip()


def _jumps(row: _Row, data: list[_Row], columns: dict[int, Floats]) -> bool:
    """Whether a row lies far from those before it in some column."""
    for column in columns.values():
        before = column[data[0].at : row.at]
        if not abs(column[row.at] - before.mean()) <= 2 * np.ptp(before):
            return True
    return False


def _numbers(row: _Row, columns: dict[int, Floats]) -> Iterator[tuple[int, float, float]]:
    """Yield the place, the value and the largest rounding error of each number in a row."""
    for place, column in columns.items():
        if not math.isnan(value := column[row.at]):
            text = row.cells[place].rstrip("% ").replace("−", "-")
            digits = re.search(r"(?:[.,]([0-9]*))?(?:[eEdD]([-+]?[0-9]{1,2}))?$", text)
            assert digits is not None
            is_plain = NUMBER.fullmatch(text) or digits[1]
            unit = 10.0 ** (int(digits[2] or 0) - len(digits[1] or "")) if is_plain else 1.0
            yield place, value, 0.5000001 * unit + 1e-12 * abs(value)


def _agrees(row: _Row, columns: dict[int, Floats], statistics: dict[int, _Statistics]) -> bool:
    numbers = list(_numbers(row, columns))
    return bool(numbers) and all(
        any(abs(value - known) <= error for known in statistics[place].moments)
        or any(abs(value - known) <= error for known in statistics[place].all)
        for place, value, error in numbers
    )


def _chance(row: _Row, columns: dict[int, Floats], statistics: dict[int, _Statistics]) -> float:
    """Return how likely data are to equal one and the same moment in all columns; 1 if they do not.

    Extremes and quantiles are no evidence, as a repeated measurement equals them.
    """
    numbers = [
        (statistics[at].moments, value, error) for at, value, error in _numbers(row, columns)
    ]
    varying = [(moments[2], error) for moments, _, error in numbers if moments[2] > 0]
    agree = (
        all(abs(value - known[k]) <= error for known, value, error in numbers) for k in range(6)
    )
    if len(varying) < 2 or not any(agree):
        return 1.0
    return math.prod(min(1.0, 2 * error / spread) for spread, error in varying)
