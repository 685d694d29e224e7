"""A store for Numba's compiled code that is never stale and survives damage.

Numba's own store misses a change to a callee in another file, trusts damaged files, and shares
one index between processes. Here each entry is one file, named for everything that went into it.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from legacyfit._files import write_whole

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from ((?:legacyfit|\w+_py)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_SIZE = hashlib.sha256().digest_size


def cache_for(function: Callable[..., Any], on_miss: Callable[[], None]) -> Any:
    """Return the cache that Numba should use for `function`."""
    try:
        cache = FunctionCache(function)
        sources = _sources_digest(Path(function.__code__.co_filename))
    except (RuntimeError, OSError):  # no writable folder, or no source files
        return NullCache()
    name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"
    cache._cache_file = _Entries(Path(cache.cache_path), name, sources, on_miss)
    return cache


class _Entries:
    """The compiled forms of one function, in place of Numba's ``IndexDataCacheFile``."""

    def __init__(self, folder: Path, name: str, sources: str, on_miss: Callable[[], None]) -> None:
        self._folder, self._name, self._sources, self._on_miss = folder, name, sources, on_miss

    def load(self, key: object) -> Any:
        with contextlib.suppress(OSError):
            stored = self._path(key).read_bytes()
            digest, payload = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
            if hashlib.sha256(payload).digest() == digest:
                return pickle.loads(payload)
        self._on_miss()
        return None

    def save(self, key: object, compiled: object) -> None:
        payload = dumps(compiled)
        with contextlib.suppress(OSError):  # a full disk costs time, not the answer
            write_whole(self._path(key), hashlib.sha256(payload).digest() + payload)
            for path in self._folder.glob(f"{self._name}.*.nbc"):
                if self._sources not in path.name:
                    path.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        setting = repr((key, numba.__version__, numba.config.BOUNDSCHECK)).encode()
        variant = hashlib.sha256(setting).hexdigest()[:16]
        return self._folder / f"{self._name}.{self._sources}.{variant}.nbc"


@functools.cache
def _sources_digest(file: Path) -> str:
    """Digest a module and every module of ours that it imports, directly or not."""
    digests: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path not in digests:
            digests[path], imported = _read_module(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source):
        home = _ROOT.joinpath(*module.decode().split("."))
        if home.is_dir():
            imported += [home / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        else:
            imported.append(home.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [file for file in imported if file.is_file()]
