"""One attempt at a fit, from a start to the survey of its end, in one call without the GIL."""

import math

from legacyfit._checks import Floats
from legacyfit._jit import kernel, routine
from legacyfit._kernels.door import call_model
from legacyfit._kernels.memory import copy_into
from legacyfit._kernels.minimum import TRIANGLE, Quality, surveyor
from legacyfit._kernels.triangle import column_length
from odrpack95_py._kernels.repaired.feet import DISTANCE
from odrpack95_py._kernels.repaired.problem import Problem, evaluate, find_nearer_feet, keep_feet
from odrpack95_py._kernels.repaired.search import NO_START, Plan, Room, descend, quality_here

# What `solve` is to do.
EVALUATE, SEARCH, APPROACH_AND_SEARCH = range(3)

_APPROACH_GOAL, _APPROACH_TRIALS = 0.1, 300
_MOST_ROUNDS = 10

_survey = surveyor(evaluate)


@kernel
def solve(
    task: int,
    problem: Problem,
    params: Floats,
    start: Floats,
    plan: Plan,
    room: Room,
    tables: Floats,
) -> tuple[int, int, float, int, int, Quality]:
    """Return the ending, the steps, the norm before an approach, and what a `Survey` holds."""
    stencil, ending, steps, before = problem.samples.stencil, 0, 0, math.inf
    if task == APPROACH_AND_SEARCH:
        if evaluate(problem, params, room.triangle):
            before = column_length(room.triangle, params.size)
        approach = Plan(
            _APPROACH_GOAL, plan.first_radius, plan.relative, _APPROACH_TRIALS, plan.reporter
        )
        steps = descend(_with_exact_x(problem), params, approach, room)[1]
    for _ in range(0 if task == EVALUATE else _MOST_ROUNDS):
        ending, taken = descend(problem, params, plan, room)
        steps += taken
        if ending == NO_START or not (problem.orthogonal and find_nearer_feet(problem, params)):
            break
    if task != EVALUATE and ending != NO_START:
        _restore_signs(problem, params, start, room)
    if ending == NO_START or not evaluate(problem, params, tables[TRIANGLE]):
        return NO_START, steps, before, 0, 0, Quality(0.0, 0.0, 0.0, 0.0)
    quality = quality_here(problem)
    if task == EVALUATE:
        return ending, 0, before, 0, 0, quality
    keep_feet(problem)
    _note_residuals(problem, params)
    found, rank = _survey(problem, params, stencil.lower, stencil.upper, quality, True, tables)
    return ending, steps, before, found, rank, quality


@routine
def _with_exact_x(problem: Problem) -> Problem:
    """Return the ordinary problem, in which an exact y gets the mean error of the others."""
    samples, feet = problem.samples, problem.feet
    total = count = 0.0
    for sigma in feet.sy:
        total, count = total + sigma, count + (sigma > 0.0)
    for i in range(feet.sy.size):
        samples.stencil.weights[i] = 1.0 / (feet.sy[i] or (total / count if count else 1.0))
    copy_into(samples.y, feet.y)
    copy_into(samples.stencil.x, feet.x)
    return Problem(samples, feet, problem.anchor, problem.distances, False, False)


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
def _note_residuals(problem: Problem, params: Floats) -> None:
    """Leave in `distances` measured - predicted, or an implicit model's signed distances."""
    samples, feet, out = problem.samples, problem.feet, problem.distances
    if problem.orthogonal and not problem.implicit:
        out[:] = math.nan
        call_model(samples.stencil.model, 0.0, feet.x, params, out)
    for i in range(out.size):
        if problem.implicit:
            out[i] = feet.notes[i, DISTANCE]
        else:
            out[i] = feet.y[i] - out[i] if problem.orthogonal else -samples.residuals[i]
