"""Take each point to its foot: the nearest place on the curve, in units of the point's errors.

With u = delta/sx, the misfit g and its slopes a = sx dg/dx, the foot on the tangent is at
u = -pull a, where pull = (g - a.u)/(sy^2 + a.a). That is ODRPACK's step for the deltas, written so
that sx or sy may be 0. It is repeated, with secant acceleration and a test of descent, for all
points at once, since a model is called on all of them.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.curve import Samples
from legacyfit._kernels.differences import EPSILON
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import inlined, routine
from odrpack95_py._kernels.repaired.slopes import Slopes, differentiate_by_x

# The columns of `Feet.notes`. All but the first describe the point at its base.
STATE = 0
DISTANCE = 1  # signed, to the tangent's foot
_VALUE = 2  # of the model
_SPREAD = 3  # the standard deviation of the misfit
_PULL, _SOFTNESS, _MERIT = 4, 5, 6
_GAP = 7  # the length of the step to the tangent's foot
_FLOOR = 8  # the part of that which may be rounding error
_SLACK = 9  # the gap as a share of the distance, or inf if the tangent is not to be trusted
NOTES = 10

# A point's STATE. Below _MOVING it counts the places where a finite start has been sought.
_MOVING, _FOUND, _LOST = 4.0, 5.0, 6.0

_TOLERANCE = 1e-7  # of the distance; the sum of squares errs by its square
_CLOSE = 1e-5  # from here on the merit would drown in rounding, so the gap must shrink instead
_GOOD_ENOUGH = 1e-3  # for a point that can get no closer
_MOST_SWEEPS = 200


class Feet(NamedTuple):
    """n points in m variables. The feet themselves are the x of the `Samples`."""

    x: Floats  # (n, m) as measured
    sx: Floats  # (n, m)
    y: Floats
    sy: Floats
    partials: int  # the callback that fills `table`, or 0 if it must come from differences
    table: Floats  # (1 + m, n): the model's values, then its slopes
    base: Floats  # (n, m) the last place that passed the test of descent
    aim: Floats  # (n, m) the step from there to the tangent's foot, over sx
    notes: Floats  # (n, NOTES)
    slopes: Slopes


@routine
def find_feet(feet: Feet, samples: Samples, params: Floats) -> bool:
    """Move the samples' x to the feet, and return whether every point has one.

    The samples' y and weights are set so that their residuals are the signed distances.
    """
    near, notes, weights = samples.stencil.x, feet.notes, samples.stencil.weights
    for i in range(len(near)):
        notes[i, STATE] = 0.0
    for sweep in range(_MOST_SWEEPS):
        if feet.partials:
            accepted = call_model(feet.partials, 0.0, near, params, feet.table) == ACCEPTED
        else:
            accepted = differentiate_by_x(
                samples.stencil.model, near, params, feet.table, feet.slopes
            )
        if not accepted:
            return False
        busy = 0
        for i in range(len(near)):
            if notes[i, STATE] <= _MOVING:
                _advance(feet, near, i, sweep == _MOST_SWEEPS - 1)
                busy += notes[i, STATE] <= _MOVING
        if busy == 0:
            break
    all_found = True
    for i in range(len(near)):
        if notes[i, STATE] != _FOUND:
            notes[i, DISTANCE], all_found = math.inf, False
        weights[i] = 1.0 / notes[i, _SPREAD]
        samples.y[i] = notes[i, _VALUE] - notes[i, DISTANCE] * notes[i, _SPREAD]
    return all_found


class _Tangent(NamedTuple):
    """One point's problem, linearised where it stands."""

    misfit: float
    offset: float  # u.u
    pull: float
    spread: float
    gap: float
    terms: float  # the size of what went into the misfit
    grain: float  # the size of x, in units of sx


@inlined
def _advance(feet: Feet, near: Floats, i: int, last: bool) -> None:
    """Judge the place where point i has just been evaluated, and choose the next."""
    notes, tangent = feet.notes, _tangent(feet, near, i)
    finite = math.isfinite(tangent.pull * tangent.spread + tangent.gap)
    started = notes[i, STATE] == _MOVING
    if not (finite or started):
        _seek_start(feet, near, i)
    elif started and not (finite and _has_descended(feet, i, tangent)):
        _retreat(feet, near, i, last)
    else:
        _take_notes(feet, i, tangent)
        notes[i, STATE] = _FOUND if notes[i, _SLACK] <= _TOLERANCE else _MOVING
        if notes[i, STATE] == _MOVING:
            _step(feet, near, i, tangent.pull, _blend(feet, near, i, tangent) if started else 0.0)
            if last:
                _halt(feet, near, i)


@inlined
def _tangent(feet: Feet, near: Floats, i: int) -> _Tangent:
    misfit, variance = feet.table[0, i] - feet.y[i], feet.sy[i] ** 2
    offset, rise, terms, grain, gap = 0.0, 0.0, abs(feet.y[i]), 0.0, 0.0
    for k in range(near.shape[1]):
        if feet.sx[i, k] > 0.0:
            u, a = _offset(feet, near, i, k), feet.sx[i, k] * feet.table[1 + k, i]
            offset, variance, rise = offset + u * u, variance + a * a, rise + a * u
            terms += abs(near[i, k] * feet.table[1 + k, i])
            grain += abs(near[i, k]) / feet.sx[i, k]
    pull = (misfit - rise) / variance
    for k in range(near.shape[1]):
        gap += _aim(feet, near, i, k, pull) ** 2
    return _Tangent(misfit, offset, pull, math.sqrt(variance), math.sqrt(gap), terms, grain)


@inlined
def _take_notes(feet: Feet, i: int, tangent: _Tangent) -> None:
    notes, sy, pull, spread = feet.notes, feet.sy[i], tangent.pull, tangent.spread
    distance, floor = pull * spread, 4.0 * EPSILON * (tangent.grain + tangent.terms / spread)
    notes[i, DISTANCE], notes[i, _VALUE], notes[i, _SPREAD] = distance, feet.table[0, i], spread
    notes[i, _PULL], notes[i, _GAP], notes[i, _FLOOR] = pull, tangent.gap, floor
    # The true distance is the best merit, but where sy is small it has a narrow, curved valley.
    one_way = feet.x.shape[1] == 1 and sy > 0.0
    notes[i, _SOFTNESS] = 0.0 if one_way else max(0.25 * spread * spread - sy * sy, 0.0)
    notes[i, _MERIT] = _merit(tangent, sy, pull, notes[i, _SOFTNESS])
    # Where the curve turns vertical, as sqrt does at its end, a tiny step promises any change in y.
    promised = abs(tangent.misfit - pull * sy * sy)
    trusted = promised <= 1e-2 * sy * abs(distance) + 1e-6 * tangent.terms
    notes[i, _SLACK] = (
        tangent.gap / (abs(distance) + floor / _TOLERANCE + 1e-300) if trusted else math.inf
    )


@inlined
def _has_descended(feet: Feet, i: int, tangent: _Tangent) -> bool:
    notes = feet.notes
    if notes[i, _SLACK] <= _CLOSE:
        return tangent.gap < 0.7 * notes[i, _GAP]
    return _merit(tangent, feet.sy[i], notes[i, _PULL], notes[i, _SOFTNESS]) < notes[i, _MERIT]


@inlined
def _offset(feet: Feet, near: Floats, i: int, k: int) -> float:
    return (near[i, k] - feet.x[i, k]) / feet.sx[i, k]


@inlined
def _aim(feet: Feet, near: Floats, i: int, k: int, pull: float) -> float:
    if feet.sx[i, k] == 0.0:
        return 0.0
    return -pull * feet.sx[i, k] * feet.table[1 + k, i] - _offset(feet, near, i, k)


@inlined
def _merit(tangent: _Tangent, sy: float, pull: float, softness: float) -> float:
    """The augmented Lagrangian; without softness it is the squared distance."""
    penalty = (tangent.misfit + pull * softness) ** 2 / (sy * sy + softness)
    return tangent.offset + penalty - pull * pull * softness


@inlined
def _drift(feet: Feet, near: Floats, i: int, k: int, aim: float) -> float:
    """Return how far the tangent's foot has moved since the base."""
    if feet.sx[i, k] == 0.0:
        return 0.0
    return (near[i, k] - feet.base[i, k]) / feet.sx[i, k] + aim - feet.aim[i, k]


@inlined
def _blend(feet: Feet, near: Floats, i: int, tangent: _Tangent) -> float:
    """Return the share of the drift to take off the step: Anderson's secant, if it goes ahead."""
    along = change = ahead = drift = 0.0
    pull, gap = tangent.pull, tangent.gap
    for k in range(near.shape[1]):
        aim = _aim(feet, near, i, k, pull)
        turn, moved = aim - feet.aim[i, k], _drift(feet, near, i, k, aim)
        along, change = along + aim * turn, change + turn * turn
        ahead, drift = ahead + aim * moved, drift + moved * moved
    share = along / change
    return share if share * ahead < gap * gap and share * share * drift < 1e4 * gap * gap else 0.0


@inlined
def _step(feet: Feet, near: Floats, i: int, pull: float, share: float) -> None:
    for k in range(near.shape[1]):
        aim = _aim(feet, near, i, k, pull)
        step = aim - share * _drift(feet, near, i, k, aim) if share != 0.0 else aim
        feet.base[i, k], feet.aim[i, k] = near[i, k], aim
        near[i, k] += step * feet.sx[i, k]


@inlined
def _retreat(feet: Feet, near: Floats, i: int, last: bool) -> None:
    """Try a shorter step from the base, along its own aim."""
    notes, taken = feet.notes, 0.0
    for k in range(near.shape[1]):
        if feet.sx[i, k] > 0.0:
            taken += ((near[i, k] - feet.base[i, k]) / feet.sx[i, k]) ** 2
    shorter = min(0.3 * math.sqrt(taken), notes[i, _GAP])
    least = 1e-3 * notes[i, _GAP] if notes[i, _SLACK] <= _CLOSE else 1e-14 * abs(notes[i, DISTANCE])
    if last or not shorter > least + 0.1 * notes[i, _FLOOR]:
        _halt(feet, near, i)
        return
    for k in range(near.shape[1]):
        near[i, k] = feet.base[i, k] + shorter / notes[i, _GAP] * feet.aim[i, k] * feet.sx[i, k]


@inlined
def _halt(feet: Feet, near: Floats, i: int) -> None:
    """Stay at the base. Far from the tangent's foot, it is a corner or an end of the curve."""
    notes, sy, uu = feet.notes, feet.sy[i], 0.0
    for k in range(near.shape[1]):
        near[i, k] = feet.base[i, k]
        uu += _offset(feet, near, i, k) ** 2 if feet.sx[i, k] > 0.0 else 0.0
    notes[i, STATE] = _FOUND
    if notes[i, _SLACK] > _GOOD_ENOUGH:
        rise = (notes[i, _VALUE] - feet.y[i]) / sy
        distance = math.copysign(math.sqrt(uu + rise * rise), rise)
        notes[i, DISTANCE], notes[i, _SPREAD] = distance, sy * min(distance / rise, 1e8)
        notes[i, STATE] = _FOUND if sy > 0.0 else _LOST


@inlined
def _seek_start(feet: Feet, near: Floats, i: int) -> None:
    """There is no tangent here: try the measured place, and then just either side of it."""
    tried = feet.notes[i, STATE]
    no_value = tried == 1.0 and not math.isfinite(feet.table[0, i])
    side = 0.0 if tried == 0.0 else 1.0 if tried == 1.0 else -1.0
    for k in range(near.shape[1]):
        nudge = 1e-9 * feet.sx[i, k] + 4.0 * EPSILON * abs(feet.x[i, k])
        near[i, k] = feet.x[i, k] + (side * nudge if feet.sx[i, k] > 0.0 else 0.0)
    feet.notes[i, STATE] = _LOST if tried == 3.0 or no_value else tried + 1.0
