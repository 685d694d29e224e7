"""Levenberg and Marquardt's method within bounds, for residuals that carry a known noise.

The problem comes through a callback, which turns p parameters into the triangle R of [J r]: the
weighted Jacobian beside the weighted residuals. Where it refuses, a shorter step is tried.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.bounded_step import Box, bounded_step, change_in_row
from legacyfit._kernels.triangle import column_length
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into

_LEAST_DAMPING = 1e-18
_MOST_CHANGE = 3.0  # of a parameter's value in one step: a longer leap may land on a plateau
_MEMORY = 0.5  # a parameter that loses its effect stays damped for some steps


class Goal(NamedTuple):
    """A search settles when the Gauss-Newton step would move the residuals by next to nothing."""

    fraction: float  # of their norm
    noise: float  # the norm of their error
    most_trials: int


class Point(NamedTuple):
    """Parameters, and the problem's triangle there."""

    params: Floats
    triangle: Floats


@kernel
def search(
    callback: int, lower: Floats, upper: Floats, goal: Goal, damping: float, best: Point,
    trial: Point, box: Box, step: Floats,
) -> tuple[bool, float]:  # fmt: skip
    """Move `best` downhill. Return whether it has settled, and the last damping.

    Whether its point is a minimum is for `legacyfit._minimum` to say.
    """
    harshness, change = 2.0, _MOST_CHANGE
    box.scale[:] = 0.0
    for _ in range(goal.most_trials):
        norm = column_length(best.triangle, step.size)
        negligible = max(goal.fraction * norm, 0.1 * goal.noise)
        _open_box(best, lower, upper, box)
        bounded_step(best.triangle, _LEAST_DAMPING, box, step)
        if _forecast(best.triangle, step)[1] <= negligible:
            return True, damping

        _narrow_box(best.params, change, box)
        bounded_step(best.triangle, damping, box, step)
        _place(best.params, step, lower, upper, trial.params)
        status = call_model(callback, 0.0, trial.params, trial.params, trial.triangle)
        gain = _gain(best, trial, step, goal.noise) if status == ACCEPTED else -1.0
        if gain > 1e-4:
            copy_into(best.params, trial.params)
            copy_into(best.triangle, trial.triangle)
            easing = max(0.1, 1.0 - (2.0 * gain - 1.0) ** 3)  # Nielsen's rule
            damping, harshness = max(damping * easing, _LEAST_DAMPING), 2.0
            change = min(3.0 * change, _MOST_CHANGE)
        elif _forecast(best.triangle, step)[1] > 0.01 * negligible:
            damping, harshness = damping * harshness, 2.0 * harshness
            change /= 3.0
        else:
            break
    return False, damping


@routine
def _open_box(best: Point, lower: Floats, upper: Floats, box: Box) -> None:
    for j, value in enumerate(best.params):
        box.least[j], box.most[j] = lower[j] - value, upper[j] - value
        box.scale[j] = max(_MEMORY * box.scale[j], column_length(best.triangle, j))


@routine
def _narrow_box(params: Floats, change: float, box: Box) -> None:
    """Keep each move within `change` times the parameter's value, unless that is zero."""
    for j, value in enumerate(params):
        if value != 0.0:
            box.least[j] = max(box.least[j], -change * abs(value))
            box.most[j] = min(box.most[j], change * abs(value))


@routine
def _place(params: Floats, step: Floats, lower: Floats, upper: Floats, placed: Floats) -> None:
    """Add the step, so that one which ends on a bound does so exactly."""
    for j in range(step.size):
        if step[j] <= lower[j] - params[j]:
            placed[j] = lower[j]
        elif step[j] >= upper[j] - params[j]:
            placed[j] = upper[j]
        else:
            placed[j] = min(max(params[j] + step[j], lower[j]), upper[j])


@routine
def _gain(best: Point, trial: Point, step: Floats, noise: float) -> float:
    """Return the fall in the sum of squares, as a share of the fall that was forecast."""
    before, after = (
        column_length(best.triangle, step.size),
        column_length(trial.triangle, step.size),
    )
    fall = (before - after) * (before + after)
    rate, length = _forecast(best.triangle, step)
    forecast = -2.0 * rate - length * length
    # Near the minimum the noise drowns the fall, but not the slopes at the ends of the step.
    blur = 2.0 * noise * before
    if forecast < blur and abs(fall) < blur:
        fall = -(rate + _forecast(trial.triangle, step)[0])
    return fall / forecast if forecast > 0.0 else -1.0


@routine
def _forecast(triangle: Floats, step: Floats) -> tuple[float, float]:
    """Return ``r . J step`` and ``|J step|``."""
    rate = length = 0.0
    for i in range(step.size):
        change = change_in_row(triangle, step, i)
        rate += triangle[i, step.size] * change
        length = math.hypot(length, change)
    return rate, length
