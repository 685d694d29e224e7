"""The rows of a curve whose errors are counts, are lognormal, or depend on the fit."""

from typing import NoReturn

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.curve_rows import CurveRows
from legacyfit._curve.points import Points
from legacyfit._curve.sy_formula import SyFormula
from legacyfit._lsq.likelihood import Likelihood, Measurements, Predictions
from legacyfit._lsq.likelihood_rows import LikelihoodRows
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import BEST_SLOPES, Workspace


class PredictedRows(CurveRows, LikelihoodRows):
    """A kernel evaluates the model, and the likelihood makes the rows."""

    _exact_tolerance = 2e-8  # Fisher's scoring converges only linearly

    def __init__(self, points: Points) -> None:
        CurveRows.__init__(self, points)
        self.likelihood = Likelihood.of(self._measurements())
        self.model.load(points, self.likelihood.simplified().sy)
        self._sy_formula = None
        if points.spec.error_model.formula is not None:
            self._sy_formula = SyFormula(points)
        self._last: tuple[bytes, Predictions] | None = None

    def predict(self, params: Floats, work: Workspace | None) -> Predictions:
        if work is None:
            self.model.prepare(BEST_SLOPES, 0.0)
        else:
            self.model.prepare(work.slopes_wanted, work.least_noise)
        fitted, self.accuracy, self.slope_accuracy = self.model.predict(params)
        if self._sy_formula is None:
            return Predictions(fitted)
        return Predictions(fitted, self._sy_formula.evaluate(params, fitted))

    def predictions_at(self, point: Point) -> Predictions:
        if self._last is None or self._last[0] != point.params.tobytes():
            self._last = point.params.tobytes(), self.predict(point.params, point.work)
        return self._last[1]

    def refine(self, point: Point) -> bool:
        self._last = None
        return super().refine(point)

    def in_series(self, values: Floats) -> Floats:
        return self._points.along_x(values)

    def refuse_start(self, params: Floats) -> NoReturn:
        self.require_finite_model(params)
        LikelihoodRows.refuse_start(self, params)

    def _measurements(self) -> Measurements:
        points = self._points
        quantity = np.zeros(points.y.size, np.int64)
        errors = (points.spec.error_model,)
        return Measurements(points.y, points.sy, quantity, np.array(points.ends), errors)
