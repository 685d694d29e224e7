"""Find the R8 of a job's own REAL_PRECISION, in a build that the user made.

gfortran takes R8 from whichever module a routine uses first, ours or the job's, and a constant
leaves no trace in the code. Only the module file and the debugging information tell.
"""

import gzip
import mmap
import re
import subprocess
from pathlib import Path

_IN_MODULE_FILE = re.compile(rb"'r8'\s+'real_precision'.*?CONSTANT.*?'(\d+)'", re.DOTALL)
_READ_DWARF = ["readelf", "--debug-dump=info", "--dwarf-depth=3"]  # it comes with the linker
_DWARF_UNIT = b" <1><"  # starts a module or a routine
_DWARF_MODULE = re.compile(rb"\(DW_TAG_module\)\n.*DW_AT_name.*: real_precision\n")
_DWARF_R8 = re.compile(rb"DW_AT_name.*: r8\n(?: {4}.*\n)*?.*DW_AT_const_value *: (\d+)")


def bytes_of_r8(program: Path) -> int | None:
    """Return None if the program has no REAL_PRECISION of its own, or shows none."""
    return _in_debugging_information(program) or _in_module_file(program)


def _in_debugging_information(program: Path) -> int | None:
    try:
        with (
            program.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            if data.find(b"real_precision\0") < 0:
                return None
        command = [*_READ_DWARF, str(program)]
        listing = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
    except OSError:
        return None
    for unit in listing.split(_DWARF_UNIT):
        if _DWARF_MODULE.search(unit) and (value := _DWARF_R8.search(unit)):
            return int(value[1])
    return None


def _in_module_file(program: Path) -> int | None:
    """A program that is stripped, or has the module in an archive, lacks the other evidence."""
    module = program.with_name("real_precision.mod")
    try:
        if module.stat().st_mtime > program.stat().st_mtime:
            return None
        text = gzip.decompress(module.read_bytes())
    except (OSError, EOFError):
        return None
    value = _IN_MODULE_FILE.search(text)
    return int(value[1]) if value else None
