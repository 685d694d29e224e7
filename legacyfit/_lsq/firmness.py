"""The errors of parameters that the Jacobian cannot see, though the cost rises as they move.

So it is with b at 0 in b^2, and with two rates that have merged. Such a parameter is not
undetermined: its standard error is the step that raises the cost by one residual's variance.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.factor import add_rows
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.neighbourhood import Neighbourhood
from legacyfit._lsq.rows import Point

_FIRST_STEP = 0.01  # of the parameter's size
_MOST_STEPS = 30
_MOST_CHANGE = 10.0  # of the step, from one try to the next
_NEAR_ENOUGH = 1.5  # the rise may miss the variance by this factor
_MOST_PARAMETERS = 50


def measure_firmness(minimiser: Minimiser, point: Point, firm: tuple[int, ...]) -> dict[int, float]:
    """Return, for each of these parameters, the root of the cost's curvature along its profile."""
    here = Neighbourhood(minimiser, point)
    return {j: _root_of_curvature(here, j) for j in firm[:_MOST_PARAMETERS]}


def with_firmness(point: Point, firmness: dict[int, float]) -> Point:
    """Return the point with a further row for each of those parameters, as a prior would give."""
    if not firmness:
        return point
    work = point.work.copy()
    for j, weight in firmness.items():
        group, k = np.argwhere(work.columns == j)[0]
        row = np.zeros((work.factors.shape[1], 1))
        row[k] = weight
        add_rows(work.factors[group], row, 0, 1, np.empty(0))
        work.effects[j] = math.hypot(work.effects[j], weight)
    return Point(work, point.warm_start)


def _root_of_curvature(here: Neighbourhood, j: int) -> float:
    step = _FIRST_STEP * here.axis_of(j)
    found = 0.0
    for _ in range(_MOST_STEPS):
        rise = _least_rise(here, step, j)
        if not rise < math.inf:
            break
        found = math.sqrt(rise) / step[j]
        height = math.sqrt(rise) / here.sigma
        if 1.0 / _NEAR_ENOUGH < height * height < _NEAR_ENOUGH:
            break
        step = step / min(max(height, 1.0 / _MOST_CHANGE), _MOST_CHANGE)
    return float(found)


def _least_rise(here: Neighbourhood, step: Floats, j: int) -> float:
    """Take the side that rises less, among those that the bounds and the model allow."""
    rises = [math.inf]
    for wanted in (here.params + step, here.params - step):
        there = here.refit(wanted, j)
        if there is not None and there.params[j] == wanted[j]:
            rises.append(max(here.cost_above(there), 0.0))
    return min(rises)
