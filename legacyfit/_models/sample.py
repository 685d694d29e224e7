"""The points from which a start is found: sorted, scaled, and thinned out where they are many."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError

# A spike stands out from the median of its neighbours by more than the noise can, and by this much
# of the curve's range; the top of a well-sampled peak does only the first.
_NEIGHBOURS, _SPIKE_IN_RANGE = 2, 0.15
_NORMAL_MEDIAN = 0.6745  # of |z|


class Sample(NamedTuple):
    """Points in order of `u`, which runs from 0 to 1 as x does from `first` to `first + span`."""

    u: Floats
    y: Floats  # in units of `unit`
    weights: Floats  # they multiply the residuals
    first: float
    span: float
    unit: float

    def x_at(self, u: Floats) -> Floats:
        return self.first + self.span * u

    def gaps(self) -> Floats:
        """Return the distances between neighbours that differ, in order."""
        gaps = np.diff(self.u)
        return gaps[gaps > 0.0] if gaps.any() else np.ones(1)

    def deviations(self) -> Floats:
        """Return y less its weighted mean."""
        return self.y - np.average(self.y, weights=self.weights**2)

    def variation(self) -> float:
        return float(np.sum((self.weights * self.deviations()) ** 2))

    def only(self, kept: NDArray[np.bool_]) -> "Sample":
        return self._replace(u=self.u[kept], y=self.y[kept], weights=self.weights[kept])

    def thinned(self, count: int, foci: Iterable[int] = (), average: bool = True) -> "Sample":
        """Merge neighbours into about `count` bins, which grow finer towards the ends and `foci`.

        A bin is the mean of its points or, for a curve that may oscillate within it, one of them.
        """
        n = len(self.u)
        if n <= count:
            return self
        reach = np.geomspace(1, n, count // 8).astype(int) - 1
        edges = [np.linspace(0, n, count // 2).astype(int)]
        edges += [focus + side * reach for focus in (0, n, *foci) for side in (1, -1)]
        starts = np.unique(np.clip(np.concatenate(edges), 0, n - 1))
        squares = self.weights**2
        totals = np.add.reduceat(squares, starts)
        if average:
            u, y = (np.add.reduceat(squares * v, starts) / totals for v in (self.u, self.y))
            return self._replace(u=u, y=y, weights=np.sqrt(totals))
        # At random, since a regular choice would alias.
        sizes = np.diff(starts, append=n)
        chosen = starts + np.random.default_rng(0).integers(sizes)
        weights = self.weights[chosen] * np.sqrt(sizes)
        return self._replace(u=self.u[chosen], y=self.y[chosen], weights=weights)

    def spikes(self) -> NDArray[np.bool_]:
        """Mark the points that may be outliers, by Hampel's filter."""
        window = 2 * _NEIGHBOURS + 1
        if len(self.y) < 2 * window:
            return np.zeros(len(self.y), bool)
        windows = np.sort(sliding_window_view(self.y, window), axis=1)
        smooth = np.pad(windows[:, _NEIGHBOURS], _NEIGHBOURS, mode="edge")
        bends = np.abs(np.diff(self.y, 2)) * self.weights[1:-1]
        noise = np.median(bends) / (_NORMAL_MEDIAN * np.sqrt(6.0)) / self.weights
        largest = 1.0 + np.sqrt(2.0 * np.log(len(self.y)))  # of so many normal errors
        least = np.maximum(largest * noise, _SPIKE_IN_RANGE * np.ptp(smooth))
        return np.abs(self.y - smooth) > least


def read_sample(x: ArrayLike, y: ArrayLike, weights: ArrayLike | None) -> Sample:
    """Leave out the rows that are missing or have no weight."""
    x, y = as_floats("x", x, copy=False).ravel(), as_floats("y", y, copy=False).ravel()
    if x.size != y.size:
        raise InputError(f"a named model takes one x for each y, not {x.size} for {y.size}")
    weights = np.ones(1) if weights is None else as_floats("weights", weights).ravel()
    weights = np.broadcast_to(weights, y.shape)
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & (weights > 0.0))
    if not rows.size:
        raise InputError("there is no row with both x and y, from which to find a start")
    rows = rows[np.argsort(x[rows])]
    x, y, weights = x[rows], y[rows], weights[rows]
    # An exact y counts as the best of the others.
    largest = weights[np.isfinite(weights)].max(initial=0.0) or 1.0
    weights = np.clip(weights / largest, 1e-100, 1.0)
    first, span, unit = float(x[0]), float(x[-1] - x[0]), float(np.abs(y).max()) or 1.0
    span = span or abs(first) or 1.0
    return Sample((x - first) / span, y / unit, weights, first, span, unit)
