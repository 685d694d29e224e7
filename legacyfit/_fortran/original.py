"""What a port offers to a Fortran program, and the link that start.c makes with it."""

import ctypes
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module

from legacyfit._errors import InputError
from legacyfit._files import content_digest
from legacyfit._fortran.host import Host
from legacyfit._fortran.parts import Part, shim

_attached: list[Host] = []  # their servers must outlive the script of start.c


@dataclass(frozen=True)
class Original:
    """The routines of one original, which its port's ``_job`` has under the name ORIGINAL.

    `parts` is told whether the library is the one for single precision.
    """

    command: str
    parts: Callable[[Host, bool], Sequence[Part]]
    adapter: str  # the source through which a kernel calls the job's model
    flags: tuple[str, ...] = ()  # for compiling a job in the user's own build
    single_entry: str = ""  # the symbol by which a job in single precision is known, if it can be

    def interface_digest(self, parts: Sequence[Part]) -> str:
        """Return a name for all that the compiled side and Python must agree on."""
        shared = (shim(__package__, file) for file in ("host.f90", "host.c", "host.h"))
        return content_digest("".join([*shared, self.adapter, *(p.text for p in parts)]).encode())


def attach(command: str, single: bool, digest: str, file_name: int) -> None:
    """Answer the calls of the library that is already loaded; `file_name` is a C string."""
    original: Original = import_module(f"{command}_py._job").ORIGINAL
    host = Host(command)
    parts = original.parts(host, single)
    if original.interface_digest(parts) != digest:
        raise InputError(
            "this program's library is from another version of legacyfit; "
            f"run '{command} flags{' --single' * single}' once to renew it"
        )
    host.connect(ctypes.CDLL(os.fsdecode(ctypes.string_at(file_name))), parts)
    _attached.append(host)
