"""A system of differential equations, as the integrators of the two ODE fits see it."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into

# How an integration ends.
REACHED = 0
BLOWN_UP = 1  # a value is not finite, or the step has shrunk to nothing
TOO_LONG = 2  # it needs more steps than it was allowed
STIFF = 3  # the same, because stability keeps the steps of an explicit method short

DIFFERENCE_STEP = 6e-6  # the cube root of the rounding error, for differences of second order
_UNDERSHOOT = 100.0  # a state is below zero by error alone, up to so many local errors


class System(NamedTuple):
    """``dy/dt = f(t, y, params)`` for n states, with room for its linearisation."""

    values: int  # the callback to f
    partials: int  # the callback to all of `table`, or 0 where differences must stand in for it
    params: Floats
    free: Ints  # the m parameters that have a sensitivity
    table: Floats  # the memory of the next three, one after the other
    f: Floats  # (n)
    fy: Floats  # (n, n)
    fp: Floats  # (n, len(params))
    offsets: Floats  # (m, 2): the two moves of a free parameter that give its difference
    least_sizes: Floats  # (n): a state is never taken as smaller than this, to choose its move
    work: Floats  # (3, n)


class Course(NamedTuple):
    """One integration, in one direction, of the states and their m sensitivities.

    The local error of each value z is to stay below ``tolerance * (abs(z) + floor)``; that of a
    sensitivity may be a hundred times as large.
    """

    t0: float
    start: Floats  # (1 + m, n): y, then dy/dp for each free parameter
    times: Floats  # strictly monotonic, all beyond t0, and at least one
    tolerance: float
    floor: Floats  # positive, and shaped like `start`
    max_steps: int
    longest_step: float = math.inf


@inlined
def slope(system: System, t: float, y: Floats, out: Floats) -> None:
    """Set `out` to f(t, y)."""
    call_model(system.values, t, y, system.params, out)


@inlined
def linearise(system: System, t: float, y: Floats) -> None:
    """Set the system's f, fy and the free columns of fp to their values at (t, y)."""
    if system.partials != 0:
        call_model(system.partials, t, y, system.params, system.table)
    else:
        _linearise_by_differences(system, t, y)


@inlined
def evaluate(
    system: System, course: Course, t: float, y: Floats, spare: Floats, partials: bool
) -> None:
    """Fill the system's f, and with `partials` also its fy and fp. `spare` is room for n values.

    A state that dies out may pass zero by the error of the integration. If a root or a power of
    it then spoils f, the model gets zero in its place.
    """
    for is_last_try in (False, True):
        if partials:
            linearise(system, t, y)
            _level_at_zero(system.fy, y)
        else:
            slope(system, t, y, system.f)
        if is_last_try or all_finite(system.f):
            return
        for i in range(y.size):
            undershoot = _UNDERSHOOT * course.tolerance * course.floor[0, i]
            spare[i] = 0.0 if -undershoot < y[i] < 0.0 else y[i]
        y = spare


@routine
def _level_at_zero(fy: Floats, y: Floats) -> None:
    """Count the infinite slope of a root at zero as none."""
    for j in range(y.size):
        if y[j] == 0.0:
            for i in range(y.size):
                if not math.isfinite(fy[i, j]):
                    fy[i, j] = 0.0


@routine
def _linearise_by_differences(system: System, t: float, y: Floats) -> None:
    n, centre = y.size, system.f
    moved, first, second = system.work[0], system.work[1], system.work[2]
    copy_into(moved, y)
    slope(system, t, moved, centre)
    for variable in range(n + system.free.size):
        if variable < n:
            vector, place, partials = moved, variable, system.fy
            a, b = _state_offsets(y[place], system.least_sizes[place])
        else:
            vector, place, partials = system.params, system.free[variable - n], system.fp
            a, b = system.offsets[variable - n, 0], system.offsets[variable - n, 1]
        value = vector[place]
        vector[place] = value + a
        a = vector[place] - value
        slope(system, t, moved, first)
        vector[place] = value + b
        b = vector[place] - value
        slope(system, t, moved, second)
        vector[place] = value
        for i in range(n):  # the slope of the parabola through the three points
            rise = (first[i] - centre[i]) * (b / a) - (second[i] - centre[i]) * (a / b)
            partials[i, place] = rise / (b - a)


@routine
def _state_offsets(value: float, least_size: float) -> tuple[float, float]:
    """Move to both sides, but not across zero, where a root or a logarithm would fail."""
    step = DIFFERENCE_STEP * max(abs(value), least_size)
    if abs(value) > step:
        return step, -step
    return (step, 2.0 * step) if value >= 0.0 else (-step, -2.0 * step)
