"""The forms in which a user's function may take x and the parameters."""

import inspect
from types import FunctionType
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._curve.columns import COLUMNS, ROWS, VECTOR
from legacyfit._errors import InputError
from legacyfit._runtime.callback import NativeModel

_Parameter = inspect.Parameter


def read_function(model: Any, start: Any) -> tuple[list[inspect.Parameter] | None, Any]:
    """Return the arguments that take one parameter each, as in ``f(x, a, b)``, and the start.

    There are none, but an empty list, for ``f(x, *params)``; and None for ``f(x, params)``.
    """
    if not (callable(model) or isinstance(model, NativeModel)):
        kinds = "a formula such as 'a*exp(b*x)', a model's name, or a function f(x, params)"
        raise InputError(f"model must be {kinds}, not {type(model).__name__}")
    arguments = _arguments_after_x(model)
    if not arguments and start is not None:
        return None, start
    named = [one for one in arguments if one.kind <= _Parameter.POSITIONAL_OR_KEYWORD]
    required = sum(argument.default is _Parameter.empty for argument in named)
    keys = set(start.keys()) if hasattr(start, "keys") else set()
    by_name = len(keys) > 1 and keys <= {argument.name for argument in named}
    if required == 1 and not by_name:
        named = []
    if not named and start is None:
        raise InputError("start is needed: the function does not say how many parameters it has")
    if not named:
        is_starred = bool(arguments) and arguments[0].kind is _Parameter.VAR_POSITIONAL
        return [] if is_starred else None, start
    if start is None:  # as in SciPy's curve_fit
        return named, {argument.name: _default(argument) for argument in named}
    if keys:
        return named, start
    if not required <= np.size(start) <= len(named):
        names = ", ".join(argument.name for argument in named)
        raise InputError(f"start has {np.size(start)} values, but the model takes {names}")
    return named, {one.name: value for one, value in zip(named, np.ravel(start), strict=False)}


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


def _default(argument: inspect.Parameter) -> float:
    return argument.default if isinstance(argument.default, int | float) else 1.0
