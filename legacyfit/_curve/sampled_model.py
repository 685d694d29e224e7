"""A curve's model, opened on its points for the kernels."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.points import Points
from legacyfit._curve.poles import Denominators
from legacyfit._curve.samples import (
    ACCURATE,
    CHEAP,
    EXACT,
    NONE,
    Sizes,
    accuracies,
    block_at,
    fill_samples,
    fill_table,
    new_samples,
    open_samples,
)
from legacyfit._lsq.workspace import BEST_SLOPES, NO_SLOPES, ROUGH_SLOPES
from legacyfit._runtime.jit import kernel
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import clear
from legacyfit._runtime.views import view

# How closely a search approaches the minimum, in standard errors.
_CHEAP_TOLERANCE = 1e-5  # cheap differences are biased by about so much
_TOLERANCE_PER_ENTRY = 3e-8  # with accurate ones, where a further step costs four calls for each

# After so many calls of a function, no new search begins.
_SPARE_CALLS = 200_000
_CALLS_PER_ENTRY = 10_000


class SampledModel:
    """The `samples`, and the source of their `derivatives`. Several rows may share one."""

    def __init__(self, points: Points) -> None:
        spec = points.spec
        n, m = points.x.shape
        slopes = 0 if points.sx is None else m
        parts = ("fp", "f", "fx")[: 2 + bool(slopes)]
        self._callbacks, self._blocks, self.longest = points.open(parts)
        self._columns = spec.groups.columns
        groups, q = self._columns.shape
        p = spec.groups.parameters.start.size
        sizes = Sizes(n, m, p, q, groups, len(self._blocks), self.longest, slopes)
        self.samples = new_samples(sizes)
        self.entries = q + 1 + slopes
        self.derivatives = EXACT if spec.model.is_formula else CHEAP
        self._searches = 1 + spec.starts
        self._denominators = None
        if spec.model.denominators is not None:
            self._denominators = Denominators(spec.model.denominators, self._blocks[:, 1], q, m)

    def load(self, points: Points, sy: Floats) -> None:
        """Copy in the points, with these errors. It must be done before anything else."""
        spec = points.spec
        lower = spec.groups.parameters.lower
        upper = spec.groups.parameters.upper
        if spec.error_parameters:
            upper = upper.copy()
            unused = self._columns[:, list(spec.error_positions)]
            upper[unused] = lower[unused]
        x = np.ascontiguousarray(points.x)
        sy = np.ascontiguousarray(sy)
        memory = self.samples.memory
        fill_samples(memory, x, points.y, sy, self._blocks, self._columns, lower, upper)

    def has_pole(self, params: Floats) -> bool:
        """Does a denominator of the formula change its sign among the points of a group?"""
        if self._denominators is None:
            return False
        return self._denominators.change_sign(self.samples, params)

    @property
    def exhausted(self) -> bool:
        """Has a function been called as often as a fit may?"""
        if self.derivatives == EXACT:
            return False
        calls = min(callback.calls for callback in self._callbacks)
        return calls > self._searches * (_SPARE_CALLS + _CALLS_PER_ENTRY * self.entries)

    def tolerance(self, when_exact: float) -> float:
        """Return how closely a search can approach a minimum with the present derivatives."""
        if self.derivatives == EXACT:
            return when_exact
        if self.derivatives == CHEAP:
            return _CHEAP_TOLERANCE
        return min(_TOLERANCE_PER_ENTRY * self.entries, _CHEAP_TOLERANCE)

    def refine(self) -> bool:
        """Go over from cheap differences to accurate ones. Were they cheap?"""
        if self.derivatives != CHEAP:
            return False
        self.derivatives = ACCURATE
        return True

    def coarsen(self) -> None:
        """Go back to cheap differences."""
        self.derivatives = min(self.derivatives, CHEAP)

    def prepare(self, slopes_wanted: int, known_noise: float) -> None:
        """Tell the kernels how to difference a function."""
        if self.derivatives == EXACT:
            return
        self.samples.known_noise = known_noise
        if slopes_wanted == NO_SLOPES:
            self.samples.derivatives = NONE
        elif slopes_wanted == ROUGH_SLOPES:
            self.samples.derivatives = CHEAP
        elif known_noise:  # cheap differences would be all noise
            self.samples.derivatives = ACCURATE
        else:
            self.samples.derivatives = self.derivatives

    def predict(self, params: Floats) -> tuple[Floats, float, float]:
        """Return the derivatives and then the values as (q + 1, n), and their `accuracies`.

        The table is NaN where there are none.
        """
        table = np.empty((self.samples.own.size + 1, self.samples.y.size))
        accuracy, slope_accuracy = _predict(self.samples.memory, params, table)
        if math.isnan(accuracy):
            table.fill(math.nan)
        return table, accuracy, slope_accuracy


def jacobian_of(points: Points, params: Floats) -> Floats:
    """Return the accurate derivatives by each point's own parameters, as (q, n)."""
    model = SampledModel(points)
    model.load(points, np.ones(points.y.size))
    model.refine()
    model.prepare(BEST_SLOPES, 0.0)
    with np.errstate(all="ignore"):
        return model.predict(params)[0][:-1]


@kernel
def _predict(memory: Floats, params: Floats, out: Floats) -> tuple[float, float]:
    samples = open_samples(memory)
    q = samples.own.size
    for b in range(samples.counts.size):
        if not fill_table(samples, params, b):
            return math.nan, math.nan
        rows = block_at(samples, b).rows
        for k in range(q + 1):
            part = view(out[k], samples.firsts[b], samples.counts[b])
            if k == q or samples.own_lower[k] < samples.own_upper[k]:
                copy_into(part, rows[k])
            else:
                clear(part)
    return accuracies(samples, samples.signal)
