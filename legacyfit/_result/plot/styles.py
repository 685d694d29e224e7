"""The colours and markers that tell series apart, and the legend or colour bar that names them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from legacyfit._result.series import Series

# A user's names are text, never TeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_MARKERS = "osD^v<>PXh"  # one for each colour of "tab10"; more series go on a colour bar
_MOST_TICKS = 12
_LEGEND_WIDTH = 70  # in characters


class Style(NamedTuple):
    """How one series is drawn."""

    data: Any
    curve: Any
    marker: str


_SINGLE = Style("#1f3b57", "#d1495b", "o")


class Palette:
    """A style for each group, and for each response where several share their axes."""

    def __init__(self, labels: tuple[Any, ...], contents: list[list[Series]]) -> None:
        self._labels = labels
        self._by_name = len({series.name for series in contents[0]}) > 1
        every = sorted((each for content in contents for each in content), key=lambda s: s.group)
        names = dict.fromkeys(map(self._name_of, every))
        self._places = {name: place for place, name in enumerate(names)}
        self.single = len(names) == 1
        self.crowded = len(names) > len(_MARKERS)
        self._colours = colormaps["turbo"].resampled(len(names))

    def style_of(self, series: Series) -> Style:
        return self._style_at(self._places[self._name_of(series)])

    def explain(self, figure: Figure | None, axes: list[Axes], warning: str | None) -> None:
        """Name the styles above our own `figure`, or else inside the user's first axes."""
        handles, names = axes[0].get_legend_handles_labels()
        if self.crowded:
            self._add_colour_bar(figure.axes if figure else axes)
        elif not self.single:
            handles = [*self._handles(), *handles]
            names = [*self._places, *names]
        if not (handles or warning):
            return
        if figure is None:
            legend = axes[0].legend(handles, names, title=warning, loc="best")
        else:
            columns = max(_LEGEND_WIDTH // (max(map(len, names), default=0) + 4), 1)
            options: dict[str, Any] = {"ncols": columns, "frameon": False, "title": warning}
            legend = figure.legend(handles, names, loc="outside upper center", **options)
        for text in legend.get_texts():
            text.set(**PLAIN)

    def name_within(self, axes: Axes) -> None:
        """Name the styles of one panel in a small legend of its own."""
        legend = axes.legend(self._handles(), self._places, fontsize="x-small", loc="best")
        for text in legend.get_texts():
            text.set(**PLAIN)

    def _handles(self) -> list[Line2D]:
        styles = map(self._style_at, self._places.values())
        return [Line2D([], [], color=one.data, marker=one.marker, ms=4) for one in styles]

    def _style_at(self, place: int) -> Style:
        if self.single:
            return _SINGLE
        colour = self._colours(place) if self.crowded else colormaps["tab10"](place)
        return Style(colour, colour, _MARKERS[place % len(_MARKERS)])

    def _add_colour_bar(self, axes: list[Axes]) -> None:
        names = list(self._places)
        colours = ScalarMappable(Normalize(-0.5, len(names) - 0.5), self._colours)
        bar = axes[0].figure.colorbar(colours, ax=axes, label="group", aspect=40)
        ticks = np.linspace(0, len(names) - 1, min(len(names), _MOST_TICKS)).round().astype(int)
        bar.set_ticks(ticks.tolist(), labels=[names[tick] for tick in ticks], **PLAIN)

    def _name_of(self, series: Series) -> str:
        parts = [str(series.name)] if self._by_name else []
        return ", ".join(parts + ([str(self._labels[series.group])] if self._labels else []))
