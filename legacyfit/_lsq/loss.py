"""Robust losses, as SciPy's `least_squares` defines them, by reweighting the rows.

Each row is scaled by the root of the loss's slope (Holland and Welsch 1977), which gives the exact
gradient. What the loss holds beyond the squares of those rows goes into the last entry of R. So
the search sees a sum of squares, whatever the loss.
"""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.factor import add_rows
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import hypotenuse
from legacyfit._runtime.views import view

NAMES = ("linear", "huber", "soft_l1", "cauchy")
LINEAR, HUBER, SOFT_L1, CAUCHY = range(4)

BLOCK = 512  # rows at a time: [J r] then stays in the processor's cache


class Loss(NamedTuple):
    """A function of the weighted residuals that is their square well within `scale`."""

    kind: int = LINEAR
    scale: float = 1.0  # NaN until it has been measured

    @property
    def name(self) -> str:
        return NAMES[self.kind]

    def influence(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Return Huber's psi, which is half the slope of the loss, and the slope of that."""
        z = (residuals / self.scale) ** 2
        if self.kind == HUBER:
            return residuals.clip(-self.scale, self.scale), (z <= 1.0).astype(float)
        if self.kind == SOFT_L1:
            return residuals / np.sqrt(1.0 + z), (1.0 + z) ** -1.5
        return residuals / (1.0 + z), (1.0 - z) / (1.0 + z) ** 2


SQUARES = Loss()


@routine
def add_residual_rows(factor: Floats, block: Floats, kind: int, loss_scale: float) -> bool:
    """Add weighted rows of [J r] to `factor` under a loss. Was everything finite?"""
    last = len(factor) - 1
    excess = 0.0
    if kind != LINEAR:
        excess = _reweight(block, kind, loss_scale)
    if not (excess < math.inf and add_rows(factor, block, 0, block.shape[1], view(factor, 0, 0))):
        return False
    if excess > 0.0:
        factor[last, last] = hypotenuse(factor[last, last], loss_scale * math.sqrt(excess))
    return True


def add_group_rows(factors: Floats, rows: Floats, ends: Ints, loss: Loss) -> bool:
    """Add the weighted [J r] of all groups, transposed, to their `factors`. Was it all finite?"""
    scratch = np.empty(len(rows) * min(rows.shape[1], BLOCK))
    return _add_groups(factors, np.ascontiguousarray(rows), ends, scratch, *loss)


@kernel
def _add_groups(
    factors: Floats, rows: Floats, ends: Ints, scratch: Floats, kind: int, loss_scale: float
) -> bool:
    first = 0
    for g in range(len(factors)):
        while first < ends[g]:
            count = min(ends[g] - first, BLOCK)
            block = view(scratch, 0, (len(rows), count))
            for k in range(len(rows)):
                copy_into(block[k], view(rows[k], first, count))
            if not add_residual_rows(factors[g], block, kind, loss_scale):
                return False
            first += count
    return True


@routine
def _reweight(block: Floats, kind: int, loss_scale: float) -> float:
    """Return what the loss holds beyond the squares of the new rows, over its scale squared."""
    excess = 0.0
    for i in range(block.shape[1]):
        if kind == HUBER and abs(block[-1, i]) <= loss_scale:  # most points, and nothing changes
            continue
        relative = block[-1, i] / loss_scale
        z = relative * relative
        value, slope = _value_and_slope(kind, z)
        excess += value - slope * z
        root = math.sqrt(slope)
        for j in range(len(block)):
            block[j, i] *= root
    return excess


@routine
def _value_and_slope(kind: int, z: float) -> tuple[float, float]:
    if kind == HUBER and z <= 1.0:
        return z, 1.0
    if kind == HUBER:
        return 2.0 * math.sqrt(z) - 1.0, 1.0 / math.sqrt(z)
    if kind == SOFT_L1:
        root = math.sqrt(1.0 + z)
        return 2.0 * z / (1.0 + root), 1.0 / root
    return math.log1p(z), 1.0 / (1.0 + z)
