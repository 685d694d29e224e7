"""Rough starts for many series that share their x: each the best of one grid."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.error_model import Distribution
from legacyfit._models.errors import lift, must_be_positive, spread_at
from legacyfit._models.model import narrowed
from legacyfit._models.posing import Posed
from legacyfit._models.sample import in_order, read_sample
from legacyfit._models.search import usable
from legacyfit._models.separable import UNBOUNDED, Box, Separable, holding
from legacyfit._spec import CurveArguments

_CELLS = 2**15  # of a table of series by trials, so that a few of them stay in the cache
_FEWEST_SERIES = 16  # in such a table
# A column is left out if less than this share of its square lies outside the span of the others.
_DEPENDENT = 1e-10


def starts_for_rows(arguments: CurveArguments, y: Floats, sy: ArrayLike | None = None) -> Floats:
    """Return a row of the model's parameters for each row of `y`, which has NaN where it has gaps.

    `arguments` are those of any one of the fits, without groups. `sy` broadcasts to `y`. A series
    that gives no start gets NaN.
    """
    posed = Posed(arguments)
    model = posed.model
    box = holding(posed.box(0), posed.values(0))
    x = posed.x
    ones = np.ones(x.size)
    sample = read_sample(x, ones, ones)
    order = in_order(x, np.ones(x.size, bool))
    y = y[:, order]
    starts = np.full((len(y), len(model.params)), np.nan)
    most = np.full(len(y), -np.inf)
    with np.errstate(all="ignore"):
        squares = _squared_weights(posed.data.error_model.distribution, y, sy, order)
        box = narrowed(model.by_convention(box), model.in_range(sample))
        for form in usable(model.forms(sample, box), box):
            gains, trials = _best_of_grid(posed, form, box, np.nan_to_num(y), squares)
            is_better = gains > most
            most[is_better] = gains[is_better]
            starts[is_better] = trials[is_better]
    return starts.clip(*np.transpose([box.get(name, UNBOUNDED) for name in model.params]))


def _squared_weights(
    distribution: Distribution, y: Floats, sy: ArrayLike | None, order: Ints
) -> Floats:
    """Return one row if it serves every series, which is several times as quick."""
    is_missing = np.isnan(y)
    sizes = y
    if distribution is Distribution.POISSON:
        sizes = np.nansum(y, axis=0) / (~is_missing).sum(axis=0)
    spread = np.ones(y.shape[1]) * spread_at(distribution, sizes)
    if sy is not None and np.ndim(sy) and np.shape(sy)[-1] > 1:
        spread = spread * np.asarray(sy, float)[..., order]
    squares = np.atleast_2d(np.fmin.reduce(spread, axis=-1, keepdims=True) / spread) ** 2
    if is_missing.any():
        squares = np.where(is_missing, 0.0, squares)
    return np.nan_to_num(squares)


def _best_of_grid(
    posed: Posed, form: Separable, box: Box, y: Floats, squares: Floats
) -> tuple[Floats, Floats]:
    """Return each series' gain over a curve of 0, and its parameters."""
    shape = (len(form.grid), y.shape[1])
    columns = [np.broadcast_to(c, shape) for c in form.columns_at(form.sample.u, form.grid)]
    is_usable = np.isfinite(columns).all(axis=(0, 2))
    fixed = {}
    for name, unit in zip(form.linear, form.units(form.grid), strict=True):
        lower, upper = box.get(name, UNBOUNDED)
        if lower == upper:
            fixed[name] = np.broadcast_to(np.divide(lower, unit), is_usable.shape)
            is_usable &= np.isfinite(fixed[name] ** 2 * y.shape[1])
    if not is_usable.any():
        return np.full(len(y), -np.inf), np.zeros((len(y), len(posed.model.params)))
    grid = form.grid[is_usable]
    columns = [column[is_usable] for column in columns]
    held = [fixed[name][is_usable] if name in fixed else None for name in form.linear]

    step = max(_CELLS // len(grid), _FEWEST_SERIES)
    equations = _NormalEquations(columns, held)
    parts = []
    for first in range(0, len(y), step):
        if first == 0 or len(squares) > 1:
            equations.weigh(squares[first : first + step])
        parts.append(equations.best_trials(y[first : first + step]))
    best, gains, coefficients = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    trials = form.parameters(grid[best], coefficients, box)
    if must_be_positive(posed.data):
        pairs = zip(coefficients, columns, strict=True)
        lifts = lift(np.sum([size[:, None] * column[best] for size, column in pairs], axis=0), y)
        trials |= {name: trials[name] + lifts for name in posed.model.levels}
    return gains, np.column_stack([trials[name] for name in posed.model.params])


class _NormalEquations:
    """Those of every trial and every series. Their sums are products of matrices, and cheap.

    `held` has the coefficients that are fixed, by trial. A table has a row for each series, or one
    for all, and a column for each trial.
    """

    def __init__(self, columns: list[Floats], held: list[Floats | None]) -> None:
        self._held = held
        pairs = list(zip(columns, held, strict=True))
        self._free = [column for column, value in pairs if value is None]
        known = [value[:, None] * column for column, value in pairs if value is not None]
        self._columns = self._free + ([sum(known[1:], known[0])] if known else [])
        places = itertools.combinations_with_replacement(range(len(self._columns)), 2)
        self._products = {(j, k): (self._columns[j] * self._columns[k]).T for j, k in places}

    def weigh(self, squares: Floats) -> None:
        """Take the squares of the weights, and eliminate."""
        count = len(self._free)
        gram = {place: squares @ product for place, product in self._products.items()}
        self._squares = squares
        self._with_known = [gram[j, count] for j in range(count + 1) if (j, count) in gram]
        self._inverses = []
        self._ratios = {}
        for j, floor in enumerate([_DEPENDENT * gram[j, j] for j in range(count)]):
            self._inverses.append(np.where(gram[j, j] > floor, 1.0 / gram[j, j], 0.0))
            for k in range(j + 1, count):
                self._ratios[j, k] = gram[j, k] * self._inverses[j]
                for m in range(k, count):
                    gram[k, m] = gram[k, m] - self._ratios[j, k] * gram[j, m]

    def best_trials(self, y: Floats) -> tuple[Ints, Floats, Floats]:
        """Return each series' best trial, its gain, and a row for each coefficient."""
        weighted = y * self._squares
        moments = [weighted @ column.T for column in self._columns]
        gains = np.zeros_like(moments[0])
        if self._with_known:
            gains = 2.0 * moments.pop() - self._with_known[-1]
            moments = [m - own for m, own in zip(moments, self._with_known, strict=False)]
        for (j, k), ratio in self._ratios.items():
            moments[k] -= ratio * moments[j]
        for moment, inverse in zip(moments, self._inverses, strict=True):
            gains += moment * moment * inverse
        best = gains.argmax(axis=1)
        series = np.arange(len(y))

        def at_best(table: Floats) -> Floats:
            if len(table) > 1:
                return table[series, best]
            return table[0, best]

        found = [at_best(m) * at_best(i) for m, i in zip(moments, self._inverses, strict=True)]
        for (j, k), ratio in reversed(self._ratios.items()):
            found[j] -= at_best(ratio) * found[k]
        coefficients = [found.pop(0) if value is None else value[best] for value in self._held]
        return best, at_best(gains), np.array(coefficients)
