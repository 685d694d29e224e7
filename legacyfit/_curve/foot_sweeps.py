"""Foot points where one variable has errors, no y is exact, and the curve is simple.

With the offset d from the measured x, the misfit g and its slope a, the foot point on the tangent
is at ``d = -multiplier * sx^2 * a``, where ``multiplier = (g - a*d)/(sy^2 + sx^2 a^2)``. That is
ODRPACK's step for the deltas (Boggs, Byrd and Schnabel 1987). Here it is repeated for a whole
block, without a branch. If that fails for any point, `foot_bracket` takes over.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.trials import Probe, answers_at, evaluate_trial, slopes_for
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.loss import LINEAR
from legacyfit._runtime.jit import inlined, routine, twin_of
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.structure import Reals, Structure, opener
from legacyfit._runtime.vectors import add_multiple, length
from legacyfit._runtime.views import view

_LEAST_TOLERANCE = 1e-5  # will do where the steps contract, since each trial takes one more
_MOST_SWEEPS = 8
_ROUNDING = 8.0 * EPSILON
_TRUSTED_RISE = 1e-2  # of the distance: the change in y that the last step may predict

# A point is astray if its gap shrinks by less than this.
_CONTRACTION = 0.5
# So it is if its distance grows by this factor and this share of its last gap, since a step changes
# the distance to the tangent only in the second order.
_GROWTH = 1.2
_GROWTH_BY_GAP = 0.1
_MOST_STRETCH = 2.0  # by which the secant method may lengthen or shorten a step


class Sweeps(Structure):
    """For the block in hand. A gap is the way from a place to its tangent's foot point."""

    origins = Reals("swept")  # the places before the first sweep
    distances = Reals("swept")  # to the tangents
    gaps = Reals("swept")
    last_gaps = Reals("swept")
    steps = Reals("swept")  # the last that were taken


open_sweeps = opener(Sweeps)


@routine
def sweep_to_foot_points(probe: Probe, sweeps: Sweeps, b: int, tolerance: float) -> bool:
    """Move block b's places to foot points, where the table then holds the model; or leave them."""
    count = probe.samples.counts[b]
    places = view(probe.trials.places[probe.trials.variable], probe.samples.firsts[b], count)
    origins = view(sweeps.origins, 0, count)
    copy_into(origins, places)
    for number in range(_MOST_SWEEPS):
        unfinished, astray = sweep(probe, sweeps, b, max(tolerance, _LEAST_TOLERANCE), number > 0)
        if astray:
            break
        if not unfinished:
            return True
    copy_into(places, origins)
    return False


@inlined
def weight_of(slope: float, sx: float, sy: float) -> float:
    """Return the reciprocal of the misfit's standard deviation."""
    return 1.0 / math.sqrt(sy * sy + (sx * slope) * (sx * slope))


@inlined
def lever_of(slope: Any, sx: Any, weight: Any) -> Any:
    """Return the offset in x of a foot point, for each unit of its distance."""
    return sx * (sx * slope * weight)


@inlined
def rounding_of(x: float, y: float, weight: float, lever: float) -> float:
    """Return the error with which a foot point can be known."""
    return _ROUNDING * (abs(x) + abs(y * weight * lever))


@inlined
def has_arrived(gap: float, rounding: float, reach: float, slope: float, rise: float) -> bool:
    """Where the curve turns vertical a tiny step predicts any change in y, so that counts too."""
    beyond = abs(gap) - rounding
    return (beyond <= abs(reach)) & (beyond * abs(slope) <= _TRUSTED_RISE * abs(rise))


class _Columns(NamedTuple):
    """What a sweep reads and writes, for each point of a block."""

    x: Floats
    y: Floats
    sx: Floats
    sy: Floats
    places: Floats
    misfits: Floats
    slopes: Floats
    weights: Floats
    distances: Floats
    last_distances: Floats
    gaps: Floats
    last_gaps: Floats
    steps: Floats


@routine
def sweep(
    probe: Probe, sweeps: Sweeps, b: int, tolerance: float, has_secant: bool
) -> tuple[int, int]:
    """Move each point to its tangent's foot point. Return how many go on, and how many astray."""
    evaluate_trial(probe, b, slopes_for(probe.trials, tolerance))
    own = _columns_of(probe, sweeps, b)
    _find_gaps(own)
    # A point that happens to lie on the curve needs no more accuracy than the others.
    typical = length(own.distances) / math.sqrt(own.x.size)
    if probe.samples.loss_kind != LINEAR:
        typical = min(typical, probe.samples.loss_scale)
    unfinished, astray = _count(own, tolerance, typical, has_secant)
    copy_into(own.last_distances, own.distances)
    if not unfinished:
        add_multiple(own.places, 1.0, own.gaps)
        return 0, astray
    if has_secant:
        _take_secant_steps(own)
    else:
        copy_into(own.steps, own.gaps)
    copy_into(own.last_gaps, own.gaps)
    add_multiple(own.places, 1.0, own.steps)
    return unfinished, astray


@inlined
def _columns_of(probe: Probe, sweeps: Sweeps, b: int) -> _Columns:
    samples, trials, _ = probe
    first = samples.firsts[b]
    count = samples.counts[b]
    k = trials.variable
    answers = answers_at(samples, b)
    return _Columns(
        view(trials.x[k], first, count),
        view(samples.y, first, count),
        view(trials.sx[k], first, count),
        view(trials.sy, first, count),
        view(trials.places[k], first, count),
        answers.values,
        answers.slopes[k],
        view(trials.weights, 0, count),
        view(sweeps.distances, 0, count),
        view(trials.distances, first, count),
        view(sweeps.gaps, 0, count),
        view(sweeps.last_gaps, 0, count),
        view(sweeps.steps, 0, count),
    )


@inlined
def _find_gaps(own: _Columns) -> None:
    """Each loop writes one array, or else the compiler would not use the vector units."""
    for i in range(own.x.size):
        own.slopes[i] = own.slopes[i] if own.sx[i] > 0.0 else 0.0
    for i in range(own.x.size):
        own.weights[i] = weight_of(own.slopes[i], own.sx[i], own.sy[i])
    for i in range(own.x.size):
        offset = own.places[i] - own.x[i]
        own.distances[i] = (own.misfits[i] - own.slopes[i] * offset) * own.weights[i]
    for i in range(own.x.size):
        lever = lever_of(own.slopes[i], own.sx[i], own.weights[i])
        own.gaps[i] = -own.distances[i] * lever - (own.places[i] - own.x[i])


@twin_of(_find_gaps)
def _find_gaps_interpreted(own: _Columns) -> None:
    own.slopes[own.sx == 0.0] = 0.0
    own.weights[:] = 1.0 / np.sqrt(np.square(own.sy) + np.square(own.sx * own.slopes))
    offsets = own.places - own.x
    own.distances[:] = (own.misfits - own.slopes * offsets) * own.weights
    own.gaps[:] = -own.distances * lever_of(own.slopes, own.sx, own.weights) - offsets


@inlined
def _count(own: _Columns, tolerance: float, typical: float, has_secant: bool) -> tuple[int, int]:
    unfinished = 0
    astray = 0
    for i in range(own.x.size):
        size = max(abs(own.distances[i]), typical)
        goes_on, is_astray = _judge(own, i, tolerance, size, has_secant)
        unfinished += goes_on
        astray += is_astray
    return unfinished, astray


@twin_of(_count)
def _count_interpreted(
    own: _Columns, tolerance: float, typical: float, has_secant: bool
) -> tuple[int, int]:
    sizes = np.maximum(np.abs(own.distances), typical)
    goes_on, is_astray = _judge(own, slice(None), tolerance, sizes, has_secant)
    return int(np.count_nonzero(goes_on)), int(np.count_nonzero(is_astray))


@inlined
def _judge(own: _Columns, i: Any, tolerance: float, size: Any, has_secant: bool) -> tuple[Any, Any]:
    """Does point i go on, and is it astray? This serves a slice too, so ``^ True`` is "not"."""
    gap = own.gaps[i]
    last_gap = abs(own.last_gaps[i])
    slope = own.slopes[i]
    weight = own.weights[i]
    sx = own.sx[i]
    rounding = rounding_of(own.places[i], own.y[i], weight, lever_of(slope, sx, weight))
    goes_on = has_arrived(gap, rounding, tolerance * sx * size, slope, own.sy[i] * size) ^ True
    is_slow = goes_on & (abs(gap) > _CONTRACTION * last_gap)
    growth = (abs(own.distances[i]) - _GROWTH * abs(own.last_distances[i])) * sx
    is_further = growth > _GROWTH_BY_GAP * last_gap + rounding
    has_tangent = (weight > 0.0) & (gap - gap == 0.0)
    return goes_on, (has_secant & (is_slow | is_further)) | (has_tangent ^ True)


@inlined
def _take_secant_steps(own: _Columns) -> None:
    for i in range(own.x.size):
        stretch = own.steps[i] / (own.last_gaps[i] - own.gaps[i])
        if not _is_moderate(stretch):
            stretch = 1.0
        own.steps[i] = own.gaps[i] * stretch


@twin_of(_take_secant_steps)
def _take_secant_steps_interpreted(own: _Columns) -> None:
    stretches = own.steps / (own.last_gaps - own.gaps)
    own.steps[:] = own.gaps * np.where(_is_moderate(stretches), stretches, 1.0)


@inlined
def _is_moderate(stretch: Any) -> Any:
    return (stretch > 1.0 / _MOST_STRETCH) & (stretch < _MOST_STRETCH)
