"""NONLIN's three methods, as rules for a step that ends on the edge of the trust region."""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.step import bounded_step, linear_change, scaled_length
from legacyfit._lsq.workspace import NEWTON, NORM, UNIT, Workspace
from legacyfit._runtime.jit import routine

GAUSS, MARQUARDT, SPIRAL = 1, 2, 3

_SHORTEST_SHARE = 1 / 16  # of the Gauss-Newton step; below it only damping turns far enough
_RADIUS_SLACK = 1.25
_MOST_SOLVES = 30
_ENDLESS_DAMPING = 1e8  # times the residuals' norm: the step is the steepest descent


@routine
def limited_step(
    work: Workspace, factors: Floats, method: int, radius: float, damping: float, step: Floats
) -> float:
    """Fill `step`, and return the damping to try first next time."""
    newton = work.vectors[NEWTON]
    full = scaled_length(work, newton)
    share = 1.0 if full <= _RADIUS_SLACK * radius else radius / full
    if share < 1.0 and (method == MARQUARDT or not share >= _SHORTEST_SHARE):
        return _marquardt_step(work, factors, radius, damping, step)
    if not (share < 1.0 and method == SPIRAL and _spiral_step(work, factors, share, step)):
        for j in range(step.size):  # along the Gauss-Newton step, as in Hartley (1961)
            step[j] = share * newton[j]
    return damping


@routine
def _marquardt_step(
    work: Workspace, factors: Floats, radius: float, damping: float, step: Floats
) -> float:
    """Find the damping that gives a step of about `radius` (Marquardt 1963; Moré 1978).

    The length falls with a power of the damping between 0 and 2, which a secant estimates.
    """
    too_little, too_much, power = 0.0, math.inf, 1.0
    damping, last_damping, last_excess = damping or work.numbers[NORM] / radius, 0.0, 0.0
    for _ in range(_MOST_SOLVES):
        bounded_step(work, factors, damping, step)
        excess = scaled_length(work, step) / radius
        if 1.0 / _RADIUS_SLACK <= excess <= _RADIUS_SLACK or not 0.0 < excess < math.inf:
            break
        too_little, too_much = (damping, too_much) if excess > 1.0 else (too_little, damping)
        if last_damping not in (0.0, damping):
            power = math.log(last_excess / excess) / math.log(damping / last_damping)
        last_damping, last_excess = damping, excess
        damping *= math.exp(max(min(math.log(excess) / max(power, 0.1), 20.0), -20.0))
        if not too_little < damping < too_much:
            damping = math.sqrt(too_little) * math.sqrt(too_much)
    return damping if 0.0 < damping < math.inf else 0.0


@routine
def _spiral_step(work: Workspace, factors: Floats, share: float, step: Floats) -> bool:
    """Go along Jones's (1970) spiral, which turns from Gauss-Newton to the steepest descent."""
    newton, unit = work.vectors[NEWTON], work.vectors[UNIT]
    bounded_step(work, factors, _ENDLESS_DAMPING * work.numbers[NORM], step)
    full, short, cosine = scaled_length(work, newton), scaled_length(work, step), 0.0
    for j in range(step.size if short > 0.0 else 0):
        cosine += step[j] / unit[j] / short * newton[j] / unit[j] / full if unit[j] else 0.0
    if not 0.0 < cosine < 0.999:
        return False
    # The spiral's radius is 1 - slope*t - (1 - slope)*t^2 when it has turned by t*angle.
    angle = math.acos(cosine)
    slope = angle * math.cos(0.5 * angle)
    root = math.sqrt(max(slope * slope + 4.0 * (1.0 - slope) * (1.0 - share), 0.0))
    turn = angle * 2.0 * (1.0 - share) / (slope + root)
    for j in range(step.size):
        both = math.sin(angle - turn) * newton[j] + math.sin(turn) * step[j] / short * full
        step[j] = share * both / math.sin(angle)
    # In a narrow valley the spiral climbs the wall, and the straight way is far better.
    rate, size = linear_change(work, factors, step)
    straight = linear_change(work, factors, newton)[1]
    return -2.0 * rate - size * size > 0.5 * share * straight * straight
