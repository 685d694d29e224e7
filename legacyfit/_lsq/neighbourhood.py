"""The surroundings of the point at which a search has ended, and the lowest point seen there."""

import math
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.covariance import Mask, principal_axes
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.rows import Point
from legacyfit._lsq.search import NEGLIGIBLE_STEP
from legacyfit._lsq.workspace import ACTIVE, EPSILON, START_SIZE

_REAL_REDUCTION = 1e-10  # of the residuals' norm
_VANISHED = 1e-3  # of its start: such a parameter's value says nothing of its size
_PROFILE_TRIALS = 100
_BISECTIONS = 7
_MOST_EXITS = 3


class Neighbourhood:
    """`lower` is the lowest point that has been met, if it is clearly below `point`."""

    def __init__(self, minimiser: Minimiser, point: Point) -> None:
        self.minimiser, self.point, self.params = minimiser, point, point.params
        self.free = point.work.vectors[ACTIVE] == 0.0
        self.axes = principal_axes(point, self.free)
        self.sigma = point.norm / math.sqrt(minimiser.rows.points)
        self.margin = point.noise + _REAL_REDUCTION * point.norm
        self.negligible = NEGLIGIBLE_STEP * self.sigma + point.noise
        first = point.work.vectors[START_SIZE]
        self.sizes = np.where(np.abs(self.params) < _VANISHED * first, first, np.abs(self.params))
        self.lower: Point | None = None
        self._exits: list[Point] = []

    def hold(self, settled: Mask) -> None:
        """Leave these parameters out of the further tests."""
        self.free = self.free & ~settled
        self.axes = principal_axes(self.point, self.free)

    def visit(self, params: Floats) -> Point | None:
        """Linearise at `params`, or as near as bounds and constraints allow."""
        there = self.minimiser.venture(params, near=self.point, most_trials=0)
        if there is None or self.note(there):
            return there
        if there.norm <= self.point.norm + self.margin and there.newton > self.sigma:
            self._exits.append(there)
        return there

    def note(self, there: Point) -> bool:
        """Keep the point if it is the lowest so far, and return whether it is."""
        best = (self.lower or self.point).norm
        if is_lowest := there.norm < best - self.margin:
            self.lower = there
        return is_lowest

    def try_exits(self) -> None:
        """Search from the points that were no lower, but had a slope."""
        self._exits.sort(key=lambda there: -there.newton)
        for there in self._exits[:: max(len(self._exits) // _MOST_EXITS, 1)][:_MOST_EXITS]:
            if self.lower is None and (end := self.minimiser.venture(there.params, near=there)):
                self.note(end)

    def in_own_units(self, direction: Floats) -> Floats:
        """Scale a direction so that it changes no parameter by more than its own size."""
        return direction / np.abs(direction / self.sizes).max()

    def rises(self, step: Floats, multiples: Iterable[float], refit: bool = False) -> bool:
        """Does the sum of squares rise along `step` before anything else happens to it?

        A bound counts as a rise. With `refit`, only the parameter that leads the step keeps to it.
        """
        lower, upper = self.minimiser.box
        lead = int(np.abs(step / self.sizes).argmax())
        level = 0.0
        for multiple in multiples:
            wanted = self.params + multiple * step
            there = self._refit(wanted, lead) if refit else self.visit(wanted)
            if there is None:
                return False
            rounding = 2.0 * EPSILON * float(np.abs(there.params) @ there.effects)
            change = there.norm - self.point.norm
            if abs(change) > self.margin + there.noise + rounding:
                if level and not refit:
                    self._find_end_of_level(step, level, multiple)
                unfinished = there.newton**2 if refit else 0.0
                return unfinished < 0.1 * change * (there.norm + self.point.norm)
            if not lower[lead] < wanted[lead] < upper[lead]:
                return abs(there.params[lead] - self.params[lead]) < _VANISHED * self.sizes[lead]
            level = multiple
        return False

    def _find_end_of_level(self, step: Floats, level: float, changed: float) -> None:
        """Between two jumps of a model, the very next value may be lower than both."""
        for _ in range(_BISECTIONS):
            middle = math.sqrt(level * changed)
            there = self.visit(self.params + middle * step)
            is_level = there is not None and abs(there.norm - self.point.norm) <= self.margin
            level, changed = (middle, changed) if is_level else (level, middle)

    def _refit(self, params: Floats, held: int) -> Point | None:
        lower, upper = (limits.copy() for limits in self.minimiser.box)
        lower[held] = upper[held] = min(max(params[held], lower[held]), upper[held])
        there = self.minimiser.venture(
            params,
            box=(lower, upper),
            near=self.point,
            most_trials=_PROFILE_TRIALS,
            test_curvature=False,
        )
        if there is not None:
            self.note(there)
        return there
