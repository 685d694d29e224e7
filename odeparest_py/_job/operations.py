"""ALGOL's operators and standard functions. Every value is a float; true is 1 and false is 0."""

import math

import numpy as np

from legacyfit._runtime.jit import inlined

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, QUOTIENT = range(6)
LESS, NOT_GREATER, EQUAL, NOT_LESS, GREATER, NOT_EQUAL, OR = range(6, 13)
NEGATE, NOT, ROUND, SIGN, ABS, ENTIER, SQRT, SIN, COS, ARCTAN, LN, EXP = range(13, 25)

_LONGEST_PRODUCT = 64  # beyond this many factors, pow is quicker and more accurate


@inlined
def calculate(operation: int, a: float, b: float) -> float:
    """Return the result of an operation; one from NEGATE on ignores `b`."""
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == POWER:
        return _power(a, b)
    if operation == QUOTIENT:
        return np.trunc(a / b)
    if operation <= OR:
        return 1.0 if _holds(operation, a, b) else 0.0
    return _function(operation, a)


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
        return math.sqrt(a)
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == ARCTAN:
        return math.atan(a)
    return math.log(a) if operation == LN else math.exp(a)
