"""The engine's rows for differential equations: rough to search, and then as fine as needed."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import StopFit
from legacyfit._lsq import Groups, Loss, Point, Rows, r_factor
from legacyfit._lsq.rows import Outcome
from legacyfit._lsq.search import MINIMUM, NEGLIGIBLE_STEP, OUT_OF_TRIALS, Options
from legacyfit._lsq.workspace import Workspace
from legacyfit._ode.budget import STOPPED, TOO_MUCH_WORK, Budget
from legacyfit._ode.comparison import Comparison, Evaluation
from legacyfit._ode.secant import SecantCorrection
from legacyfit._ode.simulation import UNCONFIRMED, Experiment, steps_needed
from legacyfit._ode.solver import Refused
from legacyfit._ode.variances import Variances

# A search ends when the next step would be this short, in standard errors.
_ROUGH_GOAL, _FINE_GOAL = 1e-2, 1e-6
# The integration's error in the residuals, in standard errors: to aim for, and to give up at.
_MOST_NOISE, _BLURRING_NOISE = 1e-4, 0.03
_STALLED = 0.1  # a search that ends so near a minimum may have met more error than was measured
_LEAST_ACCURACY = 1e-6  # exact data are fitted if the solution's relative error is below this
_LEAST_SLOPE_ERROR, _LEAST_ERROR_OF_DIFFERENCES = 1e-9, 1e-6
_WEAK = 1e3  # times the tolerance: a parameter so nearly dependent on others needs finer slopes
_NOISE_MARGIN = 10.0  # less than so many times the integration's error is no more than that
_FADED = 1e3  # the same, for the whole effect of a parameter in an exact fit
_RESCALING = 0.1  # the scales are learned anew whenever the residuals have shrunk so much

_SMOOTH = (
    0.5  # a serial correlation of the residuals that is worth the stages, however small they are
)
_PATIENCE = 30  # trials, after which a search is taken to zigzag
_STAGE_GROWTH = 1.5
_PLACES = 9  # among the data, to try for a switch time that lies outside them


class _Precision(NamedTuple):
    tolerance: float
    error_growth: float = 1.0  # what the equations make of the tolerance


class _WarmStart(NamedTuple):
    """A point's surroundings are integrated as it was."""

    precision: _Precision
    evaluation: Evaluation  # the last that its search accepted


class OdeRows(Rows):
    """The residuals of some experiments, whose variances may be `estimated` too."""

    scatters = True

    def __init__(
        self, experiments: Sequence[Experiment], groups: Groups, loss: Loss, estimated: bool,
        budget: Budget,
    ) -> None:  # fmt: skip
        self._experiments, self._groups, self.loss = experiments, groups, loss
        self._comparison = Comparison(experiments, groups.columns)
        self._budget = budget
        self._tolerances = experiments[0].integrator.tolerances
        self.data = self._comparison.data
        self.points, self.variances = self.data.t.size, Variances(self.data) if estimated else None
        self._is_stage = False
        self._secant: SecantCorrection | None = None
        self._latest: Evaluation | None = None
        self._path: list[Evaluation] = []  # the first or the last point of the search under way
        self._unconfirmed: list[Point] = []
        self._weigh_data(np.ones(self.points))
        self._set_precision(_Precision(self._tolerances[0]))
        self._rescaled_at = math.inf

    @property
    def exhausted(self) -> bool:  # type: ignore[override]
        return self._budget.exhausted

    @property
    def places(self) -> Floats:  # type: ignore[override]
        return np.linspace(self.data.t.min(), self.data.t.max(), _PLACES)

    def coarsen(self) -> None:
        self._budget.restart()
        self._set_precision(_Precision(self._tolerances[0]))
        self._rescaled_at = math.inf

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        if warm_start is not None and warm_start.precision.tolerance < self._precision.tolerance:
            self._set_precision(warm_start.precision)
        plain, steps = super().search, 0
        self._path = []
        outcome, _ = plain(
            work, options._replace(most_trials=min(options.most_trials, _PATIENCE)), None
        )
        if outcome[0] == OUT_OF_TRIALS and (left := (options.most_trials - _PATIENCE) // 2) > 0:
            self._secant, steps = SecantCorrection(self._groups.columns), outcome[1]
            try:
                steps += plain(
                    work, options._replace(most_trials=left, test_curvature=False), None
                )[0][1]
            finally:
                self._secant = None
            # The test for a minimum and the covariance need the Jacobian alone.
            self._path = []
            outcome, _ = plain(work, options._replace(most_trials=left), None)
        warm_start = _WarmStart(self._precision, self._path[0]) if self._path else None
        return (outcome[0], outcome[1] + steps, *outcome[2:]), warm_start

    def linearise(self, params: Floats) -> Floats:
        there, tolerance = self._latest, self._precision.tolerance
        if there is None:
            there = self._begin_at(params, tolerance, is_trial=self._is_stage)
        elif there.tolerance != tolerance or there.params.tobytes() != params.tobytes():
            there = self._latest = self._budget.evaluate(self._comparison, params, tolerance, True)
        self._path = self._path or [there]
        q = len(there.blocks[0])
        factors, first = np.zeros((len(self._experiments), q, q)), 0
        weights = None if self.variances is None else self.variances.weights(there.residuals)
        for g, block in zip(self._comparison.present, there.blocks, strict=True):
            stop = first + block.shape[1]
            weighted = block.copy() if weights is None else block * weights[first:stop]
            factor = r_factor(weighted, self.loss)
            if factor is None or not factor[-1, -1] ** 2 < math.inf:
                raise Refused("the sum of squares, or its gradient, overflows")
            factors[g], first = factor, stop
        return factors if self._secant is None else self._secant.corrected(params, factors)

    def accepted(self, params: Floats) -> None:
        assert self._latest is not None
        self._path = [self._latest]
        if self._secant is not None:
            self._secant.accept()
        self._move_to(self._latest)

    def residuals(self, point: Point) -> Floats:
        return self._weighted(self.misfits(point))

    def misfits(self, point: Point) -> Floats:
        """Return the residuals at the end of a search, without any estimated weights."""
        return self._comparison.residuals_near(point.warm_start.evaluation, point.params)

    def refine(self, point: Point) -> bool:
        if self._budget.stopped:
            return False
        if point.ending == MINIMUM:
            self._budget.renew()
        with contextlib.suppress(Refused):  # then `objection` finds the accuracy wanting
            if self._tighten(point):
                return True
        residuals, is_exact = self.residuals(point), point.norm < _NOISE_MARGIN * point.noise
        is_smooth = residuals[1:] @ residuals[:-1] > _SMOOTH * residuals @ residuals
        self.has_rival_minima = bool(is_smooth and not is_exact)
        work = self._comparison.work
        try:
            return not self._budget.stopped and self._check_function(point)
        except StopFit:
            self._budget.stopped = True
        except Refused:
            self._unconfirmed.append(point)
        finally:
            self._budget.spent += self._comparison.work - work
        return False

    def stages(self) -> Iterator[Rows]:
        """Fit the data near t0 first, and then more and more of it.

        A wrong period or rate does little harm over a short way, which has few false minima.
        """
        distances = [np.abs(one.data.t - one.condition.t0) for one in self._experiments]
        horizons, count = np.sort(np.concatenate(distances)), 2 * self._groups.parameters.free
        sizes = np.ones(len(self._experiments[0].equations.quantities))
        if self.variances is not None:  # so few points might be fitted exactly
            sizes[self.variances.quantities] = self.variances.sizes
        while count < horizons.size and horizons[count] < horizons[-1] and not self.exhausted:
            near = []
            for experiment, distance in zip(self._experiments, distances, strict=True):
                data = experiment.data.chosen(distance <= horizons[count])
                near.append(
                    experiment._replace(data=data._replace(sigma=data.sigma * sizes[data.quantity]))
                )
            stage = OdeRows(near, self._groups, self.loss, False, self._budget)
            stage._is_stage = True
            stage._comparison.least_steps = self._comparison.least_steps
            yield stage
            count = math.ceil(_STAGE_GROWTH * stage.points)

    def kinked_parameters(self) -> list[int]:
        """Those that move a jump in the slopes. Any of a function's may, if one does."""
        kinked = {
            j
            for one in self._comparison.simulations
            if one.by_differences
            for j in one.free.tolist()
        }
        for experiment in self._experiments:
            if dynamics := experiment.condition.programs.dynamics:
                kinked.update(dynamics.movers)
        return sorted(kinked)

    def objection(self, point: Point, reason: str) -> str:
        """Add what the test for a minimum cannot know: how the integrations went."""
        budget, (tolerance, error_growth) = self._budget, point.warm_start.precision
        if budget.stopped:
            return STOPPED
        if any(np.array_equal(point.params, other.params) for other in self._unconfirmed):
            return UNCONFIRMED
        sigma, accuracy = point.norm / math.sqrt(self.points), tolerance * error_growth
        if accuracy > _LEAST_ACCURACY and point.noise > _BLURRING_NOISE * sigma:
            reason = "the equations cannot be integrated as accurately as the data need"
        elif reason and self.exhausted and budget.obstacle:
            reason = TOO_MUCH_WORK
        elif self.variances and (exact := self.variances.fitted_exactly(self.misfits(point))):
            name = self._experiments[0].equations.quantities[exact[0]]
            reason = f"{name!r} can be fitted exactly, so its sy cannot be estimated"
        elif not reason and (name := self._runaway(point)):
            reason = f"the fit improves without end as {name!r} grows"
        return f"{reason}; on the way {budget.obstacle}" if reason and budget.obstacle else reason

    def _move_to(self, there: Evaluation) -> None:
        self._budget.step_to(there)
        norm = math.sqrt(there.residuals @ there.residuals)
        if norm < _RESCALING * self._rescaled_at:
            self._comparison.rescale(there)
            self._rescaled_at = norm
        if self.variances is not None:
            self._weigh_data(self.variances.weights(there.residuals))
        self.signal = self.signal or norm  # data that are all zero have no size of their own

    def _begin_at(self, params: Floats, tolerance: float, is_trial: bool = False) -> Evaluation:
        """Go on from a point whose scales are fresh, and whose method may be new."""
        there = self._latest = self._budget.evaluate(self._comparison, params, tolerance, is_trial)
        self._rescaled_at = math.sqrt(there.residuals @ there.residuals)
        self._move_to(there)
        self._set_precision(self._precision)
        return there

    def _weighted(self, residuals: Floats) -> Floats:
        return (
            residuals if self.variances is None else residuals * self.variances.weights(residuals)
        )

    def _weigh_data(self, factors: Floats) -> None:
        """Set `signal`, and the `variation` that a constant for each series would leave."""
        data = self.data
        weights = factors / data.sigma
        sizes = [experiment.data.t.size for experiment in self._experiments]
        series = np.repeat(np.arange(len(sizes)), sizes) * (data.quantity.max() + 1) + data.quantity
        squares = (weights / weights.max()) ** 2
        means = (
            np.bincount(series, squares * data.value)[series] / np.bincount(series, squares)[series]
        )
        deviations = (data.value - means) * weights
        self.signal = float(np.hypot.reduce(data.value * weights, initial=0.0))
        self.variation = float(deviations @ deviations)

    def _set_precision(self, precision: _Precision) -> None:
        self._precision, tolerance = precision, precision.tolerance
        by_differences = any(one.by_differences for one in self._comparison.simulations)
        self.accuracy = tolerance * precision.error_growth
        least = _LEAST_ERROR_OF_DIFFERENCES if by_differences else _LEAST_SLOPE_ERROR
        self.slope_accuracy = max(tolerance, least)
        self.goal = _ROUGH_GOAL if tolerance == self._tolerances[0] else _FINE_GOAL

    def _tighten(self, point: Point) -> bool:
        """Go on with a finer tolerance if the point needs one, and measure the error."""
        tolerance = self._tolerance_needed(point)
        rough = point.warm_start.evaluation
        if not tolerance < min(rough.tolerance, self._precision.tolerance):
            return False
        before = self.residuals(point)
        self._comparison.rescale(rough)
        change = self._weighted(self._begin_at(point.params, tolerance).residuals) - before
        expected = rough.tolerance * (self.signal + point.norm)
        growth = math.sqrt(change @ change) / expected if expected else 1.0
        self._set_precision(_Precision(tolerance, max(growth, 1.0)))
        return True

    def _tolerance_needed(self, point: Point) -> float:
        """The integration's error must be small beside the residuals, and the weakest effect."""
        (rough, fine, finest), (tolerance, error_growth) = (
            self._tolerances,
            point.warm_start.precision,
        )
        if tolerance == rough:
            return fine
        sigma = point.norm / math.sqrt(self.points)
        noise = tolerance * error_growth * (self.signal + point.norm)
        if noise > _MOST_NOISE * sigma:
            tolerance *= 0.1 * _MOST_NOISE * sigma / noise
        elif NEGLIGIBLE_STEP * sigma + noise < point.newton < _STALLED * sigma:
            tolerance *= 0.01
        factors = point.factors[:, :, :-1]
        lengths = np.hypot.reduce(factors, axis=1)
        if (factors.diagonal(axis1=1, axis2=2) < _WEAK * tolerance * lengths).any():
            tolerance = min(tolerance, _LEAST_SLOPE_ERROR)
        return max(tolerance, finest)

    def _check_function(self, point: Point) -> bool:
        """Look for jumps and pulses that a function hides. Has the method changed for them?"""
        if self._experiments[0].function is None:
            return False
        there, comparison = point.warm_start.evaluation, self._comparison
        sigma = point.norm / math.sqrt(self.points)
        allowed = _BLURRING_NOISE * sigma + _NOISE_MARGIN * point.noise
        steps = steps_needed(
            lambda steps: self._weighted(
                comparison.residuals(point.params, there.tolerance, steps)
            ),
            lambda first, second: np.linalg.norm(first - second) <= allowed,
            comparison.least_steps,
        )
        if steps is None:
            raise Refused(UNCONFIRMED)
        if steps > comparison.least_steps:
            comparison.least_steps = steps
        elif not comparison.take_up_jumps(there):
            return False
        self._begin_at(point.params, there.tolerance)
        return True

    def _runaway(self, point: Point) -> str:
        """Name a parameter whose effect has faded into the integration's error as it grew."""
        is_exact = point.norm < _NOISE_MARGIN * point.noise
        faded = (_FADED if is_exact else _NOISE_MARGIN) * point.noise
        (names, _, lower, upper, _), params = self._groups.parameters, point.params
        for j in np.flatnonzero(np.abs(params) * point.effects < faded):
            halved = params.copy()
            halved[j] /= 2
            if lower[j] < halved[j] < upper[j] and lower[j] < params[j] < upper[j]:
                try:
                    factors = self.linearise(halved)[:, :, :-1].swapaxes(1, 2)
                except Refused:
                    continue
                if (
                    np.hypot.reduce(factors[self._groups.columns == j].ravel())
                    > 3 * point.effects[j]
                ):
                    return names[j]
        return ""
