"""Keep a point within its bounds and on its equality constraints."""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse, scale
from legacyfit._runtime.views import view

REDUNDANT = 1e-10  # a constraint with less of its own than this repeats the others
_MET = 1e-12  # of the parameters' sizes, where rounding stops Newton's method
_EXACTLY_MET = 2.0 * EPSILON  # of their values
_MOST_NEWTON_STEPS = 100
_MOST_HALVINGS = 30


@routine
def take_step(work: Workspace, step: Floats) -> bool:
    """Put the trial a step from the present point, exactly on any bound that it reaches.

    Return whether it is feasible.
    """
    origin = work.params
    trial = work.trial
    for j in range(trial.size):
        lower = work.lower[j]
        upper = work.upper[j]
        if step[j] <= lower - origin[j]:
            trial[j] = lower
        elif step[j] >= upper - origin[j]:
            trial[j] = upper
        else:
            trial[j] = min(max(origin[j] + step[j], lower), upper)
        if not (math.isfinite(trial[j]) and math.isfinite(step[j])):
            return False
    return restore(work, trial)


@routine
def restore(work: Workspace, point: Floats) -> bool:
    """Move `point` on to the constraints by the shortest Newton steps. Did it get there?

    A parameter leaves its bound only if the others cannot meet the constraints.
    """
    if work.targets.size == 0:
        return True
    constraints = work.constraints_there
    has_released = False
    for j in range(point.size):
        work.held[j] = _is_on_bound(work, point, j)
    for _ in range(_MOST_NEWTON_STEPS):
        evaluate_constraints(work, point, constraints)
        if _are_met(work, point, _EXACTLY_MET, 0.0):
            return True
        find_normals(work, constraints)
        if _newton_step(work, point):
            continue
        evaluate_constraints(work, point, constraints)
        if has_released or _are_met(work, point, _MET, _MET):
            break
        for j in range(point.size):
            work.held[j] = work.lower[j] == work.upper[j]
        has_released = True
    return _are_met(work, point, _MET, _MET)


@routine
def make_tangent(work: Workspace, step: Floats) -> None:
    """Remove from a step its part along the normals."""
    for k in range(work.targets.size):
        normal = work.normals[k]
        across = 0.0
        for j in range(step.size):
            if not work.held[j]:
                across += normal[j] * step[j] / work.units[j]
        for j in range(step.size):
            if not work.held[j]:
                step[j] -= across * normal[j] * work.units[j]


@routine
def evaluate_constraints(work: Workspace, point: Floats, constraints: Floats) -> None:
    """Fill a row for each constraint: its derivatives, and then its excess over the target."""
    arguments = work.constraint_arguments
    output = work.constraint_output
    count = len(constraints)
    for i in range(arguments.size):
        arguments[i] = point[work.constrained[i]]
    call_model(work.constraint_model, 0.0, view(arguments, 0, 0), arguments, output)
    for k in range(count):
        constraints[k, point.size] = output[k] - work.targets[k]
        for i in range(arguments.size):
            constraints[k, work.constrained[i]] = output[count + k * arguments.size + i]


@routine
def find_normals(work: Workspace, constraints: Floats) -> None:
    """Make the constraints' scaled gradients orthonormal in the parameters that are not held."""
    p = work.units.size
    for k in range(len(constraints)):
        normal = work.normals[k]
        steepness = 0.0
        clear(normal)
        for j in range(p):
            if work.units[j] != 0.0:
                normal[j] = constraints[k, j] * work.units[j]
                steepness = hypotenuse(steepness, normal[j])
        normal[p] = constraints[k, p]
        work.steepness[k] = steepness
        before = free_product(work, normal, normal)
        for again in range(2 * k):  # twice over, since constraints may be nearly parallel
            earlier = work.normals[again % k]
            add_multiple(normal, -free_product(work, earlier, normal), earlier)
        after = free_product(work, normal, normal)
        if REDUNDANT * REDUNDANT * before < after < math.inf:
            scale(normal, 1.0 / math.sqrt(after))
        else:
            clear(normal)


@routine
def free_product(work: Workspace, left: Floats, right: Floats) -> float:
    """Return the scalar product over the parameters that are not held."""
    held = work.held
    total = 0.0
    for j in range(held.size):
        if not held[j]:
            total += left[j] * right[j]
    return total


@routine
def _is_on_bound(work: Workspace, point: Floats, j: int) -> bool:
    return point[j] == work.lower[j] or point[j] == work.upper[j]


@routine
def _are_met(work: Workspace, point: Floats, of_value: float, of_size: float) -> bool:
    """Whether moving the parameters by so much of their values and sizes would meet them."""
    constraints = work.constraints_there
    for k in range(len(constraints)):
        reach = 0.0
        for j in range(point.size):
            play = of_value * abs(point[j]) + of_size * work.start_size[j]
            reach += abs(constraints[k, j]) * play
        excess = abs(constraints[k, point.size])
        if not (excess == 0.0 or excess <= reach < math.inf):
            return False
    return True


@routine
def _newton_step(work: Workspace, point: Floats) -> bool:
    """Take as much of the step as brings `point` nearer, and hold what reaches a bound."""
    before = _violation(work)
    fraction = 1.0
    copy_into(work.origin, point)
    for _ in range(_MOST_HALVINGS):
        if not _move_across(work, point, fraction):
            break
        evaluate_constraints(work, point, work.constraints_there)
        if _violation(work) < before:
            for j in range(point.size):
                if _is_on_bound(work, point, j):
                    work.held[j] = True
            return True
        fraction *= 0.5
    copy_into(point, work.origin)
    return False


@routine
def _move_across(work: Workspace, point: Floats, fraction: float) -> bool:
    """Go a `fraction` of the way from the origin along the normals. Has anything moved?"""
    normals = work.normals
    p = point.size
    has_moved = False
    for j in range(p):
        if work.held[j]:
            continue
        across = 0.0
        for k in range(len(normals)):
            across += normals[k, p] * normals[k, j]
        wanted = work.origin[j] - fraction * across * work.units[j]
        point[j] = min(max(wanted, work.lower[j]), work.upper[j])
        has_moved |= point[j] != work.origin[j]
    return has_moved


@routine
def _violation(work: Workspace) -> float:
    total = 0.0
    for k in range(work.targets.size):
        if work.steepness[k] > 0.0:
            total = hypotenuse(total, work.constraints_there[k, -1] / work.steepness[k])
    return total
