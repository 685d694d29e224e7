"""The ``flags`` subcommand: an original's routines as a shared library, for the user's own build.

Executables name the library by its path, so it is kept with the Python environment that it starts,
and not in the cache. It is renewed in place when legacyfit or the compiler changes.
"""

import argparse
import contextlib
import os
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from legacyfit._cli.command import DONE
from legacyfit._errors import InputError
from legacyfit._files import content_digest, data_folder, write_whole
from legacyfit._fortran import build, compiler
from legacyfit._fortran.host import Host
from legacyfit._fortran.original import Original
from legacyfit._fortran.parts import Part, forms_by_name, host_source, shim
from legacyfit._fortran.source import shim_source

HAS_LIBRARY = sys.platform == "linux"  # start.c needs glibc's loader

# What a shell, Make, CMake or the linker's list would split a path at, or act on.
_UNFIT_FOR_FLAGS = re.compile(r"""[\s,;$#*?\[\]'"\\`&|<>()]""")
_STAMP = "digest"

# start.c fills in the two numbers. A program that is itself Python keeps its own path, and looks
# in ours only for what it lacks.
_SCRIPT = "exec({code!a}, dict(is_guest=%d, file_name=%lu))"
_CODE = """\
import sys
if not is_guest:
    sys.path[:] = {path!a}
elif sys.implementation.cache_tag == {tag!a}:
    sys.path += [entry for entry in {path!a} if entry not in sys.path]
try:
    from legacyfit._fortran.original import attach
    attach({command!a}, {single}, {digest!a}, file_name)
except (ImportError, ValueError) as error:
    print({command!a} + ":", error, "(in " + sys.executable + ")", file=sys.stderr, flush=True)
"""


def add_arguments(parser: argparse.ArgumentParser, original: Original) -> None:
    """Add the options of ``flags``."""
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--fflags", action="store_true", help="only the flags for compiling Fortran")
    only.add_argument("--libs", action="store_true", help="only the flags for linking")
    parser.add_argument("--folder", help="where to keep the library and its .mod files")
    parser.set_defaults(single=False)
    if original.single_entry:
        summary = "for a job whose REAL_PRECISION makes R8 single precision"
        parser.add_argument("--single", action="store_true", help=summary)


def print_flags(arguments: argparse.Namespace, original: Original) -> int:
    """Build the library if need be, and print the flags on one line."""
    homes = [Path(os.path.abspath(arguments.folder))] if arguments.folder else _homes()
    fit = (home for home in homes if not _UNFIT_FOR_FLAGS.search(str(home)))
    library = built(original, arguments.single, fit)
    fflags = [] if arguments.libs else [f"-I{library.parent}", *original.flags]
    print(*fflags, *([] if arguments.fflags else [_link_flag(library)]))
    return DONE


def _link_flag(library: Path) -> str:
    """Return one word, which a compiler ignores unless it links, and which CMake cannot reorder.

    The libraries count as needed, so the word may stand before the objects. gcc and g++ would not
    add Fortran's own.
    """
    fortran = compiler.run_compiler(["-print-file-name=libgfortran.so"]).strip()
    if os.path.isabs(fortran) and not _UNFIT_FOR_FLAGS.search(fortran := os.path.realpath(fortran)):
        libraries = f"{library},{fortran},-lm"
    else:
        libraries = f"{library},-lgfortran,-lm"
    return f"-Wl,--push-state,--no-as-needed,{libraries},--pop-state"


def built(original: Original, single: bool, homes: Iterable[Path]) -> Path:
    """Return the library, with its .mod files beside it, under the first usable home."""
    if not HAS_LIBRARY:
        raise InputError("the library for your own builds can be made only on Linux; use 'run'")
    parts = original.parts(Host(original.command), single)
    name = f"lib{original.command}.so"
    path = _module_path()
    code = _CODE.format(
        path=path,
        tag=sys.implementation.cache_tag,
        command=original.command,
        single=single,
        digest=original.interface_digest(parts),
    )
    macros = {
        "COMMAND": original.command,
        "LIBRARY": name,
        "INTERPRETER": sys.executable,
        "LIBPYTHON": _libpython(),
        "SCRIPT": _SCRIPT.format(code=code.replace("%", "%%")),
    }
    home = sys.prefix, path, os.path.realpath(compiler.find_compiler()), single
    folder = _folder(f"{original.command}-{content_digest(ascii(home).encode())[:8]}", homes)
    texts = _texts(original.command, parts)
    aliases = [f"-Wl,--defsym={new}={old}" for part in parts for new, old in part.aliases]
    key = ascii([compiler.identity(), macros, texts, aliases, shim(__package__, "start.c")])
    if not _is_current(folder, key):
        _build(folder / name, [*texts, original.adapter], macros, aliases)
        write_whole(folder / _STAMP, _stamp(folder, key))
    return folder / name


def _module_path() -> list[str]:
    """Return where this process finds modules, but for its script's folder."""
    path = [os.path.abspath(entry) for entry in sys.path[0 if sys.flags.safe_path else 1 :]]
    root = os.path.abspath(Path(__file__).parents[2])
    if root in path:
        return path
    return [root, *path]


def _libpython() -> str:
    """Return Python's shared library. conda and Debian have one beside a static interpreter."""
    setting = sysconfig.get_config_var
    version = setting("LDVERSION")
    home = Path(sys.base_prefix, "lib")
    folders = home, home / (setting("MULTIARCH") or ""), Path(setting("LIBDIR") or home)
    for ending in (".so.1.0", ".so"):
        for folder in folders:
            if (path := folder / f"libpython{version}{ending}").is_file():
                return str(path)
    raise InputError(
        f"this needs Python's shared library, libpython{version}.so, which {sys.executable} lacks; "
        f"install it with 'apt install libpython{version}' or 'dnf install python3-libs', or use "
        "a Python from conda or uv, or one built with --enable-shared"
    )


def _folder(name: str, homes: Iterable[Path]) -> Path:
    for home in homes:
        folder = home / name
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) or (folder / _STAMP).exists():
                return folder
    raise InputError(
        "the library needs a --folder that can be written to, "
        "with no blanks, commas or shell characters in its path"
    )


def _homes() -> Iterator[Path]:
    yield Path(sysconfig.get_path("data"), "lib", "legacyfit")
    if data_folder().is_absolute():
        yield data_folder()
    if cache := os.environ.get("LEGACYFIT_CACHE_DIR"):
        yield Path(os.path.abspath(cache), "lib")


def _stamp(folder: Path, key: str) -> bytes:
    files = sorted([*folder.glob("*.so"), *folder.glob("*.mod")])
    return content_digest(b"".join([key.encode(), *map(Path.read_bytes, files)])).encode()


def _is_current(folder: Path, key: str) -> bool:
    with contextlib.suppress(OSError):
        return (folder / _STAMP).read_bytes() == _stamp(folder, key)
    return False


def _build(library: Path, texts: Sequence[str], macros: dict[str, str], aliases: list[str]) -> None:
    sources = [host_source(), *(shim_source("library", text) for text in texts)]
    # More would vectorise the BLAS, which old jobs give arrays that overlap.
    sources = [replace(source, flags=("-O1", "-frecursive")) for source in sources]
    defined = (f"-D{name}={_c_string(value)}" for name, value in macros.items())
    with tempfile.TemporaryDirectory(prefix="legacyfit-") as name:
        folder = Path(name)
        objects = [
            *build.compile_all(sources, folder),
            build.compile_own_c("host.c", folder, "-DLEGACYFIT_LIBRARY"),
            build.compile_own_c("start.c", folder, *defined),
        ]
        words = [*compiler.LINK_FLAGS, "-o", library.name, *objects, *aliases, "-ldl", "-pthread"]
        build.link(words, folder, sources, library.name)
        for made in (*folder.glob("*.mod"), folder / library.name):
            write_whole(library.with_name(made.name), made.read_bytes())


def _c_string(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(text)) + '"'


def _texts(command: str, parts: Sequence[Part]) -> list[str]:
    """Return the sources of all the parts: each module, the routines, and the choices of form.

    A routine that Python serves is kept apart from its callers, which pass it any type.
    """
    served: list[str] = []
    routines: list[str] = []
    choices = []
    for name, forms in forms_by_name([part for part in parts if not part.is_module]).items():
        if len(forms) == 1:
            (served if forms[0].serve else routines).append(forms[0].text)
            continue
        for number, form in enumerate(forms, start=1):
            routines.append(
                re.sub(rf"(?i)(?<=subroutine ){name}", f"{name}_form{number}", form.text)
            )
        choices.append(_choice_of_form(command, name, forms))
    modules = (part.text for part in parts if part.is_module)
    return [*modules, *map("\n".join, (served, routines, choices))]


def _choice_of_form(command: str, name: str, forms: Sequence[Part]) -> str:
    """Return the routine that passes a call on to one of the forms.

    A routine cannot count its arguments, so the program's other calls must tell its version.
    """
    dummies = [f"a{number}" for number in range(max(form.arguments or 0 for form in forms))]
    tests = []
    calls = []
    for number, form in enumerate(forms, start=1):
        tests.append(" .or. ".join(f'is_imported("{symbol}")' for symbol in form.beside))
        passed = ", ".join(dummies[: form.arguments])
        calls.append(f"if (form == {number}) call {name}_form{number}({passed})")
    return shim(__package__, "either_form.f90").format(
        command=command,
        name=name,
        symbol=f"{name.lower()}_",
        dummies=", ".join(dummies),
        tests=", ".join(tests),
        calls="\n".join(calls),
    )
