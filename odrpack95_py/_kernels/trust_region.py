"""The search for the damping that makes a step as long as the trust region's radius (DODLM)."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import BLOCK, block
from odrpack95_py._kernels.region import fits, next_alpha
from odrpack95_py._kernels.step import NO_STEP, solve_step
from odrpack95_py._kernels.sums import add_products, norm
from odrpack95_py._kernels.weights import weigh_row
from odrpack95_py._kernels.workspace import Workspace

_TRIES = 10
SEARCH_FAILED = _TRIES + 2  # in `fit.solves`
UNKNOWN = -1.0  # for `fit.full_length` and `fit.gradient_length`, with each new Jacobian


@routine
def find_step(fit: Workspace) -> bool:
    """Set `fit.alpha` and its step, and return whether there is one."""
    if fit.full_length == UNKNOWN or fits(fit.full_length, fit.tau):
        fit.full_length = solve_step(fit, 0.0)
        if fit.full_length == NO_STEP:
            return False
    if fit.tau < 0.0:
        fit.tau = -fit.tau * fit.full_length
    if fits(fit.full_length, fit.tau):
        fit.alpha, fit.solves = 0.0, 1
        return True
    return _search(fit)


@routine
def _search(fit: Workspace) -> bool:
    """A secant method on the excess length, kept between bounds on alpha."""
    if fit.gradient_length == UNKNOWN:
        fit.gradient_length = _gradient_length(fit)
    radius = fit.tau
    low, high = 0.0, fit.gradient_length / radius
    last_alpha, last_excess = 0.0, fit.full_length - radius
    if fit.alpha > high or fit.alpha == 0.0:
        fit.alpha = 0.001 * high
    for attempt in range(_TRIES):
        alpha = fit.alpha
        length = solve_step(fit, alpha)
        if length == NO_STEP:
            return False
        excess = length - radius
        if abs(excess) <= 0.1 * radius or (alpha == low and excess < 0.0):
            fit.solves = attempt + 2
            return True
        if last_excess - excess == 0.0:
            break
        fit.alpha, low, high = next_alpha(alpha, excess, last_alpha, last_excess, low, high, radius)
        last_alpha, last_excess = alpha, excess
    fit.solves = SEARCH_FAILED
    return True


@routine
def _gradient_length(fit: Workspace) -> float:
    """Return the scaled norm of half the gradient of the sum of squares."""
    f = view(fit.f, 0, fit.f.size)
    for k in range(fit.npp):
        fit.line[k] = add_products(0.0, view(fit.fjacb[k], 0, len(f)), f, fit.in_order) / fit.ss[k]
    length = 0.0
    for first in range(0, fit.n, fit.span):
        count, lead = min(fit.span, fit.n - first), fit.npp if first == 0 else 0
        for j in range(fit.moving):
            for start in range(0, count, BLOCK):
                part = view(fit.line, lead + j * count + start, min(BLOCK, count - start))
                _delta_gradient(fit, j, part, first + start)
        terms = view(fit.line, 0, lead + fit.moving * count)
        length = math.hypot(length, norm(terms, fit.in_order))
    return length


@routine
def _delta_gradient(fit: Workspace, j: int, gradient: Floats, first: int) -> None:
    count = len(gradient)
    for i in range(count):
        gradient[i] = 0.0
    for q in range(fit.nq):
        slope, f = block(fit.fjacd[j, q], first, count), block(fit.f[q], first, count)
        for i in range(count):
            gradient[i] += slope[i] * f[i]
    weighted, scale = view(fit.product, 0, count), block(fit.tt[j], first, count)
    weigh_row(fit.wd, j, fit.delta, weighted, first)
    # DSCALE multiplies by the reciprocal of a shared scale, and divides by any other.
    shared, reciprocal = fit.tt_shared, 1.0 / scale[0]
    for i in range(count):
        total = weighted[i] + gradient[i]
        gradient[i] = total * reciprocal if shared else total / scale[i]
