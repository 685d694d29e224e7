"""The forms in which a user's function may take x and the parameters."""

import functools
import inspect
import math
from collections.abc import Iterator, Mapping, Sized
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._spec.curve.columns import NAMED, ROWS
from legacyfit._spec.parameters import read_range

_Parameter = inspect.Parameter
_STARRED = _Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD


class Signature(NamedTuple):
    """The arguments that could take one parameter each, as in ``f(x, a, b)``."""

    arguments: list[inspect.Parameter]  # none for ``f(x, *params)``
    may_take_vector: bool  # only a call can tell, as for ``f(x, a, b=1)``


def read_function(model: Any, start: Any, bounds: Any) -> tuple[Signature | None, Any]:
    """Return the function's signature, or None for ``f(x, params)``; and the start."""
    if not callable(model):
        kinds = "a formula such as 'a*exp(b*x)', a model's name, or a function f(x, params)"
        raise InputError(f"model must be {kinds}, not {type(model).__name__}")
    has_one_parameter = (
        isinstance(start, Sized) and getattr(start, "ndim", 1) > 0 and len(start) == 1
    )
    if start is not None and _has_two_arguments(model) and not has_one_parameter:
        return None, start
    arguments, is_starred = _arguments_after_x(model, start)
    required = [one for one in arguments if one.default is _Parameter.empty]
    if is_starred and arguments and _spills_over(start, arguments):
        return Signature([], len(required) < 2), start
    # As in curve_fit, an optional keyword is fitted only if `start` names it.
    fitted = [one for one in arguments if one.kind != _Parameter.KEYWORD_ONLY or one in required]
    needs_keyword = any(one.kind == _Parameter.KEYWORD_ONLY for one in required)
    are_numbers = bool(fitted) and all(isinstance(one.default, int | float) for one in fitted)
    if len(required) < 2 and not needs_keyword and not (are_numbers and start is None):
        if start is None:
            raise InputError("start is needed: the function does not say what its parameters are")
        if len(arguments) > 1:
            return Signature(arguments, True), start
        if has_one_parameter or (is_starred and not arguments):
            return Signature([], True), start
        return None, start
    if start is None:
        start = {one.name: _default(one, k, bounds) for k, one in enumerate(fitted)}
    elif not hasattr(start, "keys"):
        if not len(required) <= np.size(start) <= len(fitted):
            names = ", ".join(argument.name for argument in fitted)
            raise InputError(f"start has {np.size(start)} values, but the model takes {names}")
        start = {one.name: value for one, value in zip(fitted, np.ravel(start), strict=False)}
    return Signature(arguments, False), start


def with_vector(model: Any, arguments: list[inspect.Parameter], names: tuple[str, ...]) -> Any:
    """Return ``f(x, params)`` for a model that has these `arguments`."""
    taken = [argument.name for argument in arguments]
    positional = [one for one in arguments if one.kind != _Parameter.KEYWORD_ONLY]
    required = [one.name for one in arguments if one.default is _Parameter.empty]
    fills_the_first = len(names) <= len(positional) and set(required) <= set(taken[: len(names)])
    is_in_order = list(names) == taken[: len(names)] or set(taken).isdisjoint(names)
    if not arguments or (fills_the_first and is_in_order):
        return lambda x, params: model(x, *params.flat)  # far quicker to unpack than the array
    for name in names:
        if name not in taken:
            raise InputError(f"start has {name!r}, but the model takes {', '.join(taken)}")
    for name in required:
        if name not in names:
            raise InputError(f"start has no value for the model's argument {name!r}")

    def by_name(x: Any, params: Floats) -> Any:
        keywords = dict(zip(names, params, strict=True))
        values = [keywords.pop(one.name, one.default) for one in positional]
        return model(x, *values, **keywords)

    return by_name


def in_form(function: Any, form: str, names: tuple[str, ...], read: set[str]) -> Any:
    """Return the function as one of the kernels' x, which has a row for each point.

    The names of the columns that it reads are added to `read`.
    """
    if form == ROWS:
        return lambda x, params: function(x.T.copy(), params)
    if form == NAMED:
        return lambda x, params: function(_Columns(names, x.T.copy(), read), params)
    return function


class _Columns(dict[str, Floats]):
    """Notes which columns are read. Whoever lists them is taken to read them all."""

    def __init__(self, names: tuple[str, ...], columns: Floats, read: set[str]) -> None:
        super().__init__(zip(names, columns, strict=True))
        self._names = names
        self._read = read

    def __getitem__(self, name: str) -> Floats:
        self._read.add(name)
        return super().__getitem__(name)

    def __missing__(self, name: str) -> Floats:
        known = ", ".join(map(str, self._names))
        raise InputError(f"the model reads x[{name!r}], but x has numbers in {known}")

    def __contains__(self, name: object) -> bool:
        self._read.add(name)  # type: ignore[arg-type]
        return super().__contains__(name)

    def __iter__(self) -> Iterator[str]:
        self._read.update(self._names)
        return super().__iter__()

    def __getattribute__(self, attribute: str) -> Any:
        if not attribute.startswith("_") and attribute != "get":
            self._read.update(self._names)
        return super().__getattribute__(attribute)

    def get(self, name: str, default: Any = None) -> Any:
        self._read.add(name)
        return super().get(name, default)


def _spills_over(start: Any, arguments: list[inspect.Parameter]) -> bool:
    """Does `start` fill these in their order, and have more for ``f(x, offset, *peaks)``?"""
    if not hasattr(start, "keys"):
        return np.size(start) > len(arguments)
    names = list(start.keys())
    taken = [argument.name for argument in arguments]
    is_in_order = names[: len(taken)] == taken or set(taken).isdisjoint(names)
    return is_in_order and len(names) > len(taken)


def _has_two_arguments(model: Any) -> bool:
    """Tell the usual case without the cost of a signature."""
    if type(model) is not FunctionType or model.__dict__:
        return False
    code = model.__code__
    is_starred = code.co_flags & inspect.CO_VARARGS
    return code.co_argcount == 2 and not is_starred and not code.co_kwonlyargcount


def has_only_plain_arguments(model: Any) -> bool:
    """Is it a Python function without defaults, stars or keywords?"""
    if type(model) is not FunctionType or model.__dict__ or model.__defaults__:
        return False
    code = model.__code__
    is_starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return not (is_starred or code.co_kwonlyargcount)


@functools.lru_cache(maxsize=32)
def _plain_arguments(names: tuple[str, ...]) -> list[inspect.Parameter]:
    """A signature takes a tenth of a small fit."""
    return [_Parameter(name, _Parameter.POSITIONAL_OR_KEYWORD) for name in names]


def _arguments_after_x(model: Any, start: Any) -> tuple[list[inspect.Parameter], bool]:
    """Return those that have a name, and whether it takes any number of others by position."""
    if isinstance(model, np.vectorize):
        model = model.pyfunc
    if has_only_plain_arguments(model):
        return _plain_arguments(model.__code__.co_varnames[1 : model.__code__.co_argcount]), False
    try:
        parameters = list(inspect.signature(model).parameters.values())
    except (TypeError, ValueError):  # it is not written in Python
        return [], True
    kinds = [one.kind for one in parameters]
    if kinds[1:] == [_Parameter.VAR_KEYWORD] and kinds[0] not in _STARRED:
        names = start if isinstance(start, Mapping) else ()
        return [_Parameter(name, _Parameter.KEYWORD_ONLY) for name in names], False
    arguments = [one for one in parameters[1:] if one.kind not in _STARRED]
    return arguments, _Parameter.VAR_POSITIONAL in kinds


def _default(argument: inspect.Parameter, position: int, bounds: Any) -> float:
    """Start at 1, as SciPy's curve_fit does, unless a default or the bounds say otherwise."""
    value = 1.0
    if isinstance(argument.default, int | float):
        value = argument.default
    if not isinstance(bounds, Mapping):
        return value
    lower, upper = read_range(argument.name, bounds.get(argument.name, bounds.get(position)))
    if lower <= value <= upper:
        return value
    if upper == math.inf:
        return lower + 1.0
    if lower == -math.inf:
        return upper - 1.0
    return 0.5 * (lower + upper)
