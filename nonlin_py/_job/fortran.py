"""A job's FUNC, TRANS and LGRANG, compiled, with the deck's data in their blank COMMON."""

import ctypes
import os
import re
import tempfile
from collections.abc import Sequence

import numpy as np

from legacyfit._checks import Floats, as_count, require_finite
from legacyfit._errors import InputError
from legacyfit._files import StrPath
from legacyfit._fortran.declarations import Unit
from legacyfit._fortran.dialects import IBM
from legacyfit._fortran.host import STANDARD_OUTPUT, counted_from_one
from legacyfit._fortran.job import Job
from legacyfit._fortran.parts import Part, shim
from legacyfit._fortran.reference import array_at
from legacyfit._runtime.callback import NativeModel
from nonlin_py._job.common_block import Sizes, declared_sizes, enlarged, require_no_data
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._original.estimation import OwnRoutines
from nonlin_py._original.record import Problem

_ARGUMENTS = {
    "FUNC": ("B", "F"),
    "TRANS": ("B",),
    "LGRANG": ("B", "G"),
    "DERIV": ("P", "F", "B"),
    "DMINV": ("A", "N", "D", "L", "M"),
}
# The listing's searches. The port's main program cannot call a job's own.
_SEARCHES = "GAUSS", "MQDT", "MQDT2", "SPIRAL", "SSQS", "LGRDRV"
_ANY_DOUBLE_PRECISION = re.compile(r"(IMPLICIT.*?)?(DOUBLEPRECISION|REAL[*(])|.*\*8|USE")
_SPARE_VALUES = 100  # more than the constraints that the limits card can ask for
# On the IBM 370 this set how often underflow and overflow were reported; here they never are.
_ERRSET = Part("ERRSET", "subroutine errset\nend")


def read_job(paths: Sequence[StrPath]) -> Job:
    return Job("nonlin", paths, IBM)


def own_search(job: Job) -> str | None:
    """Return the name of one of the listing's searches that the job defines, if there is one."""
    return next(filter(job.definition, _SEARCHES), None)


def run_as_written(job: Job, search: str, deck: str) -> int:
    """Run a job that has its own version of the listing, on the cards of the `deck`."""
    _make_standard_input(deck)
    job.load([_ERRSET])
    if not job.address("main"):
        raise InputError(
            f"{job.definition(search)}: NONLIN has a {search} of its own; to replace it, "
            "give the main program too, or else rename this routine"
        )
    return job.run_main_program([job.sources[0].name])


class Subroutines:
    """The Fortran of one job. Call `transform` once, before the first call of `func`."""

    def __init__(self, job: Job, problem: Problem, unread_cards: str) -> None:
        self._job = job
        self._problem = problem
        units = [unit for source in job.sources for unit in source.units]
        for unit in units:
            require_no_data(unit)
        self._sizes = declared_sizes(units)
        needed = Sizes(*map(max, self._sizes, (problem.x.size, problem.y.size, problem.b.size)))
        if needed != self._sizes:
            job.sources, self._sizes = [enlarged(source, needed) for source in job.sources], needed
        if unread_cards:
            _make_standard_input(unread_cards)
        job.load([_ERRSET], shim(__package__, "subroutines.f90"), self._sizes.declaration)
        for unit in units:
            _check_header(unit)
        if job.address("main"):
            job.notify(f"{job.files}: the job's own main program is not run; the port's NONLIN is")
        self._common = array_at(job.address("__BLNK__"), (1,), self._sizes.dtype)[0]
        self._capacity = sum(self._sizes) + _SPARE_VALUES
        func, self.lgrang = self._model("func_"), self._model("lgrang_")
        if func is None:
            raise InputError(f"{job.files}: there is no SUBROUTINE FUNC(B,F) outside a module")
        self.func = func
        self._require_lgrang(problem)
        self.running = job.running
        self.own = OwnRoutines(self._own("DERIV"), self._own("DMINV"))

    def write(self, text: str) -> None:
        """Print through the job's unit 6, and so in order with what it prints."""
        self._job.write(STANDARD_OUTPUT, text)

    def transform(self) -> Problem:
        """Put the data into COMMON, call TRANS, and return the problem as that leaves it."""
        problem, common, b = self._problem, self._common, np.zeros(self._capacity)
        common["nobs"], common["nvar"] = problem.x.shape
        common["nparm"], common["nconst"] = problem.b.size, problem.nconst
        common["n"] = problem.x.size  # as reading the last observation leaves it
        common["x"][: problem.x.size] = problem.x.ravel(order="F")
        common["y"][: problem.y.size] = problem.y
        b[: problem.b.size] = problem.b
        if trans := self._job.address("trans_"):
            ctypes.CFUNCTYPE(None, ctypes.c_void_p)(trans)(b.ctypes.data)
        try:
            problem = self._read_back(b)
        except InputError as error:
            place = self._job.definition("TRANS")
            raise InputError(f"{place}: after TRANS, {counted_from_one(str(error))}") from None
        self._require_lgrang(problem)
        return problem

    def _read_back(self, b: Floats) -> Problem:
        """Y stays in COMMON, where FUNC may go on changing it; X is for FUNC alone to judge."""
        common, sizes = self._common, self._sizes
        nobs = as_count("NOBS", common["nobs"], least=1, most=sizes.y)
        nvar = as_count("NVAR", common["nvar"], most=sizes.x // nobs)
        nparm = as_count("NPARM", common["nparm"], least=1, most=sizes.delta)
        nconst = as_count("NCONST", common["nconst"], most=self._capacity)
        y, x = common["y"][:nobs], common["x"][: nobs * nvar].reshape(nvar, nobs).T
        require_finite("B", b[:nparm])
        require_finite("Y", y)
        return self._problem._replace(b=b[:nparm], y=y, x=x.copy(), nconst=nconst)

    def _require_lgrang(self, problem: Problem) -> None:
        if problem.nconst and problem.method != MARQUARDT and self.lgrang is None:
            raise InputError(
                f"{self._job.files}: the number of constraints is {problem.nconst}, "
                "but there is no SUBROUTINE LGRANG(B,G)"
            )

    def _own(self, name: str) -> NativeModel | None:
        routine = self._job.own_routine(name)
        adapter = self._job.address(f"legacyfit_{name.lower()}")
        return NativeModel(adapter, self._job, routine) if routine else None

    def _model(self, symbol: str) -> NativeModel | None:
        if not (code := self._job.address(symbol)):
            return None
        b, values = np.zeros(self._capacity), np.zeros(self._capacity)
        callee = (ctypes.c_void_p * 3)(code, b.ctypes.data, values.ctypes.data)
        adapter = self._job.address("legacyfit_subroutine")
        return NativeModel(adapter, (self._job, callee, b, values), ctypes.addressof(callee))


def _check_header(unit: Unit) -> None:
    """Refuse what would compile, and then crash or compute nonsense."""
    place = unit.statements[0].place
    for name, expected in _ARGUMENTS.items():
        if name not in unit.arguments:
            continue
        if len(unit.arguments[name]) != len(expected):
            raise InputError(f"{place}: NONLIN calls {name}({','.join(expected)})")
        codes = [statement.code for statement in unit.statements]
        computes = any("=" in code for code in codes)
        if computes and not any(map(_ANY_DOUBLE_PRECISION.match, codes)):
            raise InputError(f"{place}: {name} lacks the card IMPLICIT REAL*8(A-H,O-$)")


def _make_standard_input(cards: str) -> None:
    """The deck was the original's unit 5, so a subroutine could read on after the data."""
    with tempfile.TemporaryFile() as rest:
        rest.write(cards.encode())
        rest.seek(0)
        os.dup2(rest.fileno(), 0)
