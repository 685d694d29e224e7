"""An old job in this process: loaded as a library, with Python as its host.

The job has the process's standard input and output. Its STOP, its run-time errors and Ctrl-C end
the process, as they ended the old program.
"""

import argparse
import codecs
import contextlib
import ctypes
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from legacyfit._cli.command import BAD_INPUT
from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._fortran.build import library_of
from legacyfit._fortran.dialects import Dialect
from legacyfit._fortran.lines import Place
from legacyfit._fortran.parts import Part, choose, shim
from legacyfit._fortran.reference import Reference
from legacyfit._fortran.source import read_sources, shim_source

STANDARD_OUTPUT = 6

_OUR_OWN_FAULT = 70  # EX_SOFTWARE of sysexits.h
_Server = ctypes.CFUNCTYPE(
    ctypes.c_double, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(Reference), ctypes.c_int
)


def add_sources_argument(parser: argparse.ArgumentParser) -> None:
    """Add the argument of a `run` verb that takes a whole Fortran program."""
    parser.add_argument(
        "sources", nargs="+", metavar="FILE", help="the job's Fortran files, in any order"
    )


class Job:
    """The sources of a job for the command `command`; `load` compiles them."""

    def __init__(self, command: str, paths: Sequence[StrPath], dialect: Dialect) -> None:
        self.sources = read_sources(paths, dialect)
        self.files = ", ".join(source.name for source in self.sources)
        self._command = command

    def load(self, parts: Sequence[Part], *adapters: str) -> None:
        """Build and load the job, with the `parts` that it needs and the sources `adapters`."""
        self._parts = choose(parts, self.sources)
        shims = [shim_source(name, part.text) for name, part in self._parts.items()]
        shims += [shim_source("adapter", text) for text in adapters]
        host = shim_source("host", shim(__package__, "host.f90"))
        # After a run-time error the job's line is named; a backtrace would be mostly Python's.
        os.environ.setdefault("GFORTRAN_ERROR_BACKTRACE", "no")
        _skip_byte_order_mark()
        self._library = ctypes.CDLL(str(library_of([*self.sources, *shims, host])))
        self._server = _Server(self._serve)
        self._library.legacyfit_connect(self._server)

    def definition(self, name: str) -> Place | None:
        """Return where the job defines a routine of this name, if it does."""
        return next((each.routines[name] for each in self.sources if name in each.routines), None)

    def address(self, symbol: str) -> int:
        """Return the address of one of the library's symbols, or 0 if there is none."""
        with contextlib.suppress(AttributeError):
            return ctypes.cast(self._library[symbol], ctypes.c_void_p).value or 0
        return 0

    def run_main_program(self) -> int:
        """Run the job. This returns its exit status only if it ends without a STOP."""
        if not self.address("main"):
            raise InputError(f"{self.files}: there is no main program")
        words = (ctypes.c_char_p * 2)(os.fsencode(self.sources[0].name), None)
        with self.running():
            return int(self._library.main(1, words))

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
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def write(self, unit: int, text: str) -> None:
        """Write lines to one of the job's units. The last line's end may be left out."""
        for line in text.removesuffix("\n").split("\n") if text else ():
            encoded = line.encode(errors="replace")
            self._library.legacyfit_write_line(unit, encoded, len(encoded))

    def notify(self, message: str) -> None:
        """Tell the user something that is no part of the job's output."""
        print(f"{self._command}: {message}", file=sys.stderr, flush=True)

    def notify_of_call(self, name: str, message: str) -> None:
        """Notify, naming as closely as the sources tell where the routine `name` was called."""
        places = [place for source in self.sources for place, _ in source.calls(name)]
        files = ", ".join(dict.fromkeys(place.file for place in places)) or self.files
        self.notify(f"{places[0] if len(places) == 1 else files}: {name}: {message}")

    def _serve(self, text: int, length: int, references: Any, count: int) -> float:
        """Answer a shim's call. No exception can pass through Fortran, so one ends the job."""
        name = ctypes.string_at(text, length).decode()
        try:
            serve = self._parts[name].serve
            assert serve is not None
            with np.errstate(all="ignore"):  # to a Fortran job, an overflow is no event
                return serve(*(references[index] for index in range(count))) or 0.0
        except (InputError, MemoryError) as error:
            self.notify_of_call(name, counted_from_one(str(error)) or "out of memory")
            status = BAD_INPUT
        except BaseException:
            traceback.print_exc()
            status = _OUR_OWN_FAULT
        return float(self._library.legacyfit_end_job(status))


def counted_from_one(message: str) -> str:
    """Name each element as the job would: ``a[0, 2]`` is ``A(1,3)``."""

    def in_fortran(element: re.Match[str]) -> str:
        indices = ",".join(str(int(index) + 1) for index in element[2].split(","))
        return f"{element[1].upper()}({indices})"

    return re.sub(r"(\w+)\[(\d+(?:, \d+)*)\]", in_fortran, message)


def _skip_byte_order_mark() -> None:
    """If the standard input is a file, pass over the mark that an editor may have put first."""
    mark = codecs.BOM_UTF8
    with contextlib.suppress(OSError):  # a pipe or a terminal cannot be looked into
        if os.lseek(0, 0, os.SEEK_CUR) == 0 and os.read(0, len(mark)) != mark:
            os.lseek(0, 0, os.SEEK_SET)
