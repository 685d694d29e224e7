"""The rows of a curve whose errors in y are correlated: generalised least squares (Aitken 1935)."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.points import Points
from legacyfit._curve.predicted import PredictedRows
from legacyfit._errors import InputError
from legacyfit._lsq.criteria import EPSILON
from legacyfit._lsq.likelihood import Measurements, Predictions
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import Workspace
from legacyfit._spec.curve.symmetric import Symmetric


class _Root:
    """Cholesky's factor L, packed as its matrix is."""

    def __init__(self, matrix: Symmetric) -> None:
        from scipy.linalg.lapack import dpftrf

        n = matrix.rows
        self._packed, failure = dpftrf(n, matrix.packed, uplo="L")
        if failure:
            raise InputError("cov_y must be positive definite")
        # The rectangle holds the first half of L's columns, and above them the rest, transposed.
        rectangle = self._packed.reshape((n + 1) // 2, -1).T
        is_odd = n % 2
        halves = rectangle.diagonal(is_odd - 1), rectangle.diagonal(is_odd)
        self.diagonal = np.concatenate(halves)

    def solve(self, columns: Floats) -> Floats:
        """Return the solution of L z = columns."""
        from scipy.linalg.lapack import dtfsm

        return dtfsm(1.0, self._packed, columns, uplo="L")


class CorrelatedRows(PredictedRows):
    """The data and the model are decorrelated in the order of the rows, by Cholesky's factor.

    That mixes the groups, so there is one R factor for all of them.
    """

    _exact_tolerance = 2e-9

    def __init__(self, points: Points, cov_y: Symmetric) -> None:
        self._order = np.argsort(points.rows)
        if points.spec.measured is not None:
            cov_y = Symmetric.of(cov_y.whole()[np.ix_(points.spec.measured, points.spec.measured)])
        self._root = _Root(cov_y)
        super().__init__(points)
        self.model.load(points, points.sy)
        self._columns = points.spec.groups.columns[points.groups].T
        # Close correlation makes small differences of large values, with the rounding of those.
        innovations = self._root.diagonal
        uncancelled = np.linalg.norm(points.y[self._order] / innovations)
        left = np.linalg.norm(self.likelihood.y / innovations)
        self._cancellation = max(float(uncancelled / left), 1.0) if left else 1.0

    def predict(self, params: Floats, work: Workspace | None) -> Predictions:
        own = super().predict(params, work).fitted
        self.accuracy = max(self.accuracy, EPSILON) * self._cancellation
        whole = np.zeros((params.size + 1, self.points))
        np.put_along_axis(whole, self._columns, own[:-1], axis=0)
        whole[-1] = own[-1]
        return Predictions(self._innovations(whole))

    def in_series(self, values: Floats) -> Floats:
        return values

    def plain_residuals(self, point: Point) -> Floats:
        return self._points.residuals(point.params)

    def _measurements(self) -> Measurements:
        points = self._points
        return Measurements(
            y=self._innovations(points.y[None])[0],
            sy=self._root.diagonal,
            quantity=np.zeros(self.points, np.int64),
            ends=np.array([self.points]),
            errors=(points.spec.error_model,),
        )

    def _innovations(self, rows: Floats) -> Floats:
        """Take from each point what the points before it foretell of its error."""
        return self._root.solve(rows[:, self._order].T).T * self._root.diagonal
