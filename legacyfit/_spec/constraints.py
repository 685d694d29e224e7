"""The argument `constraints`, and other formulas in the parameters of all groups."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._formula import Formula, compile_tape, parse
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._formula.tape import NAME, Tape
from legacyfit._lsq.constraints import Constraints
from legacyfit._lsq.groups import Groups
from legacyfit._spec.arguments import Formulas

# A name, bare or in backquotes, with any label in brackets.
_NAME = re.compile(r"(?:`([^`]+)`|(?<![\w.])([^\W\d]\w*))(?:\[([^\]]*)\])?")
_COMPARISONS = ("<", ">", "≤", "≥", "!=")


def read_constraints(constraints: Formulas, groups: Groups) -> Constraints | None:
    """Check the argument; None means that there are no constraints."""
    if constraints is None or (type(constraints) is tuple and not constraints):
        return None
    texts: tuple[Any, ...] = (constraints,)
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping):
        texts = tuple(constraints)
    if not texts:
        return None
    tape = Tape()
    return _compiled(texts, tape, _add_all(tape, texts, groups), groups)


def with_formula(
    constraints: Constraints | None, groups: Groups, formula: Formula, places: Mapping[str, int]
) -> Constraints:
    """Add a last constraint, for a profile. `places` has the parameter of each of its names."""
    texts = () if constraints is None else constraints.texts
    tape = Tape()
    roots = _add_all(tape, texts, groups)
    meanings = {name: groups.parameters.names[j] for name, j in places.items()}
    last = tape.copy(formula.steps, formula.root, lambda name: tape.name(meanings.get(name, name)))
    return _compiled(texts, tape, [*roots, last], groups)


def _add_all(tape: Tape, texts: Iterable[str], groups: Groups) -> list[int]:
    roots = [root for text in texts for root in add_for_each_group(tape, _read_one(text), groups)]
    return list(dict.fromkeys(roots))


def _compiled(texts: tuple[str, ...], tape: Tape, roots: list[int], groups: Groups) -> Constraints:
    on_tape = {step.text for step in tape.steps if step.operation == NAME}
    columns = [j for j, name in enumerate(groups.parameters.names) if name in on_tape]
    names = tuple(groups.parameters.names[j] for j in columns)
    return Constraints(
        texts=tuple(map(str, texts)),
        program=compile_tape(tuple(tape.steps), tuple(roots), (), names, None),
        columns=np.array(columns, np.int64),
        targets=np.zeros(len(roots)),
        used=names_in(map(_read_one, texts)),
    )


def parse_with_labels(text: str, what: str = "the formula") -> Formula:
    """Read a formula in which ``a[label]`` is one name."""
    return parse(_NAME.sub(_quoted, text), what)


def add_for_each_group(tape: Tape, formula: Formula, groups: Groups) -> list[int]:
    """Put a formula on the tape: once for each group if it names a local parameter."""
    refuse_unknown_names(formula, (), (*groups.parameters.names, *groups.local))
    local = [name for name in groups.local if name in formula.all_names]
    if not local:
        return [tape.copy(formula.steps, formula.root, tape.name)]
    roots = []
    for label in groups.labels:
        own = {name: f"{name}[{label}]" for name in local}
        meanings = {name: tape.name(own.get(name, name)) for name in formula.all_names}
        roots.append(tape.copy(formula.steps, formula.root, meanings.__getitem__))
    return roots


def names_in(formulas: Iterable[Formula]) -> frozenset[str]:
    """Return the names that any of the formulas uses."""
    return frozenset(name for formula in formulas for name in formula.all_names)


def _quoted(match: re.Match[str]) -> str:
    if match[3] is None:
        return match[0]
    label = match[3].strip().strip("'\"")
    return f"`{match[1] or match[2]}[{label}]`"


def _read_one(text: object) -> Formula:
    if not isinstance(text, str):
        wanted = "formulas such as 'a - b = 64'"
        raise InputError(f"constraints must be {wanted}, not {type(text).__name__}")
    formula = parse_with_labels(text, "the constraint")
    operation = formula.steps[formula.root].operation
    if operation == "==":
        formula = parse_with_labels(text.replace("==", "="), "the constraint")
    elif operation.startswith(_COMPARISONS) or operation in ("and", "or", "not"):
        raise InputError(f"the constraint {text!r} is not one equation; give limits as bounds")
    if not formula.all_names:
        raise InputError(f"the constraint {text!r} names no parameter")
    return formula
