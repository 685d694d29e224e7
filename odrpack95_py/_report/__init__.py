"""ODRPACK's printout, rendered from a record. This file decides what IPRINT sends where."""

import enum
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

from odrpack95_py._report.derivatives import any_flagged, derivative_report
from odrpack95_py._report.editions import ODR, Edition
from odrpack95_py._report.errors import error_report
from odrpack95_py._report.final import final_summary
from odrpack95_py._report.initial import initial_summary
from odrpack95_py._report.iterations import iteration_report
from odrpack95_py._report.layout import Job, Lines, five_digits
from odrpack95_py._report.record import Iteration, Record

DEFAULT_IPRINT = 2001


class Unit(enum.Enum):
    """Where the original writes a piece of text."""

    REPORT = "LUNRPT"
    ERROR = "LUNERR"
    SCREEN = "unit 6"


Piece = tuple[Unit, str]
_Draft = tuple[Unit, Iterable[str]]  # its lines are made only when they are read
# A digit of IPRINT, and the report that it governs as a function of "is it the long form?".
_Section = tuple[int, Callable[[bool], Lines]]


def render(record: Record) -> str:
    """The whole printout, as when reports and errors both go to standard output."""
    return "".join(text for _, text in pieces(record))


def pieces(record: Record, *, edition: Edition = ODR, to_file: bool = False) -> list[Piece]:
    """The printout in order, each piece with its unit."""
    return Printout(edition, to_file).continued(record)


class Printout:
    """The printout of one call, piece by piece as its record grows (DODPER, DODPCR).

    `to_file` says that LUNRPT is not 6, so that a digit of IPRINT from 3 up adds a copy there.
    """

    def __init__(self, edition: Edition, to_file: bool) -> None:
        self._edition, self._to_file = edition, to_file
        self._banner: Iterable[str] = edition.banner
        self._has_begun = False
        self._iterations_seen = 0
        self._last_printed: Iteration | None = None

    def continued(self, record: Record) -> list[Piece]:
        """Return the pieces that are new since the last record."""
        typeset = self._edition.typeset
        return [
            (unit, "".join([f"{typeset(line)}\n" for line in lines]))
            for unit, lines in self._drafts(record)
        ]

    def _drafts(self, record: Record) -> Iterator[_Draft]:
        iprint = DEFAULT_IPRINT if record.iprint < 0 else record.iprint
        job = Job.of(record.job)
        if not self._has_begun:
            yield from _complaints(record, job, iprint, self._edition)
        for level, section in self._sections(record, job, iprint):
            if level == 0:
                continue
            yield Unit.REPORT, chain(self._banner, section(level in (2, 4) or level >= 6))
            self._banner = ()
            if self._to_file and level >= 3:
                yield Unit.SCREEN, section(level >= 5)
        self._has_begun = True

    def _sections(self, record: Record, job: Job, iprint: int) -> Iterator[_Section]:
        _, initial, iterations, every, final = five_digits(iprint)
        if record.start is not None and not self._has_begun:
            notes = record.earlier_notes if record.check is None else record.check.notes
            if notes is not None and not (job.derivatives == 2 and any_flagged(notes)):
                notes = None
            yield initial, partial(initial_summary, record.start, job, self._edition, notes)
        for step in map(Iteration._make, record.iterations[self._iterations_seen :]):
            if every and (step.niter - 1) % every == 0:
                yield iterations, partial(iteration_report, step, self._last_printed, job)
                self._last_printed = step
        self._iterations_seen = len(record.iterations)
        if record.end is not None:
            yield final, partial(final_summary, record.end, job, self._edition)


def _complaints(record: Record, job: Job, iprint: int, edition: Edition) -> Iterator[_Draft]:
    refusal, check = record.refusal, record.check
    if refusal is not None and refusal.from_entry and not edition.is_fortran77:
        if iprint:
            yield Unit.REPORT, edition.banner
            yield Unit.ERROR, error_report(refusal, edition)
        return
    # An implicit fit holds back the last digit until its last penalty, and so may look silent.
    if not (iprint % 10000 // 10 if job.implicit else iprint):
        return
    if check is not None:
        yield Unit.ERROR, chain(edition.banner, derivative_report(check, job, edition))
    elif refusal is not None:
        yield Unit.ERROR, chain(edition.banner, error_report(refusal, edition))
