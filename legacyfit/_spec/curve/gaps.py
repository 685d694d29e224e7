"""Copy a curve's columns, and find the rows that are complete."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.groups import Groups
from legacyfit._lsq.parameters import Parameters
from legacyfit._runtime.vectors import copy_and_find_least
from legacyfit._spec.curve.model import CurveModel
from legacyfit._spec.curve.sigmas import Mask

Labelled = tuple[str, Floats]  # a column, after its name in messages

_IN_PLACE_OF_ZERO = 0.5  # for a parameter, so that no term of a function is switched off


class Coverage(NamedTuple):
    """The rows to fit, those to offer a function, and the variables with gaps but no use."""

    measured: Mask = None
    offered: Mask = None
    unread: tuple[int, ...] = ()


EVERY_ROW = Coverage()


def copy_columns(columns: list[Labelled]) -> tuple[list[Floats], dict[int, Labelled]]:
    """Return copies, and by its place each column that is not all finite."""
    n = columns[0][1].size
    copies: list[Floats] = []
    gaps = {}
    for label, column in columns:
        if column.size != n:
            raise InputError(f"{columns[0][0]} has {n} values, but {label} has {column.size}")
        copy = np.empty(n)
        if math.isnan(copy_and_find_least(column, copy)):
            gaps[len(copies)] = label, column
        copies.append(copy)
    return copies, gaps


def complete_rows(
    model: CurveModel,
    parameters: Parameters,
    groups: Groups,
    table: Floats,
    gaps: dict[int, Labelled],
) -> Coverage:
    """The first of the columns with `gaps` are those of the `table` of variables."""
    n, m = table.shape
    unread = tuple(k for k in gaps if k < m > 1 and not _reads(model, parameters, table, k))
    offered = np.ones(n, bool)
    if groups.of_row is not None:
        offered = groups.of_row >= 0
    measured = offered.copy()
    for k, (label, column) in gaps.items():
        if k in unread:
            continue
        if (infinite := np.isinf(column)).any():
            hint = "NaN marks a value that was not measured"
            raise InputError(f"{label}[{infinite.argmax()}] is infinite; {hint}")
        measured &= np.isfinite(column)
        if k < m:
            offered &= np.isfinite(column)
    if measured.all():
        return Coverage(None, None, unread)
    _require_points(groups, measured)
    extra = offered != measured
    if model.is_formula or not extra.any():
        return Coverage(measured, None, unread)
    tried = offered
    if groups.of_row is not None:
        tried = offered & (groups.of_row == groups.of_row[extra.argmax()])
    if works(model, table[tried], parameters.start):
        return Coverage(measured, offered, unread)
    return Coverage(measured, None, unread)  # y was blanked because the function fails there


def works(model: CurveModel, table: Floats, params: Floats) -> bool:
    """Can the function be called so?"""
    try:
        with np.errstate(all="ignore"):
            model.values(table, params)
    except Exception:  # if it fails in the fit too, that will say why
        return False
    return True


def _require_points(groups: Groups, measured: np.ndarray) -> None:
    if not measured.any():
        raise InputError("no point is left: every row holds a NaN")
    if groups.of_row is not None:
        sizes = np.bincount(groups.of_row[measured], minlength=len(groups.labels))
        if not sizes.all():
            raise InputError(f"no point is left in the group {groups.labels[sizes.argmin()]!r}")


def _reads(model: CurveModel, parameters: Parameters, table: Floats, k: int) -> bool:
    """Does the model depend on variable k? A function does if it notices what stands there."""
    if model.is_formula:
        return model.variables[k] in model.used
    switched_on = np.clip(_IN_PLACE_OF_ZERO, parameters.lower, parameters.upper)
    params = np.where(parameters.start == 0.0, switched_on, parameters.start)
    typical = np.nanmedian(np.vstack([table, np.ones(table.shape[1])]), axis=0)
    filled = np.where(np.isfinite(table), table, typical)
    try:
        with np.errstate(all="ignore"):
            usual = model.values(filled, params)
            for other in (np.nan, -math.inf, math.inf):
                changed = np.where(np.arange(table.shape[1]) == k, other, filled)
                if not np.array_equal(model.values(changed, params), usual, equal_nan=True):
                    return True
    except Exception:  # it has noticed; and if it fails on true data, the fit will say so
        return True
    return False
