"""Whether a trial is accepted, what becomes of the radius, and when to give up.

Reductions of the cost are shares of the present sum of squares, so that nothing overflows.
"""

from legacyfit._lsq.factor import residual_norm
from legacyfit._lsq.feasible import find_normals, make_tangent
from legacyfit._lsq.step import linear_change
from legacyfit._lsq.survey import is_unbounded_outward
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import routine

FIRST_SHRINKING = 2.0  # it doubles with each refusal in a row (Nielsen 1999)

# Of the gain ratio, which is the actual reduction over the predicted one.
_LEAST_GAIN = 1e-4  # for a step to be accepted
_FAIR_GAIN = 0.75  # for one that changes a sign: across a pole the prediction fails
_GOOD_GAIN = 0.5
_LINEAR = 1e-3  # a ratio so near to 1 shows that the trust region is far too small

_LINEAR_GROWTH = 10.0
_MOST_GROWTH = 3.0  # otherwise

_SLOW_CONTRACTION = 0.9  # of the Gauss-Newton step, from one point to the next
_MOST_IDLE_STEPS = 10  # below the noise floor, and with slow contraction
_LAP = 20  # steps. A search crawls if they gain less than both of these:
_CRAWL = 1e-3  # of a residual's variance
_CRAWL_OF_PROMISE = 0.2  # of what the Gauss-Newton step promises

_MOST_FADING_STEPS = 2  # towards infinity, with next to nothing left to gain
_OUTWARD = 0.03  # of a parameter's value: a shorter step is not on the way there
_LEFT_TO_GAIN = 1e-4  # of a residual's variance
_LEAST_OVERSHOOT = 100.0  # on the way to a finite minimum it stays below 1


@routine
def noise_floor(work: Workspace) -> float:
    """Return the least reduction that the sum of squares can show."""
    return 2.0 * work.noise / work.norm


@routine
def actual_reduction(work: Workspace, slope: float, predicted: float) -> float:
    """Return the trial's. Below the noise floor, the slopes at both ends of the step give it."""
    ratio = residual_norm(work.trial_factors) / work.yardstick
    of_offset = (work.offset - work.trial_offset) / work.yardstick / work.yardstick
    actual = (1.0 - ratio) * (1.0 + ratio) + of_offset
    floor = noise_floor(work)
    if not (predicted < floor and abs(actual) < floor):
        return actual
    find_normals(work, work.constraints_there)
    make_tangent(work, work.step)
    return -slope - linear_change(work, work.trial_factors, work.step)[0]


@routine
def is_linear(gain_ratio: float) -> bool:
    """Has the linear model foretold the reduction all but exactly?"""
    return abs(gain_ratio - 1.0) < _LINEAR


@routine
def is_acceptable(work: Workspace, gain_ratio: float) -> bool:
    """Is the trial good enough to become the present point?"""
    for j in range(work.params.size):
        if work.params[j] < 0.0 < work.trial[j] or work.trial[j] < 0.0 < work.params[j]:
            return gain_ratio > _FAIR_GAIN
    return gain_ratio > _LEAST_GAIN


@routine
def shrink(work: Workspace, length: float) -> None:
    """Hear that a step of this length was refused."""
    work.radius = min(work.radius, length) / work.shrinking
    work.shrinking *= 2.0


@routine
def resize(work: Workspace, length: float, gain_ratio: float) -> None:
    """After a step: Nielsen's (1999) smooth rule, and faster growth where the model is linear."""
    miss = 2.0 * gain_ratio - 1.0
    factor = 1.0 / max(1.0 / _MOST_GROWTH, 1.0 - miss * miss * miss)
    if is_linear(gain_ratio):
        factor = _LINEAR_GROWTH
    if factor > 1.0:
        work.radius = max(work.radius, factor * length)
    else:
        work.radius = factor * length
    work.shrinking = FIRST_SHRINKING


@routine
def count_stagnation(work: Workspace, predicted: float, gain_ratio: float) -> None:
    """Hear of the step that has just been taken."""
    is_slow = work.contraction > _SLOW_CONTRACTION
    if not (is_slow and predicted < noise_floor(work)):
        work.idle_steps = 0
    elif gain_ratio > _GOOD_GAIN:
        work.idle_steps += 1
    _count_fading(work)
    _time_lap(work, predicted * gain_ratio * work.points)


@routine
def is_stagnant(work: Workspace) -> bool:
    """Do the steps lead nowhere?"""
    return work.idle_steps >= _MOST_IDLE_STEPS or work.is_crawling or is_running_away(work)


@routine
def is_running_away(work: Workspace) -> bool:
    """Have the last steps gone towards infinity, for next to no gain?"""
    return work.fading_steps >= _MOST_FADING_STEPS


@routine
def _time_lap(work: Workspace, gain: float) -> None:
    """A search that only crawls has met a kink, or curvature that the Jacobian does not show."""
    work.lap_steps += 1
    work.lap_gain += gain
    if work.lap_steps < _LAP:
        return
    promised = work.gauss_newton_norm / work.sigma
    work.is_crawling = work.lap_gain < min(_CRAWL, _CRAWL_OF_PROMISE * promised * promised)
    work.lap_steps = 0
    work.lap_gain = 0.0


@routine
def _count_fading(work: Workspace) -> None:
    """Where a model tends to a simpler one, its parameters would grow until rounding is fitted.

    In the reciprocal of such a parameter the model is nearly linear. The Gauss-Newton step then
    overshoots its value ever more, which shows how little is left to gain on the way to infinity.
    """
    overshoot = 0.0
    for j in range(work.params.size):
        if is_unbounded_outward(work, j) and work.step[j] / work.params[j] > _OUTWARD:
            overshoot = max(overshoot, work.gauss_newton[j] / work.params[j])
    promised = work.gauss_newton_norm / work.sigma
    is_spent = 2.0 * promised * promised < _LEFT_TO_GAIN * overshoot
    if is_spent and overshoot > max(_LEAST_OVERSHOOT, work.overshoot):
        work.fading_steps += 1
    else:
        work.fading_steps = 0
    work.overshoot = overshoot
