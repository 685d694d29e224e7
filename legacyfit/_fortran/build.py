"""Building sources into one shared library, which is cached by their content."""

import contextlib
import graphlib
import os
import platform
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._fortran import compiler
from legacyfit._fortran.source import Source

# As the linkers of GNU, LLVM and macOS word it.
_UNDEFINED = re.compile(r"""undefined (?:reference to [`']|symbol: )([\w$]+)|"_([\w$]+)", refer""")
_DUPLICATE = re.compile(r"(?:multiple definition of|duplicate symbol:?) [`']?_?([\w$]+)")


def library_of(sources: Sequence[Source]) -> Path:
    """Return the library built from `sources`.

    A library is written whole, and named for its sources and for its own content. So two
    processes may build at once, and a damaged file is never loaded.
    """
    folder, key = cache_folder("fortran"), _key(sources)
    for path in folder.glob(f"{key}.*.so"):
        with contextlib.suppress(OSError):
            if path.name == _file_name(key, path.read_bytes()):
                return path
            path.unlink()
    library = _build(sources)
    path = folder / _file_name(key, library)
    write_whole(path, library)
    return path


def _key(sources: Sequence[Source]) -> str:
    gfortran = os.path.realpath(compiler.find_compiler())
    version = os.stat(gfortran).st_mtime_ns
    tools = (gfortran, version, platform.machine(), compiler.FLAGS, compiler.LINK_FLAGS)
    return content_digest(
        repr([tools, *((s.text, s.free_form, s.flags) for s in sources)]).encode()
    )


def _file_name(key: str, library: bytes) -> str:
    return f"{key}.{content_digest(library)}.so"


def _build(sources: Sequence[Source]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="legacyfit-") as name:
        folder = Path(name)
        flags = compiler.flags()
        objects = [_compile(sources[index], flags, folder, index) for index in _order(sources)]
        try:
            compiler.run_compiler([*compiler.LINK_FLAGS, "-o", "job.so", *objects], folder)
        except compiler.Refusal as refusal:
            raise InputError(_link_error(str(refusal), sources)) from None
        return (folder / "job.so").read_bytes()


def _order(sources: Sequence[Source]) -> list[int]:
    """Put each module before the files that use it."""
    homes = {module: index for index, source in enumerate(sources) for module in source.modules}
    needs = {
        index: sorted({homes[module] for module in source.used_modules & homes.keys()} - {index})
        for index, source in enumerate(sources)
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        names = " and ".join(sources[index].name for index in error.args[1][1:])
        raise InputError(f"{names}: each needs a module of the other") from None


def _compile(source: Source, flags: Sequence[str], folder: Path, stem: int) -> str:
    name = f"{stem}.f90" if source.free_form else f"{stem}.f"
    (folder / name).write_text(source.text, encoding="utf-8")
    try:
        compiler.run_compiler([*flags, *source.flags, "-c", name], folder)
    except compiler.Refusal as refusal:
        raise compiler.compile_error(refusal, source.name) from None
    return f"{stem}.o"


def _link_error(output: str, sources: Sequence[Source]) -> str:
    if undefined := _UNDEFINED.search(output):
        name = (undefined[1] or undefined[2]).removesuffix("_").upper()
        reference = re.compile(rf"CALL{re.escape(name)}\b|\b{re.escape(name)}\b")
        places = (s.place for each in sources for s in each.statements if reference.search(s.code))
        return (
            f"{next(places, sources[0].name)}: {name} is not defined in any of the files given "
            "(or is an array without a DIMENSION)"
        )
    if duplicate := _DUPLICATE.search(output):
        name = duplicate[1].removesuffix("_").upper()
        homes = [source.routines[name] for source in sources if name in source.routines]
        if len(homes) > 1:
            return f"{homes[1]}: {name} is already defined in {homes[0]}"
        files = re.findall(r"\b(\d+)\.o\b", output)
        names = " and ".join(sources[index].name for index in sorted(set(map(int, files))))
        return f"{names}: {'the main program' if name == 'MAIN' else name} is defined twice"
    cause = "its arrays take more than 2 GB" if "relocation" in output else output.splitlines()[0]
    return f"{sources[0].name}: the job could not be linked: {cause}"
