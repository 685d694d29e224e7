"""A result in words, and as a table."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

_STRONG = 0.9  # fixing one of such a pair would more than halve the other's standard error
_MOST_PAIRS, _MOST_LISTED = 5, 12


def message(result: "FitResult") -> str:
    """Say how the fit ended, and name the parameters that need care."""
    parts = ["converged" if result.converged else f"not converged: {result._reason}"]
    if undetermined := _chosen(result, result._uncertainty.undetermined):
        parts.append(f"the data leave {undetermined} undetermined")
    if bounded := _chosen(result, result.at_bound):
        parts.append(f"at a bound: {bounded}")
    if result._uncertainty.scale == math.inf:
        unknown = _chosen(result, ~result.fixed)
        parts.append(f"with no degrees of freedom, the errors of {unknown} are unknown")
    return "; ".join(parts)


def summary(result: "FitResult", level: float, profile: bool) -> str:
    """Lay out the estimates, standard errors and intervals, and say what was fitted."""
    lines = [*aligned(_estimates(result, level, profile)), "", _totals(result), result.message]
    if details := _details(result, profile):
        width = max(len(label) for label, _ in details)
        indent = "\n" + " " * (width + 2)
        lines += [
            "",
            *(f"{label:{width}}  {indent.join(text.splitlines())}" for label, text in details),
        ]
    return "\n".join(lines)


def as_html(result: "FitResult") -> str:
    """Return the summary as tables for a notebook."""

    def row(cells: Iterable[str], tag: str = "td", style: str = "") -> str:
        return "<tr>" + "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    headings, *estimates = _estimates(result, 0.95, profile=False)
    left = ' style="text-align: left; white-space: pre-wrap"'
    details = [row(pair, style=left) for pair in _details(result, profile=False)]
    return "\n".join(
        [
            f"<table><thead>{row(headings, 'th')}</thead><tbody>",
            *map(row, estimates),
            "</tbody></table>",
            f"<p>{_totals(result)}<br><strong>{escape(result.message)}</strong></p>",
            *(["<table>", *details, "</table>"] if details else []),
        ]
    )


def listed(items: Sequence[object]) -> str:
    """Return the first few of some names or labels, for a message."""
    return ", ".join(map(str, items[:_MOST_LISTED])) + ", ..." * (len(items) > _MOST_LISTED)


def _estimates(result: "FitResult", level: float, profile: bool) -> list[list[str]]:
    intervals = result.interval(level, "profile" if profile else "linear")
    percent = f"{100 * level:g}%"
    rows = [["parameter", "estimate", "std. error", f"{percent} lower", f"{percent} upper", ""]]
    for j, name in enumerate(result.names):
        value, error = result.params[j], result.stderr[j]
        digits = significant_digits(value, error)
        cells = [f"{error:.4g}", *(f"{end:.{digits}g}" for end in intervals[j])]
        cells = [""] * 3 if result.fixed[j] else cells
        rows.append([name, f"{value:.{digits}g}", *cells, _remark(result, j)])
    return rows


def _totals(result: "FitResult") -> str:
    return (
        f"sum of squares {result.sum_square:.7g}, points {result.points}, "
        f"degrees of freedom {result.dof}, iterations {result.iterations}"
    )


def _details(result: "FitResult", profile: bool) -> list[tuple[str, str]]:
    """Return labels and their texts; those that have nothing to say are left out."""
    r_squared, sigma = result.r_squared, result.sigma or {}
    # Enough decimals to show two figures of what is left unexplained.
    decimals = max(4, 1 - math.floor(math.log10(1 - r_squared))) if 0 < r_squared < 1 else 4
    details = [
        *result._overview.description,
        ("estimated sigma", ", ".join(f"{name} {value:.4g}" for name, value in sigma.items())),
        ("standard errors", result._errors_method),
        ("intervals", "from the profile of the sum of squares" if profile else ""),
        ("reduced chi-square", f"{result.reduced_chi_square:.5g}" if result.dof > 0 else ""),
        ("R²", f"{r_squared:.{min(decimals, 10)}f}" if math.isfinite(r_squared) else ""),
        ("strong correlations", _strong_correlations(result)),
    ]
    return [(label, text) for label, text in details if text]


def _strong_correlations(result: "FitResult") -> str:
    strength = np.triu(np.abs(result.correlation), 1)
    pairs = np.argwhere(strength >= _STRONG)
    strongest = pairs[np.argsort(-strength[tuple(pairs.T)], kind="stable")[:_MOST_PAIRS]]
    names, more = result.names, len(pairs) - len(strongest)
    lines = [f"{names[j]} and {names[k]} {result.correlation[j, k]:+.4f}" for j, k in strongest]
    return "\n".join([*lines, f"and {more} more"] if more else lines)


def _chosen(result: "FitResult", chosen: NDArray[np.bool_]) -> str:
    return ", ".join(map(repr, compress(result.names, chosen)))


def significant_digits(value: float, error: float) -> int:
    """Six significant digits, or as many as reach the second digit of the error."""
    if not 0.0 < error < abs(value) < math.inf:
        return 6
    return min(max(6, math.ceil(math.log10(abs(value)) - math.log10(error)) + 2), 12)


def _remark(result: "FitResult", j: int) -> str:
    if result.fixed[j]:
        return "fixed"
    if result.at_bound[j]:
        return "at lower bound" if result.params[j] == result._bounds[0][j] else "at upper bound"
    return "undetermined" if result._uncertainty.undetermined[j] else ""


def aligned(rows: list[list[str]]) -> list[str]:
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths), remark]).rstrip()
        for name, *numbers, remark in rows
    ]
