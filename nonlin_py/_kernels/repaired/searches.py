"""One iteration of each method. Sums of squares are multiples of the present one, ``norm**2``.

A search that succeeds leaves its point in ``ground.trial``.
"""

import math

from legacyfit._checks import Floats
from legacyfit._kernels.triangle import dot, length, slope
from legacyfit._runtime.jit import routine
from nonlin_py._kernels.repaired.plane import Ground, correct, forecast, move, try_step
from nonlin_py._kernels.spiral import SHARES, spiral_reach
from nonlin_py._kernels.taylor import parabola_vertex

_LEAST_GAIN = 1e-4  # of the forecast
_LEAST_LAMBDA, _MOST_LAMBDA = 1e-32, 1e32
_HALVINGS = 4
_SPIRALS = 4
_FAIR_GAIN = 0.25


@routine
def marquardt(
    ground: Ground, norm: float, blur: float, damping: float, step: Floats
) -> tuple[bool, float]:
    """Raise lambda until a step succeeds, or could gain no more than `blur`. Return the next one.

    The original's factor of ten, up or down, makes it zigzag in a curved valley. Here the factor
    follows how well the gain was forecast (Nielsen's rule).
    """
    harshness = 2.0
    while damping < _MOST_LAMBDA:
        correct(ground.plane, damping, step)
        expected = forecast(ground.plane, step, norm)
        if expected <= blur and harshness == 2.0 and damping > _LEAST_LAMBDA:
            damping *= 0.1  # too timid to tell
            continue
        gain = (1.0 - try_step(ground, norm, 1.0, step)) / expected
        if expected > 0.0 and gain > _LEAST_GAIN:
            return True, max(damping * max(0.1, 1.0 - (2.0 * gain - 1.0) ** 3), _LEAST_LAMBDA)
        if not expected > blur:
            break
        damping, harshness = damping * harshness, 2.0 * harshness
    return False, damping


@routine
def hartley(ground: Ground, norm: float, taylor: Floats) -> bool:
    """Search the Taylor-series correction, and then halves of it."""
    correct(ground.plane, 0.0, taylor)
    for _ in range(_HALVINGS):
        if _search_line(ground, norm, taylor):
            return True
        _halve(taylor)
    return False


@routine
def jones(ground: Ground, norm: float, taylor: Floats, descent: Floats, step: Floats) -> bool:
    """Search the Taylor-series correction, then spirals from it to the steepest descent.

    Unlike the original's, the spirals lie in scaled parameters, and all turn downhill.
    """
    correct(ground.plane, 0.0, taylor)
    if _search_line(ground, norm, taylor):
        return True
    for j in range(descent.size):
        descent[j] = -slope(ground.plane.triangle, j)
    stretch = length(taylor) / length(descent)
    for j in range(descent.size):
        descent[j] *= stretch
    cos_gamma = dot(taylor, descent) / dot(taylor, taylor)
    for _ in range(_SPIRALS if abs(cos_gamma) < 1.0 else 0):
        if _search_spiral(ground, norm, taylor, descent, step, cos_gamma):
            return True
        _halve(taylor)
        _halve(descent)
    return False


@routine
def _search_line(ground: Ground, norm: float, taylor: Floats) -> bool:
    """Take the best of the end, the middle, and the vertex of their parabola if that is near."""
    at_half, at_end = try_step(ground, norm, 0.5, taylor), try_step(ground, norm, 1.0, taylor)
    lowest, best = (at_half, 0.5) if at_half < at_end else (at_end, 1.0)
    vertex = parabola_vertex(1.0, at_half, at_end)
    at_vertex = try_step(ground, norm, vertex, taylor) if 0.1 < vertex < 2.0 else math.inf
    if at_vertex < lowest:
        lowest, best = at_vertex, vertex
    fair = 1.0 - lowest > _FAIR_GAIN * min(best, 1.0) * forecast(ground.plane, taylor, norm) > 0.0
    return fair and move(ground, best, taylor)


@routine
def _search_spiral(
    ground: Ground, norm: float, taylor: Floats, descent: Floats, step: Floats, cos_gamma: float
) -> bool:
    gamma = math.acos(cos_gamma)
    for share in SHARES:
        reach = spiral_reach(share, gamma, cos_gamma, math.cos(0.5 * gamma))
        for j in range(step.size):
            step[j] = reach * (share * descent[j] + (1.0 - share) * taylor[j])
        expected = forecast(ground.plane, step, norm)
        if expected > 0.0 and 1.0 - try_step(ground, norm, 1.0, step) > _FAIR_GAIN * expected:
            return True
    return False


@routine
def _halve(step: Floats) -> None:
    for j in range(step.size):
        step[j] *= 0.5
