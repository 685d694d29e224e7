"""Foot points in any number of variables, also where y is exact or the model implicit.

With u = delta/sx, the misfit g and its slopes a = sx dg/dx, the foot point on the tangent is at
``u = -multiplier * a``, where ``multiplier = (g - a.u)/(sy^2 + a.a)``. That is ODRPACK's step for
the deltas (Boggs, Byrd and Schnabel 1987), written so that sx or sy may be 0. It is repeated, with
secant acceleration and a test of descent, for all points at once, since a model is called on all.
"""

import math
from typing import NamedTuple

from legacyfit._curve.trials import (
    BESIDE,
    FOUND,
    LOST,
    MOVING,
    ON_KINK,
    Answers,
    Probe,
    Trials,
    answers_at,
    evaluate_trial,
    forget_status,
    seek_tangent,
    slopes_for,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.structure import Reals, Structure, opener

_MOST_SWEEPS = 200
_GOOD_ENOUGH = 1e-3  # as the slack of a point that can get no closer
_ROUNDING = 4.0 * EPSILON
_LEAST_DISTANCE = 1e-300
_LEAST_WEIGHT = 1e-8  # over sy, for a point beyond an end of the curve

# From this slack on the merit would drown in rounding, so the gap must shrink by the second.
_CLOSE = 1e-5
_CONTRACTION = 0.7

_PENALTY = 0.25  # of the misfit's variance: at least so much divides its square in the merit
# A tangent is trusted if its step predicts a change in y below the sum of these shares of the
# distance and of the misfit's terms.
_TRUSTED_RISE = 1e-2
_TRUSTED_OF_TERMS = 1e-6
_MOST_ACCELERATION = 100.0  # of the gap

# A failed step is shortened by the first. The search ends when it is below the second share of the
# gap (for a close point) or the third of the distance, with the fourth of the rounding error.
_RETREAT = 0.3
_LEAST_OF_GAP = 1e-3
_LEAST_OF_DISTANCE = 1e-14
_LEAST_OF_FLOOR = 0.1

_LEAST_ANGLE = 1e-6  # squared, between two tangent planes that make a crease
_ON_THE_CREASE = 0.1 * BESIDE  # of the distance
_TOWARDS_CREASE = 0.7  # of the step that has failed


class Descents(Structure):
    """For the block in hand. They describe each point's base: the last place that was downhill."""

    bases = Reals("m", "descending")
    aims = Reals("m", "descending")  # the way to the tangent's foot point, over sx
    gaps = Reals("descending")  # the length of that
    floors = Reals("descending")  # the part of it that may be rounding error
    slacks = Reals("descending")  # its share of the distance; inf if the tangent is not trusted
    misfits = Reals("descending")
    multipliers = Reals("descending")
    penalties = Reals("descending")
    merits = Reals("descending")

    # For a point on a crease.
    crossings = Reals("m", "descending")  # a short way to its other side, over sx
    shares = Reals("descending")  # of the base's side in the normal


open_descents = opener(Descents)


class _Point(NamedTuple):
    """Point n, which is its block's i, and what the model has answered for that block."""

    trials: Trials
    descents: Descents
    answers: Answers
    n: int
    i: int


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
def find_foot_points(probe: Probe, descents: Descents, b: int, tolerance: float) -> None:
    """Move block b's places to foot points, and set each point's status."""
    trials = probe.trials
    first = probe.samples.firsts[b]
    count = probe.samples.counts[b]
    answers = answers_at(probe.samples, b)
    forget_status(trials)
    for number in range(_MOST_SWEEPS):
        evaluate_trial(probe, b, slopes_for(trials, tolerance))
        is_busy = False
        for i in range(count):
            if trials.status[i] <= MOVING:
                point = _Point(trials, descents, answers, first + i, i)
                _advance(point, _tangent(point, probe.samples.y[first + i]), tolerance)
                if trials.status[i] == MOVING and number == _MOST_SWEEPS - 1:
                    _halt(point)
                is_busy |= trials.status[i] <= MOVING
        if not is_busy:
            break
    for i in range(count):
        if trials.status[i] != FOUND and trials.status[i] != ON_KINK:
            trials.distances[first + i] = math.inf


@inlined
def _advance(point: _Point, tangent: _Tangent, tolerance: float) -> None:
    """Judge the place where a point has just been evaluated, and choose the next."""
    trials, descents, _, n, i = point
    is_finite = math.isfinite(tangent.multiplier * tangent.spread + tangent.gap)
    has_started = trials.status[i] == MOVING
    if not (is_finite or has_started):
        seek_tangent(trials, n, i, tangent.misfit)
        return
    if has_started and not (is_finite and _has_descended(point, tangent)):
        if not (is_finite and _follow_crease(point, tolerance)):
            _retreat(point)
        return
    _describe_base(point, tangent, tolerance)
    if descents.slacks[i] <= tolerance:
        trials.status[i] = FOUND
        return
    trials.status[i] = MOVING
    share = 0.0
    if has_started:
        share = _secant_share(point, tangent)
    for k in range(len(trials.x)):
        aim = _aim(point, k, tangent.multiplier)
        step = aim
        if share != 0.0:
            step -= share * _drift(point, k, aim)
        descents.bases[k, i] = trials.places[k, n]
        descents.aims[k, i] = aim
        trials.places[k, n] += step * trials.sx[k, n]


@inlined
def _tangent(point: _Point, y: float) -> _Tangent:
    trials, _, answers, n, i = point
    variance = trials.sy[n] * trials.sy[n]
    offset = 0.0
    rise = 0.0
    terms = abs(y)
    grain = 0.0
    for k in range(len(trials.x)):
        if trials.sx[k, n] > 0.0:
            u = _offset(trials, n, k)
            a = trials.sx[k, n] * answers.slopes[k, i]
            offset += u * u
            variance += a * a
            rise += a * u
            terms += abs(trials.places[k, n] * answers.slopes[k, i])
            grain += abs(trials.places[k, n]) / trials.sx[k, n]
    misfit = answers.values[i]
    multiplier = (misfit - rise) / variance
    gap = 0.0
    for k in range(len(trials.x)):
        gap += _aim(point, k, multiplier) ** 2
    return _Tangent(misfit, offset, multiplier, math.sqrt(variance), math.sqrt(gap), terms, grain)


@inlined
def _describe_base(point: _Point, tangent: _Tangent, tolerance: float) -> None:
    trials, descents, _, n, i = point
    sy = trials.sy[n]
    distance = tangent.multiplier * tangent.spread
    floor = _ROUNDING * (tangent.grain + tangent.terms / tangent.spread)
    trials.distances[n] = distance
    trials.weights[i] = 1.0 / tangent.spread
    descents.misfits[i] = tangent.misfit
    descents.multipliers[i] = tangent.multiplier
    descents.gaps[i] = tangent.gap
    descents.floors[i] = floor
    # The true distance is the best merit, but where sy is small it has a narrow, curved valley.
    penalty = 0.0
    if len(trials.x) > 1 or sy == 0.0:
        penalty = max(_PENALTY * tangent.spread * tangent.spread - sy * sy, 0.0)
    descents.penalties[i] = penalty
    descents.merits[i] = _merit(tangent, sy, tangent.multiplier, penalty)
    # Where the curve turns vertical, as sqrt does at its end, a tiny step predicts any change in y.
    predicted = abs(tangent.misfit - tangent.multiplier * sy * sy)
    descents.slacks[i] = math.inf
    if predicted <= _TRUSTED_RISE * sy * abs(distance) + _TRUSTED_OF_TERMS * tangent.terms:
        descents.slacks[i] = tangent.gap / (abs(distance) + floor / tolerance + _LEAST_DISTANCE)


@inlined
def _has_descended(point: _Point, tangent: _Tangent) -> bool:
    trials, descents, _, n, i = point
    if descents.slacks[i] <= _CLOSE:
        return tangent.gap < _CONTRACTION * descents.gaps[i]
    merit = _merit(tangent, trials.sy[n], descents.multipliers[i], descents.penalties[i])
    return merit < descents.merits[i]


@inlined
def _offset(trials: Trials, n: int, k: int) -> float:
    return (trials.places[k, n] - trials.x[k, n]) / trials.sx[k, n]


@inlined
def _aim(point: _Point, k: int, multiplier: float) -> float:
    sx = point.trials.sx[k, point.n]
    if sx == 0.0:
        return 0.0
    return -multiplier * sx * point.answers.slopes[k, point.i] - _offset(point.trials, point.n, k)


@inlined
def _merit(tangent: _Tangent, sy: float, multiplier: float, penalty: float) -> float:
    """The augmented Lagrangian (Hestenes 1969); with no penalty parameter, the squared distance."""
    shifted = (tangent.misfit + multiplier * penalty) ** 2 / (sy * sy + penalty)
    return tangent.offset + shifted - multiplier * multiplier * penalty


@inlined
def _moved(point: _Point, k: int) -> float:
    """Return the way from the base to the trial, over sx."""
    trials, descents, _, n, i = point
    if trials.sx[k, n] == 0.0:
        return 0.0
    return (trials.places[k, n] - descents.bases[k, i]) / trials.sx[k, n]


@inlined
def _drift(point: _Point, k: int, aim: float) -> float:
    """Return how far the tangent's foot point has moved since the base."""
    return _moved(point, k) + aim - point.descents.aims[k, point.i]


@inlined
def _secant_share(point: _Point, tangent: _Tangent) -> float:
    """Return the share of the drift to take off the step (Anderson 1965), if that goes ahead."""
    aim_by_turn = 0.0
    turn_squared = 0.0
    aim_by_drift = 0.0
    drift_squared = 0.0
    for k in range(len(point.trials.x)):
        aim = _aim(point, k, tangent.multiplier)
        turn = aim - point.descents.aims[k, point.i]
        drift = _drift(point, k, aim)
        aim_by_turn += aim * turn
        turn_squared += turn * turn
        aim_by_drift += aim * drift
        drift_squared += drift * drift
    share = aim_by_turn / turn_squared
    aim_squared = tangent.gap * tangent.gap
    goes_ahead = share * aim_by_drift < aim_squared
    if goes_ahead and share * share * drift_squared < _MOST_ACCELERATION**2 * aim_squared:
        return share
    return 0.0


@routine
def _distance_from_base(point: _Point) -> float:
    squares = 0.0
    for k in range(len(point.trials.x)):
        squares += _moved(point, k) ** 2
    return math.sqrt(squares)


@inlined
def _retreat(point: _Point) -> None:
    """Try a shorter step from the base, along its own aim."""
    trials, descents, _, n, i = point
    gap = descents.gaps[i]
    shorter = min(_RETREAT * _distance_from_base(point), gap)
    if descents.slacks[i] <= _CLOSE:
        least = _LEAST_OF_GAP * gap
    else:
        least = _LEAST_OF_DISTANCE * abs(trials.distances[n])
    if not shorter > least + _LEAST_OF_FLOOR * descents.floors[i]:
        _halt(point)
        return
    for k in range(len(trials.x)):
        step = shorter / gap * descents.aims[k, i]
        trials.places[k, n] = descents.bases[k, i] + step * trials.sx[k, n]


@routine
def _halt(point: _Point) -> None:
    """Stay at the base. Far from the tangent's foot point, it is a kink or an end of the curve."""
    trials, descents, _, n, i = point
    squares = 0.0
    for k in range(len(trials.x)):
        trials.places[k, n] = descents.bases[k, i]
        if trials.sx[k, n] > 0.0:
            squares += _offset(trials, n, k) ** 2
    trials.status[i] = FOUND
    if not descents.slacks[i] > _GOOD_ENOUGH:
        return
    sy = trials.sy[n]
    rise = descents.misfits[i] / sy
    distance = math.copysign(math.sqrt(squares + rise * rise), rise)
    trials.distances[n] = distance
    trials.weights[i] = max(rise / distance, _LEAST_WEIGHT) / sy
    if sy == 0.0:
        trials.status[i] = LOST


class _Sides(NamedTuple):
    """One variable's u and a at the base, and the same as v and b at the trial."""

    u: float
    a: float
    v: float
    b: float


@routine
def _sides(point: _Point, k: int) -> _Sides:
    trials, descents, answers, n, i = point
    sx = trials.sx[k, n]
    if sx == 0.0:
        return _Sides(0.0, 0.0, 0.0, 0.0)
    u = (descents.bases[k, i] - trials.x[k, n]) / sx
    a = -(descents.aims[k, i] + u) / descents.multipliers[i]
    return _Sides(u, a, _offset(trials, n, k), sx * answers.slopes[k, i])


class _Crease(NamedTuple):
    """Where the tangent planes of the base and of the trial meet, nearest to the measured point."""

    exists: bool  # and is nearer than either plane's own foot point
    of_base: float  # the planes' multipliers
    of_trial: float
    distance: float
    crossing: float  # times a - b, it leads a little way to the trial's side


@routine
def _crease(point: _Point) -> _Crease:
    trials, descents, answers, n, i = point
    aa = ab = bb = trials.sy[n] * trials.sy[n]
    # The two planes at the measured point.
    here = descents.misfits[i]
    there = answers.values[i]
    across = 0.0
    for k in range(len(trials.x)):
        u, a, v, b = _sides(point, k)
        aa += a * a
        ab += a * b
        bb += b * b
        here -= a * u
        there -= b * v
        across += (v - u) * (a - b)
    determinant = aa * bb - ab * ab
    of_base = (here * bb - there * ab) / determinant
    of_trial = (there * aa - here * ab) / determinant
    exists = determinant > _LEAST_ANGLE * aa * bb and of_base * of_trial > 0.0
    distance = math.sqrt(of_base * here + of_trial * there)
    crossing = math.copysign(BESIDE * distance / math.sqrt(aa - 2.0 * ab + bb), across)
    return _Crease(exists, of_base, of_trial, distance, crossing)


@routine
def _follow_crease(point: _Point, tolerance: float) -> bool:
    """A step that has failed may have crossed a crease. Go to where the two tangent planes meet.

    Return False unless the nearest point of the two lies there, and is worth a step or reached.
    """
    trials, descents, _, n, i = point
    crease = _crease(point)
    if not crease.exists:
        return False
    squares = 0.0
    for k in range(len(trials.x)):
        sides = _sides(point, k)
        squares += (crease.of_base * sides.a + crease.of_trial * sides.b + sides.u) ** 2
    gap = math.sqrt(squares)
    taken = _distance_from_base(point)
    if gap <= min(tolerance, _ON_THE_CREASE) * crease.distance + descents.floors[i]:
        if taken > BESIDE * crease.distance:  # the far plane may not hold here
            return False
        _settle_on(point, crease)
        return True
    share = min(_TOWARDS_CREASE * taken / gap, 1.0)
    for k in range(len(trials.x)):
        sides = _sides(point, k)
        step = -share * (crease.of_base * sides.a + crease.of_trial * sides.b + sides.u)
        trials.places[k, n] = descents.bases[k, i] + step * trials.sx[k, n]
    return True


@routine
def _settle_on(point: _Point, crease: _Crease) -> None:
    trials, descents, _, n, i = point
    for k in range(len(trials.x)):
        sides = _sides(point, k)
        descents.crossings[k, i] = crease.crossing * (sides.a - sides.b)
        trials.places[k, n] = descents.bases[k, i]
    multiplier = crease.of_base + crease.of_trial
    trials.status[i] = ON_KINK
    trials.distances[n] = math.copysign(crease.distance, multiplier)
    trials.weights[i] = abs(multiplier) / crease.distance
    descents.shares[i] = crease.of_base / multiplier


@routine
def move_beside_crease(trials: Trials, descents: Descents, n: int, i: int, side: int) -> None:
    """Put the place on the base's side of the crease for -1, the other for 1, or on it."""
    for k in range(len(trials.x)):
        step = side * descents.crossings[k, i] * trials.sx[k, n]
        trials.places[k, n] = descents.bases[k, i] + step
