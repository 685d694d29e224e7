"""Keep a point within its bounds and on its equality constraints."""

import math

from legacyfit._checks import Floats
from legacyfit._lsq.workspace import (
    EPSILON,
    HELD,
    LOWER,
    SPARE,
    START_SIZE,
    UNIT,
    UPPER,
    Workspace,
)
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple, clear, hypotenuse, scale
from legacyfit._runtime.views import view

_REDUNDANT = 1e-10  # a constraint with less of its own than this repeats the others
_MET = 1e-12  # of the parameters' sizes, where rounding stops Newton's method
_NEWTON_STEPS, _HALVINGS = 100, 30


@routine
def take_step(work: Workspace, origin: Floats, step: Floats, point: Floats) -> bool:
    """Put `point` a step from `origin`, exactly on any bound that it reaches. Is it feasible?"""
    lower, upper = work.vectors[LOWER], work.vectors[UPPER]
    for j in range(point.size):
        if step[j] <= lower[j] - origin[j]:
            point[j] = lower[j]
        elif step[j] >= upper[j] - origin[j]:
            point[j] = upper[j]
        else:
            point[j] = min(max(origin[j] + step[j], lower[j]), upper[j])
        if not (math.isfinite(point[j]) and math.isfinite(step[j])):
            return False
    return restore(work, point)


@routine
def restore(work: Workspace, point: Floats) -> bool:
    """Move `point` on to the constraints by the shortest Newton steps. Did it get there?

    A parameter leaves its bound only if the others cannot meet the constraints.
    """
    if len(work.normals) == 0:
        return True
    lower, upper, held = work.vectors[LOWER], work.vectors[UPPER], work.vectors[HELD]
    values, released = work.constraint_values[1], False
    for j in range(point.size):
        held[j] = point[j] == lower[j] or point[j] == upper[j]
    for _ in range(_NEWTON_STEPS):
        evaluate_constraints(work, point, values)
        if _all_met(work, point, 2.0 * EPSILON, 0.0):
            return True
        find_normals(work, values)
        if not _newton_step(work, point):
            evaluate_constraints(work, point, values)
            if released or _all_met(work, point, _MET, _MET):
                break
            clear(held)
            released = True
    return _all_met(work, point, _MET, _MET)


@routine
def make_tangent(work: Workspace, step: Floats) -> None:
    """Remove from a step its part along the normals."""
    held, unit = work.vectors[HELD], work.vectors[UNIT]
    for k in range(len(work.normals)):
        normal, across = work.normals[k], 0.0
        for j in range(step.size):
            across += 0.0 if held[j] else normal[j] * step[j] / unit[j]
        for j in range(step.size):
            step[j] -= 0.0 if held[j] else across * normal[j] * unit[j]


@routine
def evaluate_constraints(work: Workspace, point: Floats, values: Floats) -> None:
    """Fill `values` with the constraints and their derivatives."""
    call_model(work.constraints, 0.0, view(point, 0, 0), point, values)


@routine
def find_normals(work: Workspace, values: Floats) -> None:
    """Make the constraints' scaled gradients orthonormal in the parameters that are not held.

    After its p entries each has the distance to go along it, and the length of the gradient.
    """
    normals, unit = work.normals, work.vectors[UNIT]
    count, p = len(normals), unit.size
    for k in range(count):
        normal, steepness = view(normals[k], 0, p + 1), 0.0
        for j in range(p):
            normal[j] = values[count + k * p + j] * unit[j] if unit[j] else 0.0
            steepness = hypotenuse(steepness, normal[j])
        normal[p], normals[k, p + 1] = values[k], steepness
        before = free_product(work, normal, normal)
        for again in range(2 * k):  # twice over, since constraints may be nearly parallel
            earlier = view(normals[again % k], 0, p + 1)
            add_multiple(normal, -free_product(work, earlier, normal), earlier)
        after = free_product(work, normal, normal)
        if _REDUNDANT * _REDUNDANT * before < after < math.inf:
            scale(normal, 1.0 / math.sqrt(after))
        else:
            clear(normal)


@routine
def free_product(work: Workspace, left: Floats, right: Floats) -> float:
    """Return the scalar product over the parameters that are not held."""
    held, total = work.vectors[HELD], 0.0
    for j in range(held.size):
        total += 0.0 if held[j] else left[j] * right[j]
    return total


@routine
def _all_met(work: Workspace, point: Floats, of_value: float, of_size: float) -> bool:
    """Whether moving the parameters by so much of their values and sizes would meet them."""
    count, values = len(work.normals), work.constraint_values[1]
    for k in range(count):
        reach = 0.0
        for j in range(point.size):
            play = of_value * abs(point[j]) + of_size * work.vectors[START_SIZE, j]
            reach += abs(values[count + k * point.size + j]) * play
        if not (values[k] == 0.0 or abs(values[k]) <= reach < math.inf):
            return False
    return True


@routine
def _newton_step(work: Workspace, point: Floats) -> bool:
    """Take as much of the step as brings `point` nearer, and hold what reaches a bound."""
    vectors, normals, p = work.vectors, work.normals, point.size
    origin, before, fraction = vectors[SPARE], _violation(work), 1.0
    copy_into(origin, point)
    for _ in range(_HALVINGS):
        moved = False
        for j in range(p):
            across = 0.0
            for k in range(0 if vectors[HELD, j] else len(normals)):
                across += normals[k, p] * normals[k, j]
            wanted = origin[j] - fraction * across * vectors[UNIT, j]
            point[j] = min(max(wanted, vectors[LOWER, j]), vectors[UPPER, j])
            moved |= point[j] != origin[j]
        if not moved:
            break
        evaluate_constraints(work, point, work.constraint_values[1])
        if _violation(work) < before:
            for j in range(p):
                vectors[HELD, j] += point[j] == vectors[LOWER, j] or point[j] == vectors[UPPER, j]
            return True
        fraction *= 0.5
    copy_into(point, origin)
    return False


@routine
def _violation(work: Workspace) -> float:
    total = 0.0
    for k in range(len(work.normals)):
        if work.normals[k, -1] > 0.0:
            total = hypotenuse(total, work.constraint_values[1, k] / work.normals[k, -1])
    return total
