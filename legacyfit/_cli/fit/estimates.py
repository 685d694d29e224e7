"""The estimates of the parameters, and those of ``--derive`` and ``--invert``."""

import math
from argparse import Namespace
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from legacyfit._cli.fit import values
from legacyfit._cli.fit.each import Fit
from legacyfit._errors import InputError
from legacyfit._result import quantile

PARAMETER = "parameter"
DERIVED = "derived"
INVERTED = "inverted"


class Estimate(NamedTuple):
    """A row of the output. One that could not be found has NaN, and says why."""

    kind: str
    name: str
    group: str | None = None  # of a global fit
    value: float = math.nan
    stderr: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    failure: str = ""

    @property
    def full_name(self) -> str:
        if self.group is None:
            return self.name
        if self.kind == PARAMETER:
            return f"{self.name}[{self.group}]"
        return f"{self.name} [{self.group}]"

    def to_dict(self) -> dict[str, Any]:
        content = {
            "name": self.name,
            "group": self.group,
            "value": _finite(self.value),
            "stderr": _finite(self.stderr),
            "interval": [_finite(self.lower), _finite(self.upper)],
        }
        if self.failure:
            content["message"] = self.failure
        return content


@dataclass
class Answers:
    """All the estimates of one fit."""

    fit: Fit
    level: float
    method: str  # of the intervals
    questions: list[list[Estimate]]  # for each one estimate, or one for each group

    @property
    def asked(self) -> list[Estimate]:
        return [estimate for question in self.questions for estimate in question]

    @cached_property
    def parameters(self) -> list[Estimate]:
        result = self.fit.result
        if not self.fit.has_estimates:
            return [Estimate(PARAMETER, name) for name in result.names]
        local = {
            f"{name}[{label}]": (name, label)
            for name in self.fit.request.keywords["local"]
            for label in self.fit.request.groups
        }
        intervals = result.interval(self.level, self.method)
        estimates = []
        for j, full_name in enumerate(result.names):
            name, label = local.get(full_name, (full_name, None))
            numbers = result.params[j], result.stderr[j], *intervals[j]
            estimates.append(Estimate(PARAMETER, name, label, *numbers))
        return estimates


class Questions:
    """The options are read before the fit, so that a mistake in them costs no time."""

    def __init__(self, arguments: Namespace) -> None:
        self.level = values.number("--level", arguments.level)
        if not 0.0 < self.level < 1.0:
            raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {self.level:g}")
        self.is_profile: bool = arguments.profile
        self._method = "profile" if arguments.profile else "linear"
        self._formulas = list(values.items(arguments.derive))
        self._targets = []
        for item in values.items(arguments.invert):
            name, _, number = item.rpartition("=")
            self._targets.append((values.name_of(name), values.number("--invert", number)))
        self._inversion: dict[str, Any] = {}
        if arguments.within:
            self._inversion["within"] = values.interval("--within", arguments.within)
            if None in self._inversion["within"] or not self._targets:
                raise InputError("--within takes both ends of the range in which --invert seeks x")
        if arguments.replicates:
            self._inversion["replicates"] = values.count("--replicates", arguments.replicates)
            if not self._targets:
                raise InputError("--replicates says how many measurements make a value of --invert")

    def answer(self, fit: Fit) -> Answers:
        """A question without an answer leaves the others alone."""
        derived = [self._derived(fit, formula) for formula in self._formulas]
        inverted = [self._inverted(fit, quantity, y) for quantity, y in self._targets]
        return Answers(fit, self.level, self._method, derived + inverted)

    def _derived(self, fit: Fit, formula: str) -> list[Estimate]:
        estimate = self._derived_in(fit, formula, None)
        if estimate.failure and fit.request.keywords["local"]:
            return [self._derived_in(fit, formula, label) for label in fit.request.groups]
        return [estimate]

    def _derived_in(self, fit: Fit, formula: str, group: str | None) -> Estimate:
        name, _, _ = formula.partition("=")
        unknown = Estimate(DERIVED, name.strip(), group)
        if not fit.has_estimates:
            return unknown
        try:
            value, stderr = fit.result.derive(formula, group)
            lower, upper = fit.result.interval(self.level, self._method, of=formula, group=group)
        except InputError as error:
            return unknown._replace(failure=fit.request.told(error))
        return unknown._replace(value=value, stderr=stderr, lower=lower, upper=upper)

    def _inverted(self, fit: Fit, quantity: str, y: float) -> list[Estimate]:
        if fit.request.curves_differ:
            return [self._inverted_in(fit, quantity, y, label) for label in fit.request.groups]
        return [self._inverted_in(fit, quantity, y, None)]

    def _inverted_in(self, fit: Fit, quantity: str, y: float, group: str | None) -> Estimate:
        variable, response = fit.request.axes
        unknown = Estimate(INVERTED, f"{variable} at {quantity or response} = {y:.15g}", group)
        if not fit.has_estimates:
            return unknown
        target = {quantity: y} if quantity else y
        try:
            x, stderr = fit.result.invert(target, group, **self._inversion)
        except InputError as error:
            return unknown._replace(failure=fit.request.told(error))
        reach = quantile(fit.result, self.level) * stderr
        return unknown._replace(value=x, stderr=stderr, lower=x - reach, upper=x + reach)


def _finite(number: float) -> float | None:
    if math.isfinite(number):
        return float(number)
    return None
