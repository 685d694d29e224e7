"""The source files that go into a kernel, as they were when they were imported."""

import ast
import contextlib
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path

from legacyfit._runtime.locks import parse
from legacyfit._runtime.packages import ROOT, is_ours, our_modules

_RUNTIME = Path(__file__).parent

# These shape all compiled code. What they import only decides when it is built, and where it goes.
_COMPILER = [
    _RUNTIME / f"{name}.py" for name in ("jit", "compiler", "linking", "structure_lowering")
]

# Compiled code holds nothing of these, though the modules of kernels import them.
PYTHON_ALONE = {
    *(_RUNTIME / f"{name}.py" for name in ("cache", "callback", "locks", "modes")),
    *(_RUNTIME / f"{name}.py" for name in ("interpreter", "records", "runs")),
    *(_RUNTIME.parent / f"{name}.py" for name in ("_checks", "_errors", "_files", "_progress")),
}

_texts: dict[Path, bytes] = {}
_names_seen: set[str] = set()


def remember_sources() -> None:
    """Read every module imported so far, before it can change. Parsing can wait."""
    imported = set(sys.modules)
    files = [getattr(module, "__file__", None) for module in our_modules(_names_seen)]
    for path in [*_COMPILER, *(Path(file) for file in files if file)]:
        with contextlib.suppress(OSError):
            _text_of(path)
    _names_seen.update(imported)


@functools.cache
def sources_digest(file: Path) -> str:
    """Digest a module, every module of ours that it imports, directly or not, and the compiler.

    It raises OSError for an installation without sources.
    """
    found = set(_COMPILER)
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path not in found and path not in PYTHON_ALONE:
            found.add(path)
            waiting += _imported_by(path)
    digests = sorted(hashlib.sha256(_text_of(path)).digest() for path in found)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def _text_of(path: Path) -> bytes:
    if path not in _texts:
        _texts[path] = path.read_bytes()
    return _texts[path]


@functools.cache
def _imported_by(path: Path) -> list[Path]:
    modules = filter(is_ours, _imported_names(parse(_text_of(path), str(path))))
    files = [ROOT.joinpath(*name.split(".")).with_suffix(".py") for name in modules]
    return [file for file in files if file in _texts or file.is_file()]


def _imported_names(module: ast.Module) -> Iterator[str]:
    """Yield whatever may be a module. Compiled code cannot import, so only the top level counts."""
    for statement in module.body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
