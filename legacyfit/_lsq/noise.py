"""How a count and its fitted mean make a row."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import inlined

LOG_TWO_PI = math.log(2.0 * math.pi)

# Below this mean the cost of an empty bin turns from a line into a parabola. So a mean of 0, where
# the best fit often lies, is a smooth minimum and no edge of the domain.
_LEAST_MEAN = 1e-9
# Pearson's residual of a count under a tiny mean is vast, and would blind the search. Its square
# is kept to this multiple of the deviance, which changes the curvature and not the gradient.
_MOST_PEARSON = 10.0
_MANY_COUNTS = 1000  # most are then repeats, and sorting is quicker than the gamma function


@inlined
def poisson_row(count: float, mean: float) -> tuple[float, float, float]:
    """Return the weight of the mean's derivatives, the residual, and the deviance.

    The row is that of Fisher's scoring (McCullagh and Nelder 1989): weight times residual is half
    the slope of the deviance. All three are NaN where the mean cannot give the count.
    """
    if count == 0.0 and mean < _LEAST_MEAN:
        weight = 1.0 / math.sqrt(_LEAST_MEAN)
        residual = mean * weight
        return weight, residual, residual * residual + _LEAST_MEAN
    if not mean > 0.0:
        return math.nan, math.nan, math.nan
    weight = 1.0 / math.sqrt(mean)
    residual = (mean - count) * weight
    if count == 0.0:
        return weight, residual, 2.0 * mean
    excess = (mean - count) / count
    if excess > -0.5:  # the two terms nearly cancel, so the logarithm needs all its digits
        return weight, residual, 2.0 * count * (excess - math.log1p(excess))
    deviance = 2.0 * count * (excess - math.log(mean / count))
    if residual * residual > _MOST_PEARSON * deviance:
        shortening = math.sqrt(_MOST_PEARSON * deviance) / abs(residual)
        return weight / shortening, residual * shortening, deviance
    return weight, residual, deviance


def saturated_log_likelihood(counts: Floats) -> float:
    """Return that of means which equal the counts. The deviance is twice the fall from it."""
    from scipy.special import gammaln, xlogy

    how_often: np.ndarray | int = 1
    if counts.size > _MANY_COUNTS:
        counts, how_often = np.unique_counts(counts)
    return float(
        np.add.reduce(how_often * (xlogy(counts, counts) - counts - gammaln(counts + 1.0)))
    )
