"""The table of parameters: starts, bounds and priors."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from odeparest_py._petab.files import Row, rows_by_identifier
from odeparest_py._petab.names import own_name, written
from odeparest_py._petab.sbml import Model

_BASES = {"log": math.e, "log10": 10.0}
_UNIFORM = "parameterScaleUniform", "uniform"
_PRIORS = *_UNIFORM, "normal", "parameterScaleNormal", "logNormal"
_PRIOR_NUMBERS = "objectivePriorParameters"


class Estimated(NamedTuple):
    start: float
    bounds: tuple[float, float]
    priors: dict[str, tuple[float, float]]  # none or one, in the form of `fit`


class Parameters(NamedTuple):
    estimated: dict[str, Estimated]
    constants: dict[str, str]  # the nominal values of the others, as formulas

    @property
    def names(self) -> set[str]:
        return {*self.estimated, *self.constants}


def read_parameters(paths: Sequence[str], model: Model) -> Parameters:
    parameters = Parameters({}, {})
    for identifier, row in rows_by_identifier(paths, ["parameterId", "estimate"]).items():
        name = own_name(identifier)
        if name in model.species or name in model.rules or name in model.slopes:
            raise row.error("parameterId", f"{identifier!r} is a species, or is set by a rule")
        if _is_estimated(row):
            parameters.estimated[name] = _read_estimated(row, name)
        else:
            parameters.constants[name] = repr(_nominal_value(row))
    return parameters


def _is_estimated(row: Row) -> bool:
    flag = row.number("estimate")
    if flag not in (0, 1):
        raise row.error("estimate", f"it must be 0 or 1, not {flag:g}")
    return flag == 1


def _nominal_value(row: Row) -> float:
    value = row.number("nominalValue")
    if math.isinf(value):
        raise row.error("nominalValue", "it must be finite")
    return value


def _read_estimated(row: Row, name: str) -> Estimated:
    scale = row.choice("parameterScale", ["lin", *_BASES])
    prior = row.choice("objectivePriorType", _PRIORS)
    lower, upper = _bounds(row, scale, prior)
    if row.text("initializationPriorType") not in ("", *_UNIFORM):
        notice = "initializationPriorType is not used: further starts are drawn within the bounds"
        warnings.warn(f"{row.path}: {notice}", stacklevel=1)
    priors = {}
    if prior not in _UNIFORM:
        priors = _normal_prior(row, written(name), scale, prior)
    return Estimated(_start(row, scale, lower, upper), (lower, upper), priors)


def _bounds(row: Row, scale: str, prior: str) -> tuple[float, float]:
    """A uniform prior is flat, so all it does is to narrow the bounds."""
    lower = row.number("lowerBound")
    upper = row.number("upperBound")
    if scale in _BASES and lower < 0:
        raise row.error("lowerBound", "on a logarithmic scale it cannot be negative")
    if prior in _UNIFORM and row.text(_PRIOR_NUMBERS):
        first, last = _pair(row)
        if prior == "parameterScaleUniform" and scale in _BASES:
            first = _unscaled(first, scale)
            last = _unscaled(last, scale)
        lower = max(lower, first)
        upper = min(upper, last)
    if lower > upper:
        raise row.error("lowerBound", f"no value lies from {lower:g} to {upper:g}")
    return lower, upper


def _unscaled(value: float, scale: str) -> float:
    try:
        return math.pow(_BASES[scale], value)
    except OverflowError:
        return math.inf


def _start(row: Row, scale: str, lower: float, upper: float) -> float:
    """Return the nominal value, or without one the middle of the bounds on their scale."""
    if row.text("nominalValue"):
        nominal = _nominal_value(row)
        start = min(max(nominal, lower), upper)
        if not math.isclose(start, nominal):
            notice = f"it is outside the bounds, so the fit starts at {start:g}"
            warnings.warn(f"{row.place('nominalValue')}: {notice}", stacklevel=1)
        return start
    if math.isinf(upper - lower):
        raise row.error("nominalValue", "without finite bounds, a start must be given here")
    if scale in _BASES and lower > 0:
        return math.sqrt(lower * upper)
    return (lower + upper) / 2


def _normal_prior(row: Row, name: str, scale: str, prior: str) -> dict[str, tuple[float, float]]:
    mean, deviation = _pair(row)
    if not (math.isfinite(mean) and 0 < deviation < math.inf):
        raise row.error(_PRIOR_NUMBERS, "it needs a mean and a positive standard deviation")
    if prior == "logNormal":
        # Its density has a factor 1/x, which is the same as a lower mean of log(x).
        return {f"log({name})": (mean - deviation**2, deviation)}
    if prior == "parameterScaleNormal" and scale in _BASES:
        return {f"{scale}({name})": (mean, deviation)}
    return {name: (mean, deviation)}


def _pair(row: Row) -> tuple[float, float]:
    numbers = row.numbers(_PRIOR_NUMBERS)
    if len(numbers) != 2:
        raise row.error(_PRIOR_NUMBERS, "it needs two numbers, such as 0;1")
    return numbers[0], numbers[1]
