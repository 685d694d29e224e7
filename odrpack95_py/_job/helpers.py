"""What drivers call beside the solver: ODRPACK's utilities, and its LINPACK and BLAS.

Those that only compute are in Fortran, written for double precision under their D names. DWGHT,
DWINF and DIWINF had other arguments in ODRPACK 2.01, and a job gets the form that it calls.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import replace

from legacyfit._fortran.parts import Part, relay, shim
from legacyfit._fortran.reference import Reference as Ref
from odrpack95_py._original.arguments import read_job
from odrpack95_py._original.work import iwork_layout, work_layout
from odrpack95_py._report.student import normal_point, student_point

DOUBLE = "iso_fortran_env, only: wp => real64"
SINGLE = "iso_fortran_env, only: wp => real32"
JOBS_OWN = "real_precision, only: wp => r8"

# The symbols by which a program is known to be written for one version.
ODR_IN_SINGLE = "__legacyfit_odr_single_MOD_odr"
ODR_IN_DOUBLE = "__legacyfit_odr_double_MOD_odr"
ORIGINAL_ODR = "__odrpack95_MOD_odr"  # in an object that was compiled with the original's module
ODRPACK95_SYMBOLS = ODR_IN_DOUBLE, ODR_IN_SINGLE, ORIGINAL_ODR
_ODRPACK2_SYMBOLS = "dodr_", "dodrc_", "sodr_", "sodrc_"

_FILES = "utilities.f90", "linpack.f90", "blas.f90"
_ROUTINE = re.compile(r"^(?:subroutine|function) (\w+)\((.*?)\).*?^end$", re.MULTILINE | re.DOTALL)
_DWGHT_VERSIONS = {7: ODRPACK95_SYMBOLS, 9: _ODRPACK2_SYMBOLS}  # by the number of arguments

# How many parts of WORK and IWORK each version has. ODRPACK95 adds those for the bounds.
_WORK_PARTS = {ODRPACK95_SYMBOLS: 51, _ODRPACK2_SYMBOLS: 49}
_IWORK_PARTS = {ODRPACK95_SYMBOLS: 22, _ODRPACK2_SYMBOLS: 21}

# What DFLAGS tells of a `Task`.
_FLAGS = (
    *("restart", "zero_deltas", "covariance", "fresh_covariance", "supplied", "central"),
    *("checked", "orthogonal", "implicit"),
)


def parts(precision: str) -> list[Part]:
    """Return the D routines in `precision`, and ODRPACK 2.01's S routines."""
    return [
        *(replace(part, text=part.text.replace(DOUBLE, precision)) for part in _in_double()),
        *(_under_s_name(part) for part in _in_double() if part.beside != ODRPACK95_SYMBOLS),
        *(relay("DWINF", _dwinf, arguments=7 + n + 1, beside=v) for v, n in _WORK_PARTS.items()),
        *(relay("DIWINF", _diwinf, arguments=3 + n + 1, beside=v) for v, n in _IWORK_PARTS.items()),
        relay("LEGACYFIT_DPPT", _dppt),
        relay("LEGACYFIT_DPPNML", _dppnml),
        relay("DFLAGS", _dflags, arguments=1 + len(_FLAGS)),
        relay("SFLAGS", _dflags, arguments=1 + len(_FLAGS)),
        relay("SWINF", _dwinf, arguments=7 + _WORK_PARTS[_ODRPACK2_SYMBOLS] + 1),
        relay("SIWINF", _diwinf, arguments=3 + _IWORK_PARTS[_ODRPACK2_SYMBOLS] + 1),
    ]


def symbols_with_reals() -> list[str]:
    """Return the symbols of the D routines that follow the precision of the library."""
    return [f"{part.name.lower()}_" for part in _in_double()]


@functools.cache
def _in_double() -> list[Part]:
    found = []
    for routine in _ROUTINE.finditer("".join(shim(__package__, file) for file in _FILES)):
        name, count = routine[1].upper(), len(re.findall(r"\w+", routine[2]))
        beside = _DWGHT_VERSIONS[count] if name == "DWGHT" else ()
        found.append(Part(name, routine[0], arguments=count, beside=beside))
    return found


def _under_s_name(part: Part) -> Part:
    """DDOT becomes SDOT, and IDAMAX becomes ISAMAX."""
    names = "|".join(each.name for each in _in_double())

    def renamed(text: str) -> str:
        return re.sub(
            rf"(?i)\b({names})\b", lambda name: name[0].upper().replace("D", "S", 1), text
        )

    return replace(part, name=renamed(part.name), text=renamed(part.text).replace(DOUBLE, SINGLE))


def _dppt(probability: Ref, degrees_of_freedom: Ref, point: Ref) -> None:
    point.real = student_point(probability.real, degrees_of_freedom.integer)


def _dppnml(probability: Ref, point: Ref) -> None:
    point.real = normal_point(probability.real)


def _dflags(job: Ref, *flags: Ref) -> None:
    task = read_job(job.integer)
    values = task._asdict() | {"zero_deltas": not task.given_deltas}
    for flag, name in zip(flags, _FLAGS, strict=True):
        flag.integer = values[name]


def _dwinf(*arguments: Ref) -> None:
    *sizes, isodr = (each.integer for each in arguments[:7])
    n, m, parameters, nq, ldwe, ld2we = sizes
    layout = work_layout(n, m, parameters, nq, ldwe, ld2we, bool(isodr)) if min(sizes) >= 1 else {}
    _locate(list(layout.values()), arguments[7:], spare=1)


def _diwinf(*arguments: Ref) -> None:
    m, parameters, nq = (each.integer for each in arguments[:3])
    layout = iwork_layout(m, parameters, nq) if min(m, parameters) >= 1 else {}
    _locate(list(layout.values()), arguments[3:], spare=0)


def _locate(parts: list[slice], places: Sequence[Ref], spare: int) -> None:
    """Set where each part begins, and then the array's least length; or all to 1, without parts."""
    parts = parts[: len(places) - 1]
    numbers = [*(part.start + 1 for part in parts), parts[-1].stop + spare] if parts else []
    for place, number in zip(places, numbers or [1] * len(places), strict=True):
        place.integer = number
