"""Errors in x move each point by itself, so a function must treat each point by itself."""

import numpy as np

from legacyfit._errors import InputError, Option
from legacyfit._spec.curve.spec import CurveSpec

_MOVE = 0.1  # of a point's error, or of the mean spacing: the order of x should stay
_COUPLED = 0.1  # of the change at the points that moved: more at the others is no rounding
_ROUNDING = 1e-6  # of the values: a smaller change may be that of single precision


def require_pointwise(spec: CurveSpec) -> None:
    """Move every other x, and refuse a function whose values at the rest change too."""
    if spec.sx is None or spec.model.is_formula:
        return
    rows = spec.fitted_rows()
    if spec.groups.of_row is not None:
        rows = rows[spec.groups.of_row[rows] == 0]
    x = spec.x[rows]
    params = spec.groups.parameters.start[spec.groups.columns[0]]
    moves = _MOVE * np.fmin(spec.sx[rows], np.ptp(x, axis=0) / rows.size)
    for first in 0, 1:
        moved = x.copy()
        moved[first::2] += moves[first::2]
        try:
            with np.errstate(all="ignore"):
                if first == 0:
                    usual = spec.model.values(x, params)
                change = np.abs(spec.model.values(moved, params) - usual)
        except Exception:  # if it fails in the fit too, that will say why
            return
        of_moved = change[first::2].sum()
        if change[1 - first :: 2].sum() > _COUPLED * of_moved + _ROUNDING * np.abs(usual).sum():
            raise InputError(
                "the model's value at one point depends on the x of others, as with x[0] or a "
                "convolution, so x cannot have errors; put a number in its place, or give ",
                Option("sx", 0),
            )
