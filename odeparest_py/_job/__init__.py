"""``odeparest run``: an ALGOL 60 job and its data tape.

`scanner` splits the text into `symbols`, `outline` finds the procedures, and `syntax` parses the
rest. The `compiler`, which builds on `scopes`, `declarations`, `statements`, `calls` and
`expressions`, makes `code` for the `machine`. A `process` runs it, with the `library`, the `tape`
and the `printer`, which share the `flexowriter`'s characters. `estimation` stands in for ODEPAREST,
and offers it the job's `model` and `data`.
"""

import argparse
import contextlib
import os
import sys

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._errors import InputError
from legacyfit._files import read_text, write_whole
from odeparest_py._job.compiler import compile_job
from odeparest_py._job.estimation import Stopped
from odeparest_py._job.library import Exit
from odeparest_py._job.process import Process
from odeparest_py._job.symbols import JobError
from odeparest_py._job.tape import Reel, Tape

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
    parser.add_argument(
        "--punch",
        metavar="FILE",
        help="the file for its punched tape, else printed last",
    )
    parser.epilog = _EPILOG


def main(arguments: argparse.Namespace) -> int:
    text = read_text(arguments.job, max_bytes=MAX_BYTES)
    try:
        job = compile_job(text)
        tape = Tape()
        if job.data.strip():
            tape = Tape(Reel(arguments.job, job.data, job.data_line))
        if arguments.tape:
            tape.add_file(arguments.tape)
        _protect_input(arguments)
        for notice in job.notices:
            _tell(f"{arguments.job}, {notice}")
        _run(Process(job.program, arguments.job, tape), arguments.punch)
    except JobError as error:
        raise InputError(f"{arguments.job}, {error}") from None
    except Stopped as failure:
        _tell(f"{arguments.job}, {failure}")
        return NOT_CONVERGED
    if unread := tape.unread():
        _tell(unread)
    return DONE


def _protect_input(arguments: argparse.Namespace) -> None:
    if arguments.punch and os.path.exists(arguments.punch):
        for path in filter(None, (arguments.job, arguments.tape)):
            if os.path.samefile(path, arguments.punch):
                raise InputError(f"--punch {arguments.punch} would replace the job's input")


def _run(process: Process, punch_file: str | None) -> None:
    """What was printed and punched before a fault is kept."""
    try:
        with contextlib.suppress(Exit):
            process.run()
    finally:
        process.printer.lines([])  # the last line, which no NLCR has ended
        punched = process.punch.finish()
        if punch_file:
            write_whole(punch_file, punched.encode())
        else:
            sys.stdout.write(punched)


def _tell(notice: str) -> None:
    print(f"odeparest: {notice}", file=sys.stderr)
