"""Python's end of the link with Fortran: it answers a job's calls, and writes to its units."""

import contextlib
import ctypes
import os
import re
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from legacyfit._cli.command import BAD_INPUT
from legacyfit._errors import InputError
from legacyfit._fortran.parts import Part

STANDARD_OUTPUT = 6

_OUR_OWN_FAULT = 70  # EX_SOFTWARE of sysexits.h
_Server = ctypes.CFUNCTYPE(
    ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p, ctypes.c_int
)


class Host:
    """What the routines of the command `command` may ask of the program that calls them."""

    def __init__(self, command: str) -> None:
        self._command = command

    def connect(self, library: ctypes.CDLL, parts: Sequence[Part]) -> None:
        """Answer the calls of the `parts`, which `library` holds together with host.f90."""
        self._library = library
        self._parts = {part.key.encode(): part for part in parts}
        self._server = _Server(self._serve)
        library.legacyfit_connect(self._server)

    def address(self, symbol: str) -> int:
        """Return the address of one of the library's symbols, or 0 if there is none."""
        return _address_in(self._library, symbol)

    def importer(self, symbol: str) -> Path | None:
        """Return the file of the user's own build that takes `symbol` from the library."""
        find = self._library.legacyfit_importer
        find.restype = ctypes.c_char_p
        name = find(symbol.encode())
        if name:
            return Path(os.fsdecode(name)).resolve()
        return None

    def own_routine(self, name: str) -> int:
        """Return the address of the program's own version of one of our routines, or 0."""
        symbol = f"{name.lower()}_"
        first = _address_in(ctypes.CDLL(None), symbol)
        if first == self.address(symbol):
            return 0
        return first

    def write(self, unit: int, text: str) -> None:
        """Write lines to one of the job's units. The last line's end may be left out."""
        for line in text.removesuffix("\n").split("\n") if text else ():
            encoded = line.encode(errors="replace")
            self._library.legacyfit_write_line(unit, encoded, len(encoded))

    def notify(self, message: str) -> None:
        """Tell the user something that is no part of the job's output."""
        print(f"{self._command}: {message}", file=sys.stderr, flush=True)

    def notify_of_call(self, name: str, message: str) -> None:
        """Notify, about a call of the routine `name`."""
        self.notify(f"{name}: {message}")

    def _serve(self, key: int, length: int, references: int, count: int) -> int:
        """Answer a shim's call. No exception can pass through Fortran, so one ends the job."""
        part = self._parts[ctypes.string_at(key, length)]
        try:
            assert part.serve is not None
            with np.errstate(all="ignore"):  # to a Fortran job, an overflow is no event
                part.serve(*(part.reference * count).from_address(references)[:])
            return references
        except (InputError, MemoryError) as error:
            name = part.name.removeprefix("LEGACYFIT_").partition("_")[0]
            self.notify_of_call(name, counted_from_one(str(error)) or "out of memory")
            status = BAD_INPUT
        except BaseException:
            traceback.print_exc()
            status = _OUR_OWN_FAULT
        return self._library.legacyfit_end_job(status)


def _address_in(library: ctypes.CDLL, symbol: str) -> int:
    with contextlib.suppress(AttributeError):
        return ctypes.cast(library[symbol], ctypes.c_void_p).value or 0
    return 0


def counted_from_one(message: str) -> str:
    """Name each element as the job would: ``a[0, 2]`` is ``A(1,3)``."""

    def in_fortran(element: re.Match[str]) -> str:
        indices = ",".join(str(int(index) + 1) for index in element[2].split(","))
        return f"{element[1].upper()}({indices})"

    return re.sub(r"(\w+)\[(\d+(?:, \d+)*)\]", in_fortran, message)
