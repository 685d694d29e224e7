"""Choose the scales of a plot, and the points at which to evaluate its curves."""

import math
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result import bands
from legacyfit._result.fit import Fit
from legacyfit._result.series import Series
from legacyfit._spec import CurveSpec, OdeSpec

# Values are over decades if the greatest is so many times the least, and their median is a small
# share of the greatest: seven twofold dilutions are, and evenly spaced values never.
_X_RATIO = 60.0
_Y_RATIO = 200.0
_MEDIAN_SHARE = 0.13
_NOISY = 0.3  # small values with a greater relative error are noise about zero

_BASELINE = 0.2  # of the decades: values whose median lies below stand on a baseline
_SMALL = 0.25  # the share of the values that count as small
_NEAR_ZERO = 0.01  # of the least value, below which a logarithmic axis is sampled evenly

_FIRST_POINTS = 200
_MOST_POINTS = 100_000
_MOST_LANDMARKS = 2_000
_AFTER_A_DOSE = 1e-13  # of its time: any nearer time counts as the same
_ROUNDS = 12  # of splitting intervals; a jump is then far narrower than a pixel
_SPLIT = 0.45  # off the centre, so that no period is in step with the grid
_VISIBLE = 1e-3  # of the height of the data
_SAME = 1e-6  # likewise, for values that should be equal but for rounding


class Scale(NamedTuple):
    """The scale of an axis, by Matplotlib's name. "symlog" is linear within the `threshold`."""

    name: str
    threshold: float = 1.0

    def forward(self, values: Floats) -> Floats:
        """Return roughly where the values lie along the axis."""
        if self.name == "linear":
            return values
        return np.arcsinh(values / self.threshold)

    def backward(self, places: Floats) -> Floats:
        if self.name == "linear":
            return places
        return self.threshold * np.sinh(places)


LINEAR = Scale("linear")


class Trace(NamedTuple):
    """A fitted curve, and its confidence band: NaN if it has none."""

    x: Floats
    y: Floats
    lower: Floats
    upper: Floats


def choose_scale(
    wanted: str, values: Floats, others: Floats, residuals: Floats | None = None
) -> Scale:
    """Return the scale for the data's `values`, which must also show some `others`.

    `residuals` are given for y.
    """
    if wanted not in ("auto", "linear", "log", "symlog"):
        raise InputError(f"a scale must be 'auto', 'linear' or 'log', not {wanted!r}")
    shown = np.concatenate([values, others])
    if wanted == "auto":
        wanted = "log" if shown.min() >= 0 and _over_decades(values, residuals) else "linear"
    if wanted == "linear" or not shown.any():
        return LINEAR
    least = float(np.abs(shown[shown != 0]).min())
    if wanted == "log" and shown.min() > 0:
        return Scale("log", _NEAR_ZERO * least)
    return Scale("symlog", 10.0 ** math.floor(math.log10(least)))


def _over_decades(values: Floats, residuals: Floats | None) -> bool:
    positive = np.unique(values[values > 0])
    ratio = _X_RATIO if residuals is None else _Y_RATIO
    if positive.size < 3 or positive[-1] < ratio * positive[0]:
        return False
    if np.median(positive) > _MEDIAN_SHARE * positive[-1]:
        return False
    if residuals is None:
        return True
    small = (values > 0) & (values <= np.quantile(positive, _SMALL))
    on_a_baseline = np.median(positive) < positive[0] * (positive[-1] / positive[0]) ** _BASELINE
    return not on_a_baseline and bool(np.median(abs(residuals[small]) / values[small]) < _NOISY)


def require_curve(fit: Fit, purpose: str) -> None:
    if fit.kind == "curve":
        return
    cause = f"{purpose} needs a model that gives y from one variable"
    if fit.kind == "implicit":
        cause += "; solve the equation for y, as in y = exp(...) for log(y) = ..."
    raise InputError(cause)


def landmarks(fit: Fit, series: Series) -> Floats:
    """Return the x that a curve must pass through: the data's, and an ODE's start and doses."""
    if not isinstance(fit.spec, OdeSpec):
        return series.x
    settings = fit.spec.settings_of(series.group)
    times = np.append(series.x[np.isfinite(series.x)], settings["t0"])
    doses = np.array([time for time, *_ in settings["doses"]])
    doses = doses[(times.min() <= doses) & (doses < times.max())]
    peaks = np.nextafter(doses + _AFTER_A_DOSE * np.abs(doses), math.inf)
    return np.concatenate([times, doses, peaks])


def is_tied_to_its_grid(fit: Fit, series: Series) -> bool:
    """Does a function's value at one x depend on the others, as a convolution's does?"""
    if not isinstance(fit.spec, CurveSpec) or fit.spec.model.is_formula:
        return False
    some = np.linspace(series.x.size - 1, 0, min(series.x.size // 2 + 1, _FIRST_POINTS)).astype(int)
    return not _gives(fit, series, series.x[some], series.fitted[some])


def _gives(fit: Fit, series: Series, x: Floats, fitted: Floats) -> bool:
    try:
        values = fit.curve_at(series, x)
    except Exception:  # a function that expects its own grid may fail in any way
        return False
    return bool(np.all(abs(values - fitted) <= _SAME * (np.ptp(series.y) or abs(series.y[0]))))


def sample(
    fit: Fit, series: Series, ends: tuple[float, float], across: Scale, up: Scale
) -> tuple[Floats, Floats]:
    """Return points of the curve between its `ends`, so close that straight lines can join them."""
    marks = np.unique(landmarks(fit, series))
    marks = marks[:: max(marks.size // _MOST_LANDMARKS, 1)]
    first, last = across.forward(np.array(ends))
    even = across.backward(np.linspace(first, last, _FIRST_POINTS))
    x = np.unique(np.concatenate([ends, even[1:-1], marks[(ends[0] < marks) & (marks < ends[1])]]))
    y = fit.curve_at(series, x)
    heights = up.forward(series.y)
    span = np.ptp(heights) or abs(heights[0]) or 1.0

    def seen(values: Floats) -> Floats:
        return up.forward(values).clip(heights.min() - 2 * span, heights.max() + 2 * span)

    doubtful = np.arange(x.size - 1)  # the intervals, by their left ends
    for _ in range(_ROUNDS):
        if not doubtful.size or x.size + doubtful.size > _MOST_POINTS:
            break
        left = across.forward(x[doubtful])
        right = across.forward(x[doubtful + 1])
        new_x = across.backward(left + _SPLIT * (right - left))
        inside = (x[doubtful] < new_x) & (new_x < x[doubtful + 1])
        doubtful = doubtful[inside]
        new_x = new_x[inside]
        new_y = fit.curve_at(series, new_x)
        line = (1 - _SPLIT) * seen(y[doubtful]) + _SPLIT * seen(y[doubtful + 1])
        bent = abs(seen(new_y) - line) > _VISIBLE * span
        # Amid a fast oscillation, one point may lie on the line by chance.
        bent |= np.append(bent[1:], False) | np.append(False, bent[:-1])
        doubtful = doubtful[bent]
        x = np.insert(x, doubtful + 1, new_x[bent])
        y = np.insert(y, doubtful + 1, new_y[bent])
        doubtful += np.arange(doubtful.size)
        doubtful = np.column_stack([doubtful, doubtful + 1]).ravel()
    return x, y


def trace(fit: Fit, series: Series, across: Scale, up: Scale, level: float | None) -> Trace:
    """Return the curve of a series. It has no band without a `level`, or if the fit failed."""
    if is_tied_to_its_grid(fit, series):
        x = series.x
        y = series.fitted
        if not _gives(fit, series, x, y):
            level = None
    else:
        marks = landmarks(fit, series)
        x, y = sample(fit, series, (marks.min(), marks.max()), across, up)
    lower = upper = np.full(x.size, math.nan)
    if level is not None and fit.findings.converged:
        errors, dof = fit.curve_errors(fit.place(series, x), series.group)[series.name]
        lower, upper = bands.confidence_band(fit, bands.Curve(series.name, y, errors, dof), level)
    order = np.argsort(x)
    return Trace(x[order], y[order], lower[order], upper[order])


def table_of_curves(fit: Fit, level: float) -> list[tuple[str, Any]]:
    """Return the headings and columns of a long table of the fitted curves and their bands."""
    require_curve(fit, "a table of the curve")
    every = fit.series
    traces = []
    for series in every:
        times = series.x[np.isfinite(series.x)]
        across = choose_scale("auto", times, landmarks(fit, series).min(keepdims=True))
        traces.append(trace(fit, series, across, LINEAR, level))
    owners = [series for series, own in zip(every, traces, strict=True) for _ in own.x]
    columns: list[tuple[str, Any]] = []
    if labels := fit.spec.groups.labels:
        columns.append(("group", [str(labels[series.group]) for series in owners]))
    if len({series.name for series in every}) > 1:
        columns.append(("quantity", [fit.title_of(series.name) for series in owners]))
    headings = fit.title_of(every[0].x_name), "fit", "lower", "upper"
    return [*columns, *zip(headings, map(np.concatenate, zip(*traces, strict=True)), strict=True)]
