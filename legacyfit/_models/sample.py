"""The points from which a start is found: sorted, scaled, and thinned out where they are many."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError

# A spike stands out from the median of its neighbours by more than the noise can, and by this much
# of the curve's range; the top of a well-sampled peak does only the first.
_SPIKE_IN_RANGE = 0.15
_NEIGHBOURS = 2  # on each side
_NORMAL_MEDIAN = 0.6745  # of |z|
_LEAST_WEIGHT = 1e-100  # of the largest, so that no square underflows
# Of the bins of a thinned sample, one in so many lies on each side of a focus.
_BINS_BESIDE_A_FOCUS = 8


class Sample(NamedTuple):
    """Points in order of `u`, which runs from 0 to 1 as x does from `first` to `first + span`."""

    u: Floats
    y: Floats  # in units of `unit`
    weights: Floats  # they multiply the residuals, and are in units of `weight_unit`
    first: float
    span: float
    unit: float
    weight_unit: float

    def x_at(self, u: Floats) -> Floats:
        return self.first + self.span * u

    def u_at(self, x: Floats) -> Floats:
        return (x - self.first) / self.span

    def gaps(self) -> Floats:
        """Return the distances between neighbours that differ, in order."""
        gaps = self.u[1:] - self.u[:-1]
        gaps = gaps[gaps > 0.0]
        if gaps.size:
            return gaps
        return np.ones(1)

    def deviations(self) -> Floats:
        """Return y less its weighted mean."""
        squares = self.weights**2
        return self.y - squares @ self.y / squares.sum()

    def variation(self) -> float:
        """Return the sum of squares that a constant leaves."""
        residuals = self.weights * self.deviations()
        return float(residuals @ residuals)

    def only(self, kept: NDArray[np.bool_] | slice) -> "Sample":
        return self._replace(u=self.u[kept], y=self.y[kept], weights=self.weights[kept])

    def thinned(self, count: int, foci: Iterable[int] = (), average: bool = True) -> "Sample":
        """Merge neighbours into about `count` bins, which grow finer towards the ends and `foci`.

        A bin is the mean of its points or, for a curve that may oscillate within it, one of them.
        """
        n = len(self.u)
        if n <= count:
            return self
        reach = np.geomspace(1, n, count // _BINS_BESIDE_A_FOCUS).astype(int) - 1
        edges = [np.linspace(0, n, count // 2).astype(int)]
        edges += [focus + side * reach for focus in (0, n, *foci) for side in (1, -1)]
        starts = np.unique(np.clip(np.concatenate(edges), 0, n - 1))
        if average:
            squares = self.weights**2
            totals = np.add.reduceat(squares, starts)
            u = np.add.reduceat(squares * self.u, starts) / totals
            y = np.add.reduceat(squares * self.y, starts) / totals
            return self._replace(u=u, y=y, weights=np.sqrt(totals))
        # At random, since a regular choice would alias.
        sizes = np.diff(starts, append=n)
        chosen = starts + np.random.default_rng(0).integers(sizes)
        weights = self.weights[chosen] * np.sqrt(sizes)
        return self._replace(u=self.u[chosen], y=self.y[chosen], weights=weights)

    def spikes(self) -> NDArray[np.bool_]:
        """Mark the points that may be outliers, by Hampel's filter."""
        n = len(self.y)
        window = 2 * _NEIGHBOURS + 1
        if n < 2 * window:
            return np.zeros(n, bool)
        firsts = (np.arange(n) - _NEIGHBOURS).clip(0, n - window)
        smooth = np.sort(self.y[firsts[:, None] + np.arange(window)], axis=1)[:, _NEIGHBOURS]
        bends = np.abs(np.diff(self.y, 2)) * self.weights[1:-1]
        noise = middle(bends) / (_NORMAL_MEDIAN * np.sqrt(6.0)) / self.weights
        largest = 1.0 + np.sqrt(2.0 * np.log(n))  # of so many normal errors
        least = np.maximum(largest * noise, _SPIKE_IN_RANGE * np.ptp(smooth))
        return np.abs(self.y - smooth) > least


def middle(values: Floats) -> float:
    """Return the upper median, in a tenth of the time of `np.median`."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def in_order(x: Floats, usable: NDArray[np.bool_]) -> Ints:
    """Return the usable rows, in the order of x."""
    rows = np.flatnonzero(usable & np.isfinite(x))
    if not rows.size:
        raise InputError("there is no row with both x and y, from which to find a start")
    return rows[np.argsort(x[rows], kind="stable")]


def read_sample(x: Floats, y: Floats, weights: Floats) -> Sample:
    """Leave out the rows that are missing or have no weight."""
    rows = in_order(x, np.isfinite(y) & (weights > 0.0))
    x = x[rows]
    y = y[rows]
    weights = weights[rows]
    # An exact y counts as the best of the others.
    weight_unit = float(weights[np.isfinite(weights)].max(initial=0.0)) or 1.0
    weights = (weights / weight_unit).clip(_LEAST_WEIGHT, 1.0)
    first = float(x[0])
    span = float(x[-1]) - first or abs(first) or 1.0
    unit = float(np.abs(y).max()) or 1.0
    return Sample((x - first) / span, y / unit, weights, first, span, unit, weight_unit)


def pooled(samples: list[Sample], centred: bool) -> Sample:
    """Return all the points as one sample. If `centred`, each sample is moved to a common mean."""
    x = np.concatenate([sample.x_at(sample.u) for sample in samples])
    y = np.concatenate([sample.y * sample.unit for sample in samples])
    if centred:
        y = y.mean() + np.concatenate([sample.deviations() * sample.unit for sample in samples])
    weights = np.concatenate([sample.weights * sample.weight_unit for sample in samples])
    return read_sample(x, y, weights)
