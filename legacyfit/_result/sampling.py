"""Choose the scales of a plot, and the points at which to evaluate its curves."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result import bands
from legacyfit._result.series import Series

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

# Values are over decades if the greatest is so many times the least, and their median is a small
# share of the greatest: seven twofold dilutions are, and evenly spaced values never.
_X_RATIO, _Y_RATIO, _MEDIAN_SHARE = 60.0, 200.0, 0.13
_NOISY = 0.3  # small values with a greater relative error are noise about zero

_FIRST_POINTS, _MOST_POINTS = 200, 100_000
_MOST_LANDMARKS = 2_000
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
        return values if self.name == "linear" else np.arcsinh(values / self.threshold)

    def backward(self, places: Floats) -> Floats:
        return places if self.name == "linear" else self.threshold * np.sinh(places)


LINEAR = Scale("linear")


class Trace(NamedTuple):
    """A fitted curve, and half the width of its confidence band: NaN if it has none."""

    x: Floats
    y: Floats
    reach: Floats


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
        return Scale("log", 0.01 * least)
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
    small = (values > 0) & (values <= np.quantile(positive, 0.25))
    on_a_baseline = np.median(positive) < positive[0] * (positive[-1] / positive[0]) ** 0.2
    return not on_a_baseline and bool(np.median(abs(residuals[small]) / values[small]) < _NOISY)


def is_ode(result: "FitResult") -> bool:
    return result.method in ("chloe", "odeparest")


def landmarks(result: "FitResult", series: Series) -> Floats:
    """Return the x that a curve must pass through: the data's, and an ODE's start and doses."""
    if not is_ode(result):
        return series.x
    model = result._model()
    given = model.spec.arguments()
    if labels := model.spec.groups.labels:
        given = given | given.get("conditions", {}).get(str(labels[series.group]), {})
    times = np.append(series.x, given["t0"])
    doses = np.array([dose[0] for dose in given.get("doses") or () if not isinstance(dose[0], str)])
    doses = doses[(times.min() <= doses) & (doses < times.max())]
    return np.concatenate([times, doses, np.nextafter(doses, math.inf)])


def is_tied_to_its_grid(result: "FitResult", series: Series) -> bool:
    """Does a function's value at one x depend on the others, as a convolution's does?"""
    if is_ode(result) or isinstance(result._model().spec.arguments()["model"], str):
        return False
    some = np.linspace(series.x.size - 1, 0, min(series.x.size // 2 + 1, _FIRST_POINTS)).astype(int)
    return not _gives(result, series, series.x[some], (series.y - series.residuals)[some])


def _gives(result: "FitResult", series: Series, x: Floats, fitted: Floats) -> bool:
    try:
        values = bands.curve_at(result, series, x)
    except Exception:  # a function that expects its own grid may fail in any way
        return False
    return bool(np.all(abs(values - fitted) <= _SAME * (np.ptp(series.y) or abs(series.y[0]))))


def sample(
    result: "FitResult", series: Series, ends: tuple[float, float], across: Scale, up: Scale
) -> tuple[Floats, Floats]:
    """Return points of the curve between its `ends`, so close that straight lines can join them."""
    marks = np.unique(landmarks(result, series))
    marks = marks[:: 1 if marks.size <= _MOST_LANDMARKS else marks.size // _MOST_LANDMARKS]
    first, last = across.forward(np.array(ends))
    even = across.backward(np.linspace(first, last, _FIRST_POINTS))
    x = np.unique(np.concatenate([ends, even[1:-1], marks[(ends[0] < marks) & (marks < ends[1])]]))
    y = bands.curve_at(result, series, x)
    heights = up.forward(series.y)
    span = np.ptp(heights) or abs(heights[0]) or 1.0

    def seen(values: Floats) -> Floats:
        return up.forward(values).clip(heights.min() - 2 * span, heights.max() + 2 * span)

    doubtful = np.arange(x.size - 1)  # the intervals, by their left ends
    for _ in range(_ROUNDS):
        if not doubtful.size or x.size + doubtful.size > _MOST_POINTS:
            break
        left, right = across.forward(x[doubtful]), across.forward(x[doubtful + 1])
        new_x = across.backward(left + _SPLIT * (right - left))
        inside = (x[doubtful] < new_x) & (new_x < x[doubtful + 1])
        doubtful, new_x = doubtful[inside], new_x[inside]
        new_y = bands.curve_at(result, series, new_x)
        line = (1 - _SPLIT) * seen(y[doubtful]) + _SPLIT * seen(y[doubtful + 1])
        bent = abs(seen(new_y) - line) > _VISIBLE * span
        # Amid a fast oscillation, one point may lie on the line by chance.
        bent |= np.append(bent[1:], False) | np.append(False, bent[:-1])
        doubtful = doubtful[bent]
        x, y = np.insert(x, doubtful + 1, new_x[bent]), np.insert(y, doubtful + 1, new_y[bent])
        doubtful += np.arange(doubtful.size)
        doubtful = np.column_stack([doubtful, doubtful + 1]).ravel()
    return x, y


def trace(
    result: "FitResult", series: Series, across: Scale, up: Scale, level: float | None
) -> Trace:
    """Return the curve of a series. It has no band without a `level`, or if the fit failed."""
    if is_tied_to_its_grid(result, series):
        x, y = series.x, series.y - series.residuals
        level = level if _gives(result, series, x, y) else None
    else:
        marks = landmarks(result, series)
        x, y = sample(result, series, (marks.min(), marks.max()), across, up)
    reach = np.full(x.size, math.nan)
    if level is not None and result.converged:
        errors = bands.curve_errors(result, {result._model().spec.variables[0]: x}, series.group)
        reach = result._quantile(level) * errors[series.name]
    order = np.argsort(x)
    return Trace(x[order], y[order], reach[order])


def curve_columns(result: "FitResult", level: float) -> list[tuple[str, Any]]:
    """Return the headings and columns of a long table of the fitted curves and their bands."""
    model, every = result._model(), result._series()
    if model.spec.kind != "curve":
        raise InputError("a table of the curve needs a model that gives y from one variable")
    traces = []
    for series in every:
        across = choose_scale("auto", series.x, landmarks(result, series).min(keepdims=True))
        traces.append(trace(result, series, across, LINEAR, level))
    owners = [series for series, own in zip(every, traces, strict=True) for _ in own.x]
    labels = axis_labels(result, every)
    columns: list[tuple[str, Any]] = []
    if model.spec.groups.labels:
        columns.append(
            ("group", [str(model.spec.groups.labels[series.group]) for series in owners])
        )
    if len({series.name for series in every}) > 1:
        columns.append(("quantity", [labels[series.name] for series in owners]))
    x, y, reach = map(np.concatenate, zip(*traces, strict=True))
    heading = labels[every[0].x_name]
    return [*columns, (heading, x), ("fit", y), ("lower", y - reach), ("upper", y + reach)]


def axis_labels(result: "FitResult", every: list[Series]) -> dict[str, str]:
    """Map each name in the series to the heading of its column, with any unit."""
    model = result._model()
    labels = {name: str(name) for series in every for name in (series.x_name, series.name)}
    if model.spec.kind != "implicit" and isinstance(column := model.spec.arguments()["y"], str):
        labels[every[0].name] = column
    return labels | (result._axis_labels or {})
