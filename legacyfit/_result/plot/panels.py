"""Draw the data, curves and residuals of one pair of axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from legacyfit._checks import Floats
from legacyfit._result import bands, sampling
from legacyfit._result.plot.styles import PLAIN, Palette
from legacyfit._result.sampling import Scale
from legacyfit._result.series import Series

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

_BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
_CONTOUR_POINTS = 200
_MOST_BARS = 500  # more would hide the curve
_NONE = np.empty(0)


@dataclass
class Panel:
    """Some series, with the axes for their curves and any for their residuals."""

    result: "FitResult"
    content: list[Series]
    palette: Palette
    level: float
    above: Axes
    below: Axes | None

    def draw(self, xscale: str | None, yscale: str | None) -> None:
        kind, above, content = self.result._model().spec.kind, self.above, self.content
        below = None if kind == "implicit" else self.below
        if below is not None and not below.get_shared_x_axes().joined(below, above):
            below.sharex(above)
        xscale, yscale = _wanted(xscale, above.get_xscale()), _wanted(yscale, above.get_yscale())
        across, up = self._scales(kind, xscale, yscale)
        _set_scale(above.set_xscale, across)
        _set_scale(above.set_yscale, up)
        for series in content:
            self._draw_points(above, series, series.x, series.y, _bars(series.sx), _bars(series.sy))
        data_limits = np.array(above.get_ylim())
        if kind == "implicit":
            self._draw_contours()
        elif kind == "several":
            ends = np.quantile(self._all("x"), [0, 1])
            colour = self.palette.style_of(content[0]).curve if self.palette.single else "grey"
            above.plot(ends, ends, color=colour, label="fit")
        else:
            for series in content:
                self._draw_curve(series, across, up)
            if up.name != "linear" or not sampling.is_ode(self.result):
                _keep_data_in_view(above, data_limits, up)
        labels = sampling.axis_labels(self.result, content)
        names = dict.fromkeys(labels[series.name] for series in content)
        above.set_ylabel(", ".join(names), **PLAIN)
        (below or above).set_xlabel(labels[content[0].x_name], **PLAIN)
        if below is not None:
            above.tick_params(which="both", labelbottom=False)
        if self.below is not None:
            self._draw_residuals(self.below, kind)

    def _all(self, field: str) -> Floats:
        return np.concatenate([getattr(series, field) for series in self.content])

    def _scales(self, kind: str, xscale: str, yscale: str) -> tuple[Scale, Scale]:
        x, y, choose = self._all("x"), self._all("y"), sampling.choose_scale
        if kind == "implicit":
            chosen = ["linear" if name == "auto" else name for name in (xscale, yscale)]
            return choose(chosen[0], x, _NONE), choose(chosen[1], y, _NONE)
        up = choose(yscale, y, x if kind == "several" else _NONE, self._all("residuals"))
        if kind == "several" and xscale == "auto":
            return up, up
        marks = np.concatenate([sampling.landmarks(self.result, each) for each in self.content])
        return choose(xscale, x, marks.min(keepdims=True)), up

    def _label(self, text: str) -> str | None:
        """Several series are named by the palette."""
        return text if self.palette.single else None

    def _band_label(self, series: Series) -> str | None:
        return f"{100 * self.level:g}% confidence band" if series is self.content[0] else None

    def _draw_points(
        self, axes: Axes, series: Series, x: Floats, y: Floats, sx: Any = None, sy: Any = None
    ) -> None:
        colour, _, marker = self.palette.style_of(series)
        options: dict[str, Any] = {"color": colour, "label": self._label("data")}
        if sum(each.x.size for each in self.content) > _MOST_BARS:
            axes.plot(x, y, ".", markersize=2, alpha=0.5, rasterized=True, **options)
        else:
            axes.errorbar(x, y, sy, sx, marker, markersize=3.5, elinewidth=1, **options)

    def _draw_curve(self, series: Series, across: Scale, up: Scale) -> None:
        crowded, colour = self.palette.crowded, self.palette.style_of(series).curve
        x, y, reach = sampling.trace(
            self.result, series, across, up, None if crowded else self.level
        )
        self.above.plot(x, y, color=colour, lw=0.6 if crowded else 1.5, label=self._label("fit"))
        if np.isfinite(reach).any():
            label = self._band_label(series)
            self.above.fill_between(x, y - reach, y + reach, color=colour, label=label, **_BAND)

    def _draw_contours(self) -> None:
        """Draw where an implicit model is zero, if it has two variables."""
        result, axes, model = self.result, self.above, self.result._model()
        if len(model.spec.variables) != 2:
            return
        for series in self.content:
            colour = self.palette.style_of(series).curve
            across, up = np.meshgrid(_widened(series.x), _widened(series.y))
            grid = dict(zip(model.spec.variables, (across.ravel(), up.ravel()), strict=True))
            with np.errstate(all="ignore"):
                values = model.predict(grid, result.params, series.group).reshape(up.shape)
            axes.contour(across, up, values, levels=[0], colors=[colour])
            axes.plot([], [], color=colour, label=self._label("fit"))
            if not result.converged or self.palette.crowded:
                continue
            [errors] = bands.curve_errors(result, grid, series.group).values()
            if np.isfinite(errors).any():
                with np.errstate(all="ignore"):
                    share = values / (result._quantile(self.level) * errors.reshape(up.shape))
                axes.contourf(across, up, share, levels=[-1, 1], colors=[colour], alpha=0.2)
                axes.fill([], [], color=colour, label=self._band_label(series), **_BAND)
        width, height = np.ptp(self._all("x")), np.ptp(self._all("y"))
        linear = axes.get_xscale() == axes.get_yscale() == "linear"
        if linear and 0.25 * height < width < 4 * height:  # one unit, so a circle should be round
            axes.set_aspect("equal", adjustable="datalim")

    def _draw_residuals(self, axes: Axes, kind: str) -> None:
        weighted = any(_bars(sigma) is not None for s in self.content for sigma in (s.sx, s.sy))
        first = 1
        for series in self.content:
            x, residuals = series.x, series.residuals
            if kind == "implicit":
                x, first = np.arange(first, first + x.size, dtype=float), first + x.size
            elif weighted:
                with np.errstate(all="ignore"):
                    residuals = residuals / self._sigma_of_residuals(series)
            self._draw_points(axes, series, x, residuals)
        axes.axhline(0, color="grey", linewidth=1, zorder=0)
        if kind == "implicit":
            axes.locator_params("x", integer=True)
            axes.set(xlabel="point", ylabel="distance / σ")
        else:
            axes.set_ylabel("residual / σ" if weighted else "residual")

    def _sigma_of_residuals(self, series: Series) -> Floats:
        sy = np.ones(series.x.size) if series.sy is None else series.sy
        if series.sx is None:
            return sy
        slope = bands.slope_at(self.result, series, series.x)
        return bands.effective_sigma(slope, series.sx, sy, series.correlation)


def _wanted(scale: str | None, present: str) -> str:
    """A user's own logarithmic axes stay so."""
    if scale not in (None, "auto"):
        return str(scale)
    return present if present in ("log", "symlog") else "auto"


def _bars(sigma: Floats | None) -> Floats | None:
    """Errors of 1 are the default, and say nothing of the data."""
    return None if sigma is None or (sigma == 1).all() or not sigma.any() else sigma


def _set_scale(setter: Any, scale: Scale) -> None:
    if scale.name == "symlog":
        setter("symlog", linthresh=scale.threshold, linscale=0.6)
    else:
        setter(scale.name)


def _keep_data_in_view(axes: Axes, data_limits: Floats, scale: Scale) -> None:
    """A pole between two points, or a wild band, must not flatten the data."""
    transform, (bottom, top) = axes.yaxis.get_transform(), axes.get_ylim()
    low, high = transform.transform(data_limits)
    margin = (high - low) * (1.0 if scale.name == "linear" else 0.15)
    least, most = transform.inverted().transform(np.array([low - margin, high + margin]))
    axes.set_ylim(max(bottom, least), min(top, most), auto=None)


def _widened(values: Floats) -> Floats:
    margin = 0.2 * (np.ptp(values) or 1.0)
    return np.linspace(values.min() - margin, values.max() + margin, _CONTOUR_POINTS)
