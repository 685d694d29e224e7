"""``odeparest run``: an ALGOL 60 job and its data tape.

`scanner` splits the text into `symbols`, `outline` finds the parts that matter, and `syntax` parses
them. `statements` and `expressions` turn them into `code` for the `machine`. `main_program` reads
the `tape` and comes to the calls, and for each of them `procedures` serves the port through
the `callback`.
"""

import argparse
import sys
from typing import Any

from legacyfit._cli.command import DONE, NOT_CONVERGED
from legacyfit._errors import InputError
from legacyfit._files import read_text
from odeparest_py._job.main_program import Call, MainProgram
from odeparest_py._job.outline import read_outline
from odeparest_py._job.procedures import Procedures
from odeparest_py._job.symbols import JobError
from odeparest_py._job.tape import Tape
from odeparest_py._original import odeparest_job
from odeparest_py._report import printout

MAX_BYTES = 1_000_000

_EPILOG = """\
The job declares CALL YSTART, CALL F, CALL FY and CALL FP, and ends with a call such as
  JOB(2, READ, 3, 16, 0.01, #-4, 100, FALSE, 4.28)
The tape holds what READ asks for there, the starting time, a triple (time, component, value)
for each observation, and a triple (lower bound, estimate, upper bound) for each parameter.

example:
  odeparest run examples/odeparest/escep.alg examples/odeparest/escep.tape
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="job.alg", help="the ALGOL 60 text")
    parser.add_argument("tape", metavar="data.tape", help="the numbers that it reads")
    parser.epilog = _EPILOG


def main(arguments: argparse.Namespace) -> int:
    text, tape = read_text(arguments.job, max_bytes=MAX_BYTES), Tape.open(arguments.tape)
    try:
        program = MainProgram(read_outline(text), tape)
        for call in program.calls():
            if failure := _estimate(call, Procedures(program, call)):
                print(f"odeparest: {arguments.job}, line {call.line}: {failure}", file=sys.stderr)
                return NOT_CONVERGED
    except JobError as error:
        raise InputError(f"{arguments.job}, {error}") from None
    if notice := tape.unread():
        print(f"odeparest: {notice}", file=sys.stderr)
    return DONE


def _estimate(call: Call, procedures: Procedures) -> str | None:
    """Print one run. Return why it had to be stopped, where the original would not have ended."""
    t0, *data = call.data
    controls: dict[str, Any] = {**call.arguments, "t0": t0, "stiff": bool(call.arguments["stiff"])}
    del controls["nobs"], controls["npar"]
    f, fy, fp = procedures.f, procedures.fy, procedures.fp
    try:
        result = odeparest_job(f, fy, fp, procedures.ystart, *data, **controls)
    except JobError:
        raise
    except InputError as error:
        procedures.raise_fault()
        procedures.require_good_start()
        raise JobError(call.line, str(error)) from None
    procedures.raise_fault()
    print(printout(result._record, counters=procedures.counts()), flush=True)
    return result.message if result._record.failed else None
