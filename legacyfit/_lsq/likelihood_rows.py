"""Rows that a `Likelihood` makes of a model's predictions."""

import copy
import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from legacyfit._checks import Floats, Mask
from legacyfit._lsq.callback_rows import CallbackRows, Linearisation
from legacyfit._lsq.likelihood import Likelihood, Predictions
from legacyfit._lsq.rows import Point, Rows
from legacyfit._lsq.workspace import Workspace


class LikelihoodRows(CallbackRows):
    """A subclass defines `predict` and `predictions_at`. The engine may replace the likelihood."""

    is_exact: Mask | None = None  # the points of series that a robust fit has found to be so

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.points = likelihood.y.size

    def predict(self, params: Floats, work: Workspace | None) -> Predictions:
        """Return the model's values and derivatives at the points, or raise `RefusePoint`."""
        raise NotImplementedError

    def predictions_at(self, point: Point) -> Predictions:
        """Return those at the end of a search."""
        raise NotImplementedError

    def in_series(self, values: Floats) -> Floats:
        """Put a value for each point in the order of each series' x."""
        return values

    @property
    def is_relative(self) -> bool:  # type: ignore[override]
        return self.likelihood.is_relative

    @property
    def has_known_errors(self) -> bool:
        return not (self.likelihood.counts.size or self.likelihood.by_formula.any())

    @property
    def log_sy(self) -> float:  # type: ignore[override]
        return float(np.log(self.likelihood.sy).sum()) + self.likelihood.log_jacobian()

    def linearise(self, params: Floats, work: Workspace | None = None) -> Linearisation:
        return self.likelihood.linearise(self.predict(params, work), self.loss)

    def residuals(self, point: Point) -> Floats:
        return self.in_series(self.likelihood.standardise(self.predictions_at(point)).residuals)

    def plain_residuals(self, point: Point) -> Floats:
        y = self.likelihood.y
        fitted = self.predictions_at(point).fitted[-1]
        return np.where(self.likelihood.is_lognormal, np.log(y / fitted), y - fitted)

    def unexplained_share(self, point: Point) -> float:
        points = self.likelihood.standardise(self.predictions_at(point))
        variation = self.likelihood.variation(points)
        if variation == 0.0:
            return math.inf
        return float(points.residuals @ points.residuals) / variation

    def easier_problems(self) -> Iterable[Rows]:
        if not self.likelihood.is_plain:
            yield self.with_likelihood(self.likelihood.simplified())

    def with_likelihood(self, likelihood: Likelihood) -> Self:
        """Return rows of the same model under another likelihood."""
        other = copy.copy(self)
        other.likelihood = likelihood
        return other


class GivenRows(CallbackRows):
    """R factors that are already known, to be joined with the priors and the constraints."""

    tolerance = 1.0
    is_relative = False

    def __init__(self, factors: Floats, point: Point) -> None:
        self._linearisation = Linearisation(factors, point.work.signal)
        self.points = int(point.work.points)
        self.accuracy = point.work.accuracy
        self.slope_accuracy = point.work.slope_accuracy

    def linearise(self, params: Floats, work: Any = None) -> Linearisation:
        return self._linearisation
