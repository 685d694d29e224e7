"""The standard deviations of a curve's points."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, as_floats, suggestion
from legacyfit._errors import InputError
from legacyfit._runtime.vectors import copy_and_find_least
from legacyfit._spec.curve.columns import NAMED, ROWS, side_by_side
from legacyfit._spec.curve.model import CurveModel
from legacyfit._spec.errors import read_sigma
from legacyfit._spec.tables import column_names, is_table

Mask = NDArray[np.bool_] | None

_NUMBERS = int, float
_ASYMMETRY = 1e-8  # of a correlation: more than a printed matrix loses by rounding
_STRIP = 32  # rows of a matrix at a time: they then stay in the processor's cache


class Sigmas(NamedTuple):
    """They are checked only in the rows that are fitted."""

    sx: Floats | None  # (n, m), or None if every x is exact
    sy: Floats  # 0 for an implicit model
    has_exact_y: bool = False
    are_uniform: bool = False


def read_sigmas(
    model: CurveModel, columns: Collection[Any], sx: Any, sy: Any, measured: Mask, n: int
) -> Sigmas:
    """Check the arguments `sx` and `sy`. If `sx` is None, no y may be exact."""
    of_y, is_positive = _read_one("sy", sy, measured, n, may_be_zero=sx is not None)
    if sx is None:
        return Sigmas(None, of_y, False, type(sy) in _NUMBERS)
    are_numbers = type(sx) in _NUMBERS and type(sy) in _NUMBERS
    if is_positive and type(sx) in _NUMBERS and not model.implicit:  # the usual cases
        if sx == 0:
            return Sigmas(None, of_y, False, are_numbers)
        if len(model.variables) == 1:
            of_x, _ = _read_one("sx", sx, measured, n, may_be_zero=True)
            return Sigmas(of_x.reshape(n, 1), of_y, False, are_numbers)
    y_is_variable = model.implicit and bool(model.response)
    names = model.variables[:-1] if y_is_variable else model.variables
    given = _sx_by_name(sx, model.form, names, columns, n)
    read = [_read_one(*given[name], measured, n, may_be_zero=True) for name in names]
    if y_is_variable:
        read.append((of_y, is_positive))
    elif model.implicit and not (np.ndim(sy) == 0 and of_y[0] in (0, 1)):
        raise InputError("y is None, so sy means nothing; give the errors of all columns in sx")
    if model.implicit:
        of_y = np.zeros(n)
    of_x = side_by_side([sigma for sigma, _ in read])
    is_exact = where_measured(measured) & (of_y == 0)
    has_exact_y = bool(is_exact.any())
    if any(is_positive for _, is_positive in read):
        return Sigmas(of_x, of_y, has_exact_y, are_numbers)
    moves = of_x.any(axis=1) & where_measured(measured)
    if (stuck := is_exact & ~moves).any():
        raise InputError(f"sx and sy are both 0 at point {stuck.argmax()}; one must be positive")
    if not moves.any():
        return Sigmas(None, of_y, has_exact_y)
    return Sigmas(of_x, of_y, has_exact_y)


def where_measured(measured: Mask) -> Any:
    """Return the mask in a form that broadcasts."""
    if measured is None:
        return True
    return measured


def read_correlation(
    model: CurveModel, value: Any, sigmas: Sigmas, measured: Mask
) -> Floats | None:
    """Return the correlation of each point's errors in x and y; None if all are 0."""
    if type(value) in (int, float) and value == 0:
        return None
    given = as_floats("correlation", value)
    n = sigmas.sy.size
    if given.shape not in ((), (n,)):
        raise InputError(f"correlation must be one number or {n} of them, not {given.shape}")
    correlation = np.where(where_measured(measured), np.broadcast_to(given, n), 0.0)
    if not (inside := np.abs(correlation) < 1.0).all():
        place = f"[{inside.argmin()}]" if given.ndim else ""
        found = correlation[inside.argmin()]
        raise InputError(f"correlation{place} is {found}, but must lie strictly between -1 and 1")
    if not correlation.any():
        return None
    if sigmas.sx is None:
        raise InputError("correlation needs errors in x, but sx is 0")
    if len(model.variables) != 1 + model.implicit:
        raise InputError("correlation is for one x and one y; it cannot go with several variables")
    return correlation


def read_covariance(cov_y: Any, n: int, measured: Mask) -> Floats:
    """Check the argument `cov_y` in the rows that are measured, and return all of it, uncopied."""
    whole = as_floats("cov_y", cov_y, copy=False)
    if whole.shape != (n, n):
        hint = "; standard deviations go in sy" if whole.ndim < 2 else ""
        raise InputError(f"cov_y must have the shape {(n, n)}, not {whole.shape}{hint}")
    matrix = whole
    if measured is not None:
        matrix = whole[np.ix_(measured, measured)]
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0.0).all()):
        raise InputError("cov_y must be finite, with positive variances on its diagonal")
    sy = np.sqrt(matrix.diagonal())
    for first in range(0, sy.size, _STRIP):
        end = first + _STRIP
        asymmetry = np.abs(matrix[first:end, :end] - matrix[:end, first:end].T)
        if (asymmetry > _ASYMMETRY * sy[first:end, None] * sy[:end]).any():
            raise InputError("cov_y must be symmetric")
    return whole


def _read_one(
    name: str, value: Any, measured: Mask, n: int, may_be_zero: bool
) -> tuple[Floats, bool]:
    """Return a value for each of the n rows, and whether all of them are positive."""
    given = as_floats(name, value, copy=False)
    sigma = np.empty(n)
    if given.shape in ((), (n,)) and copy_and_find_least(given.reshape(-1), sigma) > 0.0:
        return sigma, True
    return read_sigma(name, given, np.broadcast_to(where_measured(measured), n), may_be_zero), False


def _sx_by_name(
    sx: Any, form: str, names: tuple[str, ...], columns: Collection[Any], n: int
) -> dict[str, tuple[str, Any]]:
    """Return each variable's errors, unchecked, and their name in messages."""
    if is_table(sx):
        named = column_names(sx)
        if unknown := [name for name in named if name not in columns]:
            hint = suggestion(str(unknown[0]), list(map(str, columns)))
            raise InputError(f"sx has {unknown[0]!r}, which is not a column of x{hint}")
        return {name: (f"sx[{name!r}]", sx[name] if name in named else 0.0) for name in names}
    array = as_floats("sx", sx, copy=False)
    m = len(names)
    if m == 1 or array.ndim == 0 or (array.shape == (n,) and n != m):
        return dict.fromkeys(names, ("sx", array))
    if form == NAMED and len(columns) != m:
        raise InputError("sx must map the names of the columns to their errors")
    wanted = (m, n) if form == ROWS else (n, m)
    if array.shape not in ((m,), wanted):
        shapes = f"({m},), ({n},) or {wanted}"
        raise InputError(f"sx must be one number or have the shape {shapes}, not {array.shape}")
    by_variable = zip(names, array if form == ROWS else array.T, strict=True)
    return {name: (f"sx of {name}", sigma) for name, sigma in by_variable}
