"""A model with its measurements, checked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._curve.model import CurveModel
from legacyfit._errors import InputError
from legacyfit._formula import Program
from legacyfit._kernels.curve import fill_rows_of
from legacyfit._kernels.differences import Stencil
from legacyfit._kernels.vectors import invert
from legacyfit._lsq.parameters import Parameters
from legacyfit._result import Series


class Curve(NamedTuple):
    """The n points that are complete. An implicit model has y = 0, and sy = 0."""

    model: CurveModel
    parameters: Parameters
    x: Floats  # (n, m)
    y: Floats
    sx: Floats | None  # (n, m), or None if every x is exact
    sy: Floats
    kept: NDArray[np.bool_] | None  # which of the user's rows these are; None for all

    @property
    def points(self) -> int:
        return self.y.size

    @property
    def kind(self) -> str:
        return "implicit" if self.model.implicit else "curve" if self.x.shape[1] == 1 else "several"

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    def require_points(self, free: int) -> None:
        """Refuse to fit more parameters than there are points."""
        if self.points < free:
            raise InputError(f"y has too few points: {self.points} for {free} free parameters")

    def weights(self) -> Floats:
        """Return 1/sy."""
        weights = np.empty(self.points)
        invert(self.sy, weights)
        return weights

    def in_all_rows(self, values: Floats) -> Floats:
        """Spread one value for each point over the user's rows, with NaN in the gaps."""
        if self.kept is None:
            return values
        spread = np.full(self.kept.size, np.nan)
        spread[self.kept] = values
        return spread

    def place_of(self, point: int) -> str:
        """Describe a point for a message."""
        row = point if self.kept is None else int(np.flatnonzero(self.kept)[point])
        values = zip(self.variables, self.x[point], strict=True)
        return f"point {row} ({', '.join(f'{name} = {value:g}' for name, value in values)})"

    def stencil(self, model: int, x: Floats, weights: Floats) -> Stencil:
        """Return the room to differentiate the model that is open as `model`."""
        lower, upper = self.parameters.lower, self.parameters.upper
        work = np.empty((4, 0 if isinstance(self.model.code, Program) else weights.size))
        return Stencil(
            model, x, weights, lower, upper, np.zeros(lower.size), np.zeros(lower.size), work
        )

    def predict(self, x: Any, params: Floats) -> Any:
        table, shape = self.model.table_of(x)
        return self.model.values(table, params).reshape(shape)[()]

    def gradients(self, x: Any, params: Floats) -> dict[str, tuple[Floats, Floats]]:
        table = self.model.table_of(x)[0]
        values = self.model.values(table, params)
        slopes, finite = np.full((params.size, len(table)), np.nan), np.isfinite(values)
        if finite.any():
            slopes[:, finite] = self.slopes_at(table[finite], params)
        return {self._name: (values, slopes)}

    def slopes_at(self, x: Floats, params: Floats) -> Floats:
        """Return the derivatives by the parameters at the rows of x, as (p, n)."""
        if isinstance(self.model.code, Program):
            return self.model.code.evaluate(x, params, "fp", "f")[:-1]
        callback, rows = self.model.open(params.size, len(x)), np.empty((params.size + 1, len(x)))
        with np.errstate(all="ignore"):
            found = fill_rows_of(
                self.stencil(callback.handle, x, np.ones(len(x))), params.copy(), rows
            )
        return rows[:-1] if found else np.full_like(rows[:-1], np.nan)

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        residuals = residuals if self.kept is None else residuals[self.kept]
        names, x = tuple(map(str, self.variables)), self.x.T
        sx = [None] * len(x) if self.sx is None else [_bars(column) for column in self.sx.T]
        if self.kind == "curve":
            return [Series(self._name, names[0], x[0], self.y, sx[0], _bars(self.sy), residuals)]
        if self.kind == "several":
            fitted, label = self.y - residuals, f"fitted {self._name}"
            return [Series(self._name, label, fitted, self.y, None, _bars(self.sy), residuals)]
        k = min(1, len(x) - 1)
        return [Series(names[k], names[0], x[0], x[k], sx[0], sx[k], residuals)]

    @property
    def _name(self) -> str:
        if self.model.implicit:
            return str(self.variables[min(1, len(self.variables) - 1)])
        return self.model.response


def _bars(sigma: Floats) -> Floats | None:
    return None if (sigma == 1).all() or not sigma.any() else sigma
