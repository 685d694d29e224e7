"""The surroundings of a surveyed point, and what has been seen of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, RefusePoint
from legacyfit._kernels import minimum
from legacyfit._kernels.minimum import Quality
from legacyfit._lsq.parameters import Parameters

Linearise = Callable[[Floats], Floats]

# In units of the parameters' own size. Those just short of 1 take a parameter most of the way to 0.
_FAR_STEPS = (1e-7, 1e-5, 1e-3, 0.03, 0.2, 0.5, 0.75, 0.9, 0.97, 0.99, 0.999, 1 - 1e-6, 2, 10, 1e3)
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
        self.survey, self._linearise, self.parameters, self.x = survey, linearise, parameters, x
        self.params, self.triangle = survey.params, survey.room[minimum.TRIANGLE]
        self.scale, held = survey.room[minimum.SCALES, :2, :-1]
        self.free = np.flatnonzero(held == 0)
        self.norm = _norm_of(self.triangle)
        self.sigma = self.norm / math.sqrt(survey.quality.points)
        self.noise = minimum.noise_of(self.triangle, self.params, survey.quality)
        self.margin = self.noise + _REAL_FALL * self.norm
        self.least = minimum.least_singular_value(survey.quality)
        self._lowest = self.norm - self.margin
        self.highest_rank = 0
        self.better: Floats | None = None

    def try_step(self, step: Floats) -> float:
        """Return the norm of the residuals a `step` away, or NaN if there is none."""
        return self.try_point(self.params + step)

    def try_point(self, point: Floats) -> float:
        """Return the norm of the residuals at `point`, or NaN if there is none."""
        triangle = self.visit(point)
        return math.nan if triangle is None else _norm_of(triangle)

    def visit(self, point: Floats) -> Floats | None:
        """Return the triangle at `point`, or as near to it as the bounds allow."""
        params = np.clip(point, self.parameters.lower, self.parameters.upper)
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

    def try_far(self, direction: Floats) -> list[list[float]]:
        """Go both ways, on the scale of the parameters themselves. Return the norms on each."""
        unit = self.in_own_units(direction)
        return [[self.try_step(sign * size * unit) for size in _FAR_STEPS] for sign in (1, -1)]

    def in_own_units(self, direction: Floats) -> Floats:
        """Scale a direction so that it changes no parameter by more than its own size."""
        sizes = np.where(self.params == 0, 1.0, np.abs(self.params))
        return direction / np.abs(direction / sizes).max()

    def differs(self, norm: float) -> bool:
        """Is it clearly another norm than the one here?"""
        return abs(norm - self.norm) > self.margin

    def _note_rank(self, triangle: Floats) -> None:
        columns = triangle[:, self.free]
        lengths = np.hypot.reduce(np.abs(columns), axis=0)
        singular_values = np.linalg.svdvals(columns / np.where(lengths > 0, lengths, 1.0))
        beyond_doubt = max(min(1e4 * self.least, 3e-3), 3 * self.least)
        self.highest_rank = max(self.highest_rank, int(np.sum(singular_values > beyond_doubt)))


def _norm_of(triangle: Floats) -> float:
    return math.hypot(*triangle[:, -1].tolist())
