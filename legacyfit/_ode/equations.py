"""The user's differential equations and initial values, checked."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, Ints, as_number
from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, compile_formulas, parse
from legacyfit._formula.tape import NAME, needed
from legacyfit._lsq.parameters import Parameters
from legacyfit._result import Portable
from legacyfit._runtime.callback import Callback, NativeModel

Model = Mapping[str, str | float] | Callable[[float, Floats, Floats], ArrayLike] | NativeModel

_NO_VARIABLES = np.empty(0)
_SWITCHES = {"<", "<=", ">", ">=", "step", "sign", "floor", "ceil"}


@dataclass(frozen=True)
class InitialValues:
    """The states at t0: numbers, with formulas in the parameters in some places."""

    numbers: Floats
    places: list[int]
    formulas: Program | None

    def at(self, params: Floats, free: Ints) -> Floats:
        """Return the values in row 0, and their derivatives by each free parameter below."""
        table = np.zeros((1 + free.size, self.numbers.size))
        table[0] = self.numbers
        if self.formulas is not None:
            count = len(self.places)
            entries = self.formulas.evaluate(_NO_VARIABLES, params, "f", "fp")[:, 0]
            table[0, self.places] = entries[:count]
            table[1:, self.places] = entries[count:].reshape(count, -1).T[free]
        return table


@dataclass(frozen=True)
class Equations:
    """An initial value problem with parameters."""

    states: tuple[str, ...]
    slopes: Program | Portable
    initial: InitialValues
    t0: float
    time: str  # the name of the independent variable
    may_use_time: bool = True
    has_jumps: bool = False  # the slopes jump at places that move with the parameters

    @property
    def exact(self) -> bool:
        """Are the partial derivatives exact, or must they come from differences?"""
        return isinstance(self.slopes, Program)

    def open(self, params: int, *parts: str) -> Callback:
        """Open a callback to the slopes, or to the `parts` of a `Program`."""
        n = len(self.states)
        if isinstance(self.slopes, Program):
            model, size = self.slopes.native(*parts), self.slopes.entries(*parts)
        else:
            model, size = self.slopes.function, n
        return Callback("model", model, "t, x, params", params=params, x=(n,), out=(size,))


def read_equations(
    model: Model, initial: Any, t0: float, time: str, parameters: Parameters
) -> Equations:
    """Check the model. A callable gets its states in the order of `initial`."""
    given = as_mapping("initial", initial, "each state to a number or a formula")
    if isinstance(model, Mapping):
        states = _states_of_formulas(model, given)
    elif callable(model) or isinstance(model, NativeModel):
        states = tuple(given)
    else:
        raise InputError(
            "model must map each state to the formula of its derivative, such as {'y': '-k*y'}, "
            f"or be a function f(t, y, params), not {type(model).__name__}"
        )
    values, initial_formulas = _initial_values(states, given, parameters.names)
    t0 = as_number("t0", t0)
    if not isinstance(model, Mapping):
        return Equations(states, Portable(model), values, t0, time)

    formulas = tuple(_expression(model[state], f"model[{state!r}]") for state in states)
    name_is_taken = time == "t" and (time in states or time in parameters.names)
    clock = None if name_is_taken else time
    slopes = compile_formulas(formulas, states, parameters.names, clock)
    used = {name for formula in formulas + initial_formulas for name in formula.all_names}
    parameters.require_used(used)
    has_jumps = any(_names_in_switches(formula) - {clock} for formula in formulas)
    return Equations(states, slopes, values, t0, time, clock in used, has_jumps)


def as_mapping(name: str, value: Any, content: str) -> dict[str, Any]:
    """Return a mapping, a data frame or a labelled series as a dictionary that is not empty."""
    if not hasattr(value, "keys"):
        raise InputError(f"{name} must map {content}; it is a {type(value).__name__}")
    keys = list(value.keys())
    if not keys:
        raise InputError(f"{name} is empty, but must map {content}")
    return {key: value[key] for key in keys}


def refuse_unknown_states(name: str, keys: Mapping[str, Any], states: tuple[str, ...]) -> None:
    """Refuse an argument that has an entry for something other than a state."""
    for key in keys:
        if key not in states:
            listed = ", ".join(map(str, states))
            raise InputError(f"{name} has an entry for {key!r}, which is not a state ({listed})")


def _states_of_formulas(model: Mapping[str, Any], initial: Mapping[str, Any]) -> tuple[str, ...]:
    states = tuple(as_mapping("model", model, "each state to the formula of its derivative"))
    refuse_unknown_states("initial", initial, states)
    for state in states:
        if not isinstance(state, str):
            raise InputError(f"the states in model must have names, and {state!r} is none")
        if state not in initial:
            raise InputError(f"initial has no value for the state {state!r}")
    return states


def _initial_values(
    states: tuple[str, ...], given: Mapping[str, Any], names: tuple[str, ...]
) -> tuple[InitialValues, tuple[Formula, ...]]:
    numbers, formulas = np.zeros(len(states)), {}
    for place, state in enumerate(states):
        what = f"initial[{state!r}]"
        if isinstance(given[state], str):
            formulas[place] = _expression(given[state], what)
        else:
            numbers[place] = as_number(what, given[state])
    used = tuple(formulas.values())
    program = compile_formulas(used, (), names) if used else None
    return InitialValues(numbers, list(formulas), program), used


@functools.lru_cache(maxsize=1024)
def _names_in_switches(formula: Formula) -> set[str]:
    """Return the names that decide where the formula jumps."""
    steps = formula.steps
    switches = [index for index, step in enumerate(steps) if step.operation in _SWITCHES]
    return {steps[k].text for k in needed(steps, switches) if steps[k].operation == NAME} - {"pi"}


def _expression(text: object, what: str) -> Formula:
    formula = parse(text, what)
    if formula.right is not None:
        raise InputError(f"{what} must be a right-hand side alone, such as {formula.right.text!r}")
    return formula
