"""The surroundings of the point at which a search has ended, and the lowest point seen there."""

import math
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats, Mask
from legacyfit._lsq.axes import Decomposition, decompose
from legacyfit._lsq.criteria import EPSILON, NEGLIGIBLE_STEP
from legacyfit._lsq.minimiser import EVALUATE, GLANCE, Effort, Minimiser
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import ROUGH_SLOPES

_REAL_REDUCTION = 1e-10  # of the residuals' norm
_NEARLY_STATIONARY = 0.01  # standard errors
_VANISHED = 1e-3  # of its start: such a parameter's value says nothing of its size
_REFIT = Effort(most_trials=100, tolerance=1e-5, tests_curvature=False)
_ROUGH_REFIT = _REFIT._replace(slopes_wanted=ROUGH_SLOPES)
_STRONG = 1e-3  # a singular value that rough derivatives show well
_UNFINISHED = 0.1  # of a rise: a refit that could still take back more has not shown one
_BISECTIONS = 7
# Among many groups only so many local axes are looked at, of each kind that may hide a fault.
_MOST_WEAK_AXES = 24
_MOST_STEEP_AXES = 100


class Neighbourhood:
    """Probes around `point`.

    Attributes:
        lower: The lowest point that has been met, if it is clearly below.
        exits: Points that were no lower, but had a slope.
        firm: Parameters that the Jacobian cannot see, but along which the cost has risen.
        whitened: The moves, as rows, that change the residuals by 1 in orthogonal directions.
        strengths: Their singular values.
        slopes: The residuals' part along each.
        null_space: The moves that change nothing.
        unseen_slope: The norm of the slopes along the axes that were left out.
    """

    def __init__(self, minimiser: Minimiser, point: Point) -> None:
        work = point.work
        self.minimiser = minimiser
        self.point = point
        self.params = point.params
        self.sigma = np.float64(work.sigma)  # whose square may overflow or vanish without raising
        self.margin = point.noise + _REAL_REDUCTION * point.norm
        self.negligible = NEGLIGIBLE_STEP * self.sigma + point.noise
        self.has_vanished = np.abs(self.params) < _VANISHED * work.start_size
        self.sizes = np.where(self.has_vanished, work.start_size, np.abs(self.params))
        self.lower: Point | None = None
        self.exits: list[Point] = []
        self.firm: list[int] = []
        self._runaway: int | None = None
        self.free = np.ones(self.params.size, bool)
        is_held = work.active != 0
        if work.gauss_newton_norm <= _NEARLY_STATIONARY * self.sigma:
            # All the way to the bound there is nothing to gain, and the other way has an end too.
            is_held |= (work.blocked != 0) & np.isfinite(work.upper - work.lower)
        self.hold(is_held)

    def overlook_trifles(self) -> None:
        """From now on, count no gain that is only a `trifle`."""
        self.negligible = max(self.negligible, _NEARLY_STATIONARY * self.sigma + self.point.noise)
        self.margin = max(self.margin, 0.5 * self.trifle / self.point.work.yardstick)
        if self.lower is not None and self.cost_above(self.lower) > -self.trifle:
            self.lower = None

    def shun_infinity(self, j: int) -> None:
        """Count no point further out in a parameter that has run away: its gain is rounding."""
        self._runaway = j
        self.overlook_trifles()

    @property
    def is_boxed(self) -> bool:
        """Has every parameter two bounds?"""
        lower, upper = self.minimiser.box
        return bool(np.isfinite(upper - lower).all())

    @property
    def trifle(self) -> float:
        """The reduction of the cost that a step of a hundredth of a standard error makes."""
        return float((_NEARLY_STATIONARY * self.sigma) ** 2)

    def hold(self, settled: Mask) -> None:
        """Leave these parameters out of the further tests."""
        self.free = self.free & ~settled
        whole = decompose(self.point, self.free)
        chosen = self._suspicious_local_axes(whole)
        axes = whole.with_local(chosen)
        self.rank = whole.rank
        self.whitened = axes.whitened()[axes.is_determined]
        self.strengths = axes.values[axes.is_determined]
        self.slopes = axes.slopes[axes.is_determined]
        self.null_space = axes.null_moves()[axes.is_null]
        unseen = whole.local.slopes[whole.local.is_determined & ~chosen]
        self.unseen_slope = float(np.linalg.norm(unseen))

    def visit(self, params: Floats, effort: Effort = EVALUATE) -> Point | None:
        """Linearise at `params`, or as near as bounds and constraints allow."""
        there = self.minimiser.try_search(params, effort, near=self.point)
        if there is None or self.note(there):
            return there
        if there.above(self.point) <= self.margin and there.work.gauss_newton_norm > self.sigma:
            self.exits.append(there)
        return there

    def glance(self, params: Floats) -> Point | None:
        """`visit`, where the derivatives hardly matter."""
        return self.visit(params, GLANCE)

    def refit(self, params: Floats, held: int, trials: int = _REFIT.most_trials) -> Point | None:
        """Search from `params` with one of them held."""
        lower, upper = (limits.copy() for limits in self.minimiser.box)
        lower[held] = upper[held] = min(max(params[held], lower[held]), upper[held])
        effort = _REFIT
        if self._is_robust():
            effort = _ROUGH_REFIT
        effort = effort._replace(most_trials=trials)
        there = self.minimiser.try_search(params, effort, box=(lower, upper), near=self.point)
        if there is not None:
            self.note(there)
        return there

    def note(self, there: Point) -> bool:
        """Keep the point if it is the lowest so far, and return whether it is."""
        j = self._runaway
        if j is not None and abs(there.params[j]) > abs(self.params[j]):
            return False
        is_lowest = there.above(self.lower or self.point) < -self._margin_at(there)
        if is_lowest:
            self.lower = there
        return is_lowest

    def cost_above(self, there: Point) -> float:
        """Return how much higher the cost is there."""
        return there.above(self.point) * (there.norm + self.point.norm)

    def is_level(self, there: Point | None) -> bool:
        """Is the cost there the same, as far as can be told?"""
        return there is not None and abs(there.above(self.point)) <= self._margin_at(there)

    def axis_of(self, j: int) -> Floats:
        """Return the move of one parameter by its own size."""
        move = np.zeros(self.params.size)
        move[j] = self.sizes[j]
        return move

    def in_own_units(self, direction: Floats) -> Floats:
        """Scale a direction so that it changes no parameter by more than its own size."""
        return direction / np.abs(direction / self.sizes).max()

    def leader_of(self, step: Floats) -> int:
        """Return the parameter that a step changes most, for its size."""
        return int(np.abs(step / self.sizes).argmax())

    def rise(self, step: Floats, multiples: Iterable[float], refit: bool = False) -> float:
        """Return how far the cost rises along `step`, if it does so before anything else happens.

        Otherwise return 0. A bound that is near counts as an endless rise. With `refit`, only the
        parameter that leads the step keeps to it.
        """
        lower, upper = self.minimiser.box
        lead = self.leader_of(step)
        level = 0.0
        for multiple in multiples:
            wanted = self.params + multiple * step
            if refit:
                there = self.refit(wanted, lead)
            else:
                there = self.glance(wanted)
            if there is None:
                return 0.0
            if not self.is_level(there):
                if level and not refit:
                    self._find_end_of_level(step, level, multiple)
                return self._sure_rise(there, refit)
            if not lower[lead] < wanted[lead] < upper[lead]:
                is_near = abs(there.params[lead] - self.params[lead]) < _VANISHED * self.sizes[lead]
                if is_near:
                    return math.inf
                return 0.0
            level = multiple
        return 0.0

    def _is_robust(self) -> bool:
        """Will rough derivatives do, once the weakest direction is held?"""
        weak = np.count_nonzero(self.strengths < _STRONG) + len(self.null_space)
        return bool(weak <= 1) and self.point.work.least_noise == 0.0

    def _sure_rise(self, there: Point, refit: bool) -> float:
        rise = self.cost_above(there)
        if refit and np.square(there.work.gauss_newton_norm) >= _UNFINISHED * rise:
            return 0.0
        return max(rise, 0.0)

    def _margin_at(self, there: Point) -> float:
        rounding = 2.0 * EPSILON * float(np.abs(there.params) @ there.work.effects)
        return self.margin + there.noise + rounding

    def _find_end_of_level(self, step: Floats, level: float, changed: float) -> None:
        """Between two jumps of a model, the very next value may be lower than both."""
        for _ in range(_BISECTIONS):
            middle = math.sqrt(level * changed)
            if self.is_level(self.glance(self.params + middle * step)):
                level = middle
            else:
                changed = middle

    def _suspicious_local_axes(self, whole: Decomposition) -> Mask:
        local = whole.local
        chosen = np.zeros(local.values.size, bool)
        chosen[np.argsort(local.values, axis=None)[:_MOST_WEAK_AXES]] = True
        steepness = np.where(local.is_determined, np.abs(local.slopes), 0.0).ravel()
        steepest = np.argsort(-steepness)[:_MOST_STEEP_AXES]
        chosen[steepest] |= steepness[steepest] * math.sqrt(chosen.size) > self.negligible
        return chosen.reshape(local.values.shape) & ~np.isnan(local.values)
