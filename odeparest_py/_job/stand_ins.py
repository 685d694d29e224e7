"""The port stands in for the paper's JOB and READ OBS AND PAR. Refuse a job whose own differ."""

from collections.abc import Iterator

from lark import Token

from odeparest_py._job.outline import Outline, Procedure
from odeparest_py._job.symbols import JobError, Symbol, key_of

# The parameters of JOB. ODEPAREST has the same, and the data procedure at DATA_PLACE.
ARGUMENTS = ("n", "nobs", "npar", "itmax", "converge", "eps", "meshp", "stiff", "fa")
DATA_PLACE = 3

_DATA = "READ OBS AND PAR"
_READ_ORDER = (1, 1, 2, 3, 5, 6, 7)  # as places in (nobs, tobs, cobs, obs, npar, parl, par, paru)
_BRACKETS = {"(": 1, "[": 1, ")": -1, "]": -1}


def require_papers_data(outline: Outline, name: Token | None) -> None:
    """Check the data procedure; `name` is what a call of ODEPAREST gives for it."""
    is_placeholder = name and key_of(name) == "data" and "data" not in outline.procedures
    if name and key_of(name) != key_of(_DATA) and not is_placeholder:
        raise _own_data(outline, name, name.line)
    if procedure := outline.procedures.get(key_of(_DATA)):
        expected = iter(_READ_ORDER)
        for place, target, source in _assignments_to_formals(procedure):
            if source != "read" or place not in expected:
                cause = f"{_DATA} gives {target.text} its value in a way of its own"
                raise JobError(target.line, f"{cause}, which is not supported")


def require_papers_job(outline: Outline, job: Procedure) -> None:
    """Check that a procedure which calls ODEPAREST just passes its parameters on."""
    for place, symbol in enumerate(job.body):
        if symbol.key != "odeparest" or not (actuals := _actuals(job.body, place + 1)):
            continue
        data = actuals.pop(DATA_PLACE) if len(actuals) > DATA_PLACE else []
        if data and data[0].key != key_of(_DATA):
            raise _own_data(outline, data[0].text, data[0].line, f", called by {job.name.text},")
        passed = ["".join(part.key for part in actual) for actual in actuals]
        if passed != [formal.key for formal in job.formals]:
            cause = f"{job.name.text} does not pass its parameters on to ODEPAREST as they are"
            raise JobError(symbol.line, f"{cause}, which is not supported")


def _own_data(outline: Outline, name: str, line: int | None, caller: str = "") -> JobError:
    declared = outline.procedures.get(key_of(name))
    where = f" (declared on line {declared.name.line})" if declared else ""
    cause = f"{name}{where}{caller} is a data procedure of the job's own"
    return JobError(line, f"{cause}; only {_DATA} is supported")


def _actuals(symbols: list[Symbol], start: int) -> list[list[Symbol]]:
    """Split the parameter list at `start`, if there is one."""
    actuals: list[list[Symbol]] = []
    depth = 0
    for place in range(start, len(symbols)):
        symbol = symbols[place]
        depth += _BRACKETS.get(symbol.kind, 0)
        if depth <= 0:
            break
        if not actuals or (depth == 1 and symbol.kind == ","):
            actuals.append([])
        else:
            actuals[-1].append(symbol)
    return actuals


def _assignments_to_formals(procedure: Procedure) -> Iterator[tuple[int, Symbol, str]]:
    """Yield the place and the name of each parameter that is assigned to, and what it gets."""
    places = {formal.key: place for place, formal in enumerate(procedure.formals)}
    targets: list[Symbol] = []
    part: list[Symbol] = []
    for symbol in [*procedure.body, Symbol(";", ";", 0)]:
        if symbol.kind == ":=":
            targets, part = targets + part[:1], []
        elif symbol.kind in (";", "begin", "end", "do", "then", "else"):
            source = "".join(piece.key for piece in part)
            yield from ((places[name.key], name, source) for name in targets if name.key in places)
            targets, part = [], []
        else:
            part.append(symbol)
