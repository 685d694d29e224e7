"""The forms in which a user's function may take x and the parameters."""

import inspect
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.columns import COLUMNS, ROWS, VECTOR
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import read_range
from legacyfit._runtime.callback import NativeModel

_Parameter = inspect.Parameter


class Signature(NamedTuple):
    """The arguments that could take one parameter each, as in ``f(x, a, b)``."""

    arguments: list[inspect.Parameter]  # none for ``f(x, *params)``
    may_take_vector: bool  # only a call can tell, as for ``f(x, a, b=1)``


def read_function(model: Any, start: Any, bounds: Any) -> tuple[Signature | None, Any]:
    """Return the function's signature, or None for ``f(x, params)``; and the start."""
    if not (callable(model) or isinstance(model, NativeModel)):
        kinds = "a formula such as 'a*exp(b*x)', a model's name, or a function f(x, params)"
        raise InputError(f"model must be {kinds}, not {type(model).__name__}")
    arguments = _arguments_after_x(model)
    if not arguments and start is not None:
        return None, start
    named = [one for one in arguments if one.kind <= _Parameter.POSITIONAL_OR_KEYWORD]
    required = sum(argument.default is _Parameter.empty for argument in named)
    if required < 2:
        if start is None:
            raise InputError("start is needed: the function does not say what its parameters are")
        is_starred = arguments[0].kind is _Parameter.VAR_POSITIONAL
        return Signature(named, True) if is_starred or len(named) > 1 else None, start
    if start is None:
        limits = bounds if hasattr(bounds, "get") else {}
        start = {
            one.name: _default(one, limits.get(one.name, limits.get(k)))
            for k, one in enumerate(named)
        }
    elif not hasattr(start, "keys"):
        if not required <= np.size(start) <= len(named):
            names = ", ".join(argument.name for argument in named)
            raise InputError(f"start has {np.size(start)} values, but the model takes {names}")
        start = {one.name: value for one, value in zip(named, np.ravel(start), strict=False)}
    return Signature(named, False), start


def with_vector(model: Any, arguments: list[inspect.Parameter], names: tuple[str, ...]) -> Any:
    """Return ``f(x, params)`` for a model that has these `arguments`."""
    taken = [argument.name for argument in arguments]
    rest_have_defaults = all(one.default is not _Parameter.empty for one in arguments[len(names) :])
    in_order = not set(taken).intersection(names) and len(names) <= (len(taken) or len(names))
    if in_order and rest_have_defaults:
        return lambda x, params: model(x, *params)
    for name in names:
        if name not in taken:
            raise InputError(f"start has {name!r}, but the model takes {', '.join(taken)}")
    for argument in arguments:
        if argument.name not in names and argument.default is _Parameter.empty:
            raise InputError(f"start has no value for the model's argument {argument.name!r}")
    places = [names.index(name) if name in names else None for name in taken]
    slots = list(zip(places, [argument.default for argument in arguments], strict=True))
    return lambda x, params: model(x, *[other if j is None else params[j] for j, other in slots])


def in_form(function: Any, form: str, names: tuple[str, ...]) -> Any:
    """Return the function as one of the kernels' x, which has a row for each point."""
    if form in (VECTOR, COLUMNS) or isinstance(function, NativeModel):
        return function
    if form == ROWS:
        return lambda x, params: function(x.T.copy(), params)
    return lambda x, params: function(_Columns(zip(names, x.T.copy(), strict=True)), params)


class _Columns(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        raise InputError(f"the model reads x[{name!r}], but x has numbers in {', '.join(self)}")


def _arguments_after_x(model: Any) -> list[inspect.Parameter]:
    if type(model) is FunctionType and not model.__dict__:
        code = model.__code__
        if code.co_argcount == 2 and not code.co_flags & inspect.CO_VARARGS:
            return []  # the usual case, without the cost of a signature
    try:
        return list(inspect.signature(model).parameters.values())[1:]
    except (TypeError, ValueError):  # it is not written in Python
        return []


def _default(argument: inspect.Parameter, limits: Any) -> float:
    """Start at 1, as SciPy's curve_fit does, unless a default or the bounds say otherwise."""
    value = argument.default if isinstance(argument.default, int | float) else 1.0
    lower, upper = read_range(argument.name, limits)
    if lower <= value <= upper:
        return value
    return (
        lower + 1.0
        if upper == np.inf
        else upper - 1.0
        if lower == -np.inf
        else 0.5 * (lower + upper)
    )
