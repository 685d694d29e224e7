"""A function's derivatives by its variables. Each point has a step of its own.

Within one call a step only shrinks, since a longer one might reach across a kink.
"""

import math

from legacyfit._checks import Floats
from legacyfit._curve.stencil import (
    CENTRAL,
    NODES,
    UNKNOWN,
    avoid_edge,
    differences_at,
    exact_step,
    node,
    shortening,
    slope_error,
)
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.structure import Reals, Structure, Wholes, opener
from legacyfit._runtime.views import view

_GOOD_ENOUGH = 1e-9
_AMPLE = 0.05 * _GOOD_ENOUGH  # twice the step would still do
_NO_ERROR_YET = 2.0 * UNKNOWN
_MOST_ROUNDS = 16
_SHORTEST = 1e-10  # of the longest step: on a kink no step is short enough
_MOST_SHORTENING = 0.125  # a step that is far too short stays so for many calls
_LEAST_SIZE = 1e-300
_ROUGH_STEP = 1.0 / 64.0  # of the step that suits the fourth order

# The higher differences are rounding error below these shares of a value's terms, and of the most
# that any point has changed.
_ROUNDING_OF_TERMS = 1e-14
_ROUNDING_OF_CHANGE = 1e-11
# An error that has risen is put down to noise if it was below the first, or if the fourth
# difference is below the second share of the most that any point has changed.
_WAS_ACCURATE = 1e-4
_NOISE_OF_CHANGE = 1e-6
_AFTER_NOISE = 4.0  # the next call begins with a step so much longer


class Slopes(Structure):
    """For n points in m variables. A formula needs none of this."""

    longest_steps = Reals("m", "differenced")  # 0 where x is exact
    first_steps = Reals("m", "differenced")  # to try first
    slight_slopes = Reals("m", "differenced")  # below sy/sx, a slope matters less and less

    # For the variable and the block in hand.
    nodes = Reals("nodes")  # the values there
    origins = Reals("differenced block")
    steps = Reals("differenced block")  # 0 for a point that is done
    sides = Wholes("differenced block")
    errors = Reals("differenced block")  # the least so far


open_slopes = opener(Slopes)


@routine
def differentiate_by_x(
    slopes: Slopes, model: int, first: int, x: Floats, k: int, params: Floats, values: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """Fill `out` with the slopes by variable k at the rows of x, where the model has `values`.

    The rows are the points from `first` on.
    """
    count = len(x)
    longest = view(slopes.longest_steps[k], first, count)
    first_steps = view(slopes.first_steps[k], first, count)
    nodes = view(slopes.nodes, 0, (NODES, count))
    steps = slopes.steps
    is_busy = False
    for i in range(count):
        first_steps[i] = min(first_steps[i], longest[i])
        slopes.origins[i] = x[i, k]
        slopes.sides[i] = CENTRAL
        slopes.errors[i] = _NO_ERROR_YET
        steps[i] = 0.0
        out[i] = 0.0
        if longest[i] > 0.0 and math.isfinite(values[i]):
            steps[i] = exact_step(first_steps[i], x[i, k])
            out[i] = math.nan
            is_busy = True
    for _ in range(_MOST_ROUNDS):
        if not is_busy:
            break
        _sample(slopes, model, x, k, params, nodes)
        change = _largest_change(nodes[NODES - 1], values)
        is_busy = False
        for i in range(count):
            if steps[i] > 0.0:
                steps[i] = _refine(slopes, nodes, k, first + i, i, values[i], change, out)
                if steps[i] <= _SHORTEST * longest[i] and not math.isnan(out[i]):
                    steps[i] = 0.0
                is_busy |= steps[i] > 0.0


@routine
def rough_slopes_by_x(
    slopes: Slopes, model: int, first: int, x: Floats, k: int, params: Floats, values: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """As `differentiate_by_x`, but to about four digits, from a single call."""
    first_steps = view(slopes.first_steps[k], first, len(x))
    origins = slopes.origins
    moving = 0
    for i in range(len(x)):
        origins[i] = x[i, k]
        x[i, k] += _ROUGH_STEP * first_steps[i]
        moving += first_steps[i] > 0.0
    is_accepted = not moving or call_model(model, 0.0, x, params, out) == ACCEPTED
    for i in range(len(x)):
        out[i] = (out[i] - values[i]) / (x[i, k] - origins[i])
        x[i, k] = origins[i]
        if first_steps[i] == 0.0:
            out[i] = 0.0
        elif not is_accepted:
            out[i] = math.nan


@routine
def _sample(slopes: Slopes, model: int, x: Floats, k: int, params: Floats, nodes: Floats) -> None:
    origins = slopes.origins
    sides = slopes.sides
    steps = slopes.steps
    for which in range(NODES):
        for i in range(len(x)):
            x[i, k] = origins[i] + node(which, sides[i]) * steps[i]
        if call_model(model, 0.0, x, params, nodes[which]) != ACCEPTED:
            for i in range(len(x)):
                nodes[which, i] = math.nan
    for i in range(len(x)):
        x[i, k] = origins[i]


@routine
def _largest_change(moved: Floats, values: Floats) -> float:
    largest = 0.0
    for i in range(values.size):
        change = abs(moved[i] - values[i])
        if largest < change < math.inf:
            largest = change
    return largest


@inlined
def _refine(
    slopes: Slopes, nodes: Floats, k: int, n: int, i: int, value: float, change: float, out: Floats
) -> float:
    """Keep the slope of point n, the block's i, if it is the best. Return the next step, or 0."""
    step = slopes.steps[i]
    least = slopes.errors[i]
    origin = slopes.origins[i]
    own = differences_at(nodes, i, value, slopes.sides[i])
    if not math.isfinite(own.fourth):
        if least != _NO_ERROR_YET:
            return 0.0
        step, side = avoid_edge(step, slopes.sides[i], True, True)
        slopes.sides[i] = side
        return exact_step(step, origin)
    # At a crest the slope is 0, so the second difference takes its place as the yardstick.
    size = abs(own.first) + abs(own.second) + step * slopes.slight_slopes[k, n] + _LEAST_SIZE
    error = slope_error(size, abs(own.third), abs(own.fourth), 0.0).total
    if error >= least and (least < _WAS_ACCURATE or abs(own.fourth) <= _NOISE_OF_CHANGE * change):
        slopes.first_steps[k, n] *= _AFTER_NOISE
        return 0.0
    slopes.errors[i] = error
    out[i] = own.first / step
    terms = abs(value) + abs(origin * out[i])
    floor = _ROUNDING_OF_TERMS * terms + _ROUNDING_OF_CHANGE * change
    is_rounding = abs(own.third) + abs(own.fourth) <= floor
    slopes.first_steps[k, n] = step
    if is_rounding or error < _AMPLE:
        slopes.first_steps[k, n] = 2.0 * step
    if is_rounding or error <= _GOOD_ENOUGH:
        return 0.0
    shorter = exact_step(max(shortening(error, _GOOD_ENOUGH), _MOST_SHORTENING) * step, origin)
    if shorter < step:
        return shorter
    return 0.0
