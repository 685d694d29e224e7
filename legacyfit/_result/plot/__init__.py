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
    labels = fit.spec.groups.labels
    common = styles.Palette(labels, contents)
    sharing = []
    for (above, below), content in zip(pairs, contents, strict=True):
        palette = styles.Palette(labels, [content])
        # Among many groups, a panel that has few tells them apart better by itself.
        if palette.crowded or not common.crowded:
            palette = common
            sharing.append(above)
        panels.Panel(fit, content, palette, level, above, below).draw(xscale, yscale)
        if palette is not common:
            palette.name_within(above)
    warning = None if fit.findings.converged else "NOT CONVERGED"
    if sharing:
        common.explain(picture if ax is None else None, sharing, warning)
    elif warning:
        picture.suptitle(warning)
    if path is not None:
        figure.save(picture, path, figure.format_of(path))
    return picture
