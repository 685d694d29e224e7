"""Points with errors in x, and the model at the places where their foot points are sought.

A foot point is the nearest place on the curve, in units of the point's errors. Throughout, n is a
point's number among all, and i that within its block.
"""

from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.samples import EXACT, Samples, block_at, call_formula
from legacyfit._curve.slopes import Slopes, differentiate_by_x, rough_slopes_by_x
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.structure import Flag, Reals, Structure, Whole, Wholes, opener
from legacyfit._runtime.vectors import add_multiple
from legacyfit._runtime.views import view

# A point's status. The first four say where a tangent is being sought.
AT_LAST_FOOT_POINT = 0
AT_MEASURED = 1
JUST_ABOVE = 2
JUST_BELOW = 3
MOVING = 4
FOUND = 5
ON_KINK = 6
LOST = 7

# Which slopes by x a function is to give.
NO_SLOPES = 0
ROUGH_SLOPES = 1
FINE_SLOPES = 2
ROUGH_TOLERANCE = 1e-3  # of a distance, to tell one foot point from another; rough slopes do

SEVERAL = -1  # as the `variable`
BESIDE = 1e-5  # of the distance: how far from a kink each of its sides is linearised

# "Just" is the sum of these shares of sx and of x.
_NUDGE_OF_ERROR = 1e-9
_NUDGE_OF_PLACE = 1e-15


class Trials(Structure):
    """n points in m variables, stored by variable."""

    x = Reals("m", "n")
    sx = Reals("m", "n")
    sy = Reals("n")  # of what is left of y's error when that of x is known
    shear = Reals("sheared")  # n or none: how the error of y follows that of the first variable
    is_implicit = Flag()  # then y is the last variable
    has_exact_y = Flag()
    variable = Whole()  # the only one with errors, or SEVERAL if there are more or some y is exact
    is_smooth = Flag()  # there is such a variable, and the model is known to have no kink

    # Where the model is tried, and at the end the foot points.
    places = Reals("m", "n")
    distances = Reals("n")  # with their signs; inf where there is no foot point

    # Each point's second nearest foot point, at the end of the last search.
    rival_places = Reals("m", "n")
    rival_distances = Reals("n")  # 0 where none is known

    # For the block in hand.
    arguments = Reals("block", "m")  # the places, as the model takes them
    status = Wholes("block")
    weights = Reals("block")  # they turn a change of the model into one of the distance
    sizes = Reals("block")  # of the weighted data, for their rounding error
    left_table = Reals("table")  # the model's, on the first side of the kinks


open_trials = opener(Trials)


class Probe(NamedTuple):
    """All that it takes to try the model."""

    samples: Samples
    trials: Trials
    slopes: Slopes


class Answers(NamedTuple):
    """The part of a block's table that foot points need."""

    values: Floats  # after `evaluate_trial`, the misfits
    slopes: Floats  # by each variable


@inlined
def answers_at(samples: Samples, b: int) -> Answers:
    """Return those of block b."""
    count = samples.counts[b]
    q = samples.own.size
    slopes = view(samples.table, (q + 1) * count, (samples.x.shape[1], count))
    return Answers(view(samples.table, q * count, count), slopes)


@routine
def _fill_arguments(trials: Trials, first: int, arguments: Floats) -> None:
    count, m = arguments.shape
    if m == 1:
        copy_into(view(arguments, 0, count), view(trials.places, first, count))
        return
    for k in range(m):
        places = view(trials.places[k], first, count)
        for i in range(count):
            arguments[i, k] = places[i]
    if trials.is_implicit and trials.shear.size:
        for n in range(first, first + count):
            arguments[n - first, m - 1] += trials.shear[n] * (trials.places[0, n] - trials.x[0, n])


@routine
def call_at_trial(probe: Probe, b: int, wanted: int) -> None:
    """Fill block b's table at the trial places.

    A function gives only its values, and the slopes by x that are `wanted`.
    """
    samples = probe.samples
    first = samples.firsts[b]
    arguments = view(probe.trials.arguments, 0, (samples.counts[b], samples.x.shape[1]))
    _fill_arguments(probe.trials, first, arguments)
    if samples.derivatives == EXACT:
        call_formula(samples, b, arguments)
        return
    model = samples.models[b]
    values, slopes = answers_at(samples, b)
    call_model(model, 0.0, arguments, samples.own, values)
    params = samples.own
    for k in range(len(slopes)):
        if wanted == ROUGH_SLOPES:
            rough_slopes_by_x(probe.slopes, model, first, arguments, k, params, values, slopes[k])
        elif wanted == FINE_SLOPES:
            differentiate_by_x(probe.slopes, model, first, arguments, k, params, values, slopes[k])


@routine
def evaluate_trial(probe: Probe, b: int, wanted: int) -> None:
    """`call_at_trial`, and turn the values into misfits, whose errors are independent of x's."""
    call_at_trial(probe, b, wanted)
    trials = probe.trials
    first = probe.samples.firsts[b]
    misfits, slopes = answers_at(probe.samples, b)
    add_multiple(misfits, -1.0, block_at(probe.samples, b).y)
    if not trials.shear.size:
        return
    for i in range(misfits.size):
        shear = trials.shear[first + i]
        if trials.is_implicit:
            slopes[0, i] += shear * slopes[len(slopes) - 1, i]
        else:
            misfits[i] -= shear * (trials.places[0, first + i] - trials.x[0, first + i])
            slopes[0, i] -= shear


@inlined
def slopes_for(trials: Trials, tolerance: float) -> int:
    """Return the slopes that this tolerance needs. With an exact y, rough ones stall a descent."""
    if tolerance >= ROUGH_TOLERANCE and not trials.has_exact_y:
        return ROUGH_SLOPES
    return FINE_SLOPES


@routine
def forget_status(trials: Trials) -> None:
    """Let every point of the block start afresh."""
    status = trials.status
    for i in range(status.size):
        status[i] = AT_LAST_FOOT_POINT


@routine
def seek_tangent(trials: Trials, n: int, i: int, misfit: float) -> None:
    """There is no tangent here: try the measured place, and then just either side of it."""
    tried = trials.status[i]
    side = -1.0
    if tried == AT_LAST_FOOT_POINT:
        side = 0.0
    elif tried == AT_MEASURED:
        side = 1.0
    for k in range(len(trials.x)):
        trials.places[k, n] = trials.x[k, n]
        if trials.sx[k, n] > 0.0:
            nudge = _NUDGE_OF_ERROR * trials.sx[k, n] + _NUDGE_OF_PLACE * abs(trials.x[k, n])
            trials.places[k, n] += side * nudge
    has_no_value = tried == AT_MEASURED and misfit - misfit != 0.0
    if has_no_value or tried == JUST_BELOW:
        trials.status[i] = LOST
    else:
        trials.status[i] = tried + 1
