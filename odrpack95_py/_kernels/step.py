"""One step for a given Levenberg-Marquardt parameter (DODSTP)."""

import math

from legacyfit._runtime.call import check_interrupt
from legacyfit._runtime.hints import short_loops
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import BLOCK, POINTS_BETWEEN_POLLS
from odrpack95_py._kernels.elimination import recover_block, reduce_block
from odrpack95_py._kernels.householder import triangularise
from odrpack95_py._kernels.normal_equations import clear_r_factor, r_factor_from_products
from odrpack95_py._kernels.sums import add_products
from odrpack95_py._kernels.triangular import drop_column, inverse_condition, rotation, solve_upper
from odrpack95_py._kernels.weights import scaled_length
from odrpack95_py._kernels.workspace import Workspace

NO_STEP = -1.0  # in place of a length, if the linear algebra broke down


@routine
def solve_step(fit: Workspace, alpha: float) -> float:
    """Fill `fit.s` and `fit.t`, and return their scaled length or NO_STEP."""
    if not factorise(fit, alpha):
        return NO_STEP
    rank, rhs = fit.npp - fit.rank_deficiency, fit.panel[fit.np]
    for k in range(rank):
        if fit.panel[k, k] == 0.0:
            return NO_STEP
    if alpha == 0.0:
        fit.newton_gain = add_products(0.0, view(rhs, 0, rank), rhs, True)
    solve_upper(fit.panel, rhs, rank)
    for k in range(fit.npp):
        fit.s[fit.pivots[k]] = rhs[k] / fit.ss[fit.pivots[k]] if k < rank else 0.0
    length = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        for start in range(first, first + count if fit.moving else 0, BLOCK):
            recover_block(fit, alpha, start, min(BLOCK, fit.n - start))
        length = math.hypot(length, scaled_length(fit, fit.s, fit.t, first, count))
    return length


@routine
def factorise(fit: Workspace, alpha: float) -> bool:
    """Leave the R factor of the parameters' problem in the panel; return whether there is one.

    The Gauss-Newton step (alpha = 0) chooses the pivots and the rank, and damped steps keep them.
    """
    undamped = alpha == 0.0
    columns = fit.npp if undamped else fit.npp - fit.rank_deficiency
    top = 0 if fit.in_order else columns
    clear_r_factor(fit, top)
    for k in range(fit.npp if undamped else 0):
        fit.pivots[k] = k
    if not (r_factor_from_products(fit, alpha, columns) or _reflect(fit, alpha, top, columns)):
        return False
    if not undamped:
        _damp(fit, alpha, columns)
        return True
    if not fit.in_order:
        triangularise(fit, top, columns, True)
    _drop_dependent_columns(fit)
    return True


@routine
def _reflect(fit: Workspace, alpha: float, top: int, columns: int) -> bool:
    """Beyond one span, the R factor of the spans so far stays above the next span's rows."""
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        for start in range(first, first + count, BLOCK):
            if not reduce_block(fit, alpha, top, columns, start, min(BLOCK, fit.n - start)):
                return False
        triangularise(fit, top + fit.nq * count, columns, alpha == 0.0 and fit.in_order)
        if (first + BLOCK) % POINTS_BETWEEN_POLLS == 0:
            check_interrupt()
    return True


@routine
def _damp(fit: Workspace, alpha: float, columns: int) -> None:
    """Rotate the rows of sqrt(alpha) I into the R factor, one at a time."""
    short_loops()
    r, rhs, row = fit.panel, fit.panel[fit.np], fit.spare
    for start in range(columns):
        for k in range(start, columns):
            row[k] = math.sqrt(alpha) if k == start else 0.0
        target = 0.0
        for k in range(start, columns):
            cosine, sine, r[k, k] = rotation(r[k, k], row[k])
            for j in range(k + 1, columns):
                r[j, k], row[j] = cosine * r[j, k] + sine * row[j], cosine * row[j] - sine * r[j, k]
            rhs[k], target = cosine * rhs[k] + sine * target, cosine * target - sine * rhs[k]


@routine
def _drop_dependent_columns(fit: Workspace) -> None:
    """Leave out the most dependent parameter while the condition is worse than the noise."""
    short_loops()
    rank, pivots, null = fit.npp, fit.pivots, fit.null_vector
    while rank > 0:
        fit.rcond = inverse_condition(fit.panel, view(null, 0, rank))
        if not fit.rcond <= fit.eta:
            break
        worst = 0
        for k in range(1, rank):
            if abs(null[k]) > abs(null[worst]):
                worst = k
        drop_column(fit.panel, rank, worst, fit.panel[fit.np])
        rank -= 1
        for k in range(worst, rank):
            pivots[k], pivots[k + 1] = pivots[k + 1], pivots[k]
    fit.rank_deficiency = fit.npp - rank
