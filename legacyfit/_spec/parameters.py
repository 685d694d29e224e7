"""The arguments `start`, `bounds` and `fixed`."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import as_number, as_vector, listed, suggestion
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import Parameters
from legacyfit._spec.arguments import Bounds, Names, Start


def read_parameters(
    start: Start, bounds: Bounds = None, fixed: Names = (), named: bool = True
) -> Parameters:
    """Check the three arguments. Unless the model needs them `named`, `start` may be a sequence."""
    names, values = _read_start(start, named)
    positions = {name: j for j, name in enumerate(names)}

    def position(argument: str, key: Any) -> int:
        if isinstance(key, str) and key in positions:
            return positions[key]
        return position_of(argument, key, names)

    lower = [-math.inf] * len(names)
    upper = [math.inf] * len(names)
    for key, pair in _bound_items(bounds):
        j = position("bounds", key)
        lower[j], upper[j] = read_range(names[j], pair)
        if lower[j] == upper[j]:
            values[j] = lower[j]
        elif not lower[j] <= values[j] <= upper[j]:
            limits = f"its bounds ({lower[j]}, {upper[j]})"
            raise InputError(f"the start of {names[j]!r}, {values[j]}, is outside {limits}")
    if hasattr(fixed, "keys") or not hasattr(fixed, "__iter__"):
        raise InputError("fixed must list the names of parameters; their values go in start")
    if isinstance(fixed, str):
        fixed = [fixed]
    for key in fixed:
        j = position("fixed", key)
        lower[j] = upper[j] = values[j]
    free = sum(map(float.__lt__, lower, upper))
    return Parameters(names, np.array(values), np.array(lower), np.array(upper), free)


def position_of(argument: str, key: object, names: tuple[str, ...]) -> int:
    """Return the place of the parameter that `argument` gives by its name or its position."""
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, int | np.integer) and not isinstance(key, bool) and 0 <= key < len(names):
        return int(key)
    hint = suggestion(str(key), names)
    raise InputError(f"{argument} has {key!r}, which is not a parameter ({listed(names)}){hint}")


def read_range(name: str, pair: Any) -> tuple[float, float]:
    """Return one parameter's bounds; an open side is infinite."""
    if pair is None:
        return -math.inf, math.inf
    try:
        low, high = pair
        lower = _read_end(low, -math.inf)
        upper = _read_end(high, math.inf)
    except (TypeError, ValueError, OverflowError):
        wanted = "a pair (lower, upper) of numbers or None"
        raise InputError(f"the bounds of {name!r} must be {wanted}, not {pair!r}") from None
    if not (lower <= upper and lower < math.inf and upper > -math.inf):
        raise InputError(f"the bounds of {name!r}, ({lower}, {upper}), leave it no value")
    return lower, upper


def require_used(names: Sequence[str], used: Collection[str]) -> None:
    """Refuse a parameter that is not among the names that the formulas use."""
    for name in names:
        if name not in used and name != "pi":
            raise InputError(f"start has {name!r}, which the model does not use")


def explain_lookup(error: Exception, names: Sequence[str]) -> None:
    """Raise a clearer error if a model has failed on ``params["a"]`` or ``params.a``."""
    asked = _names_asked_of_an_array(error)
    for j, name in enumerate(names):
        if name in asked:
            raise InputError(
                "the model gets its parameters as an array in the order of start "
                f"({listed(names)}), so {name!r} is params[{j}]"
            ) from error


def _names_asked_of_an_array(error: Exception) -> Sequence[object]:
    if isinstance(error, AttributeError):
        if isinstance(error.obj, np.ndarray):
            return [error.name]
        return []
    trace = error.__traceback__
    if trace is None or not str(error).startswith("only integers"):
        return []
    while trace.tb_next is not None:
        trace = trace.tb_next
    return trace.tb_frame.f_code.co_consts


def _read_start(start: Any, named: bool) -> tuple[tuple[str, ...], list[float]]:
    if hasattr(start, "keys"):
        names = tuple(start.keys())
        if not names:
            raise InputError("start is empty")
        if all(isinstance(name, str) for name in names):
            return tuple(map(str, names)), [_read_value(name, start[name]) for name in names]
    if named or isinstance(start, Mapping):
        raise InputError("start must map each parameter's name to a value, as in {'a': 1.0}")
    values = as_vector("start", start).tolist()
    return tuple(f"p{j}" for j in range(len(values))), values


def _read_value(name: str, value: Any) -> float:
    if isinstance(value, float) and math.isfinite(value):  # spares the making of its name
        return float(value)
    return as_number(f"start[{name!r}]", value)


def _read_end(end: Any, if_open: float) -> float:
    if end is None:
        return if_open
    if isinstance(end, str):
        raise TypeError
    return float(end)


def _bound_items(bounds: Bounds) -> Iterable[tuple[object, object]]:
    if bounds is None:
        return ()
    if isinstance(bounds, Mapping):
        return bounds.items()
    # With two parameters, a list of pairs cannot be told from SciPy's (lowers, uppers).
    example = "{'a': (0, None)}, or {0: (0, None)} by position"
    raise InputError(f"bounds must map parameters to (lower, upper), as in {example}")
