"""The explanatory variables, in whichever form the user holds them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError
from legacyfit._spec.tables import column_names, columns_of, is_table

# The forms of x. A function gets it in the form that the user gave it.
VECTOR = "vector"
COLUMNS = "columns"
ROWS = "rows"
NAMED = "named"

_FLOAT = np.dtype(np.float64)
_SEVERAL_SERIES = (
    "; to fit several series together, join them and give group and local,"
    " and to fit each by itself, use legacyfit.fit_many"
)


def split_columns(x: Any, y: Floats | None) -> tuple[str, dict[Any, Any]]:
    """Return the form of x and its columns, unchecked. An array's are x, or x1, x2 and so on."""
    if is_plain_vector(x):
        return VECTOR, {"x": x}
    if is_table(x):
        if not (columns := columns_of(x)):
            raise InputError("x has no columns")
        return NAMED, columns
    array = as_floats("x", x, copy=False)
    if array.ndim > 2:
        raise InputError(f"x must be a vector or a table, not of shape {array.shape}")
    if array.ndim < 2 or array.size == 0:
        return VECTOR, {"x": array}
    if y is not None and y.size not in array.shape:
        raise InputError(f"x has the shape {array.shape}, but y has {y.size} values")
    points = max(array.shape) if y is None else y.size
    form = ROWS
    if len(array) == points:
        form = COLUMNS
        array = array.T
    if len(array) == 1:
        return VECTOR, {"x": array[0]}
    return form, {f"x{k}": column for k, column in enumerate(array, 1)}


def is_plain_vector(x: Any) -> bool:
    """Is it in the form that kernels take, as it usually is?"""
    return type(x) is np.ndarray and x.dtype is _FLOAT and x.ndim == 1 <= x.size and x.flags.carray


def side_by_side(columns: list[Floats]) -> Floats:
    """Return a table with a row for each point."""
    if len(columns) == 1:
        return columns[0].reshape(-1, 1)
    return np.column_stack(columns)


def as_column(name: str, value: Any) -> Floats:
    """Return a vector that is not empty. It may hold NaN or inf, and be the user's own."""
    if is_plain_vector(value):
        return value
    column = as_floats(name, value, copy=False)
    if column.ndim != 1:
        if column.ndim and column.size != max(column.shape):
            hint = _SEVERAL_SERIES if name == "y" else ""
            raise InputError(f"{name} must be a vector, not of shape {column.shape}{hint}")
        column = column.reshape(-1)
    if column.size == 0:
        raise InputError(f"{name} is empty")
    return column


def stack_for_prediction(x: Any, form: str, names: Sequence[str]) -> tuple[Floats, tuple[int, ...]]:
    """Return new values of the variables as (n, m), and the shape of the answer."""
    if is_table(x):
        if missing := [name for name in names if name not in column_names(x)]:
            raise InputError(f"x has no column {missing[0]!r}")
        columns = [as_floats(f"x[{name!r}]", x[name]) for name in names]
    elif len(names) == 1 and form in (VECTOR, NAMED):
        columns = [as_floats("x", x)]
    else:
        array = np.atleast_1d(as_floats("x", x))
        axis = 0 if form == ROWS else -1
        if form == NAMED or array.shape[axis] != len(names):
            raise InputError(f"x must hold the variables {', '.join(names)}, as it did for the fit")
        columns = list(np.moveaxis(array, axis, 0))
    try:
        table = np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        raise InputError("the columns of x differ in length") from None
    return np.ascontiguousarray(table.reshape(-1, len(names))), table.shape[:-1]
