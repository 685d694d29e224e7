"""One attempt at a fit, from a start to the survey of its end, in one call without the GIL."""

import math

from legacyfit._checks import Floats
from legacyfit._jit import kernel, routine
from legacyfit._kernels.door import call_model
from legacyfit._kernels.memory import copy_into
from legacyfit._kernels.minimum import TRIANGLE, Quality, surveyor
from legacyfit._kernels.triangle import column_length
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
) -> tuple[int, int, int, int, Quality]:
    """Return the search's ending and steps, the survey's finding and rank, and the quality."""
    stencil, ending, steps = problem.samples.stencil, 0, 0
    if task == APPROACH_AND_SEARCH:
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
        return NO_START, steps, 0, 0, Quality(0.0, 0.0, 0.0, 0.0)
    quality = quality_here(problem)
    if task == EVALUATE:
        return ending, 0, 0, 0, quality
    keep_feet(problem)
    _note_residuals(problem, params)
    found, rank = _survey(problem, params, stencil.lower, stencil.upper, quality, True, tables)
    return ending, steps, found, rank, quality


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
    return Problem(samples, feet, problem.anchor, problem.distances, False)


@routine
def _restore_signs(problem: Problem, params: Floats, start: Floats, room: Room) -> None:
    """Where the sign of a parameter makes no difference, as for a radius, keep the start's."""
    stencil, norm = problem.samples.stencil, column_length(room.triangle, params.size)
    for j in range(params.size):
        if params[j] * start[j] < 0.0 and stencil.lower[j] <= -params[j] <= stencil.upper[j]:
            params[j] = -params[j]
            finite = evaluate(problem, params, room.trial_triangle)
            if not (
                finite
                and abs(column_length(room.trial_triangle, params.size) - norm) <= 1e-14 * norm
            ):
                params[j] = -params[j]


@routine
def _note_residuals(problem: Problem, params: Floats) -> None:
    """Leave measured - predicted in the problem's `distances`."""
    feet, out = problem.feet, problem.distances
    if problem.orthogonal:
        out[:] = math.nan
        call_model(problem.samples.stencil.model, 0.0, feet.x, params, out)
    for i in range(out.size):
        out[i] = feet.y[i] - out[i] if problem.orthogonal else -problem.samples.residuals[i]
