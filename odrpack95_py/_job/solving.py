"""Calls of the solver on behalf of a job, whichever entry the job took."""

from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import SingleReference
from odrpack95_py._job.arguments import Arguments, Arrays, integer, scalar_options, sizes_of
from odrpack95_py._job.model import Fcn
from odrpack95_py._job.printer import Printer
from odrpack95_py._job.repeats import Repeats
from odrpack95_py._original.arguments import Call, read_job
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import iwork_layout
from odrpack95_py._report.editions import ODR, odrpack_201
from odrpack95_py._report.record import Record, Refusal


class Solver:
    """Fits, with their reports on the job's units."""

    def __init__(self, host: Host) -> None:
        self._host, self._repeats = host, Repeats(host)

    def refuse(self, given: Arguments, refusal: Refusal) -> None:
        """Turn a call away with the original's code and message."""
        self._printer(given)(Record(integer(given, "job"), integer(given, "iprint"), refusal))
        if "info" in given:
            given["info"].integer = refusal.info

    def solve(self, given: Arguments, arrays: Arrays) -> OdrResult | None:
        """Fit, print, and set BETA and INFO. `arrays` are `odr`'s, cut to the problem's sizes.

        Return nothing if ODR turned the call away before it had a WORK.
        """
        options, printer = scalar_options(given), self._printer(given)
        units = printer.lunerr, printer.lunrpt
        result = None
        if read_job(options.get("job")).restart:
            if "iwork" in arrays:  # the original goes on reporting where the first call did
                units = tuple(arrays["iwork"][_place_of_units(arrays)].tolist())
                printer.lunrpt = units[1]
        elif options.get("iprint") == 0 or not any(units):
            result = self._repeats.solve(given, arrays, options)
        if result is None:
            fcn = Fcn(self._host, given["fcn"], sizes_of(given), arrays)
            call = Call(**fcn.models, **arrays, **options)  # type: ignore[arg-type]
            result = solve(call, strict=False, listener=printer, single=fcn.is_single)
            fcn.require_same_precision()
        if "info" in given:
            given["info"].integer = result.info
        if result._log.problem.refusal:
            return None
        arrays["beta"][:] = result.beta
        result.iwork[_place_of_units(arrays)] = units
        return result

    def _printer(self, given: Arguments) -> Printer:
        edition = ODR
        if "ldy" in given:  # only ODRPACK 2.01 has leading dimensions
            is_single = isinstance(given["fcn"], SingleReference)
            edition = odrpack_201(long="ldifx" in given, single=is_single)
        return Printer(self._host, integer(given, "lunerr"), integer(given, "lunrpt"), edition)


def _place_of_units(arrays: Arrays) -> slice:
    layout = iwork_layout(arrays["x"].shape[1], len(arrays["beta"]), arrays["y"].shape[1])
    return slice(layout["lunerr"].start, layout["lunrpt"].stop)
