"""A result in words, and as a table. Our own text is ASCII, which every code page can print."""

import math
from html import escape
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, listed
from legacyfit._result.description import Lines
from legacyfit._result.findings import Findings
from legacyfit._result.layout import aligned, html_row, html_table, significant_digits
from legacyfit._result.overview import Overview

_STRONG = 0.9  # fixing one of such a pair would more than halve the other's standard error
_MOST_PAIRS = 5
_MOST_CORRELATED = 1000  # parameters, since their correlations take the square of that
_MOST_GROUPS = 50  # of more, the table shows only the first few
_FIRST_GROUPS = 5
_LEAST_DECIMALS = 4  # of R squared
_MOST_DECIMALS = 10


def message(findings: Findings) -> str:
    """Say how the fit ended, and name the parameters that need care."""
    if not findings.points:
        return findings.reason
    parts = ["converged"]
    if not findings.converged:
        parts = [f"not converged: {findings.reason}"]
    if undetermined := _chosen(findings, findings.uncertainty.undetermined):
        parts.append(f"the data leave {undetermined} undetermined")
    if bounded := _chosen(findings, findings.at_bound):
        parts.append(f"at a bound: {bounded}")
    if findings.uncertainty.scale == math.inf:
        unknown = _chosen(findings, ~findings.fixed)
        parts.append(f"with no degrees of freedom, the errors of {unknown} are unknown")
    return "; ".join(parts)


def shown(findings: Findings, overview: Overview) -> list[int]:
    """Return the parameters that the summary lists."""
    is_shown = np.ones(len(findings.names), bool)
    if overview.groups > _MOST_GROUPS:
        for first in overview.local:
            is_shown[first + _FIRST_GROUPS : first + overview.groups] = False
    return np.flatnonzero(is_shown).tolist()


def summary(
    findings: Findings, overview: Overview, intervals: Floats, level: float, profile: bool
) -> str:
    """Lay out the estimates, standard errors and intervals, and say what was fitted."""
    lines = aligned(_estimates(findings, overview, intervals, level))
    lines += ["", _totals(findings, overview), message(findings)]
    if details := _details(findings, overview, profile):
        width = max(len(label) for label, _ in details)
        indent = "\n" + " " * (width + 2)
        lines.append("")
        lines += [f"{label:{width}}  {indent.join(text.splitlines())}" for label, text in details]
    return "\n".join(lines)


def as_html(findings: Findings, overview: Overview, level: float) -> str:
    """Return the summary as tables for a notebook."""
    parts = [
        html_table(_estimates(findings, overview, findings.linear_intervals(level), level)),
        f"<p>{_totals(findings, overview)}<br><strong>{escape(message(findings))}</strong></p>",
    ]
    if details := _details(findings, overview, profile=False):
        left = ' style="text-align: left; white-space: pre-wrap"'
        parts += ["<table>", *(html_row(pair, style=left) for pair in details), "</table>"]
    return "\n".join(parts)


def chi_square_probability(findings: Findings, overview: Overview) -> float:
    """Return the chance of so large a sum of squares, if the errors are known; else NaN."""
    from scipy.special import chdtrc

    is_known = findings.uncertainty.absolute and findings.loss == "linear"
    if not (is_known and overview.is_chi_square and findings.dof > 0):
        return math.nan
    return float(chdtrc(findings.dof, findings.sum_square))


def _estimates(
    findings: Findings, overview: Overview, intervals: Floats, level: float
) -> list[list[str]]:
    percent = f"{100 * level:g}%"
    rows = [["parameter", "estimate", "std. error", f"{percent} lower", f"{percent} upper", ""]]
    errors = findings.uncertainty.errors()
    remarks = _remarks(findings)
    last_shown = []
    if overview.groups > _MOST_GROUPS:
        last_shown = [first + _FIRST_GROUPS - 1 for first in overview.local]
    for j in shown(findings, overview):
        value = findings.params[j]
        digits = significant_digits(value, errors[j])
        cells = [f"{errors[j]:.4g}", *(f"{end:.{digits}g}" for end in intervals[j])]
        if remarks[j] == "fixed":
            cells = [""] * len(cells)
        rows.append([findings.names[j], f"{value:.{digits}g}", *cells, remarks[j]])
        if j in last_shown:
            rows.append(["...", "", "", "", "", f"{overview.groups - _FIRST_GROUPS:,} more groups"])
    return rows


def _remarks(findings: Findings) -> list[str]:
    cases = {
        "fixed": findings.fixed,
        "at lower bound": findings.params == findings.bounds[0],
        "at upper bound": findings.params == findings.bounds[1],
        "undetermined": findings.uncertainty.undetermined,
    }
    return np.select(list(cases.values()), list(cases), "").tolist()


def _totals(findings: Findings, overview: Overview) -> str:
    measure = "deviance" if overview.is_deviance else "sum of squares"
    return (
        f"{measure} {findings.sum_square:.7g}, points {findings.points}, "
        f"degrees of freedom {findings.dof}, iterations {findings.iterations}"
    )


def _details(findings: Findings, overview: Overview, profile: bool) -> Lines:
    """Return labels and their texts; those that have nothing to say are left out."""
    details = list(overview.description)
    if findings.sigma:
        sigmas = [f"{name} {value:.4g}" for name, value in findings.sigma.items()]
        details.append(("estimated sigma", ", ".join(sigmas)))
    if findings.loss != "linear":
        details.append(("loss", f"{findings.loss}, with loss_scale {findings.loss_scale:.4g}"))
    details.append(("standard errors", findings.errors_method))
    if profile:
        details.append(("intervals", "from the profile"))
    if overview.starts > 1 and findings.starts_at_best:
        count = f"{findings.starts_at_best} of {overview.starts}"
        details.append(("starts", f"{count} reached the best value"))
    if overview.is_chi_square and findings.dof > 0:
        details.append(("reduced chi-square", _chi_square(findings, overview)))
    details.append(("R-squared", _r_squared(overview.r_squared(findings.residuals))))
    if math.isfinite(findings.log_likelihood):
        details.append(("log-likelihood", f"{findings.log_likelihood:.3f}"))
        details.append(("AIC", f"{findings.aic:.3f}"))
    details.append(("strong correlations", _strong_correlations(findings)))
    return [(label, text) for label, text in details if text]


def _chi_square(findings: Findings, overview: Overview) -> str:
    text = f"{findings.reduced_chi_square:.5g}"
    probability = chi_square_probability(findings, overview)
    if math.isnan(probability):
        return text
    return f"{text}; the probability of a larger one is {probability:.3g}"


def _r_squared(value: float) -> str:
    """Give enough decimals to show two figures of what is left unexplained."""
    if not math.isfinite(value):
        return ""
    decimals = _LEAST_DECIMALS
    if 0 < value < 1:
        decimals = max(decimals, 1 - math.floor(math.log10(1 - value)))
    return f"{value:.{min(decimals, _MOST_DECIMALS)}f}"


def _strong_correlations(findings: Findings) -> str:
    names = findings.names
    if len(names) > _MOST_CORRELATED:
        return ""
    correlation = findings.uncertainty.correlation()
    strength = np.triu(np.abs(correlation), 1)
    pairs = np.argwhere(strength >= _STRONG)
    strongest = pairs[np.argsort(-strength[tuple(pairs.T)], kind="stable")[:_MOST_PAIRS]]
    lines = [f"{names[j]} and {names[k]} {correlation[j, k]:+.4f}" for j, k in strongest]
    if len(pairs) > len(strongest):
        lines.append(f"and {len(pairs) - len(strongest)} more")
    return "\n".join(lines)


def _chosen(findings: Findings, chosen: NDArray[np.bool_]) -> str:
    return listed([repr(name) for name in compress(findings.names, chosen)])
