"""Scalar products and norms: term by term as in the original, or in sixteen fixed lanes."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine, twin_of
from legacyfit._runtime.lanes import LANES, lane_products

# DNRM2 squares the terms between these limits directly, and scales the others.
_TINY, _VAST = 8.232e-11, 1.304e19
_LEAST_SQUARES, _MOST_SQUARES = 1e-280, 1e280


@routine
def add_products(total: float, a: Floats, b: Floats, in_order: bool) -> float:
    """Return `total` plus the scalar product of `a` and `b` (DDOT)."""
    done = 0
    if not in_order:
        total += lane_products(a, b)
        done = len(a) // LANES * LANES
    for i in range(done, len(a)):
        total += a[i] * b[i]
    return total


@routine
def four_products(a: Floats, others: tuple[Floats, ...]) -> tuple[float, float, float, float]:
    """Return the scalar products of `a` with four vectors, each summed term by term.

    Each addition waits for the one before, so four sums take hardly longer than one.
    """
    b0, b1, b2, b3 = others
    total0 = total1 = total2 = total3 = 0.0
    for i in range(len(a)):
        total0 += a[i] * b0[i]
        total1 += a[i] * b1[i]
        total2 += a[i] * b2[i]
        total3 += a[i] * b3[i]
    return total0, total1, total2, total3


@twin_of(four_products)
def _four_products_interpreted(a: Floats, others: tuple[Floats, ...]) -> tuple[float, ...]:
    return tuple(0.0 + np.add.accumulate(a * others, axis=1)[:, -1])


@routine
def add_multiple(target: Floats, factor: float, source: Floats, count: int) -> None:
    """Add a multiple of the first `count` values of `source` to `target` (DAXPY)."""
    if factor != 0.0:
        for i in range(count):
            target[i] += factor * source[i]


@routine
def norm(a: Floats, in_order: bool) -> float:
    """Return the Euclidean norm, safe from overflow and underflow (DNRM2)."""
    if not in_order:
        squares = add_products(0.0, a, a, False)
        if _LEAST_SQUARES < squares < _MOST_SQUARES:
            return math.sqrt(squares)
    elif len(a) and abs(a[0]) > _TINY:  # the usual case, which needs no test of each term
        length = math.sqrt(add_products(0.0, a, a, True))
        if length < 0.5 * _VAST / len(a):
            return length
    squares, unit, i = 0.0, 0.0, 0
    while i < len(a) and not abs(a[i]) > _TINY:
        squares, unit = _add_scaled_square(squares, unit, a[i])
        i += 1
    if i == len(a):
        return unit * math.sqrt(squares)
    squares, limit = squares * unit * unit, _VAST / len(a)
    while i < len(a) and not abs(a[i]) >= limit:
        squares += a[i] * a[i]
        i += 1
    if i == len(a):
        return math.sqrt(squares)
    squares, unit = squares / a[i] / a[i], abs(a[i])
    for k in range(i, len(a)):
        squares, unit = _add_scaled_square(squares, unit, a[k])
    return unit * math.sqrt(squares)


@routine
def _add_scaled_square(squares: float, unit: float, value: float) -> tuple[float, float]:
    """Add to a sum of squares that is kept in units of its largest term."""
    if value == 0.0:
        return squares, unit
    if abs(value) <= unit:
        return squares + (value / unit) * (value / unit), unit
    return 1.0 + squares * ((unit / value) * (unit / value)), abs(value)
