"""The profile intervals of a fit that has been made: of its parameters, or of a formula in them."""

import math
from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.covariance import uncertainty_at
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.loss import LINEAR, SQUARES
from legacyfit._lsq.minimiser import EVALUATE, Box, Effort, Minimiser
from legacyfit._lsq.problem import Problem
from legacyfit._lsq.profile import Refit, Walk
from legacyfit._lsq.restarts import CONTINUATION
from legacyfit._lsq.robust import Weighing
from legacyfit._lsq.rows import Point
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._lsq.variances import solve_for_scales

_HeldSearch = Callable[[float, Floats], Point | None]  # from a start, with a quantity held

_REFIT = Effort(tests_curvature=False)
# A reduction counts if it is this share of the rise, and so many times the model's own error.
_LOWER = 1e-3
_NOISE_MARGIN = 100.0


class Profiler:
    """Profiles the `problem` around its estimates.

    `profile_scale` is the rise of a robust loss at one standard error.
    """

    def __init__(
        self,
        problem: Problem,
        params: Floats,
        uncertainty: Uncertainty,
        dof: int,
        profile_scale: float | None,
    ) -> None:
        self._start = problem.groups.parameters.start
        at_estimates = problem.groups.parameters._replace(start=params)
        groups = problem.groups._replace(parameters=at_estimates)
        self._minimiser = Minimiser(problem._replace(groups=groups, starts=0))
        self._minimiser.description.start_size[:] = np.where(self._start, np.abs(self._start), 1.0)
        self._params = params
        self._uncertainty = uncertainty
        self._dof = dof
        self._profile_scale = profile_scale
        with np.errstate(all="ignore"):
            self._least = self._lowest = self._restore_weights()
        self._least_rise = math.inf

    def of_parameter(self, j: int, level: float) -> tuple[float, float]:
        """Return the interval of parameter j."""
        lower, upper = self._minimiser.box

        def search(value: float, start: Floats) -> Point | None:
            box = lower.copy(), upper.copy()
            box[0][j] = box[1][j] = value
            return self._minimise(self._minimiser, start.clip(*box), box)

        slopes = np.eye(1, self._params.size, j)[0]
        limits = float(lower[j]), float(upper[j])
        size = abs(float(self._start[j]))
        return self._interval(search, float(self._params[j]), slopes, limits, size, level)

    def of_formula(
        self, constraints: Constraints, value: float, slopes: Floats, level: float
    ) -> tuple[float, float]:
        """Return the interval of a formula that has this `value` and these `slopes`.

        The `constraints` are the problem's own, and then the formula.
        """
        minimiser = Minimiser(self._minimiser.problem._replace(constraints=constraints))
        minimiser.description.start_size[:] = self._minimiser.description.start_size

        def search(target: float, start: Floats) -> Point | None:
            minimiser.description.targets[-1] = target
            return self._minimise(minimiser, start, minimiser.box)

        return self._interval(search, value, slopes, (-math.inf, math.inf), 0.0, level)

    def lower_minimum(self) -> tuple[float, Floats] | None:
        """Return how much lower a better fit's cost is, and its parameters, if one was met."""
        least = self._least
        noise = _NOISE_MARGIN * least.noise * least.norm
        if least.cost - self._lowest.cost <= max(_LOWER * self._least_rise, noise):
            return None
        with np.errstate(all="ignore"):
            best = self._minimise(self._minimiser, self._lowest.params, self._minimiser.box)
        best = best or self._lowest
        return least.cost - best.cost, best.params

    def _interval(
        self, search: _HeldSearch, value: float, slopes: Floats, limits: tuple[float, float],
        size: float, level: float,
    ) -> tuple[float, float]:  # fmt: skip
        fixed = np.equal(*self._minimiser.box)
        error = float(self._uncertainty.of_functions(slopes[:, None], fixed)[0])
        dof = float(self._uncertainty.freedom_of(slopes[:, None], self._dof)[0])
        quantile = float(self._uncertainty.quantile(level, dof))
        with np.errstate(all="ignore"):
            rise = self._rise(slopes, error, quantile, dof)
            if error == 0.0 or not rise > 0.0:
                return value, value
            self._least_rise = min(self._least_rise, rise)
            if error < math.inf:
                move = quantile * self._uncertainty.scale * self._uncertainty.move_along(slopes)
            else:
                move = self._uncertainty.null_move_along(slopes)
                move = move * ((abs(value) or 1.0) / (move @ slopes))

            def refit(held: float, start: Floats) -> Refit:
                point = search(held, start)
                if point is None:
                    return Refit(held, math.inf, start)
                if point.above(self._lowest) < 0.0:
                    self._lowest = point
                above = point.above(self._least) * (point.norm + self._least.norm)
                return Refit(held, math.sqrt(max(above, 0.0) / rise), point.params)

            estimate = Refit(value, 0.0, self._params)
            first = float(move @ slopes)
            lower = Walk(refit, estimate, -first, -move, limits[0], size).end()
            upper = Walk(refit, estimate, first, move, limits[1], size).end()
        return lower, upper

    def _rise(self, slopes: Floats, error: float, quantile: float, dof: float) -> float:
        """Return the rise of the cost at the ends: that of the F test, where a scale is unknown."""
        if self._profile_scale is not None:
            return quantile**2 * self._profile_scale
        rows = self._minimiser.rows
        if self._uncertainty.absolute or (rows.is_relative and not self._least.work.prior_model):
            return (quantile * self._uncertainty.scale) ** 2
        # The cost is n log(variance), whose curvature gives errors without regard to freedom.
        inflation = rows.points / max(self._dof, 1)
        if self._uncertainty.freedoms is not None and 0.0 < error < math.inf:
            free = self._minimiser.try_search(self._params, EVALUATE) or self._least
            fixed = np.equal(*self._minimiser.box)
            at_maximum = uncertainty_at(free).of_functions(slopes[:, None], fixed)[0]
            inflation = max((error / at_maximum) ** 2, 1.0)
        return float(inflation * dof * math.log1p(quantile**2 / dof))

    def _restore_weights(self) -> Point:
        """Set the rows' weights as the fit has left them, and return its point."""
        minimiser = self._minimiser
        rows = minimiser.rows
        point = minimiser.try_search(self._params, EVALUATE, rows=rows.with_loss(SQUARES))
        if point is None:
            raise InputError("there is no profile, as the model has no value at the estimates")
        if rows.loss.kind != LINEAR:
            Weighing(minimiser).settle(CONTINUATION, None)
        elif isinstance(rows, LikelihoodRows) and rows.likelihood.counts.size > 1:
            solve_for_scales(minimiser, CONTINUATION, rows)
        return self._minimise(minimiser, self._params, (self._params, self._params)) or point

    @staticmethod
    def _minimise(minimiser: Minimiser, start: Floats, box: Box) -> Point | None:
        point = minimiser.try_search(start, _REFIT, box=box)
        return point and minimiser.finish(point, box)
