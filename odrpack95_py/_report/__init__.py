"""ODRPACK's printout, rendered from a record. This file decides what IPRINT sends where."""

import enum
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice

from odrpack95_py._report.derivatives import any_flagged, derivative_report
from odrpack95_py._report.editions import ODR, Edition
from odrpack95_py._report.errors import error_report
from odrpack95_py._report.final import final_summary
from odrpack95_py._report.initial import initial_summary
from odrpack95_py._report.iterations import iteration_report
from odrpack95_py._report.layout import Job, Lines, five_digits
from odrpack95_py._report.record import Record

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


def pieces(
    record: Record, *, edition: Edition = ODR, to_file: bool = False, skip: int = 0
) -> list[Piece]:
    """The printout in order, each piece with its unit (DODPER, DODPCR and their callers).

    `to_file` says that LUNRPT is not 6, so that a digit of IPRINT from 3 up adds a copy there.
    The first `skip` pieces are left out, and are not rendered.
    """
    iprint = DEFAULT_IPRINT if record.iprint < 0 else record.iprint
    job = Job.of(record.job)
    drafts = chain(
        _complaints(record, job, iprint, edition),
        _computation(record, job, iprint, edition, to_file),
    )
    return [
        (unit, "".join([f"{edition.typeset(line)}\n" for line in lines]))
        for unit, lines in islice(drafts, skip, None)
    ]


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


def _computation(
    record: Record, job: Job, iprint: int, edition: Edition, to_file: bool
) -> Iterator[_Draft]:
    banner: Iterable[str] = edition.banner
    for level, section in _sections(record, job, iprint, edition):
        if level == 0:
            continue
        yield Unit.REPORT, chain(banner, section(level in (2, 4) or level >= 6))
        banner = ()
        if to_file and level >= 3:
            yield Unit.SCREEN, section(level >= 5)


def _sections(record: Record, job: Job, iprint: int, edition: Edition) -> Iterator[_Section]:
    _, initial, iterations, every, final = five_digits(iprint)
    if record.start is not None:
        notes = record.earlier_notes if record.check is None else record.check.notes
        if notes is not None and not (job.derivatives == 2 and any_flagged(notes)):
            notes = None
        yield initial, partial(initial_summary, record.start, job, edition, notes)
    previous = None
    for step in record.iterations if every else ():
        if (step.niter - 1) % every == 0:
            yield iterations, partial(iteration_report, step, previous, job)
            previous = step
    if record.end is not None:
        yield final, partial(final_summary, record.end, job, edition)
