"""Find the rows that summarise others, such as means and totals.

Such a row is skipped only if its label says what it is. Its values alone cannot tell: on a
straight line, a point measured at the mean of x has the mean of y. So a last row that looks like
a summary, but has no such label, is refused.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._errors import InputError, Option
from legacyfit._table.cells import NUMBER, Row, is_value, shape_of, shown
from legacyfit._table.layout import Layout
from legacyfit._table.rows import Batch

_SURE_WORDS = (
    r"(?:grand |sub-?)?totals?|sum|mean|average|avg|median|st(?:d\.? ?|\.? ?)dev|standard deviation"
    "|standard error|summe|gesamt|mittelwert|durchschnitt|standardabweichung|moyenne|somme"
    "|écart[ -]type|promedio|suma|média|totale|gemiddelde|totaal|medelvärde|keskiarvo|średnia"
    "|среднее|итого|сумма|平均值?|平均値|合计|合計|평균|합계"
)
# These are also the names of people, places and samples.
_OTHER_WORDS = (
    "sd|s\\.d|std|sem|se|%? ?cv ?%?|%? ?rsd|var|variance|min|max|minimum|maximum|range|count|n|mw"
    "|media|stabw|25%|50%|75%|highest|lowest"
)
_ENDING = r"(?: values?)?(?: ?\(.*\))? ?[:.=]?"
_SURE = re.compile(rf"(?i)(?:{_SURE_WORDS}){_ENDING}")
_WITH_OTHER_WORDS = rf"(?:\S+ ){{0,3}}(?:{_SURE_WORDS})(?: \S+){{0,3}}"  # such as "Run 2 total"
_QUALIFIED = re.compile(rf"(?i){_WITH_OTHER_WORDS}{_ENDING}")
_LABEL = re.compile(rf"(?i)(?:{_WITH_OTHER_WORDS}|{_OTHER_WORDS}){_ENDING}")
_QUARTILE = shape_of("25%")

_MOST_LABELLED = 100_000  # beyond that, the words are the data's own labels
_MOST_UNLABELLED = 8  # rows of statistics below the data
_ROWS_REMEMBERED = 3 * _MOST_UNLABELLED  # those, and some to compare them with
_LEAST_SUMMARISED = 3  # rows; in 1, 2, 3 the last is the sum of the others
_LONG = 10_000  # rows, whose statistics are worth computing only on suspicion
# How rarely a measurement would equal a statistic to the digits shown, for the row to be refused.
# In one column alone, that happens at the end of many a table.
_RARE = 0.05
_RARE_IN_ONE_COLUMN = 0.001

Statistic = Callable[[Floats], float]
_LEADING: tuple[Statistic, ...] = (np.mean, np.sum, np.median, lambda values: values.std(ddof=1))


class _Row(NamedTuple):
    at: int  # among all rows
    line: int
    cells: Row
    label: str  # a word such as Mean, or ""

    @property
    def is_sure(self) -> bool:
        return _SURE.fullmatch(self.label) is not None


class _Number(NamedTuple):
    column: Floats
    value: float
    rounding: float  # its largest error, by the digits shown


class SummaryFinder:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.count = 0
        self._last_batches: list[Batch] = []
        self._labelled: list[_Row] = []
        self._columns: dict[int, Floats] = {}
        # A column of row numbers that is not read may also hold a label.
        numeric = layout.block.numeric - ({0} - set(layout.places.values()))
        self._label_places = set(range(max(len(layout.headings), layout.block.width))) - numeric

    def note(self, batch: Batch) -> None:
        """Remember the last rows, and those with a word such as Mean."""
        size = batch.lines.size
        if len(self._labelled) < _MOST_LABELLED:
            for at, label in sorted(dict(self._labels(batch)).items()):
                row = _Row(self.count + at, int(batch.lines[at]), batch.row(at), label)
                self._labelled.append(row)
        if size >= _ROWS_REMEMBERED:
            self._last_batches = []
        self._last_batches = [*self._last_batches[-_ROWS_REMEMBERED:], batch]
        self.count += size

    def skip(self, count: int) -> None:
        """Count rows that have no labels, and are not the last."""
        self.count += count
        self._last_batches = []

    def _labels(self, batch: Batch) -> Iterator[tuple[int, str]]:
        for place in self._label_places:
            column = batch.columns[place] if place < len(batch.columns) else ()
            # Labels such as s1, s2, s3 are all different, but have few shapes.
            shapes = map(str.strip, set(shape_of("\n".join(column)).split("\n")))
            if any(_LABEL.fullmatch(shape) or shape == _QUARTILE for shape in shapes):
                words = {cell for cell in set(column) if _LABEL.fullmatch(cell.strip())}
                yield from ((at, cell.strip()) for at, cell in enumerate(column) if cell in words)

    def find(self, columns: dict[int, Floats]) -> list[int]:
        """Return the indices of the summary rows. `columns` has the numbers, by place."""
        self._columns = columns
        with np.errstate(all="ignore"):
            found = [row.at for row in self._among_labelled()]
            if not found or found[-1] < self.count - 1:
                self._refuse_unlabelled_ending()
        self._columns = {}
        return found

    def _among_labelled(self) -> Iterator[_Row]:
        """Neighbouring labelled rows may summarise the group above them, or the whole table."""
        if not self._labelled or len(self._labelled) >= min(self.count, _MOST_LABELLED):
            return
        own_labels = self._labels_of_data()
        labelled = [row for row in self._labelled if row.label not in own_labels]
        is_data = np.ones(self.count, bool)
        is_data[[row.at for row in labelled]] = False
        start = 0
        for run in _runs(labelled):
            is_last = run[-1].at == self.count - 1
            summarised: list[slice | NDArray[np.bool_]] = [slice(start, run[0].at)]
            if is_last or run[0].at == 0 or len(run) == len(labelled):
                summarised.append(is_data)
            yield from self._summaries_in(run, summarised, is_last)
            start = run[-1].at + 1

    def _labels_of_data(self) -> set[str]:
        """Return the words that label measurements, as in small, average and large."""
        labels = set()
        start = 0
        for run in _runs(self._labelled):
            # A mean or a total may follow that of a group, but no more of the same.
            for label, same in itertools.groupby(sorted(row.label for row in run)):
                if len(list(same)) > 1:
                    labels.add(label)
            first = run[0]
            is_inside = first.at > 0 and run[-1].at < self.count - 1
            needs_proof = first.at - start == 1 or (is_inside and not first.is_sure)
            if needs_proof and not self._agrees(first, slice(start, first.at)):
                labels.add(first.label)
            start = run[-1].at + 1
        return labels

    def _summaries_in(
        self, run: list[_Row], summarised: Sequence[slice | NDArray[np.bool_]], is_last: bool
    ) -> list[_Row]:
        """Return a run of labelled rows from its first summary on."""
        for at, row in enumerate(run):
            if row.is_sure and is_last:
                return run[at:]
            if any(self._agrees(row, rows) for rows in summarised):
                if len(run) - at > 1 or _QUALIFIED.fullmatch(row.label):
                    return run[at:]
                raise self._refusal(row, f"{shown(row.label)} could label a summary, or data")
            if row.is_sure:
                raise self._refusal(
                    row, f"{shown(row.label)} marks a summary, but not of these rows"
                )
        return []

    def _agrees(self, row: _Row, rows: slice | NDArray[np.bool_]) -> bool:
        """Whether each number of a row is some statistic of those `rows`."""
        numbers = list(self._numbers(row))
        if not numbers:
            return row.is_sure
        return all(
            any(abs(value - known) <= rounding for known in _statistics(_measured(column[rows])))
            for column, value, rounding in numbers
        )

    def _refuse_unlabelled_ending(self) -> None:
        last = self._last_rows()
        for at in range(max(_LEAST_SUMMARISED, len(last) - _MOST_UNLABELLED), len(last)):
            first, *others = last[at:]
            above = last[:at]
            if not self._leads_summaries(first, above):
                continue
            all_agree = all(self._agrees(row, slice(first.at)) for row in others)
            if all_agree or self._is_apart(first, above):
                cause = "this row could be a summary: its numbers are statistics of the rows above"
                raise self._refusal(first, cause)

    def _last_rows(self) -> list[_Row]:
        rows: list[_Row] = []
        for batch in reversed(self._last_batches):
            for at in range(batch.lines.size)[::-1][: _ROWS_REMEMBERED - len(rows)]:
                rows.append(
                    _Row(self.count - 1 - len(rows), int(batch.lines[at]), batch.row(at), "")
                )
        return rows[::-1]

    def _leads_summaries(self, row: _Row, above: list[_Row]) -> bool:
        """Whether a row is one and the same statistic in all columns, and hardly by chance."""
        if self.count > _LONG and not self._jumps(row, above) and not self._is_apart(row, above):
            return False
        for statistic in _LEADING:
            if not all(_equals(number, statistic, row.at) for number in self._numbers(row)):
                continue
            chances = [_chance(number, row.at) for number in self._numbers(row)]
            telling = [chance for chance in chances if chance is not None]
            if telling and self._is_apart(row, above):
                return True
            rare = _RARE if len(telling) > 1 else _RARE_IN_ONE_COLUMN
            return math.prod(telling) < rare and not self._is_labelled_like(row, above)
        return False

    def _jumps(self, row: _Row, above: list[_Row]) -> bool:
        """Whether a row lies far from those before it in some column."""
        for column in self._columns.values():
            before = column[above[0].at : row.at]
            if not abs(column[row.at] - before.mean()) <= np.ptp(before):
                return True
        return False

    def _is_apart(self, row: _Row, above: list[_Row]) -> bool:
        """Whether a gap sets a row apart, or a label unlike the others', which are alike."""
        steps = [below.line - over.line for over, below in itertools.pairwise(above)]
        if row.line - above[-1].line > max(steps):
            return True
        patterns = set(map(self._pattern, above))
        return self._pattern(row) not in patterns and 2 * len(patterns) <= len(above)

    def _is_labelled_like(self, row: _Row, above: list[_Row]) -> bool:
        pattern = self._pattern(row)
        has_words = any(cell and not is_value(cell) for cell in pattern)
        return has_words and pattern in map(self._pattern, above)

    def _pattern(self, row: _Row) -> tuple[str, ...]:
        """Return a row's labels in a form that is the same for s1 and s12."""
        cells = (row.cells[place] for place in self._label_places if place < len(row.cells))
        return tuple("0" if is_value(cell) else re.sub("[0-9]+", "0", cell) for cell in cells)

    def _numbers(self, row: _Row) -> Iterator[_Number]:
        for place, column in self._columns.items():
            if not math.isnan(value := column[row.at]):
                yield _Number(column, value, _rounding(row.cells[place], value))

    def _refusal(self, row: _Row, cause: str) -> InputError:
        without = f":{row.line - 1}"
        if row.at < self.count - _MOST_UNLABELLED or row.label:
            without += f",{row.line + 1}:"
        return self._layout.place.error(
            row.line,
            f"{cause}; leave it out with ",
            Option("lines", without),
            ", or fit it with ",
            Option("keep_summary_rows", True),
        )


def _runs(rows: list[_Row]) -> list[list[_Row]]:
    """Group the rows that follow one another."""
    pairs = itertools.groupby(enumerate(rows), lambda pair: pair[1].at - pair[0])
    return [[row for _, row in run] for _, run in pairs]


def _measured(values: Floats) -> Floats:
    is_gap = np.isnan(values)
    if is_gap.any():
        return values[~is_gap]
    return values


def _statistics(values: Floats) -> Iterator[float]:
    """Yield the commonest first, since the search ends at one that agrees."""
    if values.size == 0:
        return
    mean = values.mean()
    yield from (mean, values.sum(), values.size)
    if values.size > 1:
        spread = values.std(ddof=1)
        yield from (spread, values.std(), spread / math.sqrt(values.size), spread**2)
        yield from (spread / mean, 100 * spread / mean, np.ptp(values))
        yield from np.quantile(values, [0, 0.25, 0.5, 0.75, 1])


def _equals(number: _Number, statistic: Statistic, rows: int) -> bool:
    """Whether a number is that statistic of the first `rows` of its column."""
    values = _measured(number.column[:rows])
    if values.size < _LEAST_SUMMARISED:
        return False
    return bool(abs(statistic(values) - number.value) <= number.rounding)


def _chance(number: _Number, rows: int) -> float | None:
    """Return roughly how often a further measurement would be `number`; None if all are alike."""
    values = _measured(number.column[:rows])
    spread = values.std()
    if not spread > 0:
        return None
    deviations = abs(number.value - values.mean()) / spread
    by_digits = min(1.0, 2 * number.rounding / spread) / max(1.0, deviations) ** 2
    by_repeats = np.count_nonzero(values == number.value) / values.size
    return float(max(by_digits, by_repeats))


def _rounding(cell: str, value: float) -> float:
    """Return half a unit of the last digit shown, and a little for the arithmetic."""
    if math.isinf(value):
        return 0.0
    text = cell.rstrip("% ").replace("−", "-")
    digits = re.search(r"(?:[.,]([0-9]*))?(?:[eEdD]([-+]?[0-9]{1,2}))?$", text)
    assert digits is not None
    decimals, exponent = digits.groups("")
    unit = 1.0
    if NUMBER.fullmatch(text) or decimals:
        unit = 10.0 ** (int(exponent or 0) - len(decimals))
    return unit / 2 + 1e-12 * abs(value)
