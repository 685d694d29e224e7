"""The names in the formulas that are written for `fit`.

A name that the translation adds holds a character that no identifier of the files can hold, so
the two never clash.
"""

import re
from collections.abc import Mapping

from legacyfit._formula import parse
from legacyfit._lsq.error_model import FITTED_VALUE

TIME = "time"

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

_TAKEN = {TIME, FITTED_VALUE, "estimate"}  # `fit` gives these a meaning of its own
_KEYWORDS = {"and", "or", "not", "if", "else"}
# Neither the exponent of a number nor the name of a function.
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([A-Za-z_]\w*+)(?!\s*\()")
_OPERAND = re.compile(r"`[^`]+`|[\w.]+")


def own_name(identifier: str) -> str:
    """Return what `fit` calls an identifier of the files."""
    if identifier in _TAKEN:
        return f"{identifier}'"
    return identifier


def written(name: str) -> str:
    """Return a name as it stands in a formula."""
    if IDENTIFIER.fullmatch(name) and name not in _KEYWORDS:
        return name
    return f"`{name}`"


def enclosed(formula: str) -> str:
    """Return a formula as one operand."""
    if _OPERAND.fullmatch(formula):
        return formula
    return f"({formula})"


def substituted(formula: str, meanings: Mapping[str, str]) -> str:
    """Return a formula with other formulas in place of some of its names."""

    def replace(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name in meanings and match[0] not in _KEYWORDS:
            return enclosed(meanings[name])
        return match[0]

    return _NAME.sub(replace, formula)


def number_or_formula(formula: str) -> float | str:
    """Return the value of a formula that has no names, and any other as it is."""
    parsed = parse(formula)
    if parsed.all_names:
        return formula
    return float(parsed.steps[parsed.root].text)
