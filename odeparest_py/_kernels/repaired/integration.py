"""The repaired MULTISTEP's way through one segment."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.events import first_switch, value_at
from legacyfit._ode.system import (
    BLOWN_UP,
    REACHED,
    SURPRISE,
    SWITCHED,
    TOO_LONG,
    Segment,
    System,
    evaluate,
    sensitivity_slopes,
)
from legacyfit._runtime.jit import inlined, restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from odeparest_py._kernels.methods import ADAMS, COEFFICIENTS, ERROR_CONSTANTS, GEAR, SAME
from odeparest_py._kernels.nordsieck import copy_rows, rescale
from odeparest_py._kernels.repaired.control import (
    MAX_GEAR_ORDER,
    calculate_step_and_order,
    count_steady_step,
    is_stiff,
    set_weights,
    weighted_square,
)
from odeparest_py._kernels.repaired.corrector import try_step
from odeparest_py._kernels.repaired.work import Work
from odeparest_py._kernels.stepper import Record

_FIRST_STEP = 1e-3  # as a part of the way to the first time
_RESOLUTION = 1e-15  # the least step, as a part of the time that has passed
_MOST_GROWTH = 10.0
_MOST_FORCED = 20  # steps of the least length in a row: enough to cross a jump in f, not a pole


@restartable_kernel
def integrate(
    system: System, segment: Segment, work: Work, out: Floats
) -> tuple[int, float, int, int]:
    """Integrate a segment, as `Integrator` describes."""
    _begin(system, segment, work)
    now, times, t0, end, row = work.now, segment.times, segment.t0, segment.end, 0
    for steps in range(segment.max_steps):
        t, arrival = t0 + now.elapsed, min(now.elapsed + now.h, now.barrier)
        if arrival == now.barrier:
            _scale_step(work.y, now, (arrival - now.elapsed) / now.h)
        set_weights(system, segment, work)
        error = try_step(system, segment, work, min(t0 + arrival, end))
        if now.h <= _least_step(now):
            now.forced += 1
            if now.forced > _MOST_FORCED or not math.isfinite(error):
                return BLOWN_UP, t, row, steps
        elif error <= ERROR_CONSTANTS[now.method, now.order, SAME] ** 2:
            now.forced = 0
        else:
            if error > SURPRISE**2 and not system.partials:
                now.barrier = arrival
            _reject(system, segment, work, error)
            continue
        _accept(work, arrival)
        polynomial, part = work.y[: now.order + 1], math.inf
        if system.switches.modes.size:
            part = first_switch(system.switches, polynomial, t, now.h)
        reached = arrival + min(part - 1.0, 0.0) * now.h
        while row < len(times) and times[row] - t0 <= reached:
            _interpolate(polynomial, 1.0 + (times[row] - t0 - arrival) / now.h, out[row])
            row += 1
        if part <= 1.0 or arrival == end - t0:
            _interpolate(polynomial, min(part, 1.0), segment.z)
            if part <= 1.0:
                return SWITCHED, t + part * now.h, row, steps + 1
            return REACHED, end, row, steps + 1
        if arrival == now.barrier:
            now.barrier = end - t0
        if now.same == 1:
            copy_into(work.last_delta, work.delta)
        elif now.same == 0:
            _plan_ahead(work, error, segment.longest_step)
    return TOO_LONG, t0 + now.elapsed, row, segment.max_steps


@routine
def _begin(system: System, segment: Segment, work: Work) -> None:
    now, first_time = work.now, segment.times[0] if segment.times.size else segment.end
    copy_into(work.y[0], segment.z)
    for j in range(len(system.free)):
        work.per_parameter[j] = 1.0 / (abs(system.params[system.free[j]]) + 1e-300)
    now.elapsed, now.barrier = 0.0, segment.end - segment.t0  # f may end with the data
    now.method, now.fails, now.forced, now.steady = ADAMS, 0, 0, 0
    now.h = max(_FIRST_STEP * (first_time - segment.t0), _least_step(now))
    _resume(system, segment, work, True)


@routine
def _resume(system: System, segment: Segment, work: Work, afresh: bool) -> None:
    """Linearise at row 0. BEGIN if `afresh`: forget the other rows, and go on at order 1."""
    now, n, slopes = work.now, len(system.f), work.y[1]
    evaluate(system, segment, segment.t0 + now.elapsed, work.y[0, :n], True)
    now.factored_gain = 0.0
    if afresh:
        copy_into(slopes[:n], system.f)
        sensitivity_slopes(system, work.y[0], slopes)
        for column in range(len(slopes)):
            slopes[column] *= now.h
        now.order, now.same = 1, 2


@routine
def _reject(system: System, segment: Segment, work: Work, error: float) -> None:
    """RESET STEP: go back, to try a shorter step and perhaps a lower order."""
    now = work.now
    copy_rows(work.y, work.saved, now.order, len(work.delta))
    now.fails += 1
    history_misleads = now.fails > 2
    fy_misleads = not math.isfinite(error)
    if history_misleads or fy_misleads:
        factor = 0.1 if history_misleads else 0.25
    else:
        error_lower = weighted_square(work.y[now.order], work.weights)
        now.order, factor = calculate_step_and_order(now, error_lower, error, math.inf)
        factor = min(max(factor, 1e-3), 0.9) / now.fails
    _scale_step(work.y, now, max(factor, 0.5 * _least_step(now) / now.h))
    if history_misleads or fy_misleads:
        _resume(system, segment, work, history_misleads)


@inlined
def _accept(work: Work, arrival: float) -> None:
    """ERROR TEST OK: carry the correction into all the higher rows."""
    now = work.now
    for j in range(1, now.order + 1):
        coefficient = COEFFICIENTS[now.method, now.order, j]
        for column in range(len(work.delta)):
            work.y[j, column] += coefficient * work.delta[column]
    now.elapsed, now.fails = arrival, 0
    now.same -= 1
    count_steady_step(now)


@routine
def _interpolate(polynomial: Floats, part: float, out: Floats) -> None:
    for column in range(len(out)):
        out[column] = value_at(polynomial, column, part)


@routine
def _plan_ahead(work: Work, error: float, longest_step: float) -> None:
    """After enough equal steps, choose the method, the order and the step for the next ones."""
    now, change = work.now, work.last_delta
    for column in range(len(change)):
        change[column] -= work.delta[column]
    error_lower = weighted_square(work.y[now.order], work.weights)
    error_higher = weighted_square(change, work.weights)
    order, factor = calculate_step_and_order(now, error_lower, error, error_higher)
    factor = min(max(factor, 0.5), _MOST_GROWTH, longest_step / now.h)
    if now.method == ADAMS and is_stiff(work.fy, now.h * factor):
        now.method, now.order = GEAR, min(now.order, MAX_GEAR_ORDER)
        now.same = now.order + 1
    elif order == now.order and 0.9 < factor < 1.1:
        now.same = 3
    else:
        if order > now.order:
            share = COEFFICIENTS[now.method, now.order, now.order] / order
            for column in range(len(change)):
                work.y[order, column] = share * work.delta[column]
        now.order = order
        _scale_step(work.y, now, factor)


@routine
def _scale_step(y: Floats, now: Record, factor: float) -> None:
    rescale(y, now.order, 0, y.shape[1], factor)
    now.h *= factor
    now.same = now.order + 1


@routine
def _least_step(now: Record) -> float:
    """Return the length below which a step stands, whatever its error."""
    return _RESOLUTION * now.elapsed + 1e-300
