"""Calls of the solver on behalf of a job, whichever entry the job took."""

from legacyfit._errors import InputError
from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import SingleReference
from odrpack95_py._job.arguments import (
    Arguments,
    Arrays,
    Sizes,
    integer,
    is_fortran77,
    scalar_options,
)
from odrpack95_py._job.model import Fcn
from odrpack95_py._job.printer import Printer, unit
from odrpack95_py._job.repeats import Outcome, Repeats
from odrpack95_py._original.arguments import Call, read_job
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import iwork_layout
from odrpack95_py._report.editions import ODR, odrpack_201
from odrpack95_py._report.record import Record, Refusal


class Solver:
    """Fits, with their reports on the job's units."""

    def __init__(self, host: Host) -> None:
        self.host, self.repeats = host, Repeats(host)

    def refuse(self, given: Arguments, refusal: Refusal) -> None:
        """Turn a call away with the original's code and message."""
        printer = self.printer(given, unit(integer(given, "lunrpt")))
        printer(Record(integer(given, "job"), integer(given, "iprint"), refusal))
        if "info" in given:
            given["info"].integer = refusal.info

    def printer(self, given: Arguments, lunrpt: int) -> Printer:
        """Return a new printer for the call's units, in the edition of its entry."""
        edition = ODR
        if is_fortran77(given):
            is_single = isinstance(given["fcn"], SingleReference)
            edition = odrpack_201(long="ldifx" in given, single=is_single)
        return Printer(self.host, unit(integer(given, "lunerr")), lunrpt, edition)


class Request:
    """The scalar arguments of a call, which are read once and may serve many fits."""

    def __init__(self, solver: Solver, given: Arguments, sizes: Sizes) -> None:
        self._solver, self._given, self._sizes = solver, given, sizes
        self._options = scalar_options(given)
        self._is_restart = read_job(self._options.get("job")).restart
        self._units = unit(integer(given, "lunerr")), unit(integer(given, "lunrpt"))
        is_silent = self._options.get("iprint") == 0 or not any(self._units)
        self.can_repeat = is_silent and not self._is_restart
        layout = iwork_layout(*sizes[1:])
        self._place_of_units = slice(layout["lunerr"].start, layout["lunrpt"].stop)

    def solve(self, arrays: Arrays) -> Outcome | OdrResult | None:
        """Fit, print, and set BETA and INFO. `arrays` are `odr`'s, cut to the problem's sizes.

        Return nothing if ODR turned the call away before it had a WORK.
        """
        given, units = self._given, self._units
        if self._is_restart and "iwork" in arrays:  # it goes on reporting where the first call did
            units = tuple(arrays["iwork"][self._place_of_units].tolist())
        repeats, data = self._solver.repeats, _data_of(arrays)
        repeated = repeats.solve(given, arrays, self._options) if self.can_repeat else None
        result = repeated or self._solve_anew(arrays, lunrpt=units[1])
        if _data_of(arrays) != data:  # the original would have gone on with the new values
            raise InputError("FCN changed the X or Y of the call, which the solver reads only once")
        if "info" in given:
            given["info"].integer = result.info
        if isinstance(result, OdrResult) and result._log.problem.refusal:
            return None
        arrays["beta"][:] = result.beta
        result.iwork[self._place_of_units] = units
        return result

    def _solve_anew(self, arrays: Arrays, lunrpt: int) -> OdrResult:
        printer = self._solver.printer(self._given, lunrpt)
        fcn = Fcn(self._solver.host, self._given, self._sizes, arrays)
        call = Call(**fcn.models, **arrays, **self._options)  # type: ignore[arg-type]
        result = solve(call, strict=False, listener=printer, precision=fcn.precision)
        fcn.require_same_kinds()
        return result


def _data_of(arrays: Arrays) -> tuple[bytes, bytes]:
    return arrays["x"].tobytes("F"), arrays["y"].tobytes("F")
