"""The least-squares problem that remains when every point is at its foot."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.curve import Samples, linearise, quality_of, signal_of
from legacyfit._kernels.minimum import Quality
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from odrpack95_py._kernels.repaired.feet import DISTANCE, Feet, find_feet

_OTHER_STARTS = (0.01, 0.7, -0.7)  # of a point's distance; a nearer foot lies within 1


class Problem(NamedTuple):
    """A curve and its data."""

    samples: Samples
    feet: Feet
    anchor: Floats  # (n, m) the feet at the best parameters, from which every trial starts
    orthogonal: bool  # if not, x stays as it is in the samples
    implicit: bool


@routine
def evaluate(problem: Problem, params: Floats, triangle: Floats) -> bool:
    """Fill `triangle` for these parameters, and return whether that could be done."""
    if problem.orthogonal:
        copy_into(problem.samples.stencil.x, problem.anchor)
        if not find_feet(problem.feet, problem.samples, params):
            return False
    return linearise(problem.samples, params, triangle)


@routine
def keep_feet(problem: Problem) -> None:
    """Let later trials start from the feet that were found last."""
    if problem.orthogonal:
        copy_into(problem.anchor, problem.samples.stencil.x)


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
def with_exact_x(problem: Problem) -> Problem:
    """Return the ordinary problem, in which an exact y gets the mean error of the others."""
    samples, feet = problem.samples, problem.feet
    total = count = 0.0
    for sigma in feet.sy:
        total, count = total + sigma, count + (sigma > 0.0)
    for i in range(feet.sy.size):
        samples.stencil.weights[i] = 1.0 / (feet.sy[i] or (total / count if count else 1.0))
    copy_into(samples.y, feet.y)
    copy_into(samples.stencil.x, feet.x)
    return Problem(samples, feet, problem.anchor, False, False)


@routine
def find_nearer_feet(problem: Problem, params: Floats) -> bool:
    """A foot may have stayed on a far part of the curve. Return whether any has moved nearer."""
    feet, near, distances = problem.feet, problem.samples.stencil.x, problem.samples.residuals
    copy_into(near, problem.anchor)
    find_feet(feet, problem.samples, params)
    squares, moved = 0.0, False
    for i in range(len(near)):
        distances[i] = abs(feet.notes[i, DISTANCE])
        squares += distances[i] ** 2
    worthwhile = 1e-6 * math.sqrt(squares / len(near))
    for share in _OTHER_STARTS:
        reach = share / math.sqrt(near.shape[1])
        for i in range(len(near)):
            for k in range(near.shape[1]):
                near[i, k] = feet.x[i, k] + reach * distances[i] * feet.sx[i, k]
        find_feet(feet, problem.samples, params)
        for i in range(len(near)):
            if abs(feet.notes[i, DISTANCE]) < (1.0 - 1e-4) * distances[i] - worthwhile:
                distances[i], moved = abs(feet.notes[i, DISTANCE]), True
                copy_into(problem.anchor[i], near[i])
    return moved
