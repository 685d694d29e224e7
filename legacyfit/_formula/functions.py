"""Operations that the C library lacks, written in instructions."""

import math
from typing import TypeVar

from legacyfit._formula.elementary import polynomial
from legacyfit._formula.instructions import Term

# B(2k)/2k for the Bernoulli numbers B, from k = 1. From 10 on, that is enough for 16 digits.
_DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)
_DIGAMMA_SHIFT = 10
# Squaring loses a bit at every stage, so pow takes over from here.
_LARGEST_WHOLE_POWER = 64

_Factor = TypeVar("_Factor")


def is_whole_power(exponent: float | None) -> bool:
    """Is this exponent a number for which `whole_power` serves?"""
    return exponent is not None and exponent.is_integer() and abs(exponent) <= _LARGEST_WHOLE_POWER


def whole_power(x: _Factor, exponent: int) -> _Factor | float:
    """Raise to a power by repeated squaring."""
    if exponent == 0:
        return 1.0
    if exponent < 0:
        return 1.0 / whole_power(x, -exponent)  # type: ignore[operator]
    squares = [x]
    while len(squares) < exponent.bit_length():
        squares.append(squares[-1] * squares[-1])  # type: ignore[operator]
    first, *others = [square for place, square in enumerate(squares) if exponent >> place & 1]
    return math.prod(others, start=first)  # type: ignore[call-overload]


def modulo(x: Term, divisor: Term) -> Term:
    """Return the remainder with the sign of the divisor, as Python's % does."""
    rest = x.libm("fmod", divisor)
    falls = divisor < 0.0
    wrong_sign = ((rest < 0.0) & (divisor > 0.0)) | ((rest > 0.0) & falls)
    return rest.equals(0.0).select(falls.select(-0.0, 0.0), wrong_sign.select(rest + divisor, rest))


def chain(outer: Term, inner: Term) -> Term:
    """Multiply two links of the chain rule; a zero in one cancels inf or NaN in the other.

    So an overflow in a denominator, a branch not taken, and sqrt(a*x) at x = 0 all give 0.
    """
    return (outer.equals(0.0) | inner.equals(0.0)).select(0.0, outer * inner)


def digamma(x: Term) -> Term:
    """Return the derivative of log(gamma(x)), by reflection, recurrence and Stirling's series."""
    reflected = x < 0.0
    total = reflected.select(-math.pi / (math.pi * (x - x.apply("floor"))).libm("tan"), 0.0)
    x = reflected.select(1.0 - x, x)
    for k in range(_DIGAMMA_SHIFT):
        total = total - 1.0 / (x + k)
    x = x + _DIGAMMA_SHIFT
    inverse_square = 1.0 / (x * x)
    series = inverse_square * polynomial(_DIGAMMA_SERIES, inverse_square)
    return total + x.libm("log") - 0.5 / x - series
