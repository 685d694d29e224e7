"""SciPy's arguments become a call of ODRPACK95."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from odrpack95_py._original.arguments import Call, Task
from odrpack95_py.scipy_odr._data import Model
from odrpack95_py.scipy_odr._shapes import (
    Sample,
    by_parameter,
    by_variable,
    checked_deltas,
    points_first,
    read_start,
    weights,
)
from odrpack95_py.scipy_odr._work import WorkArrays, leading

_NUMBERS = frozenset(("ndigit", "taufac", "sstol", "partol", "maxit"))
_BY_PARAMETER = frozenset(("ifixb", "stpb", "sclb", "lower", "upper"))
_BY_VARIABLE = frozenset(("ifixx", "stpd", "scld"))
_FLAGS = frozenset(("ifixb", "ifixx"))
_OPEN = {"lower": -np.inf, "upper": np.inf}  # what None stands for among the bounds
_OPTIONS = tuple(sorted(_NUMBERS | _BY_PARAMETER | _BY_VARIABLE))

Options = Mapping[str, Any]  # by the names of `ODR`'s arguments; None stands for the default


def make_call(sample: Sample, we: Any, wd: Any, model: Model, task: Task, options: Options) -> Call:
    """Return the call, with every array in ODRPACK's shape."""
    beta = read_start(options["beta0"])
    given = {}
    for name in _OPTIONS:
        if (value := options.get(name)) is not None:
            given[name] = _option(name, value, sample, len(beta))
    if we is not None:
        given["we"] = weights("we", we, sample.responses, sample.points)
    if wd is not None and task.orthogonal:
        given["wd"] = weights("wd", wd, sample.variables, sample.points)
        if given["wd"].max(initial=0.0) == np.inf:
            given |= _with_exact_x_fixed(given["wd"], given.get("ifixx"))
    if task.given_deltas:
        given["delta"] = _first_deltas(sample, task, options)
    if task.supplied:
        given |= _derivatives(sample, model, task, len(beta))
    if task.restart:
        given |= _earlier_arrays(sample, task, len(beta), given, options)
    fcn = points_first("fcn", model.fcn, model.extra_args, sample, sample.y.shape)
    x = sample.x.T
    y = sample.y.T
    return Call(fcn, beta, y, x, job=task.job, iprint=options["iprint"] or 0, **given)


def _option(name: str, value: Any, sample: Sample, parameters: int) -> Any:
    if name in _NUMBERS:
        return value
    if name in _OPEN:
        value = np.where(np.equal(value, np.array(None)), _OPEN[name], value)
    if name in _BY_PARAMETER:
        array = by_parameter(name, value, parameters)
    else:
        array = by_variable(name, value, sample)
    if name in _FLAGS:
        return np.trunc(array)
    return array


def _with_exact_x_fixed(wd: Floats, ifixx: Floats | None) -> dict[str, Floats]:
    """An error of zero, whose weight is infinite, means that a value of x does not move."""
    if wd.shape[1] > 1:  # a matrix, whose other elements then have no meaning
        return {}
    is_exact = wd[:, 0] == np.inf
    moves = 1.0 if ifixx is None or ifixx.flat[0] < 0 else ifixx
    return {"wd": np.where(wd == np.inf, 1.0, wd), "ifixx": np.where(is_exact, 0.0, moves)}


def _derivatives(sample: Sample, model: Model, task: Task, parameters: int) -> dict[str, Any]:
    counts = {"fjacb": parameters} | ({"fjacd": sample.variables} if task.orthogonal else {})
    if any(getattr(model, name) is None for name in counts):
        raise InputError(f"need {' and '.join(counts)} to calculate derivatives, as the job asks")
    return {
        name: points_first(
            name, getattr(model, name), model.extra_args, sample, sample.derivative_shape(count)
        )
        for name, count in counts.items()
    }


def _first_deltas(sample: Sample, task: Task, options: Options) -> Floats:
    if options.get("delta0") is not None and not task.restart:
        return checked_deltas(options["delta0"], sample).T
    if options["work"] is None:
        raise InputError("need to input delta0, or a work array, for delta initialization")
    return leading("work", options["work"], sample.x.size).reshape(sample.x.shape).T


def _earlier_arrays(
    sample: Sample, task: Task, parameters: int, given: Options, options: Options
) -> dict[str, Floats]:
    if options["work"] is None or options["iwork"] is None:
        raise InputError("need to input work and iwork arrays to restart")
    sizes = sample.points, sample.variables, parameters, sample.responses
    arrays = WorkArrays(*sizes, task, given.get("we"))
    return {
        "work": arrays.extend_work(options["work"], given.get("lower"), given.get("upper")),
        "iwork": arrays.extend_iwork(options["iwork"]),
    }
