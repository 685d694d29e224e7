"""From a start to a tested minimum: a rough search, a second try if it fits badly, a fine one."""

import contextlib

import numpy as np

from legacyfit._checks import Floats
from legacyfit._minimum import Verdict, examine
from legacyfit._ode.problem import Problem
from legacyfit._ode.retries import best_of_retries, is_doubtful
from legacyfit._ode.search import Effort, Search
from legacyfit._ode.solver import JumpSolver, Refused
from legacyfit._progress import Progress

# A search ends when the next step would be this short, in standard errors.
_ROUGH_GOAL, _FINE_GOAL = 1e-2, 1e-6
_MOST_TRIALS = 500
_MOST_RESTARTS = 5
# A search that keeps running into the limits of its integrator gives up after this much work.
_MOST_WORK, _MOST_EVALUATIONS = 60_000_000, 200

# The integration's error in the residuals, in standard errors: to aim for, and to give up at.
_MOST_NOISE, _BLURRING_NOISE = 1e-4, 0.03
_LEAST_ACCURACY = 1e-6  # exact data are fitted if the solution's relative error is below this
_LEAST_SLOPE_ERROR = 1e-9
_FADED = 1e3  # of the noise: a parameter whose whole effect is less may have run away
_JUMP_MARK = 1e-3  # sensitivities that differ by more from those of whole solutions miss a jump


def minimise(problem: Problem, progress: Progress) -> tuple[Search, Verdict]:
    """Return the search at its end, and the verdict on it. `Refused` means that it cannot start."""
    effort, opaque = Effort(progress), not problem.equations.exact
    try:
        search = _search(problem, effort)
        hidden_jumps = opaque and _misses_jumps(search)
    except Refused:
        if not opaque:
            raise
        hidden_jumps = True  # a difference across a jump may be what stopped the integration
    if hidden_jumps:
        search = _search(problem.with_jumps(), effort)
    return search, _certify(search)


def _search(problem: Problem, effort: Effort) -> Search:
    """Find the neighbourhood of the minimum, and linearise accurately there."""
    search = Search(problem, problem.parameters.start, effort)
    search.allow(_MOST_WORK, _MOST_EVALUATIONS)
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
        other = Search(search.problem.with_jumps(), point.params, search.effort)
        whole = other.evaluate(point.params, point.tolerance).triangle[:, :-1]
    except Refused:
        return False
    ours = point.triangle[:, :-1]
    effect = np.hypot.reduce(whole, axis=0) + 1e-3 * search.objective.signal / scales.reach
    mismatch = np.abs(whole.T @ whole - ours.T @ ours)
    return bool(np.any(mismatch > _JUMP_MARK * np.outer(effect, effect)))


def _certify(search: Search) -> Verdict:
    """Finish the search, as accurately as the data call for, and test its point."""
    search.allow(_MOST_WORK, _MOST_EVALUATIONS)
    for _ in range(_MOST_RESTARTS):
        search.descend(_FINE_GOAL, _MOST_TRIALS)
        tolerance = _tolerance_needed(search)
        if tolerance < search.point.tolerance and search.tighten(tolerance):
            search.allow(_MOST_WORK, _MOST_EVALUATIONS)
            search.descend(_FINE_GOAL, _MOST_TRIALS)
        verdict = _examine(search)
        if verdict.better is None or not search.jump_to(verdict.better):
            break
    return _qualified(verdict, search)


def _qualified(verdict: Verdict, search: Search) -> Verdict:
    """Add what the test for a minimum cannot know: how the integrations went."""
    if search.effort.stopped:
        return verdict._replace(converged=False, reason="the model stopped the fit")
    reason = verdict.reason
    if search.effort.allowance < 0:
        reason = "the integrations take too much work"
    elif search.accuracy > _LEAST_ACCURACY and search.noise > _BLURRING_NOISE * search.sigma:
        reason = "the equations cannot be integrated as accurately as the data need"
    elif not reason and (name := _runaway(search)):
        reason = f"the fit improves without end as {name!r} grows"
    if reason and search.obstacle:
        reason += f"; on the way {search.obstacle}"
    return verdict._replace(converged=not reason, reason=reason)


def _runaway(search: Search) -> str:
    """Name a parameter that gives an exact fit only because its effect fades as it grows."""
    if not search.is_exact:
        return ""
    parameters, params = search.problem.parameters, search.point.params
    lower, upper = parameters.lower, parameters.upper
    effects = np.hypot.reduce(search.point.triangle[:, :-1], axis=0)
    for j in np.flatnonzero(np.abs(params) * effects < _FADED * search.noise):
        halved = params.copy()
        halved[j] /= 2
        if lower[j] < halved[j] < upper[j] and lower[j] < params[j] < upper[j]:
            with contextlib.suppress(Refused):
                if np.hypot.reduce(search.trial(halved).triangle[:, j]) > 3 * effects[j]:
                    return parameters.names[j]
    return ""


def _tolerance_needed(search: Search) -> float:
    """The integration's error must be small beside the residuals, and beside the weakest effect."""
    tolerance, triangle = search.point.tolerance, search.point.triangle[:, :-1]
    if search.noise > _MOST_NOISE * search.sigma:
        tolerance *= 0.1 * _MOST_NOISE * search.sigma / search.noise
    lengths = np.hypot.reduce(triangle, axis=0)
    if np.any(triangle.diagonal() < 1e3 * tolerance * lengths):
        tolerance = min(tolerance, _LEAST_SLOPE_ERROR)
    return max(tolerance, search.problem.integrator.tolerances[-1])


def _examine(search: Search) -> Verdict:
    point, problem = search.point, search.problem

    def linearise(params: Floats) -> Floats:
        return search.trial(params).triangle

    least = JumpSolver.SLOPE_ACCURACY if problem.equations.has_jumps else _LEAST_SLOPE_ERROR
    return examine(
        linearise, problem.parameters, point.params, point.triangle,
        points=point.residuals.size, signal=search.objective.signal, accuracy=search.accuracy,
        slope_accuracy=max(least, point.tolerance),
        curvature=search.effort.iterations == 0 or search.effort.doubtful,
    )  # fmt: skip
