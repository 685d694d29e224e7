"""Pointwise confidence and prediction bands, by the delta method (Bates and Watts 1988)."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_count, as_floats, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution
from legacyfit._result.findings import read_level
from legacyfit._result.fit import Fit, near
from legacyfit._result.scatter import effective_sigma, link_of
from legacyfit._result.series import Series
from legacyfit._spec.tables import columns_of, is_table
from legacyfit._spec.units import in_unit

_EXACT_MEAN = 1e-9  # a mean count whose variance is a smaller share of itself is as good as known


class Curve(NamedTuple):
    """One response at some points: its values, their standard errors, and the freedom of those."""

    name: str
    values: Floats
    errors: Floats
    dof: Floats


def band(fit: Fit, x: Any, level: float, kind: str, group: Any, sy: Any, replicates: Any) -> Any:
    """`FitResult.band`."""
    if kind not in ("confidence", "prediction"):
        raise InputError(f"kind must be 'confidence' or 'prediction', not {kind!r}")
    replicates = as_count("replicates", replicates, least=1)
    if kind == "confidence" and (sy is not None or replicates > 1):
        raise InputError("sy and replicates are of a new measurement; give kind='prediction'")
    if kind == "prediction" and fit.kind == "implicit":
        raise InputError("an implicit model has no response, and so no prediction band")
    read_level(level)
    index = fit.group_index(group)
    x = fit.plain_x(x)
    curves = curves_at(fit, x, index)
    if not isinstance(sy, Mapping):
        sy = dict.fromkeys(curves, sy)
    for name in sy:
        if name not in curves:
            raise InputError(f"sy has {name!r}, which is not predicted{suggestion(name, curves)}")
    bands = {}
    for name, curve in curves.items():
        if kind == "confidence":
            bands[name] = confidence_band(fit, curve, level)
            continue
        data = fit.measured(name, None if group is None else index)
        if data:
            data[0] = data[0]._replace(group=index)
        if data or sy.get(name) is not None:
            bands[name] = _prediction_band(fit, curve, level, data, x, sy.get(name), replicates)
    bands = {name: (lower[()], upper[()]) for name, (lower, upper) in bands.items()}
    if fit.is_ode:
        return bands
    return bands.popitem()[1]


def curves_at(fit: Fit, x: Any, group: int) -> dict[str, Curve]:
    """Return each response at `x`, in its shape."""
    values = fit.fitted.predict(x, fit.findings.params, group)
    curves = {}
    for name, (errors, dof) in fit.curve_errors(x, group).items():
        own = np.asarray(values[name] if fit.is_ode else values)
        curves[name] = Curve(name, own, errors.reshape(own.shape), dof.reshape(own.shape))
    return curves


def confidence_band(fit: Fit, curve: Curve, level: float) -> tuple[Floats, Floats]:
    """It is symmetric on the scale of the residuals."""
    lower, upper = _widened(fit, curve, level, 0.0)
    if fit.error_model(curve.name).distribution is Distribution.POISSON:
        lower = np.maximum(lower, np.minimum(curve.values, 0.0))
    return lower, upper


def read_sy(fit: Fit, name: str, sy: Any, y: Floats) -> Floats:
    """Check the errors of new measurements `y`, and return them on the scale of the residuals."""
    sigma = as_floats("sy", in_unit("sy", sy, fit.spec.units.get(name), is_difference=True))
    if sigma.shape not in ((), y.shape):
        raise InputError(f"sy must be one number or have the shape {y.shape}, not {sigma.shape}")
    if not (np.isfinite(sigma) & (sigma >= 0)).all():
        raise InputError("sy must be finite and not negative")
    if fit.error_model(name).distribution is Distribution.LOGNORMAL:
        return sigma  # like the fit's own, it is that of the logarithm
    return sigma * np.abs(link_of(fit.spec, name).apply(y)[1])


def _widened(fit: Fit, curve: Curve, level: float, scatter: Any) -> tuple[Floats, Floats]:
    link = link_of(fit.spec, curve.name)
    with np.errstate(all="ignore"):
        errors = np.hypot(curve.errors * link.apply(curve.values)[1], scatter)
    lower, upper = link.interval(curve.values, fit.findings.quantile(level, curve.dof) * errors)
    is_exact = (curve.errors == 0.0) & (curve.values == 0.0) & np.isnan(errors)  # a logarithm's 0
    return np.where(is_exact, 0.0, lower), np.where(is_exact, 0.0, upper)


def _prediction_band(
    fit: Fit, curve: Curve, level: float, data: list[Series], x: Any, sy: Any, replicates: int
) -> tuple[Floats, Floats]:
    if sy is None and fit.error_model(curve.name).distribution is Distribution.POISSON:
        return _band_of_counts(curve, level, replicates)
    shape = curve.values.shape
    columns = _columns_in(fit, x, shape)
    places = curve.values  # the series of a model in several variables runs along these
    if fit.axis is not None:
        places = columns[fit.spec.variables[fit.axis]]
    if sy is None:
        scatter = fit.sy_of_new(data, places, curve.values, columns)
    else:
        scatter = read_sy(fit, curve.name, sy, curve.values)
    if data and data[0].sx is not None:
        scatter = _with_errors_of_x(fit, data, places, curve.values, scatter)
    return _widened(fit, curve, level, scatter / math.sqrt(replicates))


def _band_of_counts(curve: Curve, level: float, replicates: int) -> tuple[Floats, Floats]:
    """A Poisson count whose mean has a gamma distribution is negative binomial."""
    from scipy.stats import nbinom

    mean = replicates * np.maximum(curve.values, 0.0)
    with np.errstate(all="ignore"):
        excess = np.maximum((replicates * curve.errors) ** 2 / mean, _EXACT_MEAN)
        lower, upper = nbinom.interval(level, mean / excess, 1.0 / (1.0 + excess))
    is_unknown = np.isinf(curve.errors)
    lower = np.where((mean == 0.0) | is_unknown, 0.0, lower)
    upper = np.where(is_unknown, np.inf, np.where(mean == 0.0, 0.0, upper))
    return lower / replicates, upper / replicates


def _with_errors_of_x(fit: Fit, data: list[Series], x: Floats, y: Floats, sy: Floats) -> Floats:
    series = data[0]
    sx = near(data, [each.sx for each in data if each.sx is not None], x)
    correlation: Any = 0.0
    if series.correlation is not None:
        correlations = [each.correlation for each in data if each.correlation is not None]
        correlation = near(data, correlations, x)
    sx = fit.scatter_of(series.name) * sx
    return effective_sigma(fit.slope_along_link(series, x, y), sx, sy, correlation)


def _columns_in(fit: Fit, x: Any, shape: tuple[int, ...]) -> dict[Any, Floats]:
    """Return the variables in the user's new x, and what else a formula for sy reads there."""
    table = fit.spec.variables_in(x)
    columns = {name: table[:, k].reshape(shape) for k, name in enumerate(fit.spec.variables)}
    if is_table(x):
        formulas = [model.formula for model in fit.spec.errors.values() if model.formula]
        for name, values in columns_of(x).items():
            if name not in columns and any(name in formula.names for formula in formulas):
                columns[name] = np.broadcast_to(as_floats(f"x[{name!r}]", values), shape)
    return columns
