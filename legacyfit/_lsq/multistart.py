"""Further starts that are searched apart from each other, so that they can run side by side."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.errands import End, Errand, Runner
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.minimiser import Minimiser
from legacyfit._lsq.problem import Problem
from legacyfit._lsq.standing import Standing


def run_errand(problem: Problem, errand: Errand) -> End | None:
    """The problem's rows must be new, so that the end does not depend on earlier searches."""
    rows = problem.rows
    assert isinstance(rows, LikelihoodRows)
    rows.loss = errand.loss
    rows.likelihood = errand.likelihood
    with np.errstate(all="ignore"):
        minimiser = Minimiser(problem)
        point = minimiser.try_search(errand.start)
    if point is None:
        return None
    return End(point.cost, point.params.copy(), minimiser.iterations)


def search_apart(standing: Standing, runner: Runner, starts: Floats) -> list[float]:
    """Return the cost at which each has ended. Only those that may win are finished and tested."""
    minimiser = standing.minimiser
    rows = standing.rows
    assert isinstance(rows, LikelihoodRows)
    errands = [Errand(start, rows.loss, rows.likelihood) for start in starts]
    ends = sorted(filter(None, runner(errands)), key=lambda end: end.cost)
    costs = []
    for end in ends:
        minimiser.iterations += end.iterations
        costs.append(end.cost)
        if standing.is_at_best(end.cost):
            may_win = not standing.converged
        else:
            may_win = end.cost < standing.best.cost
        if may_win:
            rows.coarsen()
            point = minimiser.try_search(end.params)
            if point is not None and standing.consider(point):
                costs[-1] = standing.best.cost
    return costs
