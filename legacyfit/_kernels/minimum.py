"""Is a point a minimum? The tests of its slope and curvature; `legacyfit._minimum` has the rest.

Both work along the singular directions of the Jacobian, whose columns are first scaled to length
1. So no verdict depends on the units of the parameters, or on how strongly they are correlated.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.triangle import column_length, dot, slope
from legacyfit._lsq.workspace import EPSILON
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import kernel, routine

# What a survey finds.
MINIMUM = 0
SLOPING = 1  # the Gauss-Newton step is not negligible
FLAT = 2  # level, but in some direction the Jacobian says nothing
SADDLE = 3  # level, but it may curve downward

# The tables in a survey's `room`, each of p + 1 by p + 1.
TRIANGLE = 0
SPREAD = 1  # rows whose outer products sum to the covariance; after them the flat directions
AXES = 2  # rows: the directions that no bound holds; the last column has their singular values
IMAGES = 3  # rows: what the Jacobian makes of each axis; the last column has the slope along it
HESSIAN = 4  # of half the sum of squares, along the axes divided by their singular values
SCALES = 5  # rows: the lengths of the Jacobian's columns, and 1 for each parameter that is held
_PROBE, _SCRATCH = 6, 7
TABLES = 8

NEGLIGIBLE_STEP = 1e-3  # in standard errors
_PROBE_STEP = 1e-2
_MOST_SWEEPS = 60


class Quality(NamedTuple):
    """How well a linearised problem is known."""

    points: float
    signal: float  # the norm of the weighted data
    accuracy: float  # the relative error of the model's values
    slope_accuracy: float  # that of its Jacobian


@routine
def least_singular_value(quality: Quality) -> float:
    """Below this a direction is flat."""
    return 10.0 * max(quality.slope_accuracy, 16.0 * EPSILON)


@routine
def noise_of(triangle: Floats, params: Floats, quality: Quality) -> float:
    """Estimate the norm of the error in the weighted residuals."""
    norm, terms = column_length(triangle, params.size), 0.0
    for j in range(params.size):
        terms += abs(params[j]) * column_length(triangle, j)
    # Terms that cancel leave rounding error, but parameters that run away must not hide in it.
    excusable = max(1e-7 * quality.signal, 0.03 * norm / math.sqrt(quality.points))
    own = max(quality.accuracy, 4.0 * EPSILON) * (quality.signal + norm)
    return own + min(2.0 * EPSILON * terms, excusable)


def surveyor(linearise: Callable[[Any, Floats, Floats], bool]) -> Callable[..., tuple[int, int]]:
    """Return the survey for problems that ``linearise(problem, params, triangle)`` serves."""

    @routine
    def survey(
        problem: Any,
        params: Floats,
        lower: Floats,
        upper: Floats,
        quality: Quality,
        curvature: bool,
        room: Floats,
    ) -> tuple[int, int]:
        """Given ``room[TRIANGLE]``, return what is found, and the rank of the Jacobian."""
        found, rank, step = _survey_slope(params, lower, upper, quality, room)
        if found != MINIMUM or step == 0.0 or not curvature:
            return found, rank
        probe = room[_SCRATCH, 0, : params.size]
        for k in range(params.size):
            taken = _place_probe(k, step, params, lower, upper, room, probe)
            if taken != 0.0 and linearise(problem, probe, room[_PROBE]):
                _note_curvature(k, taken, room)
        return MINIMUM if _is_positive(room[HESSIAN], room[_SCRATCH]) else SADDLE, rank

    return survey


@routine
def _linearise_by_callback(callback: int, params: Floats, triangle: Floats) -> bool:
    return call_model(callback, 0.0, params, params, triangle) == ACCEPTED


_survey_by_callback = surveyor(_linearise_by_callback)


@kernel
def survey_by_callback(
    callback: int,
    params: Floats,
    lower: Floats,
    upper: Floats,
    quality: Quality,
    curvature: bool,
    room: Floats,
) -> tuple[int, int]:
    """The survey of a problem whose callback turns parameters into its triangle."""
    return _survey_by_callback(callback, params, lower, upper, quality, curvature, room)


@routine
def _survey_slope(
    params: Floats, lower: Floats, upper: Floats, quality: Quality, room: Floats
) -> tuple[int, int, float]:
    """Return what is found, the rank, and a step to probe the curvature with (0 for no need)."""
    p, least = params.size, least_singular_value(quality)
    scale, held = room[SCALES, 0], room[SCALES, 1]
    on_a_bound = False
    for j in range(p):
        scale[j], held[j] = column_length(room[TRIANGLE], j) or 1.0, lower[j] == upper[j]
    _decompose(room)
    rank = _record_spread(least, room)
    for j in range(p):
        if not held[j] and (params[j] == lower[j] or params[j] == upper[j]):
            held[j] = on_a_bound = True
    if on_a_bound:
        _decompose(room)
        _release_bounds(params, lower, upper, least, room)
        _decompose(room)

    norm, noise = column_length(room[TRIANGLE], p), noise_of(room[TRIANGLE], params, quality)
    if norm <= noise:  # nothing lies below an exact fit
        return MINIMUM, rank, 0.0
    sigma = norm / math.sqrt(quality.points)
    found, step = MINIMUM, _PROBE_STEP * sigma
    for k in range(p):
        if held[k]:
            continue
        if room[AXES, k, p] <= least:
            found = FLAT
            continue
        blur = noise + min(0.3 * least * norm / room[AXES, k, p], 0.03 * sigma)
        if not abs(room[IMAGES, k, p]) <= NEGLIGIBLE_STEP * sigma + blur:
            return SLOPING, rank, 0.0
        step = max(step, 30.0 * blur)
    return found, rank, step


@routine
def _decompose(room: Floats) -> None:
    """Fill AXES and IMAGES for the parameters that are not held, by Jacobi's rotations."""
    triangle, axes, images = room[TRIANGLE], room[AXES], room[IMAGES]
    p = len(triangle) - 1
    for j in range(p):
        moves = room[SCALES, 1, j] == 0.0
        for i in range(p + 1):
            axes[j, i] = moves and i == j
            images[j, i] = triangle[i, j] / room[SCALES, 0, j] if moves else 0.0
    for _ in range(_MOST_SWEEPS):
        rotations = 0
        for j in range(p):
            for k in range(j):
                rotations += _rotate(axes, images, j, k)
        if rotations == 0:
            break
    for k in range(p):
        size, along = math.sqrt(dot(images[k], images[k])), 0.0
        for i in range(p):
            along += images[k, i] * triangle[i, p]
        axes[k, p], images[k, p] = size, along / size if size > 0.0 else 0.0


@routine
def _rotate(axes: Floats, images: Floats, j: int, k: int) -> int:
    """Turn two axes so that their images are orthogonal. Return 1 if they were not."""
    a, b, c = dot(images[j], images[j]), dot(images[k], images[k]), dot(images[j], images[k])
    if abs(c) <= 4.0 * EPSILON * math.sqrt(a * b) or min(a, b) < EPSILON**3:
        return 0
    ratio = (b - a) / (2.0 * c)
    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.hypot(1.0, ratio))
    cosine = 1.0 / math.hypot(1.0, tangent)
    for table in (axes, images):
        for i in range(len(table)):
            u, v = table[j, i], table[k, i]
            table[j, i], table[k, i] = cosine * (u - tangent * v), cosine * (v + tangent * u)
    return 1


@routine
def _record_spread(least: float, room: Floats) -> int:
    """Fill SPREAD, and return the rank."""
    axes, spread, scale = room[AXES], room[SPREAD], room[SCALES, 0]
    p, rank, weakest = len(axes) - 1, 0, 1.0
    for k in range(p):
        if axes[k, p] > least:
            for j in range(p):
                spread[rank, j] = axes[k, j] / axes[k, p] / scale[j]
            rank, weakest = rank + 1, min(weakest, axes[k, p])
    row, uninvolved = rank, min(max(1e-8, 10.0 * least / weakest), 0.01)
    for k in range(p):
        if axes[k, p] <= least and not room[SCALES, 1, k]:
            for j in range(p):
                spread[row, j] = axes[k, j] / scale[j] if abs(axes[k, j]) > uninvolved else 0.0
            row += 1
    return rank


@routine
def _release_bounds(
    params: Floats, lower: Floats, upper: Floats, least: float, room: Floats
) -> None:
    """Let go of each parameter that is pulled off its bound once the others have settled."""
    p = params.size
    for j in range(p):
        if room[SCALES, 1, j] and lower[j] < upper[j]:
            gradient = slope(room[TRIANGLE], j)
            for k in range(p):
                if room[AXES, k, p] > least:
                    share = room[IMAGES, k, p] / room[AXES, k, p]
                    for i in range(j + 1):
                        gradient -= room[TRIANGLE, i, j] * room[IMAGES, k, i] * share
            room[SCALES, 1, j] = gradient > 0.0 if params[j] == lower[j] else gradient < 0.0


@routine
def _place_probe(
    k: int, step: float, params: Floats, lower: Floats, upper: Floats, room: Floats, probe: Floats
) -> float:
    """Move along axis k, whichever way the bounds allow. Return the step, or 0 for neither."""
    p = params.size
    for i in range(p):  # what Gauss and Newton assume, until a probe says otherwise
        room[HESSIAN, k, i] = i == k
    if room[SCALES, 1, k]:
        return 0.0
    for signed in (step, -step):
        inside = True
        for j in range(p):
            probe[j] = params[j] + signed * room[AXES, k, j] / room[AXES, k, p] / room[SCALES, 0, j]
            inside = inside and lower[j] <= probe[j] <= upper[j]
        if inside:
            return signed
    return 0.0


@routine
def _note_curvature(k: int, step: float, room: Floats) -> None:
    """Fill row k of the Hessian from the change in the gradient."""
    p = len(room[AXES]) - 1
    gradient = room[_SCRATCH, 1]
    for j in range(p):
        gradient[j] = slope(room[_PROBE], j) / room[SCALES, 0, j]
    gradient[p] = 0.0
    for i in range(p):
        if not room[SCALES, 1, i]:
            along = dot(room[AXES, i], gradient) / room[AXES, i, p]
            room[HESSIAN, k, i] = (along - room[IMAGES, i, p]) / step


@routine
def _is_positive(hessian: Floats, factor: Floats) -> bool:
    """Can Cholesky's method factor the symmetric part?"""
    for j in range(len(hessian) - 1):
        for k in range(j + 1):
            rest = 0.5 * (hessian[j, k] + hessian[k, j])
            for i in range(k):
                rest -= factor[j, i] * factor[k, i]
            if k == j and not rest > 0.0:
                return False
            factor[j, k] = rest / factor[k, k] if k < j else math.sqrt(rest)
    return True
