"""`FitResult`. What follows from other fields is worked out when it is first read."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, as_number, suggestion
from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._lsq.uncertainty import Uncertainty
from legacyfit._result import bands, text
from legacyfit._result.fitted import Fitted
from legacyfit._result.model import Overview, StoredModel, overview_of, plain_model
from legacyfit._result.series import Series, series_of
from legacyfit._spec.groups import index_of_group
from legacyfit._stored import Plain, Storable, migration, restore

# They are stored under these names, without the underscore.
_STORED_FIELDS = (
    *("method", "names", "params", "sum_square", "residuals", "converged", "points", "dof"),
    *("iterations", "_reason", "_bounds", "_delta", "_sigma", "_loss", "_errors_method"),
    *("_profile_scale", "_axis_labels"),
)
_LEAST_MEAN_SQUARE = 1e-250  # as in lmfit, it keeps the AIC of an exact fit finite


class _UnknownParameter(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(eq=False, repr=False, kw_only=True)
class FitResult(Storable):
    """What every `fit` returns. Arrays of parameters are in the order of `names`.

    Attributes:
        names: The parameters, in the order of `start`; p0, p1, ... if that was a sequence.
        params: Their estimates. ``result["k"]`` gives one by its name.
        sum_square: The weighted sum of squares that was minimised, or the sum of a robust loss.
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
    _fitted: Fitted | StoredModel | None
    _delta: Floats | None = None
    _sigma: dict[str, float] | None = None
    _loss: str = "linear"
    _errors_method: str = ""  # how the standard errors of a robust fit were made
    _profile_scale: float | None = None  # the variance in a profile's threshold, if unusual
    _axis_labels: dict[str, str] | None = None  # a table's headings, by the names in the model

    __iter__ = None  # or else Python would iterate by `__getitem__`

    def __getitem__(self, name: str) -> float:
        if name not in self.names:
            hint = suggestion(name, self.names) or f" ({text.listed(self.names)})"
            raise _UnknownParameter(f"there is no parameter {name!r}{hint}")
        return float(self.params[self.names.index(name)])

    def __contains__(self, name: object) -> bool:
        return name in self.names

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the linearised model; bounds play no part in it."""
        return self._uncertainty.covariance()

    @cached_property
    def stderr(self) -> Floats:
        """The root of the covariance's diagonal: 0 if fixed, and inf if undetermined."""
        return self._uncertainty.errors()

    @cached_property
    def correlation(self) -> Floats:
        """The estimates' correlations: 0 with a fixed one, and NaN with an undetermined one."""
        return self._uncertainty.correlation()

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

    @property
    def reduced_chi_square(self) -> float:
        """`sum_square` for each degree of freedom."""
        return self.sum_square / max(self.dof, 1)

    @property
    def r_squared(self) -> float:
        """The share of the variance of y that the fit explains, without weights."""
        total, left = self._overview.total_square, self.residuals[~np.isnan(self.residuals)]
        with np.errstate(all="ignore"):
            return 1.0 - float(left @ left) / total if total > 0 else math.nan

    @property
    def aic(self) -> float:
        """Akaike's information criterion, n log(sum_square / n) + 2 k."""
        return self._criterion(2.0)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, n log(sum_square / n) + k log(n)."""
        return self._criterion(math.log(max(self.points, 1)))

    @property
    def delta(self) -> Floats | None:
        """The corrections to x of an orthogonal fit: x + delta is the fitted point."""
        if self._delta is None and isinstance(self._fitted, StoredModel):
            self._delta = self._fitted.find_delta(self.params)
        return self._delta

    @property
    def sigma(self) -> dict[str, float] | None:
        """With ``sy="estimate"``, the standard deviation of each measured quantity."""
        return self._sigma

    def interval(self, level: float = 0.95, method: str = "linear") -> Floats:
        """Return each parameter's confidence interval as a row (lower, upper), within its bounds.

        "linear" is the estimate plus or minus its standard error times Student's t, or the normal
        quantile if the fit had `absolute_sigma`. "profile" moves each parameter, and fits the
        others again, until the sum of squares reaches the F threshold of that same quantile.
        """
        quantile = self._quantile(level)
        if method == "profile":
            from legacyfit._result.profiles import profile_intervals

            return profile_intervals(self, float(level))
        if method != "linear":
            raise InputError(f"method must be 'linear' or 'profile', not {method!r}")
        reach, (lower, upper) = quantile * self.stderr, self._bounds
        return np.column_stack(
            [np.maximum(self.params - reach, lower), np.minimum(self.params + reach, upper)]
        )

    def predict(self, x: Any, group: Any = None) -> Any:
        """Return the fitted model at `x`, given as to `fit`; for an ODE, a mapping by name."""
        return self._model().predict(x, self.params, self._group_index(group))

    def band(
        self,
        x: Any,
        level: float = 0.95,
        kind: str = "confidence",
        *,
        group: Any = None,
        sy: Any = None,
    ) -> Any:
        """Return ``(lower, upper)`` at each `x`; for an ODE, a mapping of those by name.

        A "confidence" band is for the curve, and a "prediction" band for one new measurement.
        That has the errors of the data near it, unless `sy` is given, on the scale of the fit's.
        """
        return bands.band(self, x, level, kind, group, sy)

    def derive(self, formula: str, group: Any = None) -> tuple[float, float]:
        """Return the value and the standard error of a formula in the parameters.

        A local parameter is written as ``a[label]``, or as ``a`` with its `group`.
        """
        from legacyfit._result.derived import derive

        return derive(self, formula, group)

    def invert(
        self,
        y: Any,
        group: Any = None,
        *,
        sy: float | None = None,
        within: ArrayLike | None = None,
    ) -> tuple[Any, Any]:
        """Return the x that gives one new measurement `y`, and its standard error.

        It is sought among the data's x, or `within` ``(low, high)``. `sy` is as for `band`. For an
        ODE with several measured quantities, `y` maps one of them to its value.
        """
        from legacyfit._result.inverse import invert

        return invert(self, y, group, sy, within)

    def plot(
        self,
        path: StrPath | None = None,
        *,
        ax: Any = None,
        xscale: str | None = "auto",
        yscale: str | None = "auto",
        level: float = 0.95,
    ) -> Any:
        """Draw the data, the curve with its confidence band, and the residuals.

        Return the Matplotlib figure, and also write it to `path` if there is one. `ax` is your own
        axes, or one for each response, or those and as many again for the residuals. A scale is
        "auto", "linear" or "log".
        """
        from legacyfit._result.plot import draw

        return draw(self, path, ax, xscale, yscale, level)

    def save(self, path: StrPath) -> None:
        """Write the result as JSON, for `legacyfit.load`. A function is left out."""
        from legacyfit._stored.json_file import save

        save(path, self._to_plain(for_pickle=False))

    def to_dict(self, level: float = 0.95, *, profile: bool = False) -> dict[str, Any]:
        """Return plain data for strict JSON, with None for inf and NaN."""
        statistics = "correlation", "reduced_chi_square", "r_squared", "aic", "bic"
        return {
            "method": self.method,
            "converged": self.converged,
            "message": self.message,
            "names": list(self.names),
            "params": _finite(self.params),
            "stderr": _finite(self.stderr),
            "interval": _finite(self.interval(level, "profile" if profile else "linear")),
            "level": float(level),
            "at_bound": self.at_bound.tolist(),
            "fixed": self.fixed.tolist(),
            "covariance": _finite(self.covariance),
            "sum_square": _finite(self.sum_square),
            "points": self.points,
            "dof": self.dof,
            "iterations": self.iterations,
            "residuals": _finite(self.residuals),
            **{name: _finite(getattr(self, name)) for name in statistics},
            "interval_method": "profile" if profile else "linear",
            "delta": None if self.delta is None else _finite(self.delta),
            "sigma": self.sigma,
            "loss": self._loss,
            "description": dict(self._overview.description),
        }

    def summary(self, level: float = 0.95, *, profile: bool = False) -> str:
        """Return the text that `str` gives, with intervals of this `level`, or `profile` ones."""
        return text.summary(self, level, profile)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        values = dict(zip(self.names, self.params.tolist(), strict=True))
        return f"<FitResult {values}, {'' if self.converged else 'not '}converged>"

    def _repr_html_(self) -> str:
        return text.as_html(self)

    def _criterion(self, cost_of_parameter: float) -> float:
        n = self.points
        if n == 0:
            return math.nan
        deviance = n * math.log(max(self.sum_square / n, _LEAST_MEAN_SQUARE))
        return deviance + cost_of_parameter * (n - self.dof)

    def _quantile(self, level: float) -> float:
        from scipy.special import ndtri, stdtrit

        level = as_number("level", level)
        if not 0.0 < level < 1.0:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}")
        tail = 0.5 * (1.0 - level)
        normal = self._uncertainty.absolute or self.dof < 1
        return -float(ndtri(tail) if normal else stdtrit(self.dof, tail))

    def _model(self) -> Fitted:
        if self._fitted is None:
            raise InputError(f"this fit failed, so it has no curve: {self.message}")
        return self._fitted.fitted if isinstance(self._fitted, StoredModel) else self._fitted

    def _series(self) -> list[Series]:
        return series_of(self._model().spec, self.params, self.residuals)

    def _group_index(self, label: Any) -> int:
        """The label may be left out where all groups have the same curve."""
        model = self._model()
        labels = model.spec.groups.labels
        if label is not None and not labels:
            raise InputError(f"group is {label!r}, but this fit has no groups")
        if label is not None:
            return index_of_group(model.spec.groups, label)
        if len(labels) > 1 and (
            model.spec.groups.local or model.spec.arguments().get("conditions")
        ):
            raise InputError(f"each group has its own curve; give group ({text.listed(labels)})")
        return 0

    @cached_property
    def _overview(self) -> Overview:
        if self._fitted is None:
            return Overview([], math.nan)
        if isinstance(self._fitted, StoredModel) and self._fitted.overview is not None:
            return self._fitted.overview
        return overview_of(self._model(), self.residuals)

    def _to_plain(self, for_pickle: bool = True) -> Plain:
        data = {name.removeprefix("_"): getattr(self, name) for name in _STORED_FIELDS}
        model = None
        if isinstance(self._fitted, StoredModel):
            model = self._fitted.data
            if not for_pickle:
                model = model | {"function": None, "overview": self._overview._asdict()}
        elif self._fitted is not None:
            model = plain_model(self._model(), lambda: self._overview, for_pickle)
        return data | {"uncertainty": self._uncertainty.to_plain(), "model": model}

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        data = data | {"names": tuple(data["names"]), "bounds": tuple(data["bounds"])}
        stored = {name: name.removeprefix("_") for name in _STORED_FIELDS}
        return cls(
            **{name: data[key] for name, key in stored.items() if key in data},
            _uncertainty=Uncertainty.from_plain(data["uncertainty"]),
            _fitted=data["model"] and StoredModel(data["method"], data["model"]),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the attributes that a user has added, or all those of release 0.1.0."""
        if "_fitted" in state:
            state = state | vars(restore("FitResult", 1, migration.plain_fit_result(state)))
        vars(self).update(state)


def _finite(values: ArrayLike) -> Any:
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


migration.serve("legacyfit._result.result", FitResult)
