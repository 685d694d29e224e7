"""NONLIN's three methods, as rules for a step that ends on the edge of the trust region."""

import math

from legacyfit._lsq.step import bounded_step, linear_change, scaled_length
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import routine

GAUSS = 1
MARQUARDT = 2
SPIRAL = 3

_SHORTEST_SHARE = 1 / 16  # of the Gauss-Newton step; below it only damping turns far enough
_RADIUS_SLACK = 1.25  # a step may miss the radius by this factor
_MOST_SOLVES = 30
_LEAST_POWER = 0.1  # with which the length is taken to fall, lest the damping leap
_LONGEST_LEAP = 20.0  # of its logarithm
_ENDLESS_DAMPING = 1e8  # times the residuals' norm: the step is the steepest descent
_PARALLEL = 0.999  # a cosine at which the spiral has nothing to turn through


@routine
def limited_step(work: Workspace) -> None:
    """Fill `step` by the workspace's method."""
    full = scaled_length(work, work.gauss_newton)
    share = 1.0
    if not full <= _RADIUS_SLACK * work.radius:
        share = work.radius / full
        if work.method == MARQUARDT or not share >= _SHORTEST_SHARE:
            _marquardt_step(work)
            return
        if work.method == SPIRAL and _spiral_step(work, share):
            return
    for j in range(work.step.size):  # along the Gauss-Newton step, as in Hartley (1961)
        work.step[j] = share * work.gauss_newton[j]


@routine
def _marquardt_step(work: Workspace) -> None:
    """Find the damping that gives a step of about the radius (Marquardt 1963; Moré 1978).

    The length falls with a power of the damping between 0 and 2, which a secant estimates.
    """
    too_little = 0.0
    too_much = math.inf
    power = 1.0
    damping = work.damping or work.yardstick / work.radius
    last_damping = 0.0
    last_excess = 0.0
    for _ in range(_MOST_SOLVES):
        bounded_step(work, work.factors, damping, work.step)
        excess = scaled_length(work, work.step) / work.radius
        if 1.0 / _RADIUS_SLACK <= excess <= _RADIUS_SLACK or not 0.0 < excess < math.inf:
            break
        if excess > 1.0:
            too_little = damping
        else:
            too_much = damping
        if last_damping != 0.0 and last_damping != damping:
            power = math.log(last_excess / excess) / math.log(damping / last_damping)
        last_damping = damping
        last_excess = excess
        leap = math.log(excess) / max(power, _LEAST_POWER)
        damping *= math.exp(max(min(leap, _LONGEST_LEAP), -_LONGEST_LEAP))
        if not too_little < damping < too_much:
            damping = math.sqrt(too_little) * math.sqrt(too_much)
    work.damping = 0.0
    if 0.0 < damping < math.inf:
        work.damping = damping


@routine
def _spiral_step(work: Workspace, share: float) -> bool:
    """Go along Jones's (1970) spiral, which turns from Gauss-Newton to the steepest descent."""
    gauss_newton = work.gauss_newton
    step = work.step
    bounded_step(work, work.factors, _ENDLESS_DAMPING * work.yardstick, step)
    full = scaled_length(work, gauss_newton)
    short = scaled_length(work, step)
    cosine = 0.0
    for j in range(step.size):
        unit = work.units[j]
        if unit != 0.0:
            cosine += step[j] / unit / short * gauss_newton[j] / unit / full
    if not 0.0 < cosine < _PARALLEL:
        return False
    # The spiral's radius is 1 - slope*t - (1 - slope)*t^2 when it has turned by t*angle.
    angle = math.acos(cosine)
    slope = angle * math.cos(0.5 * angle)
    root = math.sqrt(max(slope * slope + 4.0 * (1.0 - slope) * (1.0 - share), 0.0))
    turn = angle * 2.0 * (1.0 - share) / (slope + root)
    for j in range(step.size):
        both = math.sin(angle - turn) * gauss_newton[j] + math.sin(turn) * step[j] / short * full
        step[j] = share * both / math.sin(angle)
    # In a narrow valley the spiral climbs the wall, and the straight way is far better.
    rate, size = linear_change(work, work.factors, step)
    straight = linear_change(work, work.factors, gauss_newton)[1]
    return -2.0 * rate - size * size > 0.5 * share * straight * straight
