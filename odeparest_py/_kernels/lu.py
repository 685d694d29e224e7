"""The EL X8 library's DET, SOL and DETINV: LU decomposition with partial pivoting.

A singular matrix gives infinities or NaN, which the callers test for.
"""

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.jit import inlined, routine


@inlined
def decompose(a: Floats, pivots: Ints) -> None:
    """DET: overwrite `a` with its factors. Row k was interchanged with row ``pivots[k]``."""
    n = len(a)
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i, k]) > abs(a[pivot, k]):
                pivot = i
        pivots[k] = pivot
        if pivot != k:
            for j in range(n):
                a[k, j], a[pivot, j] = a[pivot, j], a[k, j]
        for i in range(k + 1, n):
            if a[i, k] != 0.0:
                multiplier = a[i, k] = a[i, k] / a[k, k]
                for j in range(k + 1, n):
                    a[i, j] -= multiplier * a[k, j]


@inlined
def solve(factors: Floats, pivots: Ints, b: Floats) -> None:
    """SOL: overwrite `b` with the solution."""
    n = len(factors)
    for k in range(n):
        value = b[pivots[k]]
        b[pivots[k]] = b[k]
        for j in range(k):
            value -= factors[k, j] * b[j]
        b[k] = value
    for k in range(n - 1, -1, -1):
        value = b[k]
        for j in range(k + 1, n):
            value -= factors[k, j] * b[j]
        b[k] = value / factors[k, k]


@routine
def invert_symmetric(a: Floats, pivots: Ints, inverse: Floats) -> None:
    """DETINV: fill `inverse`, and leave the factors in `a`."""
    decompose(a, pivots)
    for k in range(len(a)):
        for j in range(len(a)):
            inverse[k, j] = j == k
        solve(a, pivots, inverse[k])
