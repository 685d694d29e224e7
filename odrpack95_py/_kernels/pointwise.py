"""The small matrices of many points at once. The point is the last axis, so the loops vectorise.

As in `triangular`, ``r[j, i]`` is row i of column j. With `full` False, R is diagonal.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.hints import never_inline
from legacyfit._runtime.jit import routine


@routine
def products(total: Floats, a: Floats, b: Floats, terms: int) -> None:
    """Set `total` to each point's scalar product of the first `terms` rows of `a` and `b`."""
    never_inline()
    for i in range(0 if terms else len(total)):
        total[i] = 0.0
    for k in range(terms):
        left, right = a[k], b[k]
        for i in range(len(total)):
            total[i] = (total[i] if k else 0.0) + left[i] * right[i]


@routine
def subtract_product(target: Floats, a: Floats, b: Floats) -> None:
    """Subtract `a` times `b` from `target`."""
    never_inline()
    for i in range(len(a)):
        target[i] -= a[i] * b[i]


@routine
def factor_each(a: Floats, full: bool, scratch: Floats) -> bool:
    """Replace each upper triangle by its Cholesky factor; return whether all have one (DFCTR)."""
    never_inline()
    failed = False
    for j in range(len(a)):
        above, diagonal = j if full else 0, a[j, j]
        solve_transposed_each(a, a[j], above, full, scratch)
        products(scratch, a[j], a[j], above)
        for i in range(len(scratch)):
            pivot = diagonal[i] - scratch[i]
            failed |= pivot <= 0.0
            diagonal[i] = math.sqrt(pivot)
    return not failed


@routine
def solve_transposed_each(r: Floats, b: Floats, size: int, full: bool, scratch: Floats) -> None:
    """Replace the first `size` rows of `b` by the solutions of R' z = b (DSOLVE)."""
    never_inline()
    for j in range(size):
        row, diagonal = b[j], r[j, j]
        if full and j:
            products(scratch, r[j], b, j)
            for i in range(len(scratch)):
                row[i] = (row[i] - scratch[i]) / diagonal[i]
        else:
            for i in range(len(scratch)):
                row[i] /= diagonal[i]


@routine
def solve_product_each(r: Floats, b: Floats, full: bool, scratch: Floats) -> None:
    """Replace `b` by the solutions of R'R z = b (DSOLVE, twice)."""
    never_inline()
    solve_transposed_each(r, b, len(r), full, scratch)
    for j in range(len(r) - 1, -1, -1):
        row, diagonal = b[j], r[j, j]
        for i in range(len(row)):
            row[i] /= diagonal[i]
        for k in range(j if full else 0):
            subtract_product(b[k], row, r[j, k])
