"""What the reports share: the number fields and the digits of JOB and INFO."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from legacyfit._fortran.fields import e_field

Lines = Iterator[str]


class Job(NamedTuple):
    """The five digits of JOB, and what they mean (DFLAGS)."""

    restart: int
    deltas: int
    covariance: int
    derivatives: int
    method: int

    @classmethod
    def of(cls, code: int) -> "Job":
        """A negative code stands for the default."""
        return cls(*five_digits(max(code, 0)))

    @property
    def code(self) -> int:
        return sum(digit * 10**place for place, digit in enumerate(reversed(self)))

    @property
    def orthogonal(self) -> bool:
        return self.method <= 1

    @property
    def implicit(self) -> bool:
        return self.method == 1

    @property
    def supplied(self) -> bool:
        return self.derivatives >= 2

    @property
    def name(self) -> str:
        return "ODR" if self.orthogonal else "OLS"


def five_digits(code: int) -> tuple[int, int, int, int, int]:
    """Split a code ABCDE into its digits; A takes all that lies above the other four."""
    return code // 10000, code // 1000 % 10, code // 100 % 10, code // 10 % 10, code % 10


def real(value: float, width: int, decimals: int) -> str:
    """``1PEw.d``"""
    return e_field(value, width, decimals, scale=1)


def reals(values: Iterable[float]) -> str:
    """Results at their full length, side by side."""
    return "".join([real(value, 16, 8) for value in values])


def bound(value: float) -> str:
    """``1PE11.2E3``, which is wide enough for the largest number's exponent."""
    if not math.isfinite(value):
        return real(value, 11, 2)
    mantissa, _, exponent = f"{value:.2E}".partition("E")
    return f"{mantissa}E{int(exponent):+04d}".rjust(11)


def padded(value: int, digits: int) -> str:
    """``I5.m``"""
    text = f"{value:0{digits}d}".rjust(5)
    return text if len(text) == 5 else "*****"


def explained(letter: str, digit: int, first: str, *more: str) -> Lines:
    """Say what one digit of a code means."""
    yield f"{'':23}{letter}={digit if digit <= 9 else '*'} ==> {first}"
    for line in more:
        yield f"{'':31}{line}"
