"""The problem linearised at one point, in scaled parameters and along the constraints.

This takes the place of the normal equations, which square the condition number, and of DMINV's
untested determinant.
"""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._kernels.curve import Samples, misfit
from legacyfit._kernels.triangle import column_length, orthogonalise
from legacyfit._runtime.jit import routine
from nonlin_py._kernels.repaired.constraints import Constraints, find_normals, restore


class Plane(NamedTuple):
    """A step is measured in `units`; a fixed parameter's is 0."""

    b: Floats  # (p) the point
    units: Floats  # (p)
    triangle: Floats  # (p + 1, p + 1): R of [J r] for such steps
    damped: Floats  # (p + 1, p + 1) room
    rows: Floats  # (p + 1, 2p + c + 1) room


class Ground(NamedTuple):
    """What a search needs. `trial` is the point that it tried last."""

    samples: Samples
    constraints: Constraints
    plane: Plane
    trial: Floats


def new_plane(b: Floats, constraints: int) -> Plane:
    """Return a plane at `b` that is yet to be laid."""
    p = b.size
    triangle, damped = np.empty((2, p + 1, p + 1))
    return Plane(b, np.zeros(p), triangle, damped, np.empty((p + 1, 2 * p + constraints + 1)))


@routine
def lay(plane: Plane, constraints: Constraints, linearised: Floats, flat: float) -> None:
    """Fill the plane's triangle from R of [J r] at its point.

    A parameter is held if all but the fraction `flat` of its effect is that of the ones before it.
    """
    b, units, triangle, _, rows = plane
    p = b.size
    find_normals(constraints, units, b)
    _project(rows, linearised, units, constraints.normals)
    orthogonalise(rows, triangle)
    for j in range(p):
        if 0.0 < triangle[j, j] < flat * column_length(triangle, j):
            _copy_columns(rows, triangle)
            rows[j] = 0.0
            orthogonalise(rows, triangle)


@routine
def correct(plane: Plane, damping: float, step: Floats) -> None:
    """Fill `step` with Marquardt's correction; without damping it is the Taylor-series one."""
    p, triangle = step.size, plane.triangle
    if damping > 0.0:
        _copy_columns(plane.rows, triangle)
        for j in range(p):
            plane.rows[j, p + 1 + j] = math.sqrt(damping)
        triangle = plane.damped
        orthogonalise(plane.rows, triangle)
    for j in range(p - 1, -1, -1):
        rest = triangle[j, p]
        for k in range(j + 1, p):
            rest += triangle[j, k] * step[k]
        step[j] = -rest / triangle[j, j] if triangle[j, j] else 0.0


@routine
def promise(plane: Plane) -> float:
    """Return the root of what the Taylor-series correction should take off the sum of squares."""
    size = 0.0
    for i in range(plane.b.size):
        size = math.hypot(size, plane.triangle[i, -1])
    return size


@routine
def forecast(plane: Plane, step: Floats, norm: float) -> float:
    """Return the share of the sum of squares that `step` should remove."""
    fall = 0.0
    for i in range(step.size):
        change = 0.0
        for j in range(i, step.size):
            change += plane.triangle[i, j] * step[j]
        fall -= change / norm * (2.0 * plane.triangle[i, -1] + change) / norm
    return fall


@routine
def move(ground: Ground, length: float, step: Floats) -> bool:
    """Put the trial point so far along `step`, and on the constraints. Is there such a point?"""
    b, units, finite = ground.plane.b, ground.plane.units, True
    for j in range(b.size):
        ground.trial[j] = b[j] + length * step[j] * units[j] if units[j] else b[j]
        finite &= math.isfinite(ground.trial[j])
    return finite and restore(ground.constraints, units, ground.trial)


@routine
def try_step(ground: Ground, norm: float, length: float, step: Floats) -> float:
    """`move`, and return the sum of squares there as a multiple of ``norm**2``, or inf."""
    if not move(ground, length, step):
        return math.inf
    return (misfit(ground.samples, ground.trial) / norm) ** 2


@routine
def _project(rows: Floats, linearised: Floats, units: Floats, normals: Floats) -> None:
    """Scale J, remove what it says across the constraints, and add rows that forbid going there."""
    p = units.size
    _copy_columns(rows, linearised)
    for j in range(p):
        for i in range(p):
            rows[j, i] *= units[j]
    for k in range(len(normals)):
        for i in range(p):
            across = 0.0
            for j in range(p):
                across += rows[j, i] * normals[k, j]
            for j in range(p):
                rows[j, i] -= across * normals[k, j]
        for j in range(p):
            rows[j, p + 1 + k] = normals[k, j]


@routine
def _copy_columns(rows: Floats, triangle: Floats) -> None:
    rows[:] = 0.0
    for j in range(len(triangle)):
        for i in range(j + 1):
            rows[j, i] = triangle[i, j]
