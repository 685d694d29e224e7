"""The repaired MULTISTEP's choice of method, order and step. Errors are squared, as in 1972."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.system import Segment, System
from legacyfit._runtime.jit import inlined, routine
from odeparest_py._kernels.methods import ADAMS, ERROR_CONSTANTS, HIGHER, LOWER, MAX_ORDER, SAME
from odeparest_py._kernels.repaired.work import Work
from odeparest_py._kernels.stepper import Record

# Gear's formula of order 6 is unstable for most damped oscillations.
MAX_GEAR_ORDER = 5

# Orders 3 to 5 can keep a fast, lightly damped oscillation alive, which then holds the step down
# for ever. So after many steps of one length comes a rest at order 2, in which it dies.
_STEADY_STEPS = 1000
_RESTING_STEPS = 250
_RESTING_ORDER = 2

# Adams's formulas are stable up to a product of about 1 of the step and the fastest rate.
_ADAMS_LIMIT = 0.5

# dy/dp only steers the search and sizes the errors, so it may be less accurate than y. It is
# measured against a part of its peak too, so that passing through zero costs no steps.
_SLOPE_ALLOWANCE = 100.0
_LEAST_SLOPE_TOLERANCE = 1e-8
_PEAK_SHARE = 0.01

# In the jump of a relaxation oscillation dy/dp swells by many decades and shrinks again, but its
# error stays. So the error allowed stops growing at a usual size, until rounding forbids that.
_USUAL_FLOORS = 100.0
_FINEST = 1e-11


@inlined
def set_weights(system: System, segment: Segment, work: Work) -> None:
    """Weigh each column by the error that it may have in the next step."""
    n, m, y, weights = len(system.f), len(system.free), work.y, work.weights
    peaks, floor, tolerance = segment.peaks, segment.floor, segment.tolerance
    for column in range(len(peaks)):
        peaks[column] = max(peaks[column], abs(y[0, column]))
    for i in range(n):
        weights[i] = 1.0 / (tolerance * (abs(y[0, i]) + abs(y[1, i]) + floor[i]))
    tolerance = max(_SLOPE_ALLOWANCE * tolerance, _LEAST_SLOPE_TOLERANCE)
    for i in range(n):
        own, state_size = slice(n + i * m, n + (i + 1) * m), peaks[i] + floor[i]
        value, change, weight = y[0, own], y[1, own], weights[own]
        least, peak = floor[own], peaks[own]
        for j in range(m):
            size = abs(value[j]) + abs(change[j]) + least[j]
            usual = _USUAL_FLOORS * least[j] + state_size * work.per_parameter[j]
            allowed = tolerance * min(size + _PEAK_SHARE * peak[j], usual)
            weight[j] = 1.0 / max(allowed, _FINEST * size)


@routine
def weighted_square(values: Floats, weights: Floats) -> float:
    """Return the sum of the squares of the weighted values."""
    total = 0.0
    for i in range(len(values)):
        total += (values[i] * weights[i]) ** 2
    return total


@routine
def calculate_step_and_order(
    now: Record, error_lower: float, error: float, error_higher: float
) -> tuple[int, float]:
    """CALCULATE STEP AND ORDER: return the best order, and the factor on h that it allows."""
    method, order, highest = now.method, now.order, _highest_order(now)
    best, factor = order, _allowed(0.80, ERROR_CONSTANTS[method, order, SAME], error, order)
    if order > 1:
        lower = _allowed(0.75, ERROR_CONSTANTS[method, order, LOWER], error_lower, order - 1)
        if lower > factor or order > highest:
            best, factor = order - 1, lower
    if order < highest:
        higher = _allowed(0.75, ERROR_CONSTANTS[method, order, HIGHER], error_higher, order + 1)
        if higher > factor:
            best, factor = order + 1, higher
    return best, factor


@routine
def count_steady_step(now: Record) -> None:
    """Count an accepted step towards the next rest, or towards the end of this one."""
    now.steady += 1
    if now.steady > _STEADY_STEPS:
        now.steady = -_RESTING_STEPS
    elif now.steady > 0 and not 0.25 * now.steady_h < now.h < 4.0 * now.steady_h:
        now.steady, now.steady_h = 0, now.h


@routine
def is_stiff(fy: Floats, h: float) -> bool:
    """Say whether the step is too long for Adams's formulas, whatever the units of the states."""
    squared_rate = 0.0  # at least the size of the sum of the squared eigenvalues
    for i in range(len(fy)):
        for j in range(len(fy)):
            squared_rate += abs(fy[i, j] * fy[j, i])
    return h * math.sqrt(squared_rate) > _ADAMS_LIMIT


@routine
def _highest_order(now: Record) -> int:
    if now.method == ADAMS:
        return MAX_ORDER
    return _RESTING_ORDER if now.steady < 0 else MAX_GEAR_ORDER


@routine
def _allowed(safety: float, constant: float, error: float, order: int) -> float:
    return safety * (constant**2 / error) ** (0.5 / (order + 1))
