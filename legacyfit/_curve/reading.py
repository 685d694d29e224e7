"""Check the arguments of a curve fit."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, as_count, suggestion
from legacyfit._curve.columns import NAMED, as_column, side_by_side, split_columns
from legacyfit._curve.correlated import read_covariance
from legacyfit._curve.curve import Curve
from legacyfit._curve.functions import Signature, read_function, with_vector
from legacyfit._curve.model import CurveModel, Model, read_model
from legacyfit._curve.named import is_model_name, read_named
from legacyfit._curve.sigmas import Mask, read_correlation, read_sigmas
from legacyfit._errors import InputError
from legacyfit._lsq import Groups, read_constraints, read_grouped_parameters, read_loss
from legacyfit._lsq.parameters import Parameters
from legacyfit._lsq.step_rules import MARQUARDT
from legacyfit._runtime.vectors import copy_and_find_least

Data = ArrayLike | Mapping[str, ArrayLike]
Sigma = ArrayLike | Mapping[str, ArrayLike] | str


def read_curve(
    port: str, model: Model, x: Data, y: Any = None, start: Any = None, *, sx: Any = None,
    sy: Any = 1, bounds: Any = None, fixed: Any = (), constraints: Any = (), loss: Any = "linear",
    loss_scale: Any = 1, group: Any = None, local: Any = (), starts: Any = 0, correlation: Any = 0,
    cov_y: Any = None, method: int = MARQUARDT, absolute_sigma: Any = False,
) -> Curve:  # fmt: skip
    """Check everything, and mark the rows that hold NaN. Without `sx`, x is exact."""
    if isinstance(model, str) and is_model_name(model, start):
        return read_named(read_curve, **locals())
    sources: dict[str, tuple[str, Any]] = {}
    response = None if y is None or isinstance(y, str) else as_column("y", y)
    form, given = split_columns(x, None if response is None else response.size)
    if str in (type(y), type(sx), type(sy), type(group), type(correlation)):
        arguments = {"y": y, "sx": sx, "sy": sy, "group": group, "correlation": correlation}
        sources = _columns_by_name(form, given, arguments)
        y, sx, sy, group, correlation = arguments.values()
        response = None if y is None else as_column("y", y)

    function, signature = model, None
    if not isinstance(model, str):
        signature, start = read_function(model, start, bounds)
        given = _numeric(given, sources) if form == NAMED else given
    elif start is None:
        raise InputError("start must map each parameter of the formula to its starting value")
    rows = (
        np.size(next(iter(given.values())) if response is None else response)
        if group is not None
        else 0
    )
    named = isinstance(model, str)
    parameters, groups = read_grouped_parameters(start, bounds, fixed, named, group, local, rows)
    equations = read_constraints(constraints, groups)
    if signature and not signature.may_take_vector:
        function = with_vector(model, signature.arguments, parameters.names)
    bound = read_model(model, function, form, tuple(given), y is not None, parameters.names)
    parameters.require_used(bound.used if equations is None else {*bound.used, *equations.used})
    _require_explicit(bound, y, sx)

    columns, gaps = _copy(_choose_columns(bound, given, response))
    table, n = side_by_side(columns[: len(bound.variables)]), columns[0].size
    measured, offered, unread = None, None, list[int]()
    if signature and signature.may_take_vector:
        bound = _as_it_can_be_called(bound, signature, table, parameters)
    if gaps or group is not None:
        measured, offered, unread = _complete_rows(bound, parameters, groups, table, gaps)
    if cov_y is not None:
        if not (type(sy) in (int, float) and sy == 1):
            raise InputError("cov_y takes the place of sy; give only one of them")
        cov_y = read_covariance(cov_y, n, slice(None) if measured is None else measured)
        sy = np.sqrt(np.abs(cov_y.diagonal()))
    sigmas = read_sigmas(bound, given, sx, sy, measured, n)
    if unread and sigmas.sx is not None:
        sigmas.sx[:, unread] = 0.0
    return Curve(
        port, bound, parameters, groups, table, np.zeros(n) if bound.implicit else columns[-1],
        *sigmas, read_correlation(bound, correlation, sigmas, measured), cov_y, measured, offered,
        sources, equations, read_loss(loss, loss_scale), method,
        starts if type(starts) is int and starts == 0 else as_count("starts", starts),
        bool(absolute_sigma),
    )  # fmt: skip


def _columns_by_name(
    form: str, given: dict[Any, Any], arguments: dict[str, Any]
) -> dict[str, tuple[str, Any]]:
    """Put its column in the place of each argument that is a name. Return `Curve.sources`."""
    sources = {}
    for argument, name in arguments.items():
        if not isinstance(name, str):
            continue
        if form != NAMED:
            raise InputError(f"{argument} is the text {name!r}, but x has no named columns")
        if name not in given:
            known = list(map(str, given))
            place = f"a column of x ({', '.join(known)}){suggestion(name, known)}"
            raise InputError(f"{argument} is {name!r}, which is not {place}")
        arguments[argument] = given[name]
        sources[argument] = (
            name,
            None if argument == "group" else as_column(argument, given[name]).copy(),
        )
    return sources


def _numeric(given: dict[Any, Any], sources: dict[str, tuple[str, Any]]) -> dict[Any, Any]:
    """Return the columns that a function gets: those with numbers, and with no other job."""
    columns, taken = {}, [name for name, _ in sources.values()]
    for name, values in given.items():
        with contextlib.suppress(InputError):
            columns[name] = values if name in taken else as_column(name, values)
    return {name: values for name, values in columns.items() if name not in taken} or given


def _require_explicit(model: CurveModel, y: Any, sx: Any) -> None:
    if model.implicit and y is None and len(model.variables) == 1:
        raise InputError("y is None, which takes an implicit model in two or more variables")
    if model.implicit and sx is None:
        port = "odrpack95_py.fit takes such models"
        raise InputError(f"{model.given!r} is implicit in the response; {port}")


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


def _copy(columns: list[tuple[str, Floats]]) -> tuple[list[Floats], dict[int, tuple[str, Floats]]]:
    """Return copies, and by its place each column that is not all finite."""
    first, n = columns[0][0], columns[0][1].size
    copies: list[Floats] = []
    gaps = {}
    for label, column in columns:
        if column.size != n:
            raise InputError(f"{first} has {n} values, but {label} has {column.size}")
        copies.append(np.empty(n))
        if math.isnan(copy_and_find_least(column, copies[-1])):
            gaps[len(copies) - 1] = label, column
    return copies, gaps


def _complete_rows(
    model: CurveModel,
    parameters: Parameters,
    groups: Groups,
    table: Floats,
    gaps: dict[int, tuple[str, Floats]],
) -> tuple[Mask, Mask, list[int]]:
    """Return the rows to fit, those to offer a function, and the variables with gaps but no use."""
    n, m = table.shape
    unread = [k for k in gaps if k < m > 1 and not _reads(model, parameters, table, k)]
    offered = np.ones(n, bool) if groups.of_row is None else groups.of_row >= 0
    measured = offered.copy()
    for k, (label, column) in gaps.items():
        if k not in unread:
            if (infinite := np.isinf(column)).any():
                hint = "NaN marks a value that was not measured"
                raise InputError(f"{label}[{infinite.argmax()}] is infinite; {hint}")
            measured &= np.isfinite(column)
            offered &= np.isfinite(column) | (k >= m)
    if not measured.any():
        raise InputError("no point is left: every row holds a NaN")
    if groups.of_row is not None:
        sizes = np.bincount(groups.of_row[measured], minlength=len(groups.labels))
        if not sizes.all():
            raise InputError(f"no point is left in the group {groups.labels[sizes.argmin()]!r}")
    gets_more = not model.is_formula and (offered != measured).any()
    if gets_more:  # y may have been blanked because the function fails there
        first = offered & (
            groups.of_row is None or groups.of_row == groups.of_row[(offered != measured).argmax()]
        )
        gets_more = _works(model, table[first], parameters.start)
    return None if measured.all() else measured, offered if gets_more else None, unread


def _reads(model: CurveModel, parameters: Parameters, table: Floats, k: int) -> bool:
    """Does the model depend on variable k? A function does if it notices what stands there."""
    if model.is_formula:
        return model.variables[k] in model.used
    _, start, lower, upper, _ = parameters
    params = np.where(start == 0.0, np.clip(0.5, lower, upper), start)  # so that no term is off
    filled = np.where(
        np.isfinite(table), table, np.nanmedian(np.r_[table, np.ones((1, table.shape[1]))], axis=0)
    )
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


def _as_it_can_be_called(
    model: CurveModel, signature: Signature, table: Floats, parameters: Parameters
) -> CurveModel:
    """Give the function a vector, unless it works only with one argument for each parameter."""
    if not _works(model, table, parameters.start):
        with contextlib.suppress(InputError):
            spread = with_vector(model.code, signature.arguments, parameters.names)
            if _works(model._replace(code=spread), table, parameters.start):
                return model._replace(code=spread)
    return model


def _works(model: CurveModel, table: Floats, params: Floats) -> bool:
    try:
        with np.errstate(all="ignore"):
            model.values(table, params)
    except Exception:  # if it fails in the fit too, that will say why
        return False
    return True
