"""The step within the trust region and the bounds.

The original cuts a step off at a bound and keeps the rest of it, and so stalls there. This step
minimises the damped linear model over the box.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.bounded_step import Box, bounded_step
from legacyfit._kernels.minimum import Quality, least_singular_value
from legacyfit._kernels.triangle import column_length, slope
from legacyfit._runtime.jit import routine
from odrpack95_py._kernels.region import fits, next_alpha

ROOM_TABLES = 13

_NO_DAMPING = 1e-30
_TRIES = 30


class Room(NamedTuple):
    """For p parameters."""

    box: Box
    step: Floats
    trial: Floats
    lengths: Floats  # of the Jacobian's columns; they are let shrink only slowly
    triangle: Floats  # at the best parameters
    trial_triangle: Floats


@routine
def room_in(memory: Floats, p: int) -> Room:
    """Divide up ROOM_TABLES rows of (p + 1)^2 numbers; that is quicker here than in Python."""
    square, wide = (p + 1, p + 1), memory[:2].reshape(-1)[: 2 * p * (p + 1)].reshape(p + 1, 2 * p)
    least, most, scale, held, move = (
        memory[2, :p],
        memory[3, :p],
        memory[4, :p],
        memory[5, :p],
        memory[6, :p],
    )
    box = Box(least, most, scale, held, move, wide, memory[7].reshape(square))
    step, trial, lengths = memory[8, :p], memory[9, :p], memory[10, :p]
    return Room(box, step, trial, lengths, memory[11].reshape(square), memory[12].reshape(square))


@routine
def full_step(params: Floats, lower: Floats, upper: Floats, quality: Quality, room: Room) -> float:
    """Set the box and its Gauss-Newton step. Return the least damping that later steps need."""
    triangle, box, least = room.triangle, room.box, least_singular_value(quality)
    damping = 0.0
    for j in range(params.size):
        box.least[j], box.most[j] = lower[j] - params[j], upper[j] - params[j]
        box.scale[j] = column_length(triangle, j)
        if triangle[j, j] < least * box.scale[j]:  # or rounding error would steer along a flat line
            damping = min(100.0 * least, 1e-6)
    bounded_step(triangle, max(damping, _NO_DAMPING), box, room.step)
    return damping


@routine
def scale_region(params: Floats, relative: bool, room: Room) -> None:
    """Raise the box's scales, which are the lengths of the columns, to those of the region."""
    scale, largest = room.box.scale, 0.0
    for j in range(params.size):
        room.lengths[j] = max(room.lengths[j], scale[j])
        largest = max(largest, scale[j] * abs(params[j]))
    for j in range(params.size):
        if scale[j] > 0.0:
            by_size = relative and scale[j] * abs(params[j]) > 0.0
            scale[j] = largest / abs(params[j]) if by_size else room.lengths[j]


@routine
def step_within(radius: float, least_damping: float, room: Room) -> float:
    """Damp the full step until it fits the region, as DODLM does, and return its length."""
    triangle, box, step = room.triangle, room.box, room.step
    length, low, high = scaled_length(box.scale, step), 0.0, 0.0
    if fits(length, radius):
        return length
    for j in range(step.size):
        high = math.hypot(high, slope(triangle, j) / box.scale[j] / radius if box.scale[j] else 0.0)
    alpha, last_alpha, last_excess, enough = 0.001 * high, 0.0, length - radius, high
    for _ in range(_TRIES):
        bounded_step(triangle, max(alpha, least_damping), box, step)
        length = scaled_length(box.scale, step)
        excess = length - radius
        if abs(excess) <= 0.1 * radius or (alpha <= least_damping and excess < 0.0):
            return length
        enough = min(enough, alpha) if excess < 0.0 else enough
        tried = alpha
        alpha, low, high = next_alpha(alpha, excess, last_alpha, last_excess, low, high, radius)
        last_alpha, last_excess = tried, excess
        if not low < alpha < high:  # at a bound the length has a corner, which upsets the secant
            break
    bounded_step(triangle, max(enough, least_damping), box, step)
    return scaled_length(box.scale, step)


@routine
def place_trial(params: Floats, lower: Floats, upper: Floats, room: Room) -> bool:
    """Add the step, so that one which ends on a bound does so exactly. Has anything changed?"""
    changed = False
    for j in range(params.size):
        step = room.step[j]
        value = min(max(params[j] + step, lower[j]), upper[j])
        if not room.box.least[j] < step < room.box.most[j]:
            value = lower[j] if step <= room.box.least[j] else upper[j]
        if not math.isfinite(step + value):
            return False
        room.trial[j], changed = value, changed or value != params[j]
        room.step[j] = value - params[j]
    return changed


@routine
def scaled_length(scale: Floats, step: Floats) -> float:
    """Return the length of a step as the region measures it."""
    length = 0.0
    for j in range(step.size):
        length = math.hypot(length, scale[j] * step[j])
    return length
