"""`FitResult`. What follows from other fields is worked out when it is first read."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, as_number
from legacyfit._errors import InputError
from legacyfit._result import interim, text
from legacyfit._result.fitted import Fitted, Series
from legacyfit._result.model import StoredModel, plain_model
from legacyfit._result.uncertainty import Uncertainty
from legacyfit._stored import Plain, Storable, migration

_STORED_FIELDS = (
    *("method", "names", "params", "sum_square", "residuals", "converged", "points", "dof"),
    *("iterations", "_reason", "_bounds", "_delta", "_sigma", "_loss", "_errors_method"),
    "_profile_scale",
)


@dataclass(eq=False, repr=False, kw_only=True)
class FitResult(Storable):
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
    _fitted: Any
    _delta: Floats | None = None
    _variation: float = math.nan  # the weighted sum of squares of y about its mean
    _sigma: dict[str, float] | None = None
    _loss: str = "linear"
    _errors_method: str = ""  # how the standard errors of a robust fit were made
    _profile_scale: float | None = None  # the variance in a profile's threshold, if unusual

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
        return self._model().predict(x, self.params, 0)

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
        quantile, responses = self._quantile(level), self._model().gradients(grid, self.params, 0)
        return {
            name: (values, quantile * self._uncertainty.of_functions(slopes, self.fixed))
            for name, (values, slopes) in responses.items()
        }

    def _model(self) -> Fitted:
        if self._fitted is None:
            raise InputError(f"this fit failed, so it has no curve: {self.message}")
        if isinstance(self._fitted, StoredModel):
            return self._fitted.fitted
        if not hasattr(self._fitted, "arguments"):
            return interim.Posed(self.method, self._fitted, self._uncertainty)
        return self._fitted

    def _to_plain(self) -> Plain:
        data = {name.removeprefix("_"): getattr(self, name) for name in _STORED_FIELDS}
        model = None
        if isinstance(self._fitted, StoredModel):
            model = self._fitted.data
        elif self._fitted is not None:
            model = plain_model(self._model(), math.nan)
        return data | {"uncertainty": self._uncertainty._asdict(), "model": model}

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        stored = {name: name.removeprefix("_") for name in _STORED_FIELDS}
        return cls(
            **{name: data[key] for name, key in stored.items() if key in data},
            _uncertainty=Uncertainty(**data["uncertainty"]),
            _fitted=data["model"] and StoredModel(data["method"], data["model"]),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the attributes that a user has added, or all those of release 0.1.0."""
        if "_fitted" in state:
            state = state | vars(self._from_plain(migration.plain_fit_result(state)))
        vars(self).update(state)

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


migration.serve("legacyfit._result.result", FitResult)
