"""Look for lower ground where a survey is in doubt: on plateaus, at saddles and at corners."""

import math
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._kernels import minimum
from legacyfit._kernels.minimum import Quality
from legacyfit._parameters import Parameters

Linearise = Callable[[Floats], Floats]

# In units of the parameters' own size. Those just short of 1 take a parameter most of the way to 0.
_FAR_STEPS = (1e-7, 1e-5, 1e-3, 0.03, 0.2, 0.5, 0.75, 0.9, 0.97, 0.99, 0.999, 1 - 1e-6, 2, 10, 1e3)
_VAST_STEPS = tuple(10.0**power for power in range(8, 65, 8))
_PLACES = np.linspace(0.0, 1.0, 9)  # quantiles of x
_NEAR_STEPS = (3.0, 1.0, 0.3, 0.1, 0.01)  # in standard errors
_MOST_SUSPECTS = 12
_NEARLY_FLAT = 1e-9
_REAL_FALL = 1e-10  # of the residuals' norm


class Survey(NamedTuple):
    """What the compiled survey found at `params`."""

    params: Floats
    found: int
    rank: int
    quality: Quality
    room: Floats


class Neighbourhood:
    """The surroundings of a surveyed point. `better` is the lowest point met, if it is lower."""

    def __init__(
        self, survey: Survey, linearise: Linearise, parameters: Parameters, x: Floats | None
    ) -> None:
        self._survey, self._linearise, self._parameters, self._x = survey, linearise, parameters, x
        self._params, self._triangle = survey.params, survey.room[minimum.TRIANGLE]
        self._scale, held = survey.room[minimum.SCALES, :2, :-1]
        self._free = np.flatnonzero(held == 0)
        self._norm = _norm_of(self._triangle)
        self._sigma = self._norm / math.sqrt(survey.quality.points)
        self._noise = minimum.noise_of(self._triangle, self._params, survey.quality)
        self._margin = self._noise + _REAL_FALL * self._norm
        self._least = minimum.least_singular_value(survey.quality)
        self._lowest = self._norm - self._margin
        self._highest_rank = 0
        self.better: Floats | None = None

    def objection(self) -> str:
        """Say why the point is not a minimum; nothing if it is one."""
        found = self._survey.found
        if found == minimum.SADDLE:
            self._try_downward_curve()
            return "" if self.better is None else "this is a saddle point"
        if found == minimum.SLOPING and (objection := self._explain_slope()):
            return objection
        directions = self._flat_directions(self._least)
        on_plateau = [self._try_flat(direction) for direction in directions]
        degenerate = bool(directions) and (self._rank_is_higher_elsewhere() or any(on_plateau))
        if self.better is not None:
            return "the sum of squares is level here, but lower further off"
        if not self._survey.rank:
            return "no parameter has any effect here; try another start"
        return self._degeneracy(directions) if degenerate and not self._is_bowl() else ""

    def _try(self, step: Floats) -> float:
        """Return the norm of the residuals a `step` away, or NaN if there is none."""
        return self._norm_at(self._params + step)

    def _norm_at(self, point: Floats) -> float:
        triangle = self._visit(point)
        return math.nan if triangle is None else _norm_of(triangle)

    def _visit(self, point: Floats) -> Floats | None:
        """Return the triangle at `point`, or as near to it as the bounds allow."""
        params = np.clip(point, self._parameters.lower, self._parameters.upper)
        try:
            triangle = self._linearise(params) if np.isfinite(params).all() else None
        except InputError:
            raise
        except (RefusePoint, ArithmeticError, ValueError):  # far out, math.exp and math.log raise
            return None
        if triangle is None or not np.isfinite(triangle).all():
            return None
        self._note_rank(triangle)
        if _norm_of(triangle) < self._lowest:
            self._lowest, self.better = _norm_of(triangle), params
        return triangle

    def _is_bowl(self) -> bool:
        """Does the true Hessian show a strict minimum, though the Jacobian is singular there?"""
        free, scale = self._free, self._scale[self._free]
        sizes = 1e-5 * np.minimum(np.abs(self._params[free]) * scale, self._norm)
        rows = []
        for j, size in zip(free, sizes, strict=True):
            step = size / self._scale * (np.arange(self._params.size) == j)
            ahead, behind = self._visit(self._params + step), self._visit(self._params - step)
            if ahead is None or behind is None or size == 0:
                return False
            rows.append((_gradient(ahead) - _gradient(behind))[free] / scale / (2 * size))
        hessian = 0.5 * np.array(rows) + 0.5 * np.array(rows).T
        if not np.isfinite(hessian).all():
            return False
        least, greatest = np.linalg.eigvalsh(hessian)[[0, -1]]
        error = 10 * np.abs(rows - hessian).max() + self._least * self._norm / sizes.min()
        if not least > 1e-6 * abs(greatest) + error:
            return False
        newton_step = np.linalg.solve(hessian, _gradient(self._triangle)[free] / scale)
        return bool(np.all(np.abs(newton_step) <= sizes)) and self.better is None

    def _try_far(self, direction: Floats) -> list[list[float]]:
        """Go both ways, on the scale of the parameters themselves. Return the norms on each."""
        unit = self._in_own_units(direction)
        return [[self._try(sign * size * unit) for size in _FAR_STEPS] for sign in (1, -1)]

    def _in_own_units(self, direction: Floats) -> Floats:
        sizes = np.where(self._params == 0, 1.0, np.abs(self._params))
        return direction / np.abs(direction / sizes).max()

    def _try_downward_curve(self) -> None:
        free, room = self._free, self._survey.room
        hessian = np.nan_to_num(room[minimum.HESSIAN][np.ix_(free, free)], posinf=0, neginf=0)
        axes = room[minimum.AXES, free]
        downward = np.linalg.eigh(0.5 * hessian + 0.5 * hessian.T)[1][:, 0]
        direction = downward / axes[:, -1] @ axes[:, :-1] / self._scale
        for size in _NEAR_STEPS:
            self._try(size * self._sigma * direction)
            self._try(-size * self._sigma * direction)

    def _flat_directions(self, least: float) -> list[Floats]:
        axes = self._survey.room[minimum.AXES, self._free]
        flat = axes[axes[:, -1] <= least, :-1][:_MOST_SUSPECTS]
        flat = np.where(np.abs(flat) > 1e-8, flat, 0.0) / self._scale
        units = [self._in_own_units(direction) for direction in flat]
        if len(units) > 1:  # a product of parameters that are all zero moves only if all do
            return [*units, np.sum(units, axis=0), np.sum(units[1:], axis=0) - units[0]]
        return units

    def _try_flat(self, direction: Floats) -> bool:
        """Return whether it is one parameter, which has an effect only further off."""
        ahead, behind = self._try_far(direction)
        if np.count_nonzero(direction) > 1:
            return False
        if self._x is not None:  # it may be the place of a peak that lies outside the data
            for place in np.quantile(self._x, _PLACES, axis=0, method="nearest").ravel():
                ahead.append(self._norm_at(np.where(direction == 0, self._params, place)))
        if not any(map(self._differs, ahead + behind)):  # its start may be lost in rounding
            ahead = [self._try(sign * size * direction) for size in _VAST_STEPS for sign in (1, -1)]
        return any(map(self._differs, ahead + behind))

    def _differs(self, norm: float) -> bool:
        return abs(norm - self._norm) > self._margin

    def _degeneracy(self, directions: list[Floats]) -> str:
        names = ", ".join(map(repr, compress(self._parameters.names, np.any(directions, axis=0))))
        return f"the model degenerates here in {names} (try another start, or a simpler model)"

    def _rank_is_higher_elsewhere(self) -> bool:
        """If so, the flat directions are no symmetry of the model, as that of a*b is.

        They are a plateau, or what is left of a slope that leads to infinity.
        """
        start, uneven = self._parameters.start, 0.5 + 0.618 * np.arange(self._params.size) % 0.4
        for elsewhere in (start, np.where(start == 0, 1.0, start) * uneven, uneven):
            point = self._params.copy()
            point[self._free] = elsewhere[self._free]
            self._visit(point)
        singular_values = self._survey.room[minimum.AXES, self._free, -1]
        return self._highest_rank > int(np.sum(singular_values > self._least))

    def _note_rank(self, triangle: Floats) -> None:
        columns = triangle[:, self._free]
        lengths = np.hypot.reduce(np.abs(columns), axis=0)
        singular_values = np.linalg.svdvals(columns / np.where(lengths > 0, lengths, 1.0))
        beyond_doubt = max(min(1e4 * self._least, 3e-3), 3 * self._least)
        self._highest_rank = max(self._highest_rank, int(np.sum(singular_values > beyond_doubt)))

    def _explain_slope(self) -> str:
        """Object to a slope, unless it is one side of a corner in one parameter."""
        cornered = False
        for j in self._steepest_first()[:_MOST_SUSPECTS]:
            step, fall = self._step_without(j)
            if fall > minimum.NEGLIGIBLE_STEP * self._sigma + self._noise:
                self._try(step)
            elif self._slope_by(j) > 0.01 * self._sigma + 10 * self._noise:
                cornered = self._is_corner(j) or cornered
        if self.better is None and not cornered:
            for j in self._steepest_first()[:_MOST_SUSPECTS]:
                self._try_far(np.eye(self._params.size)[j])
        if self.better is None and (cornered or self._is_bowl()):
            return ""
        if self.better is None and (directions := self._flat_directions(_NEARLY_FLAT)):
            return self._degeneracy(directions)
        return f"the sum of squares still falls as {self._drifting()}"

    def _slope_by(self, j: int) -> float:
        return abs(self._triangle[:, j] / self._scale[j] @ self._triangle[:, -1])

    def _steepest_first(self) -> list[int]:
        return sorted(self._free.tolist(), key=self._slope_by, reverse=True)

    def _step_without(self, held: int) -> tuple[Floats, float]:
        """Return the Gauss-Newton step with one more parameter held, and its effect."""
        moving, step = self._free[self._free != held], np.zeros(self._params.size)
        columns = self._triangle[:, moving] / self._scale[moving]
        scaled = np.linalg.lstsq(columns, -self._triangle[:, -1], rcond=self._least)[0]
        step[moving] = scaled / self._scale[moving]
        return step, math.hypot(*(columns @ scaled))

    def _is_corner(self, j: int) -> bool:
        """Does the sum of squares rise on both sides, before the model ceases to be finite?"""
        axis = np.eye(self._params.size)[j]
        sides = self._try_far(axis)
        if abs(self._params[j]) < 1e-3:  # its own size says nothing, as where b^2 wants to be < 0
            for sign, norms in zip((1, -1), sides, strict=True):
                norms += [self._try(sign * size * axis) for size in (1e-6, 1e-3, 1.0)]
        changes = (
            (norm for norm in norms if not abs(norm - self._norm) <= self._margin)
            for norms in sides
        )
        return all(next(changed, math.nan) > self._norm for changed in changes)

    def _drifting(self) -> str:
        """Name the parameter that the Gauss-Newton step would change most."""
        step = self._step_without(-1)[0]
        j = int(np.argmax(np.abs(step) / np.where(self._params == 0, 1.0, np.abs(self._params))))
        return f"{self._parameters.names[j]!r} {'rises' if step[j] > 0 else 'drops'}"


def _gradient(triangle: Floats) -> Floats:
    return triangle[:, -1] @ triangle[:, :-1]


def _norm_of(triangle: Floats) -> float:
    return math.hypot(*triangle[:, -1].tolist())
