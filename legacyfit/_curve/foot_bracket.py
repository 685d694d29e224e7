"""Foot points where one variable has errors and no y is exact, on any curve.

Each point takes the steps of `foot_sweeps`, but within a bracket of its own. That also finds a
kink: where the tangents at the bracket's ends meet.
"""

import math
from typing import NamedTuple

from legacyfit._curve.foot_sweeps import has_arrived, lever_of, rounding_of, weight_of
from legacyfit._curve.trials import (
    BESIDE,
    FINE_SLOPES,
    FOUND,
    MOVING,
    ON_KINK,
    Probe,
    Trials,
    answers_at,
    evaluate_trial,
    forget_status,
    seek_tangent,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.structure import Reals, Structure, opener

_MOST_SWEEPS = 120
_KINK_TOLERANCE = 1e-3  # of the usual one: on a kink the distance errs in the first order
_LEAST_RESOLVED = 4.0 * EPSILON  # of a place
_WELL_RESOLVED = 64.0 * EPSILON
_CLOSED = 2.5  # least steps: a bracket so narrow has no room for another

# From this share of the distance on, rounding may hide that a step is downhill. It then counts as
# downhill if the gap shrinks by the second.
_CLOSE = 1e-4
_CONTRACTION = 0.7

# By how much the secant method may lengthen a step, and by how much where the gap has grown.
_MOST_STRETCH = 16.0
_STRETCH_OUTWARD = 4.0

# A bracket is halved if it has not shrunk to this share in so many sweeps.
_EXPECTED_SHRINKING = 0.25
_SWEEPS_TO_SHRINK = 4

_JUMP = 0.03  # of the distance: so much change in y across a closed bracket is no kink


class Brackets(Structure):
    """For the block in hand. A point's base is its nearest place so far; a wall is further."""

    bases = Reals("swept")
    base_misfits = Reals("swept")
    base_slopes = Reals("swept")
    gaps = Reals("swept")  # from the base to its tangent's foot point
    walls = Reals("swept")  # NaN while the bracket is open
    wall_misfits = Reals("swept")
    wall_slopes = Reals("swept")
    widths = Reals("swept")  # when they were last checked


open_brackets = opener(Brackets)


class _Tangent(NamedTuple):
    """One point's problem, linearised where it stands."""

    place: float
    misfit: float
    slope: float
    weight: float
    distance: float
    gap: float
    rounding: float
    is_finite: bool


@routine
def bracket_foot_points(probe: Probe, brackets: Brackets, b: int, tolerance: float) -> None:
    """Move block b's places to foot points, and set each point's status."""
    trials = probe.trials
    first = probe.samples.firsts[b]
    misfits, slopes = answers_at(probe.samples, b)
    forget_status(trials)
    for number in range(_MOST_SWEEPS):
        evaluate_trial(probe, b, FINE_SLOPES)  # a kink needs them at any tolerance
        is_busy = False
        for i in range(misfits.size):
            if trials.status[i] <= MOVING:
                n = first + i
                y = probe.samples.y[n]
                tangent = _tangent(trials, n, y, misfits[i], slopes[trials.variable, i])
                _advance(trials, brackets, n, i, tangent, tolerance, number)
                is_busy |= trials.status[i] <= MOVING
        if not is_busy:
            break


@inlined
def _tangent(trials: Trials, n: int, y: float, misfit: float, slope: float) -> _Tangent:
    sx = trials.sx[trials.variable, n]
    place = trials.places[trials.variable, n]
    offset = place - trials.x[trials.variable, n]
    if sx == 0.0:
        slope = 0.0
    weight = weight_of(slope, sx, trials.sy[n])
    lever = lever_of(slope, sx, weight)
    distance = (misfit - slope * offset) * weight
    gap = -distance * lever - offset
    rounding = rounding_of(place, y, weight, lever)
    is_finite = math.isfinite(gap) and weight > 0.0
    return _Tangent(place, misfit, slope, weight, distance, gap, rounding, is_finite)


@routine
def _advance(
    trials: Trials, brackets: Brackets, n: int, i: int, tangent: _Tangent, tolerance: float,
    number: int,
) -> None:  # fmt: skip
    """Judge the place where a point has been evaluated in sweep `number`, and choose the next."""
    k = trials.variable
    sx = trials.sx[k, n]
    sy = trials.sy[n]
    is_nearer = True
    stretch = 1.0
    if trials.status[i] == MOVING:
        is_nearer = _is_nearer(trials, brackets, n, i, tangent)
        stretch = _stretch(brackets, i, tangent)
        _move_wall(brackets, i, tangent, is_nearer)
    elif tangent.is_finite:
        trials.status[i] = MOVING
        brackets.walls[i] = math.nan
        brackets.widths[i] = math.inf
    else:
        trials.distances[n] = math.inf
        seek_tangent(trials, n, i, tangent.misfit)
        return

    if is_nearer:
        brackets.bases[i] = tangent.place
        brackets.base_misfits[i] = tangent.misfit
        brackets.base_slopes[i] = tangent.slope
        brackets.gaps[i] = tangent.gap
        trials.weights[i] = tangent.weight
        trials.distances[n] = tangent.distance
        reach = tolerance * sx * tangent.distance
        if has_arrived(tangent.gap, tangent.rounding, reach, tangent.slope, sy * tangent.distance):
            trials.status[i] = FOUND
            return

    base = brackets.bases[i]
    misfit = brackets.base_misfits[i]
    distance = _true_distance(trials, n, base, misfit)
    least = _KINK_TOLERANCE * tolerance * sx * distance + _LEAST_RESOLVED * abs(base)
    step = _step_within(brackets, i, abs(stretch * brackets.gaps[i]), least, number)
    if step == 0.0 or number == _MOST_SWEEPS - 1:
        trials.status[i] = ON_KINK
        trials.places[k, n] = base
        trials.distances[n] = math.copysign(distance, misfit)
        trials.weights[i] = abs(misfit) / sy / (sy * distance)
    else:
        trials.places[k, n] = base + math.copysign(step, brackets.gaps[i])


@inlined
def _is_nearer(trials: Trials, brackets: Brackets, n: int, i: int, tangent: _Tangent) -> bool:
    if not tangent.is_finite:
        return False
    sx = trials.sx[trials.variable, n]
    last_gap = abs(brackets.gaps[i])
    is_close = last_gap < _CLOSE * sx * abs(tangent.distance)
    if is_close and abs(tangent.gap) < _CONTRACTION * last_gap:
        return True
    base = brackets.bases[i]
    after = _true_distance(trials, n, tangent.place, tangent.misfit)
    # Where the step has crossed the measured y, the curve is nearer still on the way.
    has_crossed = tangent.misfit * brackets.base_misfits[i] < 0.0
    if has_crossed and abs(base - trials.x[trials.variable, n]) <= sx * after:
        return False
    return after < _true_distance(trials, n, base, brackets.base_misfits[i])


@inlined
def _stretch(brackets: Brackets, i: int, tangent: _Tangent) -> float:
    """Return the secant method's factor for the gap."""
    stretch = (tangent.place - brackets.bases[i]) / (brackets.gaps[i] - tangent.gap)
    if stretch > 0.0:
        return min(stretch, _MOST_STRETCH)
    if tangent.is_finite:
        return _STRETCH_OUTWARD
    return 1.0


@inlined
def _move_wall(brackets: Brackets, i: int, tangent: _Tangent, is_nearer: bool) -> None:
    if not is_nearer:
        brackets.walls[i] = tangent.place
        brackets.wall_misfits[i] = tangent.misfit
        brackets.wall_slopes[i] = tangent.slope
    elif tangent.gap * (tangent.place - brackets.bases[i]) < 0.0:  # it has overshot
        brackets.walls[i] = brackets.bases[i]
        brackets.wall_misfits[i] = brackets.base_misfits[i]
        brackets.wall_slopes[i] = brackets.base_slopes[i]


@inlined
def _true_distance(trials: Trials, n: int, place: float, misfit: float) -> float:
    across = (place - trials.x[trials.variable, n]) / trials.sx[trials.variable, n]
    up = misfit / trials.sy[n]
    return math.sqrt(across * across + up * up)


@routine
def _step_within(brackets: Brackets, i: int, wanted: float, least: float, number: int) -> float:
    """Return the length of a step that stays in the bracket; 0 if that has closed."""
    across = brackets.walls[i] - brackets.bases[i]
    if not across * brackets.gaps[i] > 0.0:
        return max(wanted, least)
    width = abs(across)
    if width <= _CLOSED * least:
        return 0.0
    rise = brackets.wall_misfits[i] - brackets.wall_slopes[i] * across - brackets.base_misfits[i]
    meeting = rise / (brackets.base_slopes[i] - brackets.wall_slopes[i]) * (across / width)
    if not -least <= meeting <= width + least:
        meeting = 0.5 * width
    step = min(wanted, meeting)
    if number % _SWEEPS_TO_SHRINK == 0:
        if not width < _EXPECTED_SHRINKING * brackets.widths[i]:
            step = 0.5 * width
        brackets.widths[i] = width
    return min(max(step, least), width - least)


@routine
def move_beside_kink(trials: Trials, brackets: Brackets, n: int, i: int, side: int) -> None:
    """Put the place below its kink for -1, above it for 1, or on it. It crosses no jump or edge."""
    k = trials.variable
    base = brackets.bases[i]
    distance = abs(trials.distances[n])
    margin = BESIDE * trials.sx[k, n] * distance + _WELL_RESOLVED * abs(base)
    change = abs(brackets.wall_misfits[i] - brackets.base_misfits[i])
    if side * (brackets.walls[i] - base) > 0.0 and not change <= _JUMP * trials.sy[n] * distance:
        margin = 0.0
    trials.places[k, n] = base + side * margin


@routine
def share_of_left(
    trials: Trials, brackets: Brackets, n: int, i: int, left: float, right: float
) -> float:
    """From the slopes on the two sides of a kink, return the first one's share in the normal."""
    k = trials.variable
    ratio = trials.sy[n] / trials.sx[k, n]
    normal = -(brackets.bases[i] - trials.x[k, n]) * ratio * ratio / brackets.base_misfits[i]
    beyond = right - normal
    if trials.shear.size:
        beyond -= trials.shear[n]
    share = beyond / (right - left)
    if share > 0.0:
        return min(share, 1.0)
    return 0.0
