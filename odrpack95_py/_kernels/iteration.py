"""The trust-region iteration (DODMN)."""

import math

from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.jacobian import evaluate_jacobian
from odrpack95_py._kernels.model import evaluate, unpack
from odrpack95_py._kernels.region import GOOD, POOR, shrinkage
from odrpack95_py._kernels.trial import accept, cut_at_bounds, move_deltas, trial_norm
from odrpack95_py._kernels.trust_region import SEARCH_FAILED, UNKNOWN, find_step
from odrpack95_py._kernels.workspace import Workspace

_MOST_TRIALS = 101  # in one iteration

_ACCEPTABLE = 0.0001  # the least ratio of the actual to the predicted reduction


@routine
def iterate(fit: Workspace) -> bool:
    """Iterate until `fit.info` says why not; return False if that is a failure."""
    fit.rnorm, fit.istop = math.sqrt(fit.wss_eps + fit.wss_delta), 0
    if fit.rnorm == 0.0:
        fit.info, fit.mean_solves = codes.SUM_CONVERGED, 0.0
        return True
    if fit.restarted and fit.niter >= fit.maxit:
        return True
    while fit.niter < fit.maxit:
        fit.niter += 1
        fit.rnorm_saved, fit.full_length, fit.gradient_length = fit.rnorm, UNKNOWN, UNKNOWN
        # Kept bug: the checker's derivatives serve as they are, unweighted and unpacked.
        if not (fit.niter == 1 and fit.checked) and not renew_jacobian(fit):
            return False
        if not _improve(fit):
            return False
        if fit.listener:
            nothing = view(fit.spare, 0, (1, 0))
            call_model(fit.listener, 0.0, nothing, fit.beta_now, nothing)
        if fit.info:
            return True
    fit.info = codes.ITERATION_LIMIT
    return True


@routine
def renew_jacobian(fit: Workspace) -> bool:
    """Evaluate the Jacobian, and return whether the fit may go on."""
    evaluate_jacobian(fit)
    if fit.istop != 0:
        fit.info = codes.STOPPED
    # Kept bug: it goes on after a difference that rounding took out of the bounds.
    return fit.istop == 0 and fit.info != codes.FJACD_IN_OLS


@routine
def _improve(fit: Workspace) -> bool:
    """Try steps until one is taken or the fit has converged; return False on a failure."""
    doubling = False
    for _ in range(_MOST_TRIALS):
        if not (find_step(fit) and cut_at_bounds(fit)):
            break
        fit.mean_solves += fit.solves
        length, effect = move_deltas(fit)
        slope = _predict(fit, length, effect)
        unpack(fit, fit.beta_trial)
        rnorm = trial_norm(fit) if evaluate(fit, codes.FOR_STEP, fit.fn) else _refused_norm(fit)
        if fit.istop < 0:
            fit.info = codes.STOPPED
            return False
        fit.actual = 1.0 - _square(rnorm / fit.rnorm) if 0.1 * rnorm < fit.rnorm else -1.0
        ratio = fit.actual / fit.predicted if fit.predicted != 0.0 else 0.0
        overshot = doubling and (ratio < _ACCEPTABLE or rnorm > fit.rnorm_saved)
        if overshot:
            _return_to_saved(fit)
            rnorm, ratio = fit.rnorm_saved, 0.5
        doubling = _resize_region(fit, ratio, rnorm, length, slope)
        if doubling and fit.tau > 0.0:
            fit.doublings += 1
            continue
        if ratio >= _ACCEPTABLE:
            accept(fit)
            fit.rnorm, fit.in_place = rnorm, not overshot
        fit.info = _convergence(fit, ratio)
        if fit.info or ratio >= _ACCEPTABLE:
            return True
    fit.info = codes.NUMERICAL_ERROR
    return False


@routine
def _square(value: float) -> float:
    return value * value


@routine
def _refused_norm(fit: Workspace) -> float:
    """A refused point counts as one so bad that the region shrinks tenfold."""
    return fit.rnorm / (0.1 * 0.75)


@routine
def _predict(fit: Workspace, length: float, effect: float) -> float:
    """Set the predicted relative reduction, and return its slope along the step."""
    linear = _square(effect / fit.rnorm)
    damping = _square(math.sqrt(fit.alpha) * length / fit.rnorm)
    fit.predicted = linear + damping / 0.5
    return -(linear + damping)


@routine
def _resize_region(fit: Workspace, ratio: float, rnorm: float, length: float, slope: float) -> bool:
    """Return whether a good damped step was saved, so that one twice as long can be tried."""
    if ratio < POOR:
        shrink = shrinkage(fit.actual, slope, fit.rnorm, rnorm)
        fit.tau = shrink * min(fit.tau, length / 0.1)
        fit.alpha /= shrink
    elif fit.alpha == 0.0:
        fit.tau = 2.0 * length
    elif ratio >= GOOD and fit.solves < SEARCH_FAILED:
        fit.tau, fit.alpha = 2.0 * length, 0.5 * fit.alpha
        copy_into(fit.beta_saved, fit.beta_trial)
        copy_into(fit.delta_saved, fit.delta_trial)
        copy_into(fit.fs, fit.fn)
        fit.actual_saved, fit.predicted_saved, fit.rnorm_saved = fit.actual, fit.predicted, rnorm
        return True
    return False


@routine
def _return_to_saved(fit: Workspace) -> None:
    fit.istop, fit.tau, fit.alpha = 0, 0.5 * fit.tau, 2.0 * fit.alpha
    copy_into(fit.beta_trial, fit.beta_saved)
    copy_into(fit.delta_trial, fit.delta_saved)
    copy_into(fit.fn, fit.fs)
    fit.actual, fit.predicted = fit.actual_saved, fit.predicted_saved


@routine
def _convergence(fit: Workspace, ratio: float) -> int:
    sum_settled = abs(fit.actual) <= fit.sstol and fit.predicted <= fit.sstol and ratio <= 2.0
    beta_settled = fit.tau <= fit.partol * fit.pnorm and not fit.implicit
    return (
        codes.SUM_CONVERGED * (sum_settled or fit.rnorm == 0.0)
        + codes.PARAMETERS_CONVERGED * beta_settled
    )
