"""The models and data of the paper's examples.

A run's last iterations can be decided by rounding, so `exp` and `power` are correctly rounded.
"""

import math
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._rounded import exp, power
from nonlin_py._original import nonlin
from nonlin_py._original.arguments import Lgrang
from nonlin_py._original.result import NonlinResult

Curve = Callable[..., float]

GAS_CONSTANT = 1.9869  # cal/(K mol)
JOIN = 1 / math.sqrt(2 * 0.004)  # gamma: the first growth curve's point of inflection
PRINTED_JOIN = 11.18034


class Example(NamedTuple):
    """``curve(b, x1, x2, ...)``, its data, and the least sum of squares that the paper finds."""

    title: str
    curve: Curve
    y: Floats
    x: Floats
    least_ss: float
    lgrang: Lgrang | None = None

    def func(self, b: Floats, x: Floats) -> list[float]:
        """The curve as a FUNC."""
        with np.errstate(all="ignore"):
            return [self.curve(b, *variables) for variables in x.tolist()]

    def reordered(self, cards: Sequence[int] | Ints) -> "Example":
        """The same problem with its observations in another order."""
        return self._replace(y=self.y[cards], x=self.x[cards])

    def run(self, start: Sequence[float], method: str, **options: Any) -> NonlinResult:
        """Give the problem to `nonlin`."""
        options |= {"method": method, "lgrang": self.lgrang, "title": self.title}
        return nonlin(self.func, start, self.y, self.x, **options)


def cow_growth() -> Example:
    """Eq. 3.1 and Table 3.1."""
    return Example("GROWTH OF A COW, EQ. 3.1", _weight, *_table("table_3_1"), 307_763.9)


def bard(exp: Callable[[float], float] = exp) -> Example:
    """Eq. 3.2 and Table 3.2."""

    def fraction(b: Floats, time: float, kelvin: float) -> float:
        return exp(-b[0] * time * exp(-b[1] / kelvin))

    return Example("EXAMPLE FROM BARD, EQ. 3.2", fraction, *_table("table_3_2"), 0.039806)


def nitrobenzene() -> Example:
    """Eq. 3.4 and Table 3.3, multiplied by the powers of ten in its heading as the author did."""
    y, x = _table("table_3_3")
    y, x = np.round(y * 1e4), np.round(x * [1, 1e8, 1e7, 1e8], 1)
    return Example("REDUCTION OF NITROBENZENE, EQ. 3.4", _reaction_rate, y, x, 209_844_880.0)


def segmented() -> Example:
    """Eq. 3.3, and the unrounded data that the paper generates from it."""
    x = np.arange(1.0, 21.0).reshape(-1, 1)
    y = np.array([_joined_curves(np.array([0.2, 0.004, 0.4, 0.009]), age) for age in x[:, 0]])
    return Example("SEGMENTED GROWTH CURVES, EQ. 3.3", _joined_curves, y, x, 0.0)


def constrained_growth() -> Example:
    """Eq. 4.4 in A1, B1, C1, F, A2, B2, C2 and gamma; with seven parameters, gamma is fixed."""
    return segmented()._replace(
        title="GROWTH CURVES JOINED BY CONSTRAINTS, EQS. 4.4 AND 4.5",
        curve=lambda b, age: _segments(b, age)[int(age > _gamma(b))],
        lgrang=_smooth_join,
    )


def _weight(b: Floats, month: float) -> float:
    return b[0] - b[1] * exp(-b[2] * month)


def _smooth_join(b: Floats) -> list[float]:
    """Eq. 4.5 as an LGRANG: the two segments meet at gamma, with one slope."""
    gamma = _gamma(b)
    with np.errstate(all="ignore"):
        first, second = _segments(b, gamma)
        first_slope = 2 * b[0] * b[1] * b[2] * gamma * exp(-b[1] * (gamma * gamma))
        second_slope = 2 * b[4] * b[5] * b[6] * gamma * exp(-b[5] * (gamma * gamma))
        return [first - second, first_slope - second_slope]


def _gamma(b: Floats) -> float:
    return b[7] if len(b) > 7 else PRINTED_JOIN


def _segments(b: Floats, age: float) -> tuple[float, float]:
    return _sigmoid(b[0], b[1], b[2], age), b[3] + _sigmoid(b[4], b[5], b[6], age)


def _sigmoid(limit: float, rate: float, share: float, age: float) -> float:
    return limit * (1 - share * exp(-rate * (age * age)))


def _joined_curves(b: Floats, age: float) -> float:
    if age <= JOIN:
        return _sigmoid(b[0], b[1], b[2], age)
    decay = exp(-b[1] * (JOIN * JOIN))
    growth = 1 - exp(-b[3] * (age * age - JOIN * JOIN))
    return b[0] * (1 - b[2] * decay + b[1] * b[2] / b[3] * decay * growth)


def _reaction_rate(
    b: Floats, kelvin: float, nitro: float, hydrogen: float, aniline: float
) -> float:
    rate = b[0] * exp(-b[1] / (GAS_CONSTANT * kelvin)) * power(nitro, b[2]) * power(hydrogen, b[3])
    return rate / (1 + b[4] * power(aniline, b[5])) if aniline else rate


def _table(name: str) -> tuple[Floats, Floats]:
    text = files("nonlin_py._paper").joinpath(f"{name}.txt").read_text(encoding="utf-8")
    table = np.loadtxt(text.splitlines())
    return table[:, 0], table[:, 1:]
