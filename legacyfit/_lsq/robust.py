"""The standard errors of a fit with a robust loss."""

import copy
import math
import warnings
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.covariance import spread_and_null_space
from legacyfit._lsq.loss import SQUARES
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.restarts import Solution

_MEDIAN_OF_NOISE = 0.6745  # of the absolute values, in standard deviations
_NARROW = 3.0  # times loss_scale: with more scatter, a quarter of the points lie within it
_TO_THE_CALLER = 5


class RobustErrors(NamedTuple):
    """The covariance is ``scale**2 * spread.T @ spread``."""

    spread: Floats
    scale: float
    profile_scale: (
        float  # the rise of the loss at one standard error (Schrader and Hettmansperger 1980)
    )
    method: str


def robust_errors(solution: Solution, absolute_sigma: bool) -> RobustErrors:
    """Use Huber's (1981, section 7.6) formula, with each point's influence as the data show it."""
    problem, point = solution.problem, solution.point
    rows, parameters = copy.copy(problem.rows), problem.groups.parameters
    with np.errstate(all="ignore"):
        residuals = rows.residuals(point)
        rows.loss = SQUARES
        plain = Minimiser(problem).search(point.params, rows=rows, near=point, most_trials=0)
        spread = spread_and_null_space(plain or point, parameters, False)[0]
    n, rank, loss = residuals.size, len(spread), problem.rows.loss
    psi, slopes = loss.influence(residuals)
    typical = float(np.median(np.abs(residuals))) / _MEDIAN_OF_NOISE
    if typical > _NARROW * loss.scale and n > rank:
        warnings.warn(
            f"loss_scale is {loss.scale:g}, but the weighted residuals scatter by {typical:.3g}, so"
            " the standard errors are rough; give sy, or a loss_scale near that scatter",
            UserWarning,
            stacklevel=_TO_THE_CALLER,
        )
        # So few points lie within the scale that the slope must be smoothed (Powell 1991). The
        # curve passes through the nearest ones whatever the noise.
        others, width = residuals[np.argsort(np.abs(residuals))[rank:]], typical * n**-0.2
        slopes = (loss.influence(others + width)[0] - loss.influence(others - width)[0]) / (
            2 * width
        )
    slope = float(slopes.mean())
    if n <= rank or slope <= 0.0:
        return RobustErrors(spread, math.inf, math.inf, "too few points lie within loss_scale")
    correction = 1.0 + rank / n * float(slopes.var()) / slope**2
    variance = float(psi @ psi) / (n - rank)
    method = "Huber's formula, from the influence of the residuals"
    scale = correction * math.sqrt(variance) / slope
    return RobustErrors(spread, scale, scale * scale * slope, method)
