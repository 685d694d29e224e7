"""Read an x back from a new measurement of y, as from a calibration curve.

Its standard error is that of the curve and the measurement together, divided by the slope: the
Wald method of inverse prediction.
"""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_count, as_floats, as_vector, listed, suggestion
from legacyfit._errors import InputError, Message, Option
from legacyfit._result import bands, roots, sampling
from legacyfit._result.fit import Fit
from legacyfit._result.scatter import link_of
from legacyfit._result.series import Series
from legacyfit._spec.units import in_unit

_TO_THE_CALLER = 4  # frames, for a warning


class _Samples(NamedTuple):
    x: Floats
    y: Floats


def invert(fit: Fit, y: Any, group: Any, sy: Any, replicates: Any, within: Any) -> tuple[Any, Any]:
    """`FitResult.invert`."""
    sampling.require_curve(fit, "invert")
    replicates = as_count("replicates", replicates, least=1)
    index = fit.group_index(group, along_axis=True)
    name, targets = _read_targets(fit, y)
    data = fit.measured(name, None if group is None else index)
    if sampling.is_tied_to_its_grid(fit, data[0]):
        raise InputError("invert cannot be used, as the model works only on the x of its data")
    data[0] = series = data[0]._replace(group=index)
    if within is None:
        marks = np.concatenate([sampling.landmarks(fit, each) for each in data])
        ends = float(marks.min()), float(marks.max())
    else:
        ends = _read_range(in_unit("within", within, fit.spec.units.get(series.x_name)))
    scale = sampling.choose_scale("auto", series.x[np.isfinite(series.x)], np.array(ends))
    samples = _Samples(*sampling.sample(fit, series, ends, scale, sampling.LINEAR))
    x = _solve(fit, series, samples, targets, extrapolate=within is None)

    if sy is None:
        of_new = fit.sy_of_new(data, x, targets, fit.place(series, x))
    else:
        of_new = bands.read_sy(fit, name, sy, targets)
    known = ~np.isnan(x)
    errors = np.full(x.shape, math.nan)
    of_curve, _ = fit.curve_errors(fit.place(series, x[known]), index)[name]
    with np.errstate(all="ignore"):
        of_new = of_new / (math.sqrt(replicates) * link_of(fit.spec, name).apply(targets)[1])
        of_both = np.hypot(of_curve, np.broadcast_to(of_new, x.shape)[known])
        errors[known] = of_both / abs(fit.slope_at(series, x[known]))
    if x.ndim:
        return x, errors
    return float(x), float(errors)


def _read_targets(fit: Fit, y: Any) -> tuple[str, Floats]:
    names = list(dict.fromkeys(series.name for series in fit.series))
    if not isinstance(y, Mapping):
        y = dict.fromkeys(names, y)
    if len(y) != 1:
        example = f"{{{names[0]!r}: value}}"
        raise InputError(f"y must name one of the measured {listed(names)}, as in {example}")
    [(name, values)] = y.items()
    if name not in names:
        raise InputError(f"{name!r} was not measured ({listed(names)}){suggestion(name, names)}")
    return name, as_floats("y", in_unit("y", values, fit.spec.units.get(name)))


def _read_range(within: Any) -> tuple[float, float]:
    low, high = as_vector("within", within, size=2).tolist()
    if not low < high:
        raise InputError(f"within must be (low, high), not ({low:g}, {high:g})")
    return low, high


def _solve(
    fit: Fit, series: Series, samples: _Samples, targets: Floats, extrapolate: bool
) -> Floats:
    """One target without a single root is refused. Among many it gets NaN, and a warning."""

    def curve(x: Floats) -> Floats:
        return fit.curve_at(series, x)

    flat = targets.ravel()
    owners, found = roots.crossings(curve, samples.x, samples.y, flat)
    counts = np.bincount(owners, minlength=flat.size)
    unreached = np.flatnonzero((counts == 0) & np.isfinite(flat))
    if extrapolate and unreached.size:
        more, beyond = roots.crossings_beyond(curve, samples.x, samples.y, flat[unreached])
        owners = np.concatenate([owners, unreached[more]])
        found = np.concatenate([found, beyond])
        counts = np.bincount(owners, minlength=flat.size)
    x = np.full(flat.size, math.nan)
    x[owners] = found
    x[counts != 1] = math.nan
    failed = np.flatnonzero((counts != 1) & ~np.isnan(flat))
    if failed.size:
        cause = _cause(series, samples, flat[failed[0]], found[owners == failed[0]])
        if not targets.ndim:
            raise InputError(cause)
        share = f"{failed.size} of the {flat.size} values get NaN"
        warnings.warn(f"{share}: {cause}", stacklevel=_TO_THE_CALLER)
    low, high = samples.x[[0, -1]]
    if (outside := x[(x < low) | (x > high)]).size:
        where = f"{series.x_name} = {outside[0]:g} lies outside the data ({low:g} to {high:g})"
        warnings.warn(f"{where}, so it is an extrapolation", stacklevel=_TO_THE_CALLER)
    return x.reshape(targets.shape)


def _cause(series: Series, samples: _Samples, y: float, found: Floats) -> Message:
    name = series.x_name
    if found.size:
        values = listed([f"{root:g}" for root in np.sort(found)])
        cause = f"several values of {name} give {series.name} = {y:g} ({values})"
        return Message(f"{cause}; choose one by giving its range as ", Option("within"))
    finite = samples.y[np.isfinite(samples.y)]
    reach = "is undefined"
    if finite.size:
        reach = f"runs from {finite.min():g} to {finite.max():g}"
    where = f"for {name} from {samples.x[0]:g} to {samples.x[-1]:g} the curve {reach}"
    return Message(f"no {name} gives {series.name} = {y:g}; {where}")
