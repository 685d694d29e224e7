"""Robust losses, as SciPy's `least_squares` defines them, by reweighting the rows.

Each row is scaled by the root of the loss's slope (Holland and Welsch 1977), which gives the exact
gradient. What the loss holds beyond the squares of those rows goes into the last entry of R. So
the search sees a sum of squares, whatever the loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_number, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq.factor import add_rows
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.vectors import hypotenuse
from legacyfit._runtime.views import view

NAMES = ("linear", "huber", "soft_l1", "cauchy")
LINEAR, HUBER, SOFT_L1, CAUCHY = range(4)


class Loss(NamedTuple):
    """A function of the weighted residuals that is their square well within `scale`."""

    kind: int = LINEAR
    scale: float = 1.0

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


def read_loss(loss: Any, loss_scale: Any) -> Loss:
    """Check the arguments `loss` and `loss_scale`."""
    if not (isinstance(loss, str) and loss in NAMES):
        names = ", ".join(map(repr, NAMES))
        raise InputError(f"loss must be one of {names}, not {loss!r}{suggestion(str(loss), NAMES)}")
    if loss == "linear" and type(loss_scale) in (int, float) and loss_scale == 1:
        return SQUARES
    scale = as_number("loss_scale", loss_scale)
    if scale <= 0.0:
        raise InputError(f"loss_scale must be positive, not {scale:g}")
    return Loss(NAMES.index(loss), scale)


@routine
def add_residual_rows(factor: Floats, block: Floats, loss: Loss) -> bool:
    """Add weighted rows of [J r] to `factor` under the loss. Was everything finite?"""
    last, count, excess = len(factor) - 1, block.shape[1], 0.0
    for i in range(0 if loss.kind == LINEAR else count):
        relative = block[last, i] / loss.scale
        z = relative * relative
        value, slope = _value_and_slope(loss.kind, z)
        excess += value - slope * z
        root = math.sqrt(slope)
        for j in range(last + 1):
            block[j, i] *= root
    if not (excess < math.inf and add_rows(factor, block, 0, count, view(factor, 0, 0))):
        return False
    if excess > 0.0:
        factor[last, last] = hypotenuse(factor[last, last], loss.scale * math.sqrt(excess))
    return True


@routine
def _value_and_slope(kind: int, z: float) -> tuple[float, float]:
    if kind == HUBER:
        return (z, 1.0) if z <= 1.0 else (2.0 * math.sqrt(z) - 1.0, 1.0 / math.sqrt(z))
    if kind == SOFT_L1:
        root = math.sqrt(1.0 + z)
        return 2.0 * z / (1.0 + root), 1.0 / root
    return math.log1p(z), 1.0 / (1.0 + z)


@kernel
def _fill_factor(factor: Floats, block: Floats, loss: Loss) -> bool:
    return add_residual_rows(factor, block, loss)


def r_factor(block: Floats, loss: Loss) -> Floats | None:
    """Return R for the weighted [J r] in `block`, of shape (q + 1, n), which is destroyed.

    None means that something is not finite.
    """
    factor = np.zeros((len(block), len(block)))
    return factor if _fill_factor(factor, np.ascontiguousarray(block), loss) else None
