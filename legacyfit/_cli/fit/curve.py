"""From ``--model`` and a table to the arguments of a curve's `fit`."""

from argparse import Namespace
from collections.abc import Collection

import numpy as np

from legacyfit._cli.fit import values
from legacyfit._cli.fit.request import (
    Request,
    filled,
    open_table,
    parameter_keywords,
    require_rows,
    sigma,
)
from legacyfit._errors import InputError
from legacyfit._formula import Formula, parse


def curve_request(arguments: Namespace) -> Request:
    """Read the options of `options.add_curve`, and the table."""
    keywords = parameter_keywords(arguments)
    formula = parse(arguments.model, "--model")
    response, variables = _roles(formula, keywords["start"], bool(arguments.sy))
    has_sx = "sx" in arguments
    if not (has_sx or response):
        raise InputError(
            '--model must have the form "column = formula"; odrpack95 fit takes others'
        )
    sy = values.errors("--sy", arguments.sy, [response])
    sx = values.errors("--sx", arguments.sx, variables) if has_sx else {}
    if sy and not response:
        raise InputError("--sy: the model has no response; give all errors with --sx")

    needed = [*filter(None, [response]), *variables, *values.error_columns(sx, sy)]
    table = open_table(arguments, needed)
    used = filled(table, needed)
    require_rows(table, used)
    columns = {name: np.where(used, column, np.nan) for name, column in table.columns.items()}
    # A constant model has no variable, but `fit` needs a column to count the points by.
    x = {name: columns[name] for name in variables} or {"row": np.arange(1.0, used.size + 1)}
    keywords |= {"model": formula.text, "x": x, "y": columns.get(response)}
    notices = []
    if sy:
        keywords["sy"] = sigma(table, sy[response], used, may_be_zero=has_sx)
    if sx:
        keywords["sx"] = {name: sigma(table, sx[name], used, may_be_zero=True) for name in sx}
    elif has_sx and response and variables:
        listed = ", ".join(variables)
        notices.append(f"without --sx, the standard deviation of {listed} is 1; 0 would be exact")
    return Request(keywords, table, used, notices)


def _roles(formula: Formula, parameters: Collection[str], has_sy: bool) -> tuple[str, list[str]]:
    """Return the column that --sy is for ("" if there is none), and the other columns."""
    names = sorted(name for name in formula.names if name not in parameters)
    if formula.left is None or formula.right is None:
        response = "y" if has_sy or "y" not in names else ""
    else:
        left = [name for name in formula.left.names if name in names]
        stands_apart = len(left) == 1 and (formula.response or left[0] not in formula.right.names)
        response = left[0] if stands_apart else "y" if has_sy and "y" in names else ""
    return response, [name for name in names if name != response]
