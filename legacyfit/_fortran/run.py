"""The ``run`` subcommand for a whole program.

A job of Fortran sources alone runs in this process. One with C, objects or libraries becomes an
executable that is linked with our library: its objects need not be fit for loading into another
program, and the linker sees what they define and call. That library is for Linux. On other systems
any object can be loaded, so there every job runs in this process.
"""

import argparse
import os
import signal
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._files import cache_folder
from legacyfit._fortran import build, compiler
from legacyfit._fortran.job import Job, skip_byte_order_mark
from legacyfit._fortran.library import HAS_LIBRARY, built
from legacyfit._fortran.original import Original
from legacyfit._fortran.parts import choose
from legacyfit._fortran.source import Source, shim_source

_C_PLUS_PLUS = ".cc", ".cpp", ".cxx", ".c++", ".C"
_COMPILED = ".o", ".a", ".so", ".dylib"
_OPTIONS = {
    "-I": ("folders", "FOLDER", "look there for INCLUDE files, C headers and .mod files"),
    "-L": ("library_folders", "FOLDER", "look there for libraries"),
    "-l": ("libraries", "NAME", "link with that library"),
}


@dataclass
class Request:
    """A command line, sorted by what each word is."""

    folders: list[str]
    library_folders: list[str]
    libraries: list[str]
    fortran: list[str] = field(default_factory=list)
    c: list[str] = field(default_factory=list)
    compiled: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)  # the job's own

    @property
    def files(self) -> list[str]:
        return [*self.fortran, *self.c, *self.compiled]

    @property
    def is_fortran_alone(self) -> bool:
        return not (self.c or self.compiled or self.libraries)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``run``. argparse drops ``--``, but from the remainder of a line."""
    parser.usage = "%(prog)s [-h] FILE... [-I FOLDER] [-L FOLDER] [-l NAME] [-- ARGUMENT...]"
    for option, (name, value, summary) in _OPTIONS.items():
        parser.add_argument(
            option, dest=name, action="append", default=[], metavar=value, help=summary
        )
    parser.add_argument(
        "words",
        nargs=argparse.REMAINDER,
        metavar="FILE",
        help="Fortran, C or C++ sources, objects and libraries, in any order; "
        "what follows -- is passed to the job",
    )
    parser.set_defaults(parser=parser)


def read_request(arguments: argparse.Namespace) -> Request:
    """Sort the words. Before any file, ``--`` only marks the end of the options."""
    files: list[str] = []
    words = arguments.words
    while words and words[0] != "--":
        files.append(words[0])
        words = arguments.parser.parse_args(words[1:], arguments).words
    files, passed = (files, words[1:]) if files else (words[1:], [])
    if not files:
        arguments.parser.error("the following arguments are required: FILE")
    request = Request(arguments.folders, arguments.library_folders, arguments.libraries)
    request.arguments = passed
    for file in files:
        suffixes = Path(file).suffixes or [""]
        if suffixes[-1] in (".c", *_C_PLUS_PLUS):
            request.c.append(file)
        elif suffixes[-1] in _COMPILED or ".so" in suffixes:
            request.compiled.append(file)
        else:
            request.fortran.append(file)
    return request


def run_program(request: Request, job: Job, original: Original) -> int:
    """Build and run the job, and return its exit status if it returns at all."""
    parts = original.parts(job, False)
    command_line = [request.files[0], *request.arguments]
    for file in (*request.c, *request.compiled):
        if not os.path.isfile(file):
            raise InputError(f"{file}: No such file")
    if request.is_fortran_alone or not HAS_LIBRARY:
        with tempfile.TemporaryDirectory(prefix="legacyfit-") as folder:
            linked = [*_c_objects(request, Path(folder)), *_compiled(request), *_libraries(request)]
            job.load(parts, original.adapter, linked=linked)
        return job.run_main_program(command_line)
    # The library has everything but those of our modules that build on one of the job's.
    own = {module for source in job.sources for module in source.modules}
    shims = (shim_source(part.name, part.text) for part in choose(parts, job.sources))
    sources = [*job.sources, *(s for s in shims if s.modules and s.used_modules & own)]
    # A temporary folder may forbid running programs.
    with tempfile.TemporaryDirectory(dir=cache_folder("fortran")) as folder:
        program = os.open(_executable(request, sources, original, Path(folder)), os.O_RDONLY)
    sys.stdout.flush()
    skip_byte_order_mark()
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    return os.execve(program, command_line, os.environ)


def _executable(request: Request, sources: list[Source], original: Original, folder: Path) -> Path:
    library = built(original, single=False, homes=[folder.parent])
    objects = [
        *build.compile_all(sources, folder, [".", *request.folders, str(library.parent)]),
        *_c_objects(request, folder),
    ]
    compiled = _compiled(request)
    contents = ((folder / file).read_bytes() for file in (*objects, *compiled))
    if original.single_entry and any(original.single_entry.encode() in c for c in contents):
        library = built(original, single=True, homes=[folder.parent])
    searched = [os.path.abspath(each) for each in request.library_folders]
    at_run_time = dict.fromkeys([*searched, *map(os.path.dirname, compiled)])
    words = [
        *("-o", "job", *objects, "-Wl,--no-as-needed,--start-group", *compiled),
        *_libraries(request),
        *("-Wl,--end-group", str(library)),
        *(word for each in at_run_time for word in ("-Xlinker", f"-rpath={each}")),
    ]
    build.link(words, folder, sources, ", ".join(request.files))
    return folder / "job"


def _compiled(request: Request) -> list[str]:
    """Return the objects, and then the libraries that they may need."""
    return sorted(map(os.path.abspath, request.compiled), key=lambda f: not f.endswith(".o"))


def _libraries(request: Request) -> list[str]:
    is_c_plus_plus = any(file.endswith(_C_PLUS_PLUS) for file in request.c)
    return [
        *(f"-L{os.path.abspath(each)}" for each in request.library_folders),
        *(f"-l{name}" for name in [*request.libraries, *["stdc++"] * is_c_plus_plus]),
    ]


def _c_objects(request: Request, folder: Path) -> list[str]:
    return [_compile_c(file, request, folder, index) for index, file in enumerate(request.c)]


def _compile_c(file: str, request: Request, folder: Path, stem: int) -> str:
    flags = compiler.C_PLUS_PLUS_FLAGS if file.endswith(_C_PLUS_PLUS) else compiler.C_FLAGS
    includes = (f"-I{os.path.abspath(each)}" for each in request.folders)
    made = str(folder / f"c{stem}.o")
    try:
        compiler.run_compiler([*flags, *includes, "-c", "-o", made, os.path.join(".", file)])
    except compiler.Refusal as refusal:
        raise compiler.compile_error(refusal, file) from None
    return made
