"""The iteration reports (DODPC2)."""

from legacyfit._fortran.fields import i_field
from odrpack95_py._report.layout import Job, Lines, real, reals
from odrpack95_py._report.record import Iteration

_VALUES_IN_A_LINE = 3


def iteration_report(step: Iteration, previous: Iteration | None, job: Job, long: bool) -> Lines:
    """`previous` is the last iteration that was printed."""
    if previous is None:
        yield from _heading(job, long)
    if job.implicit and (previous is None or step.penalty != previous.penalty):
        yield from ("", f" Penalty Parameter Value = {real(step.penalty, 10, 1)}")
    radius = float(step.tau) / float(step.pnorm) if step.pnorm else 0.0
    line = (
        f" {i_field(step.niter, 4)}{i_field(step.nfev, 8)} {real(step.wss, 12, 5)}"
        f"{real(step.actual_reduction, 13, 4)}{real(step.predicted_reduction, 13, 4)}"
        f"{real(radius, 11, 3)}   {' NO' if step.alpha else 'YES'}"
    )
    if not long:
        yield line
        return
    for first in range(0, len(step.beta), _VALUES_IN_A_LINE):
        values = step.beta[first : first + _VALUES_IN_A_LINE]
        index = i_field(first + 1, 3)
        if len(values) > 1:
            index += f" To{i_field(first + len(values), 3)}"
        yield f"{line:69}{index:>10}{reals(values)}"
        line = ""


def _heading(job: Job, long: bool) -> Lines:
    a, b, c = ("Penalty", "Function", "Value") if job.implicit else ("", "Weighted", "Sum-of-Sqs")
    yield from ("", f" *** Iteration reports for fit by method of {job.name} ***", "", "")
    yield f"         Cum.{a:>13}    Act. Rel.   Pred. Rel."
    short_lines = (
        f"  It.  No. FN{b:>13}   Sum-of-Sqs   Sum-of-Sqs              G-N",
        f" Num.   Evals{c:>13}    Reduction    Reduction  TAU/PNORM  Step",
        " ----  ------  -----------  -----------  -----------  ---------  ----",
    )
    additions = (
        "      BETA -------------->",
        "     Index           Value",
        "     -----           -----",
    )
    for line, addition in zip(short_lines, additions, strict=True):
        yield line + addition if long else line
    if not job.implicit:
        yield ""
