"""Equality constraints: the directions that they forbid, and the way back on to them.

The original mends its constraints only as far as that lowers the sum of squares. Here every point
is put on them before it is judged, so the searches see a problem without constraints.
"""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._kernels.differences import EPSILON
from legacyfit._kernels.triangle import dot, length
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into

_MET = 1e-11  # of the size of a constraint's terms
REDUNDANT = 1e-10  # the sine of its angle with the constraints before it
_NEWTON_STEPS = 100
_HALVINGS = 40


class Constraints(NamedTuple):
    """c constraints on p parameters. A parameter moves in its `unit`; one of 0 holds it."""

    callback: int
    sizes: Floats  # (p) the scale of a parameter that comes near zero
    values: Floats  # (c + c*p) the constraints, then their derivatives
    normals: Floats  # (c, p) orthonormal, or zero for a redundant constraint
    distances: Floats  # (c) along each normal
    weights: Floats  # (c) turn a constraint's value into a distance
    origin: Floats  # (p)


def new_constraints(callback: int, count: int, sizes: Floats) -> Constraints:
    """Return `count` constraints with their working space."""
    p = sizes.size
    room = np.empty(count + count * p), np.empty((count, p)), np.empty(count), np.empty(count)
    return Constraints(callback, sizes, *room, np.empty(p))


@kernel
def place(constraints: Constraints, units: Floats, point: Floats) -> bool:
    """`restore`, for Python to call."""
    return restore(constraints, units, point)


@routine
def restore(constraints: Constraints, units: Floats, point: Floats) -> bool:
    """Move `point` on to the constraints by the shortest Newton steps. Did it get there?"""
    if constraints.weights.size == 0:
        return True
    _evaluate(constraints, point)
    for _ in range(_NEWTON_STEPS):
        if _all_met(constraints, point, 2.0 * EPSILON, 0.0):
            return True
        _orthonormalise(constraints, units)
        if not _approach(constraints, units, point):
            break
    _evaluate(constraints, point)
    return _all_met(constraints, point, _MET, _MET)


@routine
def find_normals(constraints: Constraints, units: Floats, point: Floats) -> None:
    """Fill `normals` with the directions that leave the constraints at `point`."""
    if constraints.weights.size:
        _evaluate(constraints, point)
        _orthonormalise(constraints, units)


@routine
def _evaluate(constraints: Constraints, point: Floats) -> None:
    call_model(constraints.callback, 0.0, point[:0], point, constraints.values)


@routine
def _all_met(constraints: Constraints, point: Floats, of_value: float, of_size: float) -> bool:
    """Whether moving the parameters by so much of their values and sizes would meet them."""
    count, values = constraints.weights.size, constraints.values
    for k in range(count):
        reach = 0.0
        for j in range(point.size):
            play = of_value * abs(point[j]) + of_size * constraints.sizes[j]
            reach += abs(values[count + k * point.size + j]) * play
        if not (values[k] == 0.0 or abs(values[k]) <= reach < math.inf):
            return False
    return True


@routine
def _orthonormalise(constraints: Constraints, units: Floats) -> None:
    _, _, values, normals, distances, weights, _ = constraints
    count, p = normals.shape
    for k in range(count):
        normal = normals[k]
        for j in range(p):
            normal[j] = values[count + k * p + j] * units[j] if units[j] else 0.0
        steepness, distance = length(normal), values[k]
        weights[k] = 1.0 / steepness if 0.0 < steepness < math.inf else 0.0
        for earlier in range(2 * k):  # twice over, since constraints may be nearly parallel
            share = dot(normals[earlier % k], normal)
            distance -= share * distances[earlier % k]
            for j in range(p):
                normal[j] -= share * normals[earlier % k, j]
        remainder = length(normal)
        independent = remainder * weights[k] > REDUNDANT
        distances[k] = distance / remainder if independent else 0.0
        for j in range(p):
            normal[j] = normal[j] / remainder if independent else 0.0


@routine
def _approach(constraints: Constraints, units: Floats, point: Floats) -> bool:
    """Take as much of a Newton step as brings `point` nearer. Did any of it?"""
    origin, before, fraction = constraints.origin, _gap(constraints), 1.0
    copy_into(origin, point)
    for _ in range(_HALVINGS):
        moved = False
        for j in range(point.size):
            across = 0.0
            for k in range(constraints.distances.size):
                across += constraints.distances[k] * constraints.normals[k, j]
            point[j] = origin[j] - fraction * across * units[j]
            moved |= point[j] != origin[j]
        if not moved:
            break
        _evaluate(constraints, point)
        if _gap(constraints) < before:
            return True
        fraction *= 0.5
    copy_into(point, origin)
    return False


@routine
def _gap(constraints: Constraints) -> float:
    gap = 0.0
    for k in range(constraints.weights.size):
        gap = math.hypot(gap, constraints.weights[k] * constraints.values[k])
    return gap
