"""Numbers with an exponent of their own, which neither overflow nor underflow.

This is the extended-range arithmetic of Smith, Olver and Lozier (1981). Scaling by a power of 2 is
exact, so where plain arithmetic stays in range, this loses nothing against it.
"""

import math
from collections.abc import Callable

from legacyfit._formula import elementary, functions
from legacyfit._formula.elementary import LARGEST, SMALLEST
from legacyfit._formula.instructions import Operand, Term

_LEAST_POWER = -1022.0  # of a normal number
# Beyond this, the rounding of exp's argument alone changes it by a tenth: it is 0 or infinite.
_LARGEST_LOGARITHM = 1e15
# The asymptotic series of erfc(z) z sqrt(pi) exp(z^2) in 1/(2 z^2). It serves from z = 26.
_ERFC_SERIES = (1.0, -1.0, 3.0, -15.0, 105.0, -945.0, 10395.0, -135135.0)


class Scaled:
    """The number ``factor * 2^power``. The power is whole and finite, or None for a plain term."""

    def __init__(self, factor: Term, power: Term | None = None) -> None:
        self.factor = factor
        self._power = power

    @property
    def power(self) -> Term:
        if self._power is None:
            return self.factor.number(0.0)
        return self._power

    def plain(self) -> Term:
        """Return the nearest float, which may be 0 or infinite."""
        if self._power is None:
            return self.factor
        reach = -2.0 * _LEAST_POWER
        power = (self._power > reach).select(reach, _at_least(self._power, -reach))
        return elementary.times_power_of_two(self.factor, power)

    def __add__(self, other: "Scaled") -> "Scaled":
        if self._power is None and other._power is None:
            return Scaled(self.factor + other.factor)
        # The power of a zero means nothing, and must not push the other term out of range.
        leads = ((self.power > other.power) & self.factor.differs(0.0)) | other.factor.equals(0.0)
        shift = _at_least(-abs(self.power - other.power), _LEAST_POWER).apply("two_to")
        larger = leads.select(self.factor, other.factor)
        smaller = leads.select(other.factor, self.factor)
        return Scaled(larger + smaller * shift, leads.select(self.power, other.power))

    def __sub__(self, other: "Scaled") -> "Scaled":
        return self + -other

    def __neg__(self) -> "Scaled":
        return Scaled(-self.factor, self._power)

    def __abs__(self) -> "Scaled":
        return Scaled(abs(self.factor), self._power)

    def __mul__(self, other: "Scaled") -> "Scaled":
        return Scaled(self.factor * other.factor, self._product_power(other))

    def __truediv__(self, other: "Scaled") -> "Scaled":
        if other._power is None:
            return Scaled(self.factor / other.factor, self._power)
        return Scaled(self.factor / other.factor, self.power - other._power)

    def __rtruediv__(self, number: float) -> "Scaled":
        return Scaled(self.factor.number(number)) / self

    def chain(self, other: "Scaled") -> "Scaled":
        return Scaled(functions.chain(self.factor, other.factor), self._product_power(other))

    def sqrt(self) -> "Scaled":
        half = (self.power * 0.5).apply("floor")
        return Scaled((self.factor * (1.0 + (self.power - 2.0 * half))).apply("sqrt"), half)

    def logarithm(self) -> tuple[Term, Term]:
        """Return the parts of the logarithm, as `elementary.log_in_parts` does."""
        return elementary.log_in_parts(self.factor, self._power)

    def _product_power(self, other: "Scaled") -> Term | None:
        if self._power is None:
            return other._power
        if other._power is None:
            return self._power
        return self._power + other._power


def _at_least(x: Term, least: float) -> Term:
    return (x < least).select(least, x)


def _select(test: Term, chosen: Scaled, otherwise: Scaled) -> Scaled:
    factor = test.select(chosen.factor, otherwise.factor)
    return Scaled(factor, test.select(chosen.power, otherwise.power))


def _exp(x: Term, tail: Term | None = None) -> Scaled:
    within = abs(x) < _LARGEST_LOGARITHM
    factor, power = elementary.exp_in_parts(x, tail)
    beyond = (x < 0.0).select(0.0, x * math.inf)
    return Scaled(within.select(factor, beyond), within.select(power, 0.0))


def _pow(base: Scaled, exponent: Scaled) -> Scaled | float:
    constant = exponent.factor.constant
    if constant is not None and functions.is_whole_power(constant):
        return functions.whole_power(base, int(constant))
    result = _exp(*elementary.times_logarithm(exponent.plain(), *base.logarithm()))
    return Scaled(result.factor.or_libm("pow", base.plain(), exponent.plain()), result.power)


def _continued(near: Term, far: Scaled, is_far: Term) -> Scaled:
    """Return the C library's value, with its power of 2 taken out, unless `far` must serve."""
    size = abs(near)
    power = ((size > SMALLEST) & (size < LARGEST)).select(near, 1.0).apply("exponent")
    return _select(is_far, far, Scaled(near * (-power).apply("two_to"), power))


def _growing(name: str, far: Callable[[Term], Scaled]) -> Callable[[Scaled], Scaled]:
    def function(x: Scaled) -> Scaled:
        near = x.plain().libm(name)
        return _continued(near, far(x.plain()), abs(near) >= LARGEST)

    return function


def _half_exp(x: Term) -> Scaled:
    return _exp(abs(x)) * Scaled(x.number(0.5))


def _with_sign(size: Scaled, x: Term) -> Scaled:
    return size * Scaled((x < 0.0).select(-1.0, 1.0))


def _erfc(x: Scaled) -> Scaled:
    z = x.plain()
    near = z.libm("erfc")
    series = elementary.polynomial(_ERFC_SERIES, 0.5 / (z * z))
    far = _exp(-z * z) * Scaled(series / (z * math.sqrt(math.pi)))
    return _continued(near, far, near <= SMALLEST)


def _logarithmic(name: str, far: Callable[[Term, Term], Operand]) -> Callable[[Scaled], Scaled]:
    """`far` gives the function from log|x| and the sign of x, where x is out of range."""

    def function(x: Scaled) -> Scaled:
        near = x.plain().libm(name)
        high, low = abs(x).logarithm()
        is_far = (abs(x.plain()) >= LARGEST) & high.equals(high)
        return Scaled(is_far.select(far(high + low, x.factor), near))

    return function


def _log(x: Scaled) -> Term:
    high, low = x.logarithm()
    return (high + low).or_libm("log", x.plain())


def _if_positive(value: Term, x: Term) -> Term:
    return (x > 0.0).select(value, math.nan)


def _far_asinh(logarithm: Term, x: Term) -> Term:
    return (x < 0.0).select(-1.0, 1.0) * (logarithm + math.log(2.0))


EXPANSIONS: dict[str, Callable[..., Scaled | float]] = {
    "+": Scaled.__add__,
    "-": Scaled.__sub__,
    "*": Scaled.__mul__,
    "/": Scaled.__truediv__,
    "negate": Scaled.__neg__,
    "abs": Scaled.__abs__,
    "chain": Scaled.chain,
    "sqrt": Scaled.sqrt,
    "pow": _pow,
    "if": lambda test, u, v: _select(test.factor.as_test(), u, v),
    "exp": lambda x: _exp(x.plain()),
    "expm1": _growing("expm1", _exp),
    "cosh": _growing("cosh", _half_exp),
    "sinh": _growing("sinh", lambda x: _with_sign(_half_exp(x), x)),
    "gamma": _growing("tgamma", lambda x: _with_sign(_exp(x.libm("lgamma")), x)),
    "erfc": _erfc,
    "log": lambda x: Scaled(_log(x)),
    "log2": lambda x: Scaled(_log(x) / math.log(2.0)),
    "log10": lambda x: Scaled(_log(x) / math.log(10.0)),
    "log1p": _logarithmic("log1p", _if_positive),
    "asinh": _logarithmic("asinh", _far_asinh),
    "acosh": _logarithmic("acosh", lambda size, x: _if_positive(_far_asinh(size, x), x)),
}
