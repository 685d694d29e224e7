"""Short passes over a vector that keep the GIL.

NumPy lets go of it for anything above 500 elements. With fits on several threads, getting it back
then takes far longer than the pass.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import short_kernel


@short_kernel
def copy_and_find_least(source: Floats, target: Floats) -> float:
    """Copy, or repeat a single value. Return the least one; NaN if any is not finite."""
    least, zero = math.inf, 0.0
    for i in range(target.size):
        target[i] = value = source[i if source.size > 1 else 0]
        least, zero = min(least, value), zero + 0.0 * value
    return least + zero


@short_kernel
def invert(source: Floats, target: Floats) -> None:
    """Fill `target` with the reciprocals."""
    for i in range(target.size):
        target[i] = 1.0 / source[i]
