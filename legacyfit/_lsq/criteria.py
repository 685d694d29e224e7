"""When a point counts as a minimum, and a fit as poor. Single fits and batches judge alike.

Lengths are norms of weighted residuals. `sigma` is the size of one residual, so a change of
`sigma` in them is a step of one standard error.
"""

import math

from legacyfit._runtime.jit import inlined

EPSILON = 2.0**-52

NEGLIGIBLE_STEP = 1e-3  # in standard errors: with a shorter one a point counts as stationary
EXACT_FIT = 10.0  # times the noise: residuals below this are those of an exact fit
FAINT_EFFECT = 0.01  # in standard errors, for a change of a parameter by its own size
_FAINT_BESIDE_NOISE = 1e3  # the same, in units of the model's noise, for an exact fit

_VALUE_ROUNDING = 4.0 * EPSILON  # what a few operations leave in a model's value
_TERM_ROUNDING = 2.0 * EPSILON  # and in each parameter's term
# Terms that cancel count as noise only up to the larger of these, so that parameters which run
# away cannot hide in their own rounding.
_MOST_CANCELLATION_OF_SIGNAL = 1e-7
_MOST_CANCELLATION_OF_SIGMA = 0.03

_SLOPE_ROUNDING = 16.0 * EPSILON
_RANK_SAFETY = 10.0  # times the error of the derivatives
_CLEAR_RANK = 1e3  # times the rank tolerance, for a rank that is beyond doubt
_ALWAYS_CLEAR_RANK = 0.01  # even the roughest derivatives show so much independence

GOOD_SHARE = 0.01  # of the data's variation: a fit that leaves less is not looked at further
POOR_SHARE = 0.1  # and one that leaves more is poor, unless there are points enough to show noise
_ENOUGH_POINTS = 30
NOTHING_EXPLAINED = 0.8  # a fit that leaves more may have seen no signal at all
SMOOTH_RESIDUALS = 0.5  # a serial correlation that is more than noise, however few the points
_SERIAL_LIMIT = 3.0  # over the root of the points, for that of noise (Durbin and Watson 1950)
_CHI_SQUARE_LIMIT = 2.0  # standard deviations
_LEAST_CHI_SQUARE = 0.25  # for each point: with less, the errors were overstated and say nothing


@inlined
def noise_of(accuracy: float, signal: float, norm: float, terms: float, sigma: float) -> float:
    """Return the norm of the residuals' error.

    `accuracy` is the relative error of the model's values, `signal` the norm of the weighted data,
    and `terms` the sum of each parameter's size times the length of its column.
    """
    of_values = max(accuracy, _VALUE_ROUNDING) * (signal + norm)
    most = max(_MOST_CANCELLATION_OF_SIGNAL * signal, _MOST_CANCELLATION_OF_SIGMA * sigma)
    return of_values + min(_TERM_ROUNDING * terms, most)


@inlined
def rank_tolerance_of(slope_accuracy: float) -> float:
    """Return the singular value, with columns of length 1, below which a Jacobian says nothing."""
    return _RANK_SAFETY * max(slope_accuracy, _SLOPE_ROUNDING)


@inlined
def is_regular(independence: float, rank_tolerance: float) -> bool:
    """`independence` is the least share of a parameter's effect that is its own, and no other's."""
    return independence > min(_CLEAR_RANK * rank_tolerance, _ALWAYS_CLEAR_RANK)


@inlined
def is_stationary(gauss_newton_norm: float, sigma: float, noise: float) -> bool:
    """Would the Gauss-Newton step change the residuals by next to nothing?"""
    return gauss_newton_norm <= NEGLIGIBLE_STEP * sigma + noise


@inlined
def is_faint(term: float, sigma: float, noise: float) -> bool:
    """`term` is a parameter's size times its effect. A faint one may be on its way to infinity."""
    return term < max(FAINT_EFFECT * sigma, _FAINT_BESIDE_NOISE * noise)


@inlined
def is_misfit(share: float, serial_correlation: float, points: float) -> bool:
    """Are the residuals more than noise? They are this `share` of the data's variation."""
    if share <= GOOD_SHARE:
        return False
    if share > POOR_SHARE and points < _ENOUGH_POINTS:
        return True
    return is_correlated(serial_correlation, points)


@inlined
def is_within_known_errors(squares: float, points: float) -> bool:
    """Is this chi-square what the errors would leave? Then only `is_correlated` can object."""
    return _LEAST_CHI_SQUARE * points < squares < points + _CHI_SQUARE_LIMIT * math.sqrt(2 * points)


@inlined
def is_correlated(serial_correlation: float, points: float) -> bool:
    """Does each residual follow the one before it more than noise would?"""
    return serial_correlation > min(_SERIAL_LIMIT / math.sqrt(points), SMOOTH_RESIDUALS)
