"""A curve's formula for sy, and its derivatives through the fitted value."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.points import Points
from legacyfit._formula import compile_formulas
from legacyfit._lsq.error_model import FITTED_VALUE
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.evaluation import evaluate


class SyFormula:
    """Its parameters are taken as variables, so that one call serves all groups."""

    def __init__(self, points: Points) -> None:
        spec = points.spec
        formula = spec.error_model.formula
        assert formula is not None
        self._own = [k for k, name in enumerate(spec.parameters.names) if name in formula.names]
        names = [spec.parameters.names[k] for k in self._own]
        variables = (FITTED_VALUE, *names, *spec.sy_columns)
        model = compile_formulas((formula,), variables, ()).native("f", "fx")
        self._columns = spec.groups.columns[:, self._own]
        if len(points.ends) > 1:
            self._columns = self._columns[points.groups]
        parameters = spec.groups.parameters
        self._is_free = (parameters.lower < parameters.upper)[self._columns].T
        self._variables = np.empty((points.y.size, len(variables)))
        for k, values in enumerate(spec.sy_columns.values(), 1 + len(names)):
            self._variables[:, k] = values[points.rows]
        self._table = np.empty((1 + len(variables), points.y.size))
        shapes = self._variables.shape, self._table.shape
        self._callback = Callback("sy", model, "x, params", 0, *shapes)

    def evaluate(self, params: Floats, fitted: Floats) -> Floats:
        """Return the derivatives and the values of sy, from those of the model."""
        variables = self._variables
        variables[:, 0] = fitted[-1]
        for k, columns in enumerate(self._columns.T, 1):
            variables[:, k] = params[columns]
        evaluate(self._callback.handle, 0.0, variables.ravel(), np.empty(0), self._table.ravel())
        values, by_fit, *slopes = self._table
        sy = fitted * by_fit
        if not math.isfinite(by_fit.dot(by_fit)):  # as for sqrt(fit) at 0
            sy[fitted == 0.0] = 0.0
        for k, slope, is_free in zip(self._own, slopes, self._is_free, strict=False):
            np.add(sy[k], slope, out=sy[k], where=is_free)
        sy[-1] = values
        return sy
