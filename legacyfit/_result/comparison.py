"""Fits of the same data, side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._result.findings import Findings
from legacyfit._result.layout import aligned, html_table
from legacyfit._result.overview import Overview
from legacyfit._result.report import finite

_LONGEST_NAME = 60  # characters of a formula that stands for its fit
_LEAST_P = 1e-300  # a smaller one may have underflowed to 0


class Candidate(NamedTuple):
    """One of the fits."""

    findings: Findings
    overview: Overview


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. Each array has an entry for each fit.

    Attributes:
        parameters: How many were estimated, with the scales of the errors.
        aicc: Akaike's criterion, corrected for few points (Hurvich and Tsai 1989).
        weight: Akaike's weights, from `aicc`. They add up to 1.
        test: "F", "likelihood ratio", or "" where the fit cannot be nested with the one before.
        statistic: That of the test.
        p_value: The chance that the simpler of the two, if it were true, would lose by so much.
    """

    names: tuple[str, ...]
    converged: NDArray[np.bool_]
    parameters: Floats
    log_likelihood: Floats
    aicc: Floats
    weight: Floats
    test: tuple[str, ...]
    statistic: Floats
    p_value: Floats

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for strict JSON, with None for inf and NaN."""
        arrays = "parameters", "log_likelihood", "aicc", "weight", "statistic", "p_value"
        return {
            "names": list(self.names),
            "converged": self.converged.tolist(),
            "test": list(self.test),
            **{name: finite(getattr(self, name)) for name in arrays},
        }

    def __repr__(self) -> str:
        return "\n".join(aligned(self._rows()))

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def _rows(self) -> list[list[str]]:
        rows = [["fit", "parameters", "log-likelihood", "AICc", "weight", "p value", ""]]
        for k, name in enumerate(self.names):
            p_value = ""
            remarks = []
            if self.test[k]:
                p_value = f"{self.p_value[k]:.3g}"
                if self.p_value[k] < _LEAST_P:
                    p_value = f"< {_LEAST_P:g}"
                remarks.append(f"{self.test[k]} = {self.statistic[k]:.3g}")
            if not self.converged[k]:
                remarks.append("NOT CONVERGED")
            numbers = [
                f"{self.parameters[k]:g}",
                f"{self.log_likelihood[k]:.3f}",
                f"{self.aicc[k]:.3f}",
                f"{self.weight[k]:.3f}",
            ]
            rows.append([name, *numbers, p_value, "; ".join(remarks)])
        return rows


def comparison_of(candidates: Sequence[Candidate], names: Sequence[str] | None) -> Comparison:
    """`compare`."""
    if names is None:
        names = [_name_of(k, one.overview) for k, one in enumerate(candidates, 1)]
    if isinstance(names, str) or len(names) != len(candidates):
        raise InputError(f"names must have one entry for each of the {len(candidates)} fits")
    names = tuple(map(str, names))
    for name, candidate in zip(names, candidates, strict=True):
        _require_comparable(name, candidate, names[0], candidates[0])
    every = [candidate.findings for candidate in candidates]
    aicc = np.array([_corrected_aic(findings) for findings in every])
    with np.errstate(invalid="ignore"):
        support = np.exp(-0.5 * (aicc - aicc.min()))
    tests = [_NO_TEST, *map(_test, candidates, candidates[1:])]
    return Comparison(
        names=names,
        converged=np.array([findings.converged for findings in every]),
        parameters=np.array([findings.parameter_count for findings in every], float),
        log_likelihood=np.array([findings.log_likelihood for findings in every]),
        aicc=aicc,
        weight=support / support.sum(),
        test=tuple(test.name for test in tests),
        statistic=np.array([test.statistic for test in tests]),
        p_value=np.array([test.p_value for test in tests]),
    )


class _Test(NamedTuple):
    name: str
    statistic: float
    p_value: float


_NO_TEST = _Test("", math.nan, math.nan)


def _name_of(number: int, overview: Overview) -> str:
    model = "; ".join(dict(overview.description).get("model", "").splitlines())
    if len(model) > _LONGEST_NAME:
        model = model[:_LONGEST_NAME] + "..."
    return f"{number}: {model}"


def _require_comparable(name: str, one: Candidate, first_name: str, first: Candidate) -> None:
    if not one.findings.points:
        raise InputError(f"the fit {name!r} has failed: {one.findings.reason}")
    if one.findings.loss != "linear":
        raise InputError(f"the fit {name!r} has a robust loss, which is no likelihood")
    if math.isnan(one.findings.log_likelihood):
        raise InputError(f"the fit {name!r} has no likelihood")
    if one.overview.digest != first.overview.digest:
        cause = "their measured values differ, or are in another order"
        if one.findings.points != first.findings.points:
            cause = f"they have {first.findings.points} and {one.findings.points} points"
        raise InputError(f"{first_name!r} and {name!r} are fits of different data: {cause}")


def _corrected_aic(findings: Findings) -> float:
    k = findings.parameter_count
    spare = findings.points - k - 1
    if spare <= 0:
        return math.inf
    return findings.aic + 2.0 * k * (k + 1) / spare


def _test(first: Candidate, second: Candidate) -> _Test:
    """Test the simpler of two fits against the other, of which it is taken to be a special case."""
    from scipy.special import chdtrc, fdtrc

    simple, general = sorted((first.findings, second.findings), key=lambda one: one.parameter_count)
    extra = general.parameter_count - simple.parameter_count
    if not extra or first.overview.family != second.overview.family:
        return _NO_TEST
    ratio = max(2.0 * (general.log_likelihood - simple.log_likelihood), 0.0)
    if not (simple.has_one_scale and general.has_one_scale):
        return _Test("likelihood ratio", ratio, float(chdtrc(extra, ratio)))
    if general.dof < 1:
        return _NO_TEST
    # With one scale, the likelihood ratio is n times the logarithm of that of the sums of squares.
    with np.errstate(over="ignore"):
        f = float(np.expm1(ratio / general.points)) * general.dof / extra
    return _Test("F", f, float(fdtrc(extra, general.dof, f)))
