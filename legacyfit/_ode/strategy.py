"""From a start to a tested minimum: a rough search, a second try if it fits badly, a fine one."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._minimum import Verdict, examine
from legacyfit._ode.problem import Problem
from legacyfit._ode.retries import best_of_retries, is_doubtful
from legacyfit._ode.search import Effort, Search
from legacyfit._ode.solver import JumpSolver, Refused
from legacyfit._progress import Progress

# A search ends when the next step would be this short, in standard errors.
_ROUGH_GOAL, _FINE_GOAL = 1e-2, 1e-4
_MOST_TRIALS = 500
_MOST_RESTARTS = 5
_JUMP_MARK = 1e-3  # sensitivities that differ by more from those of whole solutions miss a jump


def minimise(problem: Problem, progress: Progress) -> tuple[Search, Verdict]:
    """Return the search at its end, and the verdict on it. `Refused` means that it cannot start."""
    effort = Effort(progress)
    try:
        search = _search(problem, effort)
        jumps = problem.equations.may_jump and _misses_jumps(search)
    except Refused:
        if not problem.equations.may_jump:
            raise
        jumps = True
    if jumps:
        search = _search(problem._replace(has_jumps=True), effort)
    verdict = _certify(search)
    if effort.stopped:
        verdict = verdict._replace(converged=False, reason="the model stopped the fit")
    return search, verdict


def _search(problem: Problem, effort: Effort) -> Search:
    search = Search(problem, problem.parameters.start, effort)
    search.descend(_ROUGH_GOAL, _MOST_TRIALS)
    if problem.parameters.free and is_doubtful(search):
        search = best_of_retries(search, _ROUGH_GOAL)
        effort.doubtful = True
    search.tighten(problem.integrator.tolerances[1])
    return search


def _misses_jumps(search: Search) -> bool:
    """Do differences of whole solutions contradict the sensitivities?"""
    point, scales = search.point, search.objective.scales
    try:
        other = Search(search.problem._replace(has_jumps=True), point.params, search.effort)
        whole = other.evaluate(point.params, point.tolerance).triangle[:, :-1]
    except Refused:
        return False
    ours = point.triangle[:, :-1]
    effect = np.hypot.reduce(whole, axis=0) + 1e-3 * search.objective.signal / scales.reach
    mismatch = np.abs(whole.T @ whole - ours.T @ ours)
    return bool(np.any(mismatch > _JUMP_MARK * np.outer(effect, effect)))


def _certify(search: Search) -> Verdict:
    """Finish the search, as accurately as the data call for, and test its point."""
    finest = search.problem.integrator.tolerances[-1]
    for _ in range(_MOST_RESTARTS):
        search.descend(_FINE_GOAL, _MOST_TRIALS)
        too_rough = search.noise > 10 * _FINE_GOAL * search.sigma
        if too_rough and search.point.tolerance > finest and search.tighten(finest):
            search.descend(_FINE_GOAL, _MOST_TRIALS)
        verdict = _examine(search)
        if verdict.better is None or not search.jump_to(verdict.better):
            break
    if verdict.converged or not search.obstacle:
        return verdict
    return verdict._replace(reason=f"{verdict.reason}; a step further {search.obstacle}")


def _examine(search: Search) -> Verdict:
    point, problem = search.point, search.problem

    def linearise(params: Floats) -> Floats:
        return search.trial(params).triangle

    least = JumpSolver.SLOPE_ACCURACY if problem.has_jumps else 1e-9
    return examine(
        linearise, problem.parameters, point.params, point.triangle,
        points=point.residuals.size, signal=search.objective.signal, accuracy=search.accuracy,
        slope_accuracy=max(least, point.tolerance),
        curvature=search.effort.iterations == 0 or search.effort.doubtful,
    )  # fmt: skip
