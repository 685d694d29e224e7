"""A model with its measurements, checked."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, as_floats
from legacyfit._curve.columns import (
    NAMED,
    ROWS,
    VECTOR,
    is_named,
    names_in,
    read_column,
    split_columns,
)
from legacyfit._curve.model import CurveModel, Model, read_model
from legacyfit._errors import InputError
from legacyfit._formula import Program
from legacyfit._kernels.curve import fill_rows_of
from legacyfit._kernels.differences import Stencil
from legacyfit._parameters import Parameters, read_sigma
from legacyfit._result import Series

Data = ArrayLike | Mapping[str, ArrayLike]
Sigma = ArrayLike | Mapping[str, ArrayLike]


class Curve(NamedTuple):
    """The n points that are complete. An implicit model has y = 0, and sy = 0."""

    model: CurveModel
    parameters: Parameters
    x: Floats  # (n, m)
    y: Floats
    sx: Floats | None  # (n, m), or None if every x is exact
    sy: Floats
    kept: NDArray[np.bool_] | None  # which of the user's rows these are; None for all

    @property
    def points(self) -> int:
        return self.y.size

    @property
    def kind(self) -> str:
        return "implicit" if self.model.implicit else "curve" if self.x.shape[1] == 1 else "several"

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    def in_all_rows(self, values: Floats) -> Floats:
        """Spread one value for each point over the user's rows, with NaN in the gaps."""
        if self.kept is None:
            return values
        spread = np.full(self.kept.size, np.nan)
        spread[self.kept] = values
        return spread

    def place_of(self, point: int) -> str:
        """Describe a point for a message."""
        row = point if self.kept is None else int(np.flatnonzero(self.kept)[point])
        values = zip(self.variables, self.x[point], strict=True)
        return f"point {row} ({', '.join(f'{name} = {value:g}' for name, value in values)})"

    def stencil(self, model: int, x: Floats, weights: Floats) -> Stencil:
        """Return the room to differentiate the model that is open as `model`."""
        lower, upper = self.parameters.lower, self.parameters.upper
        work = np.empty((4, 0 if isinstance(self.model.code, Program) else weights.size))
        return Stencil(
            model, x, weights, lower, upper, np.zeros(lower.size), np.zeros(lower.size), work
        )

    def predict(self, x: Any, params: Floats) -> Any:
        table, shape = self.model.table_of(x)
        return self.model.values(table, params).reshape(shape)[()]

    def gradients(self, x: Any, params: Floats) -> dict[str, tuple[Floats, Floats]]:
        table = self.model.table_of(x)[0]
        values = self.model.values(table, params)
        slopes, finite = np.full((params.size, len(table)), np.nan), np.isfinite(values)
        if finite.any():
            slopes[:, finite] = self.slopes_at(table[finite], params)
        return {self._name: (values, slopes)}

    def slopes_at(self, x: Floats, params: Floats) -> Floats:
        """Return the derivatives by the parameters at the rows of x, as (p, n)."""
        if isinstance(self.model.code, Program):
            return self.model.code.evaluate(x, params, "fp", "f")[:-1]
        door, rows = self.model.open(params.size, len(x)), np.empty((params.size + 1, len(x)))
        with np.errstate(all="ignore"):
            found = fill_rows_of(self.stencil(door.handle, x, np.ones(len(x))), params.copy(), rows)
        return rows[:-1] if found else np.full_like(rows[:-1], np.nan)

    def series(self, params: Floats, residuals: Floats) -> list[Series]:
        residuals = residuals if self.kept is None else residuals[self.kept]
        names, x = tuple(map(str, self.variables)), self.x.T
        sx = [None] * len(x) if self.sx is None else [_bars(column) for column in self.sx.T]
        if self.kind == "curve":
            return [Series(self._name, names[0], x[0], self.y, sx[0], _bars(self.sy), residuals)]
        if self.kind == "several":
            fitted, label = self.y - residuals, f"fitted {self._name}"
            return [Series(self._name, label, fitted, self.y, None, _bars(self.sy), residuals)]
        k = min(1, len(x) - 1)
        return [Series(names[k], names[0], x[0], x[k], sx[0], sx[k], residuals)]

    @property
    def _name(self) -> str:
        if self.model.implicit:
            return str(self.variables[min(1, len(self.variables) - 1)])
        return self.model.response


def _bars(sigma: Floats) -> Floats | None:
    return None if (sigma == 1).all() or not sigma.any() else sigma


def read_curve(
    model: Model,
    x: Data,
    y: ArrayLike | None,
    parameters: Parameters,
    *,
    sy: ArrayLike = 1,
    sx: Sigma | None = None,
    also_used: Collection[str] = (),
) -> Curve:
    """Check everything, and leave out the rows that hold NaN. Without `sx`, x is exact."""
    response = None if y is None else read_column("y", y)
    form, given = split_columns(x, None if response is None else response.size)
    if not given:
        raise InputError("x has no columns")
    bound = read_model(model, form, tuple(given), response is not None, parameters.names)
    parameters.require_used((*bound.used, *also_used))
    if bound.implicit and sx is None:
        raise InputError(_not_explicit(model, y))

    columns = _read_columns(bound, given, response)
    measured = _complete_rows(columns)
    arrays = list(columns.values())
    m, n = len(bound.variables), arrays[0].size
    table = arrays[0].reshape(n, 1) if m == 1 else np.column_stack(arrays[:m])
    errors_x, errors_y = _read_errors(bound, given, sx, sy, measured, n)
    values = np.zeros(n) if bound.implicit else arrays[-1]
    if measured is not None:
        table, values, errors_y = table[measured], values[measured], errors_y[measured]
        errors_x = None if errors_x is None else errors_x[measured]
    return Curve(bound, parameters, table, values, errors_x, errors_y, measured)


def _not_explicit(model: Model, y: object) -> str:
    if y is None and not (isinstance(model, str) and "=" in model):
        return "y must hold numbers, not None"
    return f"{model!r} does not give the response by itself; odrpack95_py.fit takes such models"


def _read_columns(
    model: CurveModel, given: Mapping[Any, Any], y: Floats | None
) -> dict[str, Floats]:
    """Return the variables and then the response, by their names in messages."""
    columns = {}
    from_x = model.variables[:-1] if model.implicit and y is not None else model.variables
    for name in from_x if y is not None or model.implicit else (*from_x, model.response):
        label = f"x[{name!r}]" if model.form == NAMED else name
        columns[label] = read_column(label, given[name])
    if y is not None:
        columns["y"] = y
    (first, size), *others = ((label, column.size) for label, column in columns.items())
    for label, other in others:
        if other != size:
            raise InputError(f"{first} has {size} values, but {label} has {other}")
    return columns


def _complete_rows(columns: Mapping[str, Floats]) -> NDArray[np.bool_] | None:
    """Return where no column is NaN, or None if that is everywhere."""
    complete = None
    for label, column in columns.items():
        if np.count_nonzero(finite := np.isfinite(column)) < column.size:
            if (infinite := np.isinf(column)).any():
                hint = "NaN marks a value that was not measured"
                raise InputError(f"{label}[{infinite.argmax()}] is infinite; {hint}")
            complete = finite if complete is None else complete & finite
    if complete is not None and not complete.any():
        raise InputError("no point is left: every row holds a NaN")
    return complete


def _read_errors(
    model: CurveModel,
    given: Mapping[Any, Any],
    sx: Any,
    sy: Any,
    measured: NDArray[np.bool_] | None,
    n: int,
) -> tuple[Floats | None, Floats]:
    """Return sx as (n, m), or None if it is all zero, and sy."""
    measured = np.ones(n, bool) if measured is None else measured
    errors_y = read_sigma("sy", sy, measured, may_be_zero=sx is not None)
    if sx is None:
        return None, errors_y
    y_is_variable = model.implicit and bool(model.response)
    names = model.variables[:-1] if y_is_variable else model.variables
    by_name = _sx_by_name(sx, model.form, names, given, n)
    columns = [read_sigma(*by_name[name], measured, may_be_zero=True) for name in names]
    if model.implicit:
        if not y_is_variable and not np.isin(errors_y[measured], (0, 1)).all():
            raise InputError("y is None, so sy means nothing; give the errors of all columns in sx")
        columns, errors_y = [*columns, errors_y] if y_is_variable else columns, np.zeros(n)
    errors_x = columns[0].reshape(n, 1) if len(columns) == 1 else np.column_stack(columns)
    if np.count_nonzero(errors_y) < n:
        exact = measured & (errors_y == 0) & ~errors_x.any(axis=1)
        if exact.any():
            raise InputError(
                f"sx and sy are both 0 at point {exact.argmax()}; one must be positive"
            )
    return errors_x if np.count_nonzero(errors_x) else None, errors_y


def _sx_by_name(
    sx: Any, form: str, names: tuple[str, ...], given: Mapping[Any, Any], n: int
) -> dict[str, tuple[str, Any]]:
    """Return each variable's errors, unchecked, and their name in messages."""
    if is_named(sx):
        if unknown := [name for name in names_in(sx) if name not in given]:
            raise InputError(f"sx has {unknown[0]!r}, which is not a column of x")
        named = names_in(sx)
        return {name: (f"sx[{name!r}]", sx[name] if name in named else 0.0) for name in names}
    if form == VECTOR or len(names) == 1 or np.isscalar(sx):
        return dict.fromkeys(names, ("sx", sx))
    array, m = as_floats("sx", sx), len(names)
    if array.ndim == 0 or (array.shape == (n,) and n != m):
        return dict.fromkeys(names, ("sx", array))
    if form == NAMED and len(given) != m:
        raise InputError("sx must map the names of the columns to their errors")
    wanted = (m, n) if form == ROWS else (n, m)
    if array.shape not in ((m,), wanted):
        shapes = f"({m},), ({n},) or {wanted}"
        raise InputError(f"sx must be one number or have the shape {shapes}, not {array.shape}")
    columns = array if form == ROWS else array.T
    return {name: (f"sx of {name}", column) for name, column in zip(names, columns, strict=True)}
