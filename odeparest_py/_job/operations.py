"""ALGOL's operators and standard functions. Every value is a float; true is 1 and false is 0.

The EL X8 had no infinity (Kruseman Aretz 1970, sections 5.4 and 7.1). An overflow or a division by
zero gives the largest number, and an underflow the least. The ends of a float stand in for those.
"""

import math
import sys

import numpy as np

from legacyfit._runtime.jit import inlined

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, QUOTIENT = range(6)
LESS, NOT_GREATER, EQUAL, NOT_LESS, GREATER, NOT_EQUAL, OR = range(6, 13)
NEGATE, NOT, ROUND, SIGN, ABS, ENTIER, SQRT, SIN, COS, ARCTAN, LN, EXP = range(13, 25)

LARGEST = sys.float_info.max
LEAST = math.ulp(0.0)

_LONGEST_PRODUCT = 64  # beyond this many factors, pow is quicker and more accurate


@inlined
def calculate(operation: int, a: float, b: float) -> float:
    """Return the result of an operation; one from NEGATE on ignores `b`."""
    if operation <= QUOTIENT:
        return _within_range(_arithmetic(operation, a, b))
    if operation <= OR:
        return 1.0 if _holds(operation, a, b) else 0.0
    return _function(operation, a)


@inlined
def _arithmetic(operation: int, a: float, b: float) -> float:
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == QUOTIENT:
        return np.trunc(a / b)
    if operation == MULTIPLY:
        result = a * b
    elif operation == DIVIDE:
        result = a / b
    else:
        result = _power(a, b)
    if result == 0.0 and a != 0.0 and b != 0.0:
        return math.copysign(LEAST, result)
    return result


@inlined
def _within_range(value: float) -> float:
    if abs(value) > LARGEST:
        return math.copysign(LARGEST, value)
    return value


@inlined
def _power(base: float, exponent: float) -> float:
    """ALGOL's power: for a whole exponent, the base multiplied by itself."""
    if not abs(exponent) <= _LONGEST_PRODUCT or exponent != np.floor(exponent):
        return math.pow(base, exponent)
    product = 1.0
    for _ in range(int(abs(exponent))):
        product *= base
    return product if exponent >= 0.0 else 1.0 / product


@inlined
def _holds(operation: int, a: float, b: float) -> bool:
    if operation == LESS:
        return a < b
    if operation == NOT_GREATER:
        return a <= b
    if operation == EQUAL:
        return a == b
    if operation == NOT_LESS:
        return a >= b
    if operation == GREATER:
        return a > b
    if operation == NOT_EQUAL:
        return a != b
    return a + b > 0.0


@inlined
def _function(operation: int, a: float) -> float:
    if operation == NEGATE:
        return -a
    if operation == NOT:
        return 1.0 - a
    if operation == ROUND:
        return np.floor(a + 0.5)
    if operation == SIGN:
        return np.sign(a)
    if operation == ABS:
        return abs(a)
    if operation == ENTIER:
        return np.floor(a)
    if operation == SQRT:
        return 0.0 if a < 0.0 else math.sqrt(a)
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == ARCTAN:
        return math.atan(a)
    if operation == LN:
        return -LARGEST if a <= 0.0 else math.log(a)
    power = math.exp(a)
    return LEAST if power == 0.0 else _within_range(power)
