"""The iteration of `fit`. Whether it ends at a minimum is for `legacyfit._minimum` to say."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.curve import linearise, quality_of, signal_of
from legacyfit._kernels.minimum import least_singular_value, noise_of
from legacyfit._kernels.triangle import column_length
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into
from nonlin_py._kernels.methods import GAUSS, SPIRAL
from nonlin_py._kernels.repaired.plane import Ground, correct, lay, move, promise
from nonlin_py._kernels.repaired.searches import hartley, jones, marquardt

_SETTLED, _LEVEL = 1e-11, 1e-8  # the promise, as a share of the residuals' norm
_MOST_REFUSALS = 30
_LARGEST_UNIT = 1e290


class Manner(NamedTuple):
    """How to search."""

    method: int
    caution: float  # damp a parameter at least as if doubling it changed the residuals so many fold
    least_effect: float  # refuse a step that leaves a parameter less than this share of its effect


@kernel
def iterate(
    ground: Ground, manner: Manner, damping: float, most: int, triangles: Floats, vectors: Floats
) -> tuple[int, float, float, bool]:
    """Move the plane's point downhill until it rests, but for `most` iterations at most.

    `triangles` is room for two, and `vectors` for three of p. Return the number of iterations,
    the residuals' norm (inf if the model is not finite at the point), the next lambda, and
    whether the point still lies on a slope.
    """
    samples, plane, here, there = ground.samples, ground.plane, triangles[0], triangles[1]
    signal = signal_of(samples.y, samples.stencil.weights, samples.residuals)
    if not linearise(samples, plane.b, here):
        return 0, math.inf, damping, False
    done, refusals, sloping = 0, 0, False
    while done < most and refusals < _MOST_REFUSALS:
        norm, quality = column_length(here, plane.b.size), quality_of(samples.stencil, signal)
        noise, flat = noise_of(here, plane.b, quality), least_singular_value(quality)
        _choose_units(ground, manner.caution, here)
        lay(plane, ground.constraints, here, flat)
        sloping = promise(plane) > _LEVEL * norm + noise
        if promise(plane) <= _SETTLED * norm + 0.01 * noise:
            break
        found, blur = False, 2.0 * noise / norm
        if (promise(plane) / norm) ** 2 > blur:
            if manner.method == GAUSS and not refusals:
                found = hartley(ground, norm, vectors[0])
            elif manner.method == SPIRAL and not refusals:
                found = jones(ground, norm, vectors[0], vectors[1], vectors[2])
            if not found:
                found, damping = marquardt(ground, norm, blur, damping, vectors[0])
        if not found:
            if not _polish(ground, norm + noise, flat, there, vectors[0], vectors[1]):
                break
        elif not linearise(samples, ground.trial, there) or _fades(here, there, manner):
            refusals, damping = refusals + 1, 20.0 * max(damping, 1e-6)
            continue
        copy_into(plane.b, ground.trial)
        copy_into(here, there)
        done, refusals = done + 1, 0
    return done, column_length(here, plane.b.size), damping, sloping


@routine
def _choose_units(ground: Ground, caution: float, triangle: Floats) -> None:
    """Marquardt's scaling, except that a parameter with little effect is not set loose."""
    b, stencil = ground.plane.b, ground.samples.stencil
    norm = column_length(triangle, b.size) or 1.0
    for j in range(b.size):
        effect, size = column_length(triangle, j), max(abs(b[j]), ground.constraints.sizes[j])
        scale = max(effect, caution * norm / size) if effect else 1e-3 * norm / size
        free = stencil.lower[j] < stencil.upper[j]
        ground.plane.units[j] = min(1.0 / scale, _LARGEST_UNIT) if free else 0.0


@routine
def _fades(before: Floats, after: Floats, manner: Manner) -> bool:
    """Has a step taken a parameter so far that it no longer matters, and cannot come back?"""
    for j in range(len(before) - 1):
        if column_length(after, j) < manner.least_effect * column_length(before, j):
            return True
    return False


@routine
def _polish(
    ground: Ground, ceiling: float, flat: float, there: Floats, step: Floats, base: Floats
) -> bool:
    """Where rounding hides the gain, take a Taylor-series step if it leaves less slope."""
    plane, before = ground.plane, promise(ground.plane)
    correct(plane, 0.0, step)
    copy_into(base, plane.b)
    for fraction in (1.0, 0.5, 0.25, 0.1):
        if (
            move(ground, fraction, step)
            and linearise(ground.samples, ground.trial, there)
            and column_length(there, step.size) <= ceiling
        ):
            copy_into(plane.b, ground.trial)
            lay(plane, ground.constraints, there, flat)
            copy_into(plane.b, base)
            if promise(plane) < (1.0 - 0.1 * fraction) * before:
                return True
    return False
