"""Read a number from its columns of a card, as FORTRAN IV did."""

import math
import re

from legacyfit._errors import InputError
from nonlin_py._job.data_format import Field

_REAL = re.compile(
    r"(?P<sign>[-+]?) (?=\.?[0-9]) (?P<whole>[0-9]*) (?:\.(?P<fraction>[0-9]*))?"
    r"(?: (?:[EDQ]|(?=[-+])) (?P<exponent>[-+]?[0-9]+) )?",
    re.VERBOSE | re.IGNORECASE,
)
_LARGEST_EXPONENT = 78  # of the IBM 370


def columns_of(card: str, field: Field) -> str:
    """A trimmed card has blanks beyond its end."""
    return card[field.start : field.start + field.width].ljust(field.width)


def read_real(text: str, field: Field) -> tuple[float, bool]:
    """Return the value, and whether it depends on taking blanks for zeros."""
    if not text.strip(" "):
        return 0.0, False
    modern = _REAL.fullmatch(text.replace(" ", ""))
    if modern is None:
        raise InputError(f"{text.strip()!r} is not a number")
    value = as_typed = _value(modern, field)
    old = _REAL.fullmatch(text.lstrip(" ").replace(" ", "0")) if field.blanks_are_zeros else None
    # No job of the time can have relied on an exponent that its machine could not hold.
    if old and abs(int(old["exponent"] or 0)) <= _LARGEST_EXPONENT:
        value = _value(old, field)
    if math.isinf(value):
        raise InputError(f"{text.strip()!r} is too large")
    return value, value != as_typed


def _value(number: re.Match[str], field: Field) -> float:
    fraction, exponent = number["fraction"], number["exponent"]
    power = -field.scale if exponent is None else int(exponent)
    power -= field.decimals if fraction is None else len(fraction)
    return float(f"{number['sign']}{number['whole']}{fraction or ''}e{power}")
