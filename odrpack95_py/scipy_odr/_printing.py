"""Where the reports of a fit go: standard output, or the report and error files."""

import errno
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from legacyfit._errors import InputError
from legacyfit._files import StrPath, write_whole
from odrpack95_py._report import Unit, pieces
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.record import Record


class Printer:
    """Checks its files before the fit, and writes each of them whole after it.

    `own` holds the files that earlier runs of the same fit wrote. Those are added to.
    """

    def __init__(
        self, rptfile: StrPath | None, errfile: StrPath | None, overwrite: bool, own: set[Path]
    ) -> None:
        self._paths = {
            Unit.REPORT: _absolute("rptfile", rptfile),
            Unit.ERROR: _absolute("errfile", errfile),
            Unit.SCREEN: None,
        }
        self._own = own
        for path in filter(None, self._paths.values()):
            _require_writable(path, may_exist=overwrite or path in own)

    def write(self, records: Iterable[Record], edition: Edition) -> None:
        texts = dict.fromkeys(self._paths.values(), "")
        to_file = self._paths[Unit.REPORT] is not None
        for record in records:
            for unit, text in pieces(record, edition=edition, to_file=to_file):
                texts[self._paths[unit]] += text
        print(texts[None], end="", file=sys.stdout)
        for path in filter(None, texts):
            earlier = path.read_bytes() if path in self._own and path.is_file() else b""
            write_whole(path, earlier + texts[path].encode())
            self._own.add(path)


def _absolute(name: str, path: StrPath | None) -> Path | None:
    try:
        if path is None:
            return None
        return Path(os.path.abspath(os.fsdecode(path)))
    except TypeError:
        raise InputError(f"{name} must be the name of a file, not {type(path).__name__}") from None


def _require_writable(path: Path, may_exist: bool) -> None:
    if path.is_file() and not may_exist:
        raise FileExistsError(errno.EEXIST, "File exists; overwrite=True replaces it", str(path))
    if path.is_dir():
        fault = errno.EISDIR
    elif not path.parent.is_dir():
        fault = errno.ENOENT
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        fault = errno.EACCES
    else:
        return
    raise OSError(fault, os.strerror(fault), str(path))
