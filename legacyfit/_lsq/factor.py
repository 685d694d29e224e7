"""The R factor of a linearised least-squares problem.

R in [J r] = QR, with J the weighted Jacobian and r the weighted residuals, has p + 1 rows however
many points there are, and holds all that a step or a covariance needs. Rows are added to it in
blocks that stay in the processor's cache. A block is stored transposed: ``block[j]`` is column j.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.vectors import add_multiple, dot, hypotenuse, length, scale
from legacyfit._runtime.views import view

_LEAST_PIVOT = 1e-290  # its reciprocal is still well in range


@routine
def add_rows(factor: Floats, block: Floats, first: int, count: int, floors: Floats) -> bool:
    """Add the first `count` rows of `block`, which is destroyed. Was everything finite?

    These are Householder's reflections with R on top, which do not depend on the order of
    unequally weighted rows (Björck and Paige 1992). Columns before `first` are left alone. Where a
    pivot is below its entry in `floors`, the column depends on earlier ones and is passed over.
    """
    for j in range(first, len(factor)):
        column = view(block, j * block.shape[1], count)
        size = length(column)
        if not size < math.inf:
            return False
        pivot = hypotenuse(factor[j, j], size)
        if size == 0.0 or pivot < _LEAST_PIVOT or (j < floors.size and pivot <= floors[j]):
            continue
        lead = factor[j, j] + pivot
        factor[j, j] = pivot
        if j + 1 < len(factor):
            scale(column, 1.0 / lead)
        for k in range(j + 1, len(factor)):
            other = view(block, k * block.shape[1], count)
            share = lead / pivot * (factor[j, k] + dot(column, other))
            factor[j, k] = share - factor[j, k]
            add_multiple(other, -share, column)
    return True


@routine
def column_length(factor: Floats, j: int) -> float:
    """Return the norm of column `j` of [J r]."""
    size = 0.0
    for i in range(j + 1):
        size = hypotenuse(size, factor[i, j])
    return size


@routine
def residual_norm(factors: Floats) -> float:
    """Return the norm of r over all groups."""
    norm = 0.0
    for g in range(len(factors)):
        norm = hypotenuse(norm, column_length(factors[g], factors.shape[1] - 1))
    return norm
