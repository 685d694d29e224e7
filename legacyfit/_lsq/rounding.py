"""The model's own noise, measured as Moré and Wild's (2011) ECnoise does.

The residuals are sampled at even steps along a line. Differences of higher order remove the smooth
part and leave the noise, whose scaled size then no longer falls from one order to the next.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.curvature import GOLDEN_RATIO
from legacyfit._lsq.minimiser import VALUES
from legacyfit._lsq.neighbourhood import Neighbourhood

_SAMPLES = 7
_ORDERS = (3, 4, 5)
_LEVELLED = 4.0  # noise gives the same estimate at each order, within this factor
_SAFETY = 2.0  # from the typical noise to a bound

# A step changes the residuals by the larger of these, so that it crosses a float32's digits.
_STEP_OF_SIGMA = 0.03
_STEP_OF_SIGNAL = 1e-6
_LONGEST_STEP = 0.02  # of a parameter's size
_BLIND_STEP = 1e-5  # for one without any effect: it may be the place of a jump


def measure_noise(here: Neighbourhood) -> float:
    """Return a bound on the norm of the residuals' noise, or 0 if no more shows than is assumed."""
    step = _irregular_step(here)
    estimates = []
    for sign in (1.0, -1.0):  # a kink or a jump lies on one side only
        estimate = _noise_along(here, sign * step)
        if estimate is None:
            continue
        if estimate <= here.point.noise:
            return 0.0
        estimates.append(estimate)
    return _SAFETY * min(estimates, default=0.0)


def _irregular_step(here: Neighbourhood) -> Floats:
    """Return a short step with a part along every axis, also those without effect."""
    change = max(_STEP_OF_SIGMA * here.sigma, _STEP_OF_SIGNAL * here.point.work.signal)
    longest = _LONGEST_STEP * here.sizes
    moves = [move * min(change, 1.0 / np.abs(move / longest).max()) for move in here.whitened]
    for move in here.null_space:
        share = _LONGEST_STEP if np.count_nonzero(move) > 1 else _BLIND_STEP
        moves.append(share * here.in_own_units(move))
    if not moves:
        return np.zeros(here.params.size)
    shares = 1.0 - 0.5 * (np.arange(len(moves)) * GOLDEN_RATIO % 1.0)
    step = shares @ np.array(moves)
    return step / max(np.abs(step / longest).max(), 1.0)


def _noise_along(here: Neighbourhood, step: Floats) -> float | None:
    """None means that the line leaves the bounds or the model's domain."""
    minimiser = here.minimiser
    lower, upper = minimiser.box
    end = here.params + _SAMPLES * step
    if not ((lower <= end) & (end <= upper)).all():
        return None
    samples = []
    for multiple in range(1, _SAMPLES + 1):
        there = minimiser.try_search(here.params + multiple * step, VALUES, near=here.point)
        if there is None:
            return None
        samples.append(minimiser.rows.residuals(there))
    estimates = [_estimate(np.array(samples), order) for order in _ORDERS]
    if not max(estimates) <= _LEVELLED * min(estimates):
        return 0.0
    return min(estimates)


def _estimate(samples: Floats, order: int) -> float:
    differences = np.diff(samples, order, axis=0)
    amplification = math.comb(2 * order, order)  # of the variance of independent errors
    return float(np.linalg.norm(differences)) / math.sqrt(len(differences) * amplification)
