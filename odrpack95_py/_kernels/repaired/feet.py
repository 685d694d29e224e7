"""Take each point to its foot: the nearest place on the curve, in units of the point's errors.

With u = delta/sx, the misfit g and its slopes a = sx dg/dx, the foot on the tangent is at
u = -pull a, where pull = (g - a.u)/(sy^2 + a.a). That is ODRPACK's step for the deltas, written so
that sx or sy may be 0. It is repeated, with secant acceleration and a test of descent, for all
points at once, since a model is called on all of them.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._jit import inlined, routine
from legacyfit._kernels.curve import Samples
from legacyfit._kernels.differences import EPSILON
from legacyfit._kernels.door import ACCEPTED, call_model
from odrpack95_py._kernels.repaired.slopes import Slopes, differentiate_by_x

# The columns of `Feet.notes`. All but the first describe the point at its base.
STATE, DISTANCE, _VALUE, _SPREAD, _PULL, _SOFTNESS, _MERIT, _GAP, _FLOOR = range(9)
NOTES = 9
# A point's STATE. Below _MOVING it counts the places where a finite start has been sought.
_MOVING, _FOUND, _LOST = 4.0, 5.0, 6.0

_TOLERANCE = 1e-7  # of the distance; the sum of squares errs by its square
_CLOSE = 1e-3
_MOST_SWEEPS = 200


class Feet(NamedTuple):
    """n points in m variables. The feet themselves are the x of the `Samples`."""

    x: Floats  # (n, m) as measured
    sx: Floats  # (n, m)
    y: Floats
    sy: Floats
    partials: int  # the door that fills `table`, or 0 if it must come from differences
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


@inlined
def _advance(feet: Feet, near: Floats, i: int, last: bool) -> None:
    """Judge the place where point i has just been evaluated, and choose the next."""
    notes, variance = feet.notes, feet.sy[i] ** 2
    misfit, terms, grain = feet.table[0, i] - feet.y[i], abs(feet.y[i]), 0.0
    uu = aa = au = 0.0
    for k in range(near.shape[1]):
        if feet.sx[i, k] > 0.0:
            u, a = _offset(feet, near, i, k), feet.sx[i, k] * feet.table[1 + k, i]
            uu, aa, au = uu + u * u, aa + a * a, au + a * u
            terms += abs(near[i, k] * feet.table[1 + k, i])
            grain += abs(near[i, k]) / feet.sx[i, k]
    pull, gap = (misfit - au) / (variance + aa), 0.0
    for k in range(near.shape[1]):
        gap += _aim(feet, near, i, k, pull) ** 2
    gap, spread = math.sqrt(gap), math.sqrt(variance + aa)
    finite, started = math.isfinite(pull * spread + gap), notes[i, STATE] == _MOVING
    if not (finite or started):
        _seek_start(feet, near, i)
        return
    if started:
        lower = (
            _merit(misfit, uu, variance, notes[i, _PULL], notes[i, _SOFTNESS]) < notes[i, _MERIT]
        )
        if not (finite and (gap < 0.7 * notes[i, _GAP] if _is_close(notes, i) else lower)):
            _retreat(feet, near, i, last)
            return

    # The true distance is the best merit, but it has a narrow valley where sy is small.
    one_way = near.shape[1] == 1 and variance > 0.0
    softness = 0.0 if one_way else max(0.25 * (variance + aa) - variance, 0.0)
    notes[i, DISTANCE], notes[i, _VALUE], notes[i, _SPREAD] = (
        pull * spread,
        feet.table[0, i],
        spread,
    )
    notes[i, _PULL], notes[i, _SOFTNESS], notes[i, _GAP] = pull, softness, gap
    notes[i, _MERIT] = _merit(misfit, uu, variance, pull, softness)
    notes[i, _FLOOR] = 4.0 * EPSILON * (grain + terms / spread)
    if gap <= _TOLERANCE * abs(pull * spread) + notes[i, _FLOOR]:
        notes[i, STATE] = _FOUND
        return
    notes[i, STATE] = _MOVING
    _step(feet, near, i, pull, _blend(feet, near, i, pull, gap) if started else 0.0)
    if last:
        _halt(feet, near, i)


@inlined
def _offset(feet: Feet, near: Floats, i: int, k: int) -> float:
    return (near[i, k] - feet.x[i, k]) / feet.sx[i, k]


@inlined
def _aim(feet: Feet, near: Floats, i: int, k: int, pull: float) -> float:
    if feet.sx[i, k] == 0.0:
        return 0.0
    return -pull * feet.sx[i, k] * feet.table[1 + k, i] - _offset(feet, near, i, k)


@inlined
def _merit(misfit: float, uu: float, variance: float, pull: float, softness: float) -> float:
    """The augmented Lagrangian; without softness it is the squared distance."""
    return uu + (misfit + pull * softness) ** 2 / (variance + softness) - pull * pull * softness


@inlined
def _is_close(notes: Floats, i: int) -> bool:
    """So close that the merit would drown in rounding, and the tangent's foot will serve?"""
    return notes[i, _GAP] <= 0.01 * _CLOSE * abs(notes[i, DISTANCE]) + 1e3 * notes[i, _FLOOR]


@inlined
def _drift(feet: Feet, near: Floats, i: int, k: int, aim: float) -> float:
    """Return how far the tangent's foot has moved since the base."""
    if feet.sx[i, k] == 0.0:
        return 0.0
    return (near[i, k] - feet.base[i, k]) / feet.sx[i, k] + aim - feet.aim[i, k]


@inlined
def _blend(feet: Feet, near: Floats, i: int, pull: float, gap: float) -> float:
    """Return the share of the drift to take off the step: Anderson's secant, if it goes ahead."""
    along = change = ahead = drift = 0.0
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
    least = (
        1e-3 * notes[i, _GAP] if _is_close(notes, i) else 1e-13 * math.sqrt(abs(notes[i, _MERIT]))
    )
    if last or not shorter > least + notes[i, _FLOOR]:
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
    if notes[i, _GAP] > _CLOSE * abs(notes[i, DISTANCE]) + 1e6 * notes[i, _FLOOR]:
        rise = (notes[i, _VALUE] - feet.y[i]) / sy
        distance = math.copysign(math.sqrt(uu + rise * rise), rise)
        notes[i, DISTANCE], notes[i, _SPREAD] = distance, sy * min(distance / rise, 1e8)
        notes[i, STATE] = _FOUND if sy > 0.0 else _LOST


@inlined
def _seek_start(feet: Feet, near: Floats, i: int) -> None:
    """There is no tangent here: try the measured place, and then just either side of it."""
    tried = feet.notes[i, STATE]
    side = 0.0 if tried == 0.0 else 1.0 if tried == 1.0 else -1.0
    for k in range(near.shape[1]):
        nudge = 1e-9 * feet.sx[i, k] + 4.0 * EPSILON * abs(feet.x[i, k])
        near[i, k] = feet.x[i, k] + (side * nudge if feet.sx[i, k] > 0.0 else 0.0)
    feet.notes[i, STATE] = tried + 1.0 if tried < 3.0 else _LOST
