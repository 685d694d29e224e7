"""The argument `priors`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import as_vector
from legacyfit._errors import InputError
from legacyfit._formula import Formula, compile_tape
from legacyfit._formula.program import refuse_unknown_names
from legacyfit._formula.tape import Tape
from legacyfit._lsq.error_model import Priors
from legacyfit._lsq.groups import Groups
from legacyfit._lsq.parameters import Parameters
from legacyfit._spec.constraints import (
    add_for_each_group,
    names_in,
    parse_with_labels,
)

_FORM = "priors must map formulas to (mean, sd), as in {'log10(k)': (-1, 0.5)}"


def read_stated_priors(priors: Any) -> dict[str, list[float]]:
    """Return the mean and the standard deviation of each formula."""
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise InputError(_FORM)
    stated = {}
    for text, pair in priors.items():
        if not isinstance(text, str):
            raise InputError(_FORM)
        mean, deviation = as_vector(f"the prior of {text!r}", pair, size=2).tolist()
        if deviation <= 0.0:
            raise InputError(f"the prior of {text!r} needs a positive sd, not {deviation:g}")
        stated[str(text)] = [mean, deviation]
    return stated


def compile_priors(
    stated: dict[str, list[float]], parameters: Parameters, groups: Groups, are_mixed: bool = False
) -> Priors | None:
    """Check the formulas against the parameters; None means that there are no priors.

    Each becomes a row of the groups that it concerns. Groups that `are_mixed` count as one.
    """
    if not stated:
        return None
    formulas = [_read_formula(text) for text in stated]
    tape = Tape()
    rows: list[_Row] = []
    for formula, (mean, deviation) in zip(formulas, stated.values(), strict=True):
        if are_mixed:
            roots = add_for_each_group(tape, formula, groups)
            rows += [_Row(root, [0], mean, deviation) for root in roots]
        else:
            rows.append(_Row(*_add_own(tape, formula, parameters, groups), mean, deviation))
    names = groups.parameters.names if are_mixed else parameters.names
    program = compile_tape(tuple(tape.steps), tuple(row.root for row in rows), (), names, None)
    means = np.zeros((1 if are_mixed else len(groups.columns), len(rows)))
    deviations = np.full(means.shape, np.inf)
    for k, row in enumerate(rows):
        means[row.groups, k] = row.mean
        deviations[row.groups, k] = row.deviation
    return Priors(tuple(stated), program, means, deviations, names_in(formulas))


class _Row(NamedTuple):
    root: int
    groups: list[int]
    mean: float
    deviation: float


def _add_own(
    tape: Tape, formula: Formula, parameters: Parameters, groups: Groups
) -> tuple[int, list[int]]:
    """Put a formula on the tape in the model's own names. Return the groups that it concerns."""
    names = groups.parameters.names
    refuse_unknown_names(formula, (), (*names, *groups.local))
    own_names = {}
    labelled = set()
    for name in formula.all_names:
        if name in names and name not in parameters.names:
            group, k = np.argwhere(groups.columns == names.index(name))[0].tolist()
            own_names[name] = parameters.names[k]
            labelled.add(group)
    is_for_each = any(name in groups.local for name in formula.all_names)
    if len(labelled) + is_for_each > 1:
        raise InputError(
            f"the prior {formula.text!r} joins two groups, which only a constraint may"
        )
    root = tape.copy(formula.steps, formula.root, lambda name: tape.name(own_names.get(name, name)))
    if is_for_each:
        return root, list(range(len(groups.columns)))
    return root, list(labelled) or [0]


def _read_formula(text: str) -> Formula:
    formula = parse_with_labels(text, "the prior")
    if formula.right is not None:
        raise InputError(f"the prior {text!r} is an equation; {_FORM}")
    if not formula.names:
        raise InputError(f"the prior {text!r} names no parameter")
    return formula
