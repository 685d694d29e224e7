"""exp, log, pow, sin and cos in instructions, without branches, to run on several rows at once.

Each reduces its argument as Cody and Waite (1980) do, and sums a short series. An argument that
the reduction does not cover becomes NaN, and so falls back on the C library.
"""

import math
from collections.abc import Sequence

from legacyfit._formula.instructions import Operand, Term

# Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
# Multiplying by this splits a number into two halves whose products are exact (Dekker 1971).
_SPLITTER = 2.0**27 + 1.0

# log(2) in two parts. The first has 32 bits, so that its product with an exponent is exact.
_LOG_2_HIGH = float.fromhex("0x1.62e42feep-1")
_LOG_2_LOW = 1.9082149292705877e-10
# Beyond these, exp is 0 and infinite.
_EXP_UNDERFLOWS = -745.2
_EXP_OVERFLOWS = 710.0
# The Chebyshev interpolant of (exp(r) - 1 - r)/r^2 for |r| <= log(2)/2, in rising powers.
_EXP_SERIES = (
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
)

# Between these, a number and the reciprocal of its power of 2 are both normal.
SMALLEST = 1e-300
LARGEST = 1e300
# Taylor's series of (2 atanh(s) - 2s)/s^3 in s^2, for |s| <= 0.172.
_LOG_SERIES = tuple(2.0 / (2 * n + 3) for n in range(10))

# pi/2 in three parts. The first two have 33 bits, so their products with up to 2^20 are exact.
_HALF_PI_PARTS = (
    float.fromhex("0x1.921fb544p+0"),
    float.fromhex("0x1.0b4611a6p-34"),
    float.fromhex("0x1.3198a2e037073p-69"),
)
_LARGEST_ANGLE = 2.0**20
# Taylor's series of (sin(r) - r)/r^3 and (cos(r) - 1)/r^2 in r^2, for |r| <= pi/4.
_SINE_SERIES = tuple((-1) ** (n + 1) / math.factorial(2 * n + 3) for n in range(8))
_COSINE_SERIES = tuple((-1) ** (n + 1) / math.factorial(2 * n + 2) for n in range(8))


def exp(x: Term, tail: Term | None = None) -> Term:
    """Return exp(x + tail) within one unit in the last place. The tail is far smaller than x."""
    # A product that underflows is slow on some processors, and a peak's wings are full of them.
    vanishes = x < _EXP_UNDERFLOWS
    overflows = x > _EXP_OVERFLOWS
    x = vanishes.select(0.0, overflows.select(_EXP_OVERFLOWS, x))
    if tail is not None:
        tail = (vanishes | overflows).select(0.0, tail)
    return vanishes.select(0.0, times_power_of_two(*exp_in_parts(x, tail)))


def exp_in_parts(x: Term, tail: Term | None = None) -> tuple[Term, Term]:
    """Return a factor near 1, and the power of 2 by which it differs from exp(x + tail)."""
    whole = x if tail is None else x + tail
    power = _nearest_whole(whole * (1.0 / math.log(2.0)))
    high = x - power * _LOG_2_HIGH
    low = power * _LOG_2_LOW
    if tail is not None:
        low = low - tail
    rest = high - low
    return 1.0 + (high - (low - rest * rest * polynomial(_EXP_SERIES, rest))), power


def times_power_of_two(x: Term, power: Term) -> Term:
    """Multiply by two normal numbers in turn, so `power` may be twice what either could hold."""
    half = _nearest_whole(power * 0.5)
    return x * half.apply("two_to") * (power - half).apply("two_to")


def log(x: Term) -> Term:
    """Return log(x) within one unit in the last place."""
    high, low = log_in_parts(x)
    return (high + low).or_libm("log", x)


def log_in_parts(x: Term, power: Term | None = None) -> tuple[Term, Term]:
    """Return two numbers whose sum is log(x * 2^power) to 2e-17; the first has 26 bits.

    They are NaN unless x lies between SMALLEST and LARGEST.
    """
    x = ((x > SMALLEST) & (x < LARGEST)).select(x, math.nan)
    own_power = (x * math.sqrt(2.0)).apply("exponent")
    excess = x * (-own_power).apply("two_to") - 1.0
    power = own_power if power is None else own_power + power
    # log(1 + excess) is 2 atanh(s). What it lacks of `excess` is small, and so is its rounding.
    s = excess / (2.0 + excess)
    half_square = 0.5 * excess * excess
    lack = half_square - s * (half_square + s * s * polynomial(_LOG_SERIES, s * s))
    lack = lack - power * _LOG_2_LOW
    octaves = power * _LOG_2_HIGH
    high = _upper_half(octaves + excess - lack)
    return high, ((octaves - high) + excess) - lack


def power(base: Term, exponent: Term) -> Term:
    """Return base^exponent within 1 + |exponent|/4 units in the last place."""
    return exp(*times_logarithm(exponent, *log_in_parts(base))).or_libm("pow", base, exponent)


def times_logarithm(factor: Term, high: Term, low: Term) -> tuple[Term, Term]:
    """Return the product with the parts of a logarithm, as an exact head and a small tail."""
    upper = _upper_half(factor)
    return upper * high, (factor - upper) * high + factor * low


def sin(x: Term) -> Term:
    """Return sin(x) within two units in the last place."""
    return _sine_ahead(x, quarters=0).or_libm("sin", x)


def cos(x: Term) -> Term:
    """Return cos(x) within two units in the last place."""
    return _sine_ahead(x, quarters=1).or_libm("cos", x)


def _sine_ahead(x: Term, quarters: int) -> Term:
    """Return the sine so many quarters of a turn ahead of x."""
    rest = (abs(x) < _LARGEST_ANGLE).select(x, math.nan)
    count = _nearest_whole(rest * (2.0 / math.pi))
    for part in _HALF_PI_PARTS:
        rest = rest - count * part
    square = rest * rest
    sine = rest + rest * square * polynomial(_SINE_SERIES, square)
    cosine = 1.0 + square * polynomial(_COSINE_SERIES, square)
    quadrant = count - 4.0 * (count * 0.25).apply("floor")
    is_odd = abs(quadrant - 2.0).equals(1.0)
    if quarters:
        value = is_odd.select(sine, cosine)
        return (abs(quadrant - 1.5) < 1.0).select(-value, value)
    value = is_odd.select(cosine, sine)
    return (quadrant >= 2.0).select(-value, value)


def polynomial(coefficients: Sequence[Operand], x: Term) -> Term:
    """Estrin's scheme, whose products need not wait for one another as Horner's do."""
    pairs = [
        low + x * high for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    if len(coefficients) == 2:
        return pairs[0]
    return polynomial([*pairs, *coefficients[2 * len(pairs) :]], x * x)


def _nearest_whole(x: Term) -> Term:
    return (x + _ROUNDER) - _ROUNDER


def _upper_half(x: Term) -> Term:
    spread = x * _SPLITTER
    return spread - (spread - x)
