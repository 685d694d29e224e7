"""From ``--model`` and a table to the arguments of a curve's `fit`."""

from argparse import Namespace
from collections.abc import Collection
from typing import Any

import numpy as np

from legacyfit._checks import Floats, suggestion
from legacyfit._cli.fit import request, values
from legacyfit._errors import InputError
from legacyfit._formula import Formula, compile_formulas, parse
from legacyfit._models import NAMED_MODELS
from legacyfit._table import Table, Wanted


def curve_request(arguments: Namespace) -> request.Request:
    """Read the options of `options.add_curve`, and the table."""
    keywords = request.common_keywords(arguments) | {"constraints": arguments.constraint}
    model, response, variables = _read_model(arguments, request.parameter_names(keywords))
    has_sx = "sx" in arguments
    if not (has_sx or response):
        form = '"column = formula"'
        raise InputError(f"--model must have the form {form}; odrpack95 fit takes others")
    sy = values.errors("--sy", arguments.sy, [response])
    sx = values.errors("--sx", arguments.sx, variables) if has_sx else {}
    if sy and not response:
        raise InputError("--sy: the model has no response; give all errors with --sx")
    has_correlation = has_sx and arguments.correlation is not None
    correlation = (
        values.column_or_number("--correlation", arguments.correlation) if has_correlation else 0.0
    )

    names = [*filter(None, [response]), *variables]
    errors = values.error_columns(*sx.values(), *sy.values(), correlation)
    is_named = model in NAMED_MODELS and model not in keywords["start"]
    wanted = Wanted(errors, in_order=("x", "y")) if is_named else Wanted([*names, *errors])
    table = request.open_table(arguments, wanted._replace(hint="a parameter needs --start"))
    used = request.filled(table, [*names, *errors])
    request.require_rows(table, used)
    columns = {name: request.only(table.columns[name], used) for name in names}
    # A constant model has no variable, but `fit` needs a column to count the points by.
    x = {name: columns[name] for name in variables} or {"row": np.arange(1.0, used.size + 1)}
    notices: list[str] = []
    keywords |= {"model": model, "x": x, "y": columns.get(response)}
    keywords |= request.group_keyword(table, used, notices)

    if sy:
        keywords["sy"] = request.sigma(table, sy[response], used, may_be_zero=has_sx)
    if has_sx:
        given = {name: request.sigma(table, sx[name], used, may_be_zero=True) for name in sx}
        keywords |= {"sx": given or None, "correlation": _correlation(table, correlation, used)}
    elif arguments.cov_y:
        keywords["cov_y"] = _covariance(arguments, table, notices)
    titles = {name: request.title(table, name) for name in names}
    if not (has_sx or is_named) and (formula := parse(model)).left and not formula.response:
        keywords |= _transformed_response(formula, response, table, keywords, notices)
        titles["y"] = formula.left.text
    return request.Request(keywords, table, used, notices, titles)


def _read_model(arguments: Namespace, parameters: Collection[str]) -> tuple[str, str, list[str]]:
    """Return the model for `fit`, the column that --sy is for ("" if none), and the others."""
    word = arguments.model.strip()
    if word.replace("-", "_").isidentifier() and not set(word.split("-")) & set(parameters):
        name = word.lower().replace("-", "_")
        if name in NAMED_MODELS:
            return name, "y", ["x"]
        if "-" not in word:
            known = f"({', '.join(NAMED_MODELS)}){suggestion(name, NAMED_MODELS)}"
            raise InputError(f"--model: {word!r} is not a named model {known}")
    formula = parse(arguments.model, "--model")
    if not parameters:
        raise InputError("a formula needs --start, which names its parameters, as in a=1,b=0.1")
    return formula.text, *_roles(formula, parameters, bool(arguments.sy))


def _roles(formula: Formula, parameters: Collection[str], has_sy: bool) -> tuple[str, list[str]]:
    names = sorted(name for name in formula.names if name not in parameters)
    if formula.left is None or formula.right is None:
        response = "y" if has_sy or "y" not in names else ""
    else:
        left = [name for name in formula.left.names if name in names]
        stands_apart = len(left) == 1 and (formula.response or left[0] not in formula.right.names)
        response = left[0] if stands_apart else "y" if has_sy and "y" in names else ""
    return response, [name for name in names if name != response]


def _transformed_response(
    formula: Formula, name: str, table: Table, keywords: dict[str, Any], notices: list[str]
) -> dict[str, Any]:
    """Fit the right side to a function of one column, as in log(y) = a + b*x."""
    left, right = formula.left, formula.right
    if not (left and right) or tuple(left.names) != (name,) or name in right.names:
        return {}
    column = keywords["y"]
    y, slopes = compile_formulas((left,), (name,), ()).evaluate(column, np.empty(0), "f", "fx")
    is_bad = ~np.isfinite(y) & ~np.isnan(column)
    request.refuse_any(table, name, is_bad, f"{name} must be where {left.text} has a value")
    changed = {"model": right.text, "y": np.where(np.isnan(column), np.nan, y)}
    if "sy" in keywords:
        changed["sy"] = abs(slopes) * keywords["sy"]
    if "cov_y" in keywords:
        changed["cov_y"] = np.outer(slopes, slopes) * keywords["cov_y"]
    errors = f", whose errors follow from those of {name}" * (len(changed) > 2)
    notices.append(f"the residuals are those of {left.text}{errors}")
    return changed


def _correlation(table: Table, given: float | str, used: request.Mask) -> float | Floats:
    if not isinstance(given, str):
        return given
    column = table.columns[given]
    request.refuse_any(
        table, given, used & (abs(column) >= 1), "a correlation lies between -1 and 1"
    )
    return column


def _covariance(arguments: Namespace, data: Table, notices: list[str]) -> Floats:
    """Read a matrix with a row for each of the data's. Its rows and columns may have labels."""
    if arguments.sy:
        raise InputError("--cov-y takes the place of --sy; give only one of them")
    as_it_is = Namespace(**vars(arguments) | {"keep_summary_rows": True})
    wanted = Wanted(may_be_text=True, all_columns=True)
    table = request.open_further_table(as_it_is, arguments.cov_y, wanted, data)
    notices += table.notices
    size, columns = len(data.lines), [c for c in table.columns.values() if c.dtype != object]
    matrix = np.column_stack(columns) if columns else np.empty((0, 0))
    if matrix.shape == (size + 1, size + 1) and np.isnan(matrix[0, 0]):  # as pandas writes it
        matrix = matrix[1:]
    if matrix.shape == (size, size + 1) and set(np.diff(matrix[:, 0])) <= {1}:
        matrix = matrix[:, 1:]
    if matrix.shape != (size, size):
        cause = (
            f"there are {len(matrix)} by {matrix.shape[1]} numbers, but the data have {size} rows"
        )
        raise InputError(table.place.says(cause))
    return matrix
