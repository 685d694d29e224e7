"""Five equally spaced values of a function: its derivative, the error of that, and a better step.

They give the derivative to fourth order, and their higher differences show its error, whether from
curvature or from rounding. So a step is searched for, and not taken from the size of the argument,
which says nothing when that is near zero or far from its origin.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.jit import inlined, routine

NODES = 4  # beside the middle one

# On which side the nodes lie.
BELOW = -1
CENTRAL = 0
ABOVE = 1

UNKNOWN = 1.0  # the error of a derivative whose step is far off
_USELESS = 0.1  # an error this large says no more than that
_SHORTEST_STEP = 1e-300

# The central formula errs by the fifth difference over this.
_FIFTH_IN_ERROR = 30.0
_ROUGHNESS_IN_ERROR = 0.1  # of the fourth difference, where that is noise or a kink
# A smooth function's differences fall off by at least the first, and by about the same each time.
_LEAST_FALL = 0.1
_UNEVEN_FALL = 3.0

# Factors by which a step is shortened.
_LEAST_SHORTENING = 0.25
_SAFETY = 0.5
_WHEN_FAR_OFF = 1.0 / 256.0
_AT_AN_EDGE = 1.0 / 4096.0


class Differences(NamedTuple):
    """`first` is the step times the derivative. The others are the plain ones of their order."""

    first: float
    second: float
    third: float
    fourth: float


@inlined
def node(k: int, side: int) -> float:
    """Return the multiple of the step at which value `k` is taken."""
    if side != CENTRAL:
        return side * (k + 1.0)
    if k < NODES // 2:
        return k - 2.0
    return k - 1.0


@routine
def exact_step(step: float, origin: float) -> float:
    """Round down to a power of two that `origin` can resolve, so that the nodes are exact."""
    resolved = max(step, 2.0 * EPSILON * abs(origin), _SHORTEST_STEP)
    return math.ldexp(0.5, math.frexp(resolved)[1])


@inlined
def differences_at(nodes: Floats, i: int, value: float, side: int) -> Differences:
    """Combine point i's values at the nodes with its own."""
    a = nodes[0, i] - value
    b = nodes[1, i] - value
    c = nodes[2, i] - value
    d = nodes[3, i] - value
    if side == CENTRAL:
        first = (8.0 * (c - b) - (d - a)) / 12.0
        return Differences(first, b + c, 0.5 * (d - a) - (c - b), a + d - 4.0 * (b + c))
    first = side * (48.0 * a - 36.0 * b + 16.0 * c - 3.0 * d) / 12.0
    return Differences(first, b - 2.0 * a, c - 3.0 * (b - a), d - 4.0 * (a + c) + 6.0 * b)


@inlined
def is_smooth(first: float, third: float, fourth: float) -> bool:
    """Do these sizes of the differences fall off geometrically? Those of noise or a kink do not."""
    return fourth < min(_LEAST_FALL, _UNEVEN_FALL * math.sqrt(third / first)) * third


class SlopeError(NamedTuple):
    """The parts of a derivative's relative error."""

    rounding: float
    bending: float
    roughness: float
    total: float  # or UNKNOWN


@inlined
def slope_error(first: float, third: float, fourth: float, value: float) -> SlopeError:
    """Judge a derivative by the sizes of the differences, and of the values."""
    rounding = EPSILON * value / first
    bending = (third / first) ** 2 / _FIFTH_IN_ERROR
    roughness = 0.0
    if not is_smooth(first, third, fourth):
        roughness = _ROUGHNESS_IN_ERROR * fourth / first
    total = rounding + bending + roughness
    if not total < _USELESS:
        total = UNKNOWN
    return SlopeError(rounding, bending, roughness, total)


@routine
def shortening(error: float, goal: float) -> float:
    """Return the factor for a step that is too long. The error falls at least as its cube."""
    if error == UNKNOWN:
        return _WHEN_FAR_OFF
    return min(_SAFETY * (goal / error) ** (1.0 / 3.0), _LEAST_SHORTENING)


@routine
def avoid_edge(step: float, side: int, may_rise: bool, may_fall: bool) -> tuple[float, int]:
    """The function was not finite at a node: try above, then below, then a shorter step."""
    if side == CENTRAL and may_rise:
        return step, ABOVE
    if side != BELOW and may_fall and may_rise:
        return step, BELOW
    return step * _AT_AN_EDGE, CENTRAL
