"""`FitResult`, and the functions that make or take one. Only this module knows its fields."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, listed, suggestion
from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._lsq.estimates import Estimates, Solver, estimate
from legacyfit._result import bands, derived, plain, profiles, sampling, text
from legacyfit._result.comparison import Candidate, Comparison, comparison_of
from legacyfit._result.findings import Findings
from legacyfit._result.fit import Fit
from legacyfit._result.fitted import Fitted
from legacyfit._result.format_1 import from_format_1
from legacyfit._result.making import Unnamed, no_findings
from legacyfit._result.overview import Overview, overview_of
from legacyfit._result.report import report
from legacyfit._result.stored_model import StoredModel, stored_model
from legacyfit._runtime.locks import loading
from legacyfit._stored import Plain, Storable, json_file, migration

_USUAL_LEVEL = 0.95


class _UnknownParameter(InputError, KeyError):
    __str__ = InputError.__str__


class FitResult(Storable):
    """What every `fit` returns. Arrays of parameters are in the order of `names`."""

    _titles: Mapping[str, str] = {}  # a table's headings, by the names in the model

    __iter__ = None  # or else Python would iterate by `__getitem__`

    def __init__(self, outcome: Findings | Unnamed, model: Fitted | StoredModel | None) -> None:
        self._outcome = outcome
        self._model = model

    def __getitem__(self, name: str) -> float:
        if name not in self.names:
            hint = suggestion(name, self.names) or f" ({listed(self.names)})"
            raise _UnknownParameter(f"there is no parameter {name!r}{hint}")
        return float(self.params[self.names.index(name)])

    def __contains__(self, name: object) -> bool:
        return name in self.names

    @property
    def method(self) -> str:
        """The program that made the fit."""
        return self._findings.method

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order of `start`; p0, p1, ... if that was a sequence."""
        return self._outcome.names

    @property
    def params(self) -> Floats:
        """Their estimates. ``result["k"]`` gives one by its name."""
        return self._outcome.params

    @cached_property
    def stderr(self) -> Floats:
        """The root of the covariance's diagonal: 0 if fixed, and inf if undetermined."""
        return self._outcome.uncertainty.errors()

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the linearised model; bounds play no part in it."""
        return self._outcome.uncertainty.covariance()

    @cached_property
    def correlation(self) -> Floats:
        """The estimates' correlations: 0 with a fixed one, and NaN with an undetermined one."""
        return self._outcome.uncertainty.correlation()

    @property
    def fixed(self) -> NDArray[np.bool_]:
        """True for each parameter that was not fitted."""
        return self._findings.fixed

    @property
    def at_bound(self) -> NDArray[np.bool_]:
        """True for each fitted parameter that ends on one of its bounds."""
        return self._findings.at_bound

    @property
    def converged(self) -> bool:
        """Whether the point has passed the tests for a minimum."""
        return self._outcome.converged

    @property
    def message(self) -> str:
        """How the fit ended, and what to know before trusting it."""
        return text.message(self._findings)

    @property
    def iterations(self) -> int:
        """How many steps the searches took."""
        return self._findings.iterations

    @property
    def points(self) -> int:
        """How many measurements were used."""
        return self._findings.points

    @property
    def dof(self) -> int:
        """The degrees of freedom: `points`, less the parameters that they determine."""
        return self._findings.dof

    @property
    def residuals(self) -> Floats:
        """Measured minus predicted, not weighted; NaN where nothing was measured."""
        return self._findings.residuals

    @property
    def sum_square(self) -> float:
        """The weighted sum of squares, the sum of a robust loss, or the deviance of counts."""
        return self._findings.sum_square

    @property
    def reduced_chi_square(self) -> float:
        """`sum_square` for each degree of freedom."""
        return self._findings.reduced_chi_square

    @property
    def r_squared(self) -> float:
        """The share of the variance of y that the fit explains, without weights."""
        return self._overview.r_squared(self.residuals)

    @property
    def log_likelihood(self) -> float:
        """That of the data, with its constants and without any priors; NaN for a robust loss."""
        return self._findings.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's information criterion. An estimated scale counts as a parameter."""
        return self._findings.aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the same count of parameters."""
        return self._findings.bic

    @property
    def sigma(self) -> dict[str, float] | None:
        """The standard deviation of each measured quantity whose `sy` was estimated by itself."""
        return self._findings.sigma

    @property
    def delta(self) -> Floats | None:
        """The corrections to x of an orthogonal fit: x + delta is the fitted point."""
        if self._findings.delta is None and isinstance(self._model, StoredModel):
            self._outcome = self._findings._replace(delta=self._model.find_delta(self.params))
        return self._findings.delta

    def interval(
        self,
        level: float = 0.95,
        method: str = "linear",
        *,
        of: str | None = None,
        group: Any = None,
    ) -> Floats:
        """Return each parameter's confidence interval as a row (lower, upper), within its bounds.

        "linear" is the estimate plus or minus its standard error times Student's t, or the normal
        quantile if the errors are known. "profile" holds each parameter, and fits the others again,
        until the likelihood has fallen by as much. With `of`, a formula as `derive` takes it,
        return the two ends for that.
        """
        if method not in ("linear", "profile"):
            raise InputError(f"method must be 'linear' or 'profile', not {method!r}")
        if of is None:
            if group is not None:
                raise InputError("group is for a formula; give that as of")
            return self._intervals(level, method == "profile", range(len(self.names)))
        quantity = derived.derive(self._findings, of, self._label(group))
        if method == "profile":
            return profiles.of_formula(self._complete_fit(), level, quantity)
        return derived.linear_interval(self._findings, quantity, level)

    def derive(self, formula: str, group: Any = None) -> tuple[float, float]:
        """Return the value and the standard error of a formula in the parameters.

        A local parameter is written as ``a[label]``, or as ``a`` with its `group`.
        """
        quantity = derived.derive(self._findings, formula, self._label(group))
        return quantity.value, quantity.stderr

    def predict(self, x: Any, group: Any = None) -> Any:
        """Return the fitted model at `x`, given as to `fit`; for an ODE, a mapping by name."""
        fit = self._fit
        return fit.fitted.predict(fit.plain_x(x), self.params, fit.group_index(group))

    def band(
        self,
        x: Any,
        level: float = 0.95,
        kind: str = "confidence",
        *,
        group: Any = None,
        sy: Any = None,
        replicates: int = 1,
    ) -> Any:
        """Return ``(lower, upper)`` at each `x`; for an ODE, a mapping of those by name.

        A "confidence" band is for the curve, and a "prediction" band for the mean of so many new
        `replicates`. Each has the errors of the data near it, or `sy`, in the units of y.
        """
        return bands.band(self._fit, x, level, kind, group, sy, replicates)

    def invert(
        self,
        y: Any,
        group: Any = None,
        *,
        sy: ArrayLike | None = None,
        replicates: int = 1,
        within: ArrayLike | None = None,
    ) -> tuple[Any, Any]:
        """Return the x that gives a new measurement `y`, and its standard error.

        It is sought among the data's x, or `within` ``(low, high)``. `sy` and `replicates` are as
        for `band`. For an ODE with several measured quantities, `y` maps one of them to its value.
        """
        with loading:
            from legacyfit._result.inverse import invert

        return invert(self._fit, y, group, sy, replicates, within)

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
        with loading:
            from legacyfit._result.plot import draw

        return draw(self._fit, path, ax, xscale, yscale, level)

    def summary(self, level: float = 0.95, *, profile: bool = False) -> str:
        """Return the text that `str` gives, with intervals of this `level`, or `profile` ones."""
        intervals = self._intervals(level, profile, text.shown(self._findings, self._overview))
        return text.summary(self._findings, self._overview, intervals, level, profile)

    def to_dict(self, level: float = 0.95, *, profile: bool = False) -> dict[str, Any]:
        """Return plain data for strict JSON, with None for inf and NaN."""
        intervals = self._intervals(level, profile, range(len(self.names)))
        findings = self._findings._replace(delta=self.delta)
        return report(findings, self._overview, intervals, level, profile)

    def save(self, path: StrPath) -> None:
        """Write the result as JSON, for `legacyfit.load`. A function is left out, with its data."""
        model = self._stored_model(with_function=False)
        contents = plain.Contents(self._findings, model, self._overview, dict(self._titles))
        json_file.save(path, plain.to_plain(contents))

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        pairs = zip(self.names, self.params.tolist(), strict=True)
        values = listed([f"{name!r}: {value!r}" for name, value in pairs])
        verdict = "converged" if self.converged else "not converged"
        return f"<FitResult {{{values}}}, {verdict}>"

    def _repr_html_(self) -> str:
        return text.as_html(self._findings, self._overview, _USUAL_LEVEL)

    @property
    def _findings(self) -> Findings:
        outcome = self._outcome
        if isinstance(outcome, Unnamed):
            outcome = self._outcome = outcome.findings()
        return outcome

    @cached_property
    def _fit(self) -> Fit:
        if self._model is None:
            raise InputError(f"this fit failed, so it has no curve: {self.message}")
        if isinstance(self._model, StoredModel):
            return Fit(self._findings, self._model.fitted, self._titles)
        return Fit(self._findings, self._model, self._titles)

    @cached_property
    def _overview(self) -> Overview:
        if self._model is None:
            return Overview([])
        return overview_of(self._fit.spec, self.residuals, self._titles)

    def _complete_fit(self) -> Fit:
        if isinstance(self._model, StoredModel) and not self._model.complete:
            raise InputError("a profile needs the constraints, which this old pickle does not hold")
        return self._fit

    def _intervals(self, level: float, profile: bool, chosen: Iterable[int]) -> Floats:
        if profile:
            return profiles.of_parameters(self._complete_fit(), level, chosen)
        return self._findings.linear_intervals(level)

    def _label(self, group: Any) -> Any:
        """The names usually show that the group exists, so a result without its model can tell."""
        ending = f"[{group}]"
        if group is None or any(name.endswith(ending) for name in self.names):
            return group
        index = self._fit.group_index(group)
        return self._fit.spec.groups.labels[index]

    def _stored_model(self, with_function: bool) -> StoredModel | None:
        model = self._model
        if model is None:
            return None
        if not isinstance(model, StoredModel):
            return stored_model(model.spec, with_function)
        if with_function or model.is_formula:
            return model
        return StoredModel(model.port, {}, None, model.complete)

    def _to_plain(self) -> Plain:
        model = self._stored_model(with_function=True)
        overview = vars(self).get("_overview")
        if model is not None and not model.is_formula:
            overview = self._overview
        return plain.to_plain(plain.Contents(self._findings, model, overview, dict(self._titles)))

    @classmethod
    def _from_older(cls, data: Plain, version: int) -> Plain:
        return from_format_1(data)

    @classmethod
    def _from_plain(cls, data: Plain) -> Self:
        return cls._holding(plain.from_plain(data))

    @classmethod
    def _holding(cls, contents: plain.Contents) -> Self:
        result = cls(contents.findings, contents.model)
        result._titles = contents.titles
        if contents.overview is not None:
            result._overview = contents.overview
        return result

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the attributes that a user has added, or all those of the oldest pickles."""
        if "_fitted" in state:
            added = self._added_by_user(state)
            state = vars(self._from_plain(from_format_1(migration.plain_fit_result(state)))) | added
        vars(self).update(state)


def fit_posed(fitted: Fitted, solver: Solver = estimate) -> FitResult:
    """Search, and make the result."""
    return result_of(fitted, *fitted.solve(solver))


def result_of(fitted: Fitted, estimates: Estimates, delta: Floats | None) -> FitResult:
    """Make the result from what `Fitted.solve` returns."""
    return FitResult(Unnamed(fitted.spec, estimates, delta), fitted)


def failed_result(names: Sequence[str], message: str) -> FitResult:
    """Return the result of a fit that could not be made at all."""
    return FitResult(no_findings(names, message), None)


def set_titles(result: FitResult, titles: Mapping[str, str]) -> None:
    """Give a new result the headings of its columns, by their names in the model."""
    result._titles = titles
    for name in "_fit", "_overview":
        vars(result).pop(name, None)


def quantile(result: FitResult, level: float) -> float:
    """Return how many standard errors an interval of this `level` reaches to each side."""
    return float(result._findings.quantile(level))


def curve_columns(result: FitResult, level: float) -> list[tuple[str, Any]]:
    """Return the headings and columns of a long table of the fitted curves and their bands."""
    return sampling.table_of_curves(result._fit, level)


def load(path: StrPath) -> FitResult:
    """Return the result that `FitResult.save` wrote to `path`.

    That of a formula is whole. That of a function has its numbers, but cannot evaluate its model.
    """
    with json_file.opened(path) as data:
        contents = plain.from_plain(FitResult._current(data, data["version"]))
        plain.require_whole(contents)
    return FitResult._holding(contents)


def compare(*results: FitResult, names: Sequence[str] | None = None) -> Comparison:
    """Return a printable table of fits to the same data, each tested against the one before.

    It has the arrays `log_likelihood`, `aicc`, `weight` and `p_value`. The test takes the simpler
    fit to be a special case of the other: it is the F test where one scale of the errors was
    estimated, and else that of the likelihood ratio.
    """
    if len(results) < 2 or not all(isinstance(result, FitResult) for result in results):
        raise InputError("compare takes two or more results of fit, as in compare(a, b)")
    return comparison_of([Candidate(one._findings, one._overview) for one in results], names)


migration.serve("legacyfit._result.result", FitResult)
