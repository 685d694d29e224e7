"""Derivatives of a model whose steps are measured, along directions that the data can tell apart.

ODRPACK steps each parameter by a fixed share of its value. That shows nothing if the value is tiny
or the model is in single precision, and it cannot separate parameters whose effects are almost
alike, such as the slope and intercept of a line at Unix times.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import RefusePoint
from odrpack95_py._original.arguments import Call

_FIRST_STEP = 1e-14  # as a share of the value: a few times its rounding error
_GROWTH = 1 + math.e  # no ratio of whole numbers, under which two steps could round alike
_MOST_STEPS = 40  # 22 decades, from where an effect first shows
_LEAP, _LONGEST_STEP = 1e3, 1e30  # for as long as a step shows no effect at all
_EXACT_ENOUGH = 1e-10  # the relative difference between the slopes of two steps
_USABLE = 1e-2
_PAST_THE_BEST = 100.0  # times the least difference: curvature, and not the chance of rounding
_GOOD = 1e-5  # below which a longer step must go on paying

# Gram and Schmidt's process, with the remainder of each column measured anew.
_INDEPENDENT = 0.5  # the share of a column that the earlier ones must leave unexplained
_PASSES = 4
_CLEAR_OF_NOISE = 100.0

_SMALL_X = 10  # the percentile of the sizes of x below which a step does not shrink with them
_LONGEST_X_STEP = 0.1  # of the range of x


class Slope(NamedTuple):
    """A finite difference, its step, and about the length of the rounding errors in the model."""

    values: Floats
    step: float
    noise: float


class Differences:
    """A call's model, with values of the shape (n, nq) and x of the shape (n, m)."""

    def __init__(self, call: Call, lower: Floats, upper: Floats) -> None:
        self._fcn: Any = call.fcn
        self._x_shape = np.shape(call.x)
        self._lower = lower
        self._upper = upper
        self.x = np.reshape(call.x, (len(call.x), -1))
        sizes = np.abs(self.x)
        floors = [np.percentile(size[size > 0], _SMALL_X) if size.any() else 1 for size in sizes.T]
        self.x_sizes = np.maximum(sizes, floors)

    def values(self, beta: Floats, x: Floats) -> Floats:
        if not self._allows(beta):
            raise RefusePoint
        values = self._fcn(beta.copy(), x.reshape(self._x_shape).copy())
        return np.array(values, float).reshape(len(x), -1)

    def along(self, beta: Floats, x: Floats, direction: Floats, step: float) -> Floats:
        """Return a central difference, which slides away from a bound."""
        move = step * direction
        if not self._allows(beta - move):
            ahead = beta + 2 * move
            behind = beta
        elif not self._allows(beta + move):
            ahead = beta
            behind = beta - 2 * move
        else:
            ahead = beta + move
            behind = beta - move
        return (self.values(ahead, x) - self.values(behind, x)) / (2 * step)

    def by_variable(self, beta: Floats, x: Floats, j: int, step: float) -> Floats:
        """Return a central difference, whose `step` is a share of each point's size."""
        ahead = x.copy()
        behind = x.copy()
        ahead[:, j] += step * self.x_sizes[:, j]
        behind[:, j] -= step * self.x_sizes[:, j]
        widths = (ahead - behind)[:, [j]]
        return (self.values(beta, ahead) - self.values(beta, behind)) / widths

    def step_of_variable(self, beta: Floats, x: Floats, j: int) -> float | None:
        """Return the best step for `by_variable`, or None if no slope shows.

        Where the curve is all but level that is vast, and would overflow once it has become steep.
        """
        slope = best_slope(partial(self.by_variable, beta, x, j))
        if slope is None:
            return None
        longest = _LONGEST_X_STEP * np.ptp(self.x[:, j]) / self.x_sizes[:, j].max()
        return min(slope.step, longest or _LONGEST_X_STEP)

    def _allows(self, beta: Floats) -> bool:
        return bool(((self._lower <= beta) & (beta <= self._upper)).all())


class Basis:
    """Directions from `beta` whose effects on the model are far from alike, and of length 1.

    `parameters` are those that have such a direction: the others cannot be estimated here.
    `noise` is the length of the model's rounding errors.
    """

    def __init__(self, model: Differences, beta: Floats, x: Floats, free: list[int]) -> None:
        self._model = model
        self._beta = beta
        self._x = x
        self._columns = np.empty((model.values(beta, x).size, 0))
        self.directions = np.empty((0, len(beta)))
        self.steps: list[float] = []
        self.noise = 0.0
        self.parameters = [k for k in free if self._add(k)]

    def _add(self, k: int) -> bool:
        direction = np.eye(len(self._beta))[k]
        step = _FIRST_STEP * (abs(self._beta[k]) or 1.0)
        for _ in range(_PASSES):
            slope = best_slope(partial(self._model.along, self._beta, self._x, direction), step)
            if slope is None:
                return False
            column = slope.values.ravel()
            length = float(np.linalg.norm(column))
            overlaps = np.linalg.lstsq(self._columns, column)[0]
            if np.linalg.norm(column - self._columns @ overlaps) > _INDEPENDENT * length:
                self._columns = np.column_stack([self._columns, column / length])
                self.directions = np.vstack([self.directions, direction / length])
                self.steps.append(slope.step * length)
                self.noise = max(self.noise, slope.noise)
                return True
            direction = direction - overlaps @ self.directions
            # At a shorter step, rounding could undo the parts of the move that are to cancel.
            step = max(step, _CLEAR_OF_NOISE * self.noise / length)
        return False


def best_slope(difference: Callable[[float], Floats], step: float = _FIRST_STEP) -> Slope | None:
    """Lengthen the step until its slope agrees best with the next one's; None if none agree.

    Rounding spoils the short steps, and curvature the long ones.
    """
    best = None
    least = math.inf
    noise = 0.0
    previous = None
    tried = 0
    while tried < _MOST_STEPS and 0 < step < _LONGEST_STEP:
        values = _defined(difference, step)
        if values is None:
            break
        if not values.any():
            previous = None
            step = step * _LEAP
            continue
        if previous is not None:
            error = float(np.linalg.norm(values - previous))
            share = error / np.linalg.norm(values)
            if least >= _USABLE:
                noise = error * step / _GROWTH
            if _has_stopped_paying(least, share):
                break
            if share < least:
                best = Slope(previous, step / _GROWTH, noise)
                least = share
        previous = values
        step = step * _GROWTH
        tried = tried + 1
    if least < _USABLE:
        return best
    return None


def _has_stopped_paying(least: float, share: float) -> bool:
    if least < _GOOD:
        return least < _EXACT_ENOUGH or share > least / 2
    return least < _USABLE and share > _PAST_THE_BEST * least


def _defined(difference: Callable[[float], Floats], step: float) -> Floats | None:
    """A model may fail at a step that its user never asked for."""
    try:
        values = difference(step)
    except Exception:
        return None
    if np.isfinite(values).all():
        return values
    return None
