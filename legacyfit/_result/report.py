"""A result as plain data for strict JSON."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._result import text
from legacyfit._result.findings import Findings
from legacyfit._result.overview import Overview

_MOST_PARAMETERS = 2000  # whose matrices, of the square of that size, are written out


def report(
    findings: Findings, overview: Overview, intervals: Floats, level: float, profile: bool
) -> dict[str, Any]:
    """`FitResult.to_dict`."""
    uncertainty = findings.uncertainty
    covariance = correlation = None
    if len(findings.names) <= _MOST_PARAMETERS:
        covariance = uncertainty.covariance()
        correlation = uncertainty.correlation()
    sigma = None
    if findings.sigma is not None:
        sigma = {name: finite(value) for name, value in findings.sigma.items()}
    return {
        "method": findings.method,
        "converged": findings.converged,
        "message": text.message(findings),
        "names": list(findings.names),
        "params": finite(findings.params),
        "stderr": finite(uncertainty.errors()),
        "interval": finite(intervals),
        "level": float(level),
        "interval_method": "profile" if profile else "linear",
        "at_bound": findings.at_bound.tolist(),
        "fixed": findings.fixed.tolist(),
        "covariance": finite(covariance),
        "correlation": finite(correlation),
        "sum_square": finite(findings.sum_square),
        "points": findings.points,
        "dof": findings.dof,
        "iterations": findings.iterations,
        "starts_at_best": findings.starts_at_best,
        "residuals": finite(findings.residuals),
        "reduced_chi_square": finite(findings.reduced_chi_square),
        "chi_square_probability": finite(text.chi_square_probability(findings, overview)),
        "r_squared": finite(overview.r_squared(findings.residuals)),
        "log_likelihood": finite(findings.log_likelihood),
        "aic": finite(findings.aic),
        "bic": finite(findings.bic),
        "delta": finite(findings.delta),
        "sigma": sigma,
        "loss": findings.loss,
        "loss_scale": None if findings.loss == "linear" else finite(findings.loss_scale),
        "description": dict(overview.description),
    }


def finite(values: ArrayLike | None) -> Any:
    """Return numbers or nested lists of them, with None for inf and NaN."""
    if values is None:
        return None
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
