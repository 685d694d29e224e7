"""The procedures that a job need not declare: ALGOL's functions, and the EL X8's library.

Sections are those of its manual, Kruseman Aretz (1970), report MR 81.
"""

import functools
import time
from collections.abc import Callable
from importlib import resources

from odeparest_py._job import flexowriter, machine, matrices, operations
from odeparest_py._job.kinds import ARRAY, INTEGER, REAL, STRING
from odeparest_py._job.names import Builtin, service
from odeparest_py._job.outline import ProcedureText, fold_procedures
from odeparest_py._job.printer import Printer
from odeparest_py._job.process import Array, Process
from odeparest_py._job.scanner import Scanner

# RANDOM is a generator of Lehmer's with this period (7.5.5). The manual omits its constants; these
# give the full period, and the multiplier is the period times pi / 8.
_PERIOD = 2**26
_MULTIPLIER = 26_353_589
_WORDS_OF_MEMORY = 35_000  # for AVAILABLE: what the second supplement promises a job
_NO_SYMBOL = 255  # from STRINGSYMBOL, beyond the string


class Exit(Exception):
    """The job has called EXIT."""


@functools.cache
def algol_procedures() -> dict[str, ProcedureText]:
    text = resources.files("odeparest_py._job").joinpath("library.alg").read_text(encoding="utf-8")
    symbols = [symbol._replace(line=0) for symbol in Scanner(text, only_quoted=False).scan()]
    return {symbol.key: symbol.value for symbol in fold_procedures(symbols) if symbol.value}


def _function(operation: int, gives: int = REAL) -> Builtin:
    return Builtin(gives, (REAL,), operation)


def _printed(method: Callable[..., None], *parameters: int) -> Builtin:
    return service(lambda process, *values: method(process.printer, *values), *parameters)


def _punched(method: Callable[..., None], *parameters: int) -> Builtin:
    return service(lambda process, *values: method(process.punch, *values), *parameters)


def _unavailable(cause: str, *parameters: int) -> Builtin:
    def refuse(process: Process, *values: float) -> None:
        raise process.error(f"{process.subject} {cause}")

    return service(refuse, *parameters, gives=REAL)


def _read(process: Process) -> float:
    return process.tape.read(f"the READ on line {process.line} of the job")


def _resym(process: Process) -> int:
    return process.tape.read_symbol(f"the RESYM on line {process.line} of the job")


def _character(process: Process, code: int) -> str:
    if code not in flexowriter.CHARACTERS:
        raise process.error(f"{process.subject} is given {code}, which is the code of no symbol")
    return flexowriter.CHARACTERS[code]


def _prsym(process: Process, code: int) -> None:
    process.printer.symbol(_character(process, code))


def _pusym(process: Process, code: int) -> None:
    process.punch.symbol(_character(process, code))


def _puhep(process: Process, number: int) -> None:
    if not process.punch.heptad(number):
        raise process.error(f"{process.subject}({number}) punches no symbol, so it has no text")


def _stringsymbol(process: Process, index: int, text: str) -> int:
    if not 0 <= index < len(text):
        return _NO_SYMBOL
    if text[index] not in flexowriter.CODES:
        raise process.error(f"{text[index]!r} is no symbol of the EL X8")
    return flexowriter.CODES[text[index]]


def _random(process: Process) -> float:
    process.random_state = (_MULTIPLIER * process.random_state + 1) % _PERIOD
    return process.random_state / _PERIOD


def _setrandom(process: Process, start: float) -> None:
    if not 0 <= start < 1:
        raise process.error(f"{process.subject} is given {start:g}, which is not from 0 to below 1")
    process.random_state = round(start * _PERIOD)


def _on_drum(process: Process, array: Array, first: int) -> slice:
    """Return the words that hold an array. A real element takes two, and an integer one (6.1)."""
    words = 1 if process.memory[array.address + machine.ACCESS] < 0 else 2
    last = first + words * array.values.size
    if first < 0 or last > len(process.drum):
        raise process.error(f"{process.subject} goes beyond the drum's {len(process.drum):,} words")
    return slice(first, last, words)


def _to_drum(process: Process, array: Array, first: int) -> None:
    process.drum[_on_drum(process, array, first)] = array.values.ravel()


def _from_drum(process: Process, array: Array, first: int) -> None:
    array.values[...] = process.drum[_on_drum(process, array, first)].reshape(array.values.shape)


def _exit(process: Process) -> None:
    raise Exit


_NO_OPERATOR = "asks the machine's operator for a number; use READ"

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
    # Input (7.2 and 7.4)
    "read": service(_read, gives=REAL),
    "resym": service(_resym, gives=INTEGER),
    "rehep": _unavailable("reads the holes of a paper tape; RESYM reads a text"),
    "hand": _unavailable(_NO_OPERATOR, INTEGER),
    "xeen": _unavailable(_NO_OPERATOR, INTEGER),
    "stop": service(lambda process: None),  # it only makes the next XEEN ask again
    # The printer (7.3.1)
    "prsym": service(_prsym, INTEGER),
    "nlcr": _printed(Printer.nlcr),
    "carriage": _printed(Printer.carriage, INTEGER),
    "newpage": _printed(Printer.new_page),
    "tab": _printed(Printer.tab),
    "space": _printed(Printer.space, INTEGER),
    "printtext": _printed(Printer.printtext, STRING),
    "print": _printed(Printer.print, REAL),
    "flot": _printed(Printer.flot, INTEGER, INTEGER, REAL),
    "fixt": _printed(Printer.fixt, INTEGER, INTEGER, REAL),
    "absfixt": _printed(Printer.absfixt, INTEGER, INTEGER, REAL),
    "printpos": service(lambda process: process.printer.position, gives=INTEGER),
    "linenumber": service(lambda process: process.printer.line_number, gives=INTEGER),
    # The punch (7.3.2). Blank tape and the stop code type nothing.
    "puhep": service(_puhep, INTEGER),
    "pusym": service(_pusym, INTEGER),
    "punlcr": _punched(Printer.nlcr),
    "puspace": _punched(Printer.space, INTEGER),
    "putext": _punched(Printer.printtext, STRING),
    "punch": _punched(Printer.print, REAL),
    "flop": _punched(Printer.flot, INTEGER, INTEGER, REAL),
    "fixp": _punched(Printer.fixt, INTEGER, INTEGER, REAL),
    "absfixp": _punched(Printer.absfixt, INTEGER, INTEGER, REAL),
    "runout": service(lambda process: None),
    "stopcode": service(lambda process: None),
    # Section 7.5 and the supplements
    "random": service(_random, gives=REAL),
    "setrandom": service(_setrandom, REAL),
    "exit": service(_exit),
    "time": service(lambda process: time.process_time(), gives=REAL),
    "available": service(lambda process: _WORDS_OF_MEMORY, gives=INTEGER),
    "stringsymbol": service(_stringsymbol, INTEGER, STRING, gives=INTEGER),
    "todrum": service(_to_drum, ARRAY, INTEGER),
    "fromdrum": service(_from_drum, ARRAY, INTEGER),
    # Of Dekker (1968) and Dekker and Hoffmann (1968), those that ODEPAREST calls
    "det": service(matrices.det, ARRAY, INTEGER, ARRAY, gives=REAL),
    "sol": service(matrices.sol, ARRAY, INTEGER, ARRAY, ARRAY),
    "detinv": service(matrices.detinv, ARRAY, INTEGER, gives=REAL),
    "lsqdec": service(matrices.lsqdec, ARRAY, INTEGER, INTEGER, ARRAY, ARRAY, ARRAY, gives=INTEGER),
    "lsqsol": service(matrices.lsqsol, ARRAY, INTEGER, INTEGER, ARRAY, ARRAY, ARRAY),
    "qrisym": service(matrices.qrisym, ARRAY, INTEGER, ARRAY, ARRAY, gives=INTEGER),
}
