"""DODMN's iteration, on a problem's triangle.

The original scales by the starting values and stops when a step is short. This scales by the
Jacobian, so a start of 0 or 1e-12 does no harm, and stops only where the ground is level.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.bounded_step import change_in_row
from legacyfit._kernels.minimum import noise_of
from legacyfit._kernels.triangle import column_length
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from odrpack95_py._kernels.region import GOOD, POOR, shrinkage
from odrpack95_py._kernels.repaired.problem import Problem, evaluate, keep_feet, quality_here
from odrpack95_py._kernels.repaired.steps import (
    Room,
    full_step,
    place_trial,
    scale_region,
    scaled_length,
    step_within,
)

SETTLED, STUCK, OUT_OF_TRIALS, NO_START = range(4)

_ACCEPTABLE = 1e-4  # of the forecast fall
_MEMORY = 0.7  # at each step, a column's scale may shrink to this share


class Plan(NamedTuple):
    """How to search."""

    goal: float  # settle when the Gauss-Newton step is shorter than this, in standard errors
    first_radius: float  # as a share of the parameters' own size
    relative: bool  # measure a step against the parameters' sizes, not by its effect
    most_trials: int
    reporter: int  # a callback that is told the norm of the residuals after each step, or 0


@routine
def descend(problem: Problem, params: Floats, plan: Plan, room: Room) -> tuple[int, int]:
    """Move `params` downhill. Return how that ended, and the number of steps."""
    stencil, triangle = problem.samples.stencil, room.triangle
    if not evaluate(problem, params, triangle):
        return NO_START, 0
    keep_feet(problem)
    room.lengths[:] = 0.0
    quality, steps, radius = quality_here(problem), 0, 0.0
    for _ in range(plan.most_trials):
        norm, noise = _norm(triangle), noise_of(triangle, params, quality)
        negligible = max(plan.goal * norm / math.sqrt(quality.points), 0.3 * noise)
        least_damping = full_step(params, stencil.lower, stencil.upper, quality, room)
        if _forecast(triangle, room.step)[1] <= negligible:
            return SETTLED, steps

        scale_region(params, plan.relative, room)
        radius = radius or plan.first_radius * (scaled_length(room.box.scale, params) or norm)
        length = step_within(radius, least_damping, room)
        if not (place_trial(params, stencil.lower, stencil.upper, room) and length > 0.0):
            return STUCK, steps
        gain, shrink = -1.0, 0.1
        if evaluate(problem, room.trial, room.trial_triangle):
            gain, shrink = _judge_step(room, noise)
        if gain < POOR:
            radius = shrink * min(radius, length)
        elif gain >= GOOD:
            radius = max(radius, 2.0 * length)

        if gain > _ACCEPTABLE:
            _accept(problem, params, plan.reporter, room)
            quality, steps = quality_here(problem), steps + 1
        elif not _forecast(triangle, room.step)[1] > 0.01 * negligible:
            return STUCK, steps
    return OUT_OF_TRIALS, steps


@routine
def _accept(problem: Problem, params: Floats, reporter: int, room: Room) -> None:
    copy_into(params, room.trial)
    copy_into(room.triangle, room.trial_triangle)
    keep_feet(problem)
    for j in range(params.size):
        room.lengths[j] *= _MEMORY
    if reporter:
        call_model(reporter, _norm(room.triangle), params[:0], params[:0], params[:0])


@routine
def _judge_step(room: Room, noise: float) -> tuple[float, float]:
    """Return the fall as a share of the forecast, and how to shrink the region if that is poor."""
    before, after = _norm(room.triangle), _norm(room.trial_triangle)
    rate, effect = _forecast(room.triangle, room.step)
    fall, forecast = 1.0 - (after / before) ** 2, -2.0 * rate / before - (effect / before) ** 2
    # Near the minimum the noise drowns the fall, but not the slopes at the ends of the step.
    blur = 2.0 * noise / before + 1e-13
    if forecast < blur and abs(fall) < blur:
        fall = -(rate + _forecast(room.trial_triangle, room.step)[0]) / before
    if not (forecast > 0.0 and math.isfinite(fall)) or _leaps_onto_plateau(room, fall / forecast):
        return -1.0, 0.25
    return fall / forecast, shrinkage(fall, rate / before, before, after)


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
    return collapsed and not on_a_bound and gain > 0.0 and abs(gain - 1.0) > 0.01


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
