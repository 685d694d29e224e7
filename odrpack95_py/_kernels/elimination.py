"""The deltas leave a step's least-squares problem point by point, and come back afterwards.

At each point, E = WD + alpha TT^2 and Omega = I + V inv(E) V', where V is the point's FJACD. Rows
that are whitened by Omega's Cholesky factor make a problem in the parameters alone (DODSTP; Boggs,
Byrd and Schnabel 1987). One response with one variable has the same arithmetic, fused; beyond
one span it is rearranged, to spare most of the divisions that would take half a fit's time.
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import block
from odrpack95_py._kernels.matrix_elimination import recover_matrices, reduce_matrices
from odrpack95_py._kernels.pair_elimination import has_pairs, recover_pairs, reduce_pairs
from odrpack95_py._kernels.sums import add_multiple
from odrpack95_py._kernels.workspace import Workspace, panel_row


@routine
def reduce_block(
    fit: Workspace, alpha: float, top: int, columns: int, first: int, count: int
) -> bool:
    """Write the rows of at most BLOCK points into the panel; return whether that was possible."""
    if fit.moving and has_pairs(fit):
        return reduce_pairs(fit, alpha, top, columns, first, count)
    if fit.moving and fit.m * fit.nq > 1:
        return reduce_matrices(fit, alpha, top, columns, first, count)
    factors = block(fit.plain[0], first, count)
    for q in range(fit.nq):
        rhs = view(fit.panel[fit.np], panel_row(fit, top, q, first), count)
        if fit.moving:
            _reduce_scalars(fit, alpha, factors, rhs, first)
        else:
            f = block(fit.f[q], first, count)
            for i in range(count):
                factors[i], rhs[i] = 1.0, -f[i]
        for k in range(columns):
            row = view(fit.panel[k], panel_row(fit, top, q, first), count)
            slope, scale = block(fit.fjacb[fit.pivots[k], q], first, count), fit.ss[fit.pivots[k]]
            if fit.in_order:
                for i in range(count):
                    row[i] = slope[i] / factors[i] / scale
            else:
                for i in range(count):
                    row[i] = slope[i] * factors[i] * (1.0 / scale)
    return True


@routine
def recover_block(fit: Workspace, alpha: float, first: int, count: int) -> None:
    """Find a block's steps in the deltas, `fit.t`, from the step in the parameters."""
    for q in range(fit.nq):
        misfit, f = block(fit.plain[q], first, count), block(fit.f[q], first, count)
        for i in range(count):
            misfit[i] = f[i]
        for k in range(fit.npp):
            add_multiple(misfit, fit.s[k], block(fit.fjacb[k, q], first, count), count)
    if has_pairs(fit):
        recover_pairs(fit, alpha, first, count)
    elif fit.m * fit.nq > 1:
        recover_matrices(fit, alpha, first, count)
    else:
        _recover_scalars(fit, alpha, first, count)


@routine
def _point_factors(wd: float, tt: float, slope: float, alpha: float) -> tuple[float, float]:
    """Return the roots of E and Omega for one response and one variable."""
    e = math.sqrt(wd + alpha * (tt * tt))
    return e, math.sqrt(1.0 + (slope / e) * (slope / e))


@routine
def _reduce_scalars(fit: Workspace, alpha: float, factors: Floats, rhs: Floats, first: int) -> None:
    """`factors` become the roots of Omega; beyond one span, their reciprocals."""
    count = len(rhs)
    wd, tt = block(fit.wd[0, 0], first, count), block(fit.tt[0], first, count)
    slope, delta = block(fit.fjacd[0, 0], first, count), block(fit.delta[0], first, count)
    f = block(fit.f[0], first, count)
    if fit.in_order:
        for i in range(count):
            e, root = _point_factors(wd[i], tt[i], slope[i], alpha)
            factors[i], rhs[i] = root, (slope[i] * (wd[i] * delta[i] / e / e) - f[i]) / root
    else:
        for i in range(count):
            reach = slope[i] / (wd[i] + alpha * (tt[i] * tt[i]))
            shrink = 1.0 / math.sqrt(1.0 + reach * slope[i])
            factors[i], rhs[i] = shrink, (reach * (wd[i] * delta[i]) - f[i]) * shrink


@routine
def _recover_scalars(fit: Workspace, alpha: float, first: int, count: int) -> None:
    wd, tt = block(fit.wd[0, 0], first, count), block(fit.tt[0], first, count)
    slope, delta = block(fit.fjacd[0, 0], first, count), block(fit.delta[0], first, count)
    misfit, t = block(fit.plain[0], first, count), block(fit.t[0], first, count)
    if fit.in_order:
        for i in range(count):
            e, root = _point_factors(wd[i], tt[i], slope[i], alpha)
            weighted = wd[i] * delta[i]
            left = misfit[i] - slope[i] * (weighted / e / e)
            t[i] = -(slope[i] / root / root * left + weighted) / e / e
    else:
        for i in range(count):
            stiffness = wd[i] + alpha * (tt[i] * tt[i]) + slope[i] * slope[i]
            t[i] = -(slope[i] * misfit[i] + wd[i] * delta[i]) / stiffness
