"""A named model as the search for its start sees it: columns with linear coefficients."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models.sample import Sample

# The lower and upper bounds of the parameters that have any. They are equal for a fixed one.
Box = Mapping[str, tuple[float, float]]
# Each parameter's value in each of several trials.
Trials = dict[str, Floats]

UNBOUNDED = (-math.inf, math.inf)


def _same(values: Floats) -> Floats:
    return values


class Axis(NamedTuple):
    """A parameter that is not linear, and the coordinate theta in which it is searched for."""

    name: str
    lower: float  # of theta: beyond these, the data could not show the parameter
    upper: float
    to_value: Callable[[Floats], Floats] = _same
    to_theta: Callable[[Floats], Floats] = _same  # monotonic, and infinite outside its domain

    def within(self, box: Box) -> "Axis | None":
        """Return the part that the bounds leave, or their nearest end. None if there is none."""
        if self.name not in box:
            return self
        least, most = sorted(self.to_theta(np.array(box[self.name])).tolist())
        if least == math.inf or most == -math.inf:
            return None
        lower, upper = np.clip([self.lower, self.upper], least, most).tolist()
        return self._replace(lower=lower, upper=upper)


class Separable(NamedTuple):
    """A model on a sample. A model whose parameters may have either sign has one for each sign."""

    sample: Sample
    axes: tuple[Axis, ...]
    linear: tuple[str, ...]
    # Given u, and each part of theta with a row for each trial: a column for each of `linear`.
    columns: Callable[..., Sequence[Floats]]
    grid: Floats  # a row of theta for each trial
    # Given the parts of theta: each linear parameter, for a coefficient of 1.
    sizes: Callable[..., Sequence[Floats | float]] | None = None
    # Is the grid near this theta so fine, and the curve so well seen, that any search would do?
    is_plain: Callable[..., bool] | None = None
    # Further seeds, given the best of the grid.
    companions: Callable[[Floats], Floats] | None = None
    # Of the parameters that give the same curve, the usual ones.
    canonical: Callable[[Trials], Trials] | None = None
    foci: tuple[int, ...] = ()  # points near which thinning must keep the detail
    oscillates: bool = False
    is_coarse: bool = False  # the grid never serves, and `is_plain` judges the end of a search

    def within(self, box: Box) -> "Separable | None":
        """Return it with its axes cut to the bounds; None if they leave nothing of it."""
        axes = [axis.within(box) for axis in self.axes]
        kept = tuple(axis for axis in axes if axis is not None)
        if len(kept) == len(axes):
            return self._replace(axes=kept)
        return None

    def limits(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest theta."""
        lower = np.array([axis.lower for axis in self.axes])
        return lower, np.array([axis.upper for axis in self.axes])

    def points(self, count: int) -> Sample:
        """Return the sample, thinned to about `count` points."""
        return self.sample.thinned(count, self.foci, average=not self.oscillates)

    def columns_at(self, u: Floats, thetas: Floats) -> Sequence[Floats]:
        return self.columns(u, *thetas.T[:, :, None])

    def units(self, thetas: Floats) -> list[Floats | float]:
        """Return what turns each coefficient into its parameter."""
        if self.sizes is None:
            return [self.sample.unit] * len(self.linear)
        return [size * self.sample.unit for size in self.sizes(*thetas.T)]

    def parameters(self, thetas: Floats, coefficients: Floats, box: Box) -> Trials:
        """Return the model's own parameters."""
        pairs = zip(self.axes, thetas.T, strict=True)
        trials = {axis.name: axis.to_value(theta) for axis, theta in pairs}
        for name, value, unit in zip(self.linear, coefficients, self.units(thetas), strict=True):
            trials[name] = value * unit
        if self.canonical is None:
            return trials
        usual = self.canonical(trials)
        allowed = np.ones(len(thetas), bool)
        for name in box.keys() & trials.keys() & usual.keys():
            lower, upper = box[name]
            is_within = (lower <= usual[name]) & (usual[name] <= upper)
            allowed &= is_within | (usual[name] == trials[name])
        if allowed.all():
            return usual
        return {
            name: np.where(allowed, usual[name], trials.get(name, usual[name])) for name in usual
        }


def holding(box: Box, values: Mapping[str, float]) -> Box:
    """Return the bounds with these parameters fixed."""
    return {**box, **{name: (value, value) for name, value in values.items()}}


def level(u: Floats) -> Floats:
    """Return the column of an offset."""
    return np.ones((1, u.size))


def signs(bounded: Collection[str]) -> tuple[float, ...]:
    """Return the signs to try for a parameter. Unless `bounded`, others make up for its sign."""
    if bounded:
        return (1.0, -1.0)
    return (1.0,)


def positive_log(values: Floats) -> Floats:
    """Return the logarithm, with -inf for all that is not positive."""
    return np.log(np.maximum(values, 0.0))
