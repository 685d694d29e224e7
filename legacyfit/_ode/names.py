"""Check the names in one group's formulas."""

import functools
from collections.abc import Iterable

from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._ode.vocabulary import names_behind
from legacyfit._spec.ode.equations import Equations

_NAMELESS_TIME = "`time"


@functools.lru_cache(maxsize=256)
def check_names(
    equations: Equations,
    amounts: tuple[Formula, ...],
    definitions: tuple[tuple[str, Formula], ...],
    constants: tuple[str, ...],
    inputs: tuple[str, ...],
) -> str:
    """Refuse a name with no meaning or two, and return the one by which the formulas know the time.

    `constants` names all of them, and `definitions` has those that are formulas.
    """
    states, time, params, slopes, observed = equations
    known = [*states, *constants, *inputs]
    if time == "t" and time in (*known, *params):  # the user has not called the time so
        time = _NAMELESS_TIME
    else:
        known.insert(len(states), time)
    if slopes or observed or constants or inputs:
        _refuse_twins([*known, *params])
    defined = dict(definitions)
    _refuse_unknown((*slopes, *dict(observed).values(), *defined.values()), known, params)
    _refuse_unknown(amounts, list(constants), params)
    variables = {*states, time, *inputs}.difference(params)
    for formula in amounts:
        if varying := sorted(names_behind([formula], defined) & variables):
            raise InputError(
                f"{formula.text!r} is an initial value or dose, so cannot depend on {varying[0]!r}"
            )
    return time


def _refuse_unknown(formulas: Iterable[Formula], known: list[str], params: tuple[str, ...]) -> None:
    meaningful = {*known, *params}
    for formula in formulas:
        if not meaningful.issuperset(formula.names):
            refuse_unknown_names(formula, known, params)


def _refuse_twins(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name!r} stands for two things; rename one of them")
        seen.add(name)
