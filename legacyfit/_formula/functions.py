"""Functions written in instructions, without branches, so that they run on several rows at once."""

import math
from collections.abc import Sequence

from legacyfit._formula.instructions import Operand, Term

# Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
# log(2) in two parts; the first has 32 bits, so that its product with an exponent is exact.
_LOG_2_HIGH, _LOG_2_LOW = float.fromhex("0x1.62e42feep-1"), 1.9082149292705877e-10
# Beyond these, exp is 0 and infinite.
_EXP_UNDERFLOWS, _EXP_OVERFLOWS = -745.2, 710.0
# The Chebyshev interpolant of (exp(r) - 1 - r)/r^2 for |r| <= log(2)/2, in rising powers.
_EXP_SERIES = (
    *(0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062),
    *(0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05),
    *(2.7557268459997064e-06, 2.7620088445409746e-07, 2.510038549551032e-08),
)
# B(2k)/2k for the Bernoulli numbers B, from k = 1. From 10 on, that is enough for 16 digits.
_DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)
_DIGAMMA_SHIFT = 10


def exp(x: Term) -> Term:
    """Return exp(x) within one unit in the last place, by the reduction of Cody and Waite."""
    # A product that underflows is slow on some processors, and a peak's wings are full of them.
    vanishes = x < _EXP_UNDERFLOWS
    x = vanishes.select(0.0, (x > _EXP_OVERFLOWS).select(_EXP_OVERFLOWS, x))
    k = (x * (1.0 / math.log(2.0)) + _ROUNDER) - _ROUNDER
    high, low = x - k * _LOG_2_HIGH, k * _LOG_2_LOW
    r = high - low
    near_one = 1.0 + (high - (low - r * r * _polynomial(_EXP_SERIES, r)))
    return vanishes.select(0.0, near_one.apply("ldexp", k))


def _polynomial(coefficients: Sequence[Operand], x: Term) -> Term:
    """Estrin's scheme, whose products need not wait for one another as Horner's do."""
    pairs = [
        low + x * high for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    if len(coefficients) == 2:
        return pairs[0]
    return _polynomial([*pairs, *coefficients[2 * len(pairs) :]], x * x)


def whole_power(x: Term, exponent: int) -> Operand:
    """Raise to a power by repeated squaring."""
    result: Term | None = None
    for place in range(abs(exponent).bit_length()):
        x = x * x if place else x
        if abs(exponent) >> place & 1:
            result = x if result is None else result * x
    if result is None:
        return 1.0
    return result if exponent > 0 else 1.0 / result


def modulo(x: Term, divisor: Term) -> Term:
    """Return the remainder with the sign of the divisor, as Python's % does."""
    rest, falls = x.libm("fmod", divisor), divisor < 0.0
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
    series = inverse_square * _polynomial(_DIGAMMA_SERIES, inverse_square)
    return total + x.libm("log") - 0.5 / x - series
