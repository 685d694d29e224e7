"""Derivatives of a function by its parameters: cheap ones to search with, and accurate ones."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._curve.stencil import (
    ABOVE,
    BELOW,
    CENTRAL,
    NODES,
    UNKNOWN,
    SlopeError,
    avoid_edge,
    differences_at,
    exact_step,
    is_smooth,
    node,
    shortening,
    slope_error,
)
from legacyfit._lsq.criteria import EPSILON
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.vectors import clear, length
from legacyfit._runtime.views import view

FORWARD_ACCURACY = 1e-7
JUMP = 1e-2  # so large an error comes from a jump in the model, and not from noise
SCRATCH_ROWS = NODES + 4

_LONGEST = 0.25  # of a parameter, or of 1: no step grows beyond this to make an effect show

_FORWARD_STEP = 2.0**-25  # about the root of the rounding error (Dennis and Schnabel 1983)
# A forward step will do if it changes the values by a share between these.
_LEAST_CHANGE = 1e-10
_MOST_CHANGE = 1e-5
_FORWARD_TRIALS = 5
_AFTER_REFUSAL = 1.0 / 16.0
_LEAST_RESOLVED = 4.0 * EPSILON  # of a parameter

_CENTRAL_STEP = 2.0**-14
_LONGEST_CENTRAL = 2.0**-9  # to which it grows, from call to call, while rounding limits it
_MOST_TRIALS = 24
_GOOD_ENOUGH = 3e-11
# A model that did no better last time may err by so many times as much, up to _FAIR.
_AS_BEFORE = 4.0
_FAIR = 1e-8
_UNUSUAL = 30.0  # times the last error: a kink may have come near
_TURN = 8.0  # by which a step goes the other way, if the first change has not helped

# Factors by which a step is lengthened.
_LEAST_LENGTHENING = 16.0
_MOST_LENGTHENING = 4096.0
_BELOW_ROUNDING = 8.0  # it aims so far below _GOOD_ENOUGH

_NOISE_IN_FOURTH = math.sqrt(70.0)  # a fourth difference amplifies noise by this
_ROUNDING = 1e-6  # of the values: erratic differences below this are put down to rounding
_OF_KNOWN_NOISE = 30.0  # a fourth difference below so many times the model's noise is that noise
_LEAST_NOISE_IN_FOURTH = 0.1  # of the third difference; noise would make the fourth the larger


class Scratch(NamedTuple):
    """The model's values at the nodes, and then, weighted, their differences and its own values."""

    nodes: Floats
    first: Floats
    third: Floats
    fourth: Floats
    level: Floats


@inlined
def scratch_at_end(memory: Floats, n: int) -> Scratch:
    """Take the last SCRATCH_ROWS rows of `memory`."""
    start = memory.size - SCRATCH_ROWS * n
    rest = view(memory, start + NODES * n, (SCRATCH_ROWS - NODES, n))
    return Scratch(view(memory, start, (NODES, n)), rest[0], rest[1], rest[2], rest[3])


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
    scratch: Scratch


class _Task(NamedTuple):
    """The derivative of `values` by parameter j is wanted in `out`."""

    j: int
    params: Floats
    values: Floats
    out: Floats


@routine
def differentiate(stencil: Stencil, params: Floats, accurate: bool, block: Floats) -> bool:
    """Fill `block` with the derivatives of the values in its row q, if they are to be had."""
    for j in range(params.size):
        task = _Task(j, params, block[params.size], block[j])
        clear(task.out)
        if stencil.lower[j] == stencil.upper[j]:
            continue
        if accurate:
            is_found = _accurate(stencil, task)
        else:
            is_found = _forward(stencil, task)
        if not is_found:
            return False
    return True


@routine
def _forward(stencil: Stencil, task: _Task) -> bool:
    """Take one more value, or a few where the step shows too little or too much."""
    j, params, values, out = task
    origin = params[j]
    moved = stencil.scratch.nodes[0]
    change = stencil.scratch.first
    level = stencil.scratch.level
    step = stencil.forward_steps[j] or _FORWARD_STEP * (abs(origin) or 1.0)
    longest = _LONGEST * max(abs(origin), 1.0)
    side = _roomier_side(origin, stencil.lower[j], stencil.upper[j])
    is_found = False
    for _ in range(_FORWARD_TRIALS):
        wanted = origin + side * exact_step(step, origin)
        params[j] = min(max(wanted, stencil.lower[j]), stencil.upper[j])
        is_accepted = call_model(stencil.model, 0.0, stencil.x, params, moved) == ACCEPTED
        taken = params[j] - origin
        params[j] = origin
        for i in range(out.size):
            level[i] = values[i] * stencil.weights[i]
            change[i] = (moved[i] - values[i]) * stencil.weights[i]
        size = length(change)
        whole = length(level)
        if not (is_accepted and size < math.inf and taken != 0.0):
            side = -side
            step *= _AFTER_REFUSAL
            continue
        for i in range(out.size):
            out[i] = change[i] / (stencil.weights[i] * taken)
        is_found = True
        stencil.forward_steps[j] = step * (size > 0.0)
        if size < _LEAST_CHANGE * whole and step < longest:
            step = min(step * min(_FORWARD_STEP * whole / size, 1.0 / _MOST_CHANGE), longest)
        elif size > _MOST_CHANGE * whole > 0.0 and step > _LEAST_RESOLVED * abs(origin):
            step *= _FORWARD_STEP * whole / size
        else:
            break
    return is_found


@routine
def _accurate(stencil: Stencil, task: _Task) -> bool:
    """Take central differences; but beside a kink, one of the sides does far better."""
    j = task.j
    origin = task.params[j]
    step = stencil.central_steps[j] or _CENTRAL_STEP * (abs(origin) or 1.0)
    enough = max(_GOOD_ENOUGH, min(_AS_BEFORE * stencil.slope_errors[j], _FAIR))
    usual = max(_FAIR, _UNUSUAL * stencil.slope_errors[j])
    least = _search_step(stencil, task, step, CENTRAL, enough, math.inf)
    for side in ABOVE, BELOW:
        has_no_effect = least == UNKNOWN and stencil.value_errors[j] == 0.0
        if least <= usual or has_no_effect:
            break
        if _room(origin, side, stencil.lower[j], stencil.upper[j]) > 0.0:
            to_beat = min(least, JUMP)
            error = _search_step(stencil, task, step, side, enough, to_beat)
            if error < to_beat:
                least = error
    stencil.slope_errors[j] = least
    if least >= UNKNOWN:
        stencil.central_steps[j] = 0.0
        stencil.slope_errors[j] = 0.0
        stencil.value_errors[j] = 0.0
    return least < math.inf


@routine
def _search_step(
    stencil: Stencil, task: _Task, step: float, side: int, enough: float, best: float
) -> float:
    """Change the step while the error falls. Fill `out` where that is below `best`, and return it.

    A parameter without effect gets zeros, and the error UNKNOWN.
    """
    j = task.j
    origin = task.params[j]
    scratch = stencil.scratch
    longest = _LONGEST * max(abs(origin), 1.0)
    least = math.inf
    step_of_least = step
    may_turn = True
    for _ in range(_MOST_TRIALS):
        step, side = _within(step, side, origin, stencil.lower[j], stencil.upper[j])
        if not _sample(stencil, task, step, side):
            if least < math.inf:
                break
            step, side = avoid_edge(
                step, side, origin < stencil.upper[j], origin > stencil.lower[j]
            )
            continue
        first = length(scratch.first)
        third = length(scratch.third)
        fourth = length(scratch.fourth)
        level = length(scratch.level)
        parts = slope_error(first, third, fourth, level)
        is_noise = fourth <= max(_ROUNDING * level, _OF_KNOWN_NOISE * stencil.known_noise)
        factor = _factor(parts, is_noise, fourth < _LEAST_NOISE_IN_FOURTH * third)
        error = parts.total
        if error < best or best == UNKNOWN:
            best = error
            _keep(stencil, task, step, error)
            if factor > 1.0 and step < _LONGEST_CENTRAL * abs(origin):
                stencil.central_steps[j] *= 2.0
            if not is_smooth(first, third, fourth):
                stencil.value_errors[j] = fourth / _NOISE_IN_FOURTH
        if error < least or least == UNKNOWN:
            may_turn = least >= UNKNOWN
            least = error
            step_of_least = step
            if error <= enough or (error == UNKNOWN and factor > 1.0 and step > 0.5 * longest):
                break
            step *= factor
            if error == UNKNOWN:
                step = min(step, longest)
        elif not may_turn:
            break
        elif step > step_of_least:
            step = step_of_least / _TURN
            may_turn = False
        else:
            step = step_of_least * _TURN
            may_turn = False
    return best


@routine
def _factor(error: SlopeError, may_be_noise: bool, falls_off: bool) -> float:
    """Return the factor for the next step: above 1 if noise is what limits this one."""
    if error.total == UNKNOWN and may_be_noise:
        return _MOST_LENGTHENING
    is_bent = error.bending > error.rounding + error.roughness
    is_kinked = falls_off and error.roughness > error.rounding
    if not may_be_noise or is_bent or is_kinked:
        return shortening(error.total, _GOOD_ENOUGH)
    wanted = _BELOW_ROUNDING * error.rounding / _GOOD_ENOUGH
    return min(max(wanted, _LEAST_LENGTHENING), _MOST_LENGTHENING)


@routine
def _keep(stencil: Stencil, task: _Task, step: float, error: float) -> None:
    stencil.central_steps[task.j] = step
    stencil.value_errors[task.j] = 0.0
    if error == UNKNOWN:
        clear(task.out)
        return
    for i in range(task.out.size):
        task.out[i] = stencil.scratch.first[i] / (stencil.weights[i] * step)


@inlined
def _roomier_side(origin: float, lower: float, upper: float) -> int:
    if upper - origin >= origin - lower:
        return ABOVE
    return BELOW


@inlined
def _room(origin: float, side: int, lower: float, upper: float) -> float:
    if side == ABOVE:
        return upper - origin
    return origin - lower


@routine
def _within(step: float, side: int, origin: float, lower: float, upper: float) -> tuple[float, int]:
    """Go to one side, and shorten the step, as far as the bounds demand."""
    if side == CENTRAL and 0.5 * NODES * step > min(upper - origin, origin - lower):
        side = _roomier_side(origin, lower, upper)
    if side != CENTRAL:
        step = min(step, _room(origin, side, lower, upper) / NODES)
    return exact_step(step, origin), side


@routine
def _sample(stencil: Stencil, task: _Task, step: float, side: int) -> bool:
    """Fill the scratch rows. Were all the values finite?"""
    j, params, values, _ = task
    origin = params[j]
    nodes, first, third, fourth, level = stencil.scratch
    for k in range(NODES):
        params[j] = min(max(origin + node(k, side) * step, stencil.lower[j]), stencil.upper[j])
        status = call_model(stencil.model, 0.0, stencil.x, params, nodes[k])
        params[j] = origin
        if status != ACCEPTED:
            return False
    for i in range(values.size):
        own = differences_at(nodes, i, values[i], side)
        weight = stencil.weights[i]
        first[i] = weight * own.first
        third[i] = weight * own.third
        fourth[i] = weight * own.fourth
        level[i] = weight * values[i]
    return math.isfinite(length(fourth))
