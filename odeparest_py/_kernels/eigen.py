"""The EL X8 library's QRISYM: eigenvalues and eigenvectors of a symmetric matrix.

It does not sort, so the order and the signs of the printed axes follow from the method itself:
reflections from the last column backwards, then shifted QR from the bottom up.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from odeparest_py._kernels.least_squares import column_product

# odeparest's EM[0], EM[2] and EM[4]. The first two are relative to the norm of the matrix.
_PRECISION = 1e-11
_TOLERANCE = 1e-8
_SWEEPS_PER_VALUE = 5


@routine
def diagonalise(a: Floats, vectors: Floats, work: Floats) -> bool:
    """QRISYM: leave the eigenvalues on the diagonal of `a`, and say whether all were found.

    The eigenvectors go to the columns of `vectors`. `work` has two rows as long as those of `a`.
    """
    n, norm = len(a), 0.0
    for i in range(n):
        row_sum = 0.0
        for j in range(n):
            row_sum += abs(a[i, j])
            vectors[i, j] = i == j
        norm = max(norm, row_sum)
    for column in range(n - 1, 1, -1):
        _clear_column(a, vectors, column, _PRECISION * norm, work[0])

    negligible = _TOLERANCE * norm
    last, sweeps = n - 1, 0
    while last > 0:
        first = last
        while first > 0 and abs(a[first - 1, first]) > negligible:
            first -= 1
        if first == last:
            last -= 1
        elif first == last - 1:
            _split_pair(a, vectors, last, negligible)
            last -= 2
        elif sweeps < _SWEEPS_PER_VALUE * n:
            sweeps += 1
            _sweep(a, vectors, first, last, _shift(a, last, negligible), work)
        else:
            return False
    return True


@routine
def _clear_column(a: Floats, vectors: Floats, column: int, negligible: float, u: Floats) -> None:
    """Reflect so that the column is zero above its element next to the diagonal."""
    rest = column_product(a, column, column, 0, column - 1)
    if math.sqrt(rest) > negligible:
        near = a[column - 1, column]
        length = math.sqrt(rest + near * near)
        image = -length if near > 0.0 else length
        for i in range(column):
            u[i] = a[i, column]
        u[column - 1] -= image
        weight = 1.0 / (u[column - 1] * image)
        _reflect_rows(vectors, u, column, weight)
        _reflect_rows(a, u, column, weight)
        for i in range(len(a)):
            for j in range(i):
                a[i, j], a[j, i] = a[j, i], a[i, j]
        _reflect_rows(a, u, column, weight)
    for i in range(column - 1):
        a[i, column] = a[column, i] = 0.0


@routine
def _reflect_rows(a: Floats, u: Floats, length: int, weight: float) -> None:
    for i in range(len(a)):
        product = 0.0
        for j in range(length):
            product += a[i, j] * u[j]
        for j in range(length):
            a[i, j] += weight * product * u[j]


@routine
def _pair_offset(a: Floats, last: int, negligible: float) -> float:
    """Return how far the nearer eigenvalue of the closing 2 by 2 block is from its last element."""
    half_gap, coupling = (a[last, last] - a[last - 1, last - 1]) / 2.0, a[last - 1, last]
    if 2.0 * abs(half_gap) < negligible:
        return abs(coupling)
    return coupling**2 / (half_gap + math.copysign(math.hypot(half_gap, coupling), half_gap))


@routine
def _shift(a: Floats, last: int, negligible: float) -> float:
    return a[last, last] + _pair_offset(a, last, negligible)


@routine
def _split_pair(a: Floats, vectors: Floats, last: int, negligible: float) -> None:
    """Solve a 2 by 2 block with one rotation."""
    offset = _pair_offset(a, last, negligible)
    a[last, last] += offset
    a[last - 1, last - 1] -= offset
    tangent = -offset / a[last - 1, last]
    secant = math.hypot(1.0, tangent)
    _rotate_columns(vectors, last - 1, 0, len(a), 1.0 / secant, tangent / secant)


@routine
def _sweep(a: Floats, vectors: Floats, first: int, last: int, shift: float, work: Floats) -> None:
    """One QR step on a tridiagonal block: factor it less the shift, and multiply in reverse."""
    cosines, sines = work[0], work[1]
    for k in range(first, last + 1):
        a[k, k] -= shift
    for k in range(first, last):
        radius = math.hypot(a[k, k], a[k + 1, k])
        cos, sin = cosines[k], sines[k] = a[k, k] / radius, a[k + 1, k] / radius
        for j in range(k, last + 1):
            a[k, j], a[k + 1, j] = (
                cos * a[k, j] + sin * a[k + 1, j],
                cos * a[k + 1, j] - sin * a[k, j],
            )
        a[k + 1, k] = 0.0
    for k in range(first, last):
        _rotate_columns(a, k, first, k + 2, cosines[k], sines[k])
        _rotate_columns(vectors, k, 0, len(a), cosines[k], sines[k])
    for k in range(first, last + 1):
        a[k, k] += shift
        for j in range(k + 1, last + 1):
            a[k, j] = a[j, k]


@routine
def _rotate_columns(a: Floats, k: int, first: int, stop: int, cos: float, sin: float) -> None:
    """Rotate columns k and k + 1, over the rows from `first` up to `stop`."""
    for i in range(first, stop):
        a[i, k], a[i, k + 1] = cos * a[i, k] + sin * a[i, k + 1], cos * a[i, k + 1] - sin * a[i, k]
