"""Evaluate a `System`: f, its derivatives, and the slopes of the sensitivities."""

import math

from legacyfit._checks import Floats
from legacyfit._ode.kernels.differences import (
    difference_parameters,
    difference_states,
    differentiate_along,
)
from legacyfit._ode.kernels.events import settle_modes
from legacyfit._ode.kernels.system import UNDERSHOOT, Segment, System
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view


@routine
def evaluate(system: System, segment: Segment, t: float, y: Floats, linearised: bool) -> None:
    """Fill the system's f. If `linearised`, fill its fy too, and the fp of formulas."""
    at = system.at
    for i in range(at.size):
        at[i] = y[i]
    exact = linearised and system.partials != 0
    system.outside = not _call(system, t, exact)
    if system.outside:
        _evaluate_at_edge(system, segment, t, exact)
    if linearised and not exact:
        difference_states(system, segment, t)


@routine
def sensitivity_slopes(
    system: System, segment: Segment, t: float, z: Floats, slopes: Floats
) -> None:
    """Set the sensitivities' part of `slopes` to ``fy @ dy/dp + fp``.

    The system has just been evaluated, and linearised unless it is a function.
    """
    n = system.f.size
    m = system.free.size
    if m == 0:
        return
    given = view(z, n, (n, m))
    found = view(slopes, n, (n, m))
    if system.partials == 0:
        if not system.outside and differentiate_along(system, segment, t, given, found):
            return
        difference_states(system, segment, t)
        difference_parameters(system, t)
    if system.outside and segment.is_explicit:
        _release_spent_states(system, z)
    _multiply(system, given, found)


@routine
def _release_spent_states(system: System, y: Floats) -> None:
    """Drop the derivatives by each state that has run out below the edge of f's domain.

    A root's steep slope at zero would keep an explicit method's steps short long after that.
    """
    for entry in range(system.fy.size):
        state = system.fy_states[entry]
        if y[state] < system.at[state]:
            system.fy[entry] = 0.0


@inlined
def _multiply(system: System, given: Floats, found: Floats) -> None:
    n, m = found.shape
    every = view(found, 0, n * m)
    for place in range(n * m):
        every[place] = 0.0
    fp = system.fp
    equations = system.fp_equations
    parameters = system.fp_parameters
    for entry in range(fp.size):
        found[equations[entry], parameters[entry]] += fp[entry]
    fy = system.fy
    equations = system.fy_equations
    states = system.fy_states
    for entry in range(fy.size):
        coupling = fy[entry]
        if coupling != 0.0:
            target = view(found, equations[entry] * m, m)
            source = view(given, states[entry] * m, m)
            for j in range(m):
                target[j] += coupling * source[j]


@inlined
def _call(system: System, t: float, exact: bool) -> bool:
    """Fill f, and if `exact` its derivatives. Are they all finite?"""
    f = system.f
    if not exact:
        call_model(system.values, t, system.at, system.params, f)
        return all_finite(f)
    table = system.table
    call_model(system.partials, t, system.at, system.params, table)
    finite = True
    for i in range(f.size):
        f[i] = table[i]
        finite &= math.isfinite(f[i])
    fy = system.fy
    for entry in range(fy.size):
        fy[entry] = table[f.size + entry]
        finite &= math.isfinite(fy[entry])
    fp = system.fp
    sources = system.fp_sources
    for entry in range(fp.size):
        fp[entry] = table[sources[entry]]
        finite &= math.isfinite(fp[entry])
    return finite


@routine
def _evaluate_at_edge(system: System, segment: Segment, t: float, exact: bool) -> None:
    """Evaluate just outside the domain of a root, a power or a logarithm.

    A state that dies out may pass zero by the error of the integration, and then counts as zero.
    A step may pass a switch beyond which the frozen branch has no value, and then takes the other.
    The infinite slope of a root at zero counts as none.
    """
    at = system.at
    for i in range(at.size):
        if -UNDERSHOOT * segment.tolerance * segment.floor[i] < at[i] < 0.0:
            at[i] = 0.0
    modes = system.params[system.first_mode :]
    copy_into(system.saved_modes, modes)
    settle_modes(system, t, at, system.free[:0])
    _call(system, t, exact)
    copy_into(modes, system.saved_modes)
    if not exact:
        return
    for entry in range(system.fy.size):
        slope = system.fy[entry]
        if math.isinf(slope) or (math.isnan(slope) and at[system.fy_states[entry]] == 0.0):
            system.fy[entry] = 0.0
    for entry in range(system.fp.size):
        if math.isinf(system.fp[entry]):
            system.fp[entry] = 0.0
