"""The EL X8 library's LSQDEC and LSQSOL: Householder QR with column pivoting.

The storage and the signs are the library's, for odeparest's steepest descent depends on them.
"""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.jit import routine

RANK_TOLERANCE = 1e-10


@routine
def triangularise(a: Floats, diagonal: Floats, pivots: Ints) -> int:
    """LSQDEC: return the rank, and leave R above the diagonal of `a` and the reflectors below.

    R's own diagonal goes to `diagonal`. Column k was interchanged with column ``pivots[k]``.
    """
    rows, columns = a.shape
    negligible = 0.0
    for k in range(columns):
        pivots[k], square = _longest_column(a, k)
        length = math.sqrt(square)
        if k == 0:
            negligible = RANK_TOLERANCE * length
        if not length > negligible:
            return k
        swap_columns(a, k, pivots[k])
        diagonal[k] = length if a[k, k] < 0.0 else -length
        a[k, k] -= diagonal[k]
        for j in range(k + 1, columns):
            weight = column_product(a, k, j, k, rows) / (diagonal[k] * a[k, k])
            for i in range(k, rows):
                a[i, j] += weight * a[i, k]
    return columns


@routine
def solve_triangularised(a: Floats, diagonal: Floats, pivots: Ints, b: Floats) -> None:
    """LSQSOL: leave the solution at the head of `b`, and the tail of Q'b behind it."""
    rows, columns = a.shape
    for k in range(columns):
        product = 0.0
        for i in range(k, rows):
            product += a[i, k] * b[i]
        weight = product / (diagonal[k] * a[k, k])
        for i in range(k, rows):
            b[i] += weight * a[i, k]
    for k in range(columns - 1, -1, -1):
        known = 0.0
        for j in range(k + 1, columns):
            known += a[k, j] * b[j]
        b[k] = (b[k] - known) / diagonal[k]
    for k in range(columns - 1, -1, -1):
        b[k], b[pivots[k]] = b[pivots[k]], b[k]


@routine
def form_normal_matrix(a: Floats, diagonal: Floats, normal: Floats) -> None:
    """Fill `normal` with R'R, which is A'A in the pivoted order."""
    for i in range(len(normal)):
        normal[i, i] = column_product(a, i, i, 0, i) + diagonal[i] * diagonal[i]
        for j in range(i + 1, len(normal)):
            normal[i, j] = normal[j, i] = column_product(a, i, j, 0, i) + a[i, j] * diagonal[i]


@routine
def unpivot(matrix: Floats, pivots: Ints, columns_too: bool) -> None:
    """ICHROW and ICHCOL: put the rows of a square matrix back in the parameters' order."""
    for k in range(len(matrix) - 1, -1, -1):
        if columns_too:
            swap_columns(matrix, k, pivots[k])
        for j in range(len(matrix)):
            matrix[k, j], matrix[pivots[k], j] = matrix[pivots[k], j], matrix[k, j]


@routine
def swap_columns(a: Floats, one: int, other: int) -> None:
    """ICHCOL."""
    for i in range(len(a)):
        a[i, one], a[i, other] = a[i, other], a[i, one]


@routine
def column_product(a: Floats, one: int, other: int, first: int, stop: int) -> float:
    """TAMMAT: the inner product of two columns, over the rows from `first` up to `stop`."""
    total = 0.0
    for i in range(first, stop):
        total += a[i, one] * a[i, other]
    return total


@routine
def _longest_column(a: Floats, k: int) -> tuple[int, float]:
    longest, most = k, 0.0
    for j in range(k, a.shape[1]):
        square = column_product(a, j, j, k, len(a))
        if square > most:
            longest, most = j, square
    return longest, most
