"""A curve's formula for sy, and its derivatives through the fitted value."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.points import Points
from legacyfit._formula import compile_formulas
from legacyfit._lsq.error_model import FITTED_VALUE


class SyFormula:
    """Its parameters are taken as variables, so that one call serves all groups."""

    def __init__(self, points: Points) -> None:
        spec = points.spec
        formula = spec.error_model.formula
        assert formula is not None
        self._own = [k for k, name in enumerate(spec.parameters.names) if name in formula.names]
        names = [spec.parameters.names[k] for k in self._own]
        self._program = compile_formulas((formula,), (FITTED_VALUE, *names, *spec.sy_columns), ())
        self._columns = spec.groups.columns[:, self._own][points.groups]
        parameters = spec.groups.parameters
        self._is_free = (parameters.lower < parameters.upper)[self._columns].T
        self._data = [values[points.rows] for values in spec.sy_columns.values()]

    def evaluate(self, params: Floats, fitted: Floats) -> Floats:
        """Return the derivatives and the values of sy, from those of the model."""
        variables = np.column_stack([fitted[-1], params[self._columns], *self._data])
        values, by_fit, *slopes = self._program.evaluate(variables, np.empty(0), "f", "fx")
        sy = np.where(fitted != 0.0, fitted * by_fit, 0.0)  # by_fit may be infinite where that is 0
        for k, slope, is_free in zip(self._own, slopes, self._is_free, strict=False):
            sy[k] += np.where(is_free, slope, 0.0)
        sy[-1] = values
        return sy
