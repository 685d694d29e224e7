"""The final summary (DODPC3)."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._fortran.fields import i_field
from odrpack95_py._report.editions import Edition
from odrpack95_py._report.layout import Job, Lines, explained, five_digits, padded, real, reals
from odrpack95_py._report.record import End
from odrpack95_py._report.student import student_point

_COLUMNS = 4  # of residuals, or of values in a list

_ENDINGS = {
    1: "sum of squares convergence.",
    2: "parameter convergence.",
    3: "sum of squares convergence and parameter convergence.",
    4: "iteration limit reached.",
}
_UNEXPECTED = ("unexpected value, probably indicating", "incorrectly specified user input.")

_HEADING = (
    "                     BETA      LOWER     UPPER      S.D.  ___ 95% Confidence ___",
    "                                                    BETA         Interval",
)
_HEADING_WITHOUT_BOUNDS = (
    "                     BETA      S.D. BETA    ---- 95%  Confidence Interval ----",
)

_STALE_DERIVATIVES = (
    "standard errors and confidence intervals are computed using",
    "derivatives calculated at the beginning of the last iteration,",
    "and not using derivatives re-evaluated at the final solution.",
)
_NO_DERIVATIVES = (
    "the standard errors of the estimated betas were not computed because",
    "the derivatives were not available.  Either MAXIT is 0 and the third",
    "digit of JOB is greater than 1, or the most recently tried values of",
    "BETA and/or X+DELTA were identified as unacceptable by user supplied",
    "subroutine FCN.",
)
_NO_ERRORS = ("the standard errors of the estimated betas were not computed.", "(see info above.)")
_ALL_ESTIMATED = (
    "no parameters were fixed by the user or dropped at the last",
    "iteration because they caused the model to be rank deficient.",
)
_NO_CHANGE = ("no change was made to the user supplied parameter values because", "MAXIT=0.")


def final_summary(end: End, job: Job, edition: Edition, long: bool) -> Lines:
    """The long form adds every residual."""
    yield from ("", f" *** Final summary for fit by method of {job.name} ***")
    yield from ("", " --- Stopping Conditions:")
    if end.info <= 9:
        yield from _plain_ending(end.info)
    elif end.info <= 9999:
        yield from _doubtful_ending(end.info)
    else:
        yield from _abnormal_ending(end.info)
    yield from _counts(end, job)
    yield from _sums(end, job)
    yield from ("", " --- Estimated BETA(J), J = 1, ..., NP:")
    if end.sd is None:
        yield from _estimates_alone(end, job, edition)
    else:
        yield from _estimates_with_intervals(end, end.sd, job, edition)
    if long:
        yield from _residuals(end, job)


def _plain_ending(info: int) -> Lines:
    yield f"         INFO = {i_field(info, 5)} ==> {_ENDINGS.get(info, _UNEXPECTED[0])}"
    if info not in _ENDINGS:
        yield f"{'':27}{_UNEXPECTED[1]}"


def _doubtful_ending(info: int) -> Lines:
    _, derivatives, refused, rank, ending = five_digits(info)
    yield f"         INFO = {padded(info, 4)}"
    yield "              =  ABCD, where a nonzero value for digit A, B, or C indicates why"
    yield "                       the results might be questionable, and digit D indicates"
    yield "                       the actual stopping condition."
    if derivatives == 1:
        yield from explained("A", 1, "derivatives are questionable.")
    if refused == 1:
        yield from explained(
            "B", 1, "user set ISTOP to nonzero value during last", "call to subroutine FCN."
        )
    if rank in (1, 2):
        kind = "not full" if rank == 1 else "zero"
        yield from explained("C", rank, f"derivatives are {kind} rank at the solution.")
    yield from explained("D", ending, *([_ENDINGS[ending]] if ending in _ENDINGS else _UNEXPECTED))


def _abnormal_ending(info: int) -> Lines:
    kind, in_function, in_jacobian, _, _ = five_digits(info)
    yield f"         INFO = {padded(info, 5)}"
    yield "              = ABCDE, where a nonzero value for a given digit indicates an"
    yield "                       abnormal stopping condition."
    if kind == 5:
        yield from _stopped_by_user(in_function, in_jacobian)
    elif kind == 6:
        yield from explained(
            "A",
            6,
            "numerical instabilities have been detected,",
            "possibly indicating a discontinuity in the",
            "derivatives or a poor poor choice of problem",
            "scale or weights.",
        )
    else:
        yield from explained("A", kind, *_UNEXPECTED)


def _stopped_by_user(in_function: int, in_jacobian: int) -> Lines:
    during = "computations were stopped during the"
    yield from explained("A", 5, "user stopped computations in subroutine FCN.")
    if in_function:
        yield from explained("B", in_function, during, "     function evaluation.")
    if in_jacobian == 3:
        yield from explained(
            "C",
            3,
            "computations were stopped because",
            "     derivatives with respect to delta were",
            "     computed by subroutine FCN when",
            "     fit is OLS.",
        )
    elif in_jacobian:
        yield from explained("C", in_jacobian, during, "     jacobian evaluation.")


def _counts(end: End, job: Job) -> Lines:
    def line(name: str, field: str, meaning: str) -> str:
        return f"{name:>13} = {field:15}({meaning})"

    yield line("NITER", i_field(end.niter, 5), "number of iterations")
    yield line("NFEV", i_field(end.nfev, 5), "number of function evaluations")
    if job.supplied:
        yield line("NJEV", i_field(end.njev, 5), "number of jacobian evaluations")
    yield line("IRANK", i_field(end.rank_deficiency, 5), "rank deficiency")
    yield line("RCOND", real(end.rcond, 12, 2), "inverse condition number")
    yield line("ISTOP", i_field(end.istop, 5), "returned by user from subroutine FCN")


def _sums(end: End, job: Job) -> Lines:
    total, delta, epsilon = (real(value, 17, 8) for value in end.wss)
    yield ""
    if job.implicit:
        yield f" --- Final Sum of Squared Weighted Deltas = {'':17}{delta}"
        yield f"         Final Penalty Function Value     = {total}"
        yield f"               Penalty Term               = {epsilon}"
        yield f"               Penalty Parameter          = {real(end.penalty, 10, 1)}"
    else:
        yield f" --- Final Weighted Sums of Squares       = {'':17}{total}"
        if job.orthogonal:
            yield f"         Sum of Squared Weighted Deltas   = {delta}"
            yield f"         Sum of Squared Weighted Epsilons = {epsilon}"
    if end.sd is not None:
        deviation = math.sqrt(end.residual_variance) if end.residual_variance >= 0 else math.nan
        yield ""
        yield f" --- Residual Standard Deviation          = {'':17}{real(deviation, 17, 8)}"
        yield f"         Degrees of Freedom               ={i_field(end.degrees_of_freedom, 5)}"


def _estimates_with_intervals(end: End, sd: Floats, job: Job, edition: Edition) -> Lines:
    yield from ("", *(_HEADING_WITHOUT_BOUNDS if edition.is_fortran77 else _HEADING), "")
    multiplier = student_point(0.975, end.degrees_of_freedom)
    for k, (value, error) in enumerate(zip(end.beta.tolist(), sd.tolist(), strict=True)):
        if end.roles[k] < 1:
            yield _estimate_with_role(end, k, edition)
            continue
        low, high = (value + sign * multiplier * error for sign in (-1, 1))
        if edition.is_fortran77:
            spread = f"   {real(error, 12, 4)}   {real(low, 16, 8)} to{real(high, 16, 8)}"
        else:
            spread = f"{real(error, 10, 2)} {real(low, 10, 2)} to{real(high, 10, 2)}"
        yield _estimate(end, k, edition) + spread
    if job.covariance != 0:
        yield from _note(*_STALE_DERIVATIVES)


def _estimates_alone(end: End, job: Job, edition: Edition) -> Lines:
    if job.covariance <= 1:
        yield from _note(*(_NO_DERIVATIVES if end.info < 60000 else _NO_ERRORS))
    all_estimated = end.rank_deficiency == 0 and end.unfixed == len(end.beta)
    if all_estimated or end.niter == 0:
        yield from _list(end.beta)
        yield from _note(*(_ALL_ESTIMATED if end.niter else _NO_CHANGE))
        return
    yield from ("", "                     BETA         Status")
    for k in range(len(end.beta)):
        yield _estimate_with_role(end, k, edition)


def _estimate(end: End, k: int, edition: Edition) -> str:
    bounds = f" {real(end.lower[k], 10, 2)}{real(end.upper[k], 10, 2)}"
    return (
        f"   {i_field(k + 1, 5)} {real(end.beta[k], 16, 8)}{'' if edition.is_fortran77 else bounds}"
    )


def _estimate_with_role(end: End, k: int, edition: Edition) -> str:
    role = "Estimated" if end.roles[k] >= 1 else "Dropped" if end.roles[k] else "Fixed"
    return _estimate(end, k, edition) + role.rjust(15 if edition.is_fortran77 else 13)


def _note(first: str, *more: str) -> Lines:
    yield from ("", f"     N.B. {first}")
    yield from (f"          {line}" for line in more)


def _residuals(end: End, job: Job) -> Lines:
    """One table if all columns fit in it, or else a list for each. A lone EPSILON is a list."""
    parts = {} if job.implicit else {"EPSILON": end.eps}
    if job.orthogonal:
        parts["DELTA"] = end.delta
    columns = sum(part.shape[1] for part in parts.values())
    if columns <= _COLUMNS and (job.orthogonal or columns > 1):
        yield from _table(parts)
        return
    for name, part in parts.items():
        for j, column in enumerate(part.T, 1):
            yield from ("", f" --- Estimated {name}(I,{i_field(j, 3)}), I = 1, ..., N:")
            yield from _list(column)


def _table(parts: dict[str, Floats]) -> Lines:
    titles = {"EPSILON": "EPSILON(I)", "DELTA": "DELTA(I,*)"}
    names = [f"{name}(I,{j + 1})" for name, part in parts.items() for j in range(part.shape[1])]
    yield from (
        "",
        f" --- Estimated {' and '.join(titles[name] for name in parts)}, I = 1, ..., N:",
    )
    yield from ("", "         I" + "".join(name.rjust(16) for name in names), "")
    for i, row in enumerate(np.hstack(list(parts.values())).tolist(), 1):
        yield f"     {i_field(i, 5)}{reals(row)}"


def _list(values: Floats) -> Lines:
    arrow = " -------------->" if len(values) > 1 else ""
    yield from ("", f"           Index           Value{arrow}", "")
    for first in range(0, len(values), _COLUMNS):
        row = values[first : first + _COLUMNS].tolist()
        index = i_field(first + 1, 5)
        if len(row) > 1:
            index += f" to{i_field(first + len(row), 5)}"
        yield f"{index:>16}{reals(row)}"
