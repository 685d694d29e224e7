"""Points that are pinned by a tiny sy.

Their weight would drown the others in its rounding error, and in that of the derivatives. A far
smaller weight pins them as well: the estimates then err by its inverse square, in standard errors.
"""

import numpy as np

from legacyfit._checks import Floats

_GAP = 1e5  # from one sy to the next larger, below which the points count as pinned
_EASED_GAP = 1e4  # what is left of it
_FIRM = 0.03  # of the others' scatter: a pinned point that misses by more conflicts with another


def eased(sy: Floats, free: int) -> Floats:
    """Return `sy` itself, unless it pins points that the `free` parameters can pass through."""
    if not sy.item(sy.argmax()) > _GAP * sy.item(sy.argmin()):  # far quicker than max and min
        return sy
    count = min(free, sy.size - 1)
    least = np.sort(np.partition(sy, count)[: count + 1])
    gaps = np.flatnonzero(least[1:] > _GAP * least[:-1])
    if gaps.size == 0:
        return sy
    return np.maximum(sy, least[gaps[-1] + 1] / _EASED_GAP)


def is_pinned_firmly(residuals: Floats, eased_sy: Floats, sy: Floats) -> bool:
    """Does the curve pass through the points whose sy was eased?"""
    weighted = np.abs(residuals / eased_sy)
    is_pinned = eased_sy != sy
    return bool(weighted[is_pinned].max() <= _FIRM * weighted[~is_pinned].max())
