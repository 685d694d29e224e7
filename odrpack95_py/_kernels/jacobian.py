"""The weighted Jacobian: the user's, or by differences that stay inside the bounds."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view
from odrpack95_py._kernels import codes
from odrpack95_py._kernels.blocks import BLOCK, block
from odrpack95_py._kernels.model import displace, evaluate, fetch_derivatives, go_to_estimates
from odrpack95_py._kernels.weights import weigh
from odrpack95_py._kernels.workspace import Workspace


@routine
def evaluate_jacobian(fit: Workspace) -> None:
    """Fill `fit.fjacb` and `fit.fjacd` at the current estimates (DEVJAC)."""
    go_to_estimates(fit)
    fit.istop = 0
    if fit.supplied:
        if not fetch_derivatives(fit):
            return
        for j in range(fit.moving):
            _hold_fixed_points(fit, j)
    else:
        _difference(fit)
    if fit.istop < 0 or fit.info >= codes.FAILED:
        return
    free = 0
    for k in range(fit.np):
        if fit.ifixb[k]:
            copy_into(fit.fjacb[free], fit.fjacb[k])
            free += 1
    for k in range(fit.npp + fit.moving if fit.weighted else 0):
        _weigh_in_place(fit, fit.fjacb[k] if k < fit.npp else fit.fjacd[k - fit.npp])


@routine
def typical_size(value: float, scale: float) -> float:
    """Return the size by which a relative step is multiplied."""
    return abs(value) if value != 0.0 else 1.0 / scale


@routine
def outward_step(value: float, scale: float, relative: float) -> float:
    """Return a step away from zero (DERSTEP)."""
    return math.copysign(typical_size(value, scale), value) * relative


@routine
def exact_step(origin: float, step: float, single: bool) -> float:
    """Return about `step`, by which the model's argument can move from `origin` exactly."""
    if single:
        origin = np.float64(np.float32(origin))
        return np.float64(np.float32(origin + step)) - origin
    return (origin + step) - origin


@routine
def _difference(fit: Workspace) -> None:
    """DJACFD and DJACCD. A failure leaves `fit.istop` or `fit.info` set."""
    for k in range(fit.np):
        if not fit.ifixb[k]:
            _clear(fit.fjacb[k])
        elif not (_central_by_beta(fit, k) if fit.central else _forward_by_beta(fit, k)):
            return
    for j in range(fit.moving):
        if _moves(fit.ifixx[j]) and not _by_delta(fit, j):
            return
        _hold_fixed_points(fit, j)


@routine
def _forward_by_beta(fit: Workspace, k: int) -> bool:
    beta, centre = fit.beta, fit.beta[k]
    outward = outward_step(centre, fit.ssf[k], fit.stpb[k])
    step = exact_step(centre, outward, fit.single)
    if centre + step > fit.upper[k]:
        outward = -outward
        step = exact_step(centre, outward, fit.single)
    if centre + step < fit.lower[k]:
        step = exact_step(centre, -outward, fit.single)
    beta[k] = centre + step
    if not (_inside(fit, k) and evaluate(fit, codes.FOR_DIFFERENCE, fit.fjacb[k])):
        return False
    _divide_difference(fit.fjacb[k], fit.fs, step)
    beta[k] = centre
    return True


@routine
def _central_by_beta(fit: Workspace, k: int) -> bool:
    """Both points slide away from a bound that one of them would cross."""
    beta, centre, lower, upper = fit.beta, fit.beta[k], fit.lower[k], fit.upper[k]
    step = exact_step(centre, outward_step(centre, fit.ssf[k], fit.stpb[k]), fit.single)
    beta[k] = min(max(centre + step, lower), upper)
    if beta[k] - 2 * step < lower:
        beta[k] = lower + 2 * step
    elif beta[k] - 2 * step > upper:
        beta[k] = upper + 2 * step
    if not _sample(fit, k, centre, fit.fjacb[k]):
        return False
    beta[k] -= 2 * step
    if not _sample(fit, k, centre, fit.probe):
        return False
    _divide_difference(fit.fjacb[k], fit.probe, 2 * step)
    beta[k] = centre
    return True


@routine
def _sample(fit: Workspace, k: int, centre: float, values: Floats) -> bool:
    if fit.beta[k] == centre:
        copy_into(values, fit.fs)
        return True
    return _inside(fit, k) and evaluate(fit, codes.FOR_DIFFERENCE, values)


@routine
def _inside(fit: Workspace, k: int) -> bool:
    if fit.beta[k] > fit.upper[k] or fit.beta[k] < fit.lower[k]:
        fit.info = codes.DIFFERENCE_OUT_OF_BOUNDS
        return False
    return True


@routine
def _by_delta(fit: Workspace, j: int) -> bool:
    """Every point moves at once, each by its own step, which is kept in `fit.t`."""
    steps, point, single = fit.t[j], fit.xplusd[j], fit.single
    fit.in_place = False
    for first in range(0, fit.n, BLOCK):
        count = min(BLOCK, fit.n - first)
        here, step = block(point, first, count), block(steps, first, count)
        scale, relative = block(fit.tt[j], first, count), block(fit.stpd[j], first, count)
        for i in range(count):
            step[i] = exact_step(here[i], outward_step(here[i], scale[i], relative[i]), single)
            here[i] += step[i]
    if not evaluate(fit, codes.FOR_DIFFERENCE, fit.fjacd[j]):
        return False
    other, width = fit.fs, 1.0
    if fit.central:
        other, width, x, delta = fit.probe, 2.0, fit.x[j], fit.delta[j]
        for i in range(len(point)):
            point[i] = x[i] + delta[i] - steps[i]
        if not evaluate(fit, codes.FOR_DIFFERENCE, other):
            return False
    for q in range(fit.nq):
        slope, base = fit.fjacd[j, q], other[q]
        for i in range(len(slope)):
            slope[i] = (slope[i] - base[i]) / (width * steps[i])
    displace(fit, j)
    fit.in_place = True
    return True


@routine
def _divide_difference(values: Floats, others: Floats, step: float) -> None:
    slope, base = view(values, 0, values.size), view(others, 0, values.size)
    for i in range(len(slope)):
        slope[i] = (slope[i] - base[i]) / step


@routine
def _moves(flags: Floats) -> bool:
    i = 0
    while i < len(flags) and not flags[i]:
        i += 1
    return i < len(flags)


@routine
def _hold_fixed_points(fit: Workspace, j: int) -> None:
    """A fixed x has no derivative (DIFIX)."""
    free, slopes = fit.ifixx[j], fit.fjacd[j]
    if fit.ifixx_by_point:
        for i in range(fit.n):
            for q in range(0 if free[i] else fit.nq):
                slopes[q, i] = 0.0
    elif not free[0]:
        _clear(slopes)


@routine
def _clear(columns: Floats) -> None:
    values = view(columns, 0, columns.size)
    for i in range(len(values)):
        values[i] = 0.0


@routine
def _weigh_in_place(fit: Workspace, columns: Floats) -> None:
    for first in range(0, fit.n, BLOCK):
        count = min(BLOCK, fit.n - first)
        weigh(fit.we1, columns, fit.product, first, count)
        for q in range(fit.nq):
            copy_into(block(columns[q], first, count), block(fit.product[q], first, count))
