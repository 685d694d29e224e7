"""Draw a fit: the data with error bars, the curve with its confidence band, and the residuals."""

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._files import StrPath, write_whole
from legacyfit._result.fitted import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from legacyfit._result.fit_result import FitResult

_DATA, _CURVE = "#1f3b57", "#d1495b"
_BAND: dict[str, Any] = {"color": _CURVE, "alpha": 0.2, "linewidth": 0}
_BAND_LABEL = "95% confidence band"
# A user's names are text, never TeX.
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_CURVE_POINTS, _CONTOUR_POINTS = 400, 200
_MOST_BARS = 500  # more would hide the curve
_MOST_COLUMNS = 3


def draw(result: "FitResult", path: StrPath | None) -> "Figure":
    """Return the figure, with two panels for each response, and write it to any `path`."""
    responses = result._series()
    columns = min(len(responses), _MOST_COLUMNS)
    rows = math.ceil(len(responses) / columns)
    figure = _new_figure((2.4 + 4 * columns, 4.8 * rows), for_screen=path is None)
    cells = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    for k, series in enumerate(responses):
        row, column = divmod(k, columns)
        above = figure.add_subplot(cells[2 * row, column])
        below = figure.add_subplot(cells[2 * row + 1, column])
        _draw_response(above, below, result, series)
    entries = figure.axes[0].get_legend_handles_labels()
    warning = None if result.converged else "NOT CONVERGED"
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False, title=warning)
    if path is not None:
        _save(figure, path)
    return figure


def _new_figure(size: tuple[float, float], for_screen: bool) -> "Figure":
    """Only a figure for the screen is made by pyplot, which keeps it until it is closed."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("a plot needs Matplotlib: pip install matplotlib") from None
    if not for_screen:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _save(figure: "Figure", path: StrPath) -> None:
    kind = Path(path).suffix.removeprefix(".").lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{os.fspath(path)}: a plot's name must end in .png, .svg or .pdf")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=150)
    write_whole(path, picture.getvalue())


def _draw_response(above: "Axes", below: "Axes", result: "FitResult", series: Series) -> None:
    kind = result._model().kind
    _draw_points(above, series.x, series.y, series.sx, series.sy)
    above.set_ylabel(series.name, **_PLAIN)
    if kind == "implicit":
        _draw_contour(above, result, series)
        above.set_xlabel(series.x_name, **_PLAIN)
        _draw_points(below, np.arange(1.0, series.x.size + 1), series.residuals, None, None)
        below.locator_params("x", integer=True)
        below.set(xlabel="point", ylabel="distance / σ")
    else:
        below.sharex(above)
        if kind == "curve":
            _draw_curve(above, result, series)
        else:
            ends = [series.x.min(), series.x.max()]
            above.plot(ends, ends, color=_CURVE, label="fit")
        above.tick_params(labelbottom=False)
        _draw_points(below, series.x, series.residuals, None, series.sy)
        below.set_xlabel(series.x_name, **_PLAIN)
        below.set_ylabel("residual")
    below.axhline(0, color=_CURVE, linewidth=1)


def _draw_points(axes: "Axes", x: Floats, y: Floats, sx: Floats | None, sy: Floats | None) -> None:
    if x.size > _MOST_BARS:
        axes.plot(x, y, ".", color=_DATA, markersize=2, alpha=0.4, rasterized=True, label="data")
    else:
        axes.errorbar(x, y, sy, sx, "o", color=_DATA, markersize=3.5, elinewidth=1, label="data")


def _draw_curve(axes: "Axes", result: "FitResult", series: Series) -> None:
    low, high = series.x.min(), series.x.max()
    crowded_near_zero = low > 0 and np.median(series.x) < 0.05 * high
    if crowded_near_zero:
        axes.set_xscale("log")
    grid = (np.geomspace if crowded_near_zero else np.linspace)(low, high, _CURVE_POINTS)
    values, reach = result._band(grid)[series.name]
    data_limits = axes.get_ylim()
    axes.plot(grid, values, color=_CURVE, label="fit")
    if np.isfinite(reach).any():
        axes.fill_between(grid, values - reach, values + reach, label=_BAND_LABEL, **_BAND)
    _keep_data_in_view(axes, *data_limits)


def _keep_data_in_view(axes: "Axes", low: float, high: float) -> None:
    """A pole between two points, or a wild band, must not flatten the data."""
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(bottom, low - (high - low)), min(top, high + (high - low)))


def _draw_contour(axes: "Axes", result: "FitResult", series: Series) -> None:
    """Draw where an implicit model is zero, if it has two variables."""
    variables = result._model().variables
    if len(variables) != 2:
        return
    across, up = np.meshgrid(_widened(series.x), _widened(series.y))
    grid = dict(zip(variables, (across.ravel(), up.ravel()), strict=True))
    values, reach = (part.reshape(up.shape) for part in result._band(grid)[series.name])
    axes.contour(across, up, values, levels=[0], colors=_CURVE)
    axes.plot([], [], color=_CURVE, label="fit")
    with np.errstate(all="ignore"):
        share_of_band = values / reach
    if np.isfinite(reach).any():
        axes.contourf(across, up, share_of_band, levels=[-1, 1], colors=_CURVE, alpha=0.2)
        axes.fill([], [], label=_BAND_LABEL, **_BAND)
    if 0.25 < np.ptp(across) / np.ptp(up) < 4:  # probably one unit: a circle should look round
        axes.set_aspect("equal", adjustable="datalim")


def _widened(values: Floats) -> Floats:
    margin = 0.2 * (np.ptp(values) or 1.0)
    return np.linspace(values.min() - margin, values.max() + margin, _CONTOUR_POINTS)
