"""The findings of a fit together with its model: its curves, and the errors of its points."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from legacyfit._checks import Floats, listed
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution, ErrorModel, Scale
from legacyfit._result.findings import Findings
from legacyfit._result.fitted import Fitted
from legacyfit._result.scatter import IDENTITY, link_of, sy_by_formula
from legacyfit._result.series import Series, axis_of, series_of
from legacyfit._spec import CurveSpec, OdeSpec
from legacyfit._spec.groups import index_of_group
from legacyfit._spec.units import in_units

_STEP = 1e-5  # of the spacing of the data: a central difference in x is then good to 1e-8 or so
_STEP_AT_FAR_X = 1e-12  # of x itself, which leaves a difference four digits
_LONGEST_STEP = 0.1  # of the spacing, beyond which the curve's own bends would show


class Fit:
    """`titles` are the headings of the user's columns, by their names in the model."""

    def __init__(self, findings: Findings, fitted: Fitted, titles: Mapping[str, str]) -> None:
        self.findings = findings
        self.fitted = fitted
        self.spec = fitted.spec
        self.profiles: dict[float, dict[int, tuple[float, float]]] = {}  # by level and parameter
        self._titles = titles

    @cached_property
    def axis(self) -> int | None:
        """The variable along which the model is a curve in each group, if there is one."""
        return axis_of(self.spec, self.findings.residuals)

    @cached_property
    def series(self) -> list[Series]:
        return series_of(self.spec, self.findings, self.axis)

    @property
    def kind(self) -> str:
        """One of "curve", "several" (explanatory variables) and "implicit"."""
        if self.axis is None:
            return self.spec.kind
        return "curve"

    @property
    def is_ode(self) -> bool:
        return isinstance(self.spec, OdeSpec)

    @property
    def has_own_models(self) -> bool:
        """Does the model, at one x, differ among the groups?"""
        spec = self.spec
        has_conditions = isinstance(spec, OdeSpec) and bool(spec.own)
        return len(spec.groups.labels) > 1 and (bool(spec.groups.local) or has_conditions)

    @property
    def has_own_curves(self) -> bool:
        """The same, or do the groups hold another variable at different values?"""
        read = [self._held_and_read(series) for series in self.series]
        return self.has_own_models or any(held != read[0] for held in read)

    def group_index(self, label: Any, along_axis: bool = False) -> int:
        """The label may be left out where all groups have the same curve."""
        labels = self.spec.groups.labels
        if label is not None and not labels:
            raise InputError(f"group is {label!r}, but this fit has no groups")
        if label is not None:
            return index_of_group(self.spec.groups, label)
        if self.has_own_models or (along_axis and self.has_own_curves):
            raise InputError(f"each group has its own curve; give group ({listed(labels)})")
        return 0

    def title_of(self, name: str) -> str:
        """Return the heading of a column, with any unit."""
        if name in self._titles:
            return self._titles[name]
        spec = self.spec
        title = str(name)
        if isinstance(spec, CurveSpec) and name == spec.y_name and "y" in spec.sources:
            title = spec.sources["y"].name
        if name in spec.units:
            title += f" ({spec.units[name]})"
        return title

    def plain_x(self, x: Any, name: str = "x") -> Any:
        """Return a user's new x in the units of the data."""
        return in_units(name, x, {key: self.spec.units.get(key) for key in self.spec.variables})

    def measured(self, name: str, group: int | None) -> list[Series]:
        """Return a response's series in one group, or else in all groups."""
        named = [series for series in self.series if series.name == name]
        return [series for series in named if series.group == group] or named

    def error_model(self, name: str) -> ErrorModel:
        """A state that was not measured has normal errors, and so has an implicit model."""
        return self.spec.errors.get(name, ErrorModel())

    def place(self, series: Series, x: Floats) -> dict[Any, Any]:
        """Return the model's variables at the points `x` along the curve of a series."""
        return dict(series.held) | {self.spec.variables[self.axis or 0]: x}

    def curve_at(self, series: Series, x: Floats) -> Floats:
        """Return the fitted curve of a series."""
        with np.errstate(all="ignore"):
            values = self.fitted.predict(self.place(series, x), self.findings.params, series.group)
        if isinstance(values, Mapping):
            return values[series.name]
        return np.asarray(values)

    def slope_at(self, series: Series, x: Floats) -> Floats:
        """Return its derivative by x; a one-sided one at the edge of the model's domain."""
        finite = series.x[np.isfinite(series.x)]
        spacing = 1.0
        if finite.size and np.ptp(finite):
            spacing = np.ptp(finite) / finite.size
        size = np.abs(x)
        # Doses over many decades lie much closer together near zero.
        step = _STEP * np.where(x == 0, spacing, np.minimum(spacing, size))
        step = np.maximum(step, np.minimum(_STEP_AT_FAR_X * size, _LONGEST_STEP * spacing))
        step = np.maximum(step, np.spacing(size))
        places = np.array([x - step, x, x + step])
        values = self.curve_at(series, places.ravel()).reshape(places.shape)
        with np.errstate(all="ignore"):
            left, right = np.diff(values, axis=0) / np.diff(places, axis=0)
        left = np.where(np.isnan(left), right, left)
        right = np.where(np.isnan(right), left, right)
        return 0.5 * (left + right)

    def slope_along_link(self, series: Series, x: Floats, values: Floats) -> Floats:
        """The same on the scale of the residuals, where the curve has these `values`."""
        return self.slope_at(series, x) * link_of(self.spec, series.name).apply(values)[1]

    def curve_errors(self, x: Any, group: int) -> dict[str, tuple[Floats, Floats]]:
        """Return the standard errors of each response at `x`, and their degrees of freedom."""
        responses = self.fitted.gradients(x, self.findings.params, group)
        return {name: self.findings.errors_of(slopes) for name, (_, slopes) in responses.items()}

    def scatter_of(self, name: str) -> float:
        """Return the factor that turns a response's `sx` and `sy` into standard deviations."""
        return self.findings.scatter.get(name, self.findings.uncertainty.scale)

    def sy_of_points(self, series: Series) -> Floats | None:
        """Return the errors to draw: numbers as they were given, and others as they were fitted.

        None is for a fit without weights.
        """
        model = self.error_model(series.name)
        if model.distribution is Distribution.POISSON:
            return np.sqrt(np.maximum(series.fitted, 0.0))
        scatter = self.scatter_of(series.name)
        if not math.isfinite(scatter):
            scatter = math.nan
        if model.formula is not None:
            return scatter * self._by_formula(series, series.fitted, self._columns_of(series))
        is_unweighted = (series.sy == 1.0).all()
        if model.scale is Scale.OWN or (
            is_unweighted and link_of(self.spec, series.name) is not IDENTITY
        ):
            return scatter * series.sy
        if is_unweighted and model.scale is Scale.SHARED:
            return None
        return series.sy

    def sy_of_new(
        self, data: Sequence[Series], places: Floats, values: Floats, columns: Mapping[Any, Any]
    ) -> Floats:
        """Return the error of new measurements, on the scale of the residuals.

        They lie at `places` along the series in `data`, where the fit has these `values`. The
        user's new x may hold some of the `columns` of a formula for sy; others are interpolated.
        """
        series = data[0]
        model = self.error_model(series.name)
        if model.distribution is Distribution.POISSON:
            return np.sqrt(np.maximum(values, 0.0))
        scatter = self.scatter_of(series.name)
        if model.formula is None:
            return scatter * near(data, [each.sy for each in data], places)
        known = [self._columns_of(each) for each in data]
        new = {name: near(data, [each[name] for each in known], places) for name in known[0]}
        new |= {name: columns[name] for name in new if name in columns}
        if series.name in new:
            new[series.name] = values
        return scatter * self._by_formula(series, values, new)

    def _columns_of(self, series: Series) -> dict[str, Floats]:
        if isinstance(self.spec, CurveSpec):
            return {name: column[series.rows] for name, column in self.spec.sy_columns.items()}
        return {series.x_name: series.x}

    def _by_formula(self, series: Series, values: Floats, columns: dict[str, Floats]) -> Floats:
        formula = self.error_model(series.name).formula
        assert formula is not None
        params = self.findings.params
        return sy_by_formula(self.fitted, formula, params, series.group, values, columns)

    def _held_and_read(self, series: Series) -> list[float]:
        if not isinstance(self.spec, CurveSpec):
            return []
        return [value for name, value in series.held if self.spec.model.has_read(name)]


def near(data: Sequence[Series], values: Sequence[Floats], x: Floats) -> Floats:
    """Interpolate at `x` what each series has at its points, taking the mean of replicates."""
    places, which = np.unique(np.concatenate([series.x for series in data]), return_inverse=True)
    means = np.bincount(which, np.concatenate(values)) / np.bincount(which)
    places = places.clip(max=np.finfo(float).max)  # a steady state is at infinity
    return np.asarray(np.interp(x, places, means))
