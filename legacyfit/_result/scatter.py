"""How measurements scatter about a curve: on which scale their errors are normal, and how large."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError, Option
from legacyfit._formula import Formula, add_formula, compile_tape, parse
from legacyfit._formula.tape import NAME, Tape
from legacyfit._lsq.error_model import FITTED_VALUE, Distribution
from legacyfit._result.fitted import Fitted
from legacyfit._spec import CurveSpec, OdeSpec, Spec


class Link(NamedTuple):
    """The function of y whose residuals are fitted. `apply` gives its values and its slopes."""

    text: str
    apply: Callable[[Floats], tuple[Floats, Any]]
    invert: Callable[[Floats], Floats]

    def interval(self, y: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Return the ends, in the units of y, of what lies within `reach` of it on this scale."""
        with np.errstate(all="ignore"):
            middle, slopes = self.apply(y)
            reach = reach * np.sign(slopes)
            lower = self.invert(middle - reach)
            upper = self.invert(middle + reach)
        is_known = ~np.isnan(middle + np.sign(reach))  # then NaN is beyond the function's range
        lower = np.where(is_known & np.isnan(lower), -np.inf, lower)
        upper = np.where(is_known & np.isnan(upper), np.inf, upper)
        return lower, upper


IDENTITY = Link("y", lambda y: (y, 1.0), lambda values: values)
_LOGARITHM = Link("log(y)", lambda y: (np.log(y), 1.0 / y), np.exp)


def link_of(spec: Spec, quantity: str) -> Link:
    """Return the scale of a quantity's residuals."""
    if isinstance(spec, CurveSpec) and (transform := spec.model.transform) is not None:
        return Link(transform.text, transform.apply, spec.in_units_of_y)
    model = spec.errors.get(quantity)
    if model is not None and model.distribution is Distribution.LOGNORMAL:
        return _LOGARITHM
    return IDENTITY


def sy_by_formula(
    fitted: Fitted,
    formula: Formula,
    params: Floats,
    group: int,
    values: Floats,
    columns: Mapping[str, Floats],
) -> Floats:
    """Return a formula for sy where the fit has these `values`, and the data these `columns`."""
    spec = fitted.spec
    own = params[spec.groups.columns[group]]
    known: dict[str, Any] = dict(zip(spec.parameters.names, own, strict=True))
    known |= columns
    known[FITTED_VALUE] = values
    definitions = {}
    if isinstance(spec, OdeSpec):
        constants = spec.settings_of(group)["constants"]
        definitions = {name: parse(value) for name, value in constants.items()}
    tape = Tape()
    root = add_formula(tape, formula, definitions)
    names = tuple(step.text for step in tape.steps if step.operation == NAME and step.text != "pi")
    if isinstance(spec, OdeSpec) and not known.keys() >= set(names):
        t = columns[spec.equations.time]
        known |= fitted.predict(t, params, group)
        inputs = spec.settings_of(group)["inputs"]
        known |= {name: np.interp(t, *table) for name, table in inputs.items()}
    if missing := [name for name in names if name not in known]:
        cause = f"the error of a new measurement depends on {missing[0]!r}; give it as "
        raise InputError(cause, Option("sy"))
    names = names or (FITTED_VALUE,)
    program = compile_tape(tuple(tape.steps), (root,), names, ())
    table = np.stack([np.broadcast_to(known[name], values.shape) for name in names], axis=-1)
    with np.errstate(all="ignore"):
        return np.abs(program.evaluate(table, np.empty(0))).reshape(values.shape)


def effective_sigma(slope: Floats, sx: Floats, sy: Floats, correlation: Floats | float) -> Floats:
    """Return the standard deviation of y - f(x) where both are measured (York et al. 2004)."""
    moved = np.where(sx == 0, 0.0, slope) * sx
    return np.hypot(sy - correlation * moved, np.sqrt(1.0 - np.square(correlation)) * moved)
