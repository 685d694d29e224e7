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
_CLOSE = 1e-6  # the height may miss 1 by this
_NARROW = 1e-7  # a bracket of this share of its place holds a jump, or the edge of the domain
_NARROWEST = 1e-18  # of the way from the estimate, for an edge at zero
_STEEP = 3.0  # a bracket that reaches higher than this is halved
_LEVEL = 1e-4  # a height that changes less than this, over the last step, has levelled off
# A level profile is taken to stay so at this many times the parameter's size: soon if it has
# risen to a plateau, since further out the model may overflow, and late if it has not yet risen.
_FAR, _VERY_FAR, _RISEN = 10.0, 1e4, 0.01
_TOWARD_ZERO, _NEAR_ZERO = 0.25, 0.02  # many models have a ridge near zero, so come to it slowly
_MOST_REFITS = 200
# A reduction counts if it is this share of the rise, and so many times the model's own error.
_LOWER, _NOISE = 1e-3, 100.0


class _Refit(NamedTuple):
    value: float  # of the parameter that is held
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
        rows, reduction = self._problem.rows, self._least - total
        noise = _NOISE * rows.accuracy * rows.signal
        if reduction <= max(_LOWER * self._rise, noise * math.sqrt(self._least)):
            return None
        best = minimise(self._problem, params, *self._box)
        return self._lowest if best is None else (best.norm**2, best.params)

    def end(self, j: int, move: Floats) -> float:
        """Return the end of parameter j's interval that `move` would reach in a linear model.

        It is the bound if the threshold is not reached, or else the edge of the model's domain.
        """
        side, origin, first = math.copysign(1.0, move[j]), self._params[j], abs(move[j])
        bound = self._box[side > 0][j]
        if origin - move[j] == origin:
            return float(origin)
        size = max(first, abs(origin), abs(self._problem.groups.parameters.start[j]))
        before = _Refit(origin - move[j], -1.0, self._params - move)
        inside, outside, weight = _Refit(origin, 0.0, self._params), None, 1.0
        for _ in range(_MOST_REFITS):
            way, level = abs(inside.value - origin), abs(inside.height - before.height) < _LEVEL
            far = outside is None and way > size * (_FAR if inside.height > _RISEN else _VERY_FAR)
            if inside.value == bound or (level and far):
                return float(bound)
            if outside is None:
                value = inside.value + side * (_further(before, inside, way) or _FIRST_STEP * first)
                crosses_zero = np.sign(value) != np.sign(inside.value)
                if crosses_zero and abs(inside.value) > _NEAR_ZERO * abs(origin):
                    value = _TOWARD_ZERO * inside.value
                value = min(value, bound) if side > 0 else max(value, bound)
            else:
                value = _between(inside, outside, origin, weight)
            if value == inside.value:  # the rest of the way is rounding error
                return float(value)
            new = self._refit(j, value, before, inside)
            again = outside is not None and outside.value == value
            if abs(new.height - 1.0) < _CLOSE:
                return float(value)
            if new.height < 1.0:
                before, inside, weight = inside, new, 0.5 * min(weight, 2.0)
                outside = None if again else outside
            elif again:
                return float(inside.value)
            else:
                outside, weight = new, 1.0 if outside is None else 2.0 * max(weight, 0.5)
        return float(bound if outside is None else outside.value)

    def _refit(self, j: int, value: float, before: _Refit, last: _Refit) -> _Refit:
        """A search that fails would end the interval too soon, so try each start before that."""
        lower, upper = (bounds.copy() for bounds in self._box)
        lower[j] = upper[j] = value
        best = _Refit(value, math.inf, last.params)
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
                best = _Refit(value, height, point.params)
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


def _further(before: _Refit, inside: _Refit, way: float) -> float:
    """Return the length of the next step outward: by the secant, but at most twice the `way`."""
    slope = (inside.height - before.height) / abs(inside.value - before.value)
    return min((1.0 - inside.height) / slope, 2.0 * way) if slope > 0 else 2.0 * way


def _between(inside: _Refit, outside: _Refit, origin: float, weight: float) -> float:
    """Return the next value in a bracket. `weight` draws it away from an end that has stuck.

    A narrow bracket gives its outer end again, whose search may have failed from afar.
    """
    width, way = outside.value - inside.value, abs(outside.value - origin)
    if abs(width) <= max(_NARROW * min(way, abs(inside.value)), _NARROWEST * way):
        return outside.value
    below, above = 1.0 - inside.height, weight * (outside.height - 1.0)
    return inside.value + width * (0.5 if outside.height > _STEEP else below / (below + above))
