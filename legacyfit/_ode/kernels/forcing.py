"""Keep a step from passing over a smooth pulse, which no error estimate would see.

A forcing is a function of the time alone within the formulas, such as the `exp` of a Gaussian.
Interval arithmetic bounds each one over a window of time. A step may only be so long that none
runs through more than a share of the range that it has in the whole segment.
"""

import math

from legacyfit._ode.kernels.system import Segment, System
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import inlined, routine

_SHARE = 0.25  # so a step that ends on a pulse's flank feels it
_ROUNDING = 1e-12  # of a forcing's values: a smaller range is none
_UNDERFLOW = 1e-290
_LOOK_AHEAD = 16.0  # steps; one window then serves many
_RESOLUTION = 1e-14  # of the time: a steeper flank is a jump, which the error test finds


@routine
def survey_forcing(system: System, segment: Segment) -> None:
    """Find how much each forcing may vary in a step of this segment."""
    system.clear_until = segment.end
    if system.forcing_ranges == 0:
        return
    system.clear_until = segment.t
    _bound(system, segment.t, segment.end)
    count = system.forcing_limits.size
    for k in range(count):
        low = system.forcing_bounds[k]
        high = system.forcing_bounds[count + k]
        rounding = _ROUNDING * (abs(low) + abs(high)) + _UNDERFLOW
        system.forcing_limits[k] = _SHARE * (high - low) + rounding


@inlined
def clear_step(system: System, segment: Segment, t: float, length: float) -> float:
    """Return the `length` of a step from t, shortened if it could pass over a pulse."""
    if system.clear_until == segment.end or length <= abs(system.clear_until - t):
        return length
    return min(length, _clear_window(system, segment, t, _LOOK_AHEAD * length))


@routine
def _clear_window(system: System, segment: Segment, t: float, width: float) -> float:
    way = segment.end - t
    narrowest = _RESOLUTION * (abs(t) + abs(way))
    while True:
        system.clear_until = segment.end
        if width < abs(way):
            system.clear_until = t + math.copysign(width, way)
        if width <= narrowest or _is_calm(system, t, system.clear_until):
            return width
        width *= 0.5


@routine
def _is_calm(system: System, start: float, stop: float) -> bool:
    _bound(system, start, stop)
    count = system.forcing_limits.size
    for k in range(count):
        if system.forcing_bounds[count + k] - system.forcing_bounds[k] > system.forcing_limits[k]:
            return False
    return True


@routine
def _bound(system: System, start: float, stop: float) -> None:
    system.window[0] = min(start, stop)
    system.window[1] = max(start, stop)
    call_model(system.forcing_ranges, start, system.window, system.params, system.forcing_bounds)
