"""The directions in which the Jacobian says nothing.

Such a direction may be a symmetry of the model, a minimum of higher order, a plateau, or the way
to infinity. Only long steps can tell.
"""

from itertools import compress

import numpy as np

from legacyfit._checks import Floats, Mask
from legacyfit._lsq.axes import decompose
from legacyfit._lsq.criteria import is_correlated
from legacyfit._lsq.curvature import GOLDEN_RATIO
from legacyfit._lsq.diagnosis import CONVERGED, Diagnosis, Status
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.rows import Point

MOST_SUSPECTS = 12  # directions of one kind that are followed

# In units of a parameter's own size. Those just short of 1 take it most of the way to 0.
_NEAR_STEPS = (1e-7, 1e-5, 1e-3, 0.03, 0.2)
_BEYOND_SIZE = tuple(10.0**power for power in range(1, 20, 2))
_PROFILE_STEPS = (0.01, 0.2)
_FAR_STEPS = (0.5, 0.75, 0.9, 0.97, 0.99, 0.999, 1 - 1e-6, 2.0, 4.0, 10.0, 1e3)
_VAST_STEPS = tuple(10.0**power for power in range(8, 65, 8))  # for a start that rounding hides

_BRACKETS = tuple(4.0**k for k in range(1, 16))  # multiples of a step that has led downhill
_BRENT_TOLERANCE = 1e-6

_CLEAR_RANK = 1e-10  # a singular value that is more than the rounding of any formula
_RANK_SAFETY = 3.0
_INVOLVED = 0.01  # of the leading parameter's change
_CANCELLING = 1e4  # terms so many times the data are those of an ill-chosen basis
_GAP = 30.0  # times the rank tolerance, for the singular value that would follow the others


def examine_null_space(here: Neighbourhood) -> Diagnosis:
    """Object to a null space, unless it is a symmetry or the cost rises along it."""
    null = [here.in_own_units(direction) for direction in here.null_space[:MOST_SUSPECTS]]
    if null and _may_be_hidden(here):
        return Diagnosis(Status.HIDDEN, _names_in(here, null))
    level = [direction for direction in null if not rises_both_ways(here, direction)]
    if not level:
        return CONVERGED
    is_plateau = [_has_effect_far_off(here, direction) for direction in level]
    if len(level) > 1:  # a product of parameters that are all zero moves only if all do
        _scan(here, np.sum(level, axis=0))
        _scan(here, np.sum(level[1:], axis=0) - level[0])
    if not here.rank and here.free.sum() == here.minimiser.parameters.free:
        return Diagnosis(Status.NO_EFFECT)
    rising = len(null) - len(level)
    if any(is_plateau) or _highest_rank(here) > here.rank + rising:
        return degeneracy(here, level)
    return CONVERGED


def degeneracy(here: Neighbourhood, level: list[Floats]) -> Diagnosis:
    """Name the parameters of the `level` directions. Between two bounds, level is a minimum."""
    lower, upper = here.minimiser.box
    if np.isfinite(upper - lower)[_involved(here, level)].all():
        return CONVERGED
    return Diagnosis(Status.DEGENERATE, _names_in(here, level))


def _involved(here: Neighbourhood, directions: list[Floats]) -> Mask:
    involved = np.zeros(here.params.size, bool)
    for direction in directions:
        involved |= np.abs(here.in_own_units(direction) / here.sizes) > _INVOLVED
    return involved


def _names_in(here: Neighbourhood, directions: list[Floats]) -> tuple[str, ...]:
    return tuple(compress(here.minimiser.parameters.names, _involved(here, directions)))


def _may_be_hidden(here: Neighbourhood) -> bool:
    """Do the singular values just fade into the rounding error, as for a polynomial in dates?

    A symmetry leaves a gap. Without one, the lost direction may hold part of the signal.
    """
    if here.strengths.size < 2:
        return False
    stronger, weakest = here.strengths[-2:]
    if weakest * weakest / stronger > _GAP * here.point.work.rank_tolerance:
        return False
    work = here.point.work
    if np.abs(here.params) @ work.effects > _CANCELLING * work.signal:
        return True
    rows = here.minimiser.rows
    return is_correlated(rows.serial_correlation(here.point), rows.points)


def is_at_turning_point(here: Neighbourhood, j: int) -> bool:
    """Is a faint parameter at a minimum, as b is at 0 in b^2? Its size may then say nothing."""
    rises = _rises_alone(here, here.axis_of(j), _NEAR_STEPS + _BEYOND_SIZE)
    if rises:
        here.firm.append(j)
    return rises


def rises_both_ways(here: Neighbourhood, direction: Floats) -> bool:
    """Is the point a minimum along the direction, which may bend if several parameters move?"""
    step = here.in_own_units(direction)
    if np.count_nonzero(direction) > 1:
        rises = _profile_rises(here, step)
    else:
        rises = _rises_alone(here, step, _NEAR_STEPS)
    if rises:
        here.firm.append(here.leader_of(step))
    return rises


def _rises_alone(here: Neighbourhood, step: Floats, multiples: tuple[float, ...]) -> bool:
    ahead = here.rise(step, multiples)
    behind = here.rise(-step, multiples)
    if here.lower is not None:
        _minimise_along(here, here.lower.params - here.params)
    return bool(ahead and behind)


def _profile_rises(here: Neighbourhood, step: Floats) -> bool:
    ahead = here.rise(step, _PROFILE_STEPS, refit=True)
    behind = here.rise(-step, _PROFILE_STEPS, refit=True)
    return bool(ahead and behind)


def _minimise_along(here: Neighbourhood, step: Floats) -> None:
    """The Jacobian is blind to the place of a jump, so that is found by Brent's (1973) method."""
    from scipy.optimize import minimize_scalar

    def rise(multiple: float) -> float:
        there = here.glance(here.params + multiple * step)
        if there is None:
            return here.point.norm
        return there.above(here.point)

    reach = next((multiple for multiple in _BRACKETS if rise(multiple) > 0.0), None)
    if reach is not None:
        minimize_scalar(rise, bounds=(0.0, reach), options={"xatol": _BRENT_TOLERANCE * reach})


def _has_effect_far_off(here: Neighbourhood, direction: Floats) -> bool:
    """Is it one parameter that is on a plateau? It may be the place of a peak outside the data."""
    points = _scan(here, direction)
    if np.count_nonzero(direction) > 1:
        return False
    for place in here.minimiser.rows.places():
        points.append(here.glance(np.where(direction == 0.0, here.params, place)))
    if all(there is None or here.is_level(there) for there in points):
        points = _scan(here, direction, _VAST_STEPS)
    return not all(there is None or here.is_level(there) for there in points)


def _scan(
    here: Neighbourhood, direction: Floats, steps: tuple[float, ...] = _FAR_STEPS
) -> list[Point | None]:
    """Go both ways, to each different place that the bounds allow."""
    wanted = here.params + np.outer([*steps, *np.negative(steps)], direction)
    places = {place.tobytes(): place for place in wanted.clip(*here.minimiser.box)}
    return [here.glance(place) for place in places.values()]


def _highest_rank(here: Neighbourhood) -> int:
    """Return the Jacobian's rank at ordinary points. A symmetry lowers it everywhere."""
    start = here.minimiser.parameters.start
    uneven = 0.5 + GOLDEN_RATIO * np.arange(start.size) % 0.4  # no two alike, and none near 0 or 1
    ranks = []
    for elsewhere in (start, np.where(start == 0.0, 1.0, start) * uneven, uneven):
        there = here.visit(np.where(here.free, elsewhere, here.params))
        if there is not None:
            tolerance = max(_CLEAR_RANK, _RANK_SAFETY * there.work.rank_tolerance)
            ranks.append(decompose(there, here.free).rank_above(tolerance))
    if not ranks and here.minimiser.rows.exhausted:
        return start.size
    return max(ranks, default=0)
