"""Calls of the user's functions, whose arrays have the point as their first axis."""

from legacyfit._checks import Floats
from legacyfit._runtime.call import call_model
from legacyfit._runtime.hints import short_loops
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.blocks import BLOCK
from odrpack95_py._kernels.workspace import Workspace


@routine
def evaluate(fit: Workspace, purpose: float, values: Floats) -> bool:
    """Put the model at `fit.beta` and `fit.xplusd` in `values`; return whether ISTOP is zero."""
    accepted = _ask(fit, fit.fcn, purpose, values)
    fit.nfev += accepted
    return accepted


@routine
def fetch_derivatives(fit: Workspace) -> bool:
    """Put the user's derivatives in `fit.fjacb` and `fit.fjacd`; return whether ISTOP is zero."""
    by_beta = view(fit.fjacb, 0, (fit.np * fit.nq, fit.n))
    by_delta = view(fit.fjacd, 0, (fit.moving * fit.nq, fit.n))
    purpose = codes.FOR_FJACB + (codes.FOR_FJACD if fit.moving else 0.0)
    accepted = _ask(fit, fit.fjacb_callback, purpose, by_beta)
    if accepted and fit.moving:
        accepted = _ask(fit, fit.fjacd_callback, codes.FOR_FJACD, by_delta)
    if fit.istop == codes.WROTE_FJACD:
        fit.istop, fit.info, accepted = 0, codes.FJACD_IN_OLS, True
    fit.njev += accepted
    return accepted


@routine
def unpack(fit: Workspace, packed: Floats) -> None:
    """Put the free parameters in their places in `fit.beta` (DUNPAC)."""
    short_loops()
    free = 0
    for k in range(fit.np):
        if fit.ifixb[k]:
            fit.beta[k] = packed[free]
            free += 1


@routine
def displace(fit: Workspace, j: int) -> None:
    """Set variable `j` of `fit.xplusd` to x + delta (DXPY)."""
    target, x, delta = fit.xplusd[j], fit.x[j], fit.delta[j]
    for i in range(len(target)):
        target[i] = x[i] + delta[i]


@routine
def go_to_estimates(fit: Workspace) -> None:
    """Make the current estimates the point at which the model is called."""
    unpack(fit, fit.beta_now)
    for j in range(0 if fit.in_place else fit.moving):
        displace(fit, j)
    fit.in_place = True


@routine
def _ask(fit: Workspace, callback: int, purpose: float, columns: Floats) -> bool:
    x, out = fit.xplusd, columns
    if fit.m > 1:
        x = fit.x_stage
        _to_rows(fit.xplusd, x)
    if len(columns) > 1:
        out = view(fit.out_stage, 0, (fit.n, len(columns)))
    fit.istop = call_model(callback, purpose, x, fit.beta, out)
    if len(columns) > 1 and fit.istop in (0, codes.WROTE_FJACD):
        _to_columns(out, columns)
    return fit.istop == 0


@routine
def _to_rows(source: Floats, target: Floats) -> None:
    """Two columns have a loop of their own: with a known stride it uses the vector units."""
    if len(source) == 2:
        left, right, flat = source[0], source[1], view(target, 0, target.size)
        for i in range(len(left)):
            flat[2 * i], flat[2 * i + 1] = left[i], right[i]
        return
    for first in range(0, len(target), BLOCK):
        count = min(BLOCK, len(target) - first)
        rows = view(target, first * len(source), (count, len(source)))
        for j in range(len(source)):
            column = view(source[j], first, count)
            for i in range(count):
                rows[i, j] = column[i]


@routine
def _to_columns(source: Floats, target: Floats) -> None:
    if len(target) == 2:
        left, right, flat = target[0], target[1], view(source, 0, source.size)
        for i in range(len(left)):
            left[i], right[i] = flat[2 * i], flat[2 * i + 1]
        return
    for first in range(0, len(source), BLOCK):
        count = min(BLOCK, len(source) - first)
        rows = view(source, first * len(target), (count, len(target)))
        for j in range(len(target)):
            column = view(target[j], first, count)
            for i in range(count):
                column[i] = rows[i, j]
