"""A formula in the parameters, with its standard error by the delta method."""

from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, listed, suggestion
from legacyfit._errors import InputError
from legacyfit._formula import Formula, compile_formulas
from legacyfit._result.findings import Findings
from legacyfit._spec.constraints import parse_with_labels


class Derived(NamedTuple):
    """`places` has the index of each name's parameter, and `slopes` one for every parameter."""

    formula: Formula
    places: dict[str, int]
    value: float
    slopes: Floats
    stderr: float
    dof: float

    @property
    def parameter(self) -> int | None:
        """The index of the parameter, if the formula is no more than its name."""
        if len(self.places) == 1 and not self.formula.steps[self.formula.root].arguments:
            return next(iter(self.places.values()))
        return None


def derive(findings: Findings, text: Any, label: Any) -> Derived:
    """A local parameter that has no label of its own is that of the group with this `label`."""
    if not isinstance(text, str):
        raise InputError(f"derive takes a formula such as 'log(2)/k', not {type(text).__name__}")
    formula = parse_with_labels(text)
    if formula.response and formula.right:  # "life = 1/k"
        formula = formula.right
    names = [name for name in formula.all_names if name != "pi" or name in findings.names]
    places = [_place(findings.names, name, label) for name in names]
    program = compile_formulas((formula,), (), tuple(names))
    with np.errstate(all="ignore"):
        value, *partials = program.evaluate(np.empty(0), findings.params[places], "f", "fp")[:, 0]
    slopes = np.zeros(findings.params.size)
    np.add.at(slopes, places, partials)
    stderr, dof = findings.errors_of(slopes[:, None])
    by_name = dict(zip(names, places, strict=True))
    return Derived(formula, by_name, float(value), slopes, stderr.item(), dof.item())


def linear_interval(findings: Findings, derived: Derived, level: float) -> Floats:
    """Return its lower and its upper end."""
    if derived.parameter is not None:
        return findings.linear_intervals(level)[derived.parameter]
    reach = findings.quantile(level, derived.dof) * derived.stderr
    return np.array([derived.value - reach, derived.value + reach])


def _place(names: tuple[str, ...], name: str, label: Any) -> int:
    if name in names:
        return names.index(name)
    if label is not None and f"{name}[{label}]" in names:
        return names.index(f"{name}[{label}]")
    if local := next((known for known in names if known.startswith(f"{name}[")), None):
        raise InputError(f"{name!r} has a value in each group; give group, or write {local}")
    raise InputError(f"{name!r} is not a parameter ({listed(names)}){suggestion(name, names)}")
