"""Check a model against its data."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._curve.columns import NAMED, as_column, side_by_side, split_columns
from legacyfit._curve.data import Curve
from legacyfit._curve.model import CurveModel, Model, read_model
from legacyfit._curve.sigmas import Mask, read_sigmas
from legacyfit._errors import InputError
from legacyfit._kernels.vectors import copy_and_find_least
from legacyfit._lsq.parameters import Parameters

Data = ArrayLike | Mapping[str, ArrayLike]
Sigma = ArrayLike | Mapping[str, ArrayLike]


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
    response = None if y is None else as_column("y", y)
    form, given = split_columns(x, None if response is None else response.size)
    bound = read_model(model, form, tuple(given), y is not None, parameters.names)
    parameters.require_used((*bound.used, *also_used))
    if bound.implicit and y is None and len(bound.variables) == 1:
        raise InputError("y is None, which takes an implicit model in two or more variables")
    if bound.implicit and sx is None:
        raise InputError(
            f"{model!r} is implicit in the response; odrpack95_py.fit takes such models"
        )

    columns, measured = _copy_complete(_choose_columns(bound, given, response))
    n = columns[0].size
    table = side_by_side(columns[: len(bound.variables)])
    values = np.zeros(n) if bound.implicit else columns[-1]
    of_x, of_y = read_sigmas(bound, given, sx, sy, measured, n)
    if measured is not None:
        table, values, of_y = table[measured], values[measured], of_y[measured]
        of_x = None if of_x is None else of_x[measured]
    return Curve(bound, parameters, table, values, of_x, of_y, measured)


def _choose_columns(
    model: CurveModel, given: Mapping[Any, Any], y: Floats | None
) -> list[tuple[str, Floats]]:
    """Return the variables and then the response, each with its name in messages."""
    names = model.variables if model.implicit else (*model.variables, model.response)
    columns = []
    for name in names if y is None else names[:-1]:
        label = f"x[{name!r}]" if model.form == NAMED else name
        columns.append((label, as_column(label, given[name])))
    return columns if y is None else [*columns, ("y", y)]


def _copy_complete(columns: list[tuple[str, Floats]]) -> tuple[list[Floats], Mask]:
    """Return copies, and the rows without NaN; None if that is all of them."""
    first, n = columns[0][0], columns[0][1].size
    copies: list[Floats] = []
    complete = None
    for label, column in columns:
        if column.size != n:
            raise InputError(f"{first} has {n} values, but {label} has {column.size}")
        copies.append(np.empty(n))
        if math.isnan(copy_and_find_least(column, copies[-1])):
            if (infinite := np.isinf(column)).any():
                hint = "NaN marks a value that was not measured"
                raise InputError(f"{label}[{infinite.argmax()}] is infinite; {hint}")
            complete = np.isfinite(column) & (True if complete is None else complete)
    if complete is not None and not complete.any():
        raise InputError("no point is left: every row holds a NaN")
    return copies, complete
