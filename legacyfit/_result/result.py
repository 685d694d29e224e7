"""`FitResult`. What follows from other fields is worked out when it is first read."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, as_number
from legacyfit._errors import InputError
from legacyfit._result import text
from legacyfit._result.fitted import Fitted, Series
from legacyfit._result.uncertainty import Uncertainty


@dataclass(eq=False, repr=False, kw_only=True)
class FitResult:
    """What every `fit` returns. Arrays of parameters are in the order of `names`.

    Attributes:
        names: The parameters, in the order of `start`; p0, p1, ... if that was a sequence.
        params: Their estimates.
        sum_square: The weighted sum of squares that was minimised.
        residuals: Measured minus predicted, not weighted; NaN where nothing was measured.
        converged: Whether the point has passed the tests for a minimum.
        points: How many measurements were used.
        dof: The degrees of freedom: `points`, less the parameters that they determine.
        iterations: How many steps the search took.
        method: The program that made the fit.
    """

    method: str
    names: tuple[str, ...]
    params: Floats
    sum_square: float
    residuals: Floats
    converged: bool
    points: int
    dof: int
    iterations: int
    _reason: str
    _bounds: tuple[Floats, Floats]
    _uncertainty: Uncertainty
    _fitted: Fitted | None

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the linearised model; bounds play no part in it."""
        return self._uncertainty.covariance()

    @cached_property
    def stderr(self) -> Floats:
        """The root of the covariance's diagonal: 0 if fixed, and inf if undetermined."""
        return np.sqrt(np.diagonal(self.covariance))

    @cached_property
    def fixed(self) -> NDArray[np.bool_]:
        """True for each parameter that was not fitted."""
        return self._bounds[0] == self._bounds[1]

    @cached_property
    def at_bound(self) -> NDArray[np.bool_]:
        """True for each fitted parameter that ends on one of its bounds."""
        return ((self.params == self._bounds[0]) | (self.params == self._bounds[1])) & ~self.fixed

    @cached_property
    def message(self) -> str:
        """How the fit ended, and what to know before trusting it."""
        return self._reason if self._fitted is None else text.message(self)

    def interval(self, level: float = 0.95) -> Floats:
        """Return each parameter's confidence interval as a row (lower, upper), within its bounds.

        It uses Student's t, or the normal distribution if the fit had `absolute_sigma`.
        """
        reach = self._quantile(level) * self.stderr
        lower, upper = self._bounds
        return np.column_stack(
            [np.maximum(self.params - reach, lower), np.minimum(self.params + reach, upper)]
        )

    def predict(self, x: Any) -> Any:
        """Return the fitted model at `x`, given as to `fit`; for an ODE, a mapping by state."""
        return self._model().predict(x, self.params)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the data, the curve with its confidence band, and the residuals.

        Return the Matplotlib figure, and also write it to `path` if there is one.
        """
        from legacyfit._result.plot import draw

        self._model()
        return draw(self, path)

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        """Return plain data for strict JSON, with None for inf and NaN."""
        return {
            "method": self.method,
            "converged": self.converged,
            "message": self.message,
            "names": list(self.names),
            "params": _plain(self.params),
            "stderr": _plain(self.stderr),
            "interval": _plain(self.interval(level)),
            "level": float(level),
            "at_bound": self.at_bound.tolist(),
            "fixed": self.fixed.tolist(),
            "covariance": _plain(self.covariance),
            "sum_square": _plain(np.array(self.sum_square)),
            "points": self.points,
            "dof": self.dof,
            "iterations": self.iterations,
            "residuals": _plain(self.residuals),
        }

    def summary(self, level: float = 0.95) -> str:
        """Return the table that `str` gives, with intervals of this `level`."""
        return text.summary(self, level)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        values = dict(zip(self.names, self.params.tolist(), strict=True))
        return f"<FitResult {values}, {'' if self.converged else 'not '}converged>"

    def _series(self) -> list[Series]:
        return self._model().series(self.params, self.residuals)

    def _band(self, grid: Any, level: float = 0.95) -> dict[str, tuple[Floats, Floats]]:
        """Return each response on `grid`, and half the width of its confidence band."""
        quantile, responses = self._quantile(level), self._model().gradients(grid, self.params)
        return {
            name: (values, quantile * self._uncertainty.of_functions(slopes, self.fixed))
            for name, (values, slopes) in responses.items()
        }

    def _model(self) -> Fitted:
        if self._fitted is None:
            raise InputError(f"this fit failed, so it has no curve: {self.message}")
        return self._fitted

    def _quantile(self, level: float) -> float:
        from scipy.special import ndtri, stdtrit

        level = as_number("level", level)
        if not 0.0 < level < 1.0:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}")
        tail = 0.5 * (1.0 - level)
        normal = self._uncertainty.absolute or self.dof < 1
        return -float(ndtri(tail) if normal else stdtrit(self.dof, tail))


def _plain(array: Floats) -> Any:
    return np.where(np.abs(array) < math.inf, array.astype(object), np.array(None)).tolist()
