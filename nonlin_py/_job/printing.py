"""Run a deck's problem, printing as it goes: the job's subroutines may write or stop in between."""

import sys
from collections.abc import Callable

from legacyfit._command import DONE, NOT_CONVERGED
from nonlin_py import _report
from nonlin_py._kernels import endings
from nonlin_py._original.arguments import Func, Lgrang
from nonlin_py._original.estimation import Estimation
from nonlin_py._original.record import Problem


def run_problem(
    problem: Problem,
    func: Func,
    lgrang: Lgrang | None,
    trans: Callable[[Problem], Problem] | None = None,
    write: Callable[[str], object] | None = None,
) -> int:
    """Return the exit status, which is 0 wherever the original comes to its STOP."""
    write = write or sys.stdout.write
    write(_report.first_page(problem))
    estimation = Estimation(trans(problem) if trans else problem, func, lgrang)
    printed = None
    for record in estimation.steps():
        write(_report.progress(record, after=printed))
        printed = record.iterations
    write(_report.final_inverse(estimation.record))
    if estimation.record.ending in endings.LISTED:
        return DONE
    notify(f"stopped, because {estimation.record.explain().message}")
    return NOT_CONVERGED


def notify(message: str) -> None:
    """Tell the user something that is no part of the printout."""
    print(f"nonlin: {message}", file=sys.stderr)
