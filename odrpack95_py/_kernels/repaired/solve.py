"""One attempt at a fit, from a start to the survey of its end, in one call without the GIL."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.minimum import TRIANGLE, Quality, surveyor
from legacyfit._kernels.triangle import column_length
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into
from odrpack95_py._kernels.repaired.feet import DISTANCE
from odrpack95_py._kernels.repaired.problem import (
    Problem,
    evaluate,
    find_nearer_feet,
    keep_feet,
    quality_here,
    with_exact_x,
)
from odrpack95_py._kernels.repaired.search import NO_START, Plan, descend
from odrpack95_py._kernels.repaired.steps import Room, room_in

# What `solve` is to do. One kernel does it all, because a second would compile it all again.
EVALUATE = 0  # only fill in the triangle
SEARCH_ON = 1  # search, from the feet that were found last
SEARCH = 2  # search, from the measured points
APPROACH = 3  # the same, after a rough fit with exact x

_APPROACH_GOAL, _APPROACH_TRIALS = 0.1, 300
_MOST_ROUNDS = 10

_survey = surveyor(evaluate)


class Outcome(NamedTuple):
    """The last three are those of a `Survey`."""

    ending: int
    steps: int
    start_norm: float  # of the residuals before an approach, or inf
    found: int
    rank: int
    quality: Quality


@kernel
def solve(
    task: int,
    problem: Problem,
    params: Floats,
    start: Floats,
    plan: Plan,
    memory: Floats,
    tables: Floats,
    residuals: Floats,
) -> Outcome:
    """Move `params` to the end of the search, and fill in its `residuals` and survey `tables`."""
    stencil, room = problem.samples.stencil, room_in(memory, params.size)
    ending, steps, start_norm = 0, 0, math.inf
    if task >= SEARCH and problem.orthogonal:
        copy_into(problem.anchor, problem.feet.x)
    if task == APPROACH:
        start_norm, steps = _approach(problem, params, plan, room)
    for _ in range(0 if task == EVALUATE else _MOST_ROUNDS):
        ending, taken = descend(problem, params, plan, room)
        steps += taken
        if ending == NO_START:
            break
        if not (problem.orthogonal and find_nearer_feet(problem, params)):
            _restore_signs(problem, params, start, room)
            break
    if ending == NO_START or not evaluate(problem, params, tables[TRIANGLE]):
        ending = NO_START
    found, rank, quality = 0, 0, Quality(0.0, 0.0, 0.0, 0.0)
    if ending != NO_START and task != EVALUATE:
        quality = quality_here(problem)
        keep_feet(problem)
        _note_residuals(problem, params, residuals)
        found, rank = _survey(problem, params, stencil.lower, stencil.upper, quality, True, tables)
    return Outcome(ending, steps, start_norm, found, rank, quality)


@routine
def _approach(problem: Problem, params: Floats, plan: Plan, room: Room) -> tuple[float, int]:
    """Return the norm at the start, and the steps of the rough fit that leaves it."""
    finite = evaluate(problem, params, room.triangle)
    start_norm = column_length(room.triangle, params.size) if finite else math.inf
    rough = Plan(_APPROACH_GOAL, plan.first_radius, plan.relative, _APPROACH_TRIALS, plan.reporter)
    return start_norm, descend(with_exact_x(problem), params, rough, room)[1]


@routine
def _restore_signs(problem: Problem, params: Floats, start: Floats, room: Room) -> None:
    """Where signs make no difference, as for a radius or a width, keep those of the start."""
    stencil, p = problem.samples.stencil, params.size
    norm = column_length(room.triangle, p)
    for chosen in range(p + 1):  # each by itself, and then all together
        flips = 0
        for j in range(p):
            allowed = stencil.lower[j] <= -params[j] <= stencil.upper[j]
            flip = chosen in (j, p) and params[j] * start[j] < 0.0 and allowed
            room.trial[j], flips = -params[j] if flip else params[j], flips + flip
        if flips > (chosen == p) and evaluate(problem, room.trial, room.trial_triangle):
            change = column_length(room.trial_triangle, p) - norm
            if abs(change) <= 1e-14 * norm:
                copy_into(params, room.trial)


@routine
def _note_residuals(problem: Problem, params: Floats, out: Floats) -> None:
    """Fill `out` with measured - predicted, or with an implicit model's signed distances."""
    samples, feet = problem.samples, problem.feet
    if not problem.orthogonal:
        copy_into(out, samples.residuals)
    elif problem.implicit:
        for i in range(out.size):
            out[i] = feet.notes[i, DISTANCE]
    else:
        out[:] = math.nan
        call_model(samples.stencil.model, 0.0, feet.x, params, out)
        for i in range(out.size):
            out[i] = feet.y[i] - out[i]
