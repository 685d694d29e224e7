"""The trust region of DODMN and DODLM, on a problem's triangle and truly within the bounds.

The original cuts a step off at a bound and keeps the rest of it, and so stalls there. Here each
step minimises the damped linear model over the box. The original also scales by the starting
values and stops when a step is short; this scales by the Jacobian and stops at a level point.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._jit import routine
from legacyfit._kernels.bounded_step import Box, bounded_step, change_in_row
from legacyfit._kernels.curve import quality_of, signal_of
from legacyfit._kernels.door import call_model
from legacyfit._kernels.memory import copy_into
from legacyfit._kernels.minimum import Quality, least_singular_value, noise_of
from legacyfit._kernels.triangle import column_length, slope
from odrpack95_py._kernels.repaired.problem import Problem, evaluate, keep_feet

SETTLED, STUCK, OUT_OF_TRIALS, NO_START = range(4)

_NO_DAMPING = 1e-30
_TRIES = 20
_MEMORY = 0.7


class Plan(NamedTuple):
    """How to search."""

    goal: float  # settle when the Gauss-Newton step is shorter than this, in standard errors
    first_radius: float  # as a share of the parameters' own size
    relative: bool  # measure a step against the parameters' sizes, not by its effect
    most_trials: int
    reporter: int  # a door that is told the norm of the residuals after each step, or 0


class Room(NamedTuple):
    """For p parameters."""

    box: Box
    step: Floats
    trial: Floats
    memory: Floats  # the lengths of the Jacobian's columns, which are let shrink only slowly
    triangle: Floats  # at the best parameters
    trial_triangle: Floats


@routine
def descend(problem: Problem, params: Floats, plan: Plan, room: Room) -> tuple[int, int]:
    """Move `params` downhill. Return how that ended, and the number of steps."""
    stencil, triangle, box, step = problem.samples.stencil, room.triangle, room.box, room.step
    if not evaluate(problem, params, triangle):
        return NO_START, 0
    keep_feet(problem)
    room.memory[:] = 0.0
    quality, steps, radius = quality_here(problem), 0, 0.0
    for _ in range(plan.most_trials):
        norm, noise = column_length(triangle, params.size), noise_of(triangle, params, quality)
        negligible = max(plan.goal * norm / math.sqrt(quality.points), 0.03 * noise)
        for j in range(params.size):
            box.least[j], box.most[j] = stencil.lower[j] - params[j], stencil.upper[j] - params[j]
            box.scale[j] = column_length(triangle, j)
        least_damping = _least_damping(triangle, quality)
        bounded_step(triangle, least_damping, box, step)
        if _forecast(triangle, step)[1] <= negligible:
            return SETTLED, steps

        _set_scale(params, plan.relative, room)
        radius = radius or _first_radius(params, plan, room)
        length = _step_within(radius, least_damping, room)
        if not (_place(params, stencil.lower, stencil.upper, room) and length > 0.0):
            return STUCK, steps
        gain = _gain(room, noise) if evaluate(problem, room.trial, room.trial_triangle) else -1e9
        if gain > 0.0 and _leaps_onto_plateau(room, gain):
            gain = -1.0
        radius = _next_radius(radius, length, gain)
        if gain > 1e-4:
            copy_into(params, room.trial)
            copy_into(triangle, room.trial_triangle)
            keep_feet(problem)
            quality, steps = quality_here(problem), steps + 1
            for j in range(params.size):
                room.memory[j] = max(_MEMORY * room.memory[j], column_length(triangle, j))
            if plan.reporter:
                call_model(plan.reporter, norm, step[:0], step[:0], step[:0])
        elif not _forecast(triangle, step)[1] > 0.01 * negligible:
            return STUCK, steps
    return OUT_OF_TRIALS, steps


@routine
def quality_here(problem: Problem) -> Quality:
    """Return the quality of the latest evaluation; x carries rounding error too, once it moves."""
    samples, feet = problem.samples, problem.feet
    near, sizes = samples.stencil.x, samples.rows[0]
    for i in range(sizes.size):
        sizes[i] = abs(samples.y[i])
        for k in range(near.shape[1] if problem.orthogonal else 0):
            term = abs(near[i, k] * feet.table[1 + k, i])
            sizes[i] += term if feet.sx[i, k] > 0.0 and term < math.inf else 0.0
    return quality_of(samples.stencil, signal_of(sizes, samples.stencil.weights, sizes))


@routine
def _least_damping(triangle: Floats, quality: Quality) -> float:
    """Where a column depends on the others, keep rounding error from steering along it."""
    least = least_singular_value(quality)
    for j in range(len(triangle) - 1):
        if triangle[j, j] < least * column_length(triangle, j):
            return min(100.0 * least, 1e-6)
    return _NO_DAMPING


@routine
def _set_scale(params: Floats, relative: bool, room: Room) -> None:
    """Raise the box's scales, which are the lengths of the columns, to those of the region."""
    scale, largest = room.box.scale, 0.0
    for j in range(params.size):
        room.memory[j] = max(room.memory[j], scale[j])
        largest = max(largest, scale[j] * abs(params[j]))
    for j in range(params.size):
        if scale[j] > 0.0:
            by_size = relative and scale[j] * abs(params[j]) > 0.0
            scale[j] = largest / abs(params[j]) if by_size else room.memory[j]


@routine
def _first_radius(params: Floats, plan: Plan, room: Room) -> float:
    return plan.first_radius * (_scaled_length(room.box.scale, params) or _norm(room.triangle))


@routine
def _step_within(radius: float, least_damping: float, room: Room) -> float:
    """Find the damping at which the step is as long as the radius, or is not held back by it.

    Given the full step, return the new one's length. The reciprocal of that length is nearly
    linear in the damping, so this is a secant method, kept within a bracket.
    """
    triangle, box, step = room.triangle, room.box, room.step
    length = _scaled_length(box.scale, step)
    if length <= 1.1 * radius:
        return length
    low, high = least_damping * _NO_DAMPING, 0.0
    for j in range(step.size):
        high = math.hypot(high, slope(triangle, j) / box.scale[j] / radius if box.scale[j] else 0.0)
    last_damping, last_excess, damping = 0.0, radius / length - 1.0, 1e-3 * high
    for attempt in range(_TRIES):
        bounded_step(
            triangle, max(damping, least_damping * (least_damping > _NO_DAMPING)), box, step
        )
        length = _scaled_length(box.scale, step)
        if abs(length - radius) <= 0.1 * radius:
            break
        excess = radius / length - 1.0
        low, high = (damping, high) if length > radius else (low, damping)
        secant = damping - excess * (damping - last_damping) / (excess - last_excess)
        last_damping, last_excess = damping, excess
        use_secant = low < secant < high and attempt % 3 != 2
        damping = secant if use_secant else max(1e-6 * high, math.sqrt(low) * math.sqrt(high))
    return length


@routine
def _next_radius(radius: float, length: float, gain: float) -> float:
    if gain < 0.25:
        return min(radius, length) * (0.5 if gain > 0.0 else 0.25 if gain > -10.0 else 0.1)
    return max(radius, 2.0 * length) if gain >= 0.75 else radius


@routine
def _place(params: Floats, lower: Floats, upper: Floats, room: Room) -> bool:
    """Add the step, so that one which ends on a bound does so exactly. Has anything changed?"""
    changed = False
    for j in range(params.size):
        step = room.step[j]
        value = min(max(params[j] + step, lower[j]), upper[j])
        value = (
            lower[j]
            if step <= room.box.least[j]
            else upper[j]
            if step >= room.box.most[j]
            else value
        )
        if not math.isfinite(step + value):
            return False
        room.trial[j], changed = value, changed or value != params[j]
    return changed


@routine
def _gain(room: Room, noise: float) -> float:
    """Return the fall in the sum of squares, as a share of the fall that was forecast."""
    before, after = _norm(room.triangle), _norm(room.trial_triangle)
    rate, effect = _forecast(room.triangle, room.step)
    fall, forecast = 1.0 - (after / before) ** 2, -2.0 * rate / before - (effect / before) ** 2
    # Near the minimum the noise drowns the fall, but not the slopes at the ends of the step.
    blur = 2.0 * noise / before + 1e-13
    if forecast < blur and abs(fall) < blur:
        fall = -(rate + _forecast(room.trial_triangle, room.step)[0]) / before
    return fall / forecast if forecast > 0.0 else -1.0


@routine
def _leaps_onto_plateau(room: Room, gain: float) -> bool:
    """Has a step that went otherwise than forecast robbed a parameter of its effect?"""
    least = 1e-3 * _norm(room.trial_triangle) / _norm(room.triangle)
    collapsed = on_a_bound = False
    for j in range(room.step.size):
        collapsed |= column_length(room.trial_triangle, j) < least * column_length(room.triangle, j)
        on_a_bound |= (
            room.step[j] != 0.0 and not room.box.least[j] < room.step[j] < room.box.most[j]
        )
    return collapsed and not on_a_bound and abs(gain - 1.0) > 0.01


@routine
def _forecast(triangle: Floats, step: Floats) -> tuple[float, float]:
    """Return the part of ``J step`` along the residuals, and its whole length."""
    along, length, norm = 0.0, 0.0, _norm(triangle)
    for i in range(step.size):
        change = change_in_row(triangle, step, i)
        along, length = along + triangle[i, step.size] / norm * change, math.hypot(length, change)
    return along, length


@routine
def _norm(triangle: Floats) -> float:
    return column_length(triangle, len(triangle) - 1)


@routine
def _scaled_length(scale: Floats, step: Floats) -> float:
    length = 0.0
    for j in range(step.size):
        length = math.hypot(length, scale[j] * step[j])
    return length
