"""`elimination` for several responses or variables, where E and Omega are matrices.

A block is taken in groups of points, whose matrices together fit in the cache.
"""

from legacyfit._checks import Floats
from legacyfit._runtime.hints import never_inline
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import GROUP
from odrpack95_py._kernels.pointwise import (
    factor_each,
    products,
    solve_product_each,
    solve_transposed_each,
    subtract_product,
)
from odrpack95_py._kernels.weights import weigh
from odrpack95_py._kernels.workspace import Workspace, panel_row


@routine
def reduce_matrices(
    fit: Workspace, alpha: float, top: int, columns: int, first: int, count: int
) -> bool:
    """`reduce_block` for matrices."""
    weigh(fit.wd, fit.delta, fit.product, first, count)
    for offset in range(0, count, GROUP):
        point, size = first + offset, min(GROUP, count - offset)
        if not _factor_group(fit, alpha, point, offset, size):
            return False
        _, omega, shift, rows, scratch = _matrices(fit, size)
        slopes = view(fit.slopes, 0, shift.shape)
        for k in range(columns + 1):
            for q in range(fit.nq):
                if k < columns:
                    _load(rows[q], fit.fjacb[fit.pivots[k], q], point)
                else:
                    _load_slopes(fit, slopes, q, point)
                    products(rows[q], slopes, shift, fit.m)
                    _subtract(rows[q], view(fit.f[q], point, size))
            solve_transposed_each(omega, rows, fit.nq, True, scratch)
            column, scale = (k, fit.ss[fit.pivots[k]]) if k < columns else (fit.np, 1.0)
            for q in range(fit.nq):
                _store(view(fit.panel[column], panel_row(fit, top, q, point), size), rows[q], scale)
    return True


@routine
def recover_matrices(fit: Workspace, alpha: float, first: int, count: int) -> None:
    """Find a block's `fit.t` from its linearised residuals, which are in `fit.plain`."""
    weigh(fit.wd, fit.delta, fit.product, first, count)
    for offset in range(0, count, GROUP):
        point, size = first + offset, min(GROUP, count - offset)
        _factor_group(fit, alpha, point, offset, size)
        e, omega, shift, rows, scratch = _matrices(fit, size)
        misfit = view(fit.slopes, 0, rows.shape)
        for q in range(fit.nq):
            _load(misfit[q], fit.plain[q], offset)
            for j in range(fit.m):
                subtract_product(misfit[q], view(fit.fjacd[j, q], point, size), shift[j])
        for j in range(fit.m):
            for q in range(fit.nq):
                _load(rows[q], fit.fjacd[j, q], point)
            solve_product_each(omega, rows, True, scratch)
            right, weighted = shift[j], view(fit.product[j], offset, size)
            products(right, rows, misfit, fit.nq)
            for i in range(size):
                right[i] = -(right[i] + weighted[i])
        solve_product_each(e, shift, len(fit.wd) > 1, scratch)
        for j in range(fit.m):
            _load(view(fit.t[j], point, size), shift[j], 0)


@routine
def _factor_group(fit: Workspace, alpha: float, point: int, offset: int, size: int) -> bool:
    """Factor E and Omega (DESUBI, DVEVTR); the shift becomes inv(E) times the weighted deltas."""
    e, omega, shift, _, scratch = _matrices(fit, size)
    slopes, full = view(fit.slopes, 0, (fit.nq, fit.m, size)), len(fit.wd) > 1
    for j in range(fit.m):
        for k in range(0 if full else j, j + 1):
            _load(e[j, k], fit.wd[k if full else 0, j], point)
        _load(scratch, fit.tt[j], point)
        diagonal = e[j, j]
        for i in range(size):
            diagonal[i] += alpha * (scratch[i] * scratch[i])
        _load(shift[j], fit.product[j], offset)
    if not factor_each(e, full, scratch):
        return False
    solve_product_each(e, shift, full, scratch)
    for q in range(fit.nq):
        _load_slopes(fit, slopes[q], q, point)
        solve_transposed_each(e, slopes[q], fit.m, full, scratch)
        for k in range(q + 1):
            products(omega[q, k], slopes[q], slopes[k], fit.m)
        diagonal = omega[q, q]
        for i in range(size):
            diagonal[i] += 1.0
    return factor_each(omega, True, scratch)


@routine
def _matrices(fit: Workspace, size: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return a group's E, Omega, a row for each variable and each response, and a spare row."""
    m, nq = fit.m, fit.nq
    return (
        view(fit.inner, 0, (m, m, size)),
        view(fit.outer, 0, (nq, nq, size)),
        view(fit.by_variable, 0, (m, size)),
        view(fit.by_response, 0, (nq, size)),
        view(fit.line, 0, size),
    )


@routine
def _load_slopes(fit: Workspace, slopes: Floats, q: int, point: int) -> None:
    for j in range(fit.m):
        _load(slopes[j], fit.fjacd[j, q], point)


@routine
def _load(target: Floats, column: Floats, point: int) -> None:
    """Copy from `point` on. A column that ends before that has one value for all points."""
    never_inline()
    source = view(column, min(point, len(column) - len(target)), len(target))
    for i in range(len(target)):
        target[i] = source[i]


@routine
def _subtract(target: Floats, values: Floats) -> None:
    for i in range(len(target)):
        target[i] -= values[i]


@routine
def _store(target: Floats, values: Floats, scale: float) -> None:
    for i in range(len(target)):
        target[i] = values[i] / scale
