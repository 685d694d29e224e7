"""The engine's rows for differential equations: rough to search, and then as fine as needed."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import StopFit
from legacyfit._lsq import Groups, Loss, Point, Rows, r_factor
from legacyfit._lsq.rows import Outcome
from legacyfit._lsq.search import Options
from legacyfit._lsq.workspace import Workspace
from legacyfit._ode.comparison import Comparison, Evaluation
from legacyfit._ode.simulation import Experiment, steps_needed
from legacyfit._ode.solver import MOST_STEPS, Refused
from legacyfit._ode.variances import Variances

# A search ends when the next step would be this short, in standard errors.
_ROUGH_GOAL, _FINE_GOAL = 1e-2, 1e-6
# The integration's error in the residuals, in standard errors: to aim for, and to give up at.
_MOST_NOISE, _BLURRING_NOISE = 1e-4, 0.03
_LEAST_ACCURACY = 1e-6  # exact data are fitted if the solution's relative error is below this
_LEAST_SLOPE_ERROR, _LEAST_ERROR_OF_DIFFERENCES = 1e-9, 1e-6
_WEAK = 1e3  # times the tolerance: a parameter so nearly dependent on others needs finer slopes
_NOISE_MARGIN = 10.0  # less than so many times the integration's error is no more than that
_FADED = 1e3  # the same, for the whole effect of a parameter in an exact fit
_RESCALING = 0.1  # the scales are learned anew whenever the residuals have shrunk so much

# An integration far dearer than the present point's is a wild one, and is refused early.
_SPARE_STEPS, _STEP_GROWTH = 5_000, 20
# Further searches may cost this much work, and that of so many evaluations: a few seconds.
_SPARE_WORK, _SPARE_EVALUATIONS = 20_000_000, 200
_OVERDRAFT = 2  # times that, for a search that is under way
_OBSTACLE_MEMORY = 5  # steps

_STAGE_GROWTH = 1.5
_PLACES = 9  # among the data, to try for a switch time that lies outside them

_STOPPED = "the model stopped the fit"
_UNCONFIRMED = "the solution depends on the integrator's steps; write any short pulse as a formula"


class _Precision(NamedTuple):
    """It is the warm start of a point, so that its surroundings are integrated as it was."""

    tolerance: float
    error_growth: float = 1.0  # what the equations make of the tolerance


@dataclass
class _Effort:
    """What a fit shares with its stages."""

    allowed: int = 0
    spent: int = 0
    most_steps: int = MOST_STEPS
    stopped: bool = False  # by the model; from then on every point is refused
    obstacle: str = ""  # why a trial was refused during the last few steps
    steps_since: int = 0


class OdeRows(Rows):
    """The residuals of some experiments, whose variances may be `estimated` too."""

    scatters = True

    def __init__(
        self, experiments: Sequence[Experiment], groups: Groups, loss: Loss, estimated: bool,
        effort: _Effort | None = None,
    ) -> None:  # fmt: skip
        self._experiments, self._groups, self.loss = experiments, groups, loss
        self._comparison = Comparison(experiments, groups.columns)
        self._effort = effort or _Effort()
        self._tolerances = experiments[0].integrator.tolerances
        self.data = self._comparison.data
        self.points, self.variances = self.data.t.size, Variances(self.data) if estimated else None
        self.places = np.linspace(self.data.t.min(), self.data.t.max(), _PLACES)
        self._latest = self._present = None  # type: Evaluation | None
        self._unconfirmed: list[Point] = []
        self._weigh_data(np.ones(self.points))
        self.coarsen()

    @property
    def exhausted(self) -> bool:  # type: ignore[override]
        return self._effort.stopped or self._effort.spent > self._effort.allowed

    def coarsen(self) -> None:
        self._set_precision(_Precision(self._tolerances[0]))
        self._rescaled_at = math.inf

    def search(self, work: Workspace, options: Options, warm_start: Any) -> tuple[Outcome, Any]:
        if warm_start is not None and warm_start.tolerance < self._precision.tolerance:
            self._set_precision(warm_start)
        return super().search(work, options, None)[0], self._precision

    def linearise(self, params: Floats) -> Floats:
        effort, is_first = self._effort, self._latest is None
        there = self._evaluate(params, self._precision.tolerance, effort.most_steps)
        q = len(there.blocks[0])
        factors, first = np.zeros((len(self._experiments), q, q)), 0
        weights = None if self.variances is None else self.variances.weights(there.residuals)
        for g, block in zip(self._comparison.present, there.blocks, strict=True):
            stop = first + block.shape[1]
            factor = r_factor(
                block.copy() if weights is None else block * weights[first:stop], self.loss
            )
            if factor is None or not factor[-1, -1] ** 2 < math.inf:
                raise Refused("the sum of squares, or its gradient, overflows")
            factors[g], first = factor, stop
        if is_first:
            self._settle_at(params, there.tolerance)
        return factors

    def accepted(self, params: Floats) -> None:
        assert self._latest is not None
        self._move_to(self._latest)
        self._effort.steps_since += 1
        if self._effort.steps_since > _OBSTACLE_MEMORY:
            self._effort.obstacle = ""

    def residuals(self, point: Point) -> Floats:
        return self._weighted(self.at(point).residuals)

    def at(self, point: Point) -> Evaluation:
        """Return the evaluation at the end of a search."""
        return self._evaluate(point.params, point.warm_start.tolerance, MOST_STEPS, needed=True)

    def refine(self, point: Point) -> bool:
        if self._effort.stopped:
            return False
        with contextlib.suppress(Refused):  # then `objection` finds the accuracy wanting
            if self._tighten(point):
                return True
        work = self._comparison.work
        try:
            return not self._effort.stopped and self._check_function(point)
        except StopFit:
            self._effort.stopped = True
        except Refused:
            self._unconfirmed.append(point)
        finally:
            self._effort.spent += self._comparison.work - work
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
            stage = OdeRows(near, self._groups, self.loss, False, self._effort)
            stage._comparison.least_steps = self._comparison.least_steps
            yield stage
            count = math.ceil(_STAGE_GROWTH * stage.points)

    def objection(self, point: Point, reason: str) -> str:
        """Add what the test for a minimum cannot know: how the integrations went."""
        effort, (tolerance, error_growth) = self._effort, point.warm_start
        if effort.stopped:
            return _STOPPED
        if any(np.array_equal(point.params, other.params) for other in self._unconfirmed):
            return _UNCONFIRMED
        sigma, accuracy = point.norm / math.sqrt(self.points), tolerance * error_growth
        if accuracy > _LEAST_ACCURACY and point.noise > _BLURRING_NOISE * sigma:
            reason = "the equations cannot be integrated as accurately as the data need"
        elif reason and self.exhausted and effort.obstacle:
            reason = "the integrations take too much work"
        elif self.variances and (exact := self.variances.fitted_exactly(self.at(point).residuals)):
            name = self._experiments[0].equations.quantities[exact[0]]
            reason = f"{name!r} can be fitted exactly, so its sy cannot be estimated"
        elif not reason and (name := self._runaway(point)):
            reason = f"the fit improves without end as {name!r} grows"
        return f"{reason}; on the way {effort.obstacle}" if reason and effort.obstacle else reason

    def _evaluate(
        self, params: Floats, tolerance: float, most_steps: int, needed: bool = False
    ) -> Evaluation:
        """`Comparison.evaluate`, within the work allowed unless the point is `needed`."""
        effort, key = self._effort, params.tobytes()
        for known in (self._present, self._latest):
            if known and known.tolerance == tolerance and known.params.tobytes() == key:
                self._latest = known
                return known
        if effort.stopped and not needed:
            raise Refused(_STOPPED)
        if effort.spent > (1 + _OVERDRAFT) * effort.allowed and not needed:
            raise Refused("the integrations take too much work")
        work = self._comparison.work
        try:
            self._latest = self._comparison.evaluate(params, tolerance, most_steps)
        except StopFit:
            effort.stopped = True
            raise Refused(_STOPPED) from None
        except Refused as refusal:
            effort.obstacle, effort.steps_since = str(refusal), 0
            raise
        finally:
            effort.spent += self._comparison.work - work if effort.allowed else 0
        return self._latest

    def _move_to(self, there: Evaluation) -> None:
        self._present, norm = there, math.sqrt(there.residuals @ there.residuals)
        self._effort.most_steps = min(_SPARE_STEPS + _STEP_GROWTH * there.steps, MOST_STEPS)
        if norm < _RESCALING * self._rescaled_at:
            self._comparison.rescale(there)
            self._rescaled_at = norm
        if self.variances is not None:
            self._weigh_data(self.variances.weights(there.residuals))
        self.signal = self.signal or norm  # data that are all zero have no size of their own
        self._set_precision(self._precision)

    def _settle_at(self, params: Floats, tolerance: float) -> Evaluation:
        """Go on from a point whose scales are fresh, with an allowance of work that suits it."""
        there = self._evaluate(params, tolerance, MOST_STEPS, needed=True)
        self._rescaled_at = math.sqrt(there.residuals @ there.residuals)
        self._move_to(there)
        allowed = _SPARE_WORK + _SPARE_EVALUATIONS * there.work
        self._effort.allowed = max(self._effort.allowed, allowed)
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
        if not tolerance < min(point.warm_start.tolerance, self._precision.tolerance):
            return False
        rough = self.at(point)
        self._comparison.rescale(rough)
        fine = self._settle_at(point.params, tolerance)
        change = self._weighted(fine.residuals) - self._weighted(rough.residuals)
        expected = rough.tolerance * (self.signal + point.norm)
        growth = math.sqrt(change @ change) / expected if expected else 1.0
        self._set_precision(_Precision(tolerance, max(growth, 1.0)))
        return True

    def _tolerance_needed(self, point: Point) -> float:
        """The integration's error must be small beside the residuals, and the weakest effect."""
        (rough, fine, finest), (tolerance, error_growth) = self._tolerances, point.warm_start
        if tolerance == rough:
            return fine
        sigma = point.norm / math.sqrt(self.points)
        noise = tolerance * error_growth * (self.signal + point.norm)
        if noise > _MOST_NOISE * sigma:
            tolerance *= 0.1 * _MOST_NOISE * sigma / noise
        factors = point.factors[:, :, :-1]
        lengths = np.hypot.reduce(factors, axis=1)
        if (factors.diagonal(axis1=1, axis2=2) < _WEAK * tolerance * lengths).any():
            tolerance = min(tolerance, _LEAST_SLOPE_ERROR)
        return max(tolerance, finest)

    def _check_function(self, point: Point) -> bool:
        """Look for jumps and pulses that a function hides. Has the method changed for them?"""
        if self._experiments[0].function is None:
            return False
        there, comparison = self.at(point), self._comparison
        allowed = (
            _BLURRING_NOISE * point.norm / math.sqrt(self.points) + _NOISE_MARGIN * point.noise
        )
        steps = steps_needed(
            lambda steps: self._weighted(
                comparison.residuals(point.params, there.tolerance, steps)
            ),
            lambda first, second: np.linalg.norm(first - second) <= allowed,
            comparison.least_steps,
        )
        if steps is None:
            raise Refused(_UNCONFIRMED)
        if steps > comparison.least_steps:
            comparison.least_steps = steps
        elif not comparison.take_up_jumps(there):
            return False
        self._latest = self._present = None
        self._settle_at(point.params, there.tolerance)
        return True

    def _runaway(self, point: Point) -> str:
        """Name a parameter whose effect has faded into the integration's error as it grew."""
        faded = (
            _FADED if point.norm < _NOISE_MARGIN * point.noise else _NOISE_MARGIN
        ) * point.noise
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
