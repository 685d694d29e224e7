"""A model that is given by its name, and started from the data."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from legacyfit._checks import suggestion
from legacyfit._curve.points import Points
from legacyfit._errors import InputError
from legacyfit._spec import CurveArguments, CurveSpec, read_curve
from legacyfit._spec.parameters import position_of, read_range
from legacyfit._spec.tables import column_names, is_table


def is_model_name(model: str, start: Any) -> bool:
    """A single word is a name, unless it is the formula of a constant."""
    if start is None and re.fullmatch(r"[A-Za-z]{2,}[ -][A-Za-z]{2,}", model):  # "damped sine"
        return True
    return model.isidentifier() and not (hasattr(start, "keys") and model in start.keys())  # noqa: SIM118


def read_named(arguments: CurveArguments) -> CurveSpec:
    """Read the curve once to learn its points, and again with the start that they suggest."""
    from legacyfit._models import NAMED_MODELS

    model = arguments.model
    start = arguments.start
    if (named := NAMED_MODELS.get(model.lower())) is None:
        known = f"{', '.join(NAMED_MODELS)}){suggestion(model, NAMED_MODELS)}"
        raise InputError(f"{model!r} is neither a parameter in start nor a named model ({known}")
    if start is not None and not hasattr(start, "keys"):
        start = dict(zip(named.params, np.ravel(start), strict=False))
    own, fixed = dict(start if start is not None else {}), arguments.fixed
    of_sy = _parameters_of_sy(arguments, own, named.params)
    for name in own:
        position_of("start", str(name).partition("[")[0], (*named.params, *of_sy))
    for name in [fixed] if isinstance(fixed, str) else fixed:
        if name in named.params and name not in own:
            raise InputError(f"fixed has {name!r}, so start must give its value")

    def formula(of: Any) -> str:
        return re.sub(r"\bx\b", lambda _: variable, of.formula)

    variable, ones = _variable(model, arguments), dict.fromkeys(named.params, 1.0)
    loose = arguments._replace(bounds=None, fixed=(), constraints=(), priors=None)
    points = Points(read_curve(loose._replace(model=formula(named), start=ones | of_sy)))
    x, y = points.x[:, 0], points.y
    weights = 1.0 / points.sy if points.sy.all() else np.ones(y.size)
    named = named.for_data(x, y, weights)
    candidates = [
        np.array([list(one.values()) for one in named.starts(x[span], y[span], weights[span])])
        for span in points.spans()
    ]
    groups = points.spec.groups
    table = np.tile(groups.parameters.start, (max(map(len, candidates)), 1))
    of_model = _by_parameter(candidates, groups.columns[:, : len(named.params)])
    table[:, : of_model.shape[1]] = of_model
    limits = arguments.bounds if hasattr(arguments.bounds, "get") else {}
    for k, name in enumerate(named.params):
        for j in dict.fromkeys(groups.columns[:, k].tolist()):
            full = groups.parameters.names[j]
            lower, upper = read_range(full, limits.get(full, limits.get(name, limits.get(k))))
            table[:, j] = own.get(full, own.get(name, table[:, j].clip(lower, upper)))
    first = {
        name: own.get(name, table[0, j])
        for name, j in zip(points.spec.parameters.names, groups.columns[0], strict=True)
    }
    first |= zip(groups.parameters.names, table[0], strict=True)
    curve = read_curve(arguments._replace(model=formula(named), start=first | own))
    _, best, least, most, _ = curve.groups.parameters
    others = [row for row in table[1:].clip(least, most) if not np.array_equal(row, best)]
    return replace(curve, other_starts=tuple(others))


def _parameters_of_sy(
    arguments: CurveArguments, start: dict[Any, Any], of_model: tuple[str, ...]
) -> dict[str, Any]:
    """Return the entries of `start` that are for a formula in sy."""
    if not isinstance(arguments.sy, str):
        return {}
    words = re.findall(r"(?<=`)[^`]+(?=`)|\w+", arguments.sy)
    return {name: value for name, value in start.items() if name in words and name not in of_model}


def _variable(model: str, arguments: CurveArguments) -> str:
    """Return what the formula calls x: of named columns, the one that has no other job."""
    x = arguments.x
    if arguments.y is None:
        raise InputError(f"the model {model!r} needs y: its values, or the name of its column")
    if not is_table(x):
        return "x"
    others = arguments.y, arguments.sx, arguments.sy, arguments.group, arguments.correlation
    taken = [value for value in others if isinstance(value, str)]
    names = [name for name in column_names(x) if name not in taken]
    if "x" not in names and len(names) != 1:
        raise InputError(f"the model {model!r} has one variable; give x as that column alone")
    return "x" if "x" in names else f"`{names[0]}`"


def _by_parameter(candidates: list[Any], columns: Any) -> Any:
    """Return a row for each start. A shared parameter gets the median of the groups' values."""
    count = max(map(len, candidates))
    padded = np.array([own[np.minimum(np.arange(count), len(own) - 1)] for own in candidates])
    table = np.empty((count, columns.max() + 1))
    for k, places in enumerate(columns.T):
        is_local = len(set(places.tolist())) > 1
        table[:, places] = (
            padded[:, :, k].T if is_local else np.median(padded[:, :, k], axis=0)[:, None]
        )
    return table
