"""Users' Numba functions, and the adapters that have been built for them."""

import functools
import sys
from typing import Any


def is_numba_function(model: object) -> bool:
    """Whether `model` is a function that Numba compiles. This does not import Numba."""
    dispatcher = getattr(sys.modules.get("numba.core.dispatcher"), "Dispatcher", None)
    return dispatcher in type(model).__mro__  # isinstance is slow for an abstract class


def adapter_for(function: Any, arguments: str, x_ndim: int, *, build: bool) -> Any:
    """Return compiled code that calls `function`, or None; without `build`, only if it is ready."""
    entry = _entry_for(function, arguments, x_ndim)
    if entry.first_form is not _first_form(function):
        if not build:
            return None
        from legacyfit._runtime.adapter import build_adapter

        entry.adapter = build_adapter(function, arguments, x_ndim)
        entry.first_form = _first_form(function)
    return entry.adapter


class _Entry:
    """An adapter, and the first compiled form that its function had once the adapter was built."""

    adapter: Any = None
    first_form: Any = NotImplemented


@functools.lru_cache(maxsize=256)
def _entry_for(function: Any, arguments: str, x_ndim: int) -> _Entry:
    return _Entry()


def _first_form(function: Any) -> Any:
    """Numba's ``recompile`` replaces every form, while an adapter holds a copy of the old code."""
    return next(iter(dict.values(function.overloads)), None)  # OrderedDict's own would hash types
