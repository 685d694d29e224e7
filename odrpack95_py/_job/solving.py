"""One call of the solver on behalf of a job, whichever entry the job took."""

from typing import Any

from legacyfit._fortran.job import Job
from odrpack95_py._job.arguments import Arguments, integer, scalar_options, sizes_of, task_in
from odrpack95_py._job.model import models_of
from odrpack95_py._job.printer import Printer
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.driver import solve
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import iwork_layout
from odrpack95_py._report.record import Record, Refusal


def refuse(job: Job, given: Arguments, refusal: Refusal) -> None:
    """Turn a call away with the original's code and message."""
    printer = Printer(job, integer(given, "lunerr"), integer(given, "lunrpt"))
    printer(Record(integer(given, "job"), integer(given, "iprint"), refusal))
    if "info" in given:
        given["info"].integer = refusal.info


def solve_for(job: Job, given: Arguments, arrays: dict[str, Any]) -> OdrResult | None:
    """Fit, print, and set BETA and INFO. `arrays` are those of `odr`, cut to the problem's sizes.

    Return nothing if ODR turned the call away before it had a WORK.
    """
    sizes = sizes_of(given)
    layout = iwork_layout(*sizes[1:])
    printer = Printer(job, integer(given, "lunerr"), integer(given, "lunrpt"))
    units = slice(layout["lunerr"].start, layout["lunrpt"].stop)
    kept_units = printer.lunerr, printer.lunrpt
    if task_in(given).restart and "iwork" in arrays:
        # The original goes on reporting where the first call did.
        kept_units = tuple(arrays["iwork"][units].tolist())
        printer.lunrpt = kept_units[1]
    models = models_of(job, given["fcn"], sizes, arrays.get("ifixb"), arrays.get("ifixx"))
    arguments: dict[str, Any] = {**models, **arrays, **scalar_options(given)}
    result = solve(Call(**arguments), strict=False, listener=printer)
    if "info" in given:
        given["info"].integer = result.info
    refusal = result._record.refusal
    if refusal is not None and refusal.from_entry:
        return None
    arrays["beta"][:] = result.beta
    result.iwork[units] = kept_units
    return result
