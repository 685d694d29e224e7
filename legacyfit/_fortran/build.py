"""Compiling and linking sources. A job's shared library is cached by their content."""

import contextlib
import graphlib
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._files import cache_folder, content_digest, write_whole
from legacyfit._fortran import compiler
from legacyfit._fortran.parts import shim
from legacyfit._fortran.source import Source

# As the linkers of GNU, LLVM and macOS word it.
_UNDEFINED = re.compile(r"""undefined (?:reference to [`']|symbol: )([\w$]+)|"_([\w$]+)", refer""")
_DUPLICATE = re.compile(r"(?:multiple definition of|duplicate symbol:?) [`']?_?([\w$]+)")


def library_of(
    sources: Sequence[Source], folders: Sequence[str] = (), linked: Sequence[str] = ()
) -> Path:
    """Return the library built from `sources`, whose other modules are in the `folders`.

    `linked` are further words for the linker. What they name may have changed, so it builds anew.

    A library is written whole, and named for its sources and for its own content. So two
    processes may build at once, and a damaged file is never loaded.
    """
    folder = cache_folder("fortran")
    key = _key(sources, folders)
    for path in folder.glob(f"{key}.*.so"):
        with contextlib.suppress(OSError):
            if not linked and path.name == _file_name(key, path.read_bytes()):
                return path
            path.unlink()
    library = _build(sources, folders, linked)
    path = folder / _file_name(key, library)
    write_whole(path, library)
    return path


def _key(sources: Sequence[Source], folders: Sequence[str]) -> str:
    used = sorted({name.lower() for source in sources for name in source.used_modules})
    modules = (Path(folder, f"{name}.mod") for folder in folders for name in used)
    inputs = [
        compiler.identity(),
        shim(__package__, "host.c"),
        shim(__package__, "host.h"),
        *((source.text, source.free_form, source.flags) for source in sources),
        *(module.read_bytes() for module in modules if module.is_file()),
    ]
    return content_digest(repr(inputs).encode())


def _file_name(key: str, library: bytes) -> str:
    return f"{key}.{content_digest(library)}.so"


def _build(sources: Sequence[Source], folders: Sequence[str], linked: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="legacyfit-") as name:
        folder = Path(name)
        objects = [*compile_all(sources, folder, folders), compile_own_c("host.c", folder)]
        words = [*compiler.LINK_FLAGS, "-o", "job.so", *objects, *linked]
        link(words, folder, sources, sources[0].name)
        return (folder / "job.so").read_bytes()


def compile_all(sources: Sequence[Source], folder: Path, folders: Sequence[str] = ()) -> list[str]:
    """Compile in `folder`, each module before the files that use it; return the objects' names."""
    flags = [*compiler.flags(), *(f"-I{os.path.abspath(each)}" for each in folders)]
    homes = {module: index for index, source in enumerate(sources) for module in source.modules}
    needs = {
        index: sorted({homes[module] for module in source.used_modules & homes.keys()} - {index})
        for index, source in enumerate(sources)
    }
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as cycle:
        order = list(needs)
        if not _make_modules(sources, flags, folder):
            names = " and ".join(sources[index].name for index in cycle.args[1][1:])
            raise InputError(f"{names}: each needs a module of the other") from None
    return [_compile(sources[index], flags, folder, index) for index in order]


def _make_modules(sources: Sequence[Source], flags: Sequence[str], folder: Path) -> bool:
    """Write the .mod files where files need each other; return whether the modules allow it.

    A file may hold both REAL_PRECISION and a user of ODRPACK95, which needs the former. gfortran
    keeps the modules that stand before a missing one, so each round gets further.
    """
    waiting = dict(enumerate(sources))
    made = -1
    while waiting and made < (made := len(list(folder.glob("*.mod")))):
        for index, source in list(waiting.items()):
            try:
                _compile(source, [*flags, "-fsyntax-only"], folder, index)
                del waiting[index]
            except InputError as error:
                missing = re.search(r"module file '(\w+)", str(error))
                if not (missing and any(missing[1].upper() in each.modules for each in sources)):
                    raise
    return not waiting


def _compile(source: Source, flags: Sequence[str], folder: Path, stem: int) -> str:
    name = f"{stem}.f90" if source.free_form else f"{stem}.f"
    (folder / name).write_text(source.text, encoding="utf-8")
    try:
        compiler.run_compiler([*flags, *source.flags, "-c", name], folder)
    except compiler.Refusal as refusal:
        raise compiler.compile_error(refusal, source.name) from None
    return f"{stem}.o"


def compile_own_c(file: str, folder: Path, *flags: str) -> str:
    """Compile one of this package's C files in `folder`, and return the object's name."""
    headers = f"-I{Path(__file__).parent}"
    words = [*compiler.C_FLAGS, "-O1", headers, *flags, "-c", "-o", f"{file}.o", "-x", "c", "-"]
    try:
        compiler.run_compiler(words, folder, shim(__package__, file))
    except compiler.Refusal as refusal:
        cause = compiler.compile_error(refusal, file)
        raise InputError(f"gfortran cannot compile C here; install gcc as well ({cause})") from None
    return f"{file}.o"


def link(words: Sequence[str], folder: Path, sources: Sequence[Source], job: str) -> None:
    """Link, and tell a fault in one line: at its place in the `sources`, or else for the `job`."""
    try:
        compiler.run_compiler([*words, "-lm"], folder)
    except compiler.Refusal as refusal:
        raise InputError(_link_error(str(refusal), sources, job)) from None


def _link_error(output: str, sources: Sequence[Source], job: str) -> str:
    if undefined := _UNDEFINED.search(output):
        name = (undefined[1] or undefined[2]).removesuffix("_").upper()
        if name == "MAIN":
            return f"{job}: there is no main program"
        reference = re.compile(rf"CALL{re.escape(name)}\b|\b{re.escape(name)}\b")
        places = (s.place for each in sources for s in each.statements if reference.search(s.code))
        return (
            f"{next(places, job)}: {name} is not defined in any of the files given "
            "(or is an array without a DIMENSION)"
        )
    if duplicate := _DUPLICATE.search(output):
        name = duplicate[1].removesuffix("_").upper()
        homes = [source.routines[name] for source in sources if name in source.routines]
        if len(homes) > 1:
            return f"{homes[1]}: {name} is already defined in {homes[0]}"
        files = re.findall(r"(?<![\w/.-])(\d+)\.o\b", output)
        names = " and ".join(sources[index].name for index in sorted(set(map(int, files))))
        return f"{names or job}: {'the main program' if name == 'MAIN' else name} is defined twice"
    cause = "its arrays take more than 2 GB" if "relocation" in output else output.splitlines()[0]
    cause = re.sub(r"^\S*\bld\S*: ", "", cause)
    return f"{job}: the job could not be linked: {cause}"
