"""Derivatives of a function by its parameters: cheap ones to search with, and accurate ones.

Five equally spaced values give the derivative to fourth order, and their higher differences show
its error, whether from curvature or from rounding. So the step is searched for, and not taken
from the size of the parameter, which says nothing when that is near zero or far from its origin.
"""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.vectors import clear, length

FORWARD_ACCURACY = 1e-7
_FORWARD_STEP = 2.0**-25  # about the root of the rounding error (Dennis and Schnabel 1983)
_LEAST_CHANGE, _MOST_CHANGE = 1e-10, 1e-5  # of the values, for a forward step that will do
_FORWARD_TRIALS = 5

_CENTRAL_STEP = 2.0**-14
_LONGEST_CENTRAL = 2.0**-9  # to which it grows, from call to call, while rounding limits it
_GOOD_ENOUGH = 3e-11
_FAIR = 1e-8  # good enough for a model that did no better last time
_USELESS = 0.1  # an error this large says only that the step is far off
JUMP = 1e-2  # so large an error comes from a jump in the model, and not from noise
_NOISE_IN_FOURTH = math.sqrt(70.0)  # a fourth difference amplifies noise by this
_ROUNDING = 1e-6  # of the values: erratic differences below this are put down to rounding
_MOST_TRIALS = 24

_OF_KNOWN_NOISE = 30.0  # a fourth difference below so many times the model's noise is that noise


class Stencil(NamedTuple):
    """A model of n values and q parameters, and memory to difference it."""

    model: int
    x: Floats
    weights: Floats  # (n) how much each value matters
    lower: Floats  # (q) the model is not called outside these
    upper: Floats
    known_noise: float  # the norm of the weighted values' error, where it has been measured
    forward_steps: Floats  # (q) those that served last time; these four are zero at first
    central_steps: Floats
    slope_errors: Floats  # the relative error of each derivative
    value_errors: Floats  # the norm of the weighted values' error, as each parameter has shown it
    work: Floats  # (4, n)


@routine
def differentiate(stencil: Stencil, params: Floats, accurate: bool, block: Floats) -> bool:
    """Fill `block` with the derivatives of the values in its row q, if they are to be had."""
    values = block[params.size]
    for j in range(params.size):
        out, found = block[j], True
        clear(out)
        if stencil.lower[j] < stencil.upper[j] and not accurate:
            found = _forward(j, stencil, params, values, out)
        elif stencil.lower[j] < stencil.upper[j]:
            found = _accurate(j, stencil, params, values, out)
        if not found:
            return False
    return True


@routine
def _accurate(j: int, stencil: Stencil, params: Floats, values: Floats, out: Floats) -> bool:
    """Take central differences; but beside a kink, one of the sides does far better."""
    step = stencil.central_steps[j] or _CENTRAL_STEP * (abs(params[j]) or 1.0)
    enough, usual = (
        max(_GOOD_ENOUGH, min(4.0 * stencil.slope_errors[j], _FAIR)),
        30.0 * stencil.slope_errors[j],
    )
    least = _fourth_order(j, stencil, params, values, out, step, 0, enough, math.inf)
    for side in range(1, -2, -2):
        if least <= max(_FAIR, usual) or (least == 1.0 and stencil.value_errors[j] == 0.0):
            break
        if params[j] != (stencil.upper[j] if side > 0 else stencil.lower[j]):
            to_beat = min(least, JUMP)
            error = _fourth_order(j, stencil, params, values, out, step, side, enough, to_beat)
            least = error if error < to_beat else least
    stencil.slope_errors[j] = least
    if least >= 1.0:
        stencil.central_steps[j] = stencil.slope_errors[j] = stencil.value_errors[j] = 0.0
    return least < math.inf


@routine
def _forward(j: int, stencil: Stencil, params: Floats, values: Floats, out: Floats) -> bool:
    """Take one more value, or a few where the step shows too little or too much."""
    origin, change, level = params[j], stencil.work[0], stencil.work[1]
    above, below = stencil.upper[j] - origin, origin - stencil.lower[j]
    step = stencil.forward_steps[j] or _FORWARD_STEP * (abs(origin) or 1.0)
    longest, side, found = 0.25 * max(abs(origin), 1.0), 1.0 if above >= below else -1.0, False
    for _ in range(_FORWARD_TRIALS):
        wanted = origin + side * exact_step(step, origin)
        params[j] = min(max(wanted, stencil.lower[j]), stencil.upper[j])
        accepted = call_model(stencil.model, 0.0, stencil.x, params, change) == ACCEPTED
        taken, params[j] = params[j] - origin, origin
        for i in range(out.size):
            level[i] = values[i] * stencil.weights[i]
            change[i] = (change[i] - values[i]) * stencil.weights[i]
        size, whole = length(change), length(level)
        if not (accepted and size < math.inf and taken != 0.0):
            side, step = -side, step / 16.0
            continue
        for i in range(out.size):
            out[i] = change[i] / (stencil.weights[i] * taken)
        found, stencil.forward_steps[j] = True, step if size else 0.0
        if size < _LEAST_CHANGE * whole and step < longest:
            step = min(step * min(_FORWARD_STEP * whole / size, 1.0 / _MOST_CHANGE), longest)
        elif size > _MOST_CHANGE * whole > 0.0 and step > 4.0 * EPSILON * abs(origin):
            step *= _FORWARD_STEP * whole / size
        else:
            break
    return found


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
def _judge(
    first: float, third: float, fourth: float, value: float, noise: float
) -> tuple[float, float]:
    """From the sizes of the differences: the relative error, at most 1, and a factor to try."""
    rounding, bending = EPSILON * value / first, (third / first) ** 2 / 30.0
    roughness = 0.0 if _is_smooth(first, third, fourth) else 0.1 * fourth / first
    error = rounding + bending + roughness
    is_noise = fourth <= max(_ROUNDING * value, _OF_KNOWN_NOISE * noise)
    too_short = is_noise and not bending > rounding + roughness
    if too_short and fourth < 0.1 * third and roughness > rounding:  # too small to be rounding
        too_short = False
    if not error < _USELESS:
        return 1.0, 4096.0 if is_noise else 1.0 / 256.0
    if too_short:
        return error, min(max(8.0 * rounding / _GOOD_ENOUGH, 16.0), 4096.0)
    return error, min(0.5 * (_GOOD_ENOUGH / error) ** (1.0 / 3.0), 0.25)


@routine
def _is_smooth(first: float, third: float, fourth: float) -> bool:
    """Do the differences fall off geometrically? Those of noise and of a kink do not."""
    return fourth < min(0.1, 3.0 * math.sqrt(third / first)) * third


@routine
def _fourth_order(
    j: int, stencil: Stencil, params: Floats, values: Floats, out: Floats, step: float, side: int,
    enough: float, best: float,
) -> float:  # fmt: skip
    """Change the step while the error falls. Fill `out` where that is below `best`, and return it.

    A parameter without effect gets zeros, and the error 1.
    """
    origin, work, kept = params[j], stencil.work, step
    longest = 0.25 * max(abs(origin), 1.0)  # for a step that shows no effect
    least, may_turn = math.inf, True
    for _ in range(_MOST_TRIALS):
        step, side = _within(step, side, origin, stencil.lower[j], stencil.upper[j])
        if not _sample(j, stencil, params, values, step, side):
            if least < math.inf:
                break
            step, side = _avoid_edge(step, side, origin, stencil.lower[j], stencil.upper[j])
            continue
        first, third, fourth = length(work[0]), length(work[1]), length(work[2])
        error, factor = _judge(first, third, fourth, length(work[3]), stencil.known_noise)
        if error < best or best == 1.0:
            may_grow = factor > 1.0 and step < _LONGEST_CENTRAL * abs(origin)
            best, stencil.central_steps[j] = error, 2.0 * step if may_grow else step
            is_smooth = _is_smooth(first, third, fourth)
            stencil.value_errors[j] = 0.0 if is_smooth else fourth / _NOISE_IN_FOURTH
            for i in range(out.size):
                out[i] = work[0, i] / (stencil.weights[i] * step) if error < 1.0 else 0.0
        if error < least or least == 1.0:
            least, kept, may_turn = error, step, least >= 1.0
            if error <= enough or (error == 1.0 and factor > 1.0 and step > 0.5 * longest):
                break
            step = min(step * factor, longest) if error == 1.0 else step * factor
        elif may_turn:
            step, may_turn = kept * (0.125 if step > kept else 8.0), False
        else:
            break
    return best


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
