"""The user's equations, observed quantities and constants: checked, and compiled."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from legacyfit._checks import Floats, suggestion
from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, add_formula, compile_tape, parse
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._formula.tape import NAME, Tape, needed
from legacyfit._ode.dynamics import Dynamics, Names, freeze
from legacyfit._runtime.callback import NativeModel

Function = Callable[[float, Floats, Floats], ArrayLike] | NativeModel
Model = Mapping[str, str | float] | Function

_NAMELESS_TIME = "`time"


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


class Programs(NamedTuple):
    """A group's formulas. Groups that differ only in numbers share them.

    Attributes:
        dynamics: The slopes, unless they are a function.
        amounts: For each initial value or dose that is a formula: its value, and its derivatives
            by the parameters. It takes the parameters, and then the constants.
        observed: The same for each observed quantity, with the derivatives by the states before
            those by the parameters. Its variables are the states, the time and the inputs.
        used: The names that any of these holds.
        uses_time: Whether the slopes may hold the time.
    """

    dynamics: Dynamics | None
    amounts: Program | None
    observed: Program | None
    used: frozenset[str]
    uses_time: bool


def read_equations(
    model: Model, named_states: tuple[str, ...], observe: Any, time: str, params: tuple[str, ...]
) -> Equations:
    """Check the model. A function has the `named_states`, which have initial values."""
    slopes: tuple[Formula, ...] = ()
    if isinstance(model, Mapping):
        states = tuple(as_mapping("model", model, "each state to the formula of its derivative"))
        require_names("the states in model", states)
        slopes = tuple(expression(model[state], f"model[{state!r}]") for state in states)
    elif callable(model) or isinstance(model, NativeModel):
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


@functools.lru_cache(maxsize=256)
def compile_programs(
    equations: Equations,
    amounts: tuple[Formula, ...],
    definitions: tuple[tuple[str, Formula], ...],
    constants: tuple[str, ...],
    inputs: tuple[str, ...],
) -> Programs:
    """Check the names in a group's formulas. Its `definitions` are constants that are formulas."""
    states, time, params, slopes, observed = equations
    defined = dict(definitions)
    known = [*states, *constants, *defined, *inputs]
    if time == "t" and time in (*known, *params):  # the user has not called the time so
        time = _NAMELESS_TIME
    else:
        known.insert(len(states), time)
    if slopes or observed or definitions or constants or inputs:
        _refuse_twins([*known, *params])
    for formula in (*slopes, *dict(observed).values(), *defined.values()):
        refuse_unknown_names(formula, known, params)
    for formula in amounts:
        refuse_unknown_names(formula, (*constants, *defined), params)

    tape = Tape()
    slope_roots, amount_roots, observed_roots = (
        [add_formula(tape, formula, defined) for formula in formulas]
        for formulas in (slopes, amounts, dict(observed).values())
    )
    variables = (*states, time, *inputs)
    for formula, root in zip(amounts, amount_roots, strict=True):
        if varying := sorted(_names_in(tape, [root]).intersection(variables) - set(params)):
            raise InputError(
                f"{formula.text!r} is an initial value or dose, so cannot depend on {varying[0]!r}"
            )

    def compiled(roots: list[int], by: tuple[str, ...], variables: tuple[str, ...]) -> Any:
        by_steps = list(map(tape.name, by))
        outputs = tuple(step for root in roots for step in (root, *gradient(tape, root, by_steps)))
        slots = (*params, *constants)
        return compile_tape(tuple(tape.steps), outputs, variables, slots) if roots else None

    names = Names(states, time, params, constants, inputs)
    return Programs(
        dynamics=freeze(tape, slope_roots, names) if slopes else None,
        amounts=compiled(amount_roots, params, ()),
        observed=compiled(observed_roots, (*states, *params), variables),
        used=_names_in(tape, [*slope_roots, *amount_roots, *observed_roots]),
        uses_time=not slopes or time in _names_in(tape, slope_roots),
    )


def expression(text: object, what: str) -> Formula:
    """Read a formula that is not an equation."""
    formula = parse(text, what)
    if formula.right is not None:
        raise InputError(f"{what} must be a right-hand side alone, such as {formula.right.text!r}")
    return formula


def as_mapping(name: str, value: Any, content: str, optional: bool = False) -> dict[Any, Any]:
    """Return a mapping, a data frame or a labelled series as a dictionary.

    Only an `optional` one may be empty or None.
    """
    if value is None and optional:
        return {}
    if not hasattr(value, "keys"):
        raise InputError(f"{name} must map {content}; it is a {type(value).__name__}")
    keys = list(value.keys())
    if not (keys or optional):
        raise InputError(f"{name} is empty, but must map {content}")
    return {key: value[key] for key in keys}


def require_names(what: str, keys: Collection[object]) -> None:
    """Refuse a key that is not text."""
    for key in keys:
        if not isinstance(key, str):
            raise InputError(f"{what} must have names, and {key!r} is none")


def refuse_unknown(name: str, keys: Collection[Any], known: Collection[Any], kind: str) -> None:
    """Refuse an argument that has an entry for anything but the `known` ones of this `kind`."""
    for key in keys:
        if key not in known:
            listed = list(map(str, known))
            raise InputError(
                f"{name} has an entry for {key!r}, which is not {kind} ({', '.join(listed)})"
                f"{suggestion(str(key), listed)}"
            )


def _names_in(tape: Tape, roots: list[int]) -> frozenset[str]:
    steps = (tape.steps[index] for index in needed(tape.steps, roots))
    return frozenset(step.text for step in steps if step.operation == NAME)


def _refuse_twins(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name!r} stands for two things; rename one of them")
        seen.add(name)
