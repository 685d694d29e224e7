"""A result in words, and as a table."""

import math
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult


def message(result: "FitResult") -> str:
    """Say how the fit ended, and name the parameters that need care."""
    parts = ["converged" if result.converged else f"not converged: {result._reason}"]
    if undetermined := _listed(result, result._uncertainty.undetermined):
        parts.append(f"the data leave {undetermined} undetermined")
    if bounded := _listed(result, result.at_bound):
        parts.append(f"at a bound: {bounded}")
    if result._uncertainty.scale == math.inf:
        unknown = _listed(result, ~result.fixed)
        parts.append(f"with no degrees of freedom, the errors of {unknown} are unknown")
    return "; ".join(parts)


def summary(result: "FitResult", level: float) -> str:
    """Lay out the estimates, standard errors and intervals."""
    percent = f"{100 * level:g}%"
    intervals = result.interval(level)
    rows = [["parameter", "estimate", "std. error", f"{percent} lower", f"{percent} upper", ""]]
    for j, name in enumerate(result.names):
        value, error = result.params[j], result.stderr[j]
        digits = _digits(value, error)
        cells = [f"{error:.4g}", *(f"{end:.{digits}g}" for end in intervals[j])]
        cells = [""] * 3 if result.fixed[j] else cells
        rows.append([name, f"{value:.{digits}g}", *cells, _remark(result, j)])
    totals = (
        f"sum of squares {result.sum_square:.7g}, points {result.points}, "
        f"degrees of freedom {result.dof}, iterations {result.iterations}"
    )
    return "\n".join([*_aligned(rows), "", totals, result.message])


def _listed(result: "FitResult", chosen: NDArray[np.bool_]) -> str:
    return ", ".join(map(repr, compress(result.names, chosen)))


def _digits(value: float, error: float) -> int:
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


def _aligned(rows: list[list[str]]) -> list[str]:
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths), remark]).rstrip()
        for name, *numbers, remark in rows
    ]
