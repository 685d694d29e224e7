"""The damped Gauss-Newton step, within the bounds and along the constraints.

It minimises ``|J s + r|^2 + |damping * s / unit|^2`` by an active-set method (Lawson and Hanson
1974, chapter 23). Groups are eliminated one at a time, as a block-angular matrix allows (Golub and
Plemmons 1980).
"""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.factor import add_rows
from legacyfit._lsq.feasible import find_normals, free_product, make_tangent
from legacyfit._lsq.workspace import (
    EFFECT,
    GRADIENT,
    HELD,
    LEAST,
    MOST,
    MOVE,
    NORM,
    RANK_TOLERANCE,
    SPARE,
    UNIT,
    Workspace,
)
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse, length
from legacyfit._runtime.views import view


@routine
def bounded_step(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    """Fill `step`, which ends exactly on any limit that it reaches.

    Return the least share of a free parameter's effect that is its own, and no other's.
    """
    vectors, independence = work.vectors, 1.0
    for j in range(step.size):
        step[j] = 0.0
        vectors[HELD, j] = vectors[LEAST, j] == 0.0 or vectors[MOST, j] == 0.0
    for _ in range(10 + 3 * step.size):  # every pass descends, so a cut-off step is still useful
        independence = _solve_for_free(work, factors, damping, step)
        if _advance(work, factors, damping, step) and not _release(work, factors, damping, step):
            break
    return independence


@routine
def linear_change(work: Workspace, factors: Floats, step: Floats) -> tuple[float, float]:
    """Return ``r . J s`` and ``|J s|``, in units of the residuals' present norm."""
    columns, norm = work.columns, work.numbers[NORM]
    q, slope, squares = columns.shape[1], 0.0, 0.0
    for g in range(len(columns)):
        for i in range(q):
            change = _row_times(work, factors, g, i, step) / norm
            slope += factors[g, i, q] / norm * change
            squares += change * change
    return slope, math.sqrt(squares)


@routine
def scaled_length(work: Workspace, step: Floats) -> float:
    """Return the length of a step in the units of the trust region."""
    size = 0.0
    for j in range(step.size):
        if step[j] != 0.0:
            size = hypotenuse(size, step[j] / work.vectors[UNIT, j])
    return size


@routine
def _row_times(work: Workspace, factors: Floats, g: int, i: int, step: Floats) -> float:
    total = 0.0
    for k in range(i, work.columns.shape[1]):
        total += factors[g, i, k] * step[work.columns[g, k]]
    return total


@routine
def _solve_for_free(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    """Set MOVE to the best change of `step` in the parameters that are not held."""
    reduced, local_rows, shared = work.reduced, work.local_rows, work.shared
    local, last, independence = local_rows.shape[1], len(reduced) - 1, 1.0
    clear(reduced)
    for g in range(len(factors)):
        _eliminate_group(work, factors, g, damping, step)
    _reduce_shared(work, damping, step)
    solution = work.block[len(reduced)]
    for a in range(last - 1, local - 1, -1):
        share = _substitute(work, reduced[a], a, shared[a - local], solution)
        independence = min(independence, share)
    for g in range(len(factors) if local else 0):
        for k in range(work.columns.shape[1] - 1, -1, -1):
            a = work.places[g, k]
            if a < local:
                share = _substitute(work, local_rows[g, a], a, work.columns[g, k], solution)
                independence = min(independence, share)
    make_tangent(work, work.vectors[MOVE])  # rounding would hide the slope of a short step
    return independence


@routine
def _eliminate_group(
    work: Workspace, factors: Floats, g: int, damping: float, step: Floats
) -> None:
    """Keep the rows of a group's local parameters, and add the rest to the shared rows."""
    block, reduced, vectors = work.block, work.reduced, work.vectors
    q, local, last = work.columns.shape[1], work.local_rows.shape[1], len(reduced) - 1
    clear(block)
    for k in range(q):
        j, a = work.columns[g, k], work.places[g, k]
        block[last, k] = factors[g, k, q] + _row_times(work, factors, g, k, step)
        for i in range(0 if vectors[HELD, j] else k + 1):
            block[a, i] = factors[g, i, k] * vectors[UNIT, j]
        if a < local:
            _add_damping(work, a, q + a, j, damping, step)
    if len(factors) == 1 and local == 0:  # the rows are triangular already
        for a in range(last + 1):
            for i in range(q):
                reduced[i, a] = block[a, i]
        return
    own = view(reduced, 0, local * len(reduced))
    clear(own)
    add_rows(reduced, block, 0, q + local, view(block[last + 1], 0, local))
    copy_into(view(work.local_rows[g], 0, own.size), own)


@routine
def _reduce_shared(work: Workspace, damping: float, step: Floats) -> None:
    """Add the damping and the constraints to the rows of the shared parameters."""
    block, reduced, shared = work.block, work.reduced, work.shared
    local, last, count = work.local_rows.shape[1], len(reduced) - 1, shared.size
    clear(block)
    for i in range(count):
        for a in range(local + i, last + 1):
            block[a, i] = reduced[local + i, a]
        _add_damping(work, local + i, count + i, shared[i], damping, step)
    clear(reduced)
    if len(work.normals):
        _confine_to_constraints(work)
    add_rows(reduced, block, local, 2 * count + len(work.normals), block[last + 1])


@routine
def _add_damping(work: Workspace, a: int, row: int, j: int, damping: float, step: Floats) -> None:
    """Put parameter j's damping in column `a` of the block, and its least pivot below that."""
    block, vectors = work.block, work.vectors
    if not vectors[HELD, j]:
        block[a, row], block[-2, row] = damping, damping * step[j] / vectors[UNIT, j]
        effect = vectors[EFFECT, j] * vectors[UNIT, j]
        block[-1, a] = work.numbers[RANK_TOLERANCE] * effect


@routine
def _confine_to_constraints(work: Workspace) -> None:
    """Remove what the rows say across the constraints, and add rows that forbid going there."""
    block, held, p = work.block, work.vectors[HELD], work.shared.size
    across = work.vectors[SPARE]
    find_normals(work, work.constraint_values[0])
    for k in range(len(work.normals)):
        normal = work.normals[k]
        for first in range(0, 2 * p, p):
            clear(across)
            for j in range(p):
                add_multiple(across, 0.0 if held[j] else normal[j], view(block[j], first, p))
            for j in range(p):
                add_multiple(view(block[j], first, p), 0.0 if held[j] else -normal[j], across)
        for j in range(p):
            block[j, 2 * p + k] = 0.0 if held[j] else normal[j] * work.numbers[NORM]
    for j in range(p):
        least = work.numbers[RANK_TOLERANCE] * length(block[j])
        block[-1, j] = max(block[-1, j], least)


@routine
def _substitute(work: Workspace, row: Floats, a: int, j: int, solution: Floats) -> float:
    """Solve a row of R for parameter j, and return the share of its effect that is its own."""
    vectors, rest = work.vectors, row[row.size - 1]
    for later in range(a + 1, row.size - 1):
        rest += row[later] * solution[later]
    solution[a] = -rest / row[a] if row[a] else 0.0
    vectors[MOVE, j] = solution[a] * vectors[UNIT, j]
    effect = vectors[EFFECT, j] * vectors[UNIT, j]
    return 1.0 if vectors[HELD, j] or row[a] > effect else row[a] / effect if row[a] else 0.0


@routine
def _advance(work: Workspace, factors: Floats, damping: float, step: Floats) -> bool:
    """Make the move, and hold the parameters that reach a limit. Was it made in full?"""
    vectors = work.vectors
    move, clipped, fraction = vectors[MOVE], vectors[SPARE], 1.0
    for j in range(step.size):
        clipped[j] = min(max(step[j] + move[j], vectors[LEAST, j]), vectors[MOST, j])
        if clipped[j] != step[j] + move[j] and math.isfinite(move[j]):
            fraction = min(fraction, (clipped[j] - step[j]) / move[j])
    # To hold them one at a time would cost a solve for each group that meets a bound.
    all_at_once = fraction < 1.0 and len(factors) > 1 and len(work.normals) == 0
    if all_at_once:
        all_at_once = _model(work, factors, damping, clipped) < _model(work, factors, damping, step)
    for j in range(step.size):
        blocked = clipped[j] != step[j] + move[j]
        if blocked and (all_at_once or (clipped[j] - step[j]) / move[j] <= fraction):
            step[j], vectors[HELD, j] = clipped[j], 1.0
        else:
            step[j] = clipped[j] if all_at_once else step[j] + fraction * move[j]
    return fraction == 1.0


@routine
def _model(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    slope, size = linear_change(work, factors, step)
    penalty = damping * scaled_length(work, step) / work.numbers[NORM]
    return 2.0 * slope + size * size + penalty * penalty


@routine
def _release(work: Workspace, factors: Floats, damping: float, step: Floats) -> bool:
    """Free the parameters whose multipliers have the wrong sign, if there are any.

    The multipliers of the others are left in GRADIENT.
    """
    vectors, norm, q = work.vectors, work.numbers[NORM], work.columns.shape[1]
    gradient, movable, released = vectors[GRADIENT], False, False
    for j in range(step.size):
        movable |= vectors[HELD, j] != 0.0 and vectors[LEAST, j] < vectors[MOST, j]
        gradient[j] = damping / norm * damping * step[j] / vectors[UNIT, j] if step[j] else 0.0
    if not movable:
        return False
    for g in range(len(factors)):
        for i in range(q):
            residual = (factors[g, i, q] + _row_times(work, factors, g, i, step)) / norm
            for k in range(i, q):
                j = work.columns[g, k]
                gradient[j] += factors[g, i, k] * vectors[UNIT, j] * residual
    for k in range(len(work.normals)):
        normal = view(work.normals[k], 0, step.size)
        add_multiple(gradient, -free_product(work, normal, gradient), normal)
    for j in range(step.size):
        inward = gradient[j] > 0.0 if step[j] == vectors[MOST, j] else gradient[j] < 0.0
        if vectors[HELD, j] and vectors[LEAST, j] < vectors[MOST, j] and inward:
            vectors[HELD, j], released = 0.0, True
    return released
