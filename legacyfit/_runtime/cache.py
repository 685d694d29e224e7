"""A store for compiled code that is never stale and survives damage.

Numba's own store misses a change to a callee in another file, trusts damaged files, and shares
one index between processes. Here each entry is one file, named for everything that went into it.
Whether there is one can be told without importing Numba.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from legacyfit._files import cache_folder, content_digest, write_whole

_RUNTIME = Path(__file__).parent
_ROOT = _RUNTIME.parents[1]
_IMPORT = re.compile(rb"^from ((?:legacyfit|\w+_py)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_SIZE = hashlib.sha256().digest_size

# Python 3.14 and its free-threaded build have one cache tag, and crash on each other's code.
_PYTHON = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"


class Entries:
    """The compiled forms of one function, each under a key that the compiler chooses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._file = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__name__}.{_PYTHON}"
        self._warm: bool | None = None
        self._prefix = ""  # without sources nothing is cached
        with contextlib.suppress(OSError):  # read them now, before they can change
            self._prefix = f"{self._name}.{_sources_digest(self._file)}"

    def are_warm(self) -> bool:
        """Whether the present source has been compiled, here or before this was first asked."""
        if self._warm is None:
            self._warm = False
            with contextlib.suppress(OSError):
                pattern = f"{self._prefix}.*.nbc"
                self._warm = any(any(folder.glob(pattern)) for folder in self._folders())
        return self._warm

    def load(self, key: object) -> bytes | None:
        """Return what was saved under `key`, if it is whole."""
        for folder in self._folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._file_name(key)).read_bytes()
                digest, payload = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
                if hashlib.sha256(payload).digest() == digest:
                    return payload
        return None

    def save(self, key: object, payload: bytes) -> None:
        """Write to the first folder that takes it, and drop the forms of earlier sources there."""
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
        return f"{self._prefix}.{content_digest(repr(key).encode())[:16]}.nbc"

    def _folders(self) -> Iterator[Path]:
        if not self._prefix:
            return
        installation = f"legacyfit-{content_digest(os.fsencode(_ROOT))[:16]}"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen, installation)
        else:
            yield self._file.parent / "__pycache__"
        yield cache_folder("kernels") / installation


@functools.cache
def _sources_digest(file: Path) -> str:
    """Digest a module, every module of ours that it imports, directly or not, and the compiler."""
    digests = {path: _read_module(path)[0] for path in _COMPILER}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path not in digests:
            digests[path], imported = _read_module(path)
            waiting += imported
    return content_digest(b"".join(sorted(digests.values())))[:16]


# These shape the code. What they import only decides when it is built, and where it is kept.
_COMPILER = [
    _RUNTIME / name for name in ("jit.py", "compiler.py", "linking.py", "structure_lowering.py")
]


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
