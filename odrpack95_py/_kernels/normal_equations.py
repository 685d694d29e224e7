"""A short cut to a step's R factor, for many points of one response and at most one variable.

Sums of products need no root and a third of the passes that reflections do. They square the
condition, so they serve only where that loses far less than a finite difference does.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.call import check_interrupt
from legacyfit._runtime.hints import short_loops
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import BLOCK, POINTS_BETWEEN_POLLS, block
from odrpack95_py._kernels.sums import add_products
from odrpack95_py._kernels.workspace import Workspace

# Of the volume that the columns would span at right angles, squared. It bounds the condition.
_LEAST_VOLUME = 1e-7
_LEAST_SQUARES, _MOST_SQUARES = 1e-280, 1e280


@routine
def r_factor_from_products(fit: Workspace, alpha: float, columns: int) -> bool:
    """Fill the zeroed top of the panel with the R factor; if that is unsafe, leave it zero."""
    if fit.in_order or fit.needs_reflections or fit.nq > 1 or fit.moving > 1:
        return False
    for first in range(0, fit.n, BLOCK):
        _add_block(fit, alpha, columns, first, min(BLOCK, fit.n - first))
        if (first + BLOCK) % POINTS_BETWEEN_POLLS == 0:
            check_interrupt()
    if _factor(fit, columns):
        return True
    fit.needs_reflections = True
    clear_r_factor(fit, columns)
    return False


@routine
def clear_r_factor(fit: Workspace, rows: int) -> None:
    """Zero the top of the panel."""
    short_loops()
    for k in range(fit.np + 1):
        for i in range(rows):
            fit.panel[k, i] = 0.0


@routine
def _add_block(fit: Workspace, alpha: float, columns: int, first: int, count: int) -> None:
    panel, pivots = fit.panel, fit.pivots
    weights, rhs = block(fit.plain[0], first, count), view(fit.line, 0, count)
    _weigh_points(fit, alpha, weights, rhs, first)
    weighted = block(fit.product[0], first, count)
    for k in range(columns):
        slope = block(fit.fjacb[pivots[k], 0], first, count)
        for i in range(count):
            weighted[i] = weights[i] * slope[i]
        for j in range(k + 1):
            other = block(fit.fjacb[pivots[j], 0], first, count)
            panel[k, j] = add_products(panel[k, j], weighted, other, fit.in_order)
        panel[fit.np, k] = add_products(panel[fit.np, k], rhs, slope, fit.in_order)


@routine
def _weigh_points(fit: Workspace, alpha: float, weights: Floats, rhs: Floats, first: int) -> None:
    """Find each point's 1/Omega, and its right-hand side times that; see `elimination`."""
    count = len(rhs)
    f = block(fit.f[0], first, count)
    if not fit.moving:
        for i in range(count):
            weights[i], rhs[i] = 1.0, -f[i]
        return
    wd, tt = block(fit.wd[0, 0], first, count), block(fit.tt[0], first, count)
    slope, delta = block(fit.fjacd[0, 0], first, count), block(fit.delta[0], first, count)
    for i in range(count):
        e = wd[i] + alpha * (tt[i] * tt[i])
        share = 1.0 / (e + slope[i] * slope[i])
        weights[i], rhs[i] = e * share, (slope[i] * (wd[i] * delta[i]) - e * f[i]) * share


@routine
def _factor(fit: Workspace, columns: int) -> bool:
    """Replace the sums by their Cholesky factor, in scaled parameters; return if it is sound."""
    short_loops()
    r, rhs, volume = fit.panel, fit.panel[fit.np], 1.0
    for k in range(columns):
        squares = left = r[k, k]
        if not _LEAST_SQUARES < squares < _MOST_SQUARES:
            return False
        for j in range(k):
            for i in range(j):
                r[k, j] -= r[j, i] * r[k, i]
            r[k, j] /= r[j, j]
            left -= r[k, j] * r[k, j]
            rhs[k] -= r[k, j] * rhs[j]
        volume *= left / squares
        if not (volume > _LEAST_VOLUME and math.isfinite(rhs[k])):
            return False
        r[k, k] = math.sqrt(left)
        rhs[k] /= r[k, k]
    for k in range(columns):
        for j in range(k + 1):
            r[k, j] /= fit.ss[fit.pivots[k]]
    return True
