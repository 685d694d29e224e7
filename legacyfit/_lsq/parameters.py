"""Check what every `fit` is told about its parameters and about the errors of its data."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, as_floats, as_number, as_vector, suggestion
from legacyfit._errors import InputError

Start = Mapping[str, float] | ArrayLike
Range = Sequence[float | None] | None
Bounds = Mapping[str, Range] | Mapping[int, Range] | None
Fixed = Iterable[str | int]

MOST_LISTED = 20  # names in a message


class Parameters(NamedTuple):
    """An open bound is infinite. A fixed parameter has equal bounds; `free` counts the others."""

    names: tuple[str, ...]
    start: Floats
    lower: Floats
    upper: Floats
    free: int

    def require_used(self, used: Collection[str]) -> None:
        """Refuse a parameter that is not among the names that the formulas use."""
        for name in self.names:
            if name not in used and name != "pi":
                raise InputError(f"start has {name!r}, which the model does not use")


def read_parameters(
    start: Start, bounds: Bounds = None, fixed: Fixed = (), named: bool = True
) -> Parameters:
    """Check the three arguments. Unless the model needs them `named`, `start` may be a sequence."""
    names, values = _read_start(start, named)
    lower, upper = [-math.inf] * len(names), [math.inf] * len(names)
    for key, pair in _bound_items(bounds):
        j = position_of("bounds", key, names)
        lower[j], upper[j] = read_range(names[j], pair)
        if lower[j] == upper[j]:
            values[j] = lower[j]
        elif not lower[j] <= values[j] <= upper[j]:
            limits = f"its bounds ({lower[j]}, {upper[j]})"
            raise InputError(f"the start of {names[j]!r}, {values[j]}, is outside {limits}")
    if hasattr(fixed, "keys") or not hasattr(fixed, "__iter__"):
        raise InputError("fixed must list the names of parameters; their values go in start")
    for key in [fixed] if isinstance(fixed, str) else fixed:
        j = position_of("fixed", key, names)
        lower[j] = upper[j] = values[j]
    free = sum(map(float.__lt__, lower, upper))
    return Parameters(names, np.array(values), np.array(lower), np.array(upper), free)


def explain_lookup(error: Exception, names: Sequence[str]) -> None:
    """Raise a clearer error if a model has failed on ``params["a"]`` or ``params.a``."""
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    if isinstance(error, AttributeError):
        asked = [error.name] if isinstance(error.obj, np.ndarray) else []
    else:
        by_text = trace is not None and str(error).startswith("only integers")
        asked = list(trace.tb_frame.f_code.co_consts) if trace and by_text else []
    for j, name in enumerate(names):
        if name in asked:
            order = ", ".join(names[:MOST_LISTED])
            raise InputError(
                f"the model gets its parameters as an array in the order of start ({order}), so "
                f"{name!r} is params[{j}]"
            ) from error


def read_sigma(
    name: str, value: ArrayLike, measured: NDArray[np.bool_], may_be_zero: bool = False
) -> Floats:
    """Return standard deviations in the shape of `measured`, checked wherever that is true."""
    sigma = as_floats(name, value)
    if sigma.ndim and sigma.shape != measured.shape:
        if sigma.squeeze().shape != measured.squeeze().shape:
            wanted = f"one number or have the shape {measured.shape}"
            raise InputError(f"{name} must be {wanted}, not {sigma.shape}")
        sigma = sigma.reshape(measured.shape)
    usable = ((sigma >= 0.0) if may_be_zero else (sigma > 0.0)) & (sigma < math.inf)
    if not usable.all() and (places := np.argwhere(measured & ~usable)).size:
        place = tuple(places[0]) if sigma.ndim else ()
        index = f"[{', '.join(map(str, place))}]" if place else ""
        wanted = "finite and not negative" if may_be_zero else "finite and positive"
        raise InputError(f"{name}{index} is {sigma[place]}, but {name} must be {wanted}")
    return sigma if sigma.ndim else np.full(measured.shape, sigma)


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
    usual = isinstance(value, float) and math.isfinite(value)
    return float(value) if usual else as_number(f"start[{name!r}]", value)


def _bound_items(bounds: Bounds) -> Iterable[tuple[object, object]]:
    if bounds is None:
        return ()
    if isinstance(bounds, Mapping):
        return bounds.items()
    # With two parameters, a list of pairs cannot be told from SciPy's (lowers, uppers).
    example = "{'a': (0, None)}, or {0: (0, None)} by position"
    raise InputError(f"bounds must map parameters to (lower, upper), as in {example}")


def position_of(argument: str, key: object, names: tuple[str, ...]) -> int:
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, int | np.integer) and not isinstance(key, bool) and 0 <= key < len(names):
        return int(key)
    listed = ", ".join(names[:MOST_LISTED]) + ", ..." * (len(names) > MOST_LISTED)
    hint = suggestion(str(key), names)
    raise InputError(f"{argument} has {key!r}, which is not a parameter ({listed}){hint}")


def read_range(name: str, pair: Any) -> tuple[float, float]:
    """Return one parameter's bounds; an open side is infinite."""
    try:
        low, high = (None, None) if pair is None else pair
        if isinstance(low, str) or isinstance(high, str):
            raise TypeError
        lower = -math.inf if low is None else float(low)
        upper = math.inf if high is None else float(high)
    except (TypeError, ValueError, OverflowError):
        wanted = "a pair (lower, upper) of numbers or None"
        raise InputError(f"the bounds of {name!r} must be {wanted}, not {pair!r}") from None
    if not (lower <= upper and lower < math.inf and upper > -math.inf):
        raise InputError(f"the bounds of {name!r}, ({lower}, {upper}), leave it no value")
    return lower, upper
