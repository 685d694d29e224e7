"""The derivative checker's report (DODPE2)."""

from legacyfit._checks import Ints
from legacyfit._fortran.fields import i_field
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.layout import Job, Lines, real
from odrpack95_py._report.record import DerivativeCheck

_WRONG, _TOO_NARROW_TO_REFINE, _TOO_NARROW_TO_CHECK = 7, 8, 9

_AGREE = "User supplied and finite difference derivatives agree"
_DISAGREE = "User supplied and finite difference derivatives disagree"
_ONE_IS_ZERO = "results are questionable because one is identically zero"
_FOOTNOTES = {
    1: (f"{_AGREE}, but", "results are questionable because both are zero."),
    2: (f"{_AGREE}, but", _ONE_IS_ZERO, "and the other is only approximately zero."),
    3: (f"{_DISAGREE}, but", _ONE_IS_ZERO, "and the other is not."),
    4: (
        f"{_DISAGREE}, but",
        "finite difference derivative is questionable because either",
        "the ratio of relative curvature to relative slope is too high",
        "or the scale is wrong.",
    ),
    5: (
        f"{_DISAGREE}, but",
        "finite difference derivative is questionable because the",
        "ratio of relative curvature to relative slope is too high.",
    ),
    6: (f"{_DISAGREE}, but", "have at least 2 digits in common."),
    _WRONG: (
        f"{_DISAGREE}, and",
        "have fewer than 2 digits in common.  derivative checking must",
        "be turned off in order to proceed.",
    ),
    _TOO_NARROW_TO_REFINE: (
        f"{_DISAGREE}, and",
        "bound constraints are too small to calculate further",
        "information.",
    ),
    _TOO_NARROW_TO_CHECK: ("Bound constraints too small to check derivative.",),
}
_HEADING = (
    "                               User                               ",
    "                           Supplied     Relative    Derivative ",
    "        Derivative WRT        Value   Difference    Assessment ",
    "",
)


def any_flagged(notes: Ints) -> bool:
    """Whether MSGB(1) or MSGD(1) is raised. Bounds too narrow to check raise neither."""
    return bool(((notes >= 1) & (notes != _TOO_NARROW_TO_CHECK)).any())


def derivative_report(check: DerivativeCheck, job: Job, edition: Edition) -> Lines:
    """Every derivative's assessment, then the footnotes that they refer to."""
    row = check.row + 1
    parameters = check.notes.shape[1] - len(check.x)
    yield from ("", "", f" *** Derivative checking report for fit by method of {job.name} ***", "")
    for response in range(len(check.notes)):
        place = f"response {i_field(response + 1, 2)} of observation {i_field(row, 5)}"
        yield from ("", f"     For {place}", "", *_HEADING)
        for k in range(parameters):
            yield f"             BETA({i_field(k + 1, 3)}){_assessment(check, response, k)}"
        for j in range(len(check.x) if job.orthogonal else 0):
            assessment = _assessment(check, response, parameters + j)
            yield f"          DELTA({i_field(row, 2)},{i_field(j + 1, 2)}){assessment}"
    yield from _footnotes(check.notes[:, :parameters], check.notes[:, parameters:])
    yield from _circumstances(check, edition)


def _assessment(check: DerivativeCheck, response: int, column: int) -> str:
    note = int(check.notes[response, column])
    if note < 0:
        return "       ---          ---       Unchecked"
    if note == _TOO_NARROW_TO_CHECK:
        return f"{'':30}Small bounds (see note {note})"
    supplied = real(check.supplied[response, column], 13, 2)
    difference = real(check.differences[response, column], 13, 2)
    if note == _TOO_NARROW_TO_REFINE:
        difference = " " * 13
    assessment = f"Questionable (see note {note})" if note else "Verified"
    return f"{supplied}{difference}   {'*' if note == _WRONG else ' '}{assessment}"


def _footnotes(*groups: Ints) -> Lines:
    cited = {int(note) for notes in groups if any_flagged(notes) for note in notes[notes >= 1]}
    if cited:
        yield from ("", "     NOTES:")
    for note in sorted(cited):
        first, *more = _FOOTNOTES[note]
        yield from ("", f"      ({note}) {first}")
        yield from (f"          {line}" for line in more)


def _circumstances(check: DerivativeCheck, edition: Edition) -> Lines:
    row = check.row + 1
    yield from (
        "",
        f"     Number of reliable digits in function results       {i_field(abs(check.digits), 5)}",
        f"        ({edition.source_of(check.digits)})",
        "",
        "     Number of digits of agreement required between      ",
        "     user supplied and finite difference derivative for  ",
        f"     user supplied derivative to be considered verified  {i_field(check.agreement, 5)}",
        "",
        f"     Row number at which derivatives were checked        {i_field(row, 5)}",
        "",
        "       -values of the explanatory variables at this row",
        "",
    )
    for j, value in enumerate(check.x, 1):
        yield f"          X({i_field(row, 2)},{i_field(j, 2)}) {real(value, 16, 8)}"
