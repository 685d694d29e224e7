"""SciPy's arguments become a call of ODRPACK95."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError
from odrpack95_py._original.arguments import Call, Task
from odrpack95_py.scipy_odr._errors import OdrError
from odrpack95_py.scipy_odr._shapes import (
    Function,
    Sample,
    by_parameter,
    by_variable,
    points_first,
    read_start,
    weights,
)
from odrpack95_py.scipy_odr._work import WorkArrays, leading

_NUMBERS = ("ndigit", "taufac", "sstol", "partol", "maxit")
_BY_PARAMETER = ("ifixb", "stpb", "sclb", "lower", "upper")
_BY_VARIABLE = ("ifixx", "stpd", "scld")
_FLAGS = frozenset(("ifixb", "ifixx"))

Options = Mapping[str, Any]  # by the names of the low-level `odr`, and "delta0"


def make_call(sample: Sample, task: Task, options: Options) -> Call:
    """Return the call; an option that is None keeps ODRPACK's default."""
    beta = read_start(options["beta0"])
    given = {name: options[name] for name in _NUMBERS if options[name] is not None}
    for name in _BY_PARAMETER:
        if options[name] is not None:
            given[name] = by_parameter(name, options[name], len(beta))
    for name in _BY_VARIABLE:
        if options[name] is not None:
            given[name] = by_variable(name, options[name], sample)
    for name in given.keys() & _FLAGS:
        given[name] = np.trunc(given[name])
    if options["we"] is not None:
        given["we"] = weights("we", options["we"], sample.responses, sample.points)
    if options["wd"] is not None and task.orthogonal:
        given["wd"] = weights("wd", options["wd"], sample.variables, sample.points)
    if task.given_deltas:
        given["delta"] = _first_deltas(sample, task, options)
    if task.supplied:
        given |= _derivatives(sample, task, len(beta), options)
    fcn, iprint = _function(sample, options), options["iprint"] or 0
    call = Call(fcn, beta, sample.y.T, sample.x.T, job=task.job, iprint=iprint, **given)
    if task.restart:
        return WorkArrays(sample, call).for_restart(options["work"], options["iwork"])
    return call


def _function(sample: Sample, options: Options) -> Function:
    fcn, extra = options["fcn"], options["extra_args"]
    if not extra and sample.x.ndim == sample.y.ndim == 1:
        return fcn  # as it is, so that a Numba function is called without Python
    return points_first("fcn", fcn, extra, sample.y.shape)


def _derivatives(sample: Sample, task: Task, parameters: int, options: Options) -> dict[str, Any]:
    columns = {"fjacb": parameters} | ({"fjacd": sample.variables} if task.orthogonal else {})
    if any(options[name] is None for name in columns):
        raise InputError(f"need {' and '.join(columns)} to calculate derivatives, as the job asks")
    return {
        name: points_first(
            name, options[name], options["extra_args"], (sample.responses, count, sample.points)
        )
        for name, count in columns.items()
    }


def _first_deltas(sample: Sample, task: Task, options: Options) -> Floats:
    if options["delta0"] is not None and not task.restart:
        return checked_deltas(options["delta0"], sample).T
    if options["work"] is None:
        raise InputError("need to input delta0, or a work array, for delta initialization")
    return leading("work", options["work"], sample.x.size).reshape(sample.x.shape).T


def checked_deltas(delta0: Any, sample: Sample) -> Floats:
    """Return `delta0` in the shape of x."""
    deltas = as_floats("delta0", delta0, copy=False)
    if np.atleast_2d(deltas).shape != (sample.variables, sample.points):
        raise OdrError(f"delta0 is not a {sample.x.shape}-shaped array, but {deltas.shape}")
    return deltas.reshape(sample.x.shape)
