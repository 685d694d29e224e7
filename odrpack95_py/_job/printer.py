"""The reports of one call, written to the job's own units as the fit goes on."""

from legacyfit._fortran.host import STANDARD_OUTPUT, Host
from odrpack95_py._report import Printout, Unit
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.record import Record

_SILENT = 0


def unit(lun: int) -> int:
    """Return the unit that LUNERR or LUNRPT stands for."""
    return STANDARD_OUTPUT if lun < 0 else lun


class Printer:
    """Call it with the record so far; it writes what is new."""

    def __init__(self, job: Host, lunerr: int, lunrpt: int, edition: Edition) -> None:
        self._job = job
        self._lunerr, self._lunrpt = lunerr, lunrpt
        self._printout = Printout(edition, to_file=lunrpt != STANDARD_OUTPUT)

    def __call__(self, record: Record) -> None:
        is_refusal = record.refusal is not None and record.refusal.from_entry
        for kind, text in self._printout.continued(record):
            # ODR's own refusals have their banner on LUNRPT, but only if LUNERR is written to.
            if is_refusal and self._lunerr == _SILENT:
                continue
            lun = self._lunerr if kind is Unit.ERROR else self._lunrpt
            if lun != _SILENT:
                self._job.write(STANDARD_OUTPUT if kind is Unit.SCREEN else lun, text)
