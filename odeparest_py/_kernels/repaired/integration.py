"""The repaired MULTISTEP's way from t0 through all the times that are wanted."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.system import BLOWN_UP, REACHED, TOO_LONG, Course, System, evaluate
from legacyfit._runtime.jit import inlined, kernel, routine
from legacyfit._runtime.memory import copy_into
from odeparest_py._kernels.methods import ADAMS, COEFFICIENTS, ERROR_CONSTANTS, GEAR, SAME
from odeparest_py._kernels.nordsieck import copy_rows, interpolate, rescale
from odeparest_py._kernels.repaired.control import (
    MAX_GEAR_ORDER,
    calculate_step_and_order,
    count_steady_step,
    is_stiff,
    set_weights,
    weighted_square,
)
from odeparest_py._kernels.repaired.corrector import sensitivity_slope, try_step
from odeparest_py._kernels.repaired.work import Work
from odeparest_py._kernels.stepper import Record

_FIRST_STEP = 1e-3  # as a part of the way to the first time
_RESOLUTION = 1e-15  # the least step, as a part of the time that has passed
_MOST_GROWTH = 10.0
_MOST_FORCED = 20  # steps of the least length in a row: enough to cross a jump in f, not a pole


@kernel
def integrate(system: System, course: Course, work: Work, out: Floats) -> tuple[int, float, int]:
    """Fill `out` with the states and dy/dp; return the ending, the time reached and the steps."""
    now, times, t0, width = work.now, course.times, course.t0, len(work.delta)
    rows, floor = out.reshape(len(times), width), course.floor.reshape(width)
    span, row = times[-1] - t0, 0
    copy_into(work.y[0], course.start.reshape(width))
    now.method, now.h = ADAMS, _FIRST_STEP * (times[0] - t0)
    _resume(system, course, work, True)

    for steps in range(course.max_steps):
        arrival = min(now.elapsed + now.h, span)
        if arrival == span:  # f may end with the data
            _scale_step(work.y, now, (span - now.elapsed) / now.h)
        set_weights(system, work, floor, course.tolerance)
        error = try_step(system, course, work, min(t0 + arrival, times[-1]))
        if now.h <= _least_step(now):
            now.forced += 1
            if now.forced > _MOST_FORCED or not math.isfinite(error):
                return BLOWN_UP, t0 + now.elapsed, steps
        elif error <= ERROR_CONSTANTS[now.method, now.order, SAME] ** 2:
            now.forced = 0
        else:
            _reject(system, course, work, error)
            continue
        _accept(work, arrival)
        row = _fill_rows(work, times, t0, rows, row)
        if row == len(times):
            return REACHED, times[-1], steps + 1
        if now.same == 1:
            copy_into(work.last_delta, work.delta)
        elif now.same == 0:
            _plan_ahead(system.fy, work, error, course.longest_step)
    return TOO_LONG, t0 + now.elapsed, course.max_steps


@routine
def _resume(system: System, course: Course, work: Work, afresh: bool) -> None:
    """Linearise at row 0. BEGIN if `afresh`: forget the other rows, and go on at order 1."""
    now, n = work.now, len(system.f)
    evaluate(system, course, course.t0 + now.elapsed, work.y[0, :n], work.df, True)
    now.factored_gain = 0.0
    if afresh:
        for i in range(n):
            work.y[1, i] = now.h * system.f[i]
            for j in range(len(system.free)):
                work.y[1, n * (j + 1) + i] = now.h * sensitivity_slope(system, work.y, i, j)
        now.order, now.same = 1, 2


@routine
def _reject(system: System, course: Course, work: Work, error: float) -> None:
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
        _resume(system, course, work, history_misleads)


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


@inlined
def _fill_rows(work: Work, times: Floats, t0: float, rows: Floats, row: int) -> int:
    """Interpolate at the times that have been passed, from `row` on; return the next row."""
    now = work.now
    while row < len(times) and times[row] - t0 <= now.elapsed:
        back = (times[row] - t0 - now.elapsed) / now.h
        for column in range(rows.shape[1]):
            rows[row, column] = interpolate(work.y, now.order, column, back)
        row += 1
    return row


@routine
def _plan_ahead(fy: Floats, work: Work, error: float, longest_step: float) -> None:
    """After enough equal steps, choose the method, the order and the step for the next ones."""
    now, change = work.now, work.last_delta
    for column in range(len(change)):
        change[column] -= work.delta[column]
    error_lower = weighted_square(work.y[now.order], work.weights)
    error_higher = weighted_square(change, work.weights)
    order, factor = calculate_step_and_order(now, error_lower, error, error_higher)
    factor = min(max(factor, 0.5), _MOST_GROWTH, longest_step / now.h)
    if now.method == ADAMS and is_stiff(fy, now.h * factor):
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
