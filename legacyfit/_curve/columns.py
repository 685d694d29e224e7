"""The explanatory variables, in whichever form the user holds them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError

# The forms of x. A function gets it in the form that the user gave it.
VECTOR, COLUMNS, ROWS, NAMED = "vector", "columns", "rows", "named"

_FLOAT = np.dtype(np.float64)
_SEVERAL_SERIES = (
    "; to fit several series together, join them and give group and local,"
    " and to fit each by itself, use legacyfit.fit_many"
)


def is_named(x: Any) -> bool:
    """Is it a mapping, a data frame or a structured array?"""
    if isinstance(x, np.ndarray):
        return x.dtype.names is not None
    if type(x) in (int, float):
        return False
    return isinstance(x, Mapping) or hasattr(x, "columns")


def names_in(x: Any) -> list[Any]:
    """Return the names of its columns."""
    if isinstance(x, np.ndarray):
        return list(x.dtype.names or ())
    return list(x if isinstance(x, Mapping) else x.columns)


def split_columns(x: Any, length: int | None) -> tuple[str, dict[Any, Any]]:
    """Return the form of x and its columns, unchecked. An array's are x, or x1, x2 and so on."""
    if _is_plain_vector(x):
        return VECTOR, {"x": x}
    if is_named(x):
        if not (names := names_in(x)):
            raise InputError("x has no columns")
        return NAMED, {name: x[name] for name in names}
    array = as_floats("x", x, copy=False)
    if array.ndim > 2:
        raise InputError(f"x must be a vector or a table, not of shape {array.shape}")
    if array.ndim < 2 or array.size == 0:
        return VECTOR, {"x": array}
    by_rows = array.shape[0] < array.shape[1] if length is None else len(array) != length
    if by_rows and length not in (None, array.shape[1]):
        raise InputError(f"x has the shape {array.shape}, but y has {length} values")
    columns = array if by_rows else array.T
    if len(columns) == 1:
        return VECTOR, {"x": columns[0]}
    return ROWS if by_rows else COLUMNS, {f"x{k}": column for k, column in enumerate(columns, 1)}


def _is_plain_vector(x: Any) -> bool:
    """Is it in the form that kernels take, as it usually is?"""
    return type(x) is np.ndarray and x.dtype is _FLOAT and x.ndim == 1 <= x.size and x.flags.carray


def side_by_side(columns: list[Floats]) -> Floats:
    """Return a table with a row for each point."""
    return columns[0].reshape(-1, 1) if len(columns) == 1 else np.column_stack(columns)


def as_column(name: str, value: Any) -> Floats:
    """Return a vector that is not empty. It may hold NaN or inf, and be the user's own."""
    if _is_plain_vector(value):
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
    if is_named(x):
        if missing := [name for name in names if name not in names_in(x)]:
            raise InputError(f"x has no column {missing[0]!r}")
        columns = [as_floats(f"x[{name!r}]", x[name]) for name in names]
    elif len(names) == 1 and form in (VECTOR, NAMED):
        columns = [as_floats("x", x)]
    else:
        array, axis = np.atleast_1d(as_floats("x", x)), 0 if form == ROWS else -1
        if form == NAMED or array.shape[axis] != len(names):
            raise InputError(f"x must hold the variables {', '.join(names)}, as it did for the fit")
        columns = list(np.moveaxis(array, axis, 0))
    try:
        table = np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        raise InputError("the columns of x differ in length") from None
    return np.ascontiguousarray(table.reshape(-1, len(names))), table.shape[:-1]
