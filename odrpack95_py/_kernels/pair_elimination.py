"""`matrix_elimination` fused for two variables and two responses with a diagonal WD.

The operations and their order are the same, and so are the bits. That includes the zero with which
a sum starts, which decides the sign of a zero result.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import block
from odrpack95_py._kernels.weights import weigh
from odrpack95_py._kernels.workspace import Workspace, panel_row

_Pair = tuple[float, float]
_Factor = tuple[float, float, float]  # R of Omega = R'R, column by column


@inlined
def has_pairs(fit: Workspace) -> bool:
    """Whether this module serves `fit`."""
    return fit.m == 2 and fit.nq == 2 and len(fit.wd) == 1


@routine
def reduce_pairs(
    fit: Workspace, alpha: float, top: int, columns: int, first: int, count: int
) -> bool:
    """`reduce_block` for pairs."""
    sound = _factor_e(fit, alpha, first, count)
    e, weighted = view(fit.line, 0, (2, count)), fit.product
    v00, v10 = block(fit.fjacd[0, 0], first, count), block(fit.fjacd[1, 0], first, count)
    v01, v11 = block(fit.fjacd[0, 1], first, count), block(fit.fjacd[1, 1], first, count)
    f0, f1 = block(fit.f[0], first, count), block(fit.f[1], first, count)
    r0, r1, r2 = fit.plain[0], fit.plain[1], e[0]  # once a point is done with its E
    rows = _panel_rows(fit, fit.np, top, first, count)
    for i in range(count):
        roots, slopes0, slopes1 = (e[0, i], e[1, i]), (v00[i], v10[i]), (v01[i], v11[i])
        shift = _solve_e(roots, (weighted[0, i], weighted[1, i]))
        factor = _factor_omega(roots, slopes0, slopes1)
        right = _dot(slopes0, shift) - f0[i], _dot(slopes1, shift) - f1[i]
        rows[0][i], rows[1][i] = _whiten(factor, right)
        r0[i], r1[i], r2[i] = factor
    for i in range(count):
        sound &= r2[i] != 0.0
    for k in range(columns):
        column, rows = fit.pivots[k], _panel_rows(fit, k, top, first, count)
        b0, b1 = (
            block(fit.fjacb[column, 0], first, count),
            block(fit.fjacb[column, 1], first, count),
        )
        scale = fit.ss[column]
        for i in range(count):
            z0, z1 = _whiten((r0[i], r1[i], r2[i]), (b0[i], b1[i]))
            rows[0][i], rows[1][i] = z0 / scale, z1 / scale
    return sound


@routine
def recover_pairs(fit: Workspace, alpha: float, first: int, count: int) -> None:
    """Find a block's `fit.t` from its linearised residuals, which are in `fit.plain`."""
    _factor_e(fit, alpha, first, count)
    e, weighted = view(fit.line, 0, (2, count)), fit.product
    linearised = fit.plain
    v00, v10 = block(fit.fjacd[0, 0], first, count), block(fit.fjacd[1, 0], first, count)
    v01, v11 = block(fit.fjacd[0, 1], first, count), block(fit.fjacd[1, 1], first, count)
    t0, t1 = block(fit.t[0], first, count), block(fit.t[1], first, count)
    for i in range(count):
        roots = e[0, i], e[1, i]
        shift0, shift1 = _solve_e(roots, (weighted[0, i], weighted[1, i]))
        factor = _factor_omega(roots, (v00[i], v10[i]), (v01[i], v11[i]))
        misfit = (
            linearised[0, i] - v00[i] * shift0 - v10[i] * shift1,
            linearised[1, i] - v01[i] * shift0 - v11[i] * shift1,
        )
        right0 = _dot(_solve_omega(factor, (v00[i], v01[i])), misfit) + weighted[0, i]
        right1 = _dot(_solve_omega(factor, (v10[i], v11[i])), misfit) + weighted[1, i]
        t0[i], t1[i] = _solve_e(roots, (-right0, -right1))


@inlined
def _panel_rows(fit: Workspace, k: int, top: int, first: int, count: int) -> tuple[Floats, Floats]:
    """Return the place of each response in column `k`."""
    return (
        view(fit.panel[k], panel_row(fit, top, 0, first), count),
        view(fit.panel[k], panel_row(fit, top, 1, first), count),
    )


@routine
def _factor_e(fit: Workspace, alpha: float, first: int, count: int) -> bool:
    """Put the roots of E in `fit.line`, and the weighted deltas in `fit.product`."""
    weigh(fit.wd, fit.delta, fit.product, first, count)
    failed = False
    for j in range(2):
        wd, tt = block(fit.wd[0, j], first, count), block(fit.tt[j], first, count)
        roots = view(fit.line, j * count, count)
        for i in range(count):
            pivot = wd[i] + alpha * (tt[i] * tt[i])
            failed |= pivot <= 0.0
            roots[i] = math.sqrt(pivot)
    return not failed


@inlined
def _factor_omega(roots: _Pair, slopes0: _Pair, slopes1: _Pair) -> _Factor:
    """The last element is 0 where there is no factor."""
    scaled0 = slopes0[0] / roots[0], slopes0[1] / roots[1]
    scaled1 = slopes1[0] / roots[0], slopes1[1] / roots[1]
    diagonal = math.sqrt(_dot(scaled0, scaled0) + 1.0)
    corner = _dot(scaled1, scaled0) / diagonal
    pivot = (_dot(scaled1, scaled1) + 1.0) - corner * corner
    return diagonal, corner, math.sqrt(0.0 if pivot <= 0.0 else pivot)


@inlined
def _solve_e(roots: _Pair, right: _Pair) -> _Pair:
    return right[0] / roots[0] / roots[0], right[1] / roots[1] / roots[1]


@inlined
def _whiten(factor: _Factor, right: _Pair) -> _Pair:
    z0 = right[0] / factor[0]
    return z0, (right[1] - (0.0 + factor[1] * z0)) / factor[2]


@inlined
def _solve_omega(factor: _Factor, right: _Pair) -> _Pair:
    z0, z1 = _whiten(factor, right)
    w1 = z1 / factor[2]
    return (z0 - w1 * factor[1]) / factor[0], w1


@inlined
def _dot(a: _Pair, b: _Pair) -> float:
    return 0.0 + a[0] * b[0] + a[1] * b[1]
