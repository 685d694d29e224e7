"""A fit from its first iteration to its results, with the penalty method for implicit models."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.covariance import estimate_covariance, parameter_at
from odrpack95_py._kernels.iteration import iterate, renew_jacobian
from odrpack95_py._kernels.model import go_to_estimates
from odrpack95_py._kernels.rounding import judge_steps
from odrpack95_py._kernels.start import resume
from odrpack95_py._kernels.weights import add_delta_squares, add_weighted_squares, subtract_y
from odrpack95_py._kernels.workspace import Workspace, workspace_in

_LEAST_FINAL_PENALTY = 1000.0
_PENALTY_GROWTH = 10.0

_ESTIMATED, _FIXED, _DROPPED, _UNKNOWN = 1, 0, -1, -2


@restartable_kernel
def minimise(memory: Floats, penalty_tolerance: float) -> None:
    """Run a fit that has been started or resumed (DODCNT).

    An implicit fit is repeated with a growing penalty until that moves the parameters by no more
    than `penalty_tolerance`, and once more, without iterations, for its statistics.
    """
    fit = workspace_in(memory)
    covariance, fresh = fit.wants_covariance, fit.fresh_covariance
    last = not fit.implicit
    while True:
        copy_into(fit.beta_start, fit.beta)
        copy_into(fit.fs, fit.fn)
        fit.has_covariance = False
        if iterate(fit):
            _conclude(fit)
        _sum_up(fit)
        if last or fit.info == codes.STOPPED:
            return
        settled = _largest_change(fit) <= penalty_tolerance
        last = fit.niter >= fit.maxit or (settled and fit.penalty >= _LEAST_FINAL_PENALTY)
        if last:
            ending = codes.PARAMETERS_CONVERGED if settled else codes.ITERATION_LIMIT
            fit.info, fit.maxit = fit.info // 10 * 10 + ending, fit.niter
        else:
            fit.info, fit.penalty = 0, _PENALTY_GROWTH * fit.penalty
        fit.wants_covariance, fit.fresh_covariance = covariance or not last, fresh or not last
        resume(fit)


@routine
def _conclude(fit: Workspace) -> None:
    """Put the residuals and the covariance of the last accepted estimates in place."""
    if fit.istop > 0:
        fit.info += codes.LAST_POINT_REFUSED
    delta_squares = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        subtract_y(fit, fit.fs, fit.f, first, count)
        if fit.implicit:
            delta_squares = add_delta_squares(fit, delta_squares, fit.delta, first, count)
    go_to_estimates(fit)
    if not fit.wants_covariance or fit.istop != 0:
        return
    if renew_jacobian(fit) if fit.fresh_covariance else fit.niter > 0:
        squares = delta_squares if fit.implicit else fit.rnorm * fit.rnorm
        fit.has_covariance = estimate_covariance(fit, squares)
        if not fit.has_covariance:
            fit.info = codes.NUMERICAL_ERROR
        elif not fit.supplied:
            judge_steps(fit)


@routine
def _sum_up(fit: Workspace) -> None:
    """Kept bug: after a failure `fit.f` is already weighted, and so is weighted twice."""
    _assign_roles(fit)
    fit.mean_solves = fit.mean_solves / fit.niter if fit.niter else 0.0
    fit.wss_eps = fit.wss_delta = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        fit.wss_eps = add_weighted_squares(fit, fit.wss_eps, fit.f, first, count)
        fit.wss_delta = add_delta_squares(fit, fit.wss_delta, fit.delta, first, count)
    if fit.info <= 9 or fit.info >= codes.NUMERICAL_ERROR:
        if fit.fjacb_verdict == 1 or fit.fjacd_verdict == 1:
            fit.info += codes.DOUBTFUL_DERIVATIVES
        if fit.istop != 0:
            fit.info += codes.LAST_POINT_REFUSED
        if fit.rank_deficiency:
            fit.info += codes.RANK_DEFICIENT if fit.rank_deficiency < fit.npp else codes.RANK_ZERO


@routine
def _assign_roles(fit: Workspace) -> None:
    known = fit.fresh_covariance or fit.niter > 0
    for k in range(fit.np):
        fit.roles[k] = _FIXED if known and not fit.ifixb[k] else _UNKNOWN
    for column in range(fit.npp if known else 0):
        if 0 <= fit.pivots[column] < fit.npp:
            kept = column < fit.npp - fit.rank_deficiency
            fit.roles[parameter_at(fit, fit.pivots[column])] = _ESTIMATED if kept else _DROPPED


@routine
def _largest_change(fit: Workspace) -> float:
    """TSTIMP: the largest relative change of a parameter under the latest penalty."""
    largest = 0.0
    for k in range(fit.np):
        size = abs(fit.beta[k]) if fit.beta[k] != 0.0 else fit.ssf[k]
        change = abs(fit.beta[k] - fit.beta_start[k]) / size
        if change > largest or math.isnan(change):
            largest = change
    return largest
