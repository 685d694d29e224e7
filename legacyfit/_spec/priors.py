"""The argument `priors`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import as_vector
from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._formula.tape import Tape
from legacyfit._lsq.error_model import Priors
from legacyfit._lsq.groups import Groups
from legacyfit._spec.constraints import (
    add_for_each_group,
    compile_in_parameters,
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


def compile_priors(stated: dict[str, list[float]], groups: Groups) -> Priors | None:
    """Check the formulas against the parameters; None means that there are no priors."""
    if not stated:
        return None
    formulas = [_read_formula(text) for text in stated]
    tape = Tape()
    roots: list[int] = []
    pairs: list[list[float]] = []
    for formula, pair in zip(formulas, stated.values(), strict=True):
        own = add_for_each_group(tape, formula, groups)
        roots += own
        pairs += [pair] * len(own)
    program = compile_in_parameters(tape, roots, groups)
    values = program.evaluate(np.empty(0), groups.parameters.start)[:, 0]
    if not np.isfinite(values).all():
        raise InputError(f"at the start a formula in priors has no value ({', '.join(stated)})")
    means, deviations = np.array(pairs).T.copy()
    return Priors(tuple(stated), program, means, deviations, names_in(formulas))


def _read_formula(text: str) -> Formula:
    formula = parse_with_labels(text, "the prior")
    if formula.right is not None:
        raise InputError(f"the prior {text!r} is an equation; {_FORM}")
    if not formula.names:
        raise InputError(f"the prior {text!r} names no parameter")
    return formula
