"""What the data determine at a point: the principal axes, and a factor of the covariance.

The Jacobian's columns are first scaled to length 1, so nothing depends on the parameters' units.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._lsq.parameters import Parameters
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import ACTIVE, NORM, RANK_TOLERANCE, UNIT
from legacyfit._runtime.jit import short_kernel

Mask = NDArray[np.bool_]

_REDUNDANT = 1e-10  # a constraint with less of its own than this repeats the others
_ROUNDING = 1e-13
_CLEAR_PIVOT = 1e3  # times the rank tolerance: with such pivots R can simply be inverted


class Axes(NamedTuple):
    """The singular value decomposition of the Jacobian, along the constraints."""

    values: Floats  # (k) descending
    directions: Floats  # (k, p) in scaled parameters
    slopes: Floats  # (k) the residuals' part along each
    scale: Floats  # (p) a scaled parameter is the parameter times this
    tolerance: float

    @property
    def rank(self) -> int:
        return int((self.values > self.tolerance).sum())

    @property
    def whitened(self) -> Floats:
        """The moves, as rows, that change the residuals by 1 in orthogonal directions."""
        return self.directions[: self.rank] / self.values[: self.rank, None] / self.scale

    @property
    def null_space(self) -> Floats:
        """The moves that change nothing, with zeros for the parameters that take no part."""
        weakest = self.values[: self.rank].min(initial=1.0)
        uninvolved = min(max(1e-8, 10.0 * self.tolerance / weakest), 0.01)
        null = self.directions[self.rank :]
        return np.where(np.abs(null) > uninvolved, null / self.scale, 0.0)


def dense_factor(point: Point) -> Floats:
    """Return the rows of all groups' R, with a column for every parameter."""
    factors, columns, p = point.factors, point.work.columns, point.params.size
    rows = np.zeros((len(factors), factors.shape[1], p + 1))
    for g, own in enumerate(columns):
        rows[g][:, [*own, p]] = factors[g]
    return rows.reshape(-1, p + 1)


def gradient(point: Point) -> Floats:
    """Return half the gradient of the sum of squares, less what the constraints take up."""
    factors, work, p = point.factors, point.work, point.params.size
    parts = np.einsum("gik,gi->gk", factors[:, :, :-1], factors[:, :, -1])
    whole: Any = np.bincount(work.columns.ravel(), parts.ravel(), p)
    if count := len(work.normals):
        normals = np.nan_to_num(work.constraint_values[0, count:].reshape(count, p))
        units = np.where(work.vectors[ACTIVE], 0.0, work.vectors[UNIT])
        whole -= np.linalg.lstsq((normals * units).T, whole * units)[0] @ normals
    return whole


def principal_axes(point: Point, free: Mask) -> Axes:
    """Decompose the Jacobian in the `free` parameters."""
    work, p, rows = point.work, point.params.size, dense_factor(point)
    # A parameter without effect is scaled as if its own size changed the residuals by theirs.
    idle = work.numbers[NORM] / np.where(free, work.vectors[UNIT], 1.0)
    scale = np.where(point.effects > 0.0, point.effects, idle)
    basis = np.eye(p)[free]
    if (count := len(work.normals)) and free.any():
        normals = work.constraint_values[0, count:].reshape(count, p)[:, free] / scale[free]
        normals = np.nan_to_num(normals / np.hypot.reduce(np.abs(normals), axis=1, keepdims=True))
        _, strengths, turned = np.linalg.svd(normals)
        basis = turned[np.count_nonzero(strengths > _REDUNDANT) :] @ basis
        basis[:, np.abs(basis).max(axis=0, initial=0.0) < _ROUNDING] = 0.0
    images, values, turned = np.linalg.svd(rows[:, :-1] / scale @ basis.T, full_matrices=False)
    tolerance = work.numbers[RANK_TOLERANCE]
    return Axes(values, turned @ basis, rows[:, -1] @ images, scale, tolerance)


def spread_and_null_space(
    point: Point, parameters: Parameters, is_regular: bool
) -> tuple[Floats, Floats]:
    """Return S, with ``S.T @ S`` the unscaled covariance, and the undetermined directions.

    Bounds play no part. `is_regular` says that all parameters are free and independent.
    """
    p, factors = point.params.size, point.work.factors
    none = np.empty((0, p))
    if is_regular and factors.shape[1] == 1:
        _invert_transposed(factors[0, 0], spread := np.zeros((p, p)))
        return spread, none
    free = parameters.lower < parameters.upper
    if point.work.local_rows.size and (by_groups := _spread_by_groups(point, free)) is not None:
        return by_groups, none
    axes = principal_axes(point, free)
    return axes.whitened, axes.null_space


@short_kernel
def _invert_transposed(factor: Floats, out: Floats) -> None:
    for k in range(len(out)):
        for i in range(k, -1, -1):
            rest = 1.0 if i == k else 0.0
            for j in range(i + 1, k + 1):
                rest -= factor[i, j] * out[k, j]
            out[k, i] = rest / factor[i, i]


def _spread_by_groups(point: Point, free: Mask) -> Floats | None:
    """Invert the block-angular R in time linear in the groups; None if it is singular."""
    work, factors = point.work, point.factors
    order = np.argsort(work.places[0])
    order = order[free[work.columns[0, order]]]
    columns = work.columns[:, order]
    local = int((work.places[0, order] < work.local_rows.shape[1]).sum())
    own: Any = np.linalg.qr(factors[:, :, order], mode="r")
    shared = own[:, local:, local:]
    own[:, local:, local:] = np.linalg.qr(np.concatenate(shared), mode="r") if shared.size else 0.0
    least = _CLEAR_PIVOT * work.numbers[RANK_TOLERANCE] * point.effects[columns]
    if not (np.abs(own.diagonal(axis1=1, axis2=2)) > least).all():
        return None
    spread = np.zeros((int(free.sum()), free.size))
    rows = (np.cumsum(free) - 1)[columns]
    spread[rows[:, None, :], columns[:, :, None]] = np.linalg.inv(own)
    return spread
