"""Compile models that we generate as Python source, and keep them in the user's cache folder."""

import contextlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.ccallback import CFunc

from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._runtime.cache import cache_for
from legacyfit._runtime.call import MODEL_SIGNATURE
from legacyfit._runtime.callback import NativeModel
from legacyfit._runtime.jit import OPTIONS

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
            module = sys.modules[name] = ModuleType(name)
            try:
                exec(compile(source, path, "exec"), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def native(function: Callable[..., int]) -> NativeModel:
    """Compile ``function(frame, t, x, params, out)``, whose arrays are bare pointers."""
    signature: Any = MODEL_SIGNATURE.args, MODEL_SIGNATURE.return_type
    code = CFunc(function, signature, locals={}, options=dict(OPTIONS))
    code._cache = cache_for(function, on_miss=lambda: None)
    code.compile()
    return NativeModel(code.address, code)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None
