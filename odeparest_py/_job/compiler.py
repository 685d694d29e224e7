"""Compile a whole job, and its calls of the port's ODEPAREST."""

import contextlib
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from lark import Token, Tree

from odeparest_py._job import kinds, machine
from odeparest_py._job.code import Cell, Program, Service, Target
from odeparest_py._job.estimation import ARGUMENTS, COUNTERS, Call
from odeparest_py._job.names import Builtin, Meaning, Procedure, Variable, spelled
from odeparest_py._job.outline import (
    MODEL_KEYS,
    YSTART,
    Outline,
    as_block,
    outline_of,
)
from odeparest_py._job.scanner import Scanner, is_mostly_quoted, plain_text
from odeparest_py._job.scopes import LOOP_COUNTERS, Scopes
from odeparest_py._job.symbols import NAME, JobError, Symbol, key_of
from odeparest_py._job.syntax import Node, nodes, tokens

_DATA_PLACE = 3  # among the parameters of ODEPAREST; JOB has the others
_DATA_PARAMETERS = ("NOBS", "TOBS", "COBS", "OBS", "NPAR", "PARL", "PAR", "PARU")
_STATEMENT_IN_COMMENT = re.compile(r":=|\(|\n\s*\w")


class Compiled(NamedTuple):
    """A job's program, notices of what in its text is not run, and the data after its last END."""

    program: Program
    notices: list[str]
    data: str
    data_line: int


def compile_job(text: str) -> Compiled:
    """Where keywords are quoted, names such as END TIME are possible; but some may be bare."""
    text = plain_text(text)
    if not is_mostly_quoted(text):
        return _compile(Scanner(text, only_quoted=False))
    try:
        return _compile(Scanner(text, only_quoted=True))
    except JobError as error:
        try:
            return _compile(Scanner(text, only_quoted=False))
        except JobError as other:
            raise max(error, other, key=lambda fault: fault.line or 0) from None


def _compile(scanner: Scanner) -> Compiled:
    symbols = as_block(scanner.scan())
    outline = outline_of(symbols)
    try:
        program, notices = _Job(outline).compile(symbols)
    except JobError as error:
        body = outline.own_odeparest.body if outline.own_odeparest else []
        if body and body[0].line <= (error.line or 0) <= body[-1].line:
            reason = "this ODEPAREST has statements, so it is run and not the port's"
            raise JobError(error.line, f"{error.cause} ({reason})") from None
        raise
    return Compiled(program, notices, scanner.data, scanner.data_line)


class _Job(Scopes):
    def __init__(self, outline: Outline) -> None:
        super().__init__(outline)
        types = list(ARGUMENTS.values())
        self.library["job"] = Builtin(kinds.NO_TYPE, tuple(types), self._job)
        types.insert(_DATA_PLACE, kinds.PROCEDURE)
        self.library["odeparest"] = Builtin(kinds.NO_TYPE, tuple(types), self._odeparest)
        self._last_call: Call | None = None  # of ODEPAREST, in the body that is being compiled

    def compile(self, symbols: list[Symbol]) -> tuple[Program, list[str]]:
        for symbol in symbols:
            if symbol.kind == "end" and _STATEMENT_IN_COMMENT.search(symbol.text):
                cause = "what follows END is a comment, and is not run; is a semicolon missing?"
                self.notice(symbol.line, cause)
        self.outermost(self.parse(symbols))
        self.code.add(machine.FINISH)
        self.compile_waiting()
        self.compile_allocation()
        model = self.in_other_blocks("callf")
        if model and self.outline.own_odeparest is None and not self.used.intersection(model):
            raise JobError(symbols[-1].line, "the job ends, and has no call of JOB or ODEPAREST")
        return self.code.finish(), [f"line {line}: {text}" for line, text in sorted(self.notices)]

    def body(self, procedure: Procedure) -> None:
        key, self._last_call = procedure.text.name.key, None
        is_model = self.outline.needs_port and key in MODEL_KEYS
        is_outc = self.outline.needs_port and key == "outc"
        self.all_own = is_model
        if is_model and self.in_odeparest.get(key) is not procedure:
            self.scope.maps.insert(1, self.variables)
        if is_outc:
            self._service_statement(self.estimation.before_own_outc)
        super().body(procedure)
        if is_outc:
            self._service_statement(self.estimation.after_own_outc)

    def call(self, name: Token, meaning: Meaning, actuals: list[Node], wanted: int) -> int:
        if self._last_call and key_of(name) == "outc":
            self._last_call.needs_last_outc = False
        return super().call(name, meaning, actuals, wanted)

    def _job(self, name: Token, actuals: list[Node]) -> None:
        self._call_odeparest(actuals, _variable("READ OBS AND PAR"), is_job=True)
        self._last_call = None

    def _odeparest(self, name: Token, actuals: list[Node]) -> None:
        data = actuals[_DATA_PLACE]
        if data.data != "variable" or nodes(data):
            raise self.error(f"the DATA of {name} must be the name of a procedure")
        if key_of(tokens(data)[0]) == "data" and not self.look_up("data"):
            data = _variable("READ OBS AND PAR")
        self._call_odeparest(actuals[:_DATA_PLACE] + actuals[_DATA_PLACE + 1 :], data, is_job=False)

    def _call_odeparest(self, actuals: list[Node], data: Node, is_job: bool) -> None:
        """Compile the pieces of code that the port calls, and then the call of the port."""
        code, line = self.code, self.code.line
        model = {title: self._model_procedure(title) for title in MODEL_KEYS.values()}
        reader, outc = self.meaning(tokens(data)[0]), self.scope["outc"]
        self._last_call = None
        with self._piece() as data_entry:
            self._call_statement(tokens(data)[0], reader, *_DATA_PARAMETERS)
        with self._piece() as outc_entry:
            self._call_statement("OUTC", outc)
        entries = {title: self._model_piece(title, each, outc) for title, each in model.items()}
        lines = {title: each.text.name.line for title, each in model.items()}
        call = Call(is_job, self.allocation, data_entry, outc_entry, entries, lines)
        borrowed = list({cell for each in model.values() for cell in _borrowed_counters(each)})
        for cell in borrowed:
            code.add_on(machine.LOAD, cell)
        for actual, kind in zip(actuals, ARGUMENTS.values(), strict=True):
            self.argument(actual, kind)
        code.line = line
        run = Service(partial(self.estimation.run, call), tuple(ARGUMENTS.values()))
        code.add_service(run, "ODEPAREST")
        code.add(machine.POP)
        for cell in reversed(borrowed):
            code.add_on(machine.SAVE, cell)
        code.add_constant(0)
        self._last_call = call

    def _model_procedure(self, title: str) -> Procedure:
        key = key_of(title)
        nearest = self.in_odeparest.get(key) or self.scope.get(key)
        found = [nearest] if nearest else self.in_other_blocks(key)
        if len(found) != 1 or not isinstance(procedure := found[0], Procedure):
            raise self.error(f"there is no procedure {title} for this call")
        if len(procedure.text.parameters) != (title != YSTART):
            takes = "no parameters" if title == YSTART else "one parameter, the factor R"
            raise JobError(procedure.text.name.line, f"{title} must have {takes}")
        return procedure

    def _model_piece(self, title: str, procedure: Procedure, outc: Meaning) -> Target:
        """The port does the counting, and the call of OUTC, that the job leaves out."""
        with self._piece() as entry:
            if title == YSTART and "outc" not in procedure.reachable_names():
                self._call_statement("OUTC", outc)
            if title != YSTART and not self._counts_itself(COUNTERS[title], procedure):
                self.increase(_variable(COUNTERS[title]), partial(self.code.add_constant, 1))
            self._call_statement(title, procedure, *([] if title == YSTART else ["R"]))
        return entry

    def _counts_itself(self, counter: str, procedure: Procedure) -> bool:
        """A real variable CF, such as a feed's concentration, is not the counter."""
        is_counter = procedure.scope[counter] is self.estimation.counters[counter]
        return is_counter and counter in procedure.reachable_names()

    @contextlib.contextmanager
    def _piece(self) -> Iterator[Target]:
        """Compile code that ODEPAREST calls, with its own variables in scope."""
        outer = self.scope
        self.scope = self.library.new_child(spelled(self.estimation.passed, str.upper))
        with self.code.skipped():
            yield self.code.place(Target())
            self.code.add(machine.FINISH)
        self.scope = outer

    def _call_statement(self, name: str, meaning: Meaning, *actuals: str) -> None:
        wanted = kinds.PROCEDURE | kinds.TYPES
        self.call(Token(NAME, name, line=0), meaning, list(map(_variable, actuals)), wanted)
        self.code.add(machine.POP)

    def _service_statement(self, function: Callable[..., None]) -> None:
        self.code.add_service(Service(function))
        self.code.add(machine.POP)


def _variable(name: str) -> Node:
    return Tree("variable", [Token(NAME, name, line=0)])


def _borrowed_counters(procedure: Procedure) -> list[Cell]:
    """Return the main program's I, J and L over which a model's procedure loops.

    Within the body of ODEPAREST it would have had that body's, so the main program's are restored.
    """
    body = [symbol for symbol in procedure.text.body if symbol.kind != "("]
    keys = {after.key for word, after in pairwise(body) if word.kind == "for" or word.key == "sum"}
    meanings = (procedure.scope.get(key) for key in LOOP_COUNTERS if key in keys)
    return [each.cell for each in meanings if isinstance(each, Variable) and each.dimensions == 0]
