"""Operations on contiguous vectors for `fit`, with the same bits compiled and interpreted."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine, short_kernel, twin_of
from legacyfit._runtime.lanes import LANES, lane_products
from legacyfit._runtime.views import view

_SAFE_SQUARES = 1e-280, 1e280
_RESCALING = 2.0**600


@routine
def dot(a: Floats, b: Floats) -> float:
    """Return the scalar product."""
    total = lane_products(a, b) if a.size >= LANES else 0.0
    for i in range(a.size // LANES * LANES, a.size):
        total += a[i] * b[i]
    return total


@routine
def length(a: Floats) -> float:
    """Return the Euclidean norm, also where the squares would overflow or vanish."""
    squares = dot(a, a)
    if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        return math.sqrt(squares)
    factor = _RESCALING if squares < 1.0 else 1.0 / _RESCALING
    squares = 0.0
    for i in range(a.size):
        squares += (a[i] * factor) * (a[i] * factor)
    return math.sqrt(squares) / factor


@routine
def hypotenuse(a: float, b: float) -> float:
    """Return ``hypot(a, b)``, several times as fast as the C library does."""
    squares = a * a + b * b
    if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        return math.sqrt(squares)
    factor = _RESCALING if squares < 1.0 else 1.0 / _RESCALING
    return math.sqrt((a * factor) * (a * factor) + (b * factor) * (b * factor)) / factor


@routine
def clear(a: Floats) -> None:
    """Fill a contiguous array with zeros. A slice assignment takes far longer to compile."""
    flat = view(a, 0, a.size)
    for i in range(a.size):
        flat[i] = 0.0


@twin_of(clear)
def _clear(a: Floats) -> None:
    a.fill(0.0)


@routine
def scale(a: Floats, factor: float) -> None:
    """Multiply `a` by a number."""
    for i in range(a.size):
        a[i] *= factor


@twin_of(scale)
def _scale(a: Floats, factor: float) -> None:
    a *= factor


@routine
def multiply(a: Floats, factors: Floats) -> None:
    """Multiply each element of `a` by its own factor."""
    for i in range(a.size):
        a[i] *= factors[i]


twin_of(multiply)(_scale)


@routine
def add_multiple(a: Floats, factor: float, b: Floats) -> None:
    """Add a multiple of `b` to `a`."""
    for i in range(a.size):
        a[i] += factor * b[i]


@twin_of(add_multiple)
def _add_multiple(a: Floats, factor: float, b: Floats) -> None:
    a += factor * b


@short_kernel
def copy_and_find_least(source: Floats, target: Floats) -> float:
    """Copy, or repeat a single value. Return the least one; NaN if any is not finite.

    NumPy would let go of the GIL, and among threads getting it back takes longer than the pass.
    """
    stride = int(source.size > 1)
    least = math.inf
    finite = True
    for i in range(target.size):
        target[i] = value = source[stride * i]
        least = min(least, value)
        finite = finite & (value - value == 0.0)
    if finite:
        return least
    return math.nan


@twin_of(copy_and_find_least)
def _copy_and_find_least(source: Floats, target: Floats) -> float:
    target[:] = source
    if np.isfinite(source).all():
        return float(source.min())
    return math.nan


@routine
def invert(out: Floats, a: Floats) -> None:
    """Fill `out` with ``1 / a``."""
    for i in range(a.size):
        out[i] = 1.0 / a[i]


@twin_of(invert)
def _invert(out: Floats, a: Floats) -> None:
    np.divide(1.0, a, out=out)
