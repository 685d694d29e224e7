"""MMULT's products and DMINV, with every sum in the listing's order."""

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.arithmetic import inner_product
from legacyfit._runtime.jit import kernel, routine


@routine
def mmult(product: Floats, matrix: Floats, vector: Floats) -> None:
    """MMULT for a matrix and a vector."""
    for i in range(product.size):
        product[i] = inner_product(matrix[i], vector)


@routine
def cross_products(product: Floats, partials: Floats) -> None:
    """MMULT for Z'Z, where `partials` is Z'."""
    for i in range(len(partials)):
        for j in range(i + 1):
            product[i, j] = product[j, i] = inner_product(partials[i], partials[j])


@kernel
def invert(a: Floats, pivots: Ints) -> float:
    """`dminv`, for Python to call."""
    return dminv(a, pivots)


@routine
def dminv(a: Floats, pivots: Ints) -> float:
    """DMINV: invert `a` in place by Gauss-Jordan elimination, and return its determinant.

    A zero pivot leaves `a` half reduced. `pivots` has a row of two for each row of `a`.
    """
    determinant = 1.0
    for k in range(len(a)):
        row, column = _largest_remaining(a, k)
        pivots[k, 0], pivots[k, 1] = row, column
        _interchange_rows(a, row, k)
        _interchange_columns(a, column, k)
        if a[k, k] == 0.0:
            return 0.0
        determinant *= a[k, k]
        _eliminate(a, k)
    for k in range(len(a) - 2, -1, -1):
        _interchange_columns(a, k, pivots[k, 0])
        _interchange_rows(a, k, pivots[k, 1])
    return determinant


@routine
def _largest_remaining(a: Floats, k: int) -> tuple[int, int]:
    row = column = k
    for j in range(k, len(a)):
        for i in range(k, len(a)):
            if abs(a[row, column]) < abs(a[i, j]):
                row, column = i, j
    return row, column


@routine
def _interchange_rows(a: Floats, first: int, second: int) -> None:
    """The row that moves to `first` changes sign, so that the determinant does not."""
    if first != second:
        for j in range(len(a)):
            a[first, j], a[second, j] = -a[second, j], a[first, j]


@routine
def _interchange_columns(a: Floats, first: int, second: int) -> None:
    if first != second:
        for i in range(len(a)):
            a[i, first], a[i, second] = -a[i, second], a[i, first]


@routine
def _eliminate(a: Floats, k: int) -> None:
    pivot = a[k, k]
    for i in range(len(a)):
        if i != k:
            a[i, k] /= -pivot
            for j in range(len(a)):
                if j != k:
                    a[i, j] += a[i, k] * a[k, j]
    for j in range(len(a)):
        a[k, j] /= pivot
    a[k, k] = 1.0 / pivot
