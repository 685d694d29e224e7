"""Arithmetic for interpreted kernels, with the results of compiled code and no exceptions.

The special values come from NumPy, whose warnings a `Run` has turned off.
"""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

# LLVM replaces pow with these constant exponents by a product, a reciprocal or a square root.
SIMPLE_POWERS = (2.0, -1.0, 0.5)

_LONGEST_PRODUCT = 0x10000  # Numba calls pow for a whole exponent beyond this
_NO_INTEGER = -(2**63)  # what x86 makes of a float that is no 64-bit integer


def divide(a: Any, b: Any) -> Any:
    if b:
        return a / b
    return np.float64(a) / b


def floor_divide(a: Any, b: Any) -> Any:
    if b:
        return a // b
    return np.floor_divide(a, b)


def modulo(a: Any, b: Any) -> Any:
    if b:
        return a % b
    return np.mod(a, b)


def power(base: Any, exponent: Any) -> Any:
    """``**``, which for a whole exponent is repeated squaring."""
    if isinstance(exponent, float) or abs(exponent) > _LONGEST_PRODUCT:
        return MATH.pow(base, exponent)
    product = 1
    left = abs(exponent)
    while left:
        if left & 1:
            product *= base
        left = left >> 1
        base = base * base
    if exponent >= 0:
        return product
    return divide(1.0, product)


def constant_power(base: Any, exponent: float) -> Any:
    """``**`` with one of SIMPLE_POWERS written out."""
    if exponent == 0.5:
        if base == -math.inf:
            return math.inf
        return abs(MATH.sqrt(base))
    return power(base, int(exponent))


def _or_special(function: Callable[..., Any], special: Callable[..., Any]) -> Callable[..., Any]:
    def total(*args: Any) -> Any:
        try:
            return function(*args)
        except (ValueError, OverflowError):
            return special(*args)

    return total


def _to_integer(rounding: Callable[[Any], int]) -> Callable[[Any], int]:
    return lambda value: rounding(value) if abs(float(value)) < 2.0**63 else _NO_INTEGER


def _special_gamma(x: float) -> float:
    if x < 0.0 and x == np.floor(x):
        return math.nan
    return math.copysign(math.inf, x)


_AS_IN_NUMPY = "exp exp2 expm1 log log1p log2 log10 sin cos tan asin acos sinh cosh acosh atanh"
_SPECIAL: dict[str, Any] = {
    name: getattr(np, name) for name in [*_AS_IN_NUMPY.split(), "sqrt", "fmod", "ldexp"]
} | {
    "pow": lambda base, exponent: np.power(float(base), float(exponent)),
    "gamma": _special_gamma,
    "lgamma": lambda x: math.inf,
}
_FUNCTIONS: dict[str, Any] = vars(math) | {
    "hypot": np.hypot,  # Python has its own, which rounds otherwise than the C library's
    "ldexp": lambda x, exponent: math.ldexp(x, operator.index(exponent)),
    **{name: _to_integer(getattr(math, name)) for name in ("floor", "ceil", "trunc")},
}

MATH = SimpleNamespace(
    **_FUNCTIONS
    | {name: _or_special(_FUNCTIONS[name], special) for name, special in _SPECIAL.items()}
    | {"sqrt": lambda x: math.sqrt(x) if x >= 0.0 else np.sqrt(x)}  # the commonest, made quick
)
BUILTINS = {"int": _to_integer(int), "round": _to_integer(round)}
