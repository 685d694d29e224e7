"""A function of the response on the left of a formula, as in ``log(y) = a + b*x``."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._formula import Program

_NO_PARAMETERS = np.empty(0)
_MAGNITUDE = np.int64(2**63 - 1)  # all bits of a number but its sign
_BITS = 64


class Transform(NamedTuple):
    """The left side, as its `text` and as a program in the response."""

    text: str
    program: Program

    def apply(self, y: Floats) -> tuple[Floats, Floats]:
        """Return its values and its slopes, in the shape of `y`."""
        with np.errstate(all="ignore"):
            values, slopes = self.program.evaluate(y, _NO_PARAMETERS, "f", "fx")
        return values.reshape(np.shape(y)), slopes.reshape(np.shape(y))

    def invert(self, targets: Floats, data: Floats) -> Floats:
        """Return the y that gives each of `targets`, on the monotonic branch that has the `data`.

        It is NaN for a target that the branch does not reach.
        """
        data = np.unique(data)
        heights, slopes = self.apply(data)
        sign = np.sign(slopes[len(data) // 2])
        if (sign * np.diff(heights) < 0.0).any():
            raise InputError(f"{self.text} takes the same value twice, so it cannot be undone")

        def is_on_branch(y: Floats) -> Any:
            values, slopes = self.apply(y)
            is_beyond = np.where(y < data[0], heights[0] - values, values - heights[-1]) * sign >= 0
            return is_beyond & (sign * slopes >= 0.0) & np.isfinite(values)

        largest = sys.float_info.max
        ends = _last_true(is_on_branch, data[[0, -1]], np.array([-largest, largest]))
        lowest, highest = sign * self.apply(ends)[0]
        wanted = sign * np.asarray(targets)
        first = np.full(wanted.shape, ends[0])
        last = np.full(wanted.shape, ends[1])
        y = _last_true(lambda y: sign * self.apply(y)[0] <= wanted, first, last)
        if self.apply(ends[:1] - np.spacing(abs(ends[0])))[0] == -sign * np.inf:
            lowest = -np.inf  # as for a logarithm, where only underflow ends the branch
        return np.where((lowest <= wanted) & (wanted <= highest), y, np.nan)


def _last_true(holds: Callable[[Floats], Any], inside: Floats, outside: Floats) -> Floats:
    """Bisect among the floating-point numbers themselves, which needs no scale or tolerance."""
    near = _rank(inside.view(np.int64))
    far = _rank(outside.view(np.int64))
    for _ in range(_BITS):
        middle = (near >> 1) + (far >> 1) + (near & far & 1)
        is_inside = holds(_rank(middle).view(np.float64))
        near = np.where(is_inside, middle, near)
        far = np.where(is_inside, far, middle)
    return _rank(near).view(np.float64)


def _rank(bits: Any) -> Any:
    """Turn the bits of numbers into integers in the same order, and back."""
    return np.where(bits < 0, bits ^ _MAGNITUDE, bits)
