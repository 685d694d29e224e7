"""Check the arguments of a curve fit."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_count, suggestion, unit_of
from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._lsq.error_model import FITTED_VALUE
from legacyfit._lsq.parameters import Parameters
from legacyfit._spec.arguments import CurveArguments
from legacyfit._spec.constraints import read_constraints
from legacyfit._spec.curve.columns import NAMED, as_column, side_by_side, split_columns
from legacyfit._spec.curve.functions import Signature, read_function, with_vector
from legacyfit._spec.curve.gaps import EVERY_ROW, Labelled, complete_rows, copy_columns, works
from legacyfit._spec.curve.model import CurveModel, formula_model, function_model
from legacyfit._spec.curve.spec import CurveSpec, Source
from legacyfit._spec.curve.symmetric import Symmetric
from legacyfit._spec.curve.weights import read_weights
from legacyfit._spec.errors import (
    check_sy_names,
    error_models,
    read_distribution,
    read_loss,
    read_stated,
    without_error_parameters,
)
from legacyfit._spec.groups import read_grouped_parameters
from legacyfit._spec.parameters import require_used
from legacyfit._spec.priors import compile_priors, read_stated_priors
from legacyfit._spec.units import in_unit, in_units, units_of

_MAY_NAME_A_COLUMN = "y", "sx", "sy", "group", "correlation"


def read_curve(given: CurveArguments) -> CurveSpec:
    """Check everything, and mark the rows that hold NaN. The model is a formula or a function."""
    response = None
    if given.y is not None and not isinstance(given.y, str):
        response = as_column("y", given.y)
    form, columns = split_columns(given.x, response)
    given, sources = _take_named_columns(given, form, columns)
    if "y" in sources:
        response = sources["y"].values
    stated = read_stated(read_distribution(given.noise), given.sy)

    is_formula = isinstance(given.model, str)
    signature = None
    start = given.start
    offered = columns
    if not is_formula:
        signature, start = read_function(given.model, start, given.bounds)
        if form == NAMED:
            offered = _numeric(columns, sources)
    elif start is None:
        raise InputError("start must map each parameter of the formula to its starting value")
    rows = 0
    if given.group is not None:
        rows = _count_rows(response, offered)
    parameters, groups = read_grouped_parameters(
        start, given.bounds, given.fixed, is_formula, given.group, given.local, rows
    )
    constraints = read_constraints(given.constraints, groups)
    stated_priors = read_stated_priors(given.priors)
    priors = compile_priors(stated_priors, parameters, groups, given.cov_y is not None)

    has_y = response is not None
    names = parameters.names
    related = [name for one in (constraints, priors) if one is not None for name in one.used]
    if is_formula:
        model = formula_model(given.model, form, tuple(offered), has_y, names, given.moves_x)
        error_parameters = _only_in_sy(stated.formula, names, model.used)
        require_used(names, (*model.used, *error_parameters, *related))
    else:
        arguments = _named_arguments(signature)
        error_parameters = _only_in_sy(stated.formula, names, arguments)
        withheld = error_parameters
        if not set(arguments).isdisjoint(names):
            withheld += tuple(name for name in related if name not in arguments)
        function = with_all_parameters(given.model, signature, names, withheld)
        model = function_model(given.model, function, form, tuple(offered), has_y)
    if model.implicit:
        _require_movable(model, given)

    wanted = _choose_columns(model, offered, response)
    m = len(model.variables)
    of_sy = {}
    if stated.formula is not None:
        of_sy = _columns_of_sy(stated.formula, model, columns, wanted[-1][1], names)
    copies, gaps = copy_columns([*wanted, *of_sy.values()])
    table = side_by_side(copies[:m])
    if signature is not None and signature.may_take_vector:
        model = _as_it_can_be_called(model, signature, table, parameters, error_parameters)
    coverage = EVERY_ROW
    if gaps or given.group is not None:
        coverage = complete_rows(model, parameters, groups, table, gaps)
    sy_columns = dict(zip(of_sy, copies[len(wanted) :], strict=True))
    y = np.zeros(len(table)) if model.implicit else copies[m]
    units = _read_units(given, model, columns)
    given, sources = _errors_in_units(given, sources, model, units)
    weights = read_weights(given, stated, model, columns, y, sy_columns, coverage)

    loss = read_loss(given.loss, given.loss_scale)
    absolute_sigma = bool(given.absolute_sigma)
    errors = error_models(
        {model.response: weights.stated}, absolute_sigma, bool(error_parameters), loss
    )
    sigmas = weights.sigmas
    cov_y = None
    if weights.cov_y is not None:
        cov_y = Symmetric.of(weights.cov_y)
    return CurveSpec(
        port=given.port,
        parameters=parameters,
        groups=groups,
        errors=errors,
        error_parameters=error_parameters,
        priors=priors,
        stated_priors=stated_priors,
        constraints=constraints,
        loss=loss,
        starts=as_count("starts", given.starts),
        absolute_sigma=absolute_sigma,
        units=units,
        model=model,
        x=table,
        y=weights.y,
        sx=sigmas.sx,
        sy=sigmas.sy,
        has_exact_y=sigmas.has_exact_y,
        has_uniform_errors=sigmas.are_uniform,
        correlation=weights.correlation,
        cov_y=cov_y,
        sy_columns=sy_columns,
        measured=coverage.measured,
        offered=coverage.offered,
        sources=sources,
        as_given=weights.as_given,
        method=given.method,
    )


def _take_named_columns(
    given: CurveArguments, form: str, columns: dict[Any, Any]
) -> tuple[CurveArguments, dict[str, Source]]:
    """Put its column in the place of each argument that names one."""
    sources: dict[str, Source] = {}
    for argument in _MAY_NAME_A_COLUMN:
        name = getattr(given, argument)
        if not isinstance(name, str):
            continue
        if argument == "sy" and (form != NAMED or name not in columns):
            continue  # it is a formula, or "estimate"
        if form != NAMED:
            raise InputError(f"{argument} is the text {name!r}, but x has no named columns")
        if name not in columns:
            known = list(map(str, columns))
            place = f"a column of x ({', '.join(known)}){suggestion(name, known)}"
            raise InputError(f"{argument} is {name!r}, which is not {place}")
        given = given._replace(**{argument: columns[name]})
        if argument == "group":
            sources[argument] = Source(name, None)
        else:
            sources[argument] = Source(name, as_column(argument, columns[name]).copy())
    return given, sources


def _read_units(
    given: CurveArguments, model: CurveModel, columns: dict[Any, Any]
) -> dict[Any, Any]:
    """Return the unit of each variable, and of the response, that has one."""
    if model.form != NAMED:
        columns = dict.fromkeys(columns, given.x)
    if given.y is not None:
        columns = columns | {model.response: given.y}
    return units_of(columns)


def _errors_in_units(
    given: CurveArguments, sources: dict[str, Source], model: CurveModel, units: dict[Any, Any]
) -> tuple[CurveArguments, dict[str, Source]]:
    """Convert each error that has a unit to that of its data."""
    if given.sx is None and given.sy is None and given.cov_y is None:
        return given, sources
    of_y = units.get(model.response)
    errors = {"sy": in_unit("sy", given.sy, of_y, is_difference=True)}
    if unit_of(given.cov_y) is not None:
        errors["cov_y"] = in_unit("cov_y", given.cov_y, None if of_y is None else of_y**2)
    names = [name for name in model.variables if name != model.response]
    of_x = {name: units.get(name) for name in names}
    errors["sx"] = in_units("sx", given.sx, of_x, is_difference=True)
    for argument, values in errors.items():
        if argument in sources and values is not getattr(given, argument):
            sources = sources | {argument: sources[argument]._replace(values=values)}
    return given._replace(**errors), sources


def _numeric(columns: dict[Any, Any], sources: dict[str, Source]) -> dict[Any, Any]:
    """Return the columns that a function gets: those with numbers, and with no other job."""
    taken = [source.name for source in sources.values()]
    numeric = {}
    for name, values in columns.items():
        if name not in taken:
            with contextlib.suppress(InputError):
                numeric[name] = as_column(name, values)
    return numeric or columns


def _count_rows(response: Floats | None, columns: dict[Any, Any]) -> int:
    if response is None:
        return int(np.size(next(iter(columns.values()))))
    return response.size


def _only_in_sy(
    formula: Formula | None, names: tuple[str, ...], of_model: tuple[str, ...]
) -> tuple[str, ...]:
    if formula is None:
        return ()
    return tuple(name for name in names if name in formula.names and name not in of_model)


def _named_arguments(signature: Signature | None) -> tuple[str, ...]:
    """``f(x, params)`` cannot say which parameters it uses, so it shares none with sy."""
    if signature is None:
        return ()
    return tuple(argument.name for argument in signature.arguments)


def with_all_parameters(
    function: Any,
    signature: Signature | None,
    names: tuple[str, ...],
    withheld: tuple[str, ...],
) -> Any:
    """Return the user's function as ``f(x, params)``. It does not see the `withheld` ones."""
    if signature is not None and not signature.may_take_vector:
        own = tuple(name for name in names if name not in withheld)
        function = with_vector(function, signature.arguments, own)
    return without_error_parameters(function, names, withheld)


def _as_it_can_be_called(
    model: CurveModel,
    signature: Signature,
    table: Floats,
    parameters: Parameters,
    error_parameters: tuple[str, ...],
) -> CurveModel:
    """Give the function a vector, unless it works only with one argument for each parameter."""
    if works(model, table, parameters.start):
        return model
    one_by_one = signature._replace(may_take_vector=False)
    try:
        code = with_all_parameters(model.given, one_by_one, parameters.names, error_parameters)
    except InputError:
        return model
    if works(model._replace(code=code), table, parameters.start):
        return model._replace(code=code)
    return model


def _require_movable(model: CurveModel, given: CurveArguments) -> None:
    if given.y is None and len(model.variables) == 1:
        raise InputError("y is None, which takes an implicit model in two or more variables")
    if not given.moves_x:
        port = "odrpack95_py.fit takes such models"
        raise InputError(f"{model.given!r} is implicit in the response; {port}")


def _choose_columns(
    model: CurveModel, columns: Mapping[Any, Any], y: Floats | None
) -> list[Labelled]:
    """Return the variables and then the response."""
    names = model.variables
    if not model.implicit:
        names += (model.response,)
    if y is None:
        return [_labelled(model, columns, name) for name in names]
    return [*[_labelled(model, columns, name) for name in names[:-1]], ("y", y)]


def _labelled(model: CurveModel, columns: Mapping[Any, Any], name: Any) -> Labelled:
    label = name
    if model.form == NAMED:
        label = f"x[{name!r}]"
    return label, as_column(label, columns[name])


def _columns_of_sy(
    formula: Formula,
    model: CurveModel,
    columns: Mapping[Any, Any],
    y: Floats,
    params: tuple[str, ...],
) -> dict[str, Labelled]:
    """Return the columns that a formula for sy reads. The response is one of them."""
    known = [name for name in columns if isinstance(name, str) and name not in params]
    check_sy_names(formula, dict.fromkeys(filter(None, [*known, model.response])), params)
    found = {}
    for name in formula.names:
        if name in known:
            found[name] = _labelled(model, columns, name)
        elif name not in params and name != FITTED_VALUE:
            found[name] = "y", y
    return found
