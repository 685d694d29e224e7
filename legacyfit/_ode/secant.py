"""The curvature that Gauss-Newton leaves out, learned from the gradients along a search.

Where large residuals curve the sum of squares more than the Jacobian shows, steps overshoot and
zigzag. This is the structured secant method of Dennis, Gay and Welsch (1981), with the BFGS update
so that the correction is a set of further rows.
"""

import numpy as np

from legacyfit._checks import Floats, Ints

_NOTABLE = 0.1  # of the Jacobian's curvature along a step: less may be the integration's error


class SecantCorrection:
    """One for each group, whose parameters stand at `columns`."""

    def __init__(self, columns: Ints) -> None:
        self._columns, self._curvature = columns, np.zeros((*columns.shape, columns.shape[1]))
        self._present: tuple[Floats, Floats] | None = None  # the parameters, and the gradient

    def corrected(self, params: Floats, factors: Floats) -> Floats:
        """Return R factors with the same sums of squares and gradients, and the added curvature."""
        jacobian, params = factors[..., :-1], params[self._columns][..., None]
        gradient = jacobian.swapaxes(1, 2) @ factors[..., -1:]
        self._latest, self._trial = (params, gradient), self._curvature
        if self._present is None:
            self.accept()
            return factors
        step = params - self._present[0]
        shown = jacobian.swapaxes(1, 2) @ (jacobian @ step)
        rest = gradient - self._present[1] - shown
        least = _NOTABLE * shown.swapaxes(1, 2) @ step
        known = _rank_one(self._curvature @ step, step, 0.0 * least)
        self._trial = self._curvature - known + _rank_one(rest, step, least)
        if not np.isfinite(self._trial).all():
            self._trial = np.zeros_like(self._trial)
        units = np.sqrt(np.abs(self._trial.diagonal(axis1=1, axis2=2)))[:, None] + 1e-150
        values, vectors = np.linalg.eigh(self._trial / units / units.swapaxes(1, 2))
        rows = np.zeros_like(factors)
        rows[:, :-1, :-1] = np.sqrt(values.clip(0.0))[..., None] * vectors.swapaxes(1, 2) * units
        merged = np.asarray(np.linalg.qr(np.hstack([factors, rows]), "r"))
        return merged * np.where(merged.diagonal(axis1=1, axis2=2) < 0, -1.0, 1.0)[..., None]

    def accept(self) -> None:
        """Hear that the search has stepped to the point that was corrected last."""
        self._present, self._curvature = self._latest, self._trial


def _rank_one(image: Floats, step: Floats, least: Floats) -> Floats:
    """Return the simplest curvature that maps each step to its image, or 0 if it is too little."""
    along = image.swapaxes(1, 2) @ step
    return image @ image.swapaxes(1, 2) / np.where(along > least, along, np.inf)
