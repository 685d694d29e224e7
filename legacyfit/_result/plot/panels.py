"""Draw the data, curves and residuals of one pair of axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from legacyfit._checks import Floats
from legacyfit._lsq.error_model import Distribution
from legacyfit._result import sampling
from legacyfit._result.fit import Fit
from legacyfit._result.plot.styles import PLAIN, Palette
from legacyfit._result.sampling import Scale
from legacyfit._result.scatter import effective_sigma, link_of
from legacyfit._result.series import Series

_BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
_BAND_STEPS = 50  # the even places at which a band must be in view
_CONTOUR_POINTS = 200
_CONTOUR_MARGIN = 0.2  # of the data's extent
_MOST_BARS = 500  # more would hide the curve
_MOST_SOLID_BARS = 100  # more would merge into a block
_FAINT = 0.25
_ROUND = 4.0  # extents within this ratio are taken to have one unit, so that a circle is round
_LOGARITHMIC_MARGIN = 0.15  # of the data's height, for a curve that leaves them
_LOGNORMAL_RATIO = 30.0  # of the greatest value to the least, for a logarithmic axis
_COUNT_RATIO = 200.0  # the same for counts, most of which must also be small
_SMALL_COUNT = 0.05  # of the greatest
_ON_TOP = 3  # of the data, which would hide the curve where they are dense
# The width of "symlog"'s linear stretch, in Matplotlib's measure, that puts no kink in a curve.
_SMOOTH_JOIN = 0.9 / np.log(10)
_AT_REST = 1.04  # where steady states are drawn, in widths of the axes
_NONE = np.empty(0)


@dataclass
class Panel:
    """Some series, with the axes for their curves and any for their residuals."""

    fit: Fit
    content: list[Series]
    palette: Palette
    level: float
    above: Axes
    below: Axes | None

    def draw(self, xscale: str | None, yscale: str | None) -> None:
        above = self.above
        kind = self.fit.kind
        sigmas = [self.fit.sy_of_points(series) for series in self.content]
        if not np.isfinite(self._all("x")).any():  # steady states alone have no course to draw
            kind = "several"
            self.content = [_against_the_fit(series) for series in self.content]
        shares_x = self.below is not None and kind != "implicit"
        if shares_x:
            _share_x(above, self.below)
        xscale = _wanted(xscale, above.get_xscale())
        yscale = _wanted(yscale, above.get_yscale())
        across, up = self._scales(kind, xscale, yscale)
        _set_scale(above.set_xscale, across)
        _set_scale(above.set_yscale, up)
        for series, sigma in zip(self.content, sigmas, strict=True):
            self._draw_points(above, series, series.x, series.y, self._bars_of_y(series, sigma))
        if kind == "implicit":
            self._draw_contours()
        elif kind == "several":
            self._draw_diagonal()
        else:
            self._draw_curves(across, up)
        titles = dict.fromkeys(self.fit.title_of(series.name) for series in self.content)
        above.set_ylabel(", ".join(titles), **PLAIN)
        lowest = self.below if shares_x and self.below is not None else above
        lowest.set_xlabel(self.fit.title_of(self.content[0].x_name), **PLAIN)
        if self.below is not None:
            self._draw_residuals(self.below, kind, sigmas)
        if np.isinf(self._all("x")).any():
            lowest.text(_AT_REST, -0.03, "∞", transform=lowest.transAxes, ha="center", va="top")

    def _all(self, field: str) -> Floats:
        return np.concatenate([getattr(series, field) for series in self.content])

    def _scales(self, kind: str, xscale: str, yscale: str) -> tuple[Scale, Scale]:
        choose = sampling.choose_scale
        x = self._all("x")
        y = self._all("y")
        if kind == "implicit":
            chosen = ["linear" if name == "auto" else name for name in (xscale, yscale)]
            return choose(chosen[0], x, _NONE), choose(chosen[1], y, _NONE)
        residuals = y - self._all("fitted")
        errors = {self.fit.error_model(series.name).distribution for series in self.content}
        is_wide = y.max() > _LOGNORMAL_RATIO * y.min()
        if yscale == "auto" and errors == {Distribution.LOGNORMAL} and is_wide:
            yscale = "log"
        if yscale == "auto" and errors == {Distribution.POISSON} and _has_long_tail(y):
            yscale = "log"
        if kind == "several":
            up = choose(yscale, y, x, residuals)
            if xscale == "auto":
                return up, up
            return choose(xscale, x, _NONE), up
        marks = np.concatenate([sampling.landmarks(self.fit, each) for each in self.content])
        across = choose(xscale, x[np.isfinite(x)], marks.min(keepdims=True))
        return across, choose(yscale, y, _NONE, residuals)

    def _label(self, text: str) -> str | None:
        """Several series are named by the palette."""
        if self.palette.single:
            return text
        return None

    def _band_label(self, series: Series) -> str | None:
        if series is not self.content[0]:
            return None
        return f"{100 * self.level:g}% confidence band"

    def _bars_of_y(self, series: Series, sigma: Floats | None) -> Floats | None:
        """Return how far each bar reaches down and up."""
        if sigma is None or not sigma.any():
            return None
        lower, upper = link_of(self.fit.spec, series.name).interval(series.y, sigma)
        if self.fit.error_model(series.name).distribution is Distribution.POISSON:
            lower = lower.clip(min=0.0)
        reach = np.array([series.y - lower, upper - series.y])
        return np.where(np.isfinite(reach), reach.clip(min=0.0), np.nan)

    def _draw_points(
        self, axes: Axes, series: Series, x: Floats, y: Floats, bars: Floats | None = None
    ) -> None:
        colour, _, marker = self.palette.style_of(series)
        at_rest = np.isinf(x)
        if at_rest.any():
            self._draw_at_rest(axes, y[at_rest], marker, colour)
        points = sum(each.x.size for each in self.content)
        if points > _MOST_BARS:
            style: dict[str, Any] = {"markersize": 2, "alpha": 0.5, "rasterized": True}
            axes.plot(
                x[~at_rest], y[~at_rest], ".", color=colour, label=self._label("data"), **style
            )
            return
        sx = _unless_default(series.sx) if axes is self.above else None
        if bars is not None:
            bars = bars[:, ~at_rest]
        style = {"markersize": 3.5, "elinewidth": 1, "color": colour, "label": self._label("data")}
        if points > _MOST_SOLID_BARS:
            style |= {"markersize": 2.5, "ecolor": to_rgba(colour, _FAINT)}
        axes.errorbar(x[~at_rest], y[~at_rest], bars, sx, marker, **style)

    def _draw_at_rest(self, axes: Axes, y: Floats, marker: str, colour: Any) -> None:
        """Steady states stand just beyond the right edge."""
        style: dict[str, Any] = {"color": colour, "linestyle": "none", "clip_on": False}
        size = 12 if marker == "_" else 3.5
        x = np.full(y.size, _AT_REST)
        axes.plot(x, y, marker=marker, ms=size, transform=axes.get_yaxis_transform(), **style)

    def _draw_diagonal(self) -> None:
        ends = np.quantile(self._all("x"), [0, 1])
        colour = "grey"
        if self.palette.single:
            colour = self.palette.style_of(self.content[0]).curve
        self.above.plot(ends, ends, color=colour, label="fit")

    def _draw_curves(self, across: Scale, up: Scale) -> None:
        above = self.above
        data_limits = np.array(above.get_ylim())
        crowded = self.palette.crowded
        width = 0.6 if crowded else 1.5
        for series in self.content:
            colour = self.palette.style_of(series).curve
            at_rest = np.isinf(series.x)
            if at_rest.any():
                self._draw_at_rest(above, series.fitted[at_rest], "_", colour)
            if at_rest.all():
                continue
            trace = sampling.trace(self.fit, series, across, up, None if crowded else self.level)
            style = {"color": colour, "lw": width, "label": self._label("fit"), "zorder": _ON_TOP}
            if trace.x.size == 1:  # it was measured only at t0
                style |= {"marker": "_", "ms": 12}
            above.plot(trace.x, trace.y, **style)
            if np.isfinite(trace.lower).any():
                self._draw_band(series, trace, across)
        if up.name != "linear" or not self.fit.is_ode:
            _keep_data_in_view(above, data_limits, up)

    def _draw_band(self, series: Series, trace: sampling.Trace, across: Scale) -> None:
        """The axes make room for a band, but not for a sliver of it that is too thin to see."""
        axes = self.above
        limits = axes.dataLim.frozen()
        style = {"color": self.palette.style_of(series).curve, "label": self._band_label(series)}
        axes.fill_between(trace.x, trace.lower, trace.upper, **style, **_BAND)
        axes.dataLim.set(limits)
        places = across.forward(trace.x)
        seen = np.searchsorted(places, np.linspace(places[0], places[-1], _BAND_STEPS))
        for edge in (trace.lower, trace.upper):
            axes.update_datalim(np.column_stack([trace.x[seen], edge[seen]]))

    def _draw_contours(self) -> None:
        """Draw where an implicit model is zero, if it has two variables."""
        if len(self.fit.spec.variables) != 2:
            return
        for series in self.content:
            self._draw_contour(series)
        axes = self.above
        width = np.ptp(self._all("x"))
        height = np.ptp(self._all("y"))
        is_linear = axes.get_xscale() == axes.get_yscale() == "linear"
        if is_linear and height / _ROUND < width < _ROUND * height:
            axes.set_aspect("equal", adjustable="datalim")

    def _draw_contour(self, series: Series) -> None:
        fit = self.fit
        axes = self.above
        colour = self.palette.style_of(series).curve
        across, up = np.meshgrid(_widened(series.x), _widened(series.y))
        grid = dict(zip(fit.spec.variables, (across.ravel(), up.ravel()), strict=True))
        with np.errstate(all="ignore"):
            values = fit.fitted.predict(grid, fit.findings.params, series.group).reshape(up.shape)
        axes.contour(across, up, values, levels=[0], colors=[colour])
        axes.plot([], [], color=colour, label=self._label("fit"))
        if not fit.findings.converged or self.palette.crowded:
            return
        [(errors, _)] = fit.curve_errors(grid, series.group).values()
        if np.isfinite(errors).any():
            with np.errstate(all="ignore"):
                share = values / (fit.findings.quantile(self.level) * errors.reshape(up.shape))
            axes.contourf(across, up, share, levels=[-1, 1], colors=[colour], alpha=0.2)
            axes.fill([], [], color=colour, label=self._band_label(series), **_BAND)

    def _draw_residuals(self, axes: Axes, kind: str, sigmas: list[Floats | None]) -> None:
        is_weighted = any(sigma is not None for sigma in sigmas)
        is_weighted |= any(_unless_default(series.sx) is not None for series in self.content)
        first = 1
        for series, sigma in zip(self.content, sigmas, strict=True):
            x = series.x
            residuals = series.residuals
            if kind == "implicit":
                x = np.arange(first, first + x.size, dtype=float)
                first += x.size
            elif is_weighted:
                residuals = self._standardised(series, sigma)
            self._draw_points(axes, series, x, residuals)
        axes.axhline(0, color="grey", linewidth=1, zorder=0)
        if kind == "implicit":
            axes.locator_params("x", integer=True)
            axes.set(xlabel="point", ylabel="distance / σ")
        else:
            axes.set_ylabel("residual / σ" if is_weighted else "residual")

    def _standardised(self, series: Series, sigma: Floats | None) -> Floats:
        if sigma is None:
            sigma = series.sy
        if series.sx is not None:
            slope = self.fit.slope_along_link(series, series.x, series.fitted)
            correlation = 0.0 if series.correlation is None else series.correlation
            sigma = effective_sigma(slope, series.sx, sigma, correlation)
        with np.errstate(all="ignore"):
            return series.residuals / sigma


def _has_long_tail(counts: Floats) -> bool:
    """Small counts are noisy, but unlike other small values they still tell about the model."""
    is_wide = counts.max() > _COUNT_RATIO * max(counts.min(), 1.0)
    return bool(is_wide and np.median(counts) < _SMALL_COUNT * counts.max())


def _against_the_fit(series: Series) -> Series:
    return series._replace(x=series.fitted, x_name=f"fitted {series.name}")


def _share_x(above: Axes, below: Any) -> None:
    if not below.get_shared_x_axes().joined(below, above):
        below.sharex(above)
    above.tick_params(which="both", labelbottom=False)


def _wanted(scale: str | None, present: str) -> str:
    """A user's own logarithmic axes stay so."""
    if scale not in (None, "auto"):
        return str(scale)
    if present in ("log", "symlog"):
        return present
    return "auto"


def _unless_default(sx: Floats | None) -> Floats | None:
    """Errors of 1 are the default, and say nothing of the data."""
    if sx is None or (sx == 1).all() or not sx.any():
        return None
    return sx


def _set_scale(setter: Any, scale: Scale) -> None:
    if scale.name == "symlog":
        setter("symlog", linthresh=scale.threshold, linscale=_SMOOTH_JOIN)
    else:
        setter(scale.name)


def _keep_data_in_view(axes: Axes, data_limits: Floats, scale: Scale) -> None:
    """A pole between two points, or a wild band, must not flatten the data."""
    transform = axes.yaxis.get_transform()
    bottom, top = axes.get_ylim()
    low, high = transform.transform(data_limits)
    margin = high - low
    if scale.name != "linear":
        margin *= _LOGARITHMIC_MARGIN
    least, most = transform.inverted().transform(np.array([low - margin, high + margin]))
    axes.set_ylim(max(bottom, least), min(top, most), auto=None)


def _widened(values: Floats) -> Floats:
    margin = _CONTOUR_MARGIN * (np.ptp(values) or 1.0)
    return np.linspace(values.min() - margin, values.max() + margin, _CONTOUR_POINTS)
