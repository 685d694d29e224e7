"""Equality constraints on the parameters, from the argument `constraints`."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._formula import Formula, Program, compile_tape, parse
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._formula.tape import Tape
from legacyfit._lsq.groups import Groups

Formulas = str | Iterable[str] | None

_OF_ONE_GROUP = re.compile(r"(`[^`]*`)|\w+\[[^\]]*\]")  # a[hot], unless it is quoted already
_COMPARISONS = ("<", ">", "≤", "≥", "!=")


class Constraints(NamedTuple):
    """Formulas that are to be zero. One that names a local parameter holds in every group."""

    texts: tuple[str, ...]
    program: Program
    used: frozenset[str]  # the names in them


def read_constraints(constraints: Formulas, groups: Groups) -> Constraints | None:
    """Check the argument; None means that there are no constraints."""
    if constraints is None or (type(constraints) is tuple and not constraints):
        return None
    listed = isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping)
    texts = tuple(constraints) if listed else (constraints,)
    names, tape, roots = groups.parameters.names, Tape(), []
    formulas = [_read_one(text, (*names, *groups.local)) for text in texts]
    for formula in formulas:
        for label in groups.labels or [None]:
            own = {name: f"{name}[{label}]" for name in groups.local}
            meanings = {name: tape.name(own.get(name, name)) for name in formula.all_names}
            roots.append(tape.copy(formula.steps, formula.root, meanings.__getitem__))
    if not roots:
        return None
    program = compile_tape(tuple(tape.steps), tuple(dict.fromkeys(roots)), (), names, None)
    used = frozenset(name for formula in formulas for name in formula.all_names)
    return Constraints(tuple(map(str, texts)), program, used)


def _read_one(text: object, names: tuple[str, ...]) -> Formula:
    if not isinstance(text, str):
        wanted = "formulas such as 'a - b = 64'"
        raise InputError(f"constraints must be {wanted}, not {type(text).__name__}")
    text = _OF_ONE_GROUP.sub(lambda found: found[0] if found[1] else f"`{found[0]}`", text)
    formula = parse(text, "the constraint")
    operation = formula.steps[formula.root].operation
    if operation == "==":
        formula = parse(text.replace("==", "="), "the constraint")
    elif operation.startswith(_COMPARISONS) or operation in ("and", "or", "not"):
        raise InputError(f"the constraint {text!r} is not one equation; give limits as bounds")
    refuse_unknown_names(formula, (), names)
    if not formula.all_names:
        raise InputError(f"the constraint {text!r} names no parameter")
    return formula
