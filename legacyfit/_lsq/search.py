"""The one search: Gauss-Newton steps in a trust region (Moré 1978).

It is compiled once for each source of rows. Whether its end is a minimum is decided here only in
the clear case; `optimality` has the rest.
"""

import math
from collections.abc import Callable
from typing import Any

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import NEGLIGIBLE_STEP, is_regular, is_stationary
from legacyfit._lsq.curvature import curvature_test
from legacyfit._lsq.feasible import restore, take_step
from legacyfit._lsq.priors import add_priors
from legacyfit._lsq.step import limit_steps, linear_change, scaled_length
from legacyfit._lsq.step_rules import limited_step
from legacyfit._lsq.survey import has_faint_parameter, size_of, survey
from legacyfit._lsq.trust_region import (
    FIRST_SHRINKING,
    actual_reduction,
    count_stagnation,
    is_acceptable,
    is_linear,
    is_stagnant,
    noise_floor,
    resize,
    shrink,
)
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.call import ACCEPTED, REFUSED, STOPPED, call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view

# How a search ends.
NO_START = 0  # the rows have no value at the start
OUT_OF_TRIALS = 1
DEGENERATE = 2  # it can go no further, and the Jacobian may be singular
DOUBTFUL = 3  # it can go no further, though the Jacobian is regular
MINIMUM = 4  # stationary, of full rank, and curved upward

_LAST_STEP = 1e-4  # in standard errors, and of the parameters: one so short needs no trial
_LAST_STEP_OF_NORM = 1e-5  # with over 100 points, this is the longer
_SHARE_OF_NOISE = 0.1  # a step that is shorter than this is not worth taking
_STALLED = 1e-3  # of the tolerance: when so short a step is refused, the search can go no further
_UNTELLING = 0.01  # of the noise floor: a step that promises less is lengthened, and not tried
_LENGTHENING = 100.0


def search_over(
    linearise: Callable[[Any, Floats, Floats, Workspace], int], accept: Callable[[Any], None]
) -> Callable[[Any, Workspace], None]:
    """Return the search for a source of rows.

    ``linearise(rows, params, factors, work)`` returns a status as a model does, and sets the
    workspace's `signal` and accuracies. ``accept(rows)`` says that the point linearised last has
    become the present one.
    """

    @routine
    def evaluate(rows: Any, work: Workspace, params: Floats, factors: Floats) -> int:
        work.trial_offset = 0.0
        status = linearise(rows, params, factors, work)
        if status == ACCEPTED and work.prior_model and not add_priors(work, params, factors):
            return REFUSED
        return status

    @routine
    def try_step(rows: Any, work: Workspace) -> int:
        if not take_step(work, work.step):
            return REFUSED
        return evaluate(rows, work, work.trial, work.trial_factors)

    @routine
    def descend(rows: Any, work: Workspace) -> bool:
        """Step downhill. Return whether the point has come within the tolerance."""
        was_linear = True
        while work.trials < work.most_trials and not is_stagnant(work):
            if _is_near_enough(work):
                return True
            limited_step(work)
            slope, size = linear_change(work, work.factors, work.step)
            predicted = -2.0 * slope - size * size
            work.trials += 1
            if was_linear and _is_untelling(work, predicted):
                work.radius *= _LENGTHENING
                continue
            status = try_step(rows, work)
            if status == STOPPED:
                return False
            gain_ratio = -1.0
            if status == ACCEPTED and predicted > 0.0:
                gain_ratio = actual_reduction(work, slope, predicted) / predicted
            was_linear = is_linear(gain_ratio)
            if is_acceptable(work, gain_ratio):
                accept(rows)
                _move_to_trial(work, predicted, gain_ratio)
            elif math.sqrt(abs(predicted)) * work.norm > _STALLED * _enough(work):
                shrink(work, scaled_length(work, work.step))
            else:
                return False
        return False

    curves_upward = curvature_test(try_step)

    @routine
    def search(rows: Any, work: Workspace) -> None:
        """Move `work.params` downhill, and say how that has ended."""
        work.ending = NO_START
        if not _begin(work) or evaluate(rows, work, work.params, work.factors) != ACCEPTED:
            return
        accept(rows)
        survey(work)
        is_finished = descend(rows, work)
        work.curves_upward = False
        if work.most_trials and is_stationary(work.gauss_newton_norm, work.sigma, work.noise):
            work.curves_upward = not work.tests_curvature or curves_upward(rows, work)
            limit_steps(work, work.params, False)
        work.ending = _ending(work)
        work.has_faint_parameter = has_faint_parameter(work)
        if is_finished and work.ending == MINIMUM:
            _take_last_step(work)

    return search


@routine
def _begin(work: Workspace) -> bool:
    """Put the start on the constraints, if it can be."""
    work.trials = 0
    work.damping = 0.0
    work.shrinking = FIRST_SHRINKING
    work.idle_steps = 0
    work.fading_steps = 0
    work.is_crawling = False
    work.lap_steps = 0
    work.lap_gain = 0.0
    work.overshoot = math.inf
    for j in range(work.params.size):
        work.units[j] = 0.0
        if work.lower[j] < work.upper[j]:
            work.units[j] = size_of(work, j)
    return restore(work, work.params)


@routine
def _enough(work: Workspace) -> float:
    """Return the error in the residuals at which the search may stop."""
    return work.tolerance * work.sigma + _SHARE_OF_NOISE * work.noise


@routine
def _is_near_enough(work: Workspace) -> bool:
    if work.norm <= work.noise:
        return True
    error = work.gauss_newton_norm
    untried = max(_LAST_STEP * work.sigma, _LAST_STEP_OF_NORM * work.norm)
    if error <= min(untried, NEGLIGIBLE_STEP * work.sigma):
        error *= work.contraction  # what the last step will leave
    return error <= _enough(work)


@routine
def _is_untelling(work: Workspace, predicted: float) -> bool:
    full = work.gauss_newton_norm / work.norm
    return predicted < _UNTELLING * min(noise_floor(work), full * full)


@routine
def _move_to_trial(work: Workspace, predicted: float, gain_ratio: float) -> None:
    resize(work, scaled_length(work, work.step), gain_ratio)
    before = work.gauss_newton_norm
    copy_into(work.params, work.trial)
    copy_into(work.factors, work.trial_factors)
    survey(work)
    work.steps += 1
    work.contraction = min(work.gauss_newton_norm / before, 1.0)
    count_stagnation(work, predicted, gain_ratio)
    if work.reporter:
        call_model(work.reporter, work.norm, work.params, work.params, view(work.step, 0, 0))


@routine
def _ending(work: Workspace) -> int:
    has_full_rank = is_regular(work.independence, work.rank_tolerance)
    if has_full_rank and work.curves_upward:
        return MINIMUM
    if 0 < work.most_trials <= work.trials:
        return OUT_OF_TRIALS
    if has_full_rank:
        return DOUBTFUL
    return DEGENERATE


@routine
def _take_last_step(work: Workspace) -> None:
    """Take the Gauss-Newton step untried, if it is also tiny beside the parameters."""
    for j in range(work.params.size):
        if not abs(work.gauss_newton[j]) <= _LAST_STEP * size_of(work, j):
            return
    if not take_step(work, work.gauss_newton):
        return
    copy_into(work.params, work.trial)
    share = work.gauss_newton_norm / work.yardstick
    work.norm *= math.sqrt(max(1.0 - share * share, 0.0))
    work.gauss_newton_norm *= work.contraction
