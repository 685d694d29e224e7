"""A system of differential equations, as the integrators of the two ODE fits see it.

They integrate one vector: the n states, and then the m sensitivities of each state in turn.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._ode.events import Switches, settle_modes
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into

# How an integration ends.
REACHED = 0
SWITCHED = 1  # it stopped just beyond a switch
BLOWN_UP = 2  # a value is not finite, or the step has shrunk to nothing
TOO_LONG = 3  # it needs more steps than it was allowed
STIFF = 4  # the same, because stability keeps the steps of an explicit method short

# A function's step that errs by so many tolerances may have met a short pulse. The shorter steps
# that follow go through the same times, or they could pass over it after all.
SURPRISE = 1e3

DIFFERENCE_STEP = 6e-6  # the cube root of the rounding error, for differences of second order
UNDERSHOOT = 100.0  # a state is below zero by error alone, up to so many local errors


class System(NamedTuple):
    """``dy/dt = f(t, y, params)``, with a workspace for its sparse linearisation."""

    values: int  # the callback to f
    partials: int  # the callback to all of `table`, or 0 where differences must stand in for it
    params: Floats
    free: Ints  # the m parameters that have a sensitivity
    table: Floats  # the memory of the next three, one after the other
    f: Floats
    fy: Floats  # the derivatives by the states that may differ from zero
    fp: Floats  # the same by the parameters
    fy_places: Ints  # the equation and the state of each entry of fy
    fp_places: Ints  # the equation and the place in `free`, or -1, of each entry of fp
    offsets: Floats  # (m, 2): the two moves of a free parameter that give its difference
    inside: Floats  # the states as `evaluate` took them, if they were outside the domain
    work: Floats  # (3, n)
    switches: Switches


class Segment(NamedTuple):
    """One integration, from t0 to `end` or to the first switch.

    The local error of each value z is to stay below ``tolerance * (abs(z) + floor)``; that of a
    sensitivity may be a hundred times as large.
    """

    t0: float
    end: float
    z: Floats  # the vector at t0; it is left at the time reached
    peaks: Floats  # the largest magnitude of each value so far, which is kept up to date
    times: Floats  # for output: strictly monotonic, beyond t0 and up to `end`; perhaps none
    tolerance: float
    floor: Floats  # positive, and shaped like z
    max_steps: int
    longest_step: float


@inlined
def evaluate(system: System, segment: Segment, t: float, y: Floats, partials: bool) -> bool:
    """Fill the system's f, and with `partials` also its fy and fp. Was y outside their domain?"""
    _call(system, segment.floor, t, y, partials)
    outside = not (_partials_are_finite(system) if partials else all_finite(system.f))
    if outside:
        _evaluate_at_edge(system, segment, t, y, partials)
    return outside


@inlined
def sensitivity_slopes(system: System, z: Floats, slopes: Floats) -> None:
    """Set the sensitivities' part of `slopes` to ``fy @ dy/dp + fp``."""
    n, m = system.f.size, system.free.size
    if m == 0:
        return
    given, found = z[n:].reshape(n, m), slopes[n:].reshape(n, m)
    for i in range(n):
        for j in range(m):
            found[i, j] = 0.0
    for entry in range(system.fp.size):
        if system.fp_places[entry, 1] >= 0:
            found[system.fp_places[entry, 0], system.fp_places[entry, 1]] = system.fp[entry]
    for entry in range(system.fy.size):
        i, k, coupling = system.fy_places[entry, 0], system.fy_places[entry, 1], system.fy[entry]
        if coupling != 0.0:
            for j in range(m):
                found[i, j] += coupling * given[k, j]


@inlined
def _call(system: System, floor: Floats, t: float, y: Floats, partials: bool) -> None:
    if not partials:
        call_model(system.values, t, y, system.params, system.f)
    elif system.partials != 0:
        call_model(system.partials, t, y, system.params, system.table)
    else:
        _linearise_by_differences(system, floor, t, y)


@inlined
def _partials_are_finite(system: System) -> bool:
    finite = all_finite(system.table[: system.f.size + system.fy.size])
    for entry in range(system.fp.size):
        finite &= math.isfinite(system.fp[entry]) or system.fp_places[entry, 1] < 0
    return finite


@routine
def _evaluate_at_edge(
    system: System, segment: Segment, t: float, y: Floats, partials: bool
) -> None:
    """Evaluate just outside the domain of a root, a power or a logarithm.

    A state that dies out may pass zero by the error of the integration, and then counts as zero.
    A step may pass a switch beyond which the frozen branch has no value, and then takes the other.
    The infinite slope of a root at zero counts as none.
    """
    inside, switches = system.inside, system.switches
    for i in range(y.size):
        undershoot = UNDERSHOOT * segment.tolerance * segment.floor[i]
        inside[i] = 0.0 if -undershoot < y[i] < 0.0 else y[i]
    copy_into(switches.saved, switches.modes)
    settle_modes(switches, t, inside, system.free[:0])
    _call(system, segment.floor, t, inside, partials)
    copy_into(switches.modes, switches.saved)
    if partials:
        for entry in range(system.fy.size):
            k, slope = system.fy_places[entry, 1], system.fy[entry]
            if math.isinf(slope) or (inside[k] == 0.0 and math.isnan(slope)):
                system.fy[entry] = 0.0
        for entry in range(system.fp.size):
            if math.isinf(system.fp[entry]):
                system.fp[entry] = 0.0


@routine
def _linearise_by_differences(system: System, floor: Floats, t: float, y: Floats) -> None:
    """The table then has every entry: all equations for the first state, and so on."""
    n, centre = y.size, system.f
    moved, first, second = system.work[0], system.work[1], system.work[2]
    copy_into(moved, y)
    call_model(system.values, t, moved, system.params, centre)
    for variable in range(n + system.free.size):
        if variable < n:
            vector, place = moved, variable
            a, b = _state_offsets(y[place], floor[place])
        else:
            vector, place = system.params, system.free[variable - n]
            a, b = system.offsets[variable - n, 0], system.offsets[variable - n, 1]
        value = vector[place]
        vector[place] = value + a
        a = vector[place] - value
        call_model(system.values, t, moved, system.params, first)
        vector[place] = value + b
        b = vector[place] - value
        call_model(system.values, t, moved, system.params, second)
        vector[place] = value
        for i in range(n):  # the slope of the parabola through the three points
            rise = (first[i] - centre[i]) * (b / a) - (second[i] - centre[i]) * (a / b)
            system.table[n * (1 + variable) + i] = rise / (b - a)


@routine
def _state_offsets(value: float, least_size: float) -> tuple[float, float]:
    """Move to both sides, but not across zero, where a root or a logarithm would fail."""
    step = DIFFERENCE_STEP * max(abs(value), least_size)
    if abs(value) > step:
        return step, -step
    return (step, 2.0 * step) if value >= 0.0 else (-step, -2.0 * step)
