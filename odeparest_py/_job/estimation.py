"""The port's ODEPAREST as a job sees it, and its JOB, READ OBS AND PAR and OUTC.

Where the job's own version of one of those three prints nothing, the paper's lines are printed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._errors import InputError
from legacyfit._runtime.modes import expect
from odeparest_py._job import kinds
from odeparest_py._job.code import Code, Target
from odeparest_py._job.data import check_data, read_data, view_data
from odeparest_py._job.kinds import ARRAY, BOOLEAN, INTEGER, REAL
from odeparest_py._job.model import Model
from odeparest_py._job.names import Variable, service
from odeparest_py._job.outline import FP, FY, F
from odeparest_py._job.process import Process
from odeparest_py._job.symbols import JobError
from odeparest_py._job.tape import TapeError
from odeparest_py._kernels.estimation import estimate
from odeparest_py._original import odeparest_job
from odeparest_py._report import lines
from odeparest_py._report.record import Record

COUNTERS = {F: "cf", FY: "cfy", FP: "cfp"}
SIZES = {"n": 500, "nobs": 100_000, "npar": 500}  # with their limits
ARGUMENTS = dict.fromkeys(SIZES, INTEGER) | {
    "itmax": INTEGER,
    "converge": REAL,
    "eps": REAL,
    "meshp": INTEGER,
    "stiff": BOOLEAN,
    "fa": REAL,
}

_DATA_ARRAYS = ("tobs", "cobs", "obs", "parl", "par", "paru")
_DIMENSIONS = dict.fromkeys([*_DATA_ARRAYS, "f", "ymax"], 1) | dict.fromkeys(["y", "fy", "fp"], 2)
_HEADING = "ODEPAREST WAS CALLED"  # by which the job shows that it prints JOB's lines itself


class Stopped(Exception):
    """A run had to be stopped, where the original would not have ended."""


@dataclass
class Call:
    """One call of JOB or ODEPAREST in the text, with the entries of the code that it can call."""

    is_job: bool
    allocation: Target
    data: Target
    outc: Target
    model: dict[str, Target]
    lines: dict[str, int]  # of the model's procedures
    needs_last_outc: bool = True


class Estimation:
    """`variables` are ODEPAREST's. As its actual parameters, those in `passed` take their place.

    If ODEPAREST `is_the_jobs_own`, only the paper's other procedures are used.
    """

    def __init__(self, code: Code, is_the_jobs_own: bool) -> None:
        def new(kind: int, dimensions: int = 0) -> Variable:
            return Variable(kind, code.new_cell(static=True), dimensions, has_value=True)

        self.counters = {key: new(kinds.VARIABLE | INTEGER) for key in COUNTERS.values()}
        self.variables = {key: new(kinds.EXPRESSION | kind) for key, kind in ARGUMENTS.items()}
        self.variables["x"] = new(kinds.EXPRESSION | REAL)
        for key, dimensions in _DIMENSIONS.items():
            self.variables[key] = new(ARRAY | (INTEGER if key == "cobs" else REAL), dimensions)
        self.passed = {"r": new(kinds.EXPRESSION | REAL)}
        for key in ("nobs", "npar"):  # the data procedure may lower them
            cell = self.variables[key].cell
            self.passed[key] = Variable(kinds.VARIABLE | INTEGER, cell, has_value=True)
        self.builtins = {
            "outc": service(self._outc),
            "printodeparestsarguments": service(self._print_arguments, *ARGUMENTS.values()),
            "readobsandpar": service(self._read_obs_and_par, *(INTEGER, ARRAY, ARRAY, ARRAY) * 2),
        }
        named = self.variables | self.passed | self.counters
        self._cells = {key: variable.cell.offset for key, variable in named.items()}
        self._counter_cells = [self._cells[key] for key in self.counters]
        self._is_the_jobs_own = is_the_jobs_own
        self._is_running = False
        self._noted: tuple[int, list[float]] = (0, [])

    def run(self, call: Call, process: Process, *values: Any) -> None:
        """ODEPAREST."""
        if self._is_running:
            raise process.error("ODEPAREST is called while it is running")
        self._is_running = True
        try:
            self._run(call, process, dict(zip(ARGUMENTS, values, strict=True)))
        finally:
            self._is_running = False
            process.printer.texts.clear()

    def before_own_outc(self, process: Process) -> None:
        self._noted = process.printer.marks, process.memory[self._counter_cells].tolist()

    def after_own_outc(self, process: Process) -> None:
        marks, counts = self._noted
        if marks == process.printer.marks:
            self._print_counts(process, counts)

    def _run(self, call: Call, process: Process, arguments: dict[str, Any]) -> None:
        printer, line = process.printer, process.line
        for key, most in SIZES.items():
            if not 1 <= arguments[key] <= most:
                limits = f"from 1 to the limit of {most:,}"
                raise process.error(f"{key.upper()} is {arguments[key]:g}, not {limits}")
        for key, value in arguments.items():
            process.memory[self._cells[key]] = value
        if call.is_job or not any(_HEADING in text.upper() for text in printer.texts):
            self._print_arguments(process, *arguments.values())
        n, nobs, npar = (arguments.pop(key) for key in SIZES)
        expect(_rough_steps(n, nobs, npar), estimate)
        model = Model(process, call.model, self._cells, n, npar)
        data = self._get_data(call, process, n, nobs, npar)

        def print_pass(record: Record) -> None:
            printer.lines(lines.pass_lines(next(record.passes()), record.given))

        try:
            result = odeparest_job(model.procedures(data), data, print_pass, **arguments)
        except (JobError, TapeError):
            raise
        except InputError as error:
            model.require_good_start(call.lines)
            raise JobError(line, str(error)) from None
        model.finish(result.par)
        record = result._record
        printer.lines(lines.residual_lines(record))
        if call.needs_last_outc or record.failed:
            process.call(call.outc)
        if record.failed:
            printer.lines(lines.failure_lines(record))
            raise Stopped(f"line {line}: {result.message}")

    def _get_data(self, call: Call, process: Process, n: int, nobs: int, npar: int) -> lines.Data:
        """Call DATA. The kernel copies what it gives, so of that only PAR may change later."""
        bounds = [(0, nobs), (1, nobs), (1, nobs), (1, npar), (1, npar), (1, npar)]
        arrays = [
            process.new_array(self._cells[key], [pair], self.variables[key].access)
            for key, pair in zip(_DATA_ARRAYS, bounds, strict=True)
        ]
        process.call(call.allocation)
        marks = process.printer.marks
        process.call(call.data)
        sizes = []
        for key, most in (("nobs", nobs), ("npar", npar)):
            if not 1 <= (size := process.memory[self._cells[key]]) <= most:
                cause = (
                    f"the data procedure makes {key.upper()} {size:g}, which is outside 1:{most}"
                )
                raise process.error(cause)
            sizes.append(int(size))
        tobs, cobs, obs, parl, par, paru = arrays
        data = view_data(process, sizes[0], tobs, cobs, obs, sizes[1], parl, par, paru)
        check_data(data, n, process.error)
        if marks == process.printer.marks:
            process.printer.lines(lines.data_lines(data))
        for array in (tobs, cobs, obs, parl, paru):
            process.lock(array)
        return data

    def _print_arguments(self, process: Process, *values: Any) -> None:
        process.printer.lines(lines.call_lines(dict(zip(ARGUMENTS, values, strict=True))))
        process.memory[self._counter_cells] = 0

    def _read_obs_and_par(self, process: Process, *given: Any) -> None:
        data = view_data(process, *given)
        n = process.memory[self._cells["n"]] if self._is_running else np.inf
        read_data(process.tape, data, n)
        process.printer.lines(lines.data_lines(data))

    def _outc(self, process: Process) -> None:
        self._print_counts(process, process.memory[self._counter_cells].tolist())
        process.memory[self._counter_cells] = 0

    def _print_counts(self, process: Process, counts: list[float]) -> None:
        # Otherwise it would be a heading over nothing.
        if self._is_running or self._is_the_jobs_own or any(counts):
            process.printer.lines(lines.counter_lines(counts))


def _rough_steps(n: int, nobs: int, npar: int) -> float:
    """Return the inner loops' passes in a run like the paper's: 8 integrations of 80 steps."""
    model, factoring, solving = 300 * n, n**3 / 3, n * n * npar
    return 8 * max(80, nobs) * (model + factoring + solving)
