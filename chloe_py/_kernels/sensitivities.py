"""Merson's method as `fit` uses it: the states and all their sensitivities in one pass.

The stages are MERSON's own, and the control around them is new. The error test is never dropped,
it does not depend on the units, and the steps do not stop at the output times.
"""

import math

from chloe_py._kernels.merson import STAGES, after_stage, take_stage
from chloe_py._kernels.stiffness import clear_spent_states, is_too_stiff
from chloe_py._kernels.work import (
    END,
    ERROR_ROW,
    ORIGIN_ROW,
    START,
    Work,
    fit_cubic,
    interpolate,
    shift_nodes,
    work_in,
)
from legacyfit._checks import Floats
from legacyfit._ode.kernels.events import first_switch, value_at
from legacyfit._ode.kernels.forcing import clear_step, survey_forcing
from legacyfit._ode.kernels.slopes import evaluate, sensitivity_slopes
from legacyfit._ode.kernels.small_states import (
    note_troughs,
    trough_check_is_due,
    tunnels_through_zero,
)
from legacyfit._ode.kernels.system import (
    BLOWN_UP,
    REACHED,
    SENSITIVITY_SLACK,
    SHOCK,
    STIFF,
    SURPRISE,
    SWITCHED,
    TOO_LONG,
    Segment,
    System,
    segment_in,
    system_in,
)
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.jit import inlined, restartable_kernel, routine
from legacyfit._runtime.memory import copy_into

_FIRST_STEP = 0.125  # as a part of the way to the first time
_STAGE_GRID = 6  # the stages lie at multiples of this part of a step
_ERROR_MULTIPLE = 5.0  # MERSON's error row holds so many times the estimate

# Factors on the step.
_SAFETY = 0.85
_MOST_GROWTH = 5.0
_MOST_SHRINKING = 0.1

# No step is shorter than either share: of the time, in whose rounding it would be lost, or of the
# way that is left.
_SHORTEST_OF_THE_TIME = 4e-16
_SHORTEST_OF_THE_WAY = 1e-200
_TINY = 1e-300
_MOST_FORCED_STEPS = 20  # of that length in a row: enough to cross a jump in f, but not a pole

# The cubic through a step is as accurate as the step only within this part of either end.
_NEAR_END = 0.01
_STRETCH = 1.0 + 0.4 * _NEAR_END  # a step grows by this much at most to end the segment


@restartable_kernel
def integrate(
    system_memory: Floats, segment_memory: Floats, work_memory: Floats, times: Floats, out: Floats
) -> int:
    """Integrate a segment, as `Integrator` describes."""
    system = system_in(system_memory)
    segment = segment_in(segment_memory)
    work = work_in(work_memory)
    _begin(system, segment, work, times)
    if not all_finite(system.f):
        return BLOWN_UP
    while segment.t != segment.end:
        if segment.steps_left <= 0:
            if work.stiff_checks:
                return STIFF
            return TOO_LONG
        segment.steps_left -= 1
        t = segment.t
        shortest = _shortest_step(segment)
        arrival = _arrival(system, segment, work, shortest)
        step = arrival - t
        error = _try_step(system, segment, work, arrival)
        if error <= 1.0:
            work.forced = 0
        elif work.h > shortest:
            _reject(system, segment, work, error, abs(step))
            continue
        else:
            work.forced += 1
            if work.forced > _MOST_FORCED_STEPS or error == math.inf:
                return BLOWN_UP
            _fill_slopes(system, segment, arrival, work.values[END], work.slopes[END])

        part = math.inf
        if system.switch_ranges != 0:
            fit_cubic(work)
            part = first_switch(system, work.cubic, t, step)
        if _NEAR_END < part < 1.0 - _NEAR_END and _NEAR_END**2 * abs(step) > shortest:
            work.h = (1.0 + 0.5 * _NEAR_END) * part * abs(step)
            continue
        if part <= 1.0:
            segment.t = t + part * step
            _write_outputs(segment, work, times, out)
            for column in range(segment.z.size):
                segment.z[column] = value_at(work.cubic, column, part)
            return SWITCHED

        segment.t = arrival
        _write_outputs(segment, work, times, out)
        _accept(system, segment, work, error, step)
        if is_too_stiff(system, segment, work):
            return STIFF
    return REACHED


@routine
def _begin(system: System, segment: Segment, work: Work, times: Floats) -> None:
    first_time = segment.end
    if segment.row < segment.stop_row:
        first_time = times[segment.row]
    work.h = _FIRST_STEP * abs(first_time - segment.t)
    work.accepted = work.forced = work.aligned = work.stiff_checks = 0
    work.checked_at = work.times[START] = segment.t
    segment.is_explicit = True
    survey_forcing(system, segment)
    copy_into(work.values[START], segment.z)
    _note_peaks(segment)
    _fill_slopes(system, segment, segment.t, segment.z, work.slopes[START])


@inlined
def _shortest_step(segment: Segment) -> float:
    of_the_way = _SHORTEST_OF_THE_WAY * abs(segment.end - segment.t)
    return max(_SHORTEST_OF_THE_TIME * abs(segment.t), of_the_way, _TINY)


@inlined
def _arrival(system: System, segment: Segment, work: Work, shortest: float) -> float:
    """Bring the step within its limits, and return the time at its end."""
    length = clear_step(system, segment, segment.t, min(work.h, segment.longest_step))
    work.h = max(length, shortest)
    way = segment.end - segment.t
    if abs(way) <= _STRETCH * work.h:
        return segment.end
    return segment.t + math.copysign(work.h, way)


@inlined
def _try_step(system: System, segment: Segment, work: Work, arrival: float) -> float:
    """Take a step of the paper's equations 3 and 8, for every free parameter at once.

    Return its error, as a share of what is allowed. If that is small, find the slopes at its end.
    """
    t = segment.t
    h = arrival - t
    z = work.values[END]
    slopes = work.slopes[END]
    work.times[END] = arrival
    copy_into(work.stages[ORIGIN_ROW], segment.z)
    take_stage(0, h / 3.0, work.slopes[START], z, work.stages)
    for stage in range(1, STAGES):
        t = after_stage(stage - 1, t, h)
        _fill_slopes(system, segment, t, z, slopes)
        take_stage(stage, h / 3.0, slopes, z, work.stages)
    n = system.f.size
    error = _scaled_error(segment, n, z, work.stages[ERROR_ROW])
    if error > 1.0:
        return error
    _fill_slopes(system, segment, arrival, z, slopes)
    if not all_finite(slopes) or tunnels_through_zero(system, segment, arrival, segment.z, z[:n]):
        return math.inf
    return error


@routine
def _fill_slopes(system: System, segment: Segment, t: float, z: Floats, slopes: Floats) -> None:
    f = system.f
    evaluate(system, segment, t, z, system.free.size > 0 and system.partials != 0)
    for i in range(f.size):
        slopes[i] = f[i]
    sensitivity_slopes(system, segment, t, z, slopes)


@inlined
def _scaled_error(segment: Segment, n: int, z: Floats, errors: Floats) -> float:
    """The largest error as a share of what is allowed; infinite if anything is not finite."""
    floor = segment.floor
    largest = 0.0
    for i in range(z.size):
        error = errors[i] / (abs(z[i]) + floor[i])
        if not (math.isfinite(error) and math.isfinite(z[i])):
            return math.inf
        if i >= n:
            error *= 1.0 / SENSITIVITY_SLACK
        largest = max(largest, error)
    return largest / (_ERROR_MULTIPLE * segment.tolerance)


@routine
def _reject(system: System, segment: Segment, work: Work, error: float, length: float) -> None:
    """The first step is a guess, so its error is no surprise."""
    if error > SURPRISE and work.accepted:
        segment.surprises += 1
    if error > SHOCK and system.partials == 0:
        work.h = length / _STAGE_GRID
        work.aligned = _STAGE_GRID
    else:
        work.h = min(length, work.h) * _step_factor(error)
        work.aligned = 0


@inlined
def _accept(system: System, segment: Segment, work: Work, error: float, step: float) -> None:
    """Make the end of the step the start of the next, and choose the length of that."""
    shift_nodes(work)
    work.accepted += 1
    z = work.values[START]
    if clear_spent_states(system, segment, z, work.slopes[START], step):
        _fill_slopes(system, segment, segment.t, z, work.slopes[START])
    copy_into(segment.z, z)
    _note_peaks(segment)
    y = z[: system.f.size]
    if trough_check_is_due(segment, segment.t, y):
        evaluate(system, segment, segment.t, y, True)
        note_troughs(system, segment, segment.t, y)
    if work.aligned:
        work.aligned -= 1
    else:
        work.h = min(abs(step), work.h) * _step_factor(error)


@inlined
def _note_peaks(segment: Segment) -> None:
    z = segment.z
    peaks = segment.peaks
    for i in range(z.size):
        peaks[i] = max(peaks[i], abs(z[i]))


@inlined
def _write_outputs(segment: Segment, work: Work, times: Floats, out: Floats) -> None:
    direction = math.copysign(1.0, segment.end - segment.origin)
    while segment.row < segment.stop_row and direction * (segment.t - times[segment.row]) >= 0.0:
        interpolate(work, times[segment.row], out[segment.row])
        segment.row += 1


@inlined
def _step_factor(error: float) -> float:
    """The estimate goes as the fourth power of the step (as the fifth, for linear equations)."""
    factor = _SAFETY / math.sqrt(math.sqrt(error + _TINY))
    return min(_MOST_GROWTH, max(_MOST_SHRINKING, factor))
