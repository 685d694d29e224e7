"""Errors in x move each point by itself, so a function must treat each point by itself."""

import numpy as np

from legacyfit._errors import InputError, Option
from legacyfit._runtime.evaluation import evaluate
from legacyfit._spec.curve.spec import CurveSpec

_MOVE = 0.1  # of a point's error, or of the mean spacing: the order of x should stay
_COUPLED = 0.1  # of the change at the points that moved: more at the others is no rounding
_ROUNDING = 1e-6  # of the values: a smaller change may be that of single precision


@np.errstate(all="ignore")
def require_pointwise(spec: CurveSpec) -> None:
    """Move every other x, and refuse a function whose values at the rest change too."""
    if spec.sx is None or spec.model.is_formula:
        return
    rows = spec.fitted_rows()
    if spec.groups.of_row is not None:
        rows = rows[spec.groups.of_row[rows] == 0]
    x = spec.x[rows]
    params = spec.groups.parameters.start[spec.groups.columns[0]]
    places = np.array([x, x, x])
    moved = x + _MOVE * np.fmin(spec.sx[rows], (x.max(axis=0) - x.min(axis=0)) / rows.size)
    places[1, 0::2] = moved[0::2]
    places[2, 1::2] = moved[1::2]
    values = np.empty((3, rows.size))
    try:
        callback = spec.model.open(params.size, rows.size)
        for k in range(3):
            evaluate(callback.handle, 0.0, places[k].ravel(), params, values[k])
    except Exception:  # if it fails in the fit too, that will say why
        return
    changes = np.abs(values[1:] - values[0])
    at_even = changes[:, 0::2].sum(axis=1).tolist()
    at_odd = changes[:, 1::2].sum(axis=1).tolist()
    rounding = _ROUNDING * np.abs(values[0]).sum()
    for of_moved, of_others in (at_even[0], at_odd[0]), (at_odd[1], at_even[1]):
        if of_others > _COUPLED * of_moved + rounding:
            raise InputError(
                "the model's value at one point depends on the x of others, as with x[0] or a "
                "convolution, so x cannot have errors; put a number in its place, or give ",
                Option("sx", 0),
            )
