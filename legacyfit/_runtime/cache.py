"""A store for compiled code that is never stale and survives damage.

Numba's own store misses a change to a callee in another file, trusts damaged files, and shares
one index between processes. Here each entry is one file, named for everything that went into it.
Whether there is one can be told without importing Numba.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._runtime.locks import loading
from legacyfit._runtime.packages import ROOT
from legacyfit._runtime.sources import remember_sources, sources_digest

_NUMBA_SETTINGS = "NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"
_DIGEST_SIZE = hashlib.sha256().digest_size

# Python 3.14 and its free-threaded build have one cache tag, and crash on each other's code.
_PYTHON = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"


class Entries:
    """The compiled forms of one function, each under a key that the compiler chooses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._file = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__name__}.{_PYTHON}"
        self._warm: bool | None = None
        remember_sources()

    @functools.cached_property
    def _prefix(self) -> str:
        try:
            return f"{self._name}.{sources_digest(self._file)}"
        except OSError:  # without sources nothing is cached
            return ""

    def are_warm(self) -> bool:
        """Whether code that this process can load was there when first asked, or made here."""
        if self._warm is None:
            self._warm = False
            with loading, contextlib.suppress(OSError):
                # The first test is much the quicker, and settles it for an empty cache.
                self._warm = self._has(self._name) and self._has(f"{self._prefix}.{_target()}")
        return self._warm

    def _has(self, prefix: str) -> bool:
        return any(any(folder.glob(f"{prefix}.*.nbc")) for folder in self._folders())

    def load(self, key: object) -> bytes | None:
        """Return what was saved under `key`, if it is whole."""
        for folder in self._folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._file_name(key)).read_bytes()
                digest = stored[:_DIGEST_SIZE]
                payload = stored[_DIGEST_SIZE:]
                if hashlib.sha256(payload).digest() == digest:
                    return payload
        return None

    def save(self, key: object, payload: bytes) -> None:
        """Write to the first folder that takes it, and drop the forms of earlier sources there."""
        if not self._prefix:
            return
        for folder in self._folders():
            with contextlib.suppress(OSError):  # a full disk costs time, not the answer
                path = folder / self._file_name(key)
                folder.mkdir(parents=True, exist_ok=True)
                write_whole(path, hashlib.sha256(payload).digest() + payload)
                self._warm = True
                for other in folder.glob(f"{self._name}.*.nbc"):
                    if not other.name.startswith(self._prefix):
                        other.unlink(missing_ok=True)
                return

    def _file_name(self, key: object) -> str:
        return f"{self._prefix}.{_target()}.{content_digest(repr(key).encode())[:16]}.nbc"

    def _folders(self) -> Iterator[Path]:
        installation = f"legacyfit-{content_digest(os.fsencode(ROOT))[:16]}"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen, installation)
        else:
            yield self._file.parent / "__pycache__"
        yield cache_folder("kernels") / installation


@functools.cache
def _target() -> str:
    """Name the processor and the compiler for which this process would compile."""
    from importlib.metadata import version

    from legacyfit._runtime.machine_code import host_processor

    settings = [os.environ.get(name) for name in _NUMBA_SETTINGS]
    return content_digest(repr((host_processor(), version("numba"), settings)).encode())[:8]
