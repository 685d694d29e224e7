"""A trial step: what the linear model predicts, what the model gives, and taking the step."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import BLOCK, block
from odrpack95_py._kernels.codes import HUGE
from odrpack95_py._kernels.sums import add_multiple, norm
from odrpack95_py._kernels.weights import (
    add_delta_squares,
    add_squares,
    scaled_length,
    subtract_y,
    weigh,
)
from odrpack95_py._kernels.workspace import Workspace

INSIDE, AT_UPPER, AT_LOWER, AT_BOTH = range(4)


@routine
def cut_at_bounds(fit: Workspace) -> bool:
    """Set the trial parameters, each cut off at its bounds; return False if one cannot be."""
    free = 0
    for k in range(fit.np):
        if not fit.ifixb[k]:
            continue
        lower, upper = fit.lower[k], fit.upper[k]
        value, side = fit.beta_now[free] + fit.s[free], INSIDE
        if lower == upper:
            value, side = upper, AT_BOTH
        elif value <= lower:
            value, side = lower, AT_LOWER
        elif value >= upper:
            value, side = upper, AT_UPPER
        elif math.isnan(value) and (lower > -HUGE or upper < HUGE):
            return False
        if side != INSIDE:
            fit.s[free] = value - fit.beta_now[free]
        fit.beta_trial[free], fit.at_bound[free] = value, side
        free += 1
    return True


@routine
def move_deltas(fit: Workspace) -> tuple[float, float]:
    """Set the trial deltas; return the step's scaled length, and the norm of its linear effect."""
    length, effect, delta_squares = 0.0, 0.0, 0.0
    fit.in_place = False
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        for j in range(fit.moving):
            x, delta = block(fit.x[j], first, count), block(fit.delta[j], first, count)
            t, trial = block(fit.t[j], first, count), block(fit.delta_trial[j], first, count)
            point = block(fit.xplusd[j], first, count)
            for i in range(count):
                moved = delta[i] + t[i]
                trial[i], point[i] = moved, x[i] + moved
        length = math.hypot(length, scaled_length(fit, fit.s, fit.t, first, count))
        change = view(fit.line, 0, (fit.nq, count))
        for q in range(fit.nq):
            for start in range(0, count, BLOCK):
                part = view(change[q], start, min(BLOCK, count - start))
                _linear_change(fit, q, part, first + start)
        effect = _gather(fit, effect, change, first)
        delta_squares = add_delta_squares(fit, delta_squares, fit.t, first, count)
    return length, math.sqrt(effect + delta_squares) if fit.moving else effect


@routine
def trial_norm(fit: Workspace) -> float:
    """Return the root of the sum of squares at the trial point."""
    total, delta_squares = 0.0, 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        residuals = view(fit.line, 0, (fit.nq, count))
        weigh_residuals(fit, fit.fn, residuals, first, count)
        total = _gather(fit, total, residuals, first)
        delta_squares = add_delta_squares(fit, delta_squares, fit.delta_trial, first, count)
    return math.sqrt(total + delta_squares) if fit.moving else total


@routine
def accept(fit: Workspace) -> None:
    """Make the trial point the current one."""
    copy_into(fit.beta_now, fit.beta_trial)
    fit.pnorm = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        for q in range(fit.nq):
            copy_into(block(fit.fs[q], first, count), block(fit.fn[q], first, count))
        for j in range(fit.moving):
            copy_into(block(fit.delta[j], first, count), block(fit.delta_trial[j], first, count))
        weigh_residuals(fit, fit.fn, fit.f, first, count)
        length = scaled_length(fit, fit.beta_now, fit.delta, first, count)
        fit.pnorm = math.hypot(fit.pnorm, length)


@routine
def weigh_residuals(fit: Workspace, values: Floats, target: Floats, first: int, count: int) -> None:
    """Put the weighted residuals of the model's `values` in `target`."""
    if not fit.weighted:
        subtract_y(fit, values, target, first, count)
        return
    for start in range(first, first + count, BLOCK):
        size = min(BLOCK, first + count - start)
        subtract_y(fit, values, fit.plain, start, size)
        weigh(fit.we1, fit.plain, target, start, size)


@routine
def _linear_change(fit: Workspace, q: int, change: Floats, first: int) -> None:
    count = len(change)
    by_deltas = block(fit.plain[0], first, count)
    for i in range(count):
        change[i] = by_deltas[i] = 0.0
    for k in range(fit.npp):
        add_multiple(change, fit.s[k], block(fit.fjacb[k, q], first, count), count)
    for j in range(fit.moving):
        slope, t = block(fit.fjacd[j, q], first, count), block(fit.t[j], first, count)
        for i in range(count):
            by_deltas[i] += slope[i] * t[i]
    add_multiple(change, 1.0, by_deltas, count)


@routine
def _gather(fit: Workspace, total: float, residuals: Floats, first: int) -> float:
    """Add a span to a sum of squares; in ordinary least squares, to a norm, as the original."""
    if fit.moving:
        return add_squares(fit, total, residuals, first, residuals.shape[1])
    return math.hypot(total, norm(view(residuals, 0, residuals.size), fit.in_order))
