"""Models that are written in Python with the callback's C signature."""

import functools
from collections.abc import Callable
from typing import Any

from legacyfit._runtime.cache import Entries
from legacyfit._runtime.callback import LazyCode, NativeModel
from legacyfit._runtime.interpreter import interpreted_form, source_lines
from legacyfit._runtime.jit import load_compiler


def native(function: Callable[..., int]) -> NativeModel:
    """Make a model of ``function(frame, t, x, params, out)``, whose arrays are bare pointers.

    It is interpreted or compiled as the kernel that calls it is, and neither before it is called.
    """

    entries = Entries(function)
    lines = source_lines(function)

    def build() -> Any:
        return load_compiler().model_code(function, entries)

    form = functools.cache(lambda: interpreted_form(function, lines))
    return NativeModel(LazyCode(build), python=(lambda *args: form()(*args)) if lines else None)
