"""The damped least-squares solution in the parameters that are not held.

Groups are eliminated one at a time, as a block-angular matrix allows (Golub and Plemmons 1980), so
the cost is linear in their number.
"""

from legacyfit._checks import Floats
from legacyfit._lsq.factor import add_rows
from legacyfit._lsq.feasible import find_normals, make_tangent
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple, clear, length
from legacyfit._runtime.views import view


@routine
def solve_for_move(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    """Set `move` to the best change of `step`, and return the parameters' independence."""
    reduced = work.reduced
    local = work.local_rows.shape[1]
    independence = 1.0
    clear(reduced)
    for g in range(len(factors)):
        _eliminate_group(work, factors, g, damping, step)
    _reduce_shared(work, damping, step)
    for a in range(len(reduced) - 2, local - 1, -1):
        share = _substitute(work, reduced[a], a, work.shared[a - local])
        independence = min(independence, share)
    for g in range(len(factors)):
        for k in range(work.columns.shape[1] - 1, -1, -1):
            a = work.places[g, k]
            if a < local:
                share = _substitute(work, work.local_rows[g, a], a, work.columns[g, k])
                independence = min(independence, share)
    make_tangent(work, work.move)  # rounding would hide the slope of a short step
    return independence


@routine
def row_times(work: Workspace, factors: Floats, g: int, i: int, step: Floats) -> float:
    """Return the product of row i of group g's R with a step."""
    columns = work.columns
    total = 0.0
    for k in range(i, columns.shape[1]):
        total += factors[g, i, k] * step[columns[g, k]]
    return total


@routine
def _eliminate_group(
    work: Workspace, factors: Floats, g: int, damping: float, step: Floats
) -> None:
    """Keep the rows of a group's local parameters, and add the rest to the shared rows."""
    block = work.block
    reduced = work.reduced
    q = work.columns.shape[1]
    local = work.local_rows.shape[1]
    last = len(reduced) - 1
    clear(block)
    clear(work.least_pivots)
    for k in range(q):
        j = work.columns[g, k]
        a = work.places[g, k]
        block[last, k] = factors[g, k, q] + row_times(work, factors, g, k, step)
        if work.held[j]:
            continue
        unit = work.units[j]
        for i in range(k + 1):
            block[a, i] = factors[g, i, k] * unit
        if a < local:
            _add_damping(work, a, q + a, j, damping, step)
    is_triangular = len(factors) == 1 and local == 0
    if is_triangular:
        for a in range(last + 1):
            for i in range(q):
                reduced[i, a] = block[a, i]
        return
    own = view(reduced, 0, local * len(reduced))
    clear(own)
    add_rows(reduced, block, 0, q + local, view(work.least_pivots, 0, local))
    copy_into(view(work.local_rows, g * own.size, own.size), own)


@routine
def _reduce_shared(work: Workspace, damping: float, step: Floats) -> None:
    """Add the damping and the constraints to the rows of the shared parameters."""
    block = work.block
    reduced = work.reduced
    local = work.local_rows.shape[1]
    count = work.shared.size
    clear(block)
    clear(work.least_pivots)
    for i in range(count):
        for a in range(local + i, len(reduced)):
            block[a, i] = reduced[local + i, a]
        j = work.shared[i]
        if not work.held[j]:
            _add_damping(work, local + i, count + i, j, damping, step)
    clear(reduced)
    if work.targets.size:
        _confine_to_constraints(work)
    add_rows(reduced, block, local, 2 * count + work.targets.size, work.least_pivots)


@routine
def _add_damping(work: Workspace, a: int, row: int, j: int, damping: float, step: Floats) -> None:
    """Put parameter j's damping in column `a` of the block, and set that column's least pivot."""
    work.block[a, row] = damping
    work.block[-1, row] = damping * step[j] / work.units[j]
    work.least_pivots[a] = work.rank_tolerance * (work.effects[j] * work.units[j])


@routine
def _confine_to_constraints(work: Workspace) -> None:
    """Remove what the rows say across the constraints, and add rows that forbid going there."""
    block = work.block
    local = work.local_rows.shape[1]
    count = work.shared.size
    find_normals(work, work.constraints_here)
    for k in range(work.targets.size):
        for first in range(0, 2 * count, count):  # the rows of the data, and those of the damping
            clear(work.across)
            for i in range(count):
                column = view(block[local + i], first, count)
                add_multiple(work.across, _free_part(work, k, i), column)
            for i in range(count):
                column = view(block[local + i], first, count)
                add_multiple(column, -_free_part(work, k, i), work.across)
        for i in range(count):
            block[local + i, 2 * count + k] = _free_part(work, k, i) * work.yardstick
    for a in range(local, local + count):
        least = work.rank_tolerance * length(block[a])
        work.least_pivots[a] = max(work.least_pivots[a], least)


@routine
def _free_part(work: Workspace, k: int, i: int) -> float:
    """Return normal k's entry for shared parameter i, unless that is held."""
    j = work.shared[i]
    if work.held[j]:
        return 0.0
    return work.normals[k, j]


@routine
def _substitute(work: Workspace, row: Floats, a: int, j: int) -> float:
    """Solve a row of R for parameter j, and return the share of its effect that is its own."""
    solution = work.solution
    pivot = row[a]
    rest = row[row.size - 1]
    for later in range(a + 1, row.size - 1):
        rest += row[later] * solution[later]
    solution[a] = 0.0
    if pivot != 0.0:
        solution[a] = -rest / pivot
    work.move[j] = solution[a] * work.units[j]
    effect = work.effects[j] * work.units[j]
    if work.held[j] or pivot > effect:
        return 1.0
    if pivot == 0.0:
        return 0.0
    return pivot / effect
