"""Draw a fit: the data with error bars, the curve with its confidence band, and the residuals.

`figure` makes, shows and saves the figure, `styles` tells groups apart, and `panels` draws.
"""

from typing import TYPE_CHECKING, Any

from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._result.series import Series

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult


def draw(
    result: "FitResult",
    path: StrPath | None,
    ax: Any,
    xscale: str | None,
    yscale: str | None,
    level: float,
) -> Any:
    """`FitResult.plot`."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("a plot needs Matplotlib: pip install matplotlib") from None
    from legacyfit._result.plot import figure, panels, styles

    responses: dict[str, list[Series]] = {}
    for series in result._series():
        responses.setdefault(series.name, []).append(series)
    result._quantile(level)
    kind = None if path is None else figure.format_of(path)
    if ax is None:
        picture, pairs = figure.new_panels(len(responses), for_screen=path is None)
    else:
        picture, pairs = figure.given_panels(ax, len(responses))
    contents = list(responses.values())
    if len(pairs) < len(contents):
        contents = [[series for content in contents for series in content]]
    palette = styles.Palette(result._model().spec.groups.labels, contents)
    for (above, below), content in zip(pairs, contents, strict=True):
        panels.Panel(result, content, palette, level, above, below).draw(xscale, yscale)
    warning = None if result.converged else "NOT CONVERGED"
    palette.explain(picture if ax is None else None, [above for above, _ in pairs], warning)
    if path is not None:
        figure.save(picture, path, kind)
    return picture
