"""Profile intervals (Bates and Watts 1988): hold one parameter, and fit the others again.

Each end is found by walking out from the estimate until the sum of squares has risen by a given
amount, and then by regula falsi. The root of that rise is nearly linear in the parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.minimiser import Problem, minimise

_FIRST_STEP = 0.6  # of the linear interval: short, so as not to step over a ridge
_CLOSE = 1e-5  # the height may miss 1 by this
_NARROW = 1e-7  # a bracket of this share of the way holds a jump, or the edge of the domain
_LEVEL = 1e-4  # a height that changes less than this, over the last step, has levelled off
_FAR = 1e4  # first steps, before a level profile is taken to stay so
_MOST_REFITS = 200
_LOWER = 1e-3  # of the rise: a fall beyond this is no rounding error


class _Refit(NamedTuple):
    distance: float  # of the held parameter from its estimate
    height: float  # 0 at the estimate, 1 at the threshold, and inf where the model has no value
    params: Floats


class Profiler:
    """Finds where the sum of squares lies `rise` above that at the estimates, `params`."""

    def __init__(self, problem: Problem, params: Floats, rise: float) -> None:
        self._problem, self._params, self._rise = problem, params, rise
        self._box = problem.groups.parameters.lower, problem.groups.parameters.upper
        here = minimise(problem, params, params, params)
        if here is None:
            raise InputError("there is no profile, as the model has no value at the estimates")
        self._least = here.norm**2
        self._lowest = self._least, params

    def lower_minimum(self) -> tuple[float, Floats] | None:
        """Return the sum of squares and the parameters of a better fit, if a profile met one."""
        total, params = self._lowest
        if total >= self._least - _LOWER * self._rise:
            return None
        best = minimise(self._problem, params, *self._box)
        return self._lowest if best is None else (best.norm**2, best.params)

    def end(self, j: int, move: Floats) -> float:
        """Return the end of parameter j's interval that `move` would reach in a linear model.

        It is the bound if the threshold is not reached, or else the edge of the model's domain.
        """
        side, origin = math.copysign(1.0, move[j]), self._params[j]
        bound = self._box[side > 0][j]
        limit, first = abs(bound - origin), abs(move[j])
        before = _Refit(-first, -1.0, self._params - move)
        inside, outside, weight = _Refit(0.0, 0.0, self._params), None, 1.0
        for _ in range(_MOST_REFITS):
            if inside.distance == limit:
                return float(bound)
            if outside is None:
                level = abs(inside.height - before.height) < _LEVEL
                if level and inside.distance > _FAR * max(first, abs(origin)):
                    return float(bound)
                distance = min(_further(before, inside) or _FIRST_STEP * first, limit)
            else:
                distance = _between(inside, outside, weight)
            value = bound if distance == limit else origin + side * distance
            new = self._refit(j, value, distance, before, inside)
            if abs(new.height - 1.0) < _CLOSE:
                return float(value)
            if new.height < 1.0:
                before, inside, weight = inside, new, 0.5 * weight
                outside = None if outside is None or outside.distance == distance else outside
            elif outside is not None and outside.distance == distance:
                return float(origin + side * inside.distance)
            else:
                outside, weight = new, 1.0 if outside is None else min(2.0 * max(weight, 0.5), 1e3)
        return float(bound if outside is None else origin + side * outside.distance)

    def _refit(self, j: int, value: float, distance: float, before: _Refit, last: _Refit) -> _Refit:
        """A search that fails would end the interval too soon, so try each start before that."""
        lower, upper = (bounds.copy() for bounds in self._box)
        lower[j] = upper[j] = value
        best = _Refit(distance, math.inf, last.params)
        above: list[float] = []
        for start in _starts(j, value, before.params, last.params):
            point = minimise(self._problem, start.clip(lower, upper), lower, upper)
            if point is None:
                continue
            total = point.norm**2
            if total < self._lowest[0]:
                self._lowest = total, point.params
            height = math.sqrt(max(total - self._least, 0.0) / self._rise)
            if height < best.height:
                best = _Refit(distance, height, point.params)
            if height < 1.0 or any(abs(height - other) < _CLOSE for other in above):
                break
            above.append(height)
        return best


def _starts(j: int, value: float, before: Floats, last: Floats) -> list[Floats]:
    """Continue the path of the refits as a line, not at all, and as a power law (as in a b = 1)."""
    with np.errstate(all="ignore"):
        line = last + (last - before) * ((value - last[j]) / (last[j] - before[j]))
        power = last * (last / before) ** (np.log(value / last[j]) / np.log(last[j] / before[j]))
    return [np.where(np.isfinite(start), start, last) for start in (line, last, power)]


def _further(before: _Refit, inside: _Refit) -> float:
    """Return the next distance outward: by the secant, but at most three times as far."""
    slope = (inside.height - before.height) / (inside.distance - before.distance)
    longest = 2.0 * inside.distance
    return inside.distance + (min((1.0 - inside.height) / slope, longest) if slope > 0 else longest)


def _between(inside: _Refit, outside: _Refit, weight: float) -> float:
    """Return the next distance in a bracket. `weight` draws it away from an end that has stuck.

    A narrow bracket gives its outer end again, whose search may have failed from afar.
    """
    width = outside.distance - inside.distance
    if width <= _NARROW * outside.distance:
        return outside.distance
    below, above = 1.0 - inside.height, weight * (outside.height - 1.0)
    share = 0.5 if outside.height > 3.0 else below / (below + above)
    return inside.distance + share * width
