"""Refuse a name that has no meaning, and guess what was meant."""

import string
from collections.abc import Iterable, Sequence

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from legacyfit._formula.operations import FUNCTIONS
from legacyfit._formula.reading import Formula

_SUPERSCRIPTS = set("⁰¹²³⁴⁵⁶⁷⁸⁹")
_CONSTANTS = dict.fromkeys(("e", "E"), "; Euler's number is exp(1)")
_CONSTANTS |= dict.fromkeys(("π", "Pi", "PI"), "; the constant is written pi")


def refuse_unknown_names(
    formula: Formula, variables: Iterable[object], params: Sequence[str]
) -> None:
    """Refuse a formula that uses a name which is neither a variable nor a parameter."""
    for name in formula.names:
        if name not in params and name not in variables:
            known = f"a parameter in start ({', '.join(params)})"
            if listed := ", ".join(map(str, variables)):
                known += f" or a variable ({listed})"
            hint = hint_for(name, formula, [*params, *map(str, variables)])
            raise InputError(f"{name!r}, at {formula.place_of(name)}, is not {known}{hint}")


def hint_for(name: str, formula: Formula, known: Sequence[str]) -> str:
    """Return the end of a message about an unknown name in `formula`, or ""."""
    if _SUPERSCRIPTS.intersection(name):
        return "; a power is written with '^'"
    for first in known:
        if name.startswith(first) and (second := name.removeprefix(first)) in known:
            return f"; a product needs its '*', as in {first}*{second}"
    # Beside a k1 that is in use, k2 is a name that was left out, and not one that was mistyped.
    stem = name.rstrip(string.digits)
    unused = [other for other in known if other not in formula.names]
    others = [other for other in known if other.rstrip(string.digits) != stem]
    hint = suggestion(name, unused) or _CONSTANTS.get(name) or suggestion(name, others)
    if not hint and name in FUNCTIONS:
        return f"; the function is written {name}(...)"
    return hint
