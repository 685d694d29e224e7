"""Draw a fit: the data with error bars, the curve with its confidence band, and the residuals.

`figure` makes, shows and saves the figure, `styles` tells groups apart, and `panels` draws.
"""

from typing import Any

from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._result.findings import read_level
from legacyfit._result.fit import Fit
from legacyfit._result.series import Series

try:
    from legacyfit._result.plot import figure, panels, styles
except ModuleNotFoundError:
    raise InputError("a plot needs Matplotlib: pip install matplotlib") from None
except ValueError as error:  # it checks MPLBACKEND as it is imported
    raise InputError(f"Matplotlib cannot start: {error}") from None


def draw(
    fit: Fit, path: StrPath | None, ax: Any, xscale: str | None, yscale: str | None, level: float
) -> Any:
    """`FitResult.plot`."""
    responses: dict[str, list[Series]] = {}
    for series in fit.series:
        responses.setdefault(series.name, []).append(series)
    level = read_level(level)
    if path is not None:
        figure.format_of(path)
    if ax is None:
        picture, pairs = figure.new_panels(len(responses), for_screen=path is None)
    else:
        picture, pairs = figure.given_panels(ax, len(responses))
    contents = list(responses.values())
    if len(pairs) < len(contents):
        contents = [fit.series]
    palette = styles.Palette(fit.spec.groups.labels, contents)
    for (above, below), content in zip(pairs, contents, strict=True):
        panels.Panel(fit, content, palette, level, above, below).draw(xscale, yscale)
    warning = None if fit.findings.converged else "NOT CONVERGED"
    palette.explain(picture if ax is None else None, [above for above, _ in pairs], warning)
    if path is not None:
        figure.save(picture, path, figure.format_of(path))
    return picture
