"""Find a block's foot points by the method that suits it, and make sure that they are nearest."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.foot_bracket import Brackets, bracket_foot_points
from legacyfit._curve.foot_points import Descents, find_foot_points
from legacyfit._curve.foot_sweeps import Sweeps, sweep, sweep_to_foot_points
from legacyfit._curve.samples import select_group
from legacyfit._curve.trials import ROUGH_TOLERANCE, SEVERAL, Probe
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.jit import inlined, routine, twin_of
from legacyfit._runtime.structure import Reals, Structure, opener
from legacyfit._runtime.vectors import clear
from legacyfit._runtime.views import view

_ELSEWHERE = 10.0 * ROUGH_TOLERANCE  # of the distance
_NEARER = 1.0 - 10.0 * ROUGH_TOLERANCE**2  # of the distance, whose error is of the second order
_WELL_RESOLVED = 64.0 * EPSILON  # of a place
_CONTRACTION = 0.1  # of the distance: one step from afar that ends so near shows a simple curve
_OTHER_STARTS = (1.0, -1.0, 0.01, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75)  # of a point's distance
_SCREENING_STARTS = 2  # if these lead back to the same foot points, there are no others


class Feet(Structure):
    """The foot points for the parameters that a search has accepted."""

    places = Reals("m", "n")
    distances = Reals("n")
    residuals = Reals("n")  # at the end: measured minus computed, at the measured x
    # For Python alone: some points, each with a second foot point that is hardly further.
    rivals: Sequence[tuple[int, Floats]] = ()

    def copy(self) -> "Feet":
        """Return another with the same contents."""
        return Feet(self.layout, self.memory.copy())


open_feet = opener(Feet)


class Locator(NamedTuple):
    """All that the kernels of an orthogonal fit need."""

    probe: Probe
    sweeps: Sweeps
    brackets: Brackets
    descents: Descents
    feet: Feet
    is_leading: bool  # x counts as exact for now


@routine
def locate(locator: Locator, b: int, tolerance: float) -> bool:
    """Move block b's places to foot points. Return whether plain sweeps have done that.

    If so, the table holds the model there. If not, each point has its status.
    """
    probe = locator.probe
    if probe.trials.variable == SEVERAL:
        find_foot_points(probe, locator.descents, b, tolerance)
        return False
    if sweep_to_foot_points(probe, locator.sweeps, b, tolerance):
        return True
    bracket_foot_points(probe, locator.brackets, b, tolerance)
    return False


@routine
def find_nearer_foot_points(locator: Locator, params: Floats) -> tuple[bool, bool]:
    """A foot point may be on a far part of the curve, and a nearer one lies within its distance.

    Return whether any has moved, and whether the curve is simple around all points.
    """
    samples = locator.probe.samples
    has_moved = False
    is_simple = True
    for b in range(samples.counts.size):
        select_group(samples, params, b)
        if locator.probe.trials.is_smooth and _contracts(locator, b):
            continue
        block_has_moved, block_is_simple = _try_other_starts(locator, b)
        has_moved |= block_has_moved
        is_simple &= block_is_simple
    return has_moved, is_simple


@routine
def _contracts(locator: Locator, b: int) -> bool:
    """Does one step from either end of its reach take each point back to its foot point?"""
    for side in -1.0, 1.0:
        _start_at(locator, b, locator.probe.trials.variable, side)
        _, astray = sweep(locator.probe, locator.sweeps, b, ROUGH_TOLERANCE, False)
        if astray or _any_elsewhere(locator, b, _CONTRACTION):
            return False
    return True


@routine
def _try_other_starts(locator: Locator, b: int) -> tuple[bool, bool]:
    samples, trials, _ = locator.probe
    clear(view(trials.rival_distances, samples.firsts[b], samples.counts[b]))
    has_moved = False
    is_simple = True
    for number in range(len(_OTHER_STARTS)):
        if is_simple and number == _SCREENING_STARTS:
            break
        for axis in range(len(trials.x)):
            if trials.variable != SEVERAL and trials.variable != axis:
                continue
            _start_at(locator, b, axis, _OTHER_STARTS[number])
            is_plain = locate(locator, b, ROUGH_TOLERANCE)
            if not is_plain and trials.variable != SEVERAL:
                is_simple = False
            if _any_elsewhere(locator, b, _ELSEWHERE):
                is_simple = False
                has_moved |= _keep_nearer(locator, b)
    return has_moved, is_simple


@routine
def _start_at(locator: Locator, b: int, axis: int, share: float) -> None:
    """Put each place at a share of its distance from the measured point, along one axis."""
    trials = locator.probe.trials
    first = locator.probe.samples.firsts[b]
    count = locator.probe.samples.counts[b]
    distances = view(locator.feet.distances, first, count)
    for k in range(len(trials.x)):
        x = view(trials.x[k], first, count)
        sx = view(trials.sx[k], first, count)
        _move_out(view(trials.places[k], first, count), x, sx, distances, share * (k == axis))


@inlined
def _move_out(places: Floats, x: Floats, sx: Floats, distances: Floats, share: float) -> None:
    for i in range(x.size):
        places[i] = x[i] + share * abs(distances[i]) * sx[i]


@twin_of(_move_out)
def _move_out_interpreted(
    places: Floats, x: Floats, sx: Floats, distances: Floats, share: float
) -> None:
    places[:] = x + share * abs(distances) * sx


@routine
def _any_elsewhere(locator: Locator, b: int, share: float) -> bool:
    """Has any trial ended more than a `share` of its distance from the foot point?"""
    trials = locator.probe.trials
    first = locator.probe.samples.firsts[b]
    count = locator.probe.samples.counts[b]
    distances = view(locator.feet.distances, first, count)
    found = 0
    for k in range(len(trials.x)):
        places = view(trials.places[k], first, count)
        known = view(locator.feet.places[k], first, count)
        sx = view(trials.sx[k], first, count)
        found += _count_elsewhere(places, known, sx, distances, share)
    return found > 0


@inlined
def _count_elsewhere(
    places: Floats, known: Floats, sx: Floats, distances: Floats, share: float
) -> int:
    found = 0
    for i in range(places.size):
        found += _is_elsewhere(places[i], known[i], share * sx[i] * distances[i])
    return found


@twin_of(_count_elsewhere)
def _count_elsewhere_interpreted(
    places: Floats, known: Floats, sx: Floats, distances: Floats, share: float
) -> int:
    return int(_is_elsewhere(places, known, share * sx * distances).sum())


@inlined
def _is_elsewhere(place: Any, known: Any, reach: Any) -> Any:
    return abs(place - known) > abs(reach) + _WELL_RESOLVED * abs(place)


@routine
def _keep_nearer(locator: Locator, b: int) -> bool:
    """Accept the trials that have ended at a nearer foot point, and note the rivals.

    Return whether any was nearer.
    """
    trials = locator.probe.trials
    feet = locator.feet
    first = locator.probe.samples.firsts[b]
    has_moved = False
    for n in range(first, first + locator.probe.samples.counts[b]):
        distance = abs(feet.distances[n])
        is_other = False
        for k in range(len(trials.x)):
            reach = _ELSEWHERE * trials.sx[k, n] * distance
            is_other |= _is_elsewhere(trials.places[k, n], feet.places[k, n], reach)
        other = abs(trials.distances[n])
        if is_other and other < _NEARER * distance:
            for k in range(len(trials.x)):
                feet.places[k, n] = trials.places[k, n]
            feet.distances[n] = trials.distances[n]
            has_moved = True
        elif is_other and other < (trials.rival_distances[n] or math.inf):
            for k in range(len(trials.x)):
                trials.rival_places[k, n] = trials.places[k, n]
            trials.rival_distances[n] = other
    return has_moved
