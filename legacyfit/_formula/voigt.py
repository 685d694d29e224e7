"""The Voigt profile and its derivatives, from the Faddeeva function w(z).

w is the integral of exp(-t^2)/(z - t), here by the trapezoidal rule with a correction for the pole
at t = z (Matta and Reichel 1971). The nodes move by half a step where z is close to one (Hunter and
Regan 1972). The sum is one of Lorentzians, so it holds at sigma = 0, and it is differentiated term
by term, because w' = 2i/sqrt(pi) - 2zw cancels in the wings.
"""

import math
from typing import NamedTuple

from legacyfit._formula.elementary import cos, exp, sin
from legacyfit._formula.instructions import Operand, Term

# The rule's error, exp(-(pi/step)^2), and the first weight left out, exp(-6.5^2), are below 1e-17.
_STEP = 0.5
_PAIRS_OF_NODES = 13
_NEAR_A_NODE = 0.25  # of a step: nearer than to the nodes of the shifted rule


class Voigt(NamedTuple):
    value: Term
    by_x: Term
    by_sigma: Term
    by_gamma: Term


class _Complex:
    def __init__(self, real: Term, imag: Term) -> None:
        self.real = real
        self.imag = imag

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: "_Complex | Operand") -> "_Complex":
        if not isinstance(other, _Complex):
            return _Complex(self.real * other, self.imag * other)
        real = self.real * other.real - self.imag * other.imag
        return _Complex(real, self.real * other.imag + self.imag * other.real)

    def times_i(self) -> "_Complex":
        return _Complex(-self.imag, self.real)

    def inverse(self) -> "_Complex":
        scale = 1.0 / (self.real * self.real + self.imag * self.imag)
        return _Complex(self.real * scale, -self.imag * scale)


class _Part(NamedTuple):
    """A part of w(zeta/s)/(s sqrt(pi)), where zeta = x + i gamma and s = sigma sqrt(2)."""

    value: _Complex
    by_zeta: _Complex
    by_s: _Complex


def voigt(x: Term, sigma: Term, gamma: Term) -> Voigt:
    """Return the profile of unit area. It is even in sigma, and analytic through gamma = 0."""
    s = abs(sigma) * math.sqrt(2.0)
    unit = abs(x) + s + abs(gamma)  # so that no square overflows
    zeta = _Complex(x / unit, gamma / unit)
    s = s / unit
    z = _Complex(zeta.real / s, zeta.imag / s)
    steps = z.real / _STEP
    offset = steps - (steps + 0.5).apply("floor")
    shifted = abs(offset) < _NEAR_A_NODE

    rule = _trapezoidal_rule(zeta, s, shifted)
    pole = _pole(z, s, offset, shifted)
    decay = exp(z.imag * z.imag - z.real * z.real)
    pole_counts = (z.imag < math.pi / _STEP) & (decay > 0.0) & (s > 0.0)
    singular = unit.equals(0.0) | unit.equals(math.inf)

    def total(of_rule: Term, of_pole: Term) -> Term:
        return (of_rule + pole_counts.select(of_pole * decay, 0.0)) / unit

    def slope(of_rule: Term, of_pole: Term) -> Term:
        return singular.select(0.0, total(of_rule, of_pole) / unit)

    return Voigt(
        singular.select(1.0 / unit, total(rule.value.real, pole.value.real)),
        slope(rule.by_zeta.real, pole.by_zeta.real),
        slope(rule.by_s.real, pole.by_s.real) * (sigma < 0.0).select(-math.sqrt(2), math.sqrt(2)),
        -slope(rule.by_zeta.imag, pole.by_zeta.imag),
    )


def _trapezoidal_rule(zeta: _Complex, s: Term, shifted: Term) -> _Part:
    """Sum over the nodes t and -t together, which give 2 zeta/(zeta^2 - s^2 t^2)."""
    square = zeta * zeta
    terms = []
    for k in reversed(range(_PAIRS_OF_NODES)):
        t = k * _STEP
        t_shifted = (k + 0.5) * _STEP
        weight = shifted.select(math.exp(-(t_shifted**2)), math.exp(-(t**2)) if k else 0.5)
        t_squared = shifted.select(t_shifted**2, t**2)
        inverse = _Complex(square.real - s * s * t_squared, square.imag).inverse()
        term = inverse * weight
        terms.append((term, term * inverse, term * inverse * t_squared))
    plain, squared, moment = (sum(column[1:], column[0]) for column in zip(*terms, strict=True))
    factor = 2.0 * _STEP / math.pi**1.5
    return _Part(
        (zeta * plain).times_i() * factor,
        (plain + square * squared * -2.0).times_i() * factor,
        (zeta * moment).times_i() * (2.0 * factor * s),
    )


def _pole(z: _Complex, s: Term, offset: Term, shifted: Term) -> _Part:
    """Return the pole's 2 exp(-z^2)/(1 -+ exp(-2 pi i z/step)), without the factor |exp(-z^2)|."""
    frequency = 2.0 * math.pi / _STEP
    wave = _turn(-2.0 * math.pi * offset) * (exp(frequency * z.imag) * shifted.select(1.0, -1.0))
    share = _Complex(1.0 + wave.real, wave.imag).inverse()
    value = _turn(-2.0 * z.real * z.imag) * share * (2.0 / math.sqrt(math.pi) / s)
    by_z = value * (z * -2.0 + (wave * share).times_i() * frequency)
    return _Part(value, by_z * (1.0 / s), (value + z * by_z) * (-1.0 / s))


def _turn(angle: Term) -> _Complex:
    return _Complex(cos(angle), sin(angle))
