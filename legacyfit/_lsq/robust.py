"""The standard errors of a fit with a robust loss."""

import copy
import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.covariance import spread_and_null_space
from legacyfit._lsq.loss import SQUARES
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.restarts import Solution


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
    rows, (_, _, lower, upper, _) = copy.copy(problem.rows), problem.groups.parameters
    with np.errstate(all="ignore"):
        psi, slopes = rows.loss.influence(rows.residuals(point))
        rows.loss = SQUARES
        plain = Minimiser(problem).search(point.params, rows=rows, near=point, most_trials=0)
        spread = spread_and_null_space(plain or point, lower < upper, False)[0]
    n, rank, slope = psi.size, len(spread), float(slopes.mean())
    if n <= rank or slope <= 0.0:
        return RobustErrors(spread, math.inf, math.inf, "too few points lie within loss_scale")
    correction = 1.0 + rank / n * float(slopes.var()) / slope**2
    variance = float(psi @ psi) / (n - rank)
    method = "Huber's formula, from the influence of the residuals"
    scale = correction * math.sqrt(variance) / slope
    return RobustErrors(spread, scale, scale * scale * slope, method)
