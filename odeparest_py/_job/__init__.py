"""``odeparest run``: an ALGOL 60 job and its data tape.

`scanner` splits the text into `symbols`, `outline` finds the procedures, and `syntax` parses the
rest. The `compiler`, which builds on `scopes`, `declarations`, `statements`, `calls` and
`expressions`, makes `code` for the `machine`. A `process` runs it, with the `library`, the `tape`
and the `printer`. `estimation` stands in for ODEPAREST, and offers it
the job's `model` and `data`.
"""

import argparse
import contextlib
import sys

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._errors import InputError
from legacyfit._files import read_text
from odeparest_py._job.compiler import compile_job
from odeparest_py._job.estimation import Stopped
from odeparest_py._job.library import Exit
from odeparest_py._job.process import Process
from odeparest_py._job.symbols import JobError
from odeparest_py._job.tape import Tape

MAX_BYTES = 1_000_000

_EPILOG = """\
The job declares CALL YSTART, CALL F, CALL FY and CALL FP, and has a call such as
  JOB(2, READ, 3, 16, 0.01, #-4, 100, FALSE, 4.28)
The tape holds what READ asks for there, the starting time, a triple (time, component, value)
for each observation, and a triple (lower bound, estimate, upper bound) for each parameter.

example:
  odeparest run examples/odeparest/escep.alg examples/odeparest/escep.tape
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="job.alg", help="the ALGOL 60 text")
    parser.add_argument("tape", metavar="data.tape", nargs="?", help="the numbers that it reads")
    parser.epilog = _EPILOG


def main(arguments: argparse.Namespace) -> int:
    text, tape = read_text(arguments.job, max_bytes=MAX_BYTES), Tape.open(arguments.tape)
    try:
        program, notices = compile_job(text)
        for notice in notices:
            _tell(f"{arguments.job}, {notice}")
        _run(Process(program, arguments.job, tape))
    except JobError as error:
        raise InputError(f"{arguments.job}, {error}") from None
    except Stopped as failure:
        _tell(f"{arguments.job}, {failure}")
        return NOT_CONVERGED
    if unread := tape.unread():
        _tell(unread)
    return DONE


def _run(process: Process) -> None:
    try:
        with contextlib.suppress(Exit):
            process.run()
    finally:
        process.printer.lines([])  # the last line, which no NLCR has ended


def _tell(notice: str) -> None:
    print(f"odeparest: {notice}", file=sys.stderr)
