"""The procedures that a job need not declare: ALGOL's functions, and the EL X8's library."""

import functools
import time
from collections.abc import Callable
from importlib import resources

from odeparest_py._job import matrices, operations
from odeparest_py._job.kinds import ARRAY, INTEGER, REAL, STRING
from odeparest_py._job.names import Builtin, service
from odeparest_py._job.outline import ProcedureText, fold_procedures
from odeparest_py._job.printer import Printer
from odeparest_py._job.process import Process
from odeparest_py._job.scanner import Scanner


class Exit(Exception):
    """The job has called EXIT."""


@functools.cache
def algol_procedures() -> list[ProcedureText]:
    text = resources.files("odeparest_py._job").joinpath("library.alg").read_text(encoding="utf-8")
    symbols = [symbol._replace(line=0) for symbol in Scanner(text, only_quoted=False).scan()]
    return [symbol.value for symbol in fold_procedures(symbols) if symbol.value]


def _function(operation: int, gives: int = REAL) -> Builtin:
    return Builtin(gives, (REAL,), operation)


def _output(method: Callable[..., None], *parameters: int) -> Builtin:
    return service(lambda process, *values: method(process.printer, *values), *parameters)


def _read(process: Process) -> float:
    return process.tape.read(f"the READ on line {process.line} of the job")


def _exit(process: Process) -> None:
    raise Exit


BUILTINS = {
    "abs": _function(operations.ABS),
    "sign": _function(operations.SIGN, INTEGER),
    "entier": _function(operations.ENTIER, INTEGER),
    "sqrt": _function(operations.SQRT),
    "sin": _function(operations.SIN),
    "cos": _function(operations.COS),
    "arctan": _function(operations.ARCTAN),
    "ln": _function(operations.LN),
    "exp": _function(operations.EXP),
    "read": service(_read, gives=REAL),
    "time": service(lambda process: time.process_time(), gives=REAL),
    "exit": service(_exit),
    "nlcr": _output(Printer.nlcr),
    "newpage": _output(Printer.new_page),
    "tab": _output(Printer.tab),
    "space": _output(Printer.space, INTEGER),
    "printtext": _output(Printer.printtext, STRING),
    "print": _output(Printer.print, REAL),
    "flot": _output(Printer.flot, INTEGER, INTEGER, REAL),
    "fixt": _output(Printer.fixt, INTEGER, INTEGER, REAL),
    "absfixt": _output(Printer.absfixt, INTEGER, INTEGER, REAL),
    "printpos": service(lambda process: process.printer.position, gives=INTEGER),
    "linenumber": service(lambda process: process.printer.line_number, gives=INTEGER),
    "det": service(matrices.det, ARRAY, INTEGER, ARRAY, gives=REAL),
    "sol": service(matrices.sol, ARRAY, INTEGER, ARRAY, ARRAY),
    "detinv": service(matrices.detinv, ARRAY, INTEGER, gives=REAL),
    "lsqdec": service(matrices.lsqdec, ARRAY, INTEGER, INTEGER, ARRAY, ARRAY, ARRAY, gives=INTEGER),
    "lsqsol": service(matrices.lsqsol, ARRAY, INTEGER, INTEGER, ARRAY, ARRAY, ARRAY),
    "qrisym": service(matrices.qrisym, ARRAY, INTEGER, ARRAY, ARRAY, gives=INTEGER),
}
