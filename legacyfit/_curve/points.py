"""The rows of a curve that are fitted, group by group, and the model opened on them."""

import functools
import math
from typing import Any

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.loss import BLOCK
from legacyfit._runtime.callback import Callback
from legacyfit._spec import CurveSpec
from legacyfit._spec.curve.columns import COLUMNS
from legacyfit._spec.curve.model import CurveModel

_ORTHOGONAL_BLOCK = BLOCK // 2  # the foot points need twice as many arrays
_PLACES = np.linspace(0.0, 1.0, 9)  # quantiles of x


class Points:
    """`x`, `y`, `sx`, `sy` and `correlation` are the spec's, without the rows left out."""

    def __init__(self, spec: CurveSpec) -> None:
        self.spec = spec
        self.x = spec.x
        self.y = spec.y
        self.sx = spec.sx
        self.sy = spec.sy
        self.correlation = spec.correlation
        self.ends = [spec.y.size]  # of each group's points
        of_row = spec.groups.of_row
        self.is_whole = spec.measured is None and of_row is None
        if self.is_whole:
            return
        rows = self.rows
        self.x = spec.x[rows]
        self.y = spec.y[rows]
        self.sy = spec.sy[rows]
        if spec.sx is not None:
            self.sx = spec.sx[rows]
        if spec.correlation is not None:
            self.correlation = spec.correlation[rows]
        self.ends = [rows.size]
        if of_row is not None:
            self.ends = np.bincount(of_row[rows]).cumsum().tolist()

    @functools.cached_property
    def rows(self) -> Ints:
        """Which of the user's rows the points are."""
        return self.spec.fitted_rows()

    @functools.cached_property
    def groups(self) -> Ints:
        """The group of each point."""
        return np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))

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
        if self.x.shape[1] > 1 or not np.count_nonzero(x[1:] < x[:-1]):
            return values
        if len(self.ends) > 1:
            return values[np.lexsort((x, self.groups))]
        order = x.argsort()
        ascending = x[order]
        if np.count_nonzero(ascending[1:] == ascending[:-1]):  # only ties need the slower sort
            order = x.argsort(kind="stable")
        return values[order]

    def open(self, parts: tuple[str, ...]) -> tuple[list[Callback], Ints, int]:
        """Return callbacks to keep alive, the `blocks` of `fill_samples`, and the longest count."""
        is_formula = self.spec.model.is_formula
        q = self.spec.groups.columns.shape[1]
        opened: dict[int, Callback] = {}
        blocks = []
        first = longest = 0
        most = BLOCK
        if not is_formula:  # it may convolve or accumulate, so it gets a whole group
            most = self.y.size
        elif self.sx is not None:
            most = _ORTHOGONAL_BLOCK
        for group, end in enumerate(self.ends):
            while first < end:
                count = min(end - first, most)
                key = count if is_formula else group
                if key not in opened:
                    opened[key] = self._model_of(group).open(q, count, parts)
                blocks.append((first, count, group, opened[key].handle))
                first += count
                longest = max(longest, count)
        return list(opened.values()), np.array(blocks), longest

    def residuals(self, params: Floats) -> Floats:
        """Return measured minus computed, at the measured x."""
        if len(self.ends) == 1:
            return self.y - self._model_of(0).values(self.x, params)
        columns = self.spec.groups.columns
        values = np.empty(self.y.size)
        for group, span in enumerate(self.spans()):
            values[span] = self._model_of(group).values(self.x[span], params[columns[group]])
        return self.y - values

    def places(self) -> Floats:
        """Return some values of x from all over the data."""
        return np.nanquantile(self.x, _PLACES, axis=0, method="nearest").ravel()

    def place_of(self, point: int) -> str:
        """Describe a point for a message."""
        values = zip(self.spec.variables, self.x[point], strict=True)
        listed = ", ".join(f"{name} = {value:g}" for name, value in values)
        return f"point {self.rows[point]} ({listed})"

    def sum_of_logarithms(self, sy: Floats) -> float:
        """Return that of a standard deviation for each point."""
        if self.spec.has_uniform_errors and sy is self.sy:
            return sy.size * math.log(sy.item(0))
        return float(np.add.reduce(np.log(sy)))

    def _model_of(self, group: int) -> CurveModel:
        """A function also gets the rows whose y is missing, since it may convolve or accumulate."""
        spec = self.spec
        if spec.offered is None or spec.measured is None:
            return spec.model
        offered = spec.offered & (spec.groups.of_row is None or spec.groups.of_row == group)
        table = spec.x[offered]
        kept = spec.measured[offered]

        def on_all_rows(x: Any, params: Floats) -> Floats:
            whole = table.copy()
            whole[kept] = x.reshape(-1, table.shape[1])
            return spec.model.values(whole, params)[kept]

        return spec.model._replace(code=on_all_rows, form=COLUMNS)
