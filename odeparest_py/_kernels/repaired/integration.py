"""The repaired MULTISTEP's way through one segment."""

import math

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
    SHOCK,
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
from odeparest_py._kernels.methods import ADAMS, COEFFICIENTS, GEAR
from odeparest_py._kernels.nordsieck import rescale
from odeparest_py._kernels.repaired.control import (
    MAX_GEAR_ORDER,
    allowed_error,
    calculate_step_and_order,
    count_steady_step,
    is_stiff,
    set_weights,
    weighted_square,
)
from odeparest_py._kernels.repaired.corrector import take_jacobian, try_step
from odeparest_py._kernels.repaired.polynomials import correct_all
from odeparest_py._kernels.repaired.work import Work, work_in

_FIRST_STEP = 1e-3  # as a part of the way to the first time
_RESOLUTION = 1e-15  # the least step, as a part of the time that has passed
_SHORTEST_FIRST_STEP = 1e-300
_MOST_FORCED = 20  # steps of the least length in a row: enough to cross a jump in f, not a pole

# Factors on the step after one that stands. A change nearer to 1 is not worth its cost, and is
# considered again after a few steps.
_MOST_GROWTH = 10.0
_MOST_SHRINKING = 0.5
_LEAST_CHANGE = 0.1
_STEPS_TO_RECONSIDER = 3

# Factors on a step that has failed.
_MOST_FAILS = 2  # in a row; after more the history misleads
_AFTER_MANY_FAILS = 0.1
_AFTER_DIVERGENCE = 0.25
_LEAST_AFTER_A_FAIL = 1e-3
_MOST_AFTER_A_FAIL = 0.9


@restartable_kernel
def integrate(
    system_memory: Floats, segment_memory: Floats, work_memory: Floats, times: Floats, out: Floats
) -> int:
    """Integrate a segment, as `Integrator` describes."""
    system = system_in(system_memory)
    segment = segment_in(segment_memory)
    work = work_in(work_memory)
    start = segment.t
    way = segment.end - start
    _begin(system, segment, work, times)
    if not all_finite(system.f):
        return BLOWN_UP
    while segment.steps_left > 0:
        segment.steps_left -= 1
        arrival = _fit_step(system, segment, work)
        t = min(start + arrival, segment.end)
        set_weights(segment, work)
        error = try_step(system, segment, work, t)
        if work.h <= _least_step(work):
            work.forced += 1
            if work.forced > _MOST_FORCED or not math.isfinite(error):
                return BLOWN_UP
        elif not error <= allowed_error(work):
            _note_surprise(system, segment, work, error, arrival)
            _reject(system, segment, work, error)
            continue
        elif tunnels_through_zero(system, segment, t, work.saved[0], work.y[0, : system.f.size]):
            _reject(system, segment, work, math.inf)
            continue
        else:
            work.forced = 0
        _accept(work, arrival)
        if trough_check_is_due(segment, t, system.at):
            note_troughs(system, segment, t, system.at)

        polynomial = work.y[: work.order + 1]
        part = math.inf
        if system.switch_ranges != 0:
            part = first_switch(system, polynomial, segment.t, work.h)
        reached = arrival + min(part - 1.0, 0.0) * work.h
        while segment.row < segment.stop_row and times[segment.row] - start <= reached:
            due = 1.0 + (times[segment.row] - start - arrival) / work.h
            _interpolate(polynomial, due, out[segment.row])
            segment.row += 1
        if part <= 1.0:
            _interpolate(polynomial, part, segment.z)
            segment.t += part * work.h
            return SWITCHED
        if arrival == way:
            copy_into(segment.z, work.y[0])
            segment.t = segment.end
            return REACHED

        segment.t = t
        if arrival == work.barrier:
            work.barrier = way
        if work.same == 1:
            copy_into(work.last_delta, work.delta)
        elif work.same == 0:
            _plan_ahead(work, error, segment.longest_step)
    return TOO_LONG


@routine
def _begin(system: System, segment: Segment, work: Work, times: Floats) -> None:
    first_time = segment.end
    if segment.row < segment.stop_row:
        first_time = times[segment.row]
    copy_into(work.y[0], segment.z)
    for i in range(len(work.fy)):
        for j in range(len(work.fy)):
            work.fy[i, j] = 0.0  # the last segment may have had other entries
    work.elapsed = 0.0
    work.barrier = segment.end - segment.t  # f may end with the data
    work.method = ADAMS
    work.fails = work.forced = work.steady = 0
    work.h = max(_FIRST_STEP * (first_time - segment.t), _least_step(work))
    work.h = min(work.h, segment.longest_step)
    survey_forcing(system, segment)
    _resume(system, segment, work, True)


@routine
def _resume(system: System, segment: Segment, work: Work, afresh: bool) -> None:
    """Linearise at row 0. BEGIN if `afresh`: forget the other rows, and go on at order 1."""
    n = system.f.size
    evaluate(system, segment, segment.t, work.y[0, :n], True)
    take_jacobian(system, work)
    work.trusted_steps = 0
    if afresh:
        slopes = work.y[1]
        copy_into(slopes[:n], system.f)
        sensitivity_slopes(system, segment, segment.t, work.y[0], slopes)
        for column in range(slopes.size):
            slopes[column] *= work.h
        work.order = 1
        work.same = 2


@inlined
def _fit_step(system: System, segment: Segment, work: Work) -> float:
    """Shorten the step for a pulse or for the barrier. Return the elapsed time at its end."""
    length = clear_step(system, segment, segment.t, work.h)
    arrival = work.elapsed + length
    if arrival >= work.barrier:
        arrival = work.barrier
        length = arrival - work.elapsed
    if length != work.h:
        _scale_step(work, length / work.h)
    return arrival


@routine
def _note_surprise(
    system: System, segment: Segment, work: Work, error: float, arrival: float
) -> None:
    """The first step is a guess, so its error is no surprise."""
    if work.elapsed > 0.0 and not error < SURPRISE**2 * allowed_error(work):
        segment.surprises += 1
    if error > SHOCK**2 and system.partials == 0:
        work.barrier = arrival


@routine
def _reject(system: System, segment: Segment, work: Work, error: float) -> None:
    """RESET STEP: go back, to try a shorter step and perhaps a lower order."""
    rows = work.order + 1
    copy_into(work.y[:rows], work.saved[:rows])
    work.fails += 1
    history_misleads = work.fails > _MOST_FAILS
    fy_misleads = not math.isfinite(error)
    if history_misleads:
        factor = _AFTER_MANY_FAILS
    elif fy_misleads:
        factor = _AFTER_DIVERGENCE
    else:
        error_lower = weighted_square(work.y[work.order], work.weights)
        work.order, factor = calculate_step_and_order(work, error_lower, error, math.inf)
        factor = min(max(factor, _LEAST_AFTER_A_FAIL), _MOST_AFTER_A_FAIL) / work.fails
    _scale_step(work, max(factor, 0.5 * _least_step(work) / work.h))
    if history_misleads or fy_misleads:
        _resume(system, segment, work, history_misleads)


@inlined
def _accept(work: Work, arrival: float) -> None:
    """ERROR TEST OK: carry the correction into all the higher rows."""
    correct_all(work.y, work.order, COEFFICIENTS[work.method, work.order], work.delta)
    work.elapsed = arrival
    work.fails = 0
    work.same -= 1
    count_steady_step(work)


@routine
def _interpolate(polynomial: Floats, part: float, out: Floats) -> None:
    for column in range(out.size):
        out[column] = value_at(polynomial, column, part)


@routine
def _plan_ahead(work: Work, error: float, longest_step: float) -> None:
    """After enough equal steps, choose the method, the order and the step for the next ones."""
    delta = work.delta
    change = work.last_delta
    for column in range(change.size):
        change[column] -= delta[column]
    error_lower = weighted_square(work.y[work.order], work.weights)
    error_higher = weighted_square(change, work.weights)
    order, factor = calculate_step_and_order(work, error_lower, error, error_higher)
    factor = min(max(factor, _MOST_SHRINKING), _MOST_GROWTH, longest_step / work.h)
    if work.method == ADAMS and is_stiff(work.fy, work.h * factor):
        work.method = GEAR
        work.order = min(work.order, MAX_GEAR_ORDER)
        work.same = work.order + 1
    elif order == work.order and abs(factor - 1.0) < _LEAST_CHANGE:
        work.same = _STEPS_TO_RECONSIDER
    else:
        if order > work.order:
            share = COEFFICIENTS[work.method, work.order, work.order] / order
            row = work.y[order]
            for column in range(delta.size):
                row[column] = share * delta[column]
        work.order = order
        _scale_step(work, factor)


@routine
def _scale_step(work: Work, factor: float) -> None:
    rescale(work.y, work.order, 0, work.delta.size, factor)
    work.h *= factor
    work.same = work.order + 1


@inlined
def _least_step(work: Work) -> float:
    """Return the length below which a step stands, whatever its error."""
    return _RESOLUTION * work.elapsed + _SHORTEST_FIRST_STEP
