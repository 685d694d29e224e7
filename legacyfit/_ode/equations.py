"""The user's equations, observed quantities and constants, compiled for one group."""

import functools
from typing import Any, NamedTuple

from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, add_formula, compile_tape
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._formula.tape import NAME, Tape, needed
from legacyfit._ode.dynamics import Dynamics, Names, freeze
from legacyfit._spec.ode.equations import Equations

_NAMELESS_TIME = "`time"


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


def _names_in(tape: Tape, roots: list[int]) -> frozenset[str]:
    steps = (tape.steps[index] for index in needed(tape.steps, roots))
    return frozenset(step.text for step in steps if step.operation == NAME)


def _refuse_twins(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name!r} stands for two things; rename one of them")
        seen.add(name)
