"""A correctly rounded `exp` and `power`, which give the same bits on every machine.

The C library's last bit depends on the library and on the processor, and in some of the papers'
runs that bit decides a count. The method is Tang's (1989) table, with Ziv's (1991) rounding test.
"""

import functools
import math
from decimal import Context, Decimal

_PRECISE = Context(prec=50, traps=[])  # three times the digits of a float
_STEPS = 256  # in the table, from 1 to 2
_ERROR = 3e-18  # bounds that of the quick sum: a few roundings of terms below 1 / _STEPS
_LARGEST = 700.0  # a larger argument may overflow, or give a subnormal number


def _halves(value: Decimal) -> tuple[float, float]:
    """Split a number so that the first part, of 26 bits, has exact products."""
    fraction, exponent = math.frexp(value)
    high = math.ldexp(round(fraction * 2**26), exponent - 26)
    return high, float(_PRECISE.subtract(value, Decimal(high)))


_STEP = _PRECISE.divide(_PRECISE.ln(2), _STEPS)
_STEP_HIGH, _STEP_LOW = _halves(_STEP)
_PER_UNIT = 1 / float(_STEP)


def exp(x: float) -> float:
    """Return e to the power `x`; infinity on overflow."""
    x = float(x)
    return _quick_exp(x, 0.0) or float(_PRECISE.exp(Decimal(x)))


def power(base: float, exponent: float) -> float:
    """Return a positive `base` to the power `exponent`. It is quick if the bases are few."""
    (logarithm, high, low) = _logarithm(base)
    exponent = float(exponent)
    scaled = exponent * (2**27 + 1)  # Veltkamp's split
    leading = scaled - (scaled - exponent)
    quick = _quick_exp(leading * high, (exponent - leading) * high + exponent * low)
    return quick or float(_PRECISE.exp(_PRECISE.multiply(logarithm, Decimal(exponent))))


def _quick_exp(x: float, tail: float) -> float:
    """Return exp(x + tail) for a small `tail`, or 0 if its rounding is in doubt."""
    if not -_LARGEST < x < _LARGEST:
        return 0.0
    steps = round(x * _PER_UNIT)
    r = (x - steps * _STEP_HIGH) + (tail - steps * _STEP_LOW)
    high, low = _table(steps % _STEPS)
    rest = low + high * (r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120)))))
    value = high + (rest + _ERROR)
    if value == high + (rest - _ERROR):
        return math.ldexp(value, steps // _STEPS)
    return 0.0


@functools.cache
def _table(steps: int) -> tuple[float, float]:
    value = _PRECISE.exp(_PRECISE.multiply(_STEP, steps))
    return float(value), float(_PRECISE.subtract(value, Decimal(float(value))))


@functools.lru_cache(maxsize=1024)
def _logarithm(base: float) -> tuple[Decimal, float, float]:
    logarithm = _PRECISE.ln(Decimal(base))
    return logarithm, *_halves(logarithm)
