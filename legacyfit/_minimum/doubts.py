"""Settle what a survey leaves in doubt: saddles, plateaus, run-aways and corners."""

import math
from itertools import compress

import numpy as np

from legacyfit._checks import Floats
from legacyfit._kernels import minimum
from legacyfit._minimum.neighbourhood import Neighbourhood

_VAST_STEPS = tuple(10.0**power for power in range(8, 65, 8))
_PLACES = np.linspace(0.0, 1.0, 9)  # quantiles of x
_NEAR_STEPS = (3.0, 1.0, 0.3, 0.1, 0.01)  # in standard errors
_MOST_SUSPECTS = 12
_NEARLY_FLAT = 1e-9


def objection(here: Neighbourhood) -> str:
    """Say why the point is not a minimum; nothing if it is one."""
    found = here.survey.found
    if found == minimum.SADDLE:
        _try_downward_curve(here)
        return "" if here.better is None else "this is a saddle point"
    if found == minimum.SLOPING and (objection := _explain_slope(here)):
        return objection
    directions = _flat_directions(here, here.least)
    on_plateau = [_try_flat(here, direction) for direction in directions]
    degenerate = bool(directions) and (_rank_is_higher_elsewhere(here) or any(on_plateau))
    if here.better is not None:
        return "the sum of squares is level here, but lower further off"
    if not here.survey.rank:
        return "no parameter has any effect here; try another start"
    return _degeneracy(here, directions) if degenerate and not _is_bowl(here) else ""


def _try_downward_curve(here: Neighbourhood) -> None:
    free, room = here.free, here.survey.room
    hessian = np.nan_to_num(room[minimum.HESSIAN][np.ix_(free, free)], posinf=0, neginf=0)
    axes = room[minimum.AXES, free]
    downward = np.linalg.eigh(0.5 * hessian + 0.5 * hessian.T)[1][:, 0]
    direction = downward / axes[:, -1] @ axes[:, :-1] / here.scale
    for size in _NEAR_STEPS:
        here.try_step(size * here.sigma * direction)
        here.try_step(-size * here.sigma * direction)


def _flat_directions(here: Neighbourhood, least: float) -> list[Floats]:
    axes = here.survey.room[minimum.AXES, here.free]
    flat = axes[axes[:, -1] <= least, :-1][:_MOST_SUSPECTS]
    flat = np.where(np.abs(flat) > 1e-8, flat, 0.0) / here.scale
    units = [here.in_own_units(direction) for direction in flat]
    if len(units) > 1:  # a product of parameters that are all zero moves only if all do
        return [*units, np.sum(units, axis=0), np.sum(units[1:], axis=0) - units[0]]
    return units


def _try_flat(here: Neighbourhood, direction: Floats) -> bool:
    """Return whether it is one parameter, which has an effect only further off."""
    ahead, behind = here.try_far(direction)
    if np.count_nonzero(direction) > 1:
        return False
    if here.x is not None:  # it may be the place of a peak that lies outside the data
        for place in np.quantile(here.x, _PLACES, axis=0, method="nearest").ravel():
            ahead.append(here.try_point(np.where(direction == 0, here.params, place)))
    if not any(map(here.differs, ahead + behind)):  # its start may be lost in rounding
        ahead = [here.try_step(sign * size * direction) for size in _VAST_STEPS for sign in (1, -1)]
    return any(map(here.differs, ahead + behind))


def _rank_is_higher_elsewhere(here: Neighbourhood) -> bool:
    """If so, the flat directions are no symmetry of the model, as that of a*b is.

    They are a plateau, or what is left of a slope that leads to infinity.
    """
    start, uneven = here.parameters.start, 0.5 + 0.618 * np.arange(here.params.size) % 0.4
    for elsewhere in (start, np.where(start == 0, 1.0, start) * uneven, uneven):
        point = here.params.copy()
        point[here.free] = elsewhere[here.free]
        here.visit(point)
    singular_values = here.survey.room[minimum.AXES, here.free, -1]
    return here.highest_rank > int(np.sum(singular_values > here.least))


def _degeneracy(here: Neighbourhood, directions: list[Floats]) -> str:
    names = ", ".join(map(repr, compress(here.parameters.names, np.any(directions, axis=0))))
    return f"the model degenerates here in {names} (try another start, or a simpler model)"


def _is_bowl(here: Neighbourhood) -> bool:
    """Does the true Hessian show a strict minimum, though the Jacobian is singular there?"""
    free, scale = here.free, here.scale[here.free]
    sizes = 1e-5 * np.minimum(np.abs(here.params[free]) * scale, here.norm)
    rows = []
    for j, size in zip(free, sizes, strict=True):
        step = size / here.scale * (np.arange(here.params.size) == j)
        ahead, behind = here.visit(here.params + step), here.visit(here.params - step)
        if ahead is None or behind is None or size == 0:
            return False
        rows.append((_gradient(ahead) - _gradient(behind))[free] / scale / (2 * size))
    hessian = 0.5 * np.array(rows) + 0.5 * np.array(rows).T
    if not np.isfinite(hessian).all():
        return False
    least, greatest = np.linalg.eigvalsh(hessian)[[0, -1]]
    error = 10 * np.abs(rows - hessian).max() + here.least * here.norm / sizes.min()
    if not least > 1e-6 * abs(greatest) + error:
        return False
    newton_step = np.linalg.solve(hessian, _gradient(here.triangle)[free] / scale)
    return bool(np.all(np.abs(newton_step) <= sizes)) and here.better is None


def _explain_slope(here: Neighbourhood) -> str:
    """Object to a slope, unless it is one side of a corner in one parameter."""
    cornered = False
    for j in _steepest_first(here)[:_MOST_SUSPECTS]:
        step, fall = _step_without(here, j)
        if fall > minimum.NEGLIGIBLE_STEP * here.sigma + here.noise:
            here.try_step(step)
        elif _slope_by(here, j) > 0.01 * here.sigma + 10 * here.noise:
            cornered = _is_corner(here, j) or cornered
    if here.better is None and not cornered:
        for j in _steepest_first(here)[:_MOST_SUSPECTS]:
            here.try_far(np.eye(here.params.size)[j])
    if here.better is None and (cornered or _is_bowl(here)):
        return ""
    if here.better is None and (directions := _flat_directions(here, _NEARLY_FLAT)):
        return _degeneracy(here, directions)
    return f"the sum of squares still falls as {_drifting(here)}"


def _slope_by(here: Neighbourhood, j: int) -> float:
    return abs(here.triangle[:, j] / here.scale[j] @ here.triangle[:, -1])


def _steepest_first(here: Neighbourhood) -> list[int]:
    return sorted(here.free.tolist(), key=lambda j: _slope_by(here, j), reverse=True)


def _step_without(here: Neighbourhood, held: int) -> tuple[Floats, float]:
    """Return the Gauss-Newton step with one more parameter held, and its effect."""
    moving, step = here.free[here.free != held], np.zeros(here.params.size)
    columns = here.triangle[:, moving] / here.scale[moving]
    scaled = np.linalg.lstsq(columns, -here.triangle[:, -1], rcond=here.least)[0]
    step[moving] = scaled / here.scale[moving]
    return step, math.hypot(*(columns @ scaled))


def _is_corner(here: Neighbourhood, j: int) -> bool:
    """Does the sum of squares rise on both sides, before the model ceases to be finite?"""
    axis = np.eye(here.params.size)[j]
    sides = here.try_far(axis)
    if abs(here.params[j]) < 1e-3:  # its own size says nothing, as where b^2 wants to be < 0
        for sign, norms in zip((1, -1), sides, strict=True):
            norms += [here.try_step(sign * size * axis) for size in (1e-6, 1e-3, 1.0)]
    changes = (
        (norm for norm in norms if not abs(norm - here.norm) <= here.margin) for norms in sides
    )
    return all(next(changed, math.nan) > here.norm for changed in changes)


def _drifting(here: Neighbourhood) -> str:
    """Name the parameter that the Gauss-Newton step would change most."""
    step = _step_without(here, -1)[0]
    j = int(np.argmax(np.abs(step) / np.where(here.params == 0, 1.0, np.abs(here.params))))
    return f"{here.parameters.names[j]!r} {'rises' if step[j] > 0 else 'drops'}"


def _gradient(triangle: Floats) -> Floats:
    return triangle[:, -1] @ triangle[:, :-1]
