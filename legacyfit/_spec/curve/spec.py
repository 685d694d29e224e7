"""A model with its measurements, checked."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.error_model import ErrorModel
from legacyfit._spec.curve.columns import COLUMNS, NAMED, ROWS
from legacyfit._spec.curve.model import CurveModel
from legacyfit._spec.curve.sigmas import Mask
from legacyfit._spec.curve.symmetric import Symmetric
from legacyfit._spec.errors import shortest, stored_sy
from legacyfit._spec.spec import Spec


class Source(NamedTuple):
    """The column that an argument has named. Labels are kept by the groups, and have no values."""

    name: str
    values: Floats | None


@dataclass(frozen=True, eq=False, repr=False)
class CurveSpec(Spec):
    """The arrays have all N rows of the user's. An implicit model has y = 0, and sy = 0.

    Attributes:
        x: (N, m) the model's variables.
        y: The response; with a `model.transform`, the values of that.
        sx: (N, m), or None if every x is exact.
        sy: The standard deviations of `y`; 1 where the error model gives them.
        sy_columns: The columns that a formula for sy reads, by their names in it.
        measured: The rows that are fitted; None for all.
        offered: The rows that a function gets, if they are more.
        sources: By argument, the columns that were given by name.
        as_given: The arguments that `y` and `sy` were worked out from, if they were.
        method: The step rule of the first search.
        other_starts: Those that a named model offers.
    """

    model: CurveModel
    x: Floats
    y: Floats
    sx: Floats | None
    sy: Floats
    has_exact_y: bool
    has_uniform_errors: bool
    correlation: Floats | None
    cov_y: Symmetric | None
    sy_columns: dict[str, Floats]
    measured: Mask
    offered: Mask
    sources: dict[str, Source]
    as_given: dict[str, Any]
    method: int
    other_starts: tuple[Floats, ...] = ()

    @property
    def kind(self) -> str:
        if self.model.implicit:
            return "implicit"
        if self.x.shape[1] == 1:
            return "curve"
        return "several"

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    @property
    def error_model(self) -> ErrorModel:
        """That of the one measured quantity."""
        return self.errors[self.model.response]

    @property
    def given_y(self) -> Floats:
        """The response in its own units."""
        return self.as_given.get("y", self.y)

    @property
    def y_name(self) -> str:
        """What stands on the vertical axis."""
        if self.model.implicit:
            return str(self.variables[1])
        return self.model.response

    @property
    def rows(self) -> int:
        return self.y.size

    def variables_in(self, x: Any) -> Floats:
        return self.model.table_of(x)[0]

    def log_jacobian(self) -> float:
        if self.model.transform is None:
            return 0.0
        _, slopes = self.model.transform.apply(self.given_y[self.fitted_rows()])
        with np.errstate(all="ignore"):
            total = float(np.log(np.abs(slopes)).sum())
        if math.isinf(total):  # a measurement at a vertical or a level tangent has no density
            return math.nan
        return total

    def with_changes(self, changes: dict[str, Any]) -> Self:
        """Return the spec with other values in these fields, far more quickly than `replace`."""
        spec = object.__new__(type(self))
        object.__setattr__(spec, "__dict__", self.__dict__ | changes)
        return spec

    def in_units_of_y(self, values: Floats) -> Floats:
        """Undo any function of y on the left of the formula."""
        if self.model.transform is None:
            return values
        return self.model.transform.invert(values, self.given_y[self.fitted_rows()])

    def fitted_rows(self) -> Ints:
        """Return the rows that are fitted, group by group."""
        rows = np.arange(self.y.size)
        if self.measured is not None:
            rows = rows[self.measured]
        if self.groups.of_row is None:
            return rows
        return rows[np.argsort(self.groups.of_row[rows], kind="stable")]

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        arguments["model"] = self.model.given
        arguments["method"] = self.method
        arguments["noise"] = self.error_model.distribution.name.lower()
        arguments |= self._data_arguments()
        arguments |= self.as_given
        if self.model.form == NAMED:
            table = arguments["x"]
            table |= {name: values for name, values in self.sy_columns.items() if name not in table}
            for argument, (name, values) in self.sources.items():
                table[name] = arguments[argument] if values is None else values
                arguments[argument] = name
        return arguments

    def _data_arguments(self) -> dict[str, Any]:
        model = self.model
        names = model.variables
        data: dict[str, Any] = {"y": self.y, "sy": stored_sy(self.error_model, self.sy)}
        if self.cov_y is not None:
            data |= {"sy": None, "cov_y": self.cov_y.whole()}
        if model.implicit and not model.response:
            data |= {"y": None, "sy": None}
        elif model.implicit and self.sx is not None:  # the last variable came as y
            data |= {"y": self.x[:, -1], "sy": shortest(self.sx[:, -1])}
            names = names[:-1]
        read = [k for k, name in enumerate(names) if model.has_read(name)] or [0]
        if model.form == NAMED:
            data["x"] = {names[k]: self.x[:, k] for k in read}
        elif model.form == COLUMNS:
            data["x"] = self.x[:, read]
        elif model.form == ROWS:
            data["x"] = self.x[:, read].T
        else:
            data["x"] = self.x[:, 0]
        data["sx"] = 0
        if self.sx is not None:
            data["sx"] = {names[k]: shortest(self.sx[:, k]) for k in read}
        if self.correlation is not None:
            data["correlation"] = self.correlation
        return data
