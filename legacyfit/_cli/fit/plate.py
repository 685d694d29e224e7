"""The plot of ``--each``: a small panel for every fit, in the layout of the plate if it is one."""

import math
import re
from collections.abc import Sequence
from typing import Any

from legacyfit._cli.fit.each import Fit
from legacyfit._errors import InputError

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise InputError("a plot needs Matplotlib: pip install matplotlib") from None

from legacyfit._result.plot.figure import format_of, save
from legacyfit._result.plot.styles import PLAIN

_MOST_PANELS = 384  # a large plate
_WELL = re.compile(r"([A-P])0?([1-9]|1[0-9]|2[0-4])")
_SHAPE = 1.5  # columns for each row, as on a plate
# In inches: a panel, and the gaps that hold its ticks and title.
_PANEL_WIDTH = 1.7
_PANEL_HEIGHT = 1.25
_GAP = 0.5
_MARGIN = 0.9
_SMALL_FONT = 7
_MOST_INTERVALS = 4  # between ticks, so that a day in seconds stays legible
_SMALL_MARKER = 2.5
_LONGEST_TITLE = 24
_ALARM = "#b00020"


def draw_plate(path: str, fits: Sequence[Fit], level: float, scales: dict[str, Any]) -> None:
    if len(fits) > _MOST_PANELS:
        limit = f"{len(fits):,} panels are over the limit of {_MOST_PANELS}"
        raise InputError(f"--plot: {limit}; choose some with --where")
    kind = format_of(path)
    places = _places([str(fit.label) for fit in fits])
    rows = 1 + max(row for row, _ in places)
    columns = 1 + max(column for _, column in places)
    width = columns * (_PANEL_WIDTH + _GAP) + _MARGIN + _GAP
    height = rows * (_PANEL_HEIGHT + _GAP) + _MARGIN + _GAP
    # Matplotlib's automatic layout takes minutes for so many axes.
    figure = Figure(figsize=(width, height))
    panels = []
    for fit, (row, column) in zip(fits, places, strict=True):
        left = _MARGIN + column * (_PANEL_WIDTH + _GAP)
        bottom = _MARGIN + (rows - 1 - row) * (_PANEL_HEIGHT + _GAP)
        box = left / width, bottom / height, _PANEL_WIDTH / width, _PANEL_HEIGHT / height
        axes = figure.add_axes(box)
        if fit.has_estimates:
            fit.result.plot(ax=axes, level=level, **scales)
            panels.append(axes)
        else:
            axes.text(0.5, 0.5, "not fitted", ha="center", va="center", color=_ALARM)
            axes.set(xticks=[], yticks=[])
        _add_title(axes, fit)
    if all(_WELL.fullmatch(str(fit.label)) for fit in fits):
        _align_heights(panels)
    _label_once(figure, panels)
    save(figure, path, kind)


def _places(labels: Sequence[str]) -> list[tuple[int, int]]:
    """Return each panel's row and column. Wells keep theirs, but for empty rows and columns."""
    wells = [(match[1], int(match[2])) for match in map(_WELL.fullmatch, labels) if match]
    letters = sorted({letter for letter, _ in wells})
    numbers = sorted({number for _, number in wells})
    is_mostly_filled = len(letters) * len(numbers) <= 2 * len(labels)
    if len(set(wells)) == len(labels) and is_mostly_filled:
        return [(letters.index(letter), numbers.index(number)) for letter, number in wells]
    columns = math.ceil(math.sqrt(_SHAPE * len(labels)))
    return [divmod(k, columns) for k in range(len(labels))]


def _align_heights(panels: Sequence[Axes]) -> None:
    """The wells of a plate have one unit. On a scale of its own, a dead well would look alive."""
    for scale in {axes.get_yscale() for axes in panels}:
        alike = [axes for axes in panels if axes.get_yscale() == scale]
        limits = [limit for axes in alike for limit in axes.get_ylim()]
        for axes in alike:
            axes.set_ylim(min(limits), max(limits))


def _add_title(axes: Axes, fit: Fit) -> None:
    title = str(fit.label)
    if len(title) > _LONGEST_TITLE:
        half = _LONGEST_TITLE // 2
        title = f"{title[:half]}…{title[-half:]}"
    # A given height spares the search for one, which measures every tick.
    style: dict[str, Any] = {"fontsize": _SMALL_FONT + 2, "y": 1.0, "pad": 3, **PLAIN}
    if fit.has_estimates and not fit.result.converged:
        axes.text(0.5, 0.5, "NOT CONVERGED", ha="center", transform=axes.transAxes, color=_ALARM)
    if not fit.result.converged:
        style["color"] = _ALARM
        axes.spines[:].set_color(_ALARM)
    axes.set_title(title, loc="right", **style)


def _label_once(figure: Figure, panels: Sequence[Axes]) -> None:
    """Move the labels and the legend from the panels to the figure."""
    entries: dict[str, Any] = {}
    for axes in panels:
        if legend := axes.get_legend():
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                entries.setdefault(text.get_text(), handle)
            legend.remove()
        handles, texts = axes.get_legend_handles_labels()  # a legend's copy loses its error bar
        entries |= {text: one for text, one in zip(texts, handles, strict=True) if text in entries}
    if panels:
        figure.supxlabel(panels[0].get_xlabel(), **PLAIN)
        figure.supylabel(max((axes.get_ylabel() for axes in panels), key=len), x=0.005, **PLAIN)
    for axes in panels:
        axes.set(xlabel="", ylabel="")
        axes.minorticks_off()
        if axes.get_xscale() == "linear":
            axes.locator_params("x", nbins=_MOST_INTERVALS)
        for line in axes.lines:
            line.set_markersize(min(line.get_markersize(), _SMALL_MARKER))
        axes.tick_params(labelsize=_SMALL_FONT)
        axes.xaxis.get_offset_text().set_fontsize(_SMALL_FONT)
        axes.yaxis.get_offset_text().set_fontsize(_SMALL_FONT)
    if entries:
        legend = figure.legend(
            entries.values(), entries, loc="upper center", ncols=6, frameon=False
        )
        for text in legend.get_texts():
            text.set(**PLAIN)
