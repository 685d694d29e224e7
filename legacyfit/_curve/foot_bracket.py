"""Foot points where one variable has errors, and no y is exact.

With the offset d from the measured x, the misfit g and its slope a, the foot point on the tangent
is at ``d = -multiplier * sx^2 * a``, where ``multiplier = (g - a*d)/(sy^2 + sx^2 a^2)``. That is
ODRPACK's step for the deltas (Boggs, Byrd and Schnabel 1987). It is first repeated for a whole
block without a branch. If that fails for any point, each one's foot point is bracketed, which also
finds a kink: where the tangents at the bracket's ends meet.
"""

import math

from legacyfit._curve.samples import Samples, block_at
from legacyfit._curve.trials import (
    FOUND,
    MOVING,
    ON_KINK,
    STATE,
    WEIGHT,
    Errors,
    evaluate_trial,
    seek_start,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.loss import LINEAR
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import add_multiple, clear, length
from legacyfit._runtime.views import view

# The rows of the notes. A place is followed by the misfit and the slope there.
BASE, WALL = 2, 5  # the nearest place so far, and the other end of the bracket
_ORIGIN, _GAP, _WIDTH = 8, 9, 10
NOTES = 11

PLAIN_TOLERANCE = 1e-5  # will do where the steps contract, since each trial takes one more
_PLAIN_SWEEPS, _MOST_SWEEPS = 8, 120
_KINK_TOLERANCE = 1e-3  # of the usual one: on a kink the distance errs in the first order
_CLOSE = 1e-4  # of the distance: from here on rounding may hide that a step is downhill


@routine
def bracket_foot_points(samples: Samples, errors: Errors, b: int, tolerance: float) -> bool:
    """Move block `b`'s trial places to foot points. Return whether all are plain ones.

    If so, the table holds the model there. If not, the notes have each point's STATE.
    """
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    k, notes, table = (
        errors.variable,
        errors.notes,
        block_at(samples, b).table,
    )
    trial = view(errors.trial[k], first, count)
    copy_into(view(notes[_ORIGIN], 0, count), trial)
    plain_tolerance = max(tolerance, PLAIN_TOLERANCE)
    for sweep in range(_PLAIN_SWEEPS):
        unfinished, astray = plain_sweep(samples, errors, b, plain_tolerance, sweep > 0)
        if astray:
            break
        if unfinished == 0:
            return True
    copy_into(trial, view(notes[_ORIGIN], 0, count))
    clear(notes[STATE])
    for sweep in range(_MOST_SWEEPS):
        evaluate_trial(samples, errors, b)
        busy = False
        for i in range(count):
            if notes[STATE, i] <= MOVING:
                misfit, slope = table[q, i], table[q + 1 + k, i]
                _advance(samples, errors, first, i, misfit, slope, tolerance, sweep)
                busy |= notes[STATE, i] <= MOVING
        if not busy:
            break
    return False


@inlined
def _weight(slope: float, sx: float, sy: float) -> float:
    return 1.0 / math.sqrt(sy * sy + (sx * slope) * (sx * slope))


@inlined
def _lever(slope: float, sx: float, weight: float) -> float:
    """Return the offset in x of a foot point, for each unit of its distance."""
    return sx * (sx * slope * weight)


@inlined
def _rounding(x: float, y: float, weight: float, lever: float) -> float:
    """Return the error with which a foot point can be known."""
    return 8.0 * EPSILON * (abs(x) + abs(y * weight * lever))


@inlined
def _has_arrived(gap: float, rounding: float, reach: float, slope: float, rise: float) -> bool:
    """Where the curve turns vertical a tiny step predicts any change in y, so that counts too."""
    beyond = abs(gap) - rounding
    return (beyond <= abs(reach)) & (beyond * abs(slope) <= 1e-2 * abs(rise))


@routine
def plain_sweep(
    samples: Samples, errors: Errors, b: int, tolerance: float, has_secant: bool
) -> tuple[int, int]:
    """Move each point to its tangent's foot point. Return how many go on, and how many astray.

    Each loop writes one array, or else the compiler would not use the vector units.
    """
    evaluate_trial(samples, errors, b)
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    k, notes, table = (
        errors.variable,
        errors.notes,
        block_at(samples, b).table,
    )
    misfits, slopes, y = table[q], table[q + 1 + k], view(samples.y, first, count)
    x, sx = view(errors.x[k], first, count), view(errors.sx[k], first, count)
    sy, trial = view(errors.sy, first, count), view(errors.trial[k], first, count)
    distances, gaps = view(notes[WALL], 0, count), view(notes[WALL + 1], 0, count)
    last_distances, last_gaps = view(errors.trial[len(errors.x)], first, count), notes[_GAP]
    weights, steps, unfinished, astray = notes[WEIGHT], view(notes[BASE], 0, count), 0, 0
    for i in range(count):
        slopes[i] = slopes[i] if sx[i] > 0.0 else 0.0
    for i in range(count):
        weights[i] = _weight(slopes[i], sx[i], sy[i])
    for i in range(count):
        distances[i] = (misfits[i] - slopes[i] * (trial[i] - x[i])) * weights[i]
    for i in range(count):
        gaps[i] = -distances[i] * _lever(slopes[i], sx[i], weights[i]) - (trial[i] - x[i])
    # A point that happens to lie on the curve needs no more accuracy than the others.
    typical = length(distances) / math.sqrt(count)
    typical = typical if samples.loss_kind == LINEAR else min(typical, samples.loss_scale)
    for i in range(count):
        gap, distance = gaps[i], distances[i]
        rounding = _rounding(trial[i], y[i], weights[i], _lever(slopes[i], sx[i], weights[i]))
        size = max(abs(distance), typical)
        reach, rise = tolerance * sx[i] * size, sy[i] * size
        goes_on = not _has_arrived(gap, rounding, reach, slopes[i], rise)
        slow = goes_on & (abs(gap) > 0.5 * abs(last_gaps[i]))
        # A step changes the distance to the tangent only in the second order.
        growth = (abs(distance) - 1.2 * abs(last_distances[i])) * sx[i]
        further = growth > 0.1 * abs(last_gaps[i]) + rounding
        unfinished += goes_on
        astray += (has_secant & (slow | further)) | (not (weights[i] > 0.0) & (gap - gap == 0.0))
    copy_into(last_distances, distances)
    if not unfinished:
        add_multiple(trial, 1.0, gaps)
        return 0, astray
    if has_secant:
        for i in range(count):
            stretch = steps[i] / (last_gaps[i] - gaps[i])
            steps[i] = gaps[i] * (stretch if (stretch > 0.5) & (stretch < 2.0) else 1.0)
    else:
        copy_into(steps, gaps)
    copy_into(view(last_gaps, 0, count), gaps)
    add_multiple(trial, 1.0, steps)
    return unfinished, astray


@routine
def _advance(
    samples: Samples, errors: Errors, first: int, i: int, misfit: float, slope: float,
    tolerance: float, sweep: int,
) -> None:  # fmt: skip
    """Judge the place where point i has just been evaluated, and choose the next."""
    k, n, notes = errors.variable, first + i, errors.notes
    x, sx, sy, place = errors.x[k, n], errors.sx[k, n], errors.sy[n], errors.trial[k, n]
    slope = slope if sx > 0.0 else 0.0
    weight = _weight(slope, sx, sy)
    distance, lever = (misfit - slope * (place - x)) * weight, _lever(slope, sx, weight)
    gap, rounding = -distance * lever - (place - x), _rounding(place, samples.y[n], weight, lever)
    finite, stretch = math.isfinite(gap) and weight > 0.0, 1.0
    if notes[STATE, i] < MOVING and not finite:
        errors.trial[-1, n] = math.inf
        seek_start(errors, first, i, misfit)
        return
    if notes[STATE, i] < MOVING:
        notes[STATE, i], notes[WALL, i], notes[_WIDTH, i], nearer = MOVING, math.nan, math.inf, True
    else:
        base, last_gap = notes[BASE, i], notes[_GAP, i]
        close = abs(last_gap) < _CLOSE * sx * abs(distance) and abs(gap) < 0.7 * abs(last_gap)
        after = _true_distance(place - x, misfit, sx, sy)
        # Where the step has crossed the measured y, the curve is nearer still on the way.
        crossed = misfit * notes[BASE + 1, i] < 0.0 and abs(base - x) <= sx * after
        nearer = after < _true_distance(base - x, notes[BASE + 1, i], sx, sy) and not crossed
        nearer = finite and (close or nearer)
        stretch = (place - base) / (last_gap - gap)
        stretch = min(stretch, 16.0) if stretch > 0.0 else 4.0 if finite else 1.0
        if not nearer:
            notes[WALL, i], notes[WALL + 1, i], notes[WALL + 2, i] = place, misfit, slope
        elif gap * (place - base) < 0.0:
            for row in range(3):
                notes[WALL + row, i] = notes[BASE + row, i]
    if nearer:
        notes[BASE, i], notes[BASE + 1, i], notes[BASE + 2, i] = place, misfit, slope
        notes[_GAP, i], notes[WEIGHT, i], errors.trial[-1, n] = gap, weight, distance
        if _has_arrived(gap, rounding, tolerance * sx * distance, slope, sy * distance):
            notes[STATE, i] = FOUND
            return
    base, misfit = notes[BASE, i], notes[BASE + 1, i]
    distance = _true_distance(base - x, misfit, sx, sy)
    least = _KINK_TOLERANCE * tolerance * sx * distance + 4.0 * EPSILON * abs(base)
    step = _step_within(errors, i, abs(stretch * notes[_GAP, i]), least, sweep)
    if step == 0.0 or sweep == _MOST_SWEEPS - 1:
        notes[STATE, i], errors.trial[k, n] = ON_KINK, base
        errors.trial[-1, n] = math.copysign(distance, misfit)
        notes[WEIGHT, i] = abs(misfit) / sy / (sy * distance)
    else:
        errors.trial[k, n] = base + math.copysign(step, notes[_GAP, i])


@inlined
def _true_distance(offset: float, misfit: float, sx: float, sy: float) -> float:
    return math.sqrt((offset / sx) * (offset / sx) + (misfit / sy) * (misfit / sy))


@routine
def _step_within(errors: Errors, i: int, wanted: float, least: float, sweep: int) -> float:
    """Return the length of a step that stays in the bracket; 0 if that has closed."""
    notes = errors.notes
    across = notes[WALL, i] - notes[BASE, i]
    if not across * notes[_GAP, i] > 0.0:
        return max(wanted, least)
    width = abs(across)
    if width <= 2.5 * least:
        return 0.0
    rise = notes[WALL + 1, i] - notes[WALL + 2, i] * across - notes[BASE + 1, i]
    meeting = rise / (notes[BASE + 2, i] - notes[WALL + 2, i]) * (across / width)
    step = min(wanted, meeting if -least <= meeting <= width + least else 0.5 * width)
    if sweep % 4 == 0:
        step, notes[_WIDTH, i] = step if width < 0.25 * notes[_WIDTH, i] else 0.5 * width, width
    return min(max(step, least), width - least)
