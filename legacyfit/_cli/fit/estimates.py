"""The estimates of ``--derive`` and ``--invert``."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from legacyfit._cli.fit import values
from legacyfit._errors import InputError
from legacyfit._result import FitResult
from legacyfit._result.layout import aligned, significant_digits


class Estimate(NamedTuple):
    kind: str  # "derived" or "inverted", its key in JSON
    name: str
    group: str | None
    value: float
    stderr: float
    interval: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        value, stderr, *interval = (
            number if math.isfinite(number) else None
            for number in (self.value, self.stderr, *self.interval)
        )
        return {
            "name": self.name,
            "group": self.group,
            "value": value,
            "stderr": stderr,
            "interval": interval,
        }


class Questions:
    """The options are read before the fit, so that a mistake in them costs no time."""

    def __init__(self, arguments: Namespace) -> None:
        self._formulas = list(values.items(arguments.derive))
        self._targets = []
        for item in values.items(arguments.invert):
            name, _, number = item.rpartition("=")
            self._targets.append((values.name_of(name), values.number("--invert", number)))
        self._within: Any = (
            values.interval("--within", arguments.within) if arguments.within else None
        )
        if self._within and (None in self._within or not self._targets):
            raise InputError("--within takes both ends of the range in which --invert seeks x")

    def answer(self, result: FitResult, level: float) -> Iterator[Estimate]:
        """Yield one estimate for each question, or one for each group where they differ."""
        quantile = result._findings.quantile(level)

        def estimate(
            kind: str, name: str, group: str | None, value: float, error: float
        ) -> Estimate:
            reach = quantile * error
            return Estimate(kind, name, group, value, error, (value - reach, value + reach))

        for formula in self._formulas:
            name = formula.partition("=")[0].strip()
            try:
                found = {None: result.derive(formula)}
            except InputError:  # it may have a value in each group
                found = {label: result.derive(formula, label) for label in _labels(result)}
            yield from (estimate("derived", name, label, *found[label]) for label in found)
        for quantity, y in self._targets:
            spec = result._fit.spec
            differs = spec.groups.local or "t0" in spec.arguments()
            for label in _labels(result) if differs else [None]:
                pair = result.invert({quantity: y} if quantity else y, label, within=self._within)
                name = f"{spec.variables[0]} at {quantity or result._fit.series[0].name} = {y:.15g}"
                yield estimate("inverted", name, label, *pair)


def as_text(estimates: Sequence[Estimate], level: float) -> str:
    percent = f"{100 * level:g}%"
    rows = [["quantity", "estimate", "std. error", f"{percent} lower", f"{percent} upper"]]
    for one in estimates:
        name = one.name if one.group is None else f"{one.name} [{one.group}]"
        digits = significant_digits(one.value, one.stderr)
        value, *ends = (f"{number:.{digits}g}" for number in (one.value, *one.interval))
        rows.append([name, value, f"{one.stderr:.4g}", *ends])
    return "\n".join(aligned([[*row, ""] for row in rows]))


def _labels(result: FitResult) -> Sequence[Any]:
    return result._fit.spec.groups.labels or [None]
