"""Weights and scales, applied to a span of points."""

from legacyfit._checks import Floats
from legacyfit._runtime.hints import never_inline
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import BLOCK, block
from odrpack95_py._kernels.sums import add_products, norm
from odrpack95_py._kernels.workspace import Workspace


@routine
def weigh(weights: Floats, source: Floats, target: Floats, first: int, count: int) -> None:
    """Multiply each point's column of `source` by its matrix of weights (DWGHT)."""
    for j in range(weights.shape[1]):
        for start in range(first, first + count, BLOCK):
            result = block(target[j], start, min(BLOCK, first + count - start))
            weigh_row(weights, j, source, result, start)


@routine
def weigh_row(weights: Floats, j: int, source: Floats, result: Floats, first: int) -> None:
    """Put row `j` of `weigh`'s product in `result`, for one block of points."""
    never_inline()
    count, full = len(result), len(weights) > 1
    zero = 0.0 if len(weights) == weights.shape[1] else -0.0  # only a sum turns -0 into 0
    weight = block(weights[j, 0] if full else weights[0, j], first, count)
    value = block(source[0 if full else j], first, count)
    for i in range(count):
        result[i] = zero + weight[i] * value[i]
    for k in range(1, len(weights)):
        weight, value = block(weights[j, k], first, count), block(source[k], first, count)
        for i in range(count):
            result[i] += weight[i] * value[i]


@routine
def subtract_y(fit: Workspace, values: Floats, target: Floats, first: int, count: int) -> None:
    """Put the plain residuals of the model's `values` in `target` (DXMY)."""
    never_inline()
    for q in range(fit.nq):
        result, value = block(target[q], first, count), block(values[q], first, count)
        y = block(fit.y[q], first, count)
        for i in range(count):
            result[i] = value[i] - y[i]


@routine
def add_squares(fit: Workspace, total: float, residuals: Floats, first: int, count: int) -> float:
    """Return `total` plus the squares of `residuals`."""
    for q in range(fit.nq):
        column = block(residuals[q], first, count)
        total = add_products(total, column, column, fit.in_order)
    return total


@routine
def add_weighted_squares(
    fit: Workspace, total: float, residuals: Floats, first: int, count: int
) -> float:
    """Return `total` plus the squares of `residuals`, once those are weighted."""
    weighted = view(fit.line, 0, (fit.nq, count))
    weigh(fit.we1, residuals, weighted, first, count)
    return add_squares(fit, total, weighted, first, count)


@routine
def add_delta_squares(
    fit: Workspace, total: float, deltas: Floats, first: int, count: int
) -> float:
    """Return `total` plus the weighted squares of `deltas`."""
    for j in range(fit.moving):
        for start in range(first, first + count, BLOCK):
            plain = block(deltas[j], start, min(BLOCK, first + count - start))
            weighted = view(fit.product, 0, len(plain))
            weigh_row(fit.wd, j, deltas, weighted, start)
            total = add_products(total, plain, weighted, fit.in_order)
    return total


@routine
def scaled_length(fit: Workspace, betas: Floats, deltas: Floats, first: int, count: int) -> float:
    """Return the scaled norm of a span of `deltas`; the first span includes the `betas`."""
    lead = fit.npp if first == 0 else 0
    for k in range(lead):
        fit.line[k] = fit.ss[k] * betas[k]
    for j in range(fit.moving):
        scaled = view(fit.line, lead + j * count, count)
        scale, value = block(fit.tt[j], first, count), block(deltas[j], first, count)
        for i in range(count):
            scaled[i] = scale[i] * value[i]
    return norm(view(fit.line, 0, lead + fit.moving * count), fit.in_order)
