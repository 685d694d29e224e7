"""The QR factorisation of a step's least-squares problem."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.call import check_interrupt
from legacyfit._runtime.jit import routine
from legacyfit._runtime.views import view
from odrpack95_py._kernels.blocks import POINTS_BETWEEN_POLLS
from odrpack95_py._kernels.sums import add_multiple, add_products, four_products, norm
from odrpack95_py._kernels.workspace import Workspace


@routine
def triangularise(fit: Workspace, rows: int, columns: int, pivoting: bool) -> None:
    """Reflect the panel's columns into an R factor, and its right-hand side too (DQRDC, DQRSL).

    With `pivoting`, the longest remaining column comes next, and `fit.pivots` follows the swaps.
    """
    panel, lengths, measured = fit.panel, fit.qraux, fit.spare
    if pivoting:
        for j in range(columns):
            lengths[j] = measured[j] = norm(view(panel[j], 0, rows), fit.in_order)
    for k in range(min(columns, rows - 1)):
        if rows >= POINTS_BETWEEN_POLLS:
            check_interrupt()
        if pivoting:
            _bring_longest_forward(fit, k, rows, columns)
        axis = view(panel[k], k, rows - k)
        length = lengths[0] if pivoting and k == 0 else norm(axis, fit.in_order)
        if length == 0.0:
            lengths[k] = 0.0
            continue
        if axis[0] != 0.0:
            length = math.copysign(length, axis[0])
        shrink = 1.0 / length
        for i in range(len(axis)):
            axis[i] *= shrink
        axis[0] += 1.0
        overlaps = 0.0, 0.0, 0.0, 0.0
        for j in range(k + 1, columns + 1):
            column = view(panel[_place(fit, j, columns)], k, rows - k)
            turn = (j - k - 1) % len(overlaps)
            if fit.in_order and turn == 0:
                overlaps = _next_overlaps(fit, axis, j, columns, k)
            overlap = overlaps[turn] if fit.in_order else add_products(0.0, axis, column, False)
            add_multiple(column, -overlap / axis[0], axis, len(axis))
            if pivoting and j < columns and lengths[j] != 0.0:
                _shorten(fit, j, column)
        lengths[k], axis[0] = axis[0], -length


@routine
def _place(fit: Workspace, j: int, columns: int) -> int:
    """Return where column `j` is in the panel. After the `columns` comes the right-hand side."""
    return j if j < columns else fit.np


@routine
def _next_overlaps(
    fit: Workspace, axis: Floats, j: int, columns: int, top: int
) -> tuple[float, float, float, float]:
    """Return the scalar products of the `axis` with column `j` and the next three."""
    following = (
        view(fit.panel[_place(fit, j, columns)], top, len(axis)),
        view(fit.panel[_place(fit, j + 1, columns)], top, len(axis)),
        view(fit.panel[_place(fit, j + 2, columns)], top, len(axis)),
        view(fit.panel[_place(fit, j + 3, columns)], top, len(axis)),
    )
    return four_products(axis, following)


@routine
def _bring_longest_forward(fit: Workspace, k: int, rows: int, columns: int) -> None:
    panel, lengths, pivots = fit.panel, fit.qraux, fit.pivots
    longest, best = 0.0, k
    for j in range(k, columns):
        if not lengths[j] <= longest:
            longest, best = lengths[j], j
    if best != k:
        for i in range(rows):
            panel[k, i], panel[best, i] = panel[best, i], panel[k, i]
        lengths[k], lengths[best] = lengths[best], lengths[k]
        fit.spare[best] = fit.spare[k]
        pivots[k], pivots[best] = pivots[best], pivots[k]


@routine
def _shorten(fit: Workspace, j: int, column: Floats) -> None:
    """Take the first element out of a column's length; measure it anew if too little is left."""
    lengths, measured = fit.qraux, fit.spare
    lost, worn = abs(column[0]) / lengths[j], lengths[j] / measured[j]
    left = max(1.0 - lost * lost, 0.0)
    if 1.0 + 0.05 * left * (worn * worn) != 1.0:
        lengths[j] *= math.sqrt(left)
    else:
        lengths[j] = measured[j] = norm(view(column, 1, len(column) - 1), fit.in_order)
