"""A kink that passes a data point leaves a ridge, and the next minimum may be lower.

So does a point whose distance is measured to one part of the curve, and then to another.
"""

import numpy as np

from legacyfit._lsq.covariance import uncertainty_at
from legacyfit._lsq.minimiser import EVALUATE, Effort
from legacyfit._lsq.rows import Point
from legacyfit._lsq.standing import SAME_NORM, Standing

_HOPS = (0.5, -0.5, 1.2, -1.2, 2.5, -2.5)  # in standard errors
_HOP = Effort(most_trials=15, tolerance=0.01, tests_curvature=False)
_MOST_ROUNDS = 5
_MOST_KINKED = 6


def step_over_kinks(standing: Standing, kinked: list[int]) -> None:
    """Search from either side of the best point, along each of the model's `kinked` parameters."""
    minimiser = standing.minimiser
    moved = np.unique(minimiser.problem.groups.columns[:, kinked])[:_MOST_KINKED]
    for _ in range(_MOST_ROUNDS):
        origin = standing.best
        uncertainty = uncertainty_at(origin)
        for j in moved[uncertainty.lengths()[moved] > 0.0]:
            step = origin.work.sigma * uncertainty.move_along(np.eye(1, origin.params.size, j)[0])
            for size in _HOPS:
                point = minimiser.try_search(origin.params + size * step, _HOP, near=origin)
                if point and point.above(standing.best) < -SAME_NORM * point.norm:
                    standing.consider(minimiser.try_search(point.params, near=point) or point)
        if standing.best is origin:
            break


def try_rivals(standing: Standing) -> None:
    """Search from each of the rows' rival warm starts whose linear model promises a lower point."""
    minimiser = standing.minimiser
    for _ in range(_MOST_ROUNDS):
        origin = standing.best
        for warm_start in minimiser.rows.rival_warm_starts(origin):
            near = Point(origin.work, warm_start)
            rival = minimiser.try_search(origin.params, EVALUATE, near=near)
            if rival and rival.cost - np.square(rival.work.gauss_newton_norm) < standing.best.cost:
                point = minimiser.try_search(rival.params, near=rival)
                if point and point.above(standing.best) < -SAME_NORM * point.norm:
                    standing.consider(point)
        if standing.best is origin:
            break
