"""The damped Gauss-Newton step within a box, by an active-set method."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.triangle import orthogonalise
from legacyfit._runtime.jit import routine


class Box(NamedTuple):
    """The limits of a step for p parameters, and room to find it."""

    least: Floats  # (p) at most 0
    most: Floats  # (p) at least 0
    scale: Floats  # (p) how heavily a move of each is damped; at 0 it does not move
    held: Floats  # (p) 1 while a parameter is kept on a limit, else 0
    move: Floats  # (p)
    rows: Floats  # (p + 1, 2p)
    reduced: Floats  # (p + 1, p + 1)


@routine
def bounded_step(triangle: Floats, damping: float, box: Box, step: Floats) -> None:
    """Minimise ``|J step + r|^2 + damping |scale * step|^2`` in the box, given R of [J r].

    A parameter that ends on a limit gets exactly that limit.
    """
    step[:] = 0.0
    for j in range(step.size):
        on_limit = box.least[j] == 0.0 or box.most[j] == 0.0
        pulled_in = _inward_pull(triangle, damping, box, step, j) > 0.0
        box.held[j] = box.scale[j] == 0.0 or (on_limit and not pulled_in)
    for _ in range(10 + 5 * step.size):  # every pass descends, so a cut-off step is still useful
        _solve_for_free(triangle, damping, box, step)
        if _advance(box, step) and not _release_one(triangle, damping, box, step):
            return


@routine
def change_in_row(triangle: Floats, step: Floats, row: int) -> float:
    """Return one element of ``R step``."""
    total = 0.0
    for j in range(row, step.size):
        total += triangle[row, j] * step[j]
    return total


@routine
def _solve_for_free(triangle: Floats, damping: float, box: Box, step: Floats) -> None:
    """Set ``box.move`` to the best change of `step` in the parameters that are not held."""
    p, rows, reduced, move = step.size, box.rows, box.reduced, box.move
    root = math.sqrt(damping)
    rows[:] = 0.0
    for j in range(p):
        rows[p, j] = triangle[j, p] + change_in_row(triangle, step, j)
        rows[j, p + j] = root
        if not box.held[j]:
            rows[p, p + j] = root * box.scale[j] * step[j]
            for i in range(j + 1):
                rows[j, i] = triangle[i, j] / box.scale[j]
    orthogonalise(rows, reduced)
    for j in range(p - 1, -1, -1):
        move[j] = 0.0
        if not box.held[j]:
            move[j] = -(reduced[j, p] + change_in_row(reduced, move, j)) / reduced[j, j]
    for j in range(p):
        if not box.held[j]:
            move[j] /= box.scale[j]


@routine
def _advance(box: Box, step: Floats) -> bool:
    """Make the move, or stop at the first limit and hold that parameter. Was it made in full?"""
    fraction, blocked, wall = 1.0, -1, 0.0
    for j in range(step.size):
        limit = box.most[j] if box.move[j] > 0.0 else box.least[j]
        if abs(limit - step[j]) < fraction * abs(box.move[j]):
            fraction, blocked, wall = abs((limit - step[j]) / box.move[j]), j, limit
    for j in range(step.size):
        step[j] = min(max(step[j] + fraction * box.move[j], box.least[j]), box.most[j])
    if blocked >= 0:
        step[blocked], box.held[blocked] = wall, 1.0
    return blocked < 0


@routine
def _release_one(triangle: Floats, damping: float, box: Box, step: Floats) -> bool:
    """Free the held parameter that is pulled hardest into the box, if there is one."""
    strongest, chosen = 0.0, -1
    for j in range(step.size):
        pull = _inward_pull(triangle, damping, box, step, j) if box.held[j] else 0.0
        if pull > strongest:
            strongest, chosen = pull, j
    if chosen >= 0:
        box.held[chosen] = 0.0
    return chosen >= 0


@routine
def _inward_pull(triangle: Floats, damping: float, box: Box, step: Floats, j: int) -> float:
    """How steeply the damped model falls as parameter j leaves the limit that it is on."""
    if box.scale[j] == 0.0 or box.least[j] == box.most[j]:
        return 0.0
    gradient = damping * box.scale[j] * step[j]
    for i in range(j + 1):
        misfit = triangle[i, step.size] + change_in_row(triangle, step, i)
        gradient += triangle[i, j] / box.scale[j] * misfit
    return gradient if step[j] == box.most[j] else -gradient
