"""An old job in this process: loaded as a library, with Python as its host.

The job has the process's standard input and output. Its STOP, its run-time errors and Ctrl-C end
the process, as they ended the old program.
"""

import codecs
import contextlib
import ctypes
import os
import signal
import stat
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._fortran.build import library_of
from legacyfit._fortran.compiler import find_compiler
from legacyfit._fortran.dialects import Dialect
from legacyfit._fortran.host import Host
from legacyfit._fortran.lines import Place
from legacyfit._fortran.parts import Part, choose, host_source
from legacyfit._fortran.source import read_sources, shim_source


class Job(Host):
    """The sources of a job for the command `command`; `load` compiles them.

    INCLUDE and USE also look in the `folders`.
    """

    def __init__(
        self, command: str, paths: Sequence[StrPath], dialect: Dialect, folders: Sequence[str] = ()
    ) -> None:
        super().__init__(command)
        self.sources = read_sources(paths, dialect, folders)
        self.files = ", ".join(source.name for source in self.sources)
        self.folders = folders

    def load(self, parts: Sequence[Part], *adapters: str, linked: Sequence[str] = ()) -> None:
        """Build and load the job, with the `parts` that it needs and the sources `adapters`.

        `linked` are further files and options for the linker.
        """
        objects = b"".join(Path(word).read_bytes() for word in linked if os.path.isfile(word))
        chosen = choose(parts, self.sources, objects)
        shims = [shim_source(part.name, part.text) for part in chosen]
        shims += [shim_source("adapter", text) for text in adapters]
        # After a run-time error the job's line is named; a backtrace would be mostly Python's.
        os.environ.setdefault("GFORTRAN_ERROR_BACKTRACE", "no")
        skip_byte_order_mark()
        library = library_of([*self.sources, *shims, host_source()], self.folders, linked)
        if sys.platform == "win32":  # it does not look along the PATH for libgfortran
            os.add_dll_directory(os.path.dirname(find_compiler()))
        self.connect(ctypes.CDLL(str(library)), chosen)

    def importer(self, symbol: str) -> None:
        """A job has no build of its own."""

    def own_routine(self, name: str) -> int:
        """Return the address of the job's own version of one of our routines, or 0."""
        if self.definition(name):
            return self.address(f"{name.lower()}_")
        return 0

    def definition(self, name: str) -> Place | None:
        """Return where the job defines a routine of this name, if it does."""
        return next((each.routines[name] for each in self.sources if name in each.routines), None)

    def run_main_program(self, words: Sequence[str]) -> int:
        """Run the job with this command line; return its exit status if it ends without a STOP."""
        if not self.address("main"):
            raise InputError(f"{self.files or words[0]}: there is no main program")
        argv = (ctypes.c_char_p * (len(words) + 1))(*map(os.fsencode, words))
        with self.running():
            return int(self._library.main(len(words), argv))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Enclose calls of the job's code, inside which Python's signal handlers would not run."""
        sys.stdout.flush()
        handlers = {}
        if threading.current_thread() is threading.main_thread():
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                handlers[signal.SIGINT] = signal.signal(signal.SIGINT, signal.SIG_DFL)
            if sys.platform != "win32":
                handlers[signal.SIGPIPE] = signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        try:
            yield
        finally:
            self._library.legacyfit_flush_units()
            self._library.legacyfit_flush_streams()
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def notify_of_call(self, name: str, message: str) -> None:
        """Notify, naming as closely as the sources tell where the routine `name` was called."""
        places = [place for source in self.sources for place, _ in source.calls(name)]
        files = ", ".join(dict.fromkeys(place.file for place in places)) or self.files
        self.notify(f"{places[0] if len(places) == 1 else files}: {name}: {message}")


def skip_byte_order_mark() -> None:
    """If the standard input is a file, pass over the mark that an editor may have put first."""
    mark = codecs.BOM_UTF8
    with contextlib.suppress(OSError):  # there is no standard input
        is_file = stat.S_ISREG(os.fstat(0).st_mode)  # what is read from a pipe cannot be put back
        if is_file and os.lseek(0, 0, os.SEEK_CUR) == 0 and os.read(0, len(mark)) != mark:
            os.lseek(0, 0, os.SEEK_SET)
