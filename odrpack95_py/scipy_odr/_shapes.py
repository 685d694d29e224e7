"""From SciPy's arrays, whose last axis runs over the points, to ODRPACK's, whose first does."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, as_count, as_floats
from legacyfit._errors import InputError
from odrpack95_py.scipy_odr._errors import OdrError

Function = Callable[..., Any]

_FLOAT = np.dtype(np.float64)


class Sample(NamedTuple):
    """Observations in SciPy's order of axes. One variable, or one response, is a vector."""

    x: Floats
    y: Floats  # zeros for an implicit model
    points: int
    variables: int
    responses: int

    def derivative_shape(self, count: int) -> tuple[int, ...]:
        """Return the shape of the derivatives by `count` parameters or variables."""
        leading = [length for length in (self.responses, count) if length != 1]
        return (*leading, self.points)


def read_sample(x: Any, y: Any, implicit: bool) -> Sample:
    """Check x against y, which for an implicit model is the number of its equations."""
    if not implicit and _is_vector(x) and _is_vector(y) and len(x) == len(y):
        return Sample(x, y, len(x), 1, 1)
    x = _rows("x", x)
    points = x.shape[-1]
    if implicit:
        if y is not None and np.ndim(y):
            raise OdrError("an implicit model cannot use response data")
        responses = 1 if y is None else as_count("y, the number of equations,", y, least=1)
        y = np.zeros((responses, points))
    elif y is None or np.ndim(y) == 0:
        raise OdrError("an explicit model needs response data")
    y = _rows("y", y)
    if y.shape[-1] != points:
        raise OdrError(f"number of observations do not match: x has {points}, y {y.shape[-1]}")
    return Sample(x, y, points, len(x) if x.ndim == 2 else 1, len(y) if y.ndim == 2 else 1)


def _is_vector(value: Any) -> bool:
    """The usual case, which needs no conversion. At 20 points a conversion is 1% of the fit."""
    return type(value) is np.ndarray and value.ndim == 1 and value.dtype is _FLOAT


def _rows(name: str, value: Any) -> Floats:
    array = as_floats(name, value, copy=False)
    if array.ndim == 1:
        return array
    if array.ndim != 2 or len(array) == 0:
        raise InputError(f"{name} must have the shape (n,) or (rows, n), not {array.shape}")
    if len(array) == 1:
        return array[0]
    return array


def read_start(beta0: Any) -> Floats:
    """Return the starting parameters as a vector."""
    if _is_vector(beta0):
        return beta0
    beta = as_floats("beta0", beta0, copy=False)
    if beta.ndim > 1:
        raise InputError(f"beta0 must be a vector, not of shape {beta.shape}")
    if beta.ndim:
        return beta
    return beta.reshape(1)


def by_parameter(name: str, value: Any, count: int) -> Floats:
    """Return a vector with one entry for each parameter."""
    array = as_floats(name, value)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must have the shape ({count},) of beta0, not {array.shape}")
    return np.full(count, array)


def by_variable(name: str, value: Any, sample: Sample) -> Floats:
    """Return `ifixx`, `stpd` or `scld` in the shape (n or 1, m)."""
    array = as_floats(name, value)
    rows = sample.variables
    points = sample.points
    if array.shape in ((), (rows,)):
        return np.full((1, rows), array)
    if array.shape in (sample.x.shape, (rows, points)):
        return array.reshape(rows, points).T
    raise InputError(f"{name} must have the shape ({rows},) or {sample.x.shape}, not {array.shape}")


def weights(name: str, value: Any, rows: int, points: int) -> Floats:
    """Return `we` or `wd` in the shape (n or 1, rows or 1, rows).

    Where there are as many rows as points, the forms that hold for all points come first.
    """
    array = as_floats(name, value, copy=False)
    shape = array.shape
    if rows == 1 and shape == (points,):
        return array[:, np.newaxis, np.newaxis]
    if shape in ((), (rows,)):
        return np.full((1, 1, rows), array)
    if shape == (rows, rows):
        return array.T[np.newaxis]
    if shape == (rows, points):
        return array.T[:, np.newaxis]
    if len(shape) == 3 and shape[0] == rows and shape[1] in (1, rows) and shape[2] in (1, points):
        return array.T
    forms = [(rows,), (rows, rows), (rows, points), (rows, rows, points)]
    listed = ", ".join(map(str, [(points,), *forms] if rows == 1 else forms))
    raise InputError(f"{name} must be a number or have one of the shapes {listed}; not {shape}")


def checked_deltas(delta0: Any, sample: Sample) -> Floats:
    """Return `delta0` in the shape of x."""
    deltas = as_floats("delta0", delta0, copy=False)
    if np.atleast_2d(deltas).shape != (sample.variables, sample.points):
        raise OdrError(f"delta0 is not a {sample.x.shape}-shaped array, but {deltas.shape}")
    return deltas.reshape(sample.x.shape)


def checked_values(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Return what a model's function gave in the given `shape`; axes of length 1 may differ."""
    if type(values) is np.ndarray and values.shape == shape:
        return values
    array = as_floats(f"the result of {name}", values, copy=False)
    if array.squeeze().shape != tuple([length for length in shape if length != 1]):
        raise OdrError(f"{name} does not output a {shape}-shaped array, but {array.shape}")
    return array.reshape(shape)


def require_function(name: str, function: Any) -> None:
    """Refuse what cannot be called."""
    if not callable(function):
        raise InputError(f"{name} must be a function, not {type(function).__name__}")


def points_first(
    name: str, function: Function, extra: tuple | None, sample: Sample, shape: tuple[int, ...]
) -> Function:
    """Return `function` as ODRPACK calls it, with the axes of x and of the result reversed.

    Where nothing is to be reversed it is returned as it is: a Numba function then needs no Python.
    """
    require_function(name, function)
    on_points = (lambda beta, x: function(beta, x, *extra)) if extra else function
    on_rows = on_points if sample.variables == 1 else lambda beta, x: on_points(beta, x.T.copy())
    if len(shape) == 1:
        return on_rows
    return lambda beta, x: checked_values(name, on_rows(beta, x), shape).T.copy()
