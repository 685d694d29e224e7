"""The figure and its axes: made here or given by the user, and shown or saved."""

import functools
import io
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from legacyfit._errors import InputError
from legacyfit._files import StrPath, write_whole

Pair = tuple[Axes, Axes | None]  # for the curve, and for the residuals

_USUAL_COLUMNS = 3  # more panels than their square make a square
_DOTS_PER_INCH = 150


def new_panels(count: int, for_screen: bool) -> tuple[Figure, list[Pair]]:
    """Return a figure with a pair of axes for each of `count` responses."""
    columns = min(count, max(_USUAL_COLUMNS, math.ceil(math.sqrt(count))))
    rows = math.ceil(count / columns)
    size = 2.4 + 4 * columns, 4.8 * rows
    figure = _screen_figure(size) if for_screen else Figure(figsize=size, layout="constrained")
    cells = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    places = [divmod(k, columns) for k in range(count)]
    return figure, [
        (figure.add_subplot(cells[2 * row, column]), figure.add_subplot(cells[2 * row + 1, column]))
        for row, column in places
    ]


def given_panels(ax: Any, count: int) -> tuple[Figure, list[Pair]]:
    """Check the argument `ax`."""
    axes = list(np.array(ax, dtype=object).flat)
    if not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    if len(axes) not in (1, count, 2 * count):
        wanted = " or ".join(map(str, sorted({1, count, 2 * count})))
        raise InputError(f"ax must hold {wanted} axes, not {len(axes)}")
    below = axes[count:] or [None] * len(axes)
    return axes[0].figure.figure, list(zip(axes[:count], below, strict=True))


def _screen_figure(size: tuple[float, float]) -> Figure:
    """Only this is made by pyplot, which keeps it until it is closed."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    if "inline" in pyplot.get_backend():
        vars(figure)["_ipython_display_"] = functools.partial(_show_once, figure)
    return figure


def _show_once(figure: Figure) -> None:
    """A notebook shows a cell's value, and then all open figures; so close it when it is shown."""
    from IPython.display import display
    from matplotlib import pyplot

    del vars(figure)["_ipython_display_"]
    pyplot.close(figure)
    display(figure)


def format_of(path: StrPath) -> str:
    """Return the file format that the name asks for."""
    kind = Path(path).suffix.removeprefix(".").lower() or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{os.fspath(path)}: a plot's name must end in .png, .svg or .pdf")
    return kind


def save(figure: Figure, path: StrPath, kind: str | None) -> None:
    """Write the file whole, or not at all."""
    picture = io.BytesIO()
    try:
        figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH)
    except (ValueError, RuntimeError) as error:  # such as a format that needs LaTeX
        cause = " ".join(str(error).split())
        raise InputError(f"{os.fspath(path)}: Matplotlib cannot draw it: {cause}") from error
    write_whole(path, picture.getvalue())
