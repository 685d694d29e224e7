"""Read a loop of fits quickly: they differ only in their data and start, so the rest is read once.

Nothing is refused here. Whatever is unusual is left to `read_curve`.
"""

import marshal
import math
from array import array
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats, unit_of
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution
from legacyfit._lsq.parameters import Parameters
from legacyfit._runtime.vectors import copy_and_find_least
from legacyfit._spec.arguments import CurveArguments
from legacyfit._spec.curve.columns import VECTOR, is_plain_vector
from legacyfit._spec.curve.functions import has_only_plain_arguments, read_function
from legacyfit._spec.curve.reading import with_all_parameters
from legacyfit._spec.curve.spec import CurveSpec
from legacyfit._spec.curve.weights import LEAST_SIZE
from legacyfit._spec.errors import require_possible
from legacyfit._spec.groups import one_group
from legacyfit._spec.tables import is_table

_FIRST_OPTION = CurveArguments._fields.index("sy") + 1
_NOT_DATA = {type(None), int, float, str}  # as sx or sy
_NUMBERS = {int, float, np.float64, np.int64}
_STARTS = {dict, list, tuple, np.ndarray}
_WITHOUT_REFERENCES = 2  # the version of marshal in which equal values give equal bytes


def pattern_of(given: CurveArguments) -> bytes | None:
    """Return what two fits must have in common for `read_again`, or None if it cannot serve.

    Bytes are a copy, and they tell 1 from 1.0 and True.
    """
    model = given.model
    start = given.start
    sx = given.sx
    sy = given.sy
    if type(start) not in _STARTS:
        return None
    if given.group is not None or given.cov_y is not None:
        return None
    if type(sx) not in _NOT_DATA:
        sx = ...
    if type(sy) not in _NOT_DATA:
        sy = ...
    try:
        if type(model) is not str and (model := _argument_names(model, len(start))) is None:
            return None
        names = tuple(start) if type(start) is dict else len(start)
        options = given[_FIRST_OPTION:]
        common = given.port, given.moves_x, model, len(given.y), names, sx, sy, options
        return marshal.dumps(common, _WITHOUT_REFERENCES)
    except (TypeError, ValueError):  # y or start has no length, or an option is no plain data
        return None


def _argument_names(function: Any, parameters: int) -> tuple[str, ...] | None:
    """Only a call can tell how a function takes a single parameter, or optional ones."""
    if parameters == 1 or not has_only_plain_arguments(function):
        return None
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def to_be_kept(spec: CurveSpec) -> CurveSpec:
    """Return the spec without any function, which might hold on to much of the user's memory."""
    if spec.model.is_formula:
        return spec
    return spec.with_changes({"model": spec.model._replace(given="", code=None)})


def can_read_again(spec: CurveSpec, given: CurveArguments) -> bool:
    """Is it a plain fit of one variable, whose data had no bearing on the rest of the spec?"""
    model = spec.model
    errors = spec.error_model
    if model.given != given.model or model.form != VECTOR or model.implicit:
        return False
    if errors.formula is not None or (errors.distribution and spec.sx is not None):
        return False
    if spec.as_given or spec.units or spec.has_exact_y or spec.measured is not None:
        return False
    if spec.sx is None and type(given.sx) not in _NOT_DATA:
        return False
    return spec.correlation is None and spec.constraints is None and spec.priors is None


def read_again(earlier: CurveSpec, given: CurveArguments) -> CurveSpec | None:
    """Return what `read_curve` would, for arguments with the pattern of an `earlier` spec."""
    n = earlier.y.size
    x = _copy_above(-math.inf, given.x, n)
    y = _copy_above(-math.inf, given.y, n)
    sy: Floats | None = earlier.sy
    if type(given.sy) not in _NOT_DATA:
        sy = _copy_above(0.0, given.sy, n)
    parameters = _read_start(earlier.parameters, given.start)
    if x is None or y is None or sy is None or parameters is None:
        return None
    if not _can_be_fitted(y, sy, earlier.error_model.distribution):
        return None
    changes: dict[str, Any] = {"x": x[:, None], "y": y, "sy": sy}
    if type(given.sx) not in _NOT_DATA:
        if (sx := _copy_above(0.0, given.sx, n)) is None:
            return None
        changes["sx"] = sx[:, None]
    if parameters is not earlier.parameters:
        changes["parameters"] = parameters
        changes["groups"] = one_group(parameters)
    if not earlier.model.is_formula:
        signature, _ = read_function(given.model, given.start, given.bounds)
        code = with_all_parameters(given.model, signature, parameters.names, ())
        changes["model"] = earlier.model._replace(given=given.model, code=code)
    return earlier.with_changes(changes)


def _can_be_fitted(y: Floats, sy: Floats, distribution: Distribution) -> bool:
    if distribution is Distribution.NORMAL:
        some = 0 if y.item(0) else np.abs(y).argmax()
        return abs(y.item(some)) >= LEAST_SIZE * sy.item(some)
    try:
        require_possible(distribution, "y", y, True)
    except InputError:
        return False
    return True


def _copy_above(limit: float, values: Any, n: int) -> Floats | None:
    """Return a copy of n finite numbers without a unit, if they all lie above `limit`."""
    if not (is_plain_vector(values) and values.size == n):
        if is_table(values) or unit_of(values) is not None:
            return None
        try:
            values = as_floats("", values, copy=False)
        except InputError:
            return None
        if values.shape != (n,):
            return None
    copy = np.empty(n)
    if copy_and_find_least(values, copy) > limit:
        return copy
    return None


def _read_start(earlier: Parameters, given: Any) -> Parameters | None:
    """Return the parameters with the given start, if that leaves their bounds as they are."""
    values = given.values() if type(given) is dict else given
    if not _NUMBERS.issuperset(map(type, values)):
        return None
    try:
        start = array("d", values)
    except OverflowError:
        return None
    if start.tobytes() == earlier.start.tobytes():
        return earlier
    ranges = earlier.lower.tolist(), earlier.upper.tolist()
    for j, (lower, upper) in enumerate(zip(*ranges, strict=True)):
        if not (lower < start[j] < upper or start[j].hex() == earlier.start[j].hex()):
            return None
    return Parameters(earlier.names, np.array(start), earlier.lower, earlier.upper, earlier.free)
