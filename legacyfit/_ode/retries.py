"""Further searches, for when the first has ended in what looks like a false minimum."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.parameters import Parameters
from legacyfit._ode.search import Search
from legacyfit._ode.solver import Refused

_STAGE_GOAL = 1.0  # in standard errors
_STAGE_TRIALS, _LAST_STAGE_TRIALS = 30, 100
_STAGE_GROWTH = 1.5
_SCATTERED_STARTS = 12
_SCATTER = 10.0  # the largest factor between a scattered start and the user's
_RETRY_WORK, _RETRY_EVALUATIONS = 20_000_000, 50  # for all retries together
_PLATEAU = 1e-4  # in standard errors


def is_doubtful(search: Search) -> bool:
    """Is the fit poor, or are its residuals too smooth in time to be noise?"""
    if is_poor(search):
        return True
    data, point = search.problem.data, search.point
    residuals = point.residuals[np.lexsort((data.t, data.state))]
    return not search.is_exact and float(residuals[1:] @ residuals[:-1]) > 0.5 * point.norm**2


def is_poor(search: Search) -> bool:
    """Is the search unfinished, on a plateau, or left with a tenth of the data's variance?"""
    if search.is_exact:
        return False
    if not search.settled or _is_on_plateau(search):
        return True
    return search.point.norm**2 > 0.1 * search.problem.data.variation()


def best_of_retries(first: Search, goal: float) -> Search:
    """Search by stages, from the user's start and then from others, while the fit is poor."""
    best, effort = first, first.effort
    first.allow(_RETRY_WORK, _RETRY_EVALUATIONS)
    for start in _starts(first):
        with contextlib.suppress(Refused):
            search = _search_by_stages(first, start, goal)
            # Of two minima that the data cannot tell apart, the user's start chooses.
            margin = best.sigma**2 if best.settled else 0.0
            if search.point.norm**2 < best.point.norm**2 - margin:
                best = search
        if effort.allowance < 0 or not is_poor(best):
            break
    return best


def _is_on_plateau(search: Search) -> bool:
    """Could a parameter double with next to no effect, if those before it follow?"""
    parameters, params = search.problem.parameters, search.point.params
    moves = (parameters.lower < params) & (params < parameters.upper)
    effects = np.abs(search.point.triangle.diagonal()[:-1] * params)[moves]
    return min(effects.tolist(), default=math.inf) < _PLATEAU * search.sigma


def _starts(first: Search) -> Iterator[Floats]:
    """Yield the user's start, then others of the same signs around it: always the same ones."""
    parameters = first.problem.parameters
    yield parameters.start
    if _is_on_plateau(first):  # perhaps the rates are so high that all is over before the data
        for factor in (1e-2, 1e-4, 1e-6):
            yield _within_bounds(factor * parameters.start, parameters.start, parameters)
    centre = np.where(parameters.start == 0, first.point.params, parameters.start)
    powers = np.linspace(-1, 1, _SCATTERED_STARTS)[:, None].repeat(centre.size, axis=1)
    for power in np.random.default_rng(0).permuted(powers, axis=0):
        yield _within_bounds(centre * _SCATTER**power, centre, parameters)


def _within_bounds(wanted: Floats, centre: Floats, parameters: Parameters) -> Floats:
    """Bring each value that is beyond a bound back inside, the closer to it the further it was."""
    wall = np.clip(wanted, parameters.lower, parameters.upper)
    share = (wall - centre) / (wanted - centre)
    return np.where(wall == wanted, wanted, wall + 0.5 * share * (centre - wall))


def _search_by_stages(first: Search, params: Floats, goal: float) -> Search:
    """Fit the data near t0 first, and then more and more of it.

    A wrong period or rate does little harm over a short way, so most false minima are not there.
    """
    problem, data = first.problem, first.problem.data
    distance = np.abs(data.t - problem.equations.t0)
    horizons, count = np.sort(distance), 2 * problem.parameters.free
    while count < horizons.size and horizons[count] < horizons[-1]:
        near = distance <= horizons[count]
        stage = Search(
            problem._replace(data=data.chosen(near)), params, first.effort, first.most_steps
        )
        stage.descend(_STAGE_GOAL, _STAGE_TRIALS)
        params, count = stage.point.params, math.ceil(_STAGE_GROWTH * np.count_nonzero(near))
    search = Search(problem, params, first.effort, first.most_steps)
    search.descend(goal, _LAST_STAGE_TRIALS)
    return search
