"""The measurements of a fit, by response and group."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._result.findings import Findings
from legacyfit._result.scatter import link_of
from legacyfit._spec import CurveSpec, OdeSpec, Spec

_STEP_IN_X = 1e-3  # of sx, to find the slope that turns it into an error of y


class Series(NamedTuple):
    """The measured points of one response in one group.

    Attributes:
        group: Its index.
        rows: Their places in the user's arrays.
        x: For a model in several variables, the fitted values.
        fitted: The model's values, in the units of y.
        residuals: On the scale of the response's `Link`; for an implicit model, the distances.
        sy: As given, on that scale too. With several variables it has their errors' effect.
        sx: None if x is exact.
        correlation: That of each point's two errors.
        held: The values of the other variables, where these are constant in each group.
    """

    name: str
    x_name: str
    group: int
    rows: Ints
    x: Floats
    y: Floats
    fitted: Floats
    residuals: Floats
    sy: Floats
    sx: Floats | None = None
    correlation: Floats | None = None
    held: tuple[tuple[str, float], ...] = ()

    def only(self, chosen: np.ndarray) -> "Series":
        """Return some of the points."""
        fields = self._asdict().items()
        return self._replace(
            **{name: part[chosen] for name, part in fields if isinstance(part, np.ndarray)}
        )


def axis_of(spec: Spec, residuals: Floats) -> int | None:
    """Return the variable along which the model is a curve, if no other varies within a group."""
    if spec.kind == "curve":
        return 0
    if spec.kind == "implicit":
        return None
    assert isinstance(spec, CurveSpec)
    varies = np.zeros(len(spec.variables), bool)
    for rows in _by_group(spec, np.flatnonzero(~np.isnan(residuals))).values():
        varies |= (spec.x[rows] != spec.x[rows[0]]).any(axis=0)
        if spec.sx is not None:
            varies |= spec.sx[rows].any(axis=0)
    varies &= [spec.model.has_read(name) for name in spec.variables]
    if varies.sum() != 1:
        return None
    return int(varies.argmax())


def series_of(spec: Spec, findings: Findings, axis: int | None) -> list[Series]:
    """Return those of each response in each group that has some."""
    if isinstance(spec, OdeSpec):
        return _of_equations(spec, findings.residuals)
    assert isinstance(spec, CurveSpec)
    residuals = findings.residuals
    by_group = _by_group(spec, np.flatnonzero(~np.isnan(residuals)))
    if spec.model.implicit:
        return [_of_implicit(spec, g, rows, residuals[rows]) for g, rows in by_group.items()]
    fitted = _fitted_values(spec, spec.y_name, spec.given_y, residuals)
    every = []
    for group, rows in by_group.items():
        y = spec.given_y[rows]
        label = f"fitted {spec.y_name}"
        own = fitted[rows]
        series = Series(
            spec.y_name, label, group, rows, own, y, own, residuals[rows], spec.sy[rows]
        )
        if axis is None:
            every.append(_with_errors_of_x(spec, series, findings.params))
        else:
            every.append(_along(spec, series, axis))
    return every


def _by_group(spec: Spec, rows: Ints) -> dict[int, Ints]:
    of_row = spec.groups.of_row
    if not rows.size:
        return {}
    if of_row is None:
        return {0: rows}
    rows = rows[of_row[rows].argsort(kind="stable")]
    groups, firsts = np.unique(of_row[rows], return_index=True)
    return dict(zip(groups.tolist(), np.split(rows, firsts[1:]), strict=True))


def _fitted_values(spec: Spec, name: str, y: Floats, residuals: Floats) -> Floats:
    link = link_of(spec, name)
    with np.errstate(all="ignore"):
        return link.invert(link.apply(y)[0] - residuals)


def _of_equations(spec: OdeSpec, residuals: Floats) -> list[Series]:
    t = spec.table.t
    time = spec.equations.time
    order = t.argsort(kind="stable")
    every = []
    for (name, y), left in zip(spec.table.y.items(), residuals.reshape(t.size, -1).T, strict=True):
        fitted = _fitted_values(spec, name, y, left)
        whole = Series(name, time, 0, np.arange(t.size), t, y, fitted, left, spec.table.sy[name])
        for group, rows in _by_group(spec, order[~np.isnan(left[order])]).items():
            every.append(whole.only(rows)._replace(group=group))
    return every


def _of_implicit(spec: CurveSpec, group: int, rows: Ints, distances: Floats) -> Series:
    assert spec.sx is not None
    x, y = spec.x[rows, :2].T
    sx, sy = spec.sx[rows, :2].T
    return Series(spec.y_name, str(spec.variables[0]), group, rows, x, y, y, distances, sy, sx)


def _along(spec: CurveSpec, series: Series, axis: int) -> Series:
    rows = series.rows
    held = list(zip(spec.variables, spec.x[rows[0]].tolist(), strict=True))
    name, _ = held.pop(axis)
    series = series._replace(x_name=str(name), x=spec.x[rows, axis], held=tuple(held))
    if spec.sx is not None:
        series = series._replace(sx=spec.sx[rows, axis])
    if spec.correlation is not None:
        series = series._replace(correlation=spec.correlation[rows])
    return series


def _with_errors_of_x(spec: CurveSpec, series: Series, params: Floats) -> Series:
    if spec.sx is None:
        return series
    own = params[spec.groups.columns[series.group]]
    sy = series.sy
    for k in np.flatnonzero(spec.sx[series.rows].any(axis=0)):
        moved = spec.x[series.rows]
        moved[:, k] += _STEP_IN_X * spec.sx[series.rows, k]
        sy = np.hypot(sy, (spec.model.values(moved, own) - series.fitted) / _STEP_IN_X)
    return series._replace(sy=sy)
