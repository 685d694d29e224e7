"""From ``--model`` and a table to the arguments of a curve's `fit`."""

from argparse import Namespace
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, suggestion
from legacyfit._cli.fit import sigmas, tables, values, wide
from legacyfit._cli.fit.request import Request, common_keywords, parameter_names
from legacyfit._cli.fit.sigmas import Sigma
from legacyfit._errors import InputError
from legacyfit._formula import Formula, parse
from legacyfit._models import NAMED_MODELS
from legacyfit._table import Table, Wanted

_IF_WIDE = "a table with a column for each data set needs --each-column FIRST:LAST"


class _Model(NamedTuple):
    """The model for `fit`, and the columns that it reads."""

    text: str
    response: str  # the column that --sy is for; "" if there is none
    variables: list[str]
    is_named: bool = False

    @property
    def columns(self) -> list[str]:
        return [*filter(None, [self.response]), *self.variables]


def curve_request(arguments: Namespace) -> Request:
    """Read the options of `options.add_curve`, and the table."""
    keywords = common_keywords(arguments)
    model = _read_model(arguments, parameter_names(keywords))
    sy = _read_sy(arguments, model, parameter_names(keywords))
    given_sx = values.by_name("--sx", arguments.sx, model.variables)
    sx = {name: sigmas.column_or_number("--sx", text) for name, text in given_sx.items()}
    correlation = Sigma()
    if arguments.correlation is not None:
        correlation = sigmas.column_or_number("--correlation", arguments.correlation)

    wanted = Wanted(in_order=("x", "y")) if model.is_named else Wanted(model.columns)
    wanted = sigmas.wanting(wanted, [sy, *sx.values(), correlation])
    table = _open_table(arguments, wanted, model.response)
    sy = _settled(sy, table)
    errors = [name for one in (sy, *sx.values(), correlation) for name in one.columns]
    used = tables.filled(table, [*model.columns, *errors])
    tables.require_rows(table, used)

    keywords |= {"model": model.text, "constraints": arguments.constraint}
    keywords |= _data(model, sy, table, used)
    if arguments.noise:
        keywords["noise"] = arguments.noise
    if arguments.sy:
        keywords["sy"] = sy.argument(table, used, may_be_zero=arguments.errors_in_x)
    if sx:
        keywords["sx"] = {name: sx[name].argument(table, used, may_be_zero=True) for name in sx}
    if arguments.correlation is not None:
        keywords["correlation"] = _correlation(table, correlation, used)
    request = tables.new_request(arguments, keywords, table, used, [arguments.cov_y])
    if arguments.cov_y:
        keywords["cov_y"] = _covariance(arguments, table, request.notices)
    request.titles = {name: table.title(name) for name in model.columns}
    if arguments.each_column:  # no one heading is the response's
        request.titles[model.response] = model.response
    request.axes = _abscissa(model, table, used), model.response
    return request


def _open_table(arguments: Namespace, wanted: Wanted, response: str) -> Table:
    wanted = wanted._replace(hint="a parameter needs --start")
    if arguments.each_column:
        if arguments.each or arguments.cov_y:
            raise InputError("--each-column goes with neither --each nor --cov-y")
        return wide.open_stacked(arguments, wanted, response)
    hints = {tables.EACH: _IF_WIDE}
    if "y" in wanted.in_order and not (arguments.column or arguments.each or arguments.group):
        hints["y"] = _IF_WIDE
    return tables.open_table(arguments, wanted._replace(hints=hints))


def _read_model(arguments: Namespace, parameters: Collection[str]) -> _Model:
    if name := _model_name(arguments.model.strip(), parameters):
        return _Model(name, "y", ["x"], is_named=True)
    formula = parse(arguments.model, "--model")
    if not parameters:
        raise InputError("a formula needs --start, which names its parameters, as in a=1,b=0.1")
    columns = sorted(name for name in formula.names if name not in parameters)
    response = _response(formula, columns, bool(arguments.sy))
    if not (response or arguments.errors_in_x):
        form = '"column = formula"'
        raise InputError(f"--model must have the form {form}; odrpack95 fit takes others")
    return _Model(formula.text, response, [name for name in columns if name != response])


def _model_name(word: str, parameters: Collection[str]) -> str:
    """Return the named model that is meant, or "" for a formula, such as "a" or "x-b"."""
    name = word.lower().replace("-", "_")
    if not name.isidentifier() or any(part in parameters for part in word.split("-")):
        return ""
    if name in NAMED_MODELS:
        return name
    if "-" in word:
        return ""
    known = f"({', '.join(NAMED_MODELS)}){suggestion(name, NAMED_MODELS)}"
    raise InputError(f"--model: {word!r} is not a named model {known}")


def _response(formula: Formula, columns: list[str], has_sy: bool) -> str:
    """In an implicit model, y has a part of its own only if --sy is given for it."""
    if formula.left is not None and formula.right is not None:
        on_the_left = [name for name in formula.left.names if name in columns]
        if len(on_the_left) == 1:
            [name] = on_the_left
            if formula.response or name not in formula.right.names:
                return name
    elif "y" not in columns:
        return "y"
    if has_sy and "y" in columns:
        return "y"
    return ""


def _read_sy(arguments: Namespace, model: _Model, parameters: Collection[str]) -> Sigma:
    if not arguments.sy:
        return Sigma()
    if not model.response:
        raise InputError("--sy: the model has no response; give all errors with --sx")
    if arguments.cov_y:
        raise InputError("--cov-y takes the place of --sy; give only one of them")
    text = values.by_name("--sy", arguments.sy, [model.response])[model.response]
    return sigmas.read_sy(text, parameters)


def _settled(sy: Sigma, table: Table) -> Sigma:
    settled = sy.settled(table)
    for name in settled.names:
        if name not in table.columns:
            cause = f"--sy is no heading, and as a formula it has {name!r}, which is no column"
            hint = suggestion(name, table.headings) or suggestion(sy.heading, table.headings)
            raise InputError(table.place.says(cause + (hint or "; a parameter needs --start")))
    return settled


def _data(model: _Model, sy: Sigma, table: Table, used: tables.Mask) -> dict[str, object]:
    """A row is left out by its response alone, so that the fits of --each can share their x."""
    names = [name for name in [*model.variables, *sy.names] if name != model.response]
    x = {name: table.columns[name] for name in names}
    if not model.response:
        return {"x": {name: tables.only(column, used) for name, column in x.items()}}
    if not x:  # the model is a constant, but `fit` needs a column to count the points by
        x = {"row": np.arange(1.0, used.size + 1)}
    return {"x": x, "y": tables.only(table.columns[model.response], used)}


def _abscissa(model: _Model, table: Table, used: tables.Mask) -> str:
    """Return the first variable that is not a constant of each group."""
    labels = table.columns.get(tables.GROUP, np.zeros(used.size))[used]
    for name in model.variables[:-1]:
        pairs = set(zip(labels, table.columns[name][used], strict=True))
        if len(pairs) > len(set(labels)):
            return name
    return ["x", *model.variables][-1]


def _correlation(table: Table, given: Sigma, used: tables.Mask) -> float | Floats:
    if given.number is not None:
        return given.number
    column = table.columns[given.heading]
    rule = "a correlation lies between -1 and 1"
    tables.refuse_any(table, given.heading, used & (abs(column) >= 1), rule)
    return column


def _covariance(arguments: Namespace, data: Table, notices: list[str]) -> Floats:
    """Read a matrix with a row for each of the data's. Its rows and columns may have labels."""
    as_it_is = Namespace(**vars(arguments) | {"keep_summary_rows": True})
    wanted = Wanted(may_be_text=True, all_columns=True)
    table = tables.open_further_table(as_it_is, arguments.cov_y, wanted, data)
    notices += table.notices
    size = len(data.lines)
    columns = [column for column in table.columns.values() if column.dtype != object]
    matrix = np.column_stack(columns or [np.empty((0, 0))])
    if matrix.shape == (size + 1, size + 1) and np.isnan(matrix[0, 0]):  # as pandas writes it
        matrix = matrix[1:]
    if matrix.shape == (size, size + 1) and set(np.diff(matrix[:, 0])) <= {1}:
        matrix = matrix[:, 1:]
    if matrix.shape != (size, size):
        found = f"there are {len(matrix)} by {matrix.shape[1]} numbers"
        raise InputError(table.place.says(f"{found}, but the data have {size} rows"))
    return matrix
