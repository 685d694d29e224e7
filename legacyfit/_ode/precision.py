"""How finely the equations must be integrated for a point of a fit."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import NEGLIGIBLE_STEP
from legacyfit._lsq.rows import Point
from legacyfit._lsq.search import OUT_OF_TRIALS
from legacyfit._ode.integrator import Tolerances

LEAST_SLOPE_ERROR = 1e-9
_MOST_NOISE = 1e-4  # the integration's error in the residuals to aim for, in standard errors
_SAFETY = 0.1  # of the tolerance that would just meet that aim
_STALLED = 0.1  # a search that ends so near a minimum may have met more error than was measured
_AFTER_STALLING = 0.01  # of the tolerance
_WEAK = 1e3  # times the tolerance: a parameter so nearly dependent on others needs finer slopes


class Precision(NamedTuple):
    """A tolerance, and what the equations make of it."""

    tolerance: float
    error_growth: float = 1.0

    @property
    def accuracy(self) -> float:
        """The relative error of the solution."""
        return self.tolerance * self.error_growth


def tolerance_needed(point: Point, precision: Precision, tolerances: Tolerances) -> float:
    """The integration's error must be small beside the residuals, and the weakest effect."""
    work = point.work
    is_rough = precision.tolerance == tolerances.rough
    if is_rough:
        precision = Precision(tolerances.fine)
    tolerance = precision.tolerance
    if point.ending == OUT_OF_TRIALS:  # the search is slow, and the integration not to blame
        return tolerance
    noise = precision.accuracy * (work.signal + point.norm)
    has_stalled = (
        NEGLIGIBLE_STEP * work.sigma + noise < work.gauss_newton_norm < _STALLED * work.sigma
    )
    if noise > _MOST_NOISE * work.sigma:
        tolerance *= _SAFETY * _MOST_NOISE * work.sigma / noise
    elif has_stalled and not is_rough:
        tolerance *= _AFTER_STALLING
    if not is_rough and _has_weak_parameter(work.factors[:, :, :-1], tolerance):
        tolerance = min(tolerance, LEAST_SLOPE_ERROR)
    return max(tolerance, tolerances.finest)


def _has_weak_parameter(factors: Floats, tolerance: float) -> bool:
    lengths = np.hypot.reduce(factors, axis=1)
    return bool((factors.diagonal(axis1=1, axis2=2) < _WEAK * tolerance * lengths).any())
