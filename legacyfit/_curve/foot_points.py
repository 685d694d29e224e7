"""Foot points in any number of variables, also where y is exact or the model implicit.

With u = delta/sx, the misfit g and its slopes a = sx dg/dx, the foot point on the tangent is at
``u = -multiplier * a``, where ``multiplier = (g - a.u)/(sy^2 + a.a)``. That is ODRPACK's step for
the deltas (Boggs, Byrd and Schnabel 1987), written so that sx or sy may be 0. It is repeated, with
secant acceleration and a test of descent, for all points at once, since a model is called on all.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.samples import Samples
from legacyfit._curve.trials import (
    BESIDE,
    FOUND,
    LOST,
    MOVING,
    ON_KINK,
    STATE,
    WEIGHT,
    Errors,
    evaluate_trial,
    seek_start,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.vectors import clear
from legacyfit._runtime.views import view

# The rows of the notes. They describe a point at its base: the last place that was downhill.
_MISFIT, _MULTIPLIER, _PENALTY, _MERIT = 2, 3, 4, 5
_GAP = 6  # the length of the step to the tangent's foot point
_FLOOR = 7  # the part of that which may be rounding error
_SLACK = 8  # the gap as a share of the distance, or inf if the tangent is not to be trusted
SHARE = 9  # on a crease: that of the base's side in the normal
_BASE = 10  # for each variable the place, and then the step from there, over sx
NOTES, NOTES_PER_VARIABLE = 10, 2

_CLOSE = 1e-5  # from here on the merit would drown in rounding, so the gap must shrink instead
_GOOD_ENOUGH = 1e-3  # for a point that can get no closer
_LEAST_ANGLE = 1e-6  # squared, between two tangent planes that make a crease
_MOST_SWEEPS = 200


class _Tangent(NamedTuple):
    """One point's problem, linearised where it stands."""

    misfit: float
    offset: float  # u.u
    multiplier: float
    spread: float  # the standard deviation of the misfit
    gap: float
    terms: float  # the size of what went into the misfit
    grain: float  # the size of x, in units of sx


@routine
def find_foot_points(samples: Samples, errors: Errors, b: int, tolerance: float) -> None:
    """Move block `b`'s trial places to foot points. The distance is inf where there is none."""
    first, count, q = samples.firsts[b], samples.counts[b], samples.own.size
    notes, table = errors.notes, view(samples.table, q * count, (1 + len(errors.x), count))
    clear(notes[STATE])
    for sweep in range(_MOST_SWEEPS):
        evaluate_trial(samples, errors, b)
        busy = False
        for i in range(count):
            if notes[STATE, i] <= MOVING:
                tangent = _tangent(errors, table, first + i, i, samples.y[first + i])
                _advance(errors, table, first + i, i, tangent, tolerance)
                if notes[STATE, i] == MOVING and sweep == _MOST_SWEEPS - 1:
                    _halt(errors, first + i, i)
                busy |= notes[STATE, i] <= MOVING
        if not busy:
            break
    for i in range(count):
        if notes[STATE, i] != FOUND and notes[STATE, i] != ON_KINK:
            errors.trial[-1, first + i] = math.inf


@inlined
def _advance(
    errors: Errors, table: Floats, n: int, i: int, tangent: _Tangent, tolerance: float
) -> None:
    """Judge the place where point n, the block's i, has just been evaluated; choose the next."""
    notes, finite = errors.notes, math.isfinite(tangent.multiplier * tangent.spread + tangent.gap)
    started = notes[STATE, i] == MOVING
    if not (finite or started):
        seek_start(errors, n - i, i, tangent.misfit)
    elif started and not (finite and _has_descended(errors, n, i, tangent)):
        if not (finite and _follow_crease(errors, table, n, i, tolerance)):
            _retreat(errors, n, i)
    else:
        _take_notes(errors, n, i, tangent, tolerance)
        notes[STATE, i] = FOUND if notes[_SLACK, i] <= tolerance else MOVING
        if notes[STATE, i] == MOVING:
            share = _secant_share(errors, table, n, i, tangent) if started else 0.0
            for k in range(len(errors.x)):
                aim = _aim(errors, table, n, i, k, tangent.multiplier)
                step = aim - share * _drift(errors, n, i, k, aim) if share != 0.0 else aim
                notes[_BASE + 2 * k, i], notes[_BASE + 2 * k + 1, i] = errors.trial[k, n], aim
                errors.trial[k, n] += step * errors.sx[k, n]


@inlined
def _tangent(errors: Errors, table: Floats, n: int, i: int, y: float) -> _Tangent:
    misfit, variance = table[0, i], errors.sy[n] * errors.sy[n]
    offset, rise, terms, grain, gap = 0.0, 0.0, abs(y), 0.0, 0.0
    for k in range(len(errors.x)):
        if errors.sx[k, n] > 0.0:
            u, a = _offset(errors, n, k), errors.sx[k, n] * table[1 + k, i]
            offset, variance, rise = offset + u * u, variance + a * a, rise + a * u
            terms += abs(errors.trial[k, n] * table[1 + k, i])
            grain += abs(errors.trial[k, n]) / errors.sx[k, n]
    multiplier = (misfit - rise) / variance
    for k in range(len(errors.x)):
        gap += _aim(errors, table, n, i, k, multiplier) ** 2
    return _Tangent(misfit, offset, multiplier, math.sqrt(variance), math.sqrt(gap), terms, grain)


@inlined
def _take_notes(errors: Errors, n: int, i: int, tangent: _Tangent, tolerance: float) -> None:
    notes, sy, multiplier, spread = errors.notes, errors.sy[n], tangent.multiplier, tangent.spread
    distance, floor = multiplier * spread, 4.0 * EPSILON * (tangent.grain + tangent.terms / spread)
    errors.trial[-1, n], notes[_MISFIT, i], notes[WEIGHT, i] = (
        distance,
        tangent.misfit,
        1.0 / spread,
    )
    notes[_MULTIPLIER, i], notes[_GAP, i], notes[_FLOOR, i] = multiplier, tangent.gap, floor
    # The true distance is the best merit, but where sy is small it has a narrow, curved valley.
    one_way = len(errors.x) == 1 and sy > 0.0
    notes[_PENALTY, i] = 0.0 if one_way else max(0.25 * spread * spread - sy * sy, 0.0)
    notes[_MERIT, i] = _merit(tangent, sy, multiplier, notes[_PENALTY, i])
    # Where the curve turns vertical, as sqrt does at its end, a tiny step predicts any change in y.
    predicted = abs(tangent.misfit - multiplier * sy * sy)
    trusted = predicted <= 1e-2 * sy * abs(distance) + 1e-6 * tangent.terms
    slack = tangent.gap / (abs(distance) + floor / tolerance + 1e-300)
    notes[_SLACK, i] = slack if trusted else math.inf


@inlined
def _has_descended(errors: Errors, n: int, i: int, tangent: _Tangent) -> bool:
    notes = errors.notes
    if notes[_SLACK, i] <= _CLOSE:
        return tangent.gap < 0.7 * notes[_GAP, i]
    merit = _merit(tangent, errors.sy[n], notes[_MULTIPLIER, i], notes[_PENALTY, i])
    return merit < notes[_MERIT, i]


@inlined
def _offset(errors: Errors, n: int, k: int) -> float:
    return (errors.trial[k, n] - errors.x[k, n]) / errors.sx[k, n]


@inlined
def _aim(errors: Errors, table: Floats, n: int, i: int, k: int, multiplier: float) -> float:
    if errors.sx[k, n] == 0.0:
        return 0.0
    return -multiplier * errors.sx[k, n] * table[1 + k, i] - _offset(errors, n, k)


@inlined
def _merit(tangent: _Tangent, sy: float, multiplier: float, penalty: float) -> float:
    """The augmented Lagrangian (Hestenes 1969); with no penalty parameter, the squared distance."""
    shifted = (tangent.misfit + multiplier * penalty) ** 2 / (sy * sy + penalty)
    return tangent.offset + shifted - multiplier * multiplier * penalty


@inlined
def _drift(errors: Errors, n: int, i: int, k: int, aim: float) -> float:
    """Return how far the tangent's foot point has moved since the base."""
    if errors.sx[k, n] == 0.0:
        return 0.0
    moved = (errors.trial[k, n] - errors.notes[_BASE + 2 * k, i]) / errors.sx[k, n]
    return moved + aim - errors.notes[_BASE + 2 * k + 1, i]


@inlined
def _secant_share(errors: Errors, table: Floats, n: int, i: int, tangent: _Tangent) -> float:
    """Return the share of the drift to take off the step (Anderson 1965), if that goes ahead."""
    along = change = ahead = drift = 0.0
    for k in range(len(errors.x)):
        aim = _aim(errors, table, n, i, k, tangent.multiplier)
        turn, moved = aim - errors.notes[_BASE + 2 * k + 1, i], _drift(errors, n, i, k, aim)
        along, change = along + aim * turn, change + turn * turn
        ahead, drift = ahead + aim * moved, drift + moved * moved
    share, square = along / change, tangent.gap * tangent.gap
    return share if share * ahead < square and share * share * drift < 1e4 * square else 0.0


@routine
def _sides(
    errors: Errors, table: Floats, n: int, i: int, k: int
) -> tuple[float, float, float, float]:
    """Return u and a of variable k at the base, and then at the trial."""
    notes, sx = errors.notes, errors.sx[k, n]
    if sx == 0.0:
        return 0.0, 0.0, 0.0, 0.0
    u = (notes[_BASE + 2 * k, i] - errors.x[k, n]) / sx
    a = -(notes[_BASE + 2 * k + 1, i] + u) / notes[_MULTIPLIER, i]
    return u, a, _offset(errors, n, k), sx * table[1 + k, i]


@routine
def _follow_crease(errors: Errors, table: Floats, n: int, i: int, tolerance: float) -> bool:
    """A step that has failed may have crossed a crease. Go to where the two tangent planes meet.

    Return False unless the nearest point of the two lies there, and is worth a step or reached.
    """
    notes, m, taken = errors.notes, len(errors.x), _distance_from_base(errors, n, i)
    aa = ab = bb = errors.sy[n] * errors.sy[n]
    here, there, across = notes[_MISFIT, i], table[0, i], 0.0  # the planes at the measured point
    for k in range(m):
        u, a, v, b = _sides(errors, table, n, i, k)
        aa, ab, bb, here, there = aa + a * a, ab + a * b, bb + b * b, here - a * u, there - b * v
        across += (v - u) * (a - b)
    determinant = aa * bb - ab * ab
    first, second = (here * bb - there * ab) / determinant, (there * aa - here * ab) / determinant
    if not (determinant > _LEAST_ANGLE * aa * bb and first * second > 0.0):
        return False
    distance, squares = math.sqrt(first * here + second * there), 0.0
    for k in range(m):
        u, a, _, b = _sides(errors, table, n, i, k)
        squares += (first * a + second * b + u) ** 2
    has_arrived = math.sqrt(squares) <= min(tolerance, 0.1 * BESIDE) * distance + notes[_FLOOR, i]
    if has_arrived and taken > BESIDE * distance:  # the far plane may not hold here
        return False
    to_other_side = math.copysign(BESIDE * distance / math.sqrt(aa - 2.0 * ab + bb), across)
    shortening = 0.0 if has_arrived else min(0.7 * taken / math.sqrt(squares), 1.0)
    for k in range(m):
        u, a, _, b = _sides(errors, table, n, i, k)
        step = -shortening * (first * a + second * b + u)
        errors.trial[k, n] = notes[_BASE + 2 * k, i] + step * errors.sx[k, n]
        if has_arrived:
            notes[_BASE + 2 * k + 1, i] = to_other_side * (a - b)
    if has_arrived:
        multiplier = first + second
        errors.trial[-1, n], notes[STATE, i] = math.copysign(distance, multiplier), ON_KINK
        notes[WEIGHT, i], notes[SHARE, i] = abs(multiplier) / distance, first / multiplier
    return True


@routine
def move_beside_crease(errors: Errors, n: int, i: int, side: int) -> None:
    """Put the trial place on the base's side of the crease for -1, the other for 1, on it for 0."""
    for k in range(len(errors.x)):
        step = side * errors.notes[_BASE + 2 * k + 1, i] * errors.sx[k, n]
        errors.trial[k, n] = errors.notes[_BASE + 2 * k, i] + step


@routine
def _distance_from_base(errors: Errors, n: int, i: int) -> float:
    squares = 0.0
    for k in range(len(errors.x)):
        if errors.sx[k, n] > 0.0:
            squares += (
                (errors.trial[k, n] - errors.notes[_BASE + 2 * k, i]) / errors.sx[k, n]
            ) ** 2
    return math.sqrt(squares)


@inlined
def _retreat(errors: Errors, n: int, i: int) -> None:
    """Try a shorter step from the base, along its own aim."""
    notes, gap = errors.notes, errors.notes[_GAP, i]
    shorter = min(0.3 * _distance_from_base(errors, n, i), gap)
    least = 1e-3 * gap if notes[_SLACK, i] <= _CLOSE else 1e-14 * abs(errors.trial[-1, n])
    if not shorter > least + 0.1 * notes[_FLOOR, i]:
        _halt(errors, n, i)
        return
    for k in range(len(errors.x)):
        step = shorter / gap * notes[_BASE + 2 * k + 1, i]
        errors.trial[k, n] = notes[_BASE + 2 * k, i] + step * errors.sx[k, n]


@routine
def _halt(errors: Errors, n: int, i: int) -> None:
    """Stay at the base. Far from the tangent's foot point, it is a kink or an end of the curve."""
    notes, sy, squares = errors.notes, errors.sy[n], 0.0
    for k in range(len(errors.x)):
        errors.trial[k, n] = notes[_BASE + 2 * k, i]
        squares += _offset(errors, n, k) ** 2 if errors.sx[k, n] > 0.0 else 0.0
    notes[STATE, i] = FOUND
    if notes[_SLACK, i] > _GOOD_ENOUGH:
        rise = notes[_MISFIT, i] / sy
        distance = math.copysign(math.sqrt(squares + rise * rise), rise)
        errors.trial[-1, n], notes[WEIGHT, i] = distance, max(rise / distance, 1e-8) / sy
        notes[STATE, i] = FOUND if sy > 0.0 else LOST
