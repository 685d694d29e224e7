"""A linearised least-squares problem, boiled down to its triangle.

The triangle is R in [J r] = QR, where J is the weighted Jacobian and r the weighted residuals. It
has p + 1 rows however many points there are, and holds all that a step or a covariance needs.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import kernel, routine

_SAFE_SQUARES = 1e-280, 1e280
_NEGLIGIBLE = 1e-290  # a length whose reciprocal is still well in range


@routine
def dot(a: Floats, b: Floats) -> float:
    """Return the scalar product, summed in four interleaved parts for speed."""
    s0 = s1 = s2 = s3 = 0.0
    blocks = a.size // 4
    for k in range(blocks):
        s0 += a[4 * k] * b[4 * k]
        s1 += a[4 * k + 1] * b[4 * k + 1]
        s2 += a[4 * k + 2] * b[4 * k + 2]
        s3 += a[4 * k + 3] * b[4 * k + 3]
    for i in range(4 * blocks, a.size):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


@routine
def length(a: Floats) -> float:
    """Return the Euclidean norm, also where the squares would overflow or vanish."""
    squares = dot(a, a)
    if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        return math.sqrt(squares)
    factor = 2.0**600 if squares < 1.0 else 2.0**-600
    squares = 0.0
    for i in range(a.size):
        squares += (a[i] * factor) ** 2
    return math.sqrt(squares) / factor


@routine
def orthogonalise(rows: Floats, triangle: Floats) -> bool:
    """Fill `triangle` from the columns of [J r], given as `rows`, which are destroyed.

    This is modified Gram-Schmidt, whose R is as accurate as Householder's and does not depend on
    the order of unequally weighted points. Return whether everything was finite.
    """
    triangle[:] = 0.0
    for j in range(len(rows)):
        axis = rows[j]
        size = length(axis)
        if not math.isfinite(size):
            return False
        if size > _NEGLIGIBLE:
            triangle[j, j], shrink = size, 1.0 / size
            for i in range(axis.size):
                axis[i] *= shrink
            for k in range(j + 1, len(rows)):
                row = rows[k]
                triangle[j, k] = share = dot(axis, row)
                for i in range(row.size):
                    row[i] -= share * axis[i]
    return True


@kernel
def triangularise(rows: Floats, triangle: Floats) -> bool:
    """`orthogonalise`, for Python to call."""
    return orthogonalise(rows, triangle)


@routine
def column_length(triangle: Floats, j: int) -> float:
    """Return the norm of column `j` of [J r]; the last is the root of the sum of squares."""
    size = 0.0
    for i in range(j + 1):
        size = math.hypot(size, triangle[i, j])
    return size


@routine
def slope(triangle: Floats, j: int) -> float:
    """Return half the derivative of the sum of squares by parameter `j`."""
    total = 0.0
    for i in range(j + 1):
        total += triangle[i, j] * triangle[i, -1]
    return total
