"""Plain loops over a vector, in the order that the listings' figures depend on."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine


@routine
def inner_product(left: Floats, right: Floats) -> float:
    """Sum the products from first to last, as VECVEC, MATVEC and MMULT do."""
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@routine
def all_finite(values: Floats) -> bool:
    """Whether a vector is free of NaN and infinity."""
    finite = True
    for value in values:
        finite &= math.isfinite(value)
    return finite
