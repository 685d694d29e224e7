"""Derivatives of a model that has none of its own, to about eleven digits.

Five equally spaced values give the derivative to fourth order, and their higher differences show
its error, whether from curvature or from rounding. So the step is searched for, and not taken
from the size of the parameter, which says nothing when that is near zero or far from its origin.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.triangle import length
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import routine

EPSILON = 2.0**-52
RELATIVE_STEP = 2.0**-14
GOOD_ENOUGH = 3e-11
_FAIR = 1e-8  # good enough for a model that did no better last time
_USELESS = 0.1  # an error this large says only that the step is far off
_NOISE = 1e-6  # of the values: erratic differences below this are put down to rounding
_MOST_TRIALS = 24


class Stencil(NamedTuple):
    """A model of n values and p parameters, and room to difference it."""

    model: int
    x: Floats
    weights: Floats  # (n) how much each value matters
    lower: Floats  # (p) the model is not called outside these
    upper: Floats
    steps: Floats  # (p) the steps that served last time; zero at first
    errors: Floats  # (p) the relative errors that they gave
    work: Floats  # (4, n)


@routine
def differentiate(stencil: Stencil, params: Floats, values: Floats, out: Floats) -> bool:
    """Fill ``out[j]`` with the derivative of `values` by each parameter, if it is to be had."""
    for j in range(params.size):
        out[j] = 0.0
        free = stencil.lower[j] < stencil.upper[j]
        if free and not _differentiate_by(j, stencil, params, values, out[j]):
            return False
    return True


@routine
def node(k: int, side: int) -> float:
    """Return the multiple of the step at which value `k` of four is taken; `side` 0 is central."""
    if side == 0:
        return k - 2.0 if k < 2 else k - 1.0
    return side * (k + 1.0)


@routine
def differences(work: Floats, i: int, value: float, side: int) -> tuple[float, float, float]:
    """From the values at the four nodes: step times derivative, third and fourth difference."""
    a, b, c, d = work[0, i] - value, work[1, i] - value, work[2, i] - value, work[3, i] - value
    if side == 0:
        return (8.0 * (c - b) - (d - a)) / 12.0, 0.5 * (d - a) - (c - b), a + d - 4.0 * (b + c)
    first = side * (48.0 * a - 36.0 * b + 16.0 * c - 3.0 * d) / 12.0
    return first, c - 3.0 * (b - a), d - 4.0 * (a + c) + 6.0 * b


@routine
def exact_step(step: float, origin: float) -> float:
    """Round down to a power of two that `origin` can resolve, so that the nodes are exact."""
    return math.ldexp(0.5, math.frexp(max(step, 2.0 * EPSILON * abs(origin), 1e-300))[1])


@routine
def judge(first: float, third: float, fourth: float, value: float) -> tuple[float, float]:
    """From the sizes of the differences: the relative error, at most 1, and a factor to try."""
    rounding, bending = EPSILON * value / first, (third / first) ** 2 / 30.0
    roughness = 0.1 * fourth / first
    error = rounding + bending + roughness
    too_short = fourth <= _NOISE * value and not bending > rounding + roughness
    if too_short and fourth < 0.1 * third and roughness > rounding:  # smooth, so not rounding
        too_short = False
    if not error < _USELESS:
        return 1.0, 4096.0 if fourth <= _NOISE * value else 1.0 / 256.0
    if too_short:
        return error, min(max(8.0 * rounding / GOOD_ENOUGH, 16.0), 4096.0)
    return error, min(0.5 * (GOOD_ENOUGH / error) ** (1.0 / 3.0), 0.25)


@routine
def _differentiate_by(
    j: int, stencil: Stencil, params: Floats, values: Floats, out: Floats
) -> bool:
    """Change the step while the error falls. A parameter without effect gets zeros."""
    origin, work = params[j], stencil.work
    step = stencil.steps[j] or RELATIVE_STEP * (abs(origin) or 1.0)
    longest = 0.25 * max(abs(origin), 1.0)  # for a step that shows no effect
    enough = max(GOOD_ENOUGH, min(4.0 * stencil.errors[j], _FAIR))
    least, side, may_turn = math.inf, 0, True
    for _ in range(_MOST_TRIALS):
        step, side = _within(step, side, origin, stencil.lower[j], stencil.upper[j])
        if not _sample(j, stencil, params, values, step, side):
            if least < math.inf:
                break
            step, side = _avoid_edge(step, side, origin, stencil.lower[j], stencil.upper[j])
            continue
        error, factor = judge(length(work[0]), length(work[1]), length(work[2]), length(work[3]))
        if error < least or least == 1.0:
            may_turn = least >= 1.0
            least, stencil.steps[j] = error, step
            for i in range(out.size):
                out[i] = work[0, i] / (stencil.weights[i] * step) if error < 1.0 else 0.0
            if error <= enough or (error == 1.0 and factor > 1.0 and step > 0.5 * longest):
                break
            step = min(step * factor, longest) if error == 1.0 else step * factor
        elif may_turn:
            step, may_turn = stencil.steps[j] * (0.125 if step > stencil.steps[j] else 8.0), False
        else:
            break
    stencil.errors[j] = least
    if least >= 1.0:
        stencil.steps[j] = stencil.errors[j] = 0.0
    return least < math.inf


@routine
def _within(step: float, side: int, origin: float, lower: float, upper: float) -> tuple[float, int]:
    """Go to one side, and shorten the step, as far as the bounds demand."""
    above, below = upper - origin, origin - lower
    if side == 0 and 2.0 * step > min(above, below):
        side = 1 if above >= below else -1
    if side != 0:
        step = min(step, 0.25 * (above if side > 0 else below))
    return exact_step(step, origin), side


@routine
def _avoid_edge(
    step: float, side: int, origin: float, lower: float, upper: float
) -> tuple[float, int]:
    """The model was not finite at a node: try above, then below, then a shorter step."""
    if side == 0 and origin < upper:
        return step, 1
    if side >= 0 and origin > lower and upper - origin > 0.0:
        return step, -1
    return step / 4096.0, 0


@routine
def _sample(
    j: int, stencil: Stencil, params: Floats, values: Floats, step: float, side: int
) -> bool:
    """Leave the three weighted differences and the values in `work`. Were they all finite?"""
    origin, work, accepted = params[j], stencil.work, True
    for k in range(4):
        params[j] = min(max(origin + node(k, side) * step, stencil.lower[j]), stencil.upper[j])
        accepted = (
            accepted and call_model(stencil.model, 0.0, stencil.x, params, work[k]) == ACCEPTED
        )
    params[j] = origin
    for i in range(values.size):
        first, third, fourth = differences(work, i, values[i], side)
        weight = stencil.weights[i]
        work[0, i], work[1, i], work[2, i] = weight * first, weight * third, weight * fourth
        work[3, i] = weight * values[i]
    return accepted and math.isfinite(length(work[2]))
