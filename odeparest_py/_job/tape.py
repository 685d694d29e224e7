"""The data tape, and the paper's procedure that reads it."""

import math
import re
from typing import NamedTuple

from legacyfit._errors import InputError
from legacyfit._files import read_text
from odeparest_py._job.symbols import LONE_E, UNSIGNED_NUMBER, number_of

MAX_BYTES = 10_000_000

_FIELD = re.compile(
    rf"(?P<number>(?:[-+−] {{0,3}})?(?:{UNSIGNED_NUMBER}|{LONE_E}))(?![^\s,])|[^\s,]+"
)


class Data(NamedTuple):
    """What the data procedure gives odeparest, under the names of its arguments."""

    t0: float
    tobs: list[float]
    cobs: list[float]
    obs: list[float]
    parl: list[float]
    par: list[float]
    paru: list[float]


class Tape:
    """Numbers parted by blanks, commas or line ends, read one by one."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._line = 1
        self._fields = (
            (number, field)
            for number, line in enumerate(text.split("\n"), 1)
            for field in _FIELD.finditer(line)
        )

    @classmethod
    def open(cls, path: str) -> "Tape":
        return cls(path, read_text(path, max_bytes=MAX_BYTES))

    def read(self, what: str) -> float:
        """READ; `what` says in a message what the number is for."""
        self._line, field = next(self._fields, (self._line, None))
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

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._line}: {cause}")


def read_obs_and_par(tape: Tape, n: int, nobs: int, npar: int) -> Data:
    """READ OBS AND PAR: the starting time, then triples for observations and parameters."""
    data = Data(tape.read("the starting time TOBS[0]"), [], [], [], [], [], [])
    for i in range(1, nobs + 1):
        earlier = data.tobs[-1] if data.tobs else data.t0
        data.tobs.append(time := tape.read(f"the time of observation {i} of {nobs}"))
        if time < earlier:
            raise tape.error(f"the time {time:g} of observation {i} is earlier than {earlier:g}")
        data.cobs.append(component := tape.read(f"the component of observation {i} of {nobs}"))
        if not (component.is_integer() and 1 <= component <= n):
            raise tape.error(f"the component {component:g} of observation {i} is not one of 1:{n}")
        data.obs.append(tape.read(f"the value of observation {i} of {nobs}"))
    for i in range(1, npar + 1):
        data.parl.append(lower := tape.read(f"the lower bound of parameter {i} of {npar}"))
        data.par.append(tape.read(f"the estimate of parameter {i} of {npar}"))
        data.paru.append(upper := tape.read(f"the upper bound of parameter {i} of {npar}"))
        if lower > upper:
            raise tape.error(f"the bounds {lower:g} and {upper:g} of parameter {i} are reversed")
    return data
