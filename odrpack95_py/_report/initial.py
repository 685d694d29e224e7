"""The initial summary (DODPC1)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._fortran.fields import i_field
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.layout import Job, Lines, bound, explained, padded, real
from odrpack95_py._report.record import Start

_NO_ASSESSMENT = " " * 13


def initial_summary(
    start: Start, job: Job, edition: Edition, notes: Ints | None, long: bool
) -> Lines:
    """`notes` are the derivative checker's, if it doubted any derivative."""
    yield from ("", f" *** Initial summary for fit by method of {job.name} ***")
    yield from _size(start)
    yield from _job(job, doubted=notes is not None)
    yield from _controls(start, edition)
    yield from _sums(start, job)
    if long:
        yield from _parameters(start, job, edition, notes)
        yield from _variables(start, job, notes)
        if not job.implicit:
            yield from _responses(start)


def _size(start: Start) -> Lines:
    n, m = start.x.shape
    weighted, unfixed = start.weighted_points, int(np.count_nonzero(start.ifixb))
    yield from (
        "",
        " --- Problem Size:",
        f"            N = {i_field(n, 5)}"
        f"          (number with nonzero weight = {i_field(weighted, 5)})",
        f"           NQ = {i_field(start.y.shape[1], 5)}",
        f"            M = {i_field(m, 5)}",
        f"           NP = {i_field(len(start.beta), 5)}"
        f"          (number unfixed = {i_field(unfixed, 5)})",
    )


def _job(job: Job, doubted: bool) -> Lines:
    yield from ("", " --- Control Values:", f"          JOB = {padded(job.code, 5)}")
    yield "              = ABCDE, where"
    yield from explained("A", job.restart, f"fit is {'a' if job.restart else 'not a'} restart.")

    deltas = f"initialized {'by user' if job.deltas else 'to zero'}"
    if not job.orthogonal:
        deltas = f"fixed at zero since E={job.method}"
    yield from explained("B", job.deltas, f"deltas are {deltas}.")

    covariance = partial(explained, "C", job.covariance)
    if job.covariance <= 1:
        source = "from the last iteration" if job.covariance else "re-evaluated at the solution"
        yield from covariance("covariance matrix will be computed using", f"derivatives {source}.")
    else:
        yield from covariance("covariance matrix will not be computed.")

    derivatives = partial(explained, "D", job.derivatives)
    if not job.supplied:
        kind = "central" if job.derivatives else "forward"
        yield from derivatives(f"derivatives are estimated by {kind} differences.")
    elif job.derivatives == 2:
        outcome = f"results appear {'questionable' if doubted else 'correct'}."
        yield from derivatives(
            "derivatives are supplied by user.", "derivatives were checked.", outcome
        )
    else:
        yield from derivatives("derivatives are supplied by user.", "derivatives were not checked.")

    form = "implicit" if job.implicit else "explicit"
    yield from explained("E", job.method, f"method is {form} {job.name}.")


def _controls(start: Start, edition: Edition) -> Lines:
    source = edition.source_of(start.digits)
    yield from (
        f"       NDIGIT = {i_field(abs(start.digits), 5)}          ({source})",
        f"       TAUFAC = {real(start.taufac, 12, 2)}",
        "",
        " --- Stopping Criteria:",
        f"        SSTOL = {real(start.sstol, 12, 2)}   (sum of squares stopping tolerance)",
        f"       PARTOL = {real(start.partol, 12, 2)}   (parameter stopping tolerance)",
        f"        MAXIT = {i_field(start.maxit, 5)}          (maximum number of iterations)",
    )


def _sums(start: Start, job: Job) -> Lines:
    total, delta, epsilon = (real(value, 17, 8) for value in start.wss)
    yield ""
    if job.implicit:
        yield f" --- Initial Sum of Squared Weighted Deltas ={'':17}{delta}"
        yield f"         Initial Penalty Function Value     ={total}"
        yield f"                 Penalty Term               ={epsilon}"
        yield f"                 Penalty Parameter          ={real(start.penalty, 10, 1)}"
        return
    yield f" --- Initial Weighted Sum of Squares        ={'':17}{total}"
    if job.orthogonal:
        yield f"         Sum of Squared Weighted Deltas     ={delta}"
        yield f"         Sum of Squared Weighted Epsilons   ={epsilon}"


def _parameters(start: Start, job: Job, edition: Edition, notes: Ints | None) -> Lines:
    yield from ("", " --- Function Parameter Summary:")
    width, decimals = (16, 8) if edition.is_fortran77 else (10, 2)
    names = f"       Index{'BETA(K)':>{width}}    Fixed{'Scale':>{width}}"
    yield from _heading(
        names if edition.is_fortran77 else f"{names}   LOWER(K)   UPPER(K)",
        f"         (K){'':{width}}  (IFIXB){'(SCLB)':>{width}}",
        _derivative_column(job, notes, "(STPB)"),
    )
    for k, value in enumerate(start.beta):
        last = _assessment(notes, k) if job.supplied else real(start.stpb[k], 13, 5)
        bounds = "" if edition.is_fortran77 else bound(start.lower[k]) + bound(start.upper[k])
        yield (
            f"{'':7}{i_field(k + 1, 5)}{real(value, width, decimals)}{_fixed(start.ifixb[k])}"
            f"{real(start.sclb[k], width, decimals)}{bounds} {last}"
        )


def _variables(start: Start, job: Job, notes: Ints | None) -> Lines:
    if not job.orthogonal:
        yield from ("", " --- Explanatory Variable Summary:")
        yield from ("", "       Index      X(I,J)", "       (I,J)            ", "")
        yield from _first_and_last(start.x, lambda i, j: "")
        return

    def details(i: int, j: int) -> str:
        if job.supplied:
            last = _assessment(notes if i == 0 else None, len(start.beta) + j)
        else:
            last = real(_at(start.stpd, i)[j], 13, 5)
        return (
            f"{real(start.delta[i, j], 12, 3)}{_fixed(_at(start.ifixx, i)[j])}"
            f"{real(_at(start.scld, i)[j], 10, 2)}{real(_weight(start.wd, i, j), 10, 2)} {last}"
        )

    yield from ("", " --- Explanatory Variable and Delta Weight Summary:")
    yield from _heading(
        "       Index      X(I,J)  DELTA(I,J)    Fixed     Scale    Weight",
        "       (I,J)                          (IFIXX)    (SCLD)      (WD)",
        _derivative_column(job, notes, "(STPD)"),
    )
    yield from _first_and_last(start.x, details)


def _responses(start: Start) -> Lines:
    yield from ("", " --- Response Variable and Epsilon Error Weight Summary:", "")
    yield from ("       Index      Y(I,L)      Weight", "       (I,L)                    (WE)", "")
    yield from _first_and_last(start.y, lambda i, j: real(_weight(start.we, i, j), 12, 3))


def _derivative_column(job: Job, notes: Ints | None, steps: str) -> tuple[str, str, str]:
    if not job.supplied:
        return "Derivative", "Step Size", steps
    return ("", "", "") if notes is None else ("Derivative", "Assessment", "")


def _heading(names: str, arguments: str, last: tuple[str, str, str]) -> Lines:
    yield ""
    for left, right in zip((names, "", arguments), last, strict=True):
        yield left.ljust(len(names)) + right.rjust(14)
    yield ""


def _first_and_last(table: Floats, details: Callable[[int, int], str]) -> Lines:
    """Each column's first and last point. (With one point, the original's loop has a step of 0.)"""
    n, columns = table.shape
    points = [("1", 0), ("N", n - 1)][:n]
    for j in range(columns):
        if j:
            yield " "
        for label, i in points:
            index = f"{label},{i_field(j + 1, 1 if columns <= 9 else 2)}"
            yield f"{index:>12}{real(table[i, j], 12, 3)}{details(i, j)}"


def _at(table: Floats | Ints, point: int) -> Floats:
    return table[min(point, len(table) - 1)]


def _weight(weights: Floats, point: int, column: int) -> float:
    if weights[0, 0, 0] < 0:
        return -weights[0, 0, 0]
    return _at(_at(weights, point), column)[column]


def _fixed(flag: float) -> str:
    return ("NO" if flag else "YES").rjust(9)


def _assessment(notes: Ints | None, column: int) -> str:
    if notes is None:
        return _NO_ASSESSMENT
    worst = notes[:, column].max()
    return ("UNCHECKED" if worst < 0 else "QUESTIONABLE" if worst else "VERIFIED").rjust(13)
