"""Compile models that we generate as Python source, and keep them in the user's cache folder."""

import contextlib
import functools
import linecache
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._runtime.callback import LazyCode, NativeModel
from legacyfit._runtime.interpreter import interpreted_form

_loading = threading.RLock()


def load_source(source: str) -> ModuleType:
    """Run `source` as a module named for its content. No text of a user's may be in it."""
    encoded = source.encode()
    name = f"_legacyfit_{content_digest(encoded)}"
    with _loading:
        if name not in sys.modules:
            # Numba caches only what has a file. The code that runs is `source`, whatever is there.
            path = cache_folder("models") / f"{name}.py"
            with contextlib.suppress(OSError):
                if _content(path) != encoded:
                    write_whole(path, encoded)
            linecache.cache[str(path)] = len(source), None, source.splitlines(True), str(path)
            module = sys.modules[name] = ModuleType(name)
            try:
                exec(compile(source, path, "exec"), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def native(function: Callable[..., int]) -> NativeModel:
    """Make a model of ``function(frame, t, x, params, out)``, whose arrays are bare pointers.

    It is interpreted or compiled as the kernel that calls it is, and neither before it is called.
    """

    def build() -> Any:
        from legacyfit._runtime.compiler import model_code

        return model_code(function)

    python = functools.cache(lambda: interpreted_form(function))
    return NativeModel(LazyCode(build), python=lambda *args: python()(*args))


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None
