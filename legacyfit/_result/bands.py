"""Pointwise confidence and prediction bands, by the delta method (Bates and Watts 1988)."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from legacyfit._checks import Floats, as_floats, suggestion
from legacyfit._errors import InputError
from legacyfit._result.series import Series

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

_STEP = 1e-5  # of the spacing of the data: a central difference in x is then good to 1e-8 or so
_LEAST_STEP = 1e-12  # of x itself, which leaves a difference four digits


def band(result: "FitResult", x: Any, level: float, kind: str, group: Any, sy: Any) -> Any:
    """`FitResult.band`."""
    if kind not in ("confidence", "prediction"):
        raise InputError(f"kind must be 'confidence' or 'prediction', not {kind!r}")
    if kind == "confidence" and sy is not None:
        raise InputError("sy is the error of a new measurement, so it needs kind='prediction'")
    model, index, quantile = result._model(), result._group_index(group), result._quantile(level)
    if kind == "prediction" and model.spec.kind == "implicit":
        raise InputError("an implicit model has no response, and so no prediction band")
    curves = model.predict(x, result.params, index)
    errors, bands = curve_errors(result, x, index), {}
    for name in sy if isinstance(sy, Mapping) else ():
        if name not in errors:
            raise InputError(f"sy has {name!r}, which is not predicted{suggestion(name, errors)}")
    for name, error in errors.items():
        values = np.asarray(curves[name] if isinstance(curves, Mapping) else curves)
        error = error.reshape(values.shape)
        if kind == "prediction":
            given = sy.get(name) if isinstance(sy, Mapping) else sy
            scatter = _scatter(result, name, None if group is None else index, x, values, given)
            if scatter is None:
                continue
            error = np.hypot(error, scale_of_errors(result) * scatter)
        bands[name] = (values - quantile * error)[()], (values + quantile * error)[()]
    return bands if isinstance(curves, Mapping) else bands.popitem()[1]


def curve_errors(result: "FitResult", x: Any, group: int) -> dict[str, Floats]:
    """Return the standard errors of each fitted response at `x`, as vectors."""
    responses = result._model().gradients(x, result.params, group)
    return {
        name: result._uncertainty.of_functions(slopes, result.fixed)
        for name, (_, slopes) in responses.items()
    }


def curve_at(result: "FitResult", series: Series, x: Floats) -> Floats:
    """Return the fitted curve of a series in one variable."""
    model = result._model()
    with np.errstate(all="ignore"):
        values = model.predict({model.spec.variables[0]: x}, result.params, series.group)
    return np.asarray(values[series.name] if isinstance(values, Mapping) else values)


def slope_at(result: "FitResult", series: Series, x: Floats) -> Floats:
    """Return its derivative by x; a one-sided one at the edge of the model's domain."""
    spacing = (np.ptp(series.x) or 1.0) / series.x.size
    # Doses over many decades lie much closer together near zero.
    step = _STEP * np.where(x == 0, spacing, np.minimum(spacing, np.abs(x)))
    step = np.maximum(step, _LEAST_STEP * np.abs(x))
    places = np.array([x - step, x, x + step])
    values = curve_at(result, series, places.ravel()).reshape(places.shape)
    with np.errstate(all="ignore"):
        left, right = np.diff(values, axis=0) / np.diff(places, axis=0)
    return np.where(np.isnan(left), right, np.where(np.isnan(right), left, 0.5 * (left + right)))


def measured(result: "FitResult", name: str, group: int | None) -> list[Series]:
    """Return a response's series in one group, or else in all groups."""
    named = [series for series in result._series() if series.name == name]
    return [series for series in named if series.group == group] or named


def near(data: list[Series], field: str, x: Floats, default: float) -> Floats:
    """Interpolate the data's `sx`, `sy` or `correlation` at `x`, taking the mean of replicates."""
    parts = [(getattr(series, field), series.x.shape) for series in data]
    values = [np.broadcast_to(default if part is None else part, shape) for part, shape in parts]
    places, which = np.unique(np.concatenate([series.x for series in data]), return_inverse=True)
    means = np.bincount(which, np.concatenate(values)) / np.bincount(which)
    return np.asarray(np.interp(x, places, means))


def effective_sigma(slope: Floats, sx: Floats, sy: Floats, correlation: Floats | float) -> Floats:
    """Return the standard deviation of y - f(x) where both are measured (York et al. 2004)."""
    moved = np.where(sx == 0, 0.0, slope) * sx
    return np.hypot(sy - correlation * moved, np.sqrt(1.0 - np.square(correlation)) * moved)


def scale_of_errors(result: "FitResult") -> float:
    """Return the factor that turns the data's `sx` and `sy` into standard deviations."""
    if result.sigma is None:
        return result._uncertainty.scale
    # They are estimated already, but by maximum likelihood, which ignores the degrees of freedom.
    return math.sqrt(result.points / result.dof) if result.dof > 0 else math.inf


def read_sy(sy: Any, shape: tuple[int, ...]) -> Floats:
    """Check the standard deviations of new measurements."""
    sigma = as_floats("sy", sy)
    if sigma.shape not in ((), shape):
        raise InputError(f"sy must be one number or have the shape {shape}, not {sigma.shape}")
    if not (np.isfinite(sigma) & (sigma >= 0)).all():
        raise InputError("sy must be finite and not negative")
    return sigma


def _scatter(
    result: "FitResult", name: str, group: int | None, x: Any, values: Floats, sy: Any
) -> Floats | None:
    """Return the unscaled error of a new measurement; None for a state that nobody measured."""
    model, data = result._model(), measured(result, name, group)
    if not data:
        return None if sy is None else read_sy(sy, values.shape)
    # The series of a model in several variables runs along its fitted values.
    places = (
        values
        if model.spec.kind == "several"
        else _variable(x, model.spec.variables[0], values.shape)
    )
    sigma = near(data, "sy", places, 1.0) if sy is None else read_sy(sy, values.shape)
    if all(series.sx is None for series in data):
        return sigma
    slope = slope_at(result, data[0], places)
    sx, correlation = near(data, "sx", places, 0.0), near(data, "correlation", places, 0.0)
    return effective_sigma(slope, sx, sigma, correlation)


def _variable(x: Any, name: str, shape: tuple[int, ...]) -> Floats:
    named = isinstance(x, Mapping) or hasattr(x, "columns")
    named |= getattr(getattr(x, "dtype", None), "names", None) is not None
    return as_floats("x", x[name] if named else x).reshape(shape)
