"""Find the lowest minimum that the start leads to, by the searches that a policy calls for."""

from collections.abc import Iterable
from typing import NamedTuple, NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq import starts
from legacyfit._lsq.criteria import NOTHING_EXPLAINED
from legacyfit._lsq.diagnosis import CONVERGED, Diagnosis
from legacyfit._lsq.kinks import step_over_kinks, try_rivals
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.loss import LINEAR
from legacyfit._lsq.minimiser import EVALUATE, FULL, Effort, Minimiser
from legacyfit._lsq.multistart import search_apart
from legacyfit._lsq.restarts import Policy, Restart
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import MINIMUM, OUT_OF_TRIALS
from legacyfit._lsq.standing import Standing, misfits, turned_from
from legacyfit._lsq.tactics import Tactic, as_given, by_stages, plain
from legacyfit._lsq.verdict import is_clear_minimum, judge

_LAST = Effort(most_trials=5000)  # for the best search, if it was still under way
_LEVEL = 0.1  # standard errors, of the Gauss-Newton step
_NUDGES = (0.01, 0.1, 0.5, 1.0, 3.0) * 2  # of a start that cannot be put on the constraints
_SLIGHT_NUDGES = (1e-3,) * 2  # of a round start that puts a singular place on a data point


class Solution(NamedTuple):
    """The best point of a fit."""

    point: Point
    diagnosis: Diagnosis
    starts_at_best: int = 1  # of the user's own, and those that were asked for


def solve(minimiser: Minimiser, policy: Policy, first: Point, further_starts: int = 0) -> Solution:
    """Test the end of the `first` search, and make those that it or the user calls for."""
    if policy.trusts_good_fits and not further_starts and _is_settled(minimiser, first):
        return Solution(first, CONVERGED)
    standing = Standing(minimiser, first)
    if policy.restarts:
        for start in minimiser.problem.other_starts:
            _try(standing, start, FULL, plain, policy.is_staged)
    standing.restore_signs()
    is_hopeless = standing.is_poor() and standing.sees_only_noise()
    if minimiser.parameters.free and not is_hopeless:
        for restart in policy.restarts:
            if restart.when(standing):
                _restart(standing, restart)
    costs = [standing.best.cost]
    if further_starts:
        costs += _try_further_starts(standing, policy, further_starts)
    try_rivals(standing)
    if kinked := minimiser.rows.kinked_parameters():
        step_over_kinks(standing, kinked)
    if standing.best.ending == OUT_OF_TRIALS and not is_hopeless:
        further = minimiser.try_search(standing.best.params, _LAST, near=standing.best)
        standing.replace(judge(minimiser, further or standing.best, is_last=True))
    diagnosis = minimiser.rows.review(*standing.verdict)
    if not further_starts:
        return Solution(standing.best, diagnosis)
    at_best = [cost for cost in costs if standing.is_at_best(cost)]
    return Solution(standing.best, diagnosis, max(len(at_best), 1))


def _is_settled(minimiser: Minimiser, point: Point) -> bool:
    """Nearly every first search ends so. The rest of `solve` would then change nothing."""
    rows = minimiser.rows
    if minimiser.problem.other_starts or rows.loss.kind != LINEAR:
        return False
    if not (is_clear_minimum(point) and rows.has_nothing_to_add(point)):
        return False
    return not (turned_from(minimiser.parameters.start, point) or misfits(rows, point))


def first_search(minimiser: Minimiser, policy: Policy) -> Point:
    """Search from the user's start, or raise the error that says why that cannot be done."""
    start = minimiser.parameters.start
    rows = minimiser.rows
    effort = FULL
    if minimiser.problem.method != FULL.method:
        effort = Effort(method=minimiser.problem.method)
    point = by_stages(minimiser, start, effort, as_given, _stages(rows, policy.is_staged))
    if point is None:
        return _search_from_awkward_start(minimiser, policy, effort) or _refuse_start(minimiser)
    if policy.is_costly and _is_wild(rows, point):
        staged = by_stages(minimiser, start, FULL, plain, rows.stages())
        if staged is not None and staged.above(point) < 0.0:
            return staged
    return point


def _is_wild(rows: Rows, point: Point) -> bool:
    """Has the search ended far from any fit, and not in a clear minimum?"""
    if point.ending == MINIMUM or not misfits(rows, point):
        return False
    is_level = point.work.gauss_newton_norm < _LEVEL * point.work.sigma
    return not is_level or rows.unexplained_share(point) > NOTHING_EXPLAINED


def _search_from_awkward_start(
    minimiser: Minimiser, policy: Policy, effort: Effort
) -> Point | None:
    """The constraints may be level there, or the curve out of some point's reach, or singular."""
    start = minimiser.parameters.start
    if minimiser.problem.constraints is not None:
        return _search_nearby(minimiser, np.where(start, start, 1.0), _NUDGES)
    if policy.is_costly:  # a solution that blows up at the start is the user's to hear of
        rows = minimiser.rows
        if not isinstance(rows, LikelihoodRows) or rows.likelihood.is_plain:
            return None
        squares = rows.with_likelihood(rows.likelihood.simplified())
        return by_stages(minimiser, start, effort, plain, [squares])
    stages = _stages(minimiser.rows, not policy.is_staged)
    point = by_stages(minimiser, start, effort, plain, stages)
    return point or _search_nearby(minimiser, start, _SLIGHT_NUDGES)


def _search_nearby(minimiser: Minimiser, sizes: Floats, nudges: Iterable[float]) -> Point | None:
    start = minimiser.parameters.start
    random = np.random.default_rng(0)
    for nudge in nudges:
        step = nudge * sizes * random.normal(size=sizes.size)
        point = minimiser.try_search(start + step) or minimiser.try_search(start - step)
        if point is not None:
            return point
    return None


def _refuse_start(minimiser: Minimiser) -> NoReturn:
    problem = minimiser.problem
    start = minimiser.parameters.start
    if Minimiser(problem._replace(constraints=None, priors=None)).search(start, EVALUATE) is None:
        minimiser.rows.refuse_start(start)
    if problem.constraints is None:
        raise InputError("with the values in start a prior, or its derivative, is not finite")
    texts = ", ".join(map(repr, problem.constraints.texts))
    raise InputError(
        f"no point was found that meets the constraints ({texts}) with a finite model; they may"
        " contradict each other, a bound or a fixed parameter, or need a start nearer to them"
    )


def _restart(standing: Standing, restart: Restart) -> None:
    for start in restart.starts(standing):
        before = standing.best
        _try(standing, start, restart.effort, restart.tactic, restart.staged, restart.margin)
        if standing.best is not before:
            standing.restore_signs()
        if not restart.continues(standing):
            break


def _try_further_starts(standing: Standing, policy: Policy, count: int) -> list[float]:
    """Return the cost at which each has ended."""
    problem = standing.minimiser.problem
    chosen = starts.within_bounds(problem.groups, standing.centre(), count)
    if problem.runner is None:
        ends = [_try(standing, start, FULL, plain, policy.is_staged) for start in chosen]
        costs = [cost for cost in ends if cost is not None]
    else:
        costs = search_apart(standing, problem.runner, chosen)
    standing.restore_signs()
    return costs


def _try(
    standing: Standing,
    start: Floats,
    effort: Effort,
    tactic: Tactic,
    staged: bool,
    margin: float = 0.0,
) -> float | None:
    """Search again, and return the cost at the end."""
    standing.rows.coarsen()
    point = by_stages(standing.minimiser, start, effort, tactic, _stages(standing.rows, staged))
    if point is None:
        return None
    if standing.consider(point, margin):
        return standing.best.cost
    return point.cost


def _stages(rows: Rows, staged: bool) -> Iterable[Rows]:
    if staged:
        return rows.stages()
    return ()
