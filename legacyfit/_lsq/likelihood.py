"""The error models: how measurements and fitted values make rows.

The cost is -2 log(likelihood), less a constant. Its rows are residuals in standard deviations, and
what is left over is the offset. An unknown scale of the errors stands at its best value, the root
mean square of its residuals (Bard 1974, section 4-8). Where one such scale covers all points and
sy is given, it is left out, and the cost is the plain sum of squares.
"""

import dataclasses
import functools
import math
from typing import NamedTuple, Self

import numpy as np

from legacyfit._checks import Floats, Ints, Mask
from legacyfit._errors import RefusePoint
from legacyfit._lsq.callback_rows import Linearisation
from legacyfit._lsq.error_model import Distribution, ErrorModel, Scale
from legacyfit._lsq.loss import SQUARES, Loss, add_group_rows
from legacyfit._lsq.noise import poisson_row, saturated_log_likelihood
from legacyfit._runtime.jit import short_kernel

KNOWN = -1  # in place of the number of a scale
_TYPICAL_ERROR = 0.1  # of a quantity's size, to weigh it beside others before its errors are known
_SHORTEST_SERIES = 5  # shorter ones of a quantity, as at each of many doses, count as one
_LEAST_SCATTER = 1e-150  # keeps the logarithm of an exact fit's finite


class Measurements(NamedTuple):
    """The n points that are fitted, one group after another."""

    y: Floats
    sy: Floats  # 1 where there is none, or a formula
    quantity: Ints  # of each point, as an index into `errors`
    ends: Ints  # of each group's points
    errors: tuple[ErrorModel, ...]


class Predictions(NamedTuple):
    """Each is (q + 1, n): the derivatives by the group's own parameters, and then the values."""

    fitted: Floats
    sy: Floats | None = None  # it is read only where a formula gives it


class Standardised(NamedTuple):
    """The points at one set of predictions."""

    residuals: Floats  # computed minus measured, in standard deviations
    weights: Floats  # of the fitted values' derivatives
    sy: Floats  # with any formula, but without an unknown scale
    scales: Floats  # the unknown ones at their best
    deviances: Floats  # of the counts


@dataclasses.dataclass(frozen=True, eq=False)
class Likelihood:
    """Each array but the last has an entry for each point."""

    y: Floats
    sy: Floats
    quantity: Ints
    ends: Ints
    is_count: Mask
    is_lognormal: Mask
    by_formula: Mask
    scale: Ints  # the number of the point's unknown scale, or KNOWN
    least_scales: Floats | float = _LEAST_SCATTER

    @classmethod
    def of(cls, data: Measurements) -> Self:
        """Return the likelihood that the error models describe."""
        kinds = np.array([model.distribution for model in data.errors])[data.quantity]
        by_formula = np.array([model.formula is not None for model in data.errors])[data.quantity]
        numbers = [
            {Scale.KNOWN: KNOWN, Scale.SHARED: 0, Scale.OWN: k + 1}[model.scale]
            for k, model in enumerate(data.errors)
        ]
        return cls(
            y=data.y,
            sy=data.sy,
            quantity=data.quantity,
            ends=data.ends,
            is_count=kinds == Distribution.POISSON,
            is_lognormal=kinds == Distribution.LOGNORMAL,
            by_formula=by_formula,
            scale=renumbered(np.array(numbers)[data.quantity]),
        )

    @functools.cached_property
    def counts(self) -> Ints:
        """How many points each unknown scale has."""
        return np.bincount(self.scale[self.scale != KNOWN])

    @functools.cached_property
    def is_relative(self) -> bool:
        """Is there one unknown scale, which the cost can leave out?"""
        return self.counts.tolist() == [self.y.size] and not self._has_formula

    @functools.cached_property
    def is_squares(self) -> bool:
        """Is the cost a sum of squares with weights that do not change?"""
        is_known = not (self.counts.size or self._has_formula or self._has_counts)
        return self.is_relative or is_known

    @functools.cached_property
    def is_plain(self) -> bool:
        """Is it that of ordinary weighted least squares?"""
        return self.is_squares and not self._has_lognormal

    def standardise(self, predictions: Predictions) -> Standardised:
        """Compare the fitted values with the measurements."""
        fitted = predictions.fitted[-1]
        sy = self.sy
        if self._has_formula:
            assert predictions.sy is not None
            sy = np.where(self.by_formula, np.abs(predictions.sy[-1]) * sy, sy)
        weights = 1.0 / sy
        residuals = (fitted - self.y) * weights
        if self._has_lognormal:
            where = self.is_lognormal
            residuals[where] = np.log(fitted[where] / self.y[where]) * weights[where]
            weights[where] /= fitted[where]
        deviances = np.zeros(self.y.size * self._has_counts)
        if self._has_counts:
            _fill_counts(self.is_count, self.y, fitted, weights, residuals, deviances)
        scales = np.ones(self.counts.size)
        if self.counts.size and not self.is_relative:
            scales = np.maximum(self.scatter(residuals), self.least_scales)
            residuals /= self.for_points(scales)
            weights /= self.for_points(scales)
        return Standardised(residuals, weights, sy, scales, deviances)

    def linearise(self, predictions: Predictions, loss: Loss) -> Linearisation:
        """Return the rows of the cost, or raise `RefusePoint`."""
        points = self.standardise(predictions)
        rows = predictions.fitted * points.weights
        is_weighed_by_fit = self.is_count | self.is_lognormal
        signal = _norm(np.where(is_weighed_by_fit, rows[-1], self.y * points.weights))
        rows[-1] = points.residuals
        offset = 2.0 * float(self.counts @ np.log(points.scales))
        if self._has_counts:
            offset += points.deviances.sum() - np.sum(points.residuals[self.is_count] ** 2)
        factors = np.zeros((self.ends.size, len(rows), len(rows)))
        if self._has_formula:
            # The row (d log sy, 1) gives the slope of 2 log sy. With it the rows' curvature is the
            # expected one, when the residuals are as large as they should be.
            of_sy = self._rows_of_sy(predictions, self.by_formula)
            offset += 2.0 * np.log(points.sy[self.by_formula]).sum()
            self._add(factors, of_sy, SQUARES, predictions)
            of_sy *= points.residuals
            rows[:-1] -= of_sy[:-1]
        self._add(factors, rows, loss, predictions)
        return Linearisation(factors, signal, offset)

    def information(self, predictions: Predictions, scales: Floats, chosen: Mask) -> Floats:
        """Return R factors of Fisher's information in the `chosen` points, at these scales.

        How sy follows the curve counts only where its scale is known.
        """
        points = self.standardise(predictions)
        rows = predictions.fitted * (points.weights * self.for_points(points.scales / scales))
        rows[-1] = points.residuals * self.for_points(points.scales / scales)
        factors = np.zeros((self.ends.size, len(rows), len(rows)))
        rows *= chosen
        self._add(factors, rows, SQUARES, predictions)
        if self._has_formula:
            of_sy = self._rows_of_sy(predictions, chosen & self.by_formula & (self.scale == KNOWN))
            of_sy[-1] = 0.0
            of_sy *= math.sqrt(2.0)
            self._add(factors, of_sy, SQUARES, predictions)
        return factors

    def log_likelihood(self, points: Standardised) -> float:
        """Return it with its constants, in the units of y."""
        is_normal = ~self.is_count
        deviations = (points.sy * self.for_points(points.scales))[is_normal]
        squares = np.sum(points.residuals[is_normal] ** 2) + points.deviances.sum()
        saturated = 0.0
        if self._has_counts:
            saturated = saturated_log_likelihood(self.y[self.is_count])
        of_normal = np.log(math.sqrt(2.0 * math.pi) * deviations).sum()
        return float(saturated - 0.5 * squares - of_normal - self.log_jacobian())

    def log_jacobian(self) -> float:
        """Return what takes the density of the logarithms to that of y."""
        return float(np.log(self.y[self.is_lognormal]).sum())

    def scatter(self, residuals: Floats) -> Floats:
        """Return the root mean square of each unknown scale's residuals."""
        squares = np.bincount(self.scale + 1, residuals * residuals)[1:]
        return np.sqrt(squares / self.counts)

    def for_points(self, scales: Floats) -> Floats:
        """Return each point's scale; a known one is 1."""
        return np.concatenate([scales, [1.0]])[self.scale]

    def variation(self, points: Standardised) -> float:
        """Return the sum of squares that a constant for each series would leave."""
        values = np.where(self.is_lognormal, np.log(np.where(self.is_lognormal, self.y, 1)), self.y)
        sy = np.where(self.is_count, np.sqrt(self.sizes()), points.sy)
        weights = 1.0 / (sy * self.for_points(points.scales))
        group = self.ends.searchsorted(np.arange(self.y.size), "right")
        series = (group + 1) * (self.quantity.max() + 1) + self.quantity
        is_short = np.bincount(series)[series] < _SHORTEST_SERIES
        series[is_short] = self.quantity[is_short]
        shares = (weights / weights.max()) ** 2
        means = np.bincount(series, shares * values)[series] / np.bincount(series, shares)[series]
        return float(np.sum(((values - means) * weights) ** 2))

    def sizes(self) -> Floats:
        """Return, for each point, the root mean square of its quantity's measurements."""
        sizes = np.ones(self.y.size)
        for quantity in np.flatnonzero(np.bincount(self.quantity)):
            own = self.quantity == quantity
            sizes[own] = _norm(self.y[own]) / math.sqrt(np.count_nonzero(own)) or 1.0
        return sizes

    def simplified(self) -> Self:
        """Return plain squares, with weights from the data alone. They lead to this likelihood."""
        if self.is_plain:
            return self
        sy = self.sy * np.where(self.is_lognormal, self.y, 1.0)
        is_unknown = self.by_formula | (self.scale != KNOWN)
        sy = np.where(is_unknown, _TYPICAL_ERROR * self.sizes(), sy)
        sy = np.where(self.is_count, np.sqrt(np.maximum(self.y, 1.0)), sy)
        none = np.zeros(self.y.size, bool)
        return dataclasses.replace(self.frozen(sy), is_count=none, is_lognormal=none)

    def frozen(self, sy: Floats, scale: int = 0) -> Self:
        """Return the likelihood with these weights, and one scale for them all."""
        return dataclasses.replace(
            self,
            sy=sy,
            by_formula=np.zeros(self.y.size, bool),
            scale=np.full(self.y.size, scale, np.int64),
            least_scales=_LEAST_SCATTER,
        )

    def part(self, chosen: Mask) -> Self:
        """Return the likelihood of some of the points."""
        return dataclasses.replace(
            self,
            y=self.y[chosen],
            sy=self.sy[chosen],
            quantity=self.quantity[chosen],
            ends=np.append(0, np.cumsum(chosen))[self.ends],
            is_count=self.is_count[chosen],
            is_lognormal=self.is_lognormal[chosen],
            by_formula=self.by_formula[chosen],
            scale=renumbered(self.scale[chosen]),
            least_scales=_LEAST_SCATTER,
        )

    @functools.cached_property
    def _has_formula(self) -> bool:
        return bool(self.by_formula.any())

    @functools.cached_property
    def _has_counts(self) -> bool:
        return bool(self.is_count.any())

    @functools.cached_property
    def _has_lognormal(self) -> bool:
        return bool(self.is_lognormal.any())

    def _rows_of_sy(self, predictions: Predictions, chosen: Mask) -> Floats:
        assert predictions.sy is not None
        rows = predictions.sy / predictions.sy[-1]
        if np.count_nonzero(chosen) < chosen.size:
            rows[:, ~chosen] = 0.0
        return rows

    def _add(self, factors: Floats, rows: Floats, loss: Loss, predictions: Predictions) -> None:
        is_finite = add_group_rows(factors, rows, self.ends, loss)
        if not (is_finite and np.maximum.reduce(factors[:, -1, -1]) ** 2 < math.inf):
            raise RefusePoint(self._obstacle(predictions))

    def _obstacle(self, predictions: Predictions) -> str:
        fitted = predictions.fitted[-1]
        needs_positive = self.is_lognormal | (self.is_count & (self.y > 0.0))
        if (wrong := needs_positive & (fitted <= 0.0)).any():
            i = wrong.argmax()
            noise = "poisson" if self.is_count[i] else "lognormal"
            place = f"where {self.y[i]:g} was measured"
            return f"the model is {fitted[i]:g} {place}, but {noise} noise needs it to be positive"
        if predictions.sy is not None:
            sy = np.abs(predictions.sy[-1])
            if (wrong := self.by_formula & ~((sy > 0.0) & (sy < math.inf))).any():
                i = wrong.argmax()
                return f"the formula for sy gives {sy[i]:g} where the model is {fitted[i]:g}"
        return "the sum of squares, or its gradient, overflows"


def renumbered(scale: Ints) -> Ints:
    """Number the unknown scales from 0, without gaps."""
    is_used = np.bincount(scale - KNOWN, minlength=1) > 0
    is_used[0] = False
    return (np.cumsum(is_used) + KNOWN)[scale - KNOWN]


@np.errstate(over="ignore", under="ignore")
def _norm(values: Floats) -> float:
    """Only where the squares are out of range is it worth the many times slower way."""
    squares = values.dot(values)
    if _LEAST_SCATTER**2 < squares < math.inf:
        return math.sqrt(squares)
    return float(np.hypot.reduce(values, initial=0.0))


@short_kernel
def _fill_counts(
    is_count: Mask, y: Floats, fitted: Floats, weights: Floats, residuals: Floats, deviances: Floats
) -> None:
    for i in range(y.size):
        if is_count[i]:
            weights[i], residuals[i], deviances[i] = poisson_row(y[i], fitted[i])
