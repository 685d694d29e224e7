"""The unscaled covariance at a point. Bounds play no part in it."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.axes import decompose
from legacyfit._lsq.rows import Point
from legacyfit._lsq.search import MINIMUM
from legacyfit._lsq.uncertainty import LocalFactors, Uncertainty
from legacyfit._lsq.workspace import open_workspace
from legacyfit._runtime.jit import short_kernel


def uncertainty_at(point: Point) -> Uncertainty:
    """Return the uncertainty that the point's rows leave, if their weights are absolute."""
    work = point.work
    if has_simple_inverse(point):
        return simple_inverse(point)
    shared, local, columns = decompose(point, work.lower < work.upper)
    factor = shared.whitened()[shared.is_determined]
    null_space = shared.null_moves()[shared.is_null]
    if columns.size == 0:
        return Uncertainty(factor, null_space)
    own = LocalFactors(columns, local.whitened(), local.null_moves())
    return Uncertainty(factor, null_space, local=own)


def has_simple_inverse(point: Point) -> bool:
    """Is there one R, with all parameters free and independent?"""
    return point.ending == MINIMUM and point.work.is_unrestricted


def simple_inverse(point: Point) -> Uncertainty:
    """`uncertainty_at` for such a point."""
    p = point.params.size
    factor = np.zeros((p, p))
    _invert_transposed(point.work.memory, factor)
    return Uncertainty(factor, factor[:0])


@short_kernel
def _invert_transposed(memory: Floats, out: Floats) -> None:
    factor = open_workspace(memory).factors[0]
    for k in range(len(out)):
        for i in range(k, -1, -1):
            rest = 1.0 if i == k else 0.0
            for j in range(i + 1, k + 1):
                rest -= factor[i, j] * out[k, j]
            out[k, i] = rest / factor[i, i]
