"""The curvature that Gauss-Newton leaves out, learned from the gradients along a search.

Where large residuals curve the sum of squares more than the Jacobian shows, steps overshoot and
zigzag. This is the structured secant method of Dennis, Gay and Welsch (1981), with the BFGS update
so that the correction is a set of further rows.
"""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints

_NOTABLE = 0.1  # of the Jacobian's curvature along a step: less may be the model's own error
_LEAST_UNIT = 1e-150  # keeps a parameter without curvature from dividing by zero


class _Knowledge(NamedTuple):
    """Of each group, at one point. Vectors are columns."""

    params: Floats
    gradient: Floats
    curvature: Floats


class SecantCorrection:
    """One for each group, whose parameters stand at `columns`."""

    def __init__(self, columns: Ints) -> None:
        self._columns = columns
        self._present: _Knowledge | None = None
        self._trial: _Knowledge | None = None

    def corrected(self, params: Floats, factors: Floats) -> Floats:
        """Return R factors with the same sums of squares and gradients, and the added curvature."""
        jacobian = factors[..., :-1]
        own = params[self._columns][..., None]
        gradient = jacobian.mT @ factors[..., -1:]
        if self._present is None:
            self._trial = _Knowledge(own, gradient, np.zeros_like(jacobian[:, :-1]))
            return factors
        step = own - self._present.params
        shown = jacobian.mT @ (jacobian @ step)
        rest = gradient - self._present.gradient - shown
        least = _NOTABLE * shown.mT @ step
        known = _rank_one(self._present.curvature @ step, step, np.zeros_like(least))
        curvature = self._present.curvature - known + _rank_one(rest, step, least)
        if not np.isfinite(curvature).all():
            curvature = np.zeros_like(curvature)
        self._trial = _Knowledge(own, gradient, curvature)
        return _with_curvature(factors, curvature)

    def accept(self) -> None:
        """Hear that the search has stepped to the point that was corrected last."""
        self._present = self._trial


def _rank_one(image: Floats, step: Floats, least: Floats) -> Floats:
    """Return the simplest curvature that maps each step to its image, or 0 if it is too little."""
    along = image.mT @ step
    return image @ image.mT / np.where(along > least, along, np.inf)


def _with_curvature(factors: Floats, curvature: Floats) -> Floats:
    units = np.sqrt(np.abs(curvature.diagonal(axis1=1, axis2=2)))[:, None] + _LEAST_UNIT
    # Only rounding takes an entry beyond 1, but it can take it to infinity.
    values, vectors = np.linalg.eigh((curvature / units / units.mT).clip(-1.0, 1.0))
    rows = np.zeros_like(factors)
    rows[:, :-1, :-1] = np.sqrt(values.clip(0.0))[..., None] * vectors.mT * units
    merged = np.asarray(np.linalg.qr(np.hstack([factors, rows]), "r"))
    return merged * np.where(merged.diagonal(axis1=1, axis2=2) < 0, -1.0, 1.0)[..., None]
