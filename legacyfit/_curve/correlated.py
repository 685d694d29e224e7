"""The rows of a curve whose errors in y are correlated: generalised least squares (Aitken 1935)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._curve.ordinary import OrdinaryRows, fill_jacobian
from legacyfit._errors import InputError, RefusePoint
from legacyfit._lsq import Point, Rows, r_factor
from legacyfit._lsq.workspace import ACCURACY, SLOPE_ACCURACY

if TYPE_CHECKING:
    from legacyfit._curve.points import Points

_ASYMMETRY = 1e-8  # of a correlation: more than a printed matrix loses by rounding


def read_covariance(cov_y: Any, rows: int, used: Any) -> Floats:
    """Check the argument `cov_y` in the rows that are `used`, and return all of it."""
    whole = as_floats("cov_y", cov_y)
    if whole.shape != (rows, rows):
        hint = "; standard deviations go in sy" if whole.ndim < 2 else ""
        raise InputError(f"cov_y must have the shape {(rows, rows)}, not {whole.shape}{hint}")
    matrix = whole[used][:, used]
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0.0).all()):
        raise InputError("cov_y must be finite, with positive variances on its diagonal")
    sy = np.sqrt(matrix.diagonal())
    if (np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(sy, sy)).any():
        raise InputError("cov_y must be symmetric")
    return whole


class CorrelatedRows(OrdinaryRows):
    """The residuals are decorrelated in the order of the rows, by Cholesky's factor.

    That mixes the groups, so there is one R factor for all of them.
    """

    def __init__(self, points: "Points", cov_y: Floats) -> None:
        super().__init__(points)
        self._order = np.argsort(points.rows)
        rows, sy = points.rows[self._order], points.sy[self._order]
        try:
            root = np.linalg.cholesky(cov_y[np.ix_(rows, rows)] / sy / sy[:, None])
        except np.linalg.LinAlgError:
            raise InputError("cov_y must be positive definite") from None
        self._whitening = np.linalg.inv(root).T / sy[:, None]
        self.signal = float(
            np.hypot.reduce(np.abs(points.y[self._order]) @ np.abs(self._whitening))
        )

    search = Rows.search

    def linearise(self, params: Floats) -> Floats:
        block, numbers = np.zeros((params.size + 1, self.points)), np.empty(3)
        if not fill_jacobian(self.samples, params, block, numbers):
            raise RefusePoint
        self.accuracy, self.slope_accuracy = numbers[ACCURACY], numbers[SLOPE_ACCURACY]
        block[-1] -= self._points.y
        if (factor := r_factor(block[:, self._order] @ self._whitening, self.loss)) is None:
            raise RefusePoint
        return factor[None]

    def residuals(self, point: Point) -> Floats:
        return self.plain_residuals(point)[self._order] @ self._whitening

    def plain_residuals(self, point: Point) -> Floats:
        return self._points.residuals(point.params)
