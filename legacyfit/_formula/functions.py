"""The operations of compiled formulas that neither Python nor the C library has."""

import math

from legacyfit._runtime.jit import routine

# B(2k)/2k for the Bernoulli numbers B, from k = 7 down to 1.
_DIGAMMA_SERIES = (1 / 12, -691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)


@routine
def chain(outer: float, inner: float) -> float:
    """Multiply two links of the chain rule; a zero in one cancels inf or NaN in the other.

    So an overflow in a denominator, a branch not taken, and sqrt(a*x) at x = 0 all give 0.
    """
    product = outer * inner
    return 0.0 if product != product and (outer == 0.0 or inner == 0.0) else product


@routine
def digamma(x: float) -> float:
    """Return the derivative of log(gamma(x)), by reflection, recurrence and Stirling's series."""
    total = 0.0
    if x < 0.0:
        total, x = -math.pi / math.tan(math.pi * (x % 1.0)), 1.0 - x
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    series = 0.0
    for coefficient in _DIGAMMA_SERIES:
        series = (series + coefficient) / (x * x)
    return total + math.log(x) - 0.5 / x - series
