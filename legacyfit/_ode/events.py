"""Find the first switch within a step, by interval arithmetic on the step's polynomial.

The method is that of Park and Barton (1996): the step is taken with every switch frozen in its
mode, and is then searched, so that a switch that comes and goes within it is found too.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, kernel, routine

_RESOLUTION = 2.0**-52  # as a part of the step
# A state has crossed a threshold only when it is beyond it by more than its own rounding.
_ROUNDING = 1e-14
# Bounds that stay too wide to decide would be split for ever. After enough probes to close in on
# several thresholds, each further one coarsens the resolution.
_MOST_PROBES, _COARSENING = 1000, 1.1


class Switches(NamedTuple):
    """The k switches of a system of n states."""

    ranges: int  # the callback from `box` to `levels`
    params: Floats  # the system's
    modes: Floats  # the branch in which each is frozen: the last k of `params`
    saved: Floats  # (k)
    box: Floats  # the least values of the states and the time, then the greatest
    levels: Floats  # the least mode of each switch within the box, then the greatest


@routine
def first_switch(switches: Switches, polynomial: Floats, t: float, h: float) -> float:
    """Return the part of the step from t to t + h after which a mode has changed, or inf.

    `polynomial` is a Nordsieck array about the step's end.
    """
    start, width, growth = 0.0, 1.0, 2.0
    probes, least, resolution = 0, _RESOLUTION, _RESOLUTION
    while start < 1.0:
        stop, probes = min(start + width, 1.0), probes + 1
        if probes > _MOST_PROBES:
            least *= _COARSENING
        if not _may_switch(switches, polynomial, t, h, start, stop):
            resolution = least
        elif width > resolution:
            width, growth = 0.5 * width, 1.0
            continue
        elif _has_switched(switches, polynomial, t, h, stop):
            while stop - start > _RESOLUTION:
                middle = 0.5 * (start + stop)
                if _has_switched(switches, polynomial, t, h, middle):
                    stop = middle
                else:
                    start = middle
            return stop
        else:
            resolution = max(2.0 * resolution, least)
        start, width, growth = stop, growth * width, 2.0
    return math.inf


@routine
def settle_modes(switches: Switches, t: float, y: Floats, held: Ints) -> None:
    """Give each switch but the `held` ones the mode that it has at (t, y)."""
    n, modes = y.size, switches.modes
    for i in range(n):
        switches.box[i] = switches.box[n + 1 + i] = y[i]
    switches.box[n] = switches.box[-1] = t
    for _ in range(modes.size):  # a switch may stand inside another
        call_model(switches.ranges, t, switches.box, switches.params, switches.levels)
        for k in held:
            switches.levels[k] = modes[k]
        settled = True
        for k in range(modes.size):
            settled &= modes[k] == switches.levels[k]
            modes[k] = switches.levels[k]
        if settled:
            return


@kernel
def settle(switches: Switches, t: float, y: Floats, held: Ints) -> None:
    """`settle_modes`, for Python."""
    settle_modes(switches, t, y, held)


@inlined
def value_at(polynomial: Floats, column: int, part: float) -> float:
    """Return a column's value after this `part` of the step."""
    total = 0.0
    for j in range(len(polynomial) - 1, -1, -1):
        total = total * (part - 1.0) + polynomial[j, column]
    return total


@routine
def _may_switch(
    switches: Switches, polynomial: Floats, t: float, h: float, start: float, stop: float
) -> bool:
    _find_levels(switches, polynomial, t, h, start, stop)
    count, certain = switches.modes.size, True
    for k in range(count):
        certain &= switches.levels[k] == switches.modes[k] == switches.levels[count + k]
    return not certain


@routine
def _has_switched(switches: Switches, polynomial: Floats, t: float, h: float, part: float) -> bool:
    _find_levels(switches, polynomial, t, h, part, part)
    count, switched = switches.modes.size, False
    for k in range(count):
        mode = switches.modes[k]
        switched |= mode < switches.levels[k] or mode > switches.levels[count + k]
    return switched


@routine
def _find_levels(
    switches: Switches, polynomial: Floats, t: float, h: float, start: float, stop: float
) -> None:
    """Enclose a piece of the step by its chord and its curvature, or a point by its rounding."""
    box = switches.box
    n = box.size // 2 - 1
    for i in range(n):
        margin = 0.0
        for j in range(len(polynomial)):
            weight = _ROUNDING if start == stop else 0.125 * j * (j - 1) * (stop - start) ** 2
            margin += weight * abs(polynomial[j, i])
        first, last = value_at(polynomial, i, start), value_at(polynomial, i, stop)
        box[i], box[n + 1 + i] = min(first, last) - margin, max(first, last) + margin
    box[n], box[-1] = t + min(start * h, stop * h), t + max(start * h, stop * h)
    call_model(switches.ranges, t, box, switches.params, switches.levels)
