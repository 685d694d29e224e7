"""The spec of a fit whose model is given by its name, and started from the data."""

import dataclasses
import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._models.errors import lift, must_be_positive, weights_of
from legacyfit._models.groups import Series, group_starts
from legacyfit._models.model import MOST_STARTS, narrowed
from legacyfit._models.posing import Posed
from legacyfit._models.sample import read_sample
from legacyfit._models.separable import UNBOUNDED, holding
from legacyfit._spec import CurveArguments, CurveSpec, read_curve


def read_named(arguments: CurveArguments) -> CurveSpec:
    """Read the arguments once to learn the points, and again with the start that they suggest."""
    posed = Posed(arguments)
    with np.errstate(all="ignore"):
        best, *others = _Starts(posed).find()
    start = {}
    for name, value in zip(posed.model.params, best[0].tolist(), strict=True):
        lower, upper = posed.bounds_of(name, name)
        start[name] = min(max(value, lower), upper)
    for group, row in enumerate(best.tolist()):
        for name, full, value in zip(posed.model.params, posed.full_names(group), row, strict=True):
            if full != name:
                start[full] = value
    spec = read_curve(arguments._replace(model=posed.formula, start=start | posed.given))
    if not others:
        return spec
    first = spec.groups.parameters.start
    vectors: list[Floats] = []
    for table in others:
        vector = first.copy()
        vector[spec.groups.columns[:, : table.shape[1]]] = table
        if not any(np.array_equal(vector, known) for known in (first, *vectors)):
            vectors.append(vector)
    return dataclasses.replace(spec, other_starts=tuple(vectors))


class _Starts:
    """Each start is a table with a row for each group, and a column for each of the model's."""

    def __init__(self, posed: Posed) -> None:
        self._posed = posed
        self._model = posed.model
        data = posed.data
        x = posed.x
        parts = [data.fitted_rows()]
        if data.groups.of_row is not None:
            parts = np.split(parts[0], np.bincount(data.groups.of_row[parts[0]]).cumsum()[:-1])
        self._series = [
            Series(read_sample(x[rows], data.y[rows], weights_of(data, rows)), posed.box(group))
            for group, rows in enumerate(parts)
        ]
        self._shared = [name for name in self._model.params if name not in data.groups.local]

    def find(self) -> list[Floats]:
        """Return a few, the best first."""
        tables = self._with_given_values(self._series)
        if must_be_positive(self._posed.data):
            tables = (
                self._positive(tables) or self._positive(self._without_negative_sizes()) or tables
            )
        tables = [table for table in tables if np.isfinite(table).all()]
        if not tables:
            raise InputError(self._why_out_of_range())
        return tables[:MOST_STARTS]

    def _with_given_values(self, series: list[Series]) -> list[Floats]:
        """First find the other parameters to suit those given. As these may be poor, also not."""
        if not self._posed.given:
            return list(group_starts(self._model, series, self._shared))
        given = [self._posed.values(group) for group in range(len(series))]
        known = np.array(
            [[own.get(name, math.nan) for name in self._model.params] for own in given]
        )
        if not np.isnan(known).any():
            return [known]
        held = [
            one._replace(box=holding(one.box, own)) for one, own in zip(series, given, strict=True)
        ]
        tables = list(group_starts(self._model, held, self._shared))
        if any(one.box != other.box for one, other in zip(series, held, strict=True)):
            tables = [tables[0], *group_starts(self._model, series, self._shared)]
        return [np.where(np.isnan(known), table, known) for table in tables]

    def _without_negative_sizes(self) -> list[Floats]:
        sizes = dict.fromkeys(self._model.sizes, (0.0, math.inf))
        return self._with_given_values(
            [s._replace(box=narrowed(s.box, sizes)) for s in self._series]
        )

    def _positive(self, tables: list[Floats]) -> list[Floats]:
        """Raise the curves that are not positive, and drop those that cannot be raised."""
        raised = map(self._raised, tables)
        return [table for table in raised if all(c.min() >= 0.0 for c in self._curves(table))]

    def _raised(self, table: Floats) -> Floats:
        pairs = zip(self._curves(table), self._series, strict=True)
        lifts = np.array([lift(curve, one.sample.y * one.sample.unit) for curve, one in pairs])
        table = table.copy()
        for name in self._model.levels:
            k = self._model.params.index(name)
            table[:, k] += lifts.max() if name in self._shared else lifts
            for group, one in enumerate(self._series):
                upper = one.box.get(name, UNBOUNDED)[1]
                table[group, k] = self._posed.values(group).get(name, min(table[group, k], upper))
        return table

    def _curves(self, table: Floats) -> list[Floats]:
        pairs = zip(self._series, table, strict=True)
        return [self._model.values(one.sample, row) for one, row in pairs]

    def _why_out_of_range(self) -> str:
        cause = "these data need a parameter beyond the range of floating point"
        if held := " and ".join(map(repr, self._posed.holding_the_origin)):
            cause += f", since what is said of {held} keeps the origin at x = 0"
        return f"{self._model.formula}: {cause}; shift or rescale x"
