"""The data tape."""

import math
import re

from legacyfit._errors import InputError
from legacyfit._files import read_text
from odeparest_py._job.symbols import LONE_E, UNSIGNED_NUMBER, number_of

MAX_BYTES = 10_000_000

_FIELD = re.compile(
    rf"(?P<number>(?:[-+−] {{0,3}})?(?:{UNSIGNED_NUMBER}|{LONE_E}))(?![^\s,])|[^\s,]+"
)


class TapeError(InputError):
    """A fault on the tape; the message names the file."""


class Tape:
    """Numbers separated by blanks, commas or line ends, read one by one."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._line = 1
        self._fields = (
            (number, field)
            for number, line in enumerate(text.split("\n"), 1)
            for field in _FIELD.finditer(line)
        )

    @classmethod
    def open(cls, path: str | None) -> "Tape":
        return cls(path, read_text(path, max_bytes=MAX_BYTES)) if path else cls("", "")

    def read(self, what: str) -> float:
        """READ; `what` says in a message what the number is for."""
        self._line, field = next(self._fields, (self._line, None))
        if not self._name:
            raise TapeError(f"no tape was given for {what}")
        if field is None:
            raise self.error(f"the tape ends before {what}")
        value = number_of(field[0]) if field["number"] else math.nan
        if not math.isfinite(value):
            raise self.error(f"{field[0][:40]!r}, read for {what}, is not a finite number")
        return value

    def unread(self) -> str | None:
        """Return a notice if anything is left on the tape."""
        line, field = next(self._fields, (0, None))
        if field is None:
            return None
        return f"{self._name}, line {line}: the job reads nothing from {field[0][:40]!r} on"

    def error(self, cause: str) -> TapeError:
        return TapeError(f"{self._name}, line {self._line}: {cause}")
