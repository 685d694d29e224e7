"""The repaired MULTISTEP's choice of method, order and step. Errors are squared, as in 1972."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.kernels.system import SENSITIVITY_SLACK, Segment
from legacyfit._runtime.jit import inlined, routine
from odeparest_py._kernels.methods import ADAMS, ERROR_CONSTANTS, HIGHER, LOWER, MAX_ORDER, SAME
from odeparest_py._kernels.repaired.work import Work

# Gear's formula of order 6 is unstable for most damped oscillations.
MAX_GEAR_ORDER = 5

# The share of the longest step that is taken: less for another order, whose estimate is rougher.
_SAFETY = 0.80
_SAFETY_OF_A_CHANGE = 0.75

# Orders 3 to 5 can keep a fast, lightly damped oscillation alive, which then holds the step down
# for ever. So after many steps of one length comes a rest at order 2, in which it dies.
_STEADY_STEPS = 1000
_STEADY_SPREAD = 4.0  # steps within this factor count as of one length
_RESTING_STEPS = 250
_RESTING_ORDER = 2

# Adams's formulas are stable up to a product of about 1 of the step and the fastest rate.
_ADAMS_LIMIT = 0.5

# dy/dp is measured against a part of its peak too, so that passing through zero costs no steps.
_PEAK_SHARE = 0.01
_LEAST_SLOPE_TOLERANCE = 1e-8

# In the jump of a relaxation oscillation dy/dp swells by many decades and shrinks again, but its
# error stays. So the error allowed stops growing at a usual size, until rounding forbids that.
_USUAL_FLOORS = 100.0
_FINEST = 1e-11


@routine
def set_weights(segment: Segment, work: Work) -> None:
    """Weigh each column by the error that it may have in the next step."""
    n = work.pivots.size
    per_parameter = segment.per_parameter
    m = per_parameter.size
    values = work.y[0]
    changes = work.y[1]
    weights = work.weights
    peaks = segment.peaks
    floor = segment.floor
    for column in range(peaks.size):
        peaks[column] = max(peaks[column], abs(values[column]))
    for i in range(n):
        weights[i] = 1.0 / (segment.tolerance * (abs(values[i]) + abs(changes[i]) + floor[i]))
    tolerance = max(SENSITIVITY_SLACK * segment.tolerance, _LEAST_SLOPE_TOLERANCE)
    for i in range(n):
        state_size = peaks[i] + floor[i]
        own = slice(n + i * m, n + (i + 1) * m)  # slices let the loop run in vector lanes
        value = values[own]
        change = changes[own]
        weight = weights[own]
        least = floor[own]
        peak = peaks[own]
        for j in range(m):
            size = abs(value[j]) + abs(change[j]) + least[j]
            usual = _USUAL_FLOORS * least[j] + state_size * per_parameter[j]
            allowed = tolerance * min(size + _PEAK_SHARE * peak[j], usual)
            weight[j] = 1.0 / max(allowed, _FINEST * size)


@routine
def weighted_square(values: Floats, weights: Floats) -> float:
    """Return the sum of the squares of the weighted values."""
    whole = len(values) - len(values) % 4
    first = second = third = fourth = 0.0  # four sums need not wait for one another
    for i in range(0, whole, 4):
        first += (values[i] * weights[i]) ** 2
        second += (values[i + 1] * weights[i + 1]) ** 2
        third += (values[i + 2] * weights[i + 2]) ** 2
        fourth += (values[i + 3] * weights[i + 3]) ** 2
    for i in range(whole, len(values)):
        first += (values[i] * weights[i]) ** 2
    return (first + second) + (third + fourth)


@inlined
def allowed_error(work: Work) -> float:
    """Return the greatest error with which a step of the present order stands."""
    return ERROR_CONSTANTS[work.method, work.order, SAME] ** 2


@routine
def calculate_step_and_order(
    work: Work, error_lower: float, error: float, error_higher: float
) -> tuple[int, float]:
    """CALCULATE STEP AND ORDER: return the best order, and the factor on h that it allows."""
    order = best = work.order
    highest = _highest_order(work)
    constants = ERROR_CONSTANTS[work.method, order]
    factor = _SAFETY * _allowed(constants[SAME], error, order)
    if order > 1:
        lower = _SAFETY_OF_A_CHANGE * _allowed(constants[LOWER], error_lower, order - 1)
        if lower > factor or order > highest:
            best = order - 1
            factor = lower
    if order < highest:
        higher = _SAFETY_OF_A_CHANGE * _allowed(constants[HIGHER], error_higher, order + 1)
        if higher > factor:
            best = order + 1
            factor = higher
    return best, factor


@inlined
def count_steady_step(work: Work) -> None:
    """Count an accepted step towards the next rest, or towards the end of this one."""
    work.steady += 1
    is_like = work.steady_h / _STEADY_SPREAD < work.h < work.steady_h * _STEADY_SPREAD
    if work.steady > _STEADY_STEPS:
        work.steady = -_RESTING_STEPS
    elif work.steady > 0 and not is_like:
        work.steady = 0
        work.steady_h = work.h


@routine
def is_stiff(fy: Floats, h: float) -> bool:
    """Say whether the step is too long for Adams's formulas, whatever the units of the states."""
    squared_rate = 0.0  # at least the size of the sum of the squared eigenvalues
    for i in range(len(fy)):
        for j in range(len(fy)):
            squared_rate += abs(fy[i, j] * fy[j, i])
    return h * math.sqrt(squared_rate) > _ADAMS_LIMIT


@inlined
def _highest_order(work: Work) -> int:
    if work.method == ADAMS:
        return MAX_ORDER
    if work.steady < 0:
        return _RESTING_ORDER
    return MAX_GEAR_ORDER


@routine
def _allowed(constant: float, error: float, order: int) -> float:
    return (constant**2 / error) ** (0.5 / (order + 1))
