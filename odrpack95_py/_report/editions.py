"""How the printout of ODRPACK 2.01 differs from ODRPACK95's, which was made from it."""

import functools
import re
from typing import NamedTuple

_EXPONENT = re.compile(r"(?<=\d)E(?=[+-]\d)")
_KEEPS_ITS_E = " Penalty Parameter Value"  # the one FORMAT of 2.01 that has E and not D
_NOT_A_NUMBER = re.compile(r"\b(NAN|INF|INFINITY)\b")


class Edition(NamedTuple):
    """A version of ODRPACK, as called through one of its entries."""

    name: str
    version: str  # the rest of the banner
    call: tuple[str, ...]  # the entry's name, then its arguments, line by line
    is_fortran77: bool = False  # so it prints in capitals, and has no bounds
    exponent: str = "E"

    @property
    def banner(self) -> tuple[str, ...]:
        title = f"* {self.name} version {self.version} *"
        return (*(f" {line} " for line in ("*" * len(title), title, "*" * len(title))), "")

    def source_of(self, digits: int) -> str:
        """Say where NETA came from. It is negative if it was estimated."""
        return f"estimated by {self.name}" if digits < 0 else "supplied by user"

    def typeset(self, line: str) -> str:
        """Return a line, which is written as ODRPACK95 has it, in this edition's letters."""
        if not self.is_fortran77:
            return line
        if not line.startswith(_KEEPS_ITS_E):
            line = _EXPONENT.sub(self.exponent, line)
        # These words are the compiler's, which spells them alike in every edition.
        return _NOT_A_NUMBER.sub(lambda word: word[0].title().replace("Nan", "NaN"), line.upper())


_FIRST = ("(FCN,", "N,M,NP,NQ,", "BETA,")
_DATA = (*_FIRST, "Y,LDY,X,LDX,", "WE,LDWE,LD2WE,WD,LDWD,LD2WD,")
_LAST = ("WORK,LWORK,IWORK,LIWORK,", "INFO)")
_SHORT_CALL = (*_DATA, "JOB,", "IPRINT,LUNERR,LUNRPT,", *_LAST)
_LONG_CALL = (
    *(*_DATA, "IFIXB,IFIXX,LDIFX,", "JOB,NDIGIT,TAUFAC,", "SSTOL,PARTOL,MAXIT,"),
    *("IPRINT,LUNERR,LUNRPT,", "STPB,STPD,LDSTPD,", "SCLB,SCLD,LDSCLD,", *_LAST),
)
_CALL_WITH_OPTIONS = (
    *(*_FIRST, "Y,X,", "DELTA*,", "WE*,WD*,", "IFIXB*,IFIXX*,", "JOB*,NDIGIT*,TAUFAC*,"),
    *("SSTOL*,PARTOL*,MAXIT*,", "IPRINT*,LUNERR*,LUNRPT*,", "STPB*,STPD*,", "SCLB*,SCLD*,"),
    *("WORK*,IWORK*,", "INFO*,", "LOWER*,UPPER*)"),
)

ODR = Edition("ODRPACK95", "1.00 of 12-27-2005 (REAL (KIND=R8))", ("ODR", *_CALL_WITH_OPTIONS))


@functools.cache
def odrpack_201(*, long: bool, single: bool = False) -> Edition:
    """Return the edition of DODR, or of DODRC if `long`; of SODR or SODRC if `single`."""
    precision = "SINGLE" if single else "DOUBLE"
    entry = f"{precision[0]}ODR"
    call = (f"{entry}C", *_LONG_CALL) if long else (entry, *_SHORT_CALL)
    version = f"2.01 of 06-19-92 ({precision} PRECISION)"
    return Edition("ODRPACK", version, call, is_fortran77=True, exponent="E" if single else "D")
