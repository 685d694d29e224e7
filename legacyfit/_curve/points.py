"""The rows of a curve that are fitted, group by group, and the model opened on them."""

import functools
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._curve.ordinary import OrdinaryRows, fill_jacobian
from legacyfit._errors import InputError
from legacyfit._runtime.callback import Callback
from legacyfit._spec import CurveSpec
from legacyfit._spec.curve.columns import COLUMNS
from legacyfit._spec.curve.model import CurveModel

_BLOCK = 512  # points in one call of a formula: [J r] then stays in the processor's cache
_ORTHOGONAL_BLOCK = 256  # the foot points need twice as many arrays
_PLACES = np.linspace(0.0, 1.0, 9)  # quantiles of x


class Points:
    """`x`, `y`, `sx`, `sy` and `correlation` are the spec's, without the rows left out."""

    def __init__(self, spec: CurveSpec) -> None:
        self.spec = self.curve = spec
        of_row = spec.groups.of_row
        self.x, self.y, self.sx, self.sy = spec.x, spec.y, spec.sx, spec.sy
        self.correlation, self.ends = spec.correlation, [spec.y.size]
        self.is_whole = spec.measured is None and of_row is None
        if self.is_whole:
            return
        rows = self.rows
        self.x, self.y, self.sy = self.x[rows], self.y[rows], self.sy[rows]
        self.sx = None if self.sx is None else self.sx[rows]
        self.correlation = None if self.correlation is None else self.correlation[rows]
        sizes = [rows.size] if of_row is None else np.bincount(of_row[rows])
        self.ends = np.cumsum(sizes).tolist()

    @functools.cached_property
    def rows(self) -> Ints:
        """Which of the user's rows the points are."""
        return self.spec.fitted_rows()

    def spans(self) -> list[slice]:
        """Return each group's points."""
        return [slice(*ends) for ends in zip([0, *self.ends], self.ends, strict=False)]

    def in_all_rows(self, values: Floats) -> Floats:
        """Spread the points' values over the user's rows, with NaN in those left out."""
        if self.is_whole:
            return values
        spread = np.full((self.spec.y.size, *values.shape[1:]), np.nan)
        spread[self.rows] = values
        return spread

    def along_x(self, values: Floats) -> Floats:
        """Put each group's values in the order of its x, if there is one variable."""
        x = self.x[:, 0]
        if self.x.shape[1] > 1 or (x[1:] >= x[:-1]).all():
            return values
        return np.concatenate([values[span][x[span].argsort()] for span in self.spans()])

    def open(self, parts: tuple[str, ...]) -> tuple[list[Callback], Ints, int]:
        """Return callbacks to keep alive, the `blocks` of `Samples`, and the longest one's size."""
        model, q = self.spec.model, self.spec.groups.columns.shape[1]
        opened: dict[int, Callback] = {}
        blocks, first, longest = [], 0, 0
        most = _BLOCK if self.sx is None else _ORTHOGONAL_BLOCK
        for group, end in enumerate(self.ends):
            while first < end:
                count = min(end - first, most) if model.is_formula else end - first
                key = count if model.is_formula else group
                if key not in opened:
                    opened[key] = self._model_of(group).open(q, count, parts)
                blocks.append((first, count, group, opened[key].handle))
                first, longest = first + count, max(longest, count)
        return list(opened.values()), np.array(blocks), longest

    def residuals(self, params: Floats) -> Floats:
        """Return measured minus computed, at the measured x."""
        if len(self.ends) == 1:
            return self.y - self._model_of(0).values(self.x, params)
        columns, values = self.spec.groups.columns, np.empty(self.y.size)
        for group, span in enumerate(self.spans()):
            values[span] = self._model_of(group).values(self.x[span], params[columns[group]])
        return self.y - values

    def jacobian(self, params: Floats) -> Floats:
        """Return the accurate derivatives by all parameters as (p, n); NaN if there are none."""
        rows, table = OrdinaryRows(self), np.zeros((params.size + 1, self.y.size))
        rows.refine(None)
        with np.errstate(all="ignore"):
            found = fill_jacobian(rows.samples, params, table, np.empty(3))
        return table[:-1] if found else np.full_like(table[:-1], np.nan)

    def has_pole(self, params: Floats) -> bool:
        """Does a denominator of the formula change its sign among the points of a group?"""
        denominators, columns = self.spec.model.denominators, self.spec.groups.columns
        for group, span in enumerate(self.spans() if denominators else ()):
            values = denominators.evaluate(self.x[span], params[columns[group]])  # type: ignore[union-attr]
            if (values.min(axis=1) * np.sign(values.max(axis=1)) < 0.0).any():
                return True
        return False

    def places(self) -> Floats:
        """Return some values of x from all over the data."""
        return np.nanquantile(self.x, _PLACES, axis=0, method="nearest").ravel()

    def place_of(self, point: int) -> str:
        """Describe a point for a message."""
        values = zip(self.spec.variables, self.x[point], strict=True)
        listed = ", ".join(f"{name} = {value:g}" for name, value in values)
        return f"point {self.rows[point]} ({listed})"

    def refuse_start(self, params: Floats) -> NoReturn:
        """Raise the error that says why the problem cannot be linearised at the start."""
        values = self.y - self.residuals(params)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            place = self.place_of(bad[0])
            raise InputError(f"at the start the model is {values[bad[0]]} at {place}")
        slopes = Points(replace(self.spec, sx=None, sy=np.ones(self.spec.y.size))).jacobian(params)
        if (places := np.argwhere(~np.isfinite(slopes))).size:
            name, place = (
                self.spec.groups.parameters.names[places[0, 0]],
                self.place_of(places[0, 1]),
            )
            where = "" if np.isnan(slopes).all() else f" by {name!r} at {place}"
            raise InputError(f"at the start the model has no finite derivative{where}")
        raise InputError(
            "at the start the sum of squares overflows; choose a start nearer the data"
        )

    def _model_of(self, group: int) -> CurveModel:
        """A function also gets the rows whose y is missing, since it may convolve or accumulate."""
        spec = self.spec
        if spec.offered is None or spec.measured is None:
            return spec.model
        offered = spec.offered & (spec.groups.of_row is None or spec.groups.of_row == group)
        table, kept = spec.x[offered], spec.measured[offered]

        def on_all_rows(x: Any, params: Floats) -> Floats:
            whole = table.copy()
            whole[kept] = x.reshape(-1, table.shape[1])
            return spec.model.values(whole, params)[kept]

        return spec.model._replace(code=on_all_rows, form=COLUMNS)
