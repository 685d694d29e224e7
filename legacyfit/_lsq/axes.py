"""The principal axes of the Jacobian at a point: what the data determine, and how well.

Its columns are first scaled to length 1, so nothing depends on the parameters' units. Each group's
local parameters are decomposed by themselves, and the shared ones in what those leave, so time and
memory are linear in the groups.
"""

from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints, Mask
from legacyfit._lsq.feasible import REDUNDANT
from legacyfit._lsq.rows import Point
from legacyfit._lsq.workspace import Workspace

_ROUNDING = 1e-13  # of a constraint's basis
# A parameter takes no part in a null direction if its share is below the direction's own error,
# which lies between these.
_LEAST_SHARE = 1e-8
_MOST_SHARE = 0.01
_SHARE_SAFETY = 10.0


class Axes(NamedTuple):
    """Moves of the parameters that change the residuals in orthogonal directions.

    The arrays may have a leading axis for the groups; a direction then has only local parameters.
    """

    values: Floats  # (k) the length of each change; NaN where there is no such axis
    directions: Floats  # (k, p) of length 1, in scaled parameters
    slopes: Floats  # (k) the residuals' part along each change
    scale: Floats  # (p) a scaled parameter is the parameter times this
    tolerance: float

    @property
    def is_determined(self) -> Mask:
        return self.values > self.tolerance

    @property
    def is_null(self) -> Mask:
        return self.values <= self.tolerance

    def whitened(self) -> Floats:
        """Return the moves that change the residuals by 1, with zeros for the undetermined axes."""
        values = np.where(self.is_determined, self.values, np.inf)
        return self.directions / values[..., None] / self.scale[..., None, :]

    def null_moves(self) -> Floats:
        """Return the moves that change nothing, with zeros for the other axes."""
        weakest = self.values.min(axis=-1, initial=1.0, where=self.is_determined)
        error = np.clip(_SHARE_SAFETY * self.tolerance / weakest, _LEAST_SHARE, _MOST_SHARE)
        lengths = np.abs(self.directions).max(axis=-1, initial=0.0, keepdims=True)
        takes_part = np.abs(self.directions) > error[..., None, None] * lengths
        moves = self.directions / self.scale[..., None, :]
        return np.where(takes_part & self.is_null[..., None], moves, 0.0)


class Decomposition(NamedTuple):
    """All the axes. A shared one moves the local parameters too, as best suits it."""

    shared: Axes
    local: Axes
    local_columns: Ints  # (G, l)

    @property
    def rank(self) -> int:
        return self.rank_above(self.shared.tolerance)

    def rank_above(self, tolerance: float) -> int:
        """Return how many singular values exceed the tolerance."""
        return int((self.shared.values > tolerance).sum() + (self.local.values > tolerance).sum())

    def with_local(self, chosen: Mask) -> Axes:
        """Return the shared axes and the `chosen` local ones, strongest first."""
        shared = self.shared
        groups = np.nonzero(chosen)[0]
        own = np.zeros((groups.size, shared.scale.size))
        np.put_along_axis(own, self.local_columns[groups], self.local.directions[chosen], axis=1)
        values = np.concatenate([shared.values, self.local.values[chosen]])
        order = np.argsort(-values, kind="stable")
        return shared._replace(
            values=values[order],
            directions=np.concatenate([shared.directions, own])[order],
            slopes=np.concatenate([shared.slopes, self.local.slopes[chosen]])[order],
        )


def gradient(point: Point) -> Floats:
    """Return half the gradient of the cost, less what the constraints take up."""
    work = point.work
    factors = work.factors
    parts = np.einsum("gik,gi->gk", factors[:, :, :-1], factors[:, :, -1])
    whole: Any = np.bincount(work.columns.ravel(), parts.ravel(), point.params.size)
    if work.targets.size:
        normals = np.nan_to_num(work.constraints_here[:, :-1])
        units = np.where(work.active, 0.0, work.units)
        whole -= np.linalg.lstsq((normals * units).T, whole * units)[0] @ normals
    return whole


def decompose(point: Point, free: Mask) -> Decomposition:
    """Decompose the Jacobian in the `free` parameters, along the constraints."""
    work = point.work
    groups, local_count, reduced = work.local_rows.shape
    # A parameter without effect is scaled as if its own size changed the residuals by theirs.
    idle = work.yardstick / np.where(work.units > 0.0, work.units, 1.0)
    scale = np.where(work.effects > 0.0, work.effects, idle)
    scaled = work.factors[:, :, :-1] / scale[work.columns][:, None] * free[work.columns][:, None]
    rows = np.zeros((groups, scaled.shape[1], reduced))
    np.put_along_axis(rows, work.places[:, None], scaled, axis=2)
    rows[:, :, -1] = work.factors[:, :, -1]

    local_columns = work.columns[:, np.argsort(work.places[0])[:local_count]]
    local, following, rest = _local_axes(work, rows, free[local_columns], scale[local_columns])
    basis = _tangent_basis(work, free[work.shared], scale[work.shared])
    images, values, turned = np.linalg.svd(rest[:, :-1] @ basis.T, full_matrices=False)
    moves = turned @ basis
    directions = np.zeros((len(moves), scale.size))
    directions[:, work.shared] = moves
    directions[:, local_columns] = np.einsum("gls,ks->kgl", following, moves)
    lengths = np.linalg.norm(directions, axis=1)
    directions /= lengths[:, None]
    shared = Axes(values / lengths, directions, rest[:, -1] @ images, scale, work.rank_tolerance)
    return Decomposition(shared, local, local_columns)


def _local_axes(
    work: Workspace, rows: Floats, free: Mask, scale: Floats
) -> tuple[Axes, Floats, Floats]:
    """Return the axes, how they follow the shared parameters, and the rows that are left."""
    groups, count = free.shape
    if count == 0:
        none = np.empty((groups, 0))
        axes = Axes(none, np.empty((groups, 0, 0)), none, scale, work.rank_tolerance)
        return axes, np.empty((groups, 0, work.shared.size)), rows.reshape(-1, rows.shape[2])
    # A parameter that is not free gets a row of its own, stronger than any true axis.
    apart = count + 1.0
    holding = np.zeros((groups, count, rows.shape[2]))
    holding[:, np.arange(count), np.arange(count)] = apart * ~free
    rows = np.concatenate([rows, holding], axis=1)
    images, values, directions = np.linalg.svd(rows[:, :, :count], full_matrices=False)
    values[values > apart - 0.5] = np.nan
    parts = images.mT @ rows[:, :, count:]
    axes = Axes(values, directions * free[:, None], parts[:, :, -1], scale, work.rank_tolerance)
    parts = parts * axes.is_determined[..., None]
    rest = rows[:, :, count:] - images @ parts
    inverse = axes.directions / np.where(axes.is_determined, values, np.inf)[..., None]
    return axes, -inverse.mT @ parts[:, :, :-1], rest.reshape(-1, rest.shape[2])


def _tangent_basis(work: Workspace, free: Mask, scale: Floats) -> Floats:
    """Return, as rows, the moves of the free shared parameters that keep to the constraints."""
    basis = np.eye(free.size)[free]
    if not (work.targets.size and free.any()):
        return basis
    normals = work.constraints_here[:, work.shared[free]] / scale[free]
    normals = np.nan_to_num(normals / np.hypot.reduce(np.abs(normals), axis=1, keepdims=True))
    _, strengths, turned = np.linalg.svd(normals)
    basis = turned[np.count_nonzero(strengths > REDUNDANT) :] @ basis
    basis[:, np.abs(basis).max(axis=0, initial=0.0) < _ROUNDING] = 0.0
    return basis
