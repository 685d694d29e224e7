"""The measurements of a fit, by response and group."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.error_model import Scale
from legacyfit._spec import CurveSpec, OdeSpec, Spec

_STEP_IN_X = 1e-3  # of sx, to find the slope that turns it into an error of y


class Series(NamedTuple):
    """The measured points of one response in one group.

    `sx` is None if x is exact, and `sy` if it is 1 throughout. `group` is the index of the group,
    and `correlation` that of each point's two errors. For a model in several variables, x holds
    the fitted values, and `sy` includes the effect of their errors.
    """

    name: str
    x_name: str
    x: Floats
    y: Floats
    sx: Floats | None
    sy: Floats | None
    residuals: Floats
    group: int = 0
    correlation: Floats | float = 0.0


def series_of(spec: Spec, params: Floats, residuals: Floats) -> list[Series]:
    """Return those of each response in each group that has some."""
    if isinstance(spec, OdeSpec):
        return _of_equations(spec, residuals)
    assert isinstance(spec, CurveSpec)
    by_group = _by_group(spec, np.flatnonzero(~np.isnan(residuals)))
    return [_of_curve(spec, g, rows, params, residuals[rows]) for g, rows in by_group.items()]


def _by_group(spec: Spec, rows: Ints) -> dict[int, Ints]:
    of_row = spec.groups.of_row
    if not rows.size:
        return {}
    if of_row is None:
        return {0: rows}
    rows = rows[of_row[rows].argsort(kind="stable")]
    groups, firsts = np.unique(of_row[rows], return_index=True)
    return dict(zip(groups.tolist(), np.split(rows, firsts[1:]), strict=True))


def _of_equations(spec: OdeSpec, residuals: Floats) -> list[Series]:
    table = spec.table
    order = table.t.argsort(kind="stable")
    is_weighted = any((sy != 1).any() for sy in table.sy.values())
    series = []
    for name, left in zip(table.y, residuals.reshape(table.t.size, -1).T, strict=True):
        for group, rows in _by_group(spec, order[~np.isnan(left[order])]).items():
            sy = table.sy[name][rows] if is_weighted else None
            if spec.errors[name].scale is Scale.OWN:
                sy = np.full(rows.size, np.sqrt(np.nanmean(left**2)))
            t = table.t[rows]
            y = table.y[name][rows]
            series.append(Series(name, spec.equations.time, t, y, None, sy, left[rows], group))
    return series


def _of_curve(spec: CurveSpec, group: int, rows: Ints, params: Floats, left: Floats) -> Series:
    names = tuple(map(str, spec.variables))
    x = spec.x[rows]
    y = spec.y[rows]
    sy = spec.sy[rows]
    sx = [None] * len(names) if spec.sx is None else list(spec.sx[rows].T)
    correlation = 0.0 if spec.correlation is None else spec.correlation[rows]
    if spec.kind == "implicit":
        return Series(names[1], names[0], x[:, 0], x[:, 1], sx[0], sx[1], left, group, correlation)
    if spec.model.transform is not None:
        fitted = spec.in_units_of_y(y - left)
        y = spec.given_y[rows]
        left = y - fitted
        sy = sy / abs(spec.model.transform.apply(y)[1])
    if spec.kind == "curve":
        sy = _unless_one(sy)
        return Series(spec.y_name, names[0], x[:, 0], y, sx[0], sy, left, group, correlation)
    own = params[spec.groups.columns[group]]
    for k, errors in enumerate(sx):
        if errors is not None and errors.any():
            moved = x + _STEP_IN_X * np.outer(errors, np.arange(len(sx)) == k)
            sy = np.hypot(sy, (spec.model.values(moved, own) - (y - left)) / _STEP_IN_X)
    label = f"fitted {spec.y_name}"
    return Series(spec.y_name, label, y - left, y, None, _unless_one(sy), left, group)


def _unless_one(sigma: Floats) -> Floats | None:
    return None if (sigma == 1.0).all() else sigma
