"""Ways to get from a start to the neighbourhood of a minimum. Each suits other faults."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.minimiser import EVALUATE, ROUGH, Effort, Minimiser
from legacyfit._lsq.rows import Point, Rows

# It takes the minimiser, a start, the effort, the rows, and any point near the start.
Tactic = Callable[[Minimiser, Floats, Effort, Rows, Point | None], Point | None]

_SAME_EFFECT = 1e-5  # allows for derivatives by differences
_SHORT_RADIUS = 0.03
_AT_ONCE = ROUGH._replace(radius=math.inf)  # one step solves a linear problem


def as_given(
    minimiser: Minimiser, start: Floats, effort: Effort, rows: Rows, near: Point | None
) -> Point | None:
    """Search from the user's own start, so that the model's errors come out."""
    return minimiser.search(start, effort, rows=rows, near=near)


def plain(
    minimiser: Minimiser, start: Floats, effort: Effort, rows: Rows, near: Point | None
) -> Point | None:
    """Search from a start of our own."""
    return minimiser.try_search(start, effort, rows=rows, near=near)


def cautious(
    minimiser: Minimiser, start: Floats, effort: Effort, rows: Rows, near: Point | None
) -> Point | None:
    """Begin with short steps, which follow the slope."""
    return plain(minimiser, start, effort._replace(radius=_SHORT_RADIUS), rows, near)


def signs_kept(
    minimiser: Minimiser, start: Floats, effort: Effort, rows: Rows, near: Point | None
) -> Point | None:
    """Keep each parameter on its side of zero, lest a peak turn into a dip beside it."""
    lower, upper = minimiser.box
    lower = np.where(start > 0.0, np.fmax(lower, 0.0), lower)
    upper = np.where(start < 0.0, np.fmin(upper, 0.0), upper)
    point = minimiser.try_search(start, effort, rows=rows, box=(lower, upper), near=near)
    if point is None or point.params[start != 0.0].all():
        return point
    return plain(minimiser, point.params, effort, rows, point)


def linear_first(
    minimiser: Minimiser, start: Floats, effort: Effort, rows: Rows, near: Point | None
) -> Point | None:
    """Fit the linear parameters alone first, so that the others need not make up for their size."""
    is_linear = _linear_parameters(minimiser, start, rows)
    if not is_linear.any():
        return None
    lower, upper = minimiser.box
    box = np.where(is_linear, lower, start), np.where(is_linear, upper, start)
    scaled = minimiser.try_search(start, _AT_ONCE, rows=rows, box=box)
    return scaled and plain(minimiser, scaled.params, effort, rows, near)


def by_stages(
    minimiser: Minimiser, start: Floats, effort: Effort, tactic: Tactic, stages: Iterable[Rows]
) -> Point | None:
    """Solve each of the `stages` roughly, the first by `tactic`, and then the problem itself."""
    point = None
    for stage in stages:
        point = tactic(minimiser, start, ROUGH, stage, None) or point
        if point is not None:
            start = point.params
            tactic = plain
    return tactic(minimiser, start, effort, minimiser.rows, point)


def _linear_parameters(minimiser: Minimiser, start: Floats, rows: Rows) -> np.ndarray:
    """Their columns of the Jacobian do not change when they move."""
    is_linear = np.zeros(start.size, bool)
    origin = minimiser.try_search(start, EVALUATE, rows=rows)
    if origin is None:
        return is_linear
    effects = origin.work.effects
    lower, upper = minimiser.box
    moved = np.where(2.0 * start + 1.0 < upper, 2.0 * start + 1.0, 0.5 * (start + lower))
    for own in minimiser.problem.groups.columns.T:
        chosen = is_linear.copy()
        chosen[own] = effects[own] > 0.0
        if np.array_equal(chosen, is_linear):
            continue
        there = minimiser.try_search(np.where(chosen, moved, start), EVALUATE, rows=rows)
        if there and (abs(there.work.effects - effects) <= _SAME_EFFECT * effects)[chosen].all():
            is_linear = chosen
    return is_linear
