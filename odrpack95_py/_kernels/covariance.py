"""The covariance of the estimates (DODVCV)."""

import math

from legacyfit._runtime.hints import short_loops
from legacyfit._runtime.jit import routine
from odrpack95_py._kernels.step import factorise
from odrpack95_py._kernels.triangular import invert_product
from odrpack95_py._kernels.workspace import Workspace


@routine
def estimate_covariance(fit: Workspace, sum_of_squares: float) -> bool:
    """Fill `fit.vcv` and `fit.sd`, with zeros for parameters that are fixed or dropped."""
    short_loops()
    if not factorise(fit, 0.0):
        return False
    rank, vcv, scale = fit.npp - fit.rank_deficiency, fit.vcv, fit.ssf
    invert_product(fit.panel, rank)
    fit.idf = max(_informative_points(fit) - rank, 0)
    fit.rvar = sum_of_squares / max(fit.idf, 1)
    for j in range(fit.np):
        fit.sd[j] = 0.0
        for k in range(fit.np):
            vcv[j, k] = 0.0
    for column in range(rank):
        j = parameter_at(fit, fit.pivots[column])
        fit.sd[j] = math.sqrt(fit.rvar * fit.panel[column, column]) / scale[j]
        for row in range(column + 1):
            k = parameter_at(fit, fit.pivots[row])
            vcv[j, k] = vcv[k, j] = fit.panel[column, row] / (scale[j] * scale[k])
    return True


@routine
def parameter_at(fit: Workspace, place: int) -> int:
    """Return which parameter has this place among the free ones."""
    k = -1
    while place >= 0:
        k += 1
        place -= fit.ifixb[k]
    return k


@routine
def _informative_points(fit: Workspace) -> int:
    """Count the points that have any derivative other than zero."""
    fjacb, fjacd, count = fit.fjacb, fit.fjacd, 0
    for i in range(fit.n):
        informs, k = False, 0
        while not informs and k < fit.npp + fit.moving:
            for q in range(fit.nq):
                informs |= (fjacb[k, q, i] if k < fit.npp else fjacd[k - fit.npp, q, i]) != 0.0
            k += 1
        count += informs
    return count
