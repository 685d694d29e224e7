"""The arguments `model` and `observe`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from legacyfit._errors import InputError
from legacyfit._formula import Formula, parse
from legacyfit._spec.arguments import OdeModel
from legacyfit._spec.tables import as_mapping, require_names


class Equations(NamedTuple):
    """What all groups share."""

    states: tuple[str, ...]
    time: str  # the name of the independent variable
    params: tuple[str, ...]
    slopes: tuple[Formula, ...]  # none for a function
    observed: tuple[tuple[str, Formula], ...]

    @property
    def quantities(self) -> tuple[str, ...]:
        """All that can be measured: the states, and then the observed quantities."""
        return (*self.states, *(name for name, _ in self.observed))


def read_equations(
    model: OdeModel, named_states: tuple[str, ...], observe: Any, time: str, params: tuple[str, ...]
) -> Equations:
    """Check the model. A function has the `named_states`, which have initial values."""
    slopes: tuple[Formula, ...] = ()
    if isinstance(model, Mapping):
        states = tuple(as_mapping("model", model, "each state to the formula of its derivative"))
        require_names("the states in model", states)
        slopes = tuple(expression(model[state], f"model[{state!r}]") for state in states)
    elif callable(model):
        states = named_states
    else:
        raise InputError(
            "model must map each state to the formula of its derivative, such as {'y': '-k*y'}, "
            f"or be a function f(t, y, params), not {type(model).__name__}"
        )
    given = as_mapping("observe", observe, "each measured quantity to a formula", optional=True)
    require_names("the quantities in observe", given)
    observed = {name: expression(text, f"observe[{name!r}]") for name, text in given.items()}
    for state in states:
        if state in observed and observed.pop(state).text.strip(" `") != state:
            raise InputError(f"observe has {state!r}, which is a state; give it a name of its own")
    return Equations(states, time, params, slopes, tuple(observed.items()))


def expression(text: object, what: str) -> Formula:
    """Read a formula that is not an equation."""
    formula = parse(text, what)
    if formula.right is not None:
        raise InputError(f"{what} must be a right-hand side alone, such as {formula.right.text!r}")
    return formula
