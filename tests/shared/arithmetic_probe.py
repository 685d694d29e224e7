"""Kernels made of the operations that Python and compiled code do differently."""

import math

from legacyfit._runtime.jit import kernel

OPERATIONS = 36


@kernel
def operate(a, b, n, out):
    quotient = a
    quotient /= b
    values = (
        a / b, quotient, 1.0 / a, a // b, a % b, float(n // n), float(n % n), n / n,
        a**b, a**n, a**2, a**3, (1.0 + abs(a)) ** -3, a**0.5, a**2.0, a**0.25,
        math.sqrt(a), math.exp(a), math.expm1(a), math.log(a), math.log1p(a), math.log10(a),
        math.sin(a), math.cos(a), math.tan(a), math.asin(a), math.acos(a), math.atanh(a),
        math.sinh(a), math.cosh(a), math.pow(a, b), math.hypot(a, b), math.ldexp(a, 300 * n),
        min(a, b), max(a, b), float((out[0] > 0.0) + (out[1] > 0.0)),
    )  # fmt: skip
    for i in range(OPERATIONS):
        out[i] = values[i]


@kernel
def truncate(a):
    return int(a), math.floor(a), round(a)
