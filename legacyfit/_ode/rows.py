"""The engine's rows for differential equations: rough to search, and then as fine as needed."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import StopFit
from legacyfit._lsq.callback_rows import Linearisation
from legacyfit._lsq.criteria import SMOOTH_RESIDUALS
from legacyfit._lsq.diagnosis import Diagnosis, Status
from legacyfit._lsq.error_model import ErrorModel
from legacyfit._lsq.groups import Groups
from legacyfit._lsq.likelihood import Likelihood, Measurements, Predictions
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.loss import Loss
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.search import MINIMUM
from legacyfit._lsq.workspace import Workspace
from legacyfit._ode.budget import Budget
from legacyfit._ode.comparison import Comparison, Evaluation
from legacyfit._ode.confirmation import Confirmation
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.precision import LEAST_SLOPE_ERROR, Precision, tolerance_needed
from legacyfit._ode.solver import Refused

# A search ends when the next step would be this short, in standard errors.
_ROUGH_TOLERANCE = 1e-2
_FINE_TOLERANCE = 1e-6
_BLURRING_NOISE = 0.03  # the integration's error at which to give up, in standard errors
_LEAST_ACCURACY = 1e-6  # exact data are fitted if the solution's relative error is below this
_LEAST_ERROR_OF_DIFFERENCES = 1e-6
_NOISE_MARGIN = 10.0  # less than so many times the integration's error is no more than that
_STILL_GROWING = 1e-3  # of its value, in a step
_USUAL_GROWTH = 100.0  # of the error, in equations that are not unstable
_CHANCE = 2.0  # standard errors of a serial correlation
_RESCALING = 0.1  # the scales are learned anew whenever the residuals have shrunk so much

_FIRST_STAGE = 2  # points for each parameter
_STAGE_GROWTH = 1.5
_PLACES = 9  # among the data, to try for a switch time that lies outside them


class _WarmStart(NamedTuple):
    """A point's surroundings are integrated as it was."""

    precision: Precision
    evaluation: Evaluation  # the last that its search accepted


def likelihood_of(experiments: Sequence[Experiment], errors: dict[str, ErrorModel]) -> Likelihood:
    """Return that of all the experiments' data, one after another."""
    data = [experiment.data for experiment in experiments]
    quantities = experiments[0].equations.quantities
    return Likelihood.of(
        Measurements(
            y=np.concatenate([part.value for part in data]),
            sy=np.concatenate([part.sigma for part in data]),
            quantity=np.concatenate([part.quantity for part in data]),
            ends=np.cumsum([part.t.size for part in data]),
            errors=tuple(errors.get(name, ErrorModel()) for name in quantities),
        )
    )


class OdeRows(LikelihoodRows):
    """The residuals of some experiments."""

    def __init__(
        self, experiments: Sequence[Experiment], groups: Groups, likelihood: Likelihood,
        loss: Loss, budget: Budget,
    ) -> None:  # fmt: skip
        super().__init__(likelihood)
        self.loss = loss
        self._experiments = experiments
        self._groups = groups
        self._budget = budget
        self._comparison = Comparison(experiments, groups.columns)
        self._confirmation = Confirmation(self._comparison)
        self.data = self._comparison.data
        self._tolerances = experiments[0].integrator.tolerances
        self._is_stage = False
        self._latest: Evaluation | None = None
        self._present: Evaluation | None = None  # of the search under way
        self._unconfirmed: list[Point] = []
        self._set_precision(Precision(self._tolerances.rough))
        self._rescaled_at = math.inf
        self._first_norm = 0.0

    @property
    def tolerance(self) -> float:
        if self._precision.tolerance == self._tolerances.rough:
            return _ROUGH_TOLERANCE
        return _FINE_TOLERANCE

    @property
    def exhausted(self) -> bool:
        return self._budget.exhausted

    def places(self) -> Iterable[float]:
        times = self.data.t[np.isfinite(self.data.t)]
        if not times.size:
            return ()
        return np.linspace(times.min(), times.max(), _PLACES)

    def coarsen(self) -> None:
        self._budget.restart()
        self._set_precision(Precision(self._tolerances.rough))
        self._rescaled_at = math.inf

    def search(self, work: Workspace, warm_start: Any) -> Any:
        if warm_start is not None and warm_start.precision.tolerance < self._precision.tolerance:
            self._set_precision(warm_start.precision)
            work.tolerance = min(work.tolerance, self.tolerance)
        self._present = None
        return super().search(work, warm_start)

    def predict(self, params: Floats, work: Workspace | None) -> Predictions:
        there = self._latest
        tolerance = self._precision.tolerance
        if there is None:
            there = self._begin_at(params, tolerance, is_trial=self._is_stage)
        elif there.tolerance != tolerance or there.params.tobytes() != params.tobytes():
            there = self._latest = self._budget.evaluate(self._comparison, params, tolerance, True)
        return there.predictions

    def linearise(self, params: Floats, work: Workspace | None = None) -> Linearisation:
        """Data that are all zero have no size of their own, and take that of the first misfit."""
        rows = super().linearise(params, work)
        if rows.signal:
            return rows
        self._first_norm = self._first_norm or float(np.linalg.norm(rows.factors[:, :, -1]))
        return rows._replace(signal=self._first_norm)

    def accept(self) -> None:
        assert self._latest is not None
        if self._present is not None and self._present is not self._latest:
            self._move_to(self._latest)
        self._present = self._latest

    def warm_start(self) -> _WarmStart | None:
        if self._present is None:
            return None
        return _WarmStart(self._precision, self._present)

    def predictions_at(self, point: Point) -> Predictions:
        return self._comparison.predictions_near(point.warm_start.evaluation, point.params)

    def refine(self, point: Point) -> bool:
        if self._budget.stopped:
            return False
        if point.ending == MINIMUM:
            self._budget.renew()
        try:
            with contextlib.suppress(Refused):  # then `review` finds the accuracy wanting
                if self._tighten(point):
                    return True
            return not self._budget.stopped and self._check_function(point)
        except StopFit:
            self._budget.stopped = True
        return False

    def easier_problems(self) -> Iterator[Rows]:
        """Fit the data near t0 first, and then more and more of it.

        A wrong period or rate does little harm over a short way, which has few false minima.
        """
        distances = [np.abs(one.data.t - one.condition.t0) for one in self._experiments]
        of_points = np.concatenate(distances)
        horizons = np.sort(of_points)
        count = _FIRST_STAGE * self._groups.parameters.free
        simplified = self.likelihood.simplified()
        while count < horizons.size and horizons[count] < horizons[-1] and not self.exhausted:
            near = [
                experiment._replace(data=experiment.data.chosen(distance <= horizons[count]))
                for experiment, distance in zip(self._experiments, distances, strict=True)
            ]
            likelihood = simplified.part(of_points <= horizons[count])
            stage = OdeRows(near, self._groups, likelihood, self.loss, self._budget)
            stage._is_stage = True
            yield stage
            count = math.ceil(_STAGE_GROWTH * stage.points)
        yield from super().easier_problems()

    def kinked_parameters(self) -> list[int]:
        return self._comparison.kinked_parameters()

    def review(self, point: Point, diagnosis: Diagnosis) -> Diagnosis:
        budget = self._budget
        if budget.stopped:
            return Diagnosis(Status.STOPPED)
        if any(np.array_equal(point.params, other.params) for other in self._unconfirmed):
            return Diagnosis(Status.UNCONFIRMED)
        is_rough = point.warm_start.precision.accuracy > _LEAST_ACCURACY
        if runaway := self._runaway_towards_zeros(point):
            diagnosis = Diagnosis(Status.RUNAWAY, (runaway,))
        elif is_rough and point.noise > _BLURRING_NOISE * point.work.sigma:
            diagnosis = Diagnosis(Status.INACCURATE)
        elif not diagnosis.converged and self.exhausted and budget.obstacle:
            diagnosis = Diagnosis(Status.TOO_MUCH_WORK)
        return diagnosis._replace(obstacle=budget.obstacle)

    def _runaway_towards_zeros(self, point: Point) -> str:
        """A decay fits zeros to any accuracy, but each step would raise its rate. Name that."""
        if self.data.value.any():
            return ""
        growth = np.where(point.params != 0.0, point.work.gauss_newton / point.params, 0.0)
        if not growth.max() > _STILL_GROWING:
            return ""
        return self._groups.parameters.names[growth.argmax()]

    def _move_to(self, there: Evaluation) -> None:
        self._budget.step_to(there)
        norm = self._plain_norm(there)
        if norm < _RESCALING * self._rescaled_at:
            self._comparison.rescale(there)
            self._rescaled_at = norm

    def _begin_at(self, params: Floats, tolerance: float, is_trial: bool = False) -> Evaluation:
        """Go on from a point whose scales are fresh, and whose method may be new."""
        there = self._latest = self._budget.evaluate(self._comparison, params, tolerance, is_trial)
        self._rescaled_at = self._plain_norm(there)
        self._move_to(there)
        self._set_precision(self._precision)
        return there

    def _plain_norm(self, there: Evaluation) -> float:
        residuals = (there.predictions.fitted[-1] - self.data.value) / self.data.sigma
        return math.sqrt(residuals @ residuals)

    def _set_precision(self, precision: Precision) -> None:
        self._precision = precision
        self.accuracy = precision.accuracy
        least = LEAST_SLOPE_ERROR
        if any(group.integration.by_differences for group in self._comparison.groups):
            least = _LEAST_ERROR_OF_DIFFERENCES
        self.slope_accuracy = max(precision.tolerance, least)

    def _tighten(self, point: Point) -> bool:
        """Go on with a finer tolerance if the point needs one, and measure the error."""
        precision, rough = point.warm_start
        tolerance = tolerance_needed(point, precision, self._tolerances)
        if not tolerance < min(rough.tolerance, self._precision.tolerance):
            return False
        before = self.predictions_at(point)
        weights = self.likelihood.standardise(before).weights
        self._comparison.rescale(rough)
        there = self._begin_at(point.params, tolerance)
        after = there.predictions
        change = np.linalg.norm(weights * (after.fitted[-1] - before.fitted[-1]))
        measured = np.where(self.likelihood.is_lognormal, 0.0, self.data.value)
        size = np.linalg.norm(weights * np.fmax(abs(measured), abs(before.fitted[-1])))
        growth = 1.0
        if expected := rough.tolerance * float(size):
            growth = max(float(change) / expected, 1.0)
        self._set_precision(Precision(tolerance, growth))
        if rough.tolerance == self._tolerances.rough:
            self._take_up_jumps(there)
        return True

    def _take_up_jumps(self, there: Evaluation) -> None:
        if self._comparison.take_up_jumps(there):
            self._begin_at(there.params, there.tolerance)

    def _check_function(self, point: Point) -> bool:
        """Look for pulses that a function hides. Does it get more steps for them?"""
        if self._experiments[0].function is None:
            return False
        there = point.warm_start.evaluation
        weights = self.likelihood.standardise(there.predictions).weights
        growth = point.warm_start.precision.error_growth  # a pulse met by chance inflates it
        noise = point.noise * min(_USUAL_GROWTH / growth, 1.0)
        allowed = _BLURRING_NOISE * point.work.sigma + _NOISE_MARGIN * noise

        def agree(first: Floats, second: Floats) -> bool:
            return bool(np.linalg.norm(weights * (first - second)) <= allowed)

        by_chance = min(_CHANCE / math.sqrt(self.points), SMOOTH_RESIDUALS)
        is_exact = point.norm <= _NOISE_MARGIN * noise
        is_noise = is_exact or self.serial_correlation(point) <= by_chance
        work = self._comparison.work
        try:
            if not self._confirmation.raises_steps(there, agree, is_noise):
                return False
            self._precision = Precision(there.tolerance, min(growth, _USUAL_GROWTH))
            self._take_up_jumps(self._begin_at(point.params, there.tolerance))
        except Refused:
            self._unconfirmed.append(point)
            return False
        finally:
            self._budget.spend(self._comparison.work - work)
        return True
