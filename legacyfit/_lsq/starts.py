"""Other starts than the user's. They are the same each time."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.groups import Groups

_SCATTER = 10.0  # the largest factor between a scattered start and the user's
_DECADES = 100.0  # bounds of one sign with a wider ratio are sampled by the logarithm


def around(groups: Groups, centre: Floats, count: int) -> Floats:
    """Return `count` starts with the signs of `centre`, within the bounds."""
    _, _, lower, upper, _ = groups.parameters
    wanted = centre * _SCATTER ** (2.0 * _latin_hypercube(groups, count) - 1.0)
    wall = wanted.clip(lower, upper)
    # A value beyond a bound comes back inside, the closer to it the further it was.
    share = (wall - centre) / (wanted - centre)
    return np.where(wall == wanted, wanted, wall + 0.5 * share * (centre - wall))


def within_bounds(groups: Groups, centre: Floats, count: int) -> Floats:
    """Return `count` starts that fill the bounds; a parameter without two lies `around`."""
    _, _, lower, upper, _ = groups.parameters
    shares = _latin_hypercube(groups, count)
    ratio = upper / lower
    by_logarithm = np.isfinite(ratio) & (ratio > 0.0) & (np.fmax(ratio, 1.0 / ratio) > _DECADES)
    inside = np.where(by_logarithm, lower * ratio**shares, lower + shares * (upper - lower))
    return np.where(np.isfinite(upper - lower), inside, around(groups, centre, count))


def _latin_hypercube(groups: Groups, count: int) -> Floats:
    """Give each parameter evenly spaced shares in an order of its own (McKay et al. 1979)."""
    evenly = (np.arange(count)[:, None] + 0.5).repeat(groups.columns.shape[1], axis=1) / count
    shares = np.empty((count, len(groups.parameters.names)))
    shares[:, groups.columns] = np.random.default_rng(0).permuted(evenly, axis=0)[:, None]
    return shares
