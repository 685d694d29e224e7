"""Find the first switch within a step, by interval arithmetic on the step's polynomial.

The method is that of Park and Barton (1996): the step is taken with every switch frozen in its
mode, and is then searched, so that a switch that comes and goes within it is found too.
"""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._ode.kernels.system import System
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine

_RESOLUTION = 2.0**-52  # as a part of the step
# A state has crossed a threshold only when it is beyond it by more than its own rounding.
_ROUNDING = 1e-14
# Bounds that stay too wide to decide would be split for ever. After enough probes to close in on
# several thresholds, each further one coarsens the resolution.
_MOST_PROBES = 1000
_COARSENING = 1.1
_SAG = 0.125  # a curve leaves its chord by at most this times its second derivative and length²


@routine
def first_switch(system: System, polynomial: Floats, t: float, h: float) -> float:
    """Return the part of the step from t to t + h after which a mode has changed, or inf.

    `polynomial` is a Nordsieck array about the step's end.
    """
    start = 0.0
    width = 1.0
    growth = 2.0
    probes = 0
    resolution = finest = _RESOLUTION
    while start < 1.0:
        stop = min(start + width, 1.0)
        probes += 1
        if probes > _MOST_PROBES:
            finest *= _COARSENING
        if not _may_switch(system, polynomial, t, h, start, stop):
            resolution = finest
        elif width > resolution:
            width *= 0.5
            growth = 1.0
            continue
        elif _has_switched(system, polynomial, t, h, stop):
            return _bisect(system, polynomial, t, h, start, stop)
        else:
            resolution = max(2.0 * resolution, finest)
        start = stop
        width *= growth
        growth = 2.0
    return math.inf


@routine
def settle_modes(system: System, t: float, y: Floats, held: Ints) -> None:
    """Give each switch but the `held` ones the mode that it has at (t, y)."""
    n = y.size
    box = system.box
    levels = system.levels
    modes = system.params[system.first_mode :]
    for i in range(n):
        box[i] = box[n + 1 + i] = y[i]
    box[n] = box[-1] = t
    for _ in range(modes.size):  # a switch may stand inside another
        call_model(system.switch_ranges, t, box, system.params, levels)
        for k in held:
            levels[k] = modes[k]
        settled = True
        for k in range(modes.size):
            settled &= modes[k] == levels[k]
            modes[k] = levels[k]
        if settled:
            return


@inlined
def value_at(polynomial: Floats, column: int, part: float) -> float:
    """Return a column's value after this `part` of the step."""
    total = 0.0
    for j in range(len(polynomial) - 1, -1, -1):
        total = total * (part - 1.0) + polynomial[j, column]
    return total


@routine
def _bisect(
    system: System, polynomial: Floats, t: float, h: float, start: float, stop: float
) -> float:
    while stop - start > _RESOLUTION:
        middle = 0.5 * (start + stop)
        if _has_switched(system, polynomial, t, h, middle):
            stop = middle
        else:
            start = middle
    return stop


@routine
def _may_switch(
    system: System, polynomial: Floats, t: float, h: float, start: float, stop: float
) -> bool:
    _find_levels(system, polynomial, t, h, start, stop)
    modes = system.params[system.first_mode :]
    certain = True
    for k in range(modes.size):
        certain &= system.levels[k] == modes[k] == system.levels[modes.size + k]
    return not certain


@routine
def _has_switched(system: System, polynomial: Floats, t: float, h: float, part: float) -> bool:
    _find_levels(system, polynomial, t, h, part, part)
    modes = system.params[system.first_mode :]
    switched = False
    for k in range(modes.size):
        switched |= modes[k] < system.levels[k] or modes[k] > system.levels[modes.size + k]
    return switched


@routine
def _find_levels(
    system: System, polynomial: Floats, t: float, h: float, start: float, stop: float
) -> None:
    """Enclose a piece of the step by its chord and its curvature, or a point by its rounding."""
    box = system.box
    n = system.f.size
    for i in range(n):
        margin = 0.0
        for j in range(len(polynomial)):
            weight = _ROUNDING
            if start != stop:
                weight = _SAG * j * (j - 1) * (stop - start) ** 2
            margin += weight * abs(polynomial[j, i])
        first = value_at(polynomial, i, start)
        last = value_at(polynomial, i, stop)
        box[i] = min(first, last) - margin
        box[n + 1 + i] = max(first, last) + margin
    box[n] = t + min(start * h, stop * h)
    box[-1] = t + max(start * h, stop * h)
    call_model(system.switch_ranges, t, box, system.params, system.levels)
