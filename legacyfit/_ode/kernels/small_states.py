"""States near zero, where the error test is absolute and so does not protect them."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.kernels.system import Segment, System
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into

_LOW = 0.01  # of its floor: below this a state has lost two digits

# Troughs are looked for after so many steps, or when the way from the origin has grown so much. A
# state that grows back takes many more steps, unless the steps are so long that it stays down.
_STEPS_BETWEEN_CHECKS = 10
_GROWTH_BETWEEN_CHECKS = 4.0


@inlined
def trough_check_is_due(segment: Segment, t: float, y: Floats) -> bool:
    """Hear of a step that has ended at (t, y). Is it time to `note_troughs`?"""
    segment.steps_unchecked += 1
    way = abs(t - segment.origin)
    is_recent = way < _GROWTH_BETWEEN_CHECKS * segment.trough_check
    if segment.steps_unchecked < _STEPS_BETWEEN_CHECKS and is_recent and t != segment.end:
        return False
    segment.steps_unchecked = 0
    segment.trough_check = way
    for i in range(y.size):
        if _is_low(segment, y, i):
            return True
    return False


@routine
def note_troughs(system: System, segment: Segment, t: float, y: Floats) -> None:
    """Record each low state that grows of itself, and so magnifies its error. fy is at hand.

    The low states have a mode that grows e-fold within the time passed, T, if I - T fy has a pivot
    that is not positive (Berman and Plemmons 1994, chapter 6). One state of the mode is recorded:
    steps that follow it follow the others.
    """
    n = y.size
    matrix = system.pivot_matrix
    for i in range(n):
        for j in range(n):
            matrix[i, j] = 0.0
        matrix[i, i] = 1.0
    for entry in range(system.fy.size):
        i = system.fy_equations[entry]
        j = system.fy_states[entry]
        if _is_low(segment, y, i) and _is_low(segment, y, j):
            matrix[i, j] -= (t - segment.origin) * system.fy[entry]
    for k in range(n):
        if matrix[k, k] <= 0.0:
            segment.troughs[k] = min(segment.troughs[k], abs(y[k]))
            continue
        for i in range(k + 1, n):
            multiplier = matrix[i, k] / matrix[k, k]
            if multiplier != 0.0:
                for j in range(k + 1, n):
                    matrix[i, j] -= multiplier * matrix[k, j]


@inlined
def tunnels_through_zero(
    system: System, segment: Segment, t: float, before: Floats, y: Floats
) -> bool:
    """Has a step to (t, y) taken a state through a zero that holds it, and does it go on?

    A saturating rate such as V*S/(Km + S) has the same value far below zero as above, so the error
    test lets a long step pass over the place where it vanishes.
    """
    for i in range(y.size):
        crossed = (before[i] > 0.0 > y[i]) or (before[i] < 0.0 < y[i])
        if crossed and _runs_on_past_a_stop(system, segment, t, y, i):
            return True
    return False


@routine
def slope_at_zero(system: System, t: float, y: Floats, state: int) -> float:
    """Return the slope that one state would have if it were zero."""
    copy_into(system.moved, y)
    system.moved[state] = 0.0
    call_model(system.values, t, system.moved, system.params, system.first_f)
    return system.first_f[state]


@routine
def _runs_on_past_a_stop(system: System, segment: Segment, t: float, y: Floats, state: int) -> bool:
    outward = math.copysign(1.0, y[state]) * math.copysign(1.0, t - segment.origin)
    if not outward * system.f[state] > 0.0:  # f is that of nearly this point, and costs no call
        return False
    if not outward * slope_at_zero(system, t, y, state) <= 0.0:
        return False
    call_model(system.values, t, y, system.params, system.first_f)
    return outward * system.first_f[state] > 0.0


@inlined
def _is_low(segment: Segment, y: Floats, i: int) -> bool:
    """A state that has been zero all along has no error."""
    return abs(y[i]) < _LOW * segment.floor[i] and segment.peaks[i] > 0.0
