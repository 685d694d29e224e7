"""The damped Gauss-Newton step, within the bounds and along the constraints.

It minimises ``|J s + r|^2 + |damping * s / units|^2`` by an active-set method (Lawson and Hanson
1974, chapter 23).
"""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.elimination import row_times, solve_for_move
from legacyfit._lsq.feasible import evaluate_constraints, free_product
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.jit import routine
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse
from legacyfit._runtime.views import view

# Every pass descends, so a step that is cut off after so many is still useful.
_SPARE_PASSES = 10
_PASSES_PER_PARAMETER = 3
_MOST_PASSES = 200  # each takes a time linear in the groups


@routine
def limit_steps(work: Workspace, point: Floats, keeps_active: bool) -> None:
    """Say how far a step from `point` may go, and along which constraints."""
    for j in range(point.size):
        if keeps_active and work.active[j]:
            work.least_step[j] = 0.0
            work.most_step[j] = 0.0
        else:
            work.least_step[j] = work.lower[j] - point[j]
            work.most_step[j] = work.upper[j] - point[j]
    if work.targets.size:
        evaluate_constraints(work, point, work.constraints_here)


@routine
def bounded_step(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    """Fill `step`, which ends exactly on any limit that it reaches.

    Return the least share of a free parameter's effect that is its own, and no other's.
    """
    independence = 1.0
    for j in range(step.size):
        step[j] = 0.0
        work.held[j] = work.least_step[j] == 0.0 or work.most_step[j] == 0.0
    passes = _SPARE_PASSES + _PASSES_PER_PARAMETER * step.size
    for _ in range(min(passes, _MOST_PASSES + _PASSES_PER_PARAMETER * work.shared.size)):
        independence = solve_for_move(work, factors, damping, step)
        if _advance(work, factors, damping, step) and not _release(work, factors, damping, step):
            break
    return independence


@routine
def linear_change(work: Workspace, factors: Floats, step: Floats) -> tuple[float, float]:
    """Return ``r . J s`` and ``|J s|``, in units of the yardstick."""
    q = work.columns.shape[1]
    slope = 0.0
    squares = 0.0
    for g in range(len(factors)):
        for i in range(q):
            change = row_times(work, factors, g, i, step) / work.yardstick
            slope += factors[g, i, q] / work.yardstick * change
            squares += change * change
    return slope, math.sqrt(squares)


@routine
def scaled_length(work: Workspace, step: Floats) -> float:
    """Return the length of a step in the units of the trust region."""
    size = 0.0
    for j in range(step.size):
        if step[j] != 0.0:
            size = hypotenuse(size, step[j] / work.units[j])
    return size


@routine
def _advance(work: Workspace, factors: Floats, damping: float, step: Floats) -> bool:
    """Make the move, and hold the parameters that reach a limit. Was it made in full?"""
    move = work.move
    clipped = work.clipped
    fraction = 1.0
    for j in range(step.size):
        clipped[j] = min(max(step[j] + move[j], work.least_step[j]), work.most_step[j])
        if clipped[j] != step[j] + move[j] and math.isfinite(move[j]):
            fraction = min(fraction, (clipped[j] - step[j]) / move[j])
    all_at_once = fraction < 1.0 and _may_clip(work, factors, damping, step)
    for j in range(step.size):
        is_blocked = clipped[j] != step[j] + move[j]
        if is_blocked and (all_at_once or (clipped[j] - step[j]) / move[j] <= fraction):
            step[j] = clipped[j]
            work.held[j] = True
        elif all_at_once:
            step[j] = clipped[j]
        else:
            step[j] += fraction * move[j]
    return fraction == 1.0


@routine
def _may_clip(work: Workspace, factors: Floats, damping: float, step: Floats) -> bool:
    """To hold parameters one at a time would cost a solve for each group that meets a bound."""
    if len(factors) == 1:
        return False
    for j in work.constrained:
        if work.clipped[j] != step[j] + work.move[j]:
            return False
    return _model(work, factors, damping, work.clipped) < _model(work, factors, damping, step)


@routine
def _model(work: Workspace, factors: Floats, damping: float, step: Floats) -> float:
    slope, size = linear_change(work, factors, step)
    penalty = damping * scaled_length(work, step) / work.yardstick
    return 2.0 * slope + size * size + penalty * penalty


@routine
def _release(work: Workspace, factors: Floats, damping: float, step: Floats) -> bool:
    """Free the parameters whose multipliers have the wrong sign. Were there any?"""
    is_any_bounded = False
    for j in range(step.size):
        is_any_bounded |= _is_bounded(work, j)
    if not is_any_bounded:
        return False
    _find_multipliers(work, factors, damping, step)
    has_released = False
    for j in range(step.size):
        outward_slope = -work.multipliers[j]
        if step[j] == work.most_step[j]:
            outward_slope = work.multipliers[j]
        if _is_bounded(work, j) and outward_slope > 0.0:
            work.held[j] = False
            has_released = True
    return has_released


@routine
def _is_bounded(work: Workspace, j: int) -> bool:
    """Is the parameter held at a limit, and not fixed?"""
    return work.held[j] != 0 and work.least_step[j] < work.most_step[j]


@routine
def _find_multipliers(work: Workspace, factors: Floats, damping: float, step: Floats) -> None:
    """They are the damped model's slopes at the end of the step, less the constraints' part."""
    multipliers = work.multipliers
    q = work.columns.shape[1]
    clear(multipliers)
    for j in range(step.size):
        if step[j] != 0.0:
            multipliers[j] = damping / work.yardstick * damping * step[j] / work.units[j]
    for g in range(len(factors)):
        for i in range(q):
            residual = (factors[g, i, q] + row_times(work, factors, g, i, step)) / work.yardstick
            for k in range(i, q):
                j = work.columns[g, k]
                multipliers[j] += factors[g, i, k] * work.units[j] * residual
    for k in range(work.targets.size):
        normal = view(work.normals[k], 0, step.size)
        add_multiple(multipliers, -free_product(work, normal, multipliers), normal)
