"""Profile intervals (Bates and Watts 1988): hold one quantity, and fit the parameters again.

Each end is found by walking out from the estimate until the cost has risen by a given amount, and
then by regula falsi. The root of that rise is nearly linear in the quantity.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats

_FIRST_STEP = 0.6  # of the linear interval: short, so as not to step over a ridge
_MOST_GROWTH = 2.0  # a step is at most so many times the way that has been come
_CLOSE = 1e-6  # the height may miss 1 by this
_NARROW = 1e-7  # a bracket of this share of its place holds a jump, or the edge of the domain
_NARROWEST = 1e-18  # of the way from the estimate, for an edge at zero
_STEEP = 3.0  # a bracket that reaches higher than this is halved
_MOST_REFITS = 200

# A profile has levelled off if a long step raises it by less than both of these.
_LEVEL = 1e-4
_LEVEL_OF_REST = 0.01  # of what it lacks of the threshold
# It is taken to stay so at this many times the quantity's size: soon if it has risen to a plateau,
# since further out the model may overflow, and late if it has not yet risen.
_FAR = 10.0
_VERY_FAR = 1e4
_RISEN = 0.01

# Many models have a ridge near zero, so that is approached by this factor at a time, and crossed
# only within this share of the estimate, when the height has all but stopped changing.
_TOWARD_ZERO = 0.25
_NEAR_ZERO = 0.02
_FLATTENING = 0.5
_AT_ZERO = 1e-12


class Refit(NamedTuple):
    """The best fit with the quantity held at one value."""

    value: float
    height: float  # 0 at the estimate, 1 at the threshold, and inf where the model has no value
    params: Floats


# Takes the value to hold and a start, and returns where the search has ended.
Search = Callable[[float, Floats], Refit]


class Walk:
    """Finds one end of an interval.

    `first` is the way there in a linear model, along which the parameters would `move`. `bound` is
    the quantity's own on that side, and `size` the least that counts as its size.
    """

    def __init__(
        self, search: Search, estimate: Refit, first: float, move: Floats, bound: float, size: float
    ) -> None:
        self._search = search
        self._origin = estimate.value
        self._first = abs(first)
        self._side = math.copysign(1.0, first)
        self._bound = bound
        self._size = max(size, abs(first), abs(estimate.value))
        # The last three refits below the threshold, of which the first two are made up.
        self._before = self._earlier = Refit(estimate.value - first, -1.0, estimate.params - move)
        self._inside = estimate
        self._outside: Refit | None = None
        self._weight = 1.0  # draws regula falsi away from an end that has stuck

    def end(self) -> float:
        """Return the bound if the threshold is not reached, or else the edge of the domain."""
        if self._before.value == self._origin:
            return self._origin
        for _ in range(_MOST_REFITS):
            if self._inside.value == self._bound or self._has_levelled_off():
                return self._bound
            value = self._next_value()
            if value == self._inside.value:  # the rest of the way is rounding error
                return value
            new = self._refit(value)
            is_second_try = self._outside is not None and self._outside.value == value
            if abs(new.height - 1.0) < _CLOSE:
                return value
            if new.height < 1.0:
                self._step_to(new, is_second_try)
            elif is_second_try:  # the bracket holds a jump, or rounding hides the rest of the way
                return min(self._inside, new, key=lambda end: abs(end.height - 1.0)).value
            else:
                self._bracket_with(new)
        if self._outside is None:
            return self._bound
        return self._outside.value

    def _step_to(self, new: Refit, has_passed_bracket: bool) -> None:
        self._earlier = self._before
        self._before = self._inside
        self._inside = new
        self._weight = 0.5 * min(self._weight, 2.0)
        if has_passed_bracket:
            self._outside = None

    def _bracket_with(self, new: Refit) -> None:
        if self._outside is None:
            self._weight = 1.0
        else:
            self._weight = 2.0 * max(self._weight, 0.5)
        self._outside = new

    def _has_levelled_off(self) -> bool:
        inside = self._inside
        way = abs(inside.value - self._origin)
        far = _FAR if inside.height > _RISEN else _VERY_FAR
        if self._outside is not None or way <= far * self._size:
            return False
        was_long = abs(inside.value - self._before.value) > 0.5 * way
        rise = inside.height - self._before.height
        return was_long and abs(rise) < min(_LEVEL, _LEVEL_OF_REST * (1.0 - inside.height))

    def _next_value(self) -> float:
        if self._outside is not None:
            return self._within_bracket(self._outside)
        here = self._inside.value
        value = here + self._side * self._outward_step()
        comes_near_zero = here != 0.0 and value / here < _TOWARD_ZERO
        if comes_near_zero and not self._may_cross_zero():
            value = _TOWARD_ZERO * here
        if self._side > 0.0:
            return min(value, self._bound)
        return max(value, self._bound)

    def _outward_step(self) -> float:
        """Go by the secant."""
        inside = self._inside
        longest = _MOST_GROWTH * abs(inside.value - self._origin)
        if longest == 0.0:
            return _FIRST_STEP * self._first
        slope = (inside.height - self._before.height) / abs(inside.value - self._before.value)
        if slope > 0.0:
            return min((1.0 - inside.height) / slope, longest)
        return longest

    def _may_cross_zero(self) -> bool:
        share = abs(self._inside.value / self._origin) if self._origin else 0.0
        last = abs(self._inside.height - self._before.height)
        earlier = abs(self._before.height - self._earlier.height)
        return share < _AT_ZERO or (share < _NEAR_ZERO and last <= _FLATTENING * earlier)

    def _within_bracket(self, outside: Refit) -> float:
        """A narrow bracket gives its outer end again, whose search may have failed from afar."""
        inside = self._inside
        width = outside.value - inside.value
        way = abs(outside.value - self._origin)
        if abs(width) <= max(_NARROW * min(way, abs(inside.value)), _NARROWEST * way):
            return outside.value
        if outside.height > _STEEP:
            return inside.value + 0.5 * width
        below = 1.0 - inside.height
        above = self._weight * (outside.height - 1.0)
        return inside.value + width * below / (below + above)

    def _refit(self, value: float) -> Refit:
        """A search that fails would end the interval too soon, so try each start before that."""
        best = Refit(value, math.inf, self._inside.params)
        heights: list[float] = []
        for start in self._starts(value):
            new = self._search(value, start)
            if new.height < best.height:
                best = new
            if new.height < 1.0 or any(abs(new.height - other) < _CLOSE for other in heights):
                break
            heights.append(new.height)
        return best

    def _starts(self, value: float) -> list[Floats]:
        """Continue the refits' path as a line, not at all, and as a power law (as in a b = 1)."""
        before = self._before
        last = self._inside
        share = (value - last.value) / (last.value - before.value)
        exponent = np.log(np.divide(value, last.value)) / np.log(
            np.divide(last.value, before.value)
        )
        line = last.params + share * (last.params - before.params)
        power = last.params * (last.params / before.params) ** exponent
        starts = line, last.params, power
        return [np.where(np.isfinite(start), start, last.params) for start in starts]
