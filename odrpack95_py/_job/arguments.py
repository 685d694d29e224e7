"""What the calls of ODR, DODR and DODRC have in common."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._fortran.reference import Reference
from odrpack95_py._original.arguments import Task, read_job

Arguments = Mapping[str, Reference]
Arrays = Mapping[str, np.ndarray]  # under the names that `odr` has for them

LONG_INTEGERS = "an INTEGER must have 4 bytes, not 8: compile the job without -fdefault-integer-8"

_INTEGER_OPTIONS = "job", "ndigit", "maxit", "iprint"
_REAL_OPTIONS = "taufac", "sstol", "partol"


class Sizes(NamedTuple):
    """Observations, explanatory variables, parameters and responses."""

    n: int
    m: int
    np: int
    nq: int

    @property
    def info(self) -> int:
        """The code 1ABCD, whose digits mark the sizes that are below 1; or 0."""
        return info_code(1, *(size < 1 for size in self)) if min(self) < 1 else 0


def info_code(kind: int, *digits: int) -> int:
    """Return a value of INFO from its five digits, or 0 if the last four are 0."""
    return int("".join(f"{digit:d}" for digit in (kind, *digits))) if any(digits) else 0


def integer(given: Arguments, name: str) -> int:
    """Return an INTEGER argument. If it is left out, return the -1 that asks for its default."""
    return given[name].integer if name in given else -1


def is_fortran77(given: Arguments) -> bool:
    """Tell whether a call is ODRPACK 2.01's, which alone has leading dimensions."""
    return "ldy" in given


def sizes_of(given: Arguments) -> Sizes:
    return Sizes(given["n"].integer, given["m"].integer, given["np"].integer, given["nq"].integer)


def task_in(given: Arguments) -> Task:
    return read_job(integer(given, "job"))


def scalar_options(given: Arguments) -> dict[str, Any]:
    """Return the scalar arguments that `odr` takes under the same names."""
    return {
        **{name: given[name].integer for name in _INTEGER_OPTIONS if name in given},
        **{name: given[name].real for name in _REAL_OPTIONS if name in given},
    }
