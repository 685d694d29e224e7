"""Stationarity where the gradient jumps, by gradient sampling (Burke, Lewis and Overton 2005).

A search stalls on a kink, and where curvature outweighs the Jacobian, as at b = 0 in b^2. There
the gradients on the two sides oppose each other. The shortest mixture of them is zero at a
minimum, and otherwise points downhill along the kink.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.axes import gradient
from legacyfit._lsq.neighbourhood import Neighbourhood

_SPARE_SAMPLES = 9
_SAMPLES_PER_GROUP = 3  # each kink needs its own
_MOST_SHORTENINGS = 40
_SHORTENING = 0.125
_NEAR = 1e-4  # a sample may raise the sum of squares by this share of a residual's variance
_VERY_NEAR = 0.01  # of that: no nearer sample is sought


def is_stationary_on_kink(here: Neighbourhood) -> bool:
    """Is zero a mixture of the gradients close by? If not, `here.lower` may hold a lower point."""
    axes = here.whitened / here.sigma  # so the gradients are in standard errors
    gradients = [here.slopes / here.sigma]
    groups = min(len(here.point.work.factors), len(axes))
    for _ in range(_SPARE_SAMPLES + _SAMPLES_PER_GROUP * groups):
        shortest = _shortest_mixture(np.array(gradients))
        if math.hypot(*shortest) * here.sigma <= here.negligible:
            return True
        opposing = _opposing_gradient(here, axes, -shortest)
        if opposing is None:
            break
        gradients.append(opposing)
    return False


def _shortest_mixture(gradients: Floats) -> Floats:
    """Return the point of their convex hull that is nearest to zero (Wolfe 1976)."""
    if len(gradients) == 1:
        return gradients[0]
    from scipy.optimize import nnls

    system = np.vstack([gradients.T, np.ones(len(gradients))])
    lengths = np.hypot.reduce(system, axis=0)
    weights = nnls(system / lengths, np.eye(len(system))[-1])[0] / lengths
    return weights @ gradients / weights.sum()


def _opposing_gradient(here: Neighbourhood, axes: Floats, direction: Floats) -> Floats | None:
    """Shorten a step until it is downhill, or until it ends just beyond the place that turns it."""
    step = direction @ axes * here.sigma**2
    step /= max(np.abs(step / here.sizes).max(), 1.0)  # a sample from afar says nothing of here
    near = 0.5 * _NEAR * here.sigma**2 / here.point.norm + here.margin
    opposing = None
    for _ in range(_MOST_SHORTENINGS):
        there = here.visit(here.params + step)
        if here.lower is not None:
            return None
        if there is not None and there.above(here.point) <= near:
            turned = axes @ gradient(there)
            if not (np.isfinite(turned).all() and turned @ direction > 0.0):
                break
            opposing = turned
            if there.above(here.point) <= _VERY_NEAR * near:
                break
        step = step * _SHORTENING
    return opposing
