"""Read a loop of small fits quickly: they differ only in x and y, so the rest is read once."""

import functools
import math
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution
from legacyfit._runtime.vectors import copy_and_find_least
from legacyfit._spec.arguments import CurveArguments
from legacyfit._spec.curve.columns import is_plain_vector
from legacyfit._spec.curve.reading import read_anew
from legacyfit._spec.curve.spec import CurveSpec
from legacyfit._spec.curve.weights import LEAST_SIZE

_MOST_POINTS = 2000  # of more, the reading is a small share of the fit
_FIRST_OPTION = CurveArguments._fields.index("start") + 1
_UNCHANGING = {type(None), bool, int, float, str, tuple}


def read_curve(given: CurveArguments) -> CurveSpec:
    """Check everything, and mark the rows that hold NaN. The model is a formula or a function."""
    return _read_again(given) or read_anew(given)


def _read_again(given: CurveArguments) -> CurveSpec | None:
    model = given.model
    x = given.x
    y = given.y
    start = given.start
    options = given[_FIRST_OPTION:]
    if not (
        type(model) is str and type(start) is dict and _UNCHANGING.issuperset(map(type, options))
    ):
        return None
    if not (is_plain_vector(x) and is_plain_vector(y) and x.size == y.size <= _MOST_POINTS):
        return None
    try:
        pattern = _pattern(given.port, model, y.size, tuple(start.items()), options)
    except TypeError:  # something in them could change, and so has no hash
        return None
    if pattern is None or not abs(y[0]) >= LEAST_SIZE * pattern.sy[0]:
        return None
    own_x = np.empty(y.size)
    own_y = np.empty(y.size)
    if math.isnan(copy_and_find_least(x, own_x) + copy_and_find_least(y, own_y)):
        return None
    return pattern.with_data(own_x[:, None], own_y)


@functools.lru_cache(maxsize=32)
def _pattern(
    port: str, model: str, points: int, start: tuple[Any, ...], options: tuple[Any, ...]
) -> CurveSpec | None:
    """Return the spec for placeholders, unless the arguments make further demands on the data."""
    given = CurveArguments(port, model, np.ones(points), np.ones(points), dict(start), *options)
    try:
        spec = read_anew(given)
    except InputError:  # the message should speak of the user's own data
        return None
    if spec.model.implicit or spec.as_given or spec.sy_columns or spec.groups.labels:
        return None
    if spec.error_model.distribution is not Distribution.NORMAL:
        return None
    return spec
