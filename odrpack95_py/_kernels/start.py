"""Getting a fit ready for its iterations: a new one, or one that is resumed (DODDRV)."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.defaults import choose_row, choose_scales, default_step, settle_digits
from odrpack95_py._kernels.jacobian import outward_step
from odrpack95_py._kernels.model import evaluate, go_to_estimates
from odrpack95_py._kernels.trial import weigh_residuals
from odrpack95_py._kernels.triangular import cholesky
from odrpack95_py._kernels.weights import add_delta_squares, add_squares, scaled_length
from odrpack95_py._kernels.workspace import Workspace, workspace_in


@kernel
def prepare(memory: Floats, strict: bool) -> int:
    """Fill in the defaults and the first sums of squares; return INFO, 0 if all is well."""
    fit = workspace_in(memory)
    if strict and not (
        _finite(fit.x) and _finite(fit.y) and _finite(view(fit.beta, 0, (1, fit.np)))
    ):
        return codes.NOT_FINITE
    if fit.restarted:
        _choose_steps(fit)
        resume(fit)
        return 0
    _choose_scales(fit)
    _factor_weights(fit)
    if fit.info:
        return fit.info
    if not fit.moving:
        copy_into(fit.xplusd, fit.x)
    go_to_estimates(fit)
    if not evaluate(fit, codes.FOR_STEP, fit.fn):
        fit.info = codes.STOPPED_AT_START
        return fit.info
    _measure_residuals(fit)
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        length = scaled_length(fit, fit.beta_now, fit.delta, first, count)
        fit.pnorm = math.hypot(fit.pnorm, length)
        fit.wss_delta = add_delta_squares(fit, fit.wss_delta, fit.delta, first, count)
    if strict and not math.isfinite(fit.wss_eps + fit.wss_delta):
        return codes.NOT_FINITE
    fit.row = choose_row(fit)
    settle_digits(fit)
    _choose_steps(fit)
    if not fit.info and (fit.checked or not fit.supplied) and not _bounds_allow_steps(fit):
        fit.info = codes.BOUNDS_TOO_CLOSE_FOR_DIFFERENCES
    return fit.info


@routine
def resume(fit: Workspace) -> None:
    """Go on from a finished fit. Kept bug: its last trial's values count as the current ones."""
    if fit.implicit:
        root = fit.we1[0, 0, 0]
        fit.penalty = max(root * root, fit.penalty)
        _fill(view(fit.we1, 0, fit.we1.size), math.sqrt(fit.penalty))
    fit.restarted = True
    fit.mean_solves *= fit.niter
    # Kept bug: the roles stand where the pivots were, and are read as such if no step follows.
    for k in range(fit.np):
        fit.pivots[k] = fit.roles[k] - 1
    _measure_residuals(fit)


@routine
def _measure_residuals(fit: Workspace) -> None:
    fit.wss_eps = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        weigh_residuals(fit, fit.fn, fit.f, first, count)
        fit.wss_eps = add_squares(fit, fit.wss_eps, fit.f, first, count)


@routine
def _choose_scales(fit: Workspace) -> None:
    """DINIWK and DPACK."""
    if fit.ssf[0] == 0.0:
        choose_scales(fit.beta, fit.ssf)
    for j in range(fit.moving):
        if fit.tt[j, 0] == 0.0:
            choose_scales(fit.x[j], fit.tt[j])
    copy_into(fit.beta_start, fit.beta)
    fit.tau, free = -fit.taufac, 0
    for k in range(fit.np):
        if fit.ifixb[k]:
            fit.beta_now[free], fit.ss[free] = fit.beta[k], fit.ssf[k]
            free += 1


@routine
def _choose_steps(fit: Workspace) -> None:
    step = default_step(fit.neta, fit.central)
    if fit.stpb[0] == 0.0:
        _fill(fit.stpb, step)
    fit.default_stpd = fit.moving > 0 and fit.stpd[0, 0] == 0.0
    if fit.default_stpd:
        _fill(view(fit.stpd, 0, fit.stpd.size), step)


@routine
def _bounds_allow_steps(fit: Workspace) -> bool:
    allowed = True
    for k in range(fit.np):
        step = outward_step(fit.upper[k], fit.ssf[k], fit.stpb[k])
        allowed &= not fit.upper[k] - abs(2 * step) < fit.lower[k]
    return allowed


@routine
def _factor_weights(fit: Workspace) -> None:
    """Replace WE by its Cholesky factors, and see that WD has them (DFCTRW)."""
    fit.weighted_points = _factor(fit.we1, fit.outer, True, fit.epsilon) if fit.weighted else fit.n
    if fit.we1.shape[2] < fit.n and fit.weighted_points > 0:
        fit.weighted_points = fit.n
    if fit.weighted_points < 0:
        fit.info, fit.weighted_points = codes.WE_NOT_SEMIDEFINITE, 0
    elif fit.weighted_points < fit.npp:
        fit.info = codes.TOO_FEW_WEIGHTS
    if fit.moving and _factor(fit.wd, fit.inner, False, fit.epsilon) < 0:
        fit.info = max(codes.WD_NOT_DEFINITE, fit.info + 1)


@routine
def _factor(weights: Floats, scratch: Floats, replace: bool, epsilon: float) -> int:
    """Return how many points have any weight, or -1 if one has no factor.

    The factors that `replace` the weights may be singular; weights that stay may not.
    """
    rows, size, points = weights.shape
    matrix, weighted = view(scratch, 0, (size, size)), 0
    for i in range(points):
        if rows > 1:
            for j in range(size):
                for k in range(j + 1):
                    matrix[j, k] = weights[k, j, i]
            if not cholesky(matrix, replace, epsilon):
                return -1
            for j in range(size if replace else 0):
                for k in range(size):
                    weights[k, j, i] = matrix[j, k] if k <= j else 0.0
        counts = False
        for j in range(size):
            diagonal = weights[min(j, rows - 1), j, i]
            if diagonal < 0.0 or (diagonal == 0.0 and not replace):
                return -1
            if rows == 1 and replace:
                weights[0, j, i] = math.sqrt(diagonal)
            counts |= diagonal != 0.0
        weighted += counts
    return weighted


@routine
def _fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@routine
def _finite(table: Floats) -> bool:
    values, finite = view(table, 0, table.size), True
    for i in range(len(values)):
        finite &= abs(values[i]) <= codes.HUGE
    return finite
