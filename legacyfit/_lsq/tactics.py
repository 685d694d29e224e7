"""Ways to get from a start to the neighbourhood of a minimum. Each suits other faults."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.loss import LINEAR, SQUARES
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import STAGE_GOAL, STAGE_TRIALS

Tactic = Callable[..., Point | None]

ROUGH: dict[str, Any] = {"goal": STAGE_GOAL, "most_trials": STAGE_TRIALS, "test_curvature": False}
_SAME_EFFECT = 1e-5  # allows for derivatives by differences
_SHORT_RADIUS = 0.03


def plain(minimiser: Minimiser, start: Floats, **options: Any) -> Point | None:
    """Search as the first search does."""
    return minimiser.venture(start, **options)


def cautious(minimiser: Minimiser, start: Floats, **options: Any) -> Point | None:
    """Begin with short steps, which follow the slope."""
    return minimiser.venture(start, radius=_SHORT_RADIUS, **options)


def signs_kept(minimiser: Minimiser, start: Floats, **options: Any) -> Point | None:
    """Keep each parameter on its side of zero, where a pole or a false minimum often begins."""
    lower, upper = minimiser.box
    box = (
        np.where(start > 0.0, np.fmax(lower, 0.0), lower),
        np.where(start < 0.0, np.fmin(upper, 0.0), upper),
    )
    point = minimiser.venture(start, box=box, **options)
    if point is None or point.params[start != 0.0].all():
        return point
    return minimiser.venture(point.params, **options | {"near": point})


def linear_first(minimiser: Minimiser, start: Floats, **options: Any) -> Point | None:
    """Fit the linear parameters alone first, so that the others need not make up for their size."""
    rows, (lower, upper) = options.get("rows"), minimiser.box
    origin = minimiser.venture(start, rows=rows, most_trials=0)
    if origin is None:
        return None
    linear, effects = np.zeros(start.size, bool), origin.effects
    moved = np.where(2.0 * start + 1.0 < upper, 2.0 * start + 1.0, 0.5 * (start + lower))
    for own in minimiser.problem.groups.columns.T:
        chosen = linear.copy()
        chosen[own] = effects[own] > 0.0
        there = minimiser.venture(np.where(chosen, moved, start), rows=rows, most_trials=0)
        if there and np.allclose(there.effects[chosen], effects[chosen], _SAME_EFFECT, 0.0):
            linear = chosen
    box = np.where(linear, lower, start), np.where(linear, upper, start)
    scaled = (
        minimiser.venture(start, rows=rows, box=box, radius=math.inf, **ROUGH)
        if linear.any()
        else None
    )
    return scaled and minimiser.venture(scaled.params, **options)


def stages_of(rows: Rows) -> Iterable[Rows]:
    """Return the easier problems that lead to `rows`. Plain squares lead to a robust loss."""
    if rows.loss.kind == LINEAR:
        return rows.stages()
    squares = copy.copy(rows)
    squares.loss = SQUARES
    return [*squares.stages(), squares]


def by_stages(
    minimiser: Minimiser, start: Floats, tactic: Tactic, stages: Iterable[Rows], **options: Any
) -> Point | None:
    """Solve each of the `stages` roughly, the first by `tactic`, and then the problem itself."""
    point = None
    for stage in stages:
        point = tactic(minimiser, start, rows=stage, **ROUGH) or point
        if point is not None:
            start, tactic = point.params, plain
    return tactic(minimiser, start, near=point, **options)
