"""Compile a whole job, with the conventions by which it meets the port's ODEPAREST.

A job may hold the paper's whole text, or only its own parts. Either way its model sees the
variables of ODEPAREST, which are declared here in the library's scope.
"""

import contextlib
import re
from collections import ChainMap
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from lark import Token, Tree

from odeparest_py._job import kinds, machine
from odeparest_py._job.code import Cell, Program, Service, Target
from odeparest_py._job.declarations import Declarations, Segment, segments_of
from odeparest_py._job.estimation import ARGUMENTS, COUNTERS, SIZES, Call, Estimation
from odeparest_py._job.library import BUILTINS, algol_procedures
from odeparest_py._job.names import Builtin, Meaning, Procedure, Scope, Variable
from odeparest_py._job.outline import (
    MODEL_KEYS,
    YSTART,
    ProcedureText,
    as_block,
    items_of_odeparest,
)
from odeparest_py._job.scanner import Scanner, is_mostly_quoted, plain_text
from odeparest_py._job.symbols import NAME, TYPES, JobError, Symbol, key_of
from odeparest_py._job.syntax import Node, nodes, tokens

_DATA_PLACE = 3  # among the parameters of ODEPAREST; JOB has the others
_DATA_PARAMETERS = ("NOBS", "TOBS", "COBS", "OBS", "NPAR", "PARL", "PAR", "PARU")
_LOOP_COUNTERS = "ijl"  # of ODEPAREST, which the paper's models use without declaring them
_STATEMENT_IN_COMMENT = re.compile(r":=|\(|\n\s*\w")
_CODE_BODY = re.compile(r"\W?code\W?\d*")


def compile_job(text: str) -> tuple[Program, list[str]]:
    """Return a job's program, and notices of what in its text is not run."""
    text = plain_text(text)
    try:
        return _Job().compile(Scanner(text, only_quoted=False).scan())
    except JobError as error:
        if not is_mostly_quoted(text):
            raise
        try:  # where keywords are quoted, names such as END TIME are possible
            return _Job().compile(Scanner(text, only_quoted=True).scan())
        except JobError as other:
            raise max(other, error, key=lambda fault: fault.line or 0) from None


class _Job(Declarations):
    def __init__(self) -> None:
        super().__init__()
        self._estimation = estimation = Estimation(self.code)
        self._library = library = self.scope
        library.update(BUILTINS | estimation.variables | estimation.counters | estimation.builtins)
        for key in _LOOP_COUNTERS:
            library[key] = Variable(kinds.VARIABLE | kinds.INTEGER, self.code.new_cell(), 0)
        types = list(ARGUMENTS.values())
        library["sum"] = Builtin(kinds.REAL, (kinds.REAL,) * 4, self.sum)
        library["job"] = Builtin(kinds.NO_TYPE, tuple(types), self._job)
        types.insert(_DATA_PLACE, kinds.PROCEDURE)
        library["odeparest"] = Builtin(kinds.NO_TYPE, tuple(types), self._odeparest)
        for text in algol_procedures():
            super().declare_procedure(text)
        self._notices: list[str] = []
        self._main_scopes: list[dict[str, Meaning]] = []
        self._in_odeparest: dict[str, Meaning] = {}  # what the job declares in that body
        self._sized_by_call: list[tuple[Segment, Scope]] = []
        self._allocation = Target()
        self._last_call: Call | None = None  # of ODEPAREST, in the body that is being compiled

    def compile(self, symbols: list[Symbol]) -> tuple[Program, list[str]]:
        for symbol in symbols:
            if symbol.kind == "end" and _STATEMENT_IN_COMMENT.search(symbol.text):
                cause = "what follows END is a comment, and is not run; is a semicolon missing?"
                self._notices.append(f"line {symbol.line}: {cause}")
        self.outermost(self.parse(as_block(symbols)))
        self.code.add(machine.FINISH)
        self._compile_waiting()
        self._compile_allocation()
        model = self._in_other_blocks("callf")
        if model and not self.used.intersection(model):
            raise JobError(symbols[-1].line, "the job ends, and has no call of JOB or ODEPAREST")
        self.require_values()
        return self.code.finish(), self._notices

    def look_up(self, key: str) -> Meaning | None:
        """Failing all else, a procedure sees what just one block of the main program declares."""
        meaning = self.scope.get(key)
        if meaning is None and self.code.level and len(found := self._in_other_blocks(key)) == 1:
            return found[0]
        return meaning

    def declare_variables(self, segment: Segment) -> None:
        if self.code.level == 0:
            self._note_main_scope()
            segment = self._without_odeparests_own(segment)
        super().declare_variables(segment)

    def declare_procedure(self, text: ProcedureText) -> None:
        if text.name.key == "odeparest":
            self._declare_from_odeparest(text)
        elif not _CODE_BODY.fullmatch("".join(symbol.key for symbol in text.body[:3])):
            super().declare_procedure(text)
        if self.code.level == 0:
            self._note_main_scope()

    def allocate(self, segment: Segment) -> None:
        if self.code.level == 0 and self._is_sized_by_call(segment):
            self._sized_by_call.append((self._without_odeparests_own(segment), self.scope))
        else:
            super().allocate(segment)

    def body(self, procedure: Procedure) -> None:
        key, self._last_call = procedure.text.name.key, None
        self.all_own = key in MODEL_KEYS
        if key in MODEL_KEYS and self._in_odeparest.get(key) is not procedure:
            self.scope.maps.insert(1, dict(self._estimation.variables))
        if key == "outc":
            self._service_statement(self._estimation.before_own_outc)
        super().body(procedure)
        if key == "outc":
            self._service_statement(self._estimation.after_own_outc)

    def call(self, name: Token, meaning: Meaning, actuals: list[Node], wanted: int) -> int:
        if self._last_call and key_of(name) == "outc":
            self._last_call.needs_last_outc = False
        return super().call(name, meaning, actuals, wanted)

    def _compile_waiting(self) -> None:
        while self.waiting:
            self.procedure(self.waiting.popleft())

    def _compile_allocation(self) -> None:
        """Compile what sizes, at each call of ODEPAREST, the arrays that depend on it."""
        self.code.place(self._allocation)
        for segment, scope in self._sized_by_call:
            used = [name for name in segment.names if self._is_used(scope[key_of(name)])]
            if used:
                self.scope = scope.new_child({key: self._library[key] for key in SIZES})
                super().allocate(segment._replace(names=used))
        self.code.add(machine.FINISH)
        self._compile_waiting()

    def _is_used(self, meaning: Meaning) -> bool:
        return isinstance(meaning, Variable) and (meaning.has_value or meaning in self.first_uses)

    def _note_main_scope(self) -> None:
        if not any(names is self.scope.maps[0] for names in self._main_scopes):
            self._main_scopes.append(self.scope.maps[0])  # type: ignore[arg-type]

    def _in_other_blocks(self, key: str) -> list[Meaning]:
        return [names[key] for names in self._main_scopes if key in names]

    def _is_sized_by_call(self, segment: Segment) -> bool:
        """Whether the bounds use an N, NOBS or NPAR that no enclosing block declares."""
        variables = (node for bound in segment.bounds for node in bound.find_data("variable"))
        keys = {key_of(tokens(variable)[0]) for variable in variables} & SIZES.keys()
        return any(self.scope.parents[key] is self._library[key] for key in keys)

    def _without_odeparests_own(self, segment: Segment) -> Segment:
        """Leave out the counters, and copies of ODEPAREST's declarations."""
        own = set() if segment.bounds else set(COUNTERS.values())
        if self.scope.maps[0] is self._in_odeparest or self._is_sized_by_call(segment):
            own |= self._estimation.variables.keys()
        return segment._replace(names=[name for name in segment.names if key_of(name) not in own])

    def _declare_from_odeparest(self, text: ProcedureText) -> None:
        """Take the declarations in the body of ODEPAREST. The port stands in for the rest."""
        if self.code.level or self._in_odeparest:
            raise JobError(text.name.line, "ODEPAREST can be declared once, in the main program")
        outer, has_statements = self.scope, False
        self.scope = ChainMap(self._in_odeparest, dict(self._estimation.variables), *outer.maps)
        self._note_main_scope()
        for item in items_of_odeparest(text.body):
            if isinstance(item, ProcedureText):
                if item.name.key in MODEL_KEYS or item.name.key not in self._in_odeparest:
                    super().declare_procedure(item)
            elif item[0].kind in TYPES:
                with contextlib.suppress(JobError):  # if it is damaged, its names stay unknown
                    for segment in segments_of(nodes(self.parse(as_block(item)))[0]):
                        self.declare_variables(segment := self._without_odeparests_own(segment))
                        self._sized_by_call += [(segment, self.scope)] if segment.bounds else []
            elif item[0].kind != "end":
                has_statements = True
        if has_statements:
            cause = "the port runs the paper's ODEPAREST in place of the statements of this one"
            self._notices.append(f"line {text.name.line}: {cause}")
        self.scope = outer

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
        call = Call(is_job, self._allocation, data_entry, outc_entry, entries, lines)
        borrowed = list({cell for each in model.values() for cell in _borrowed_counters(each)})
        for cell in borrowed:
            code.add_on(machine.LOAD, cell)
        for actual, kind in zip(actuals, ARGUMENTS.values(), strict=True):
            self.argument(actual, kind)
        code.line = line
        code.add_service(Service(partial(self._estimation.run, call), tuple(ARGUMENTS.values())))
        code.add(machine.POP)
        for cell in reversed(borrowed):
            code.add_on(machine.SAVE, cell)
        code.add_constant(0)
        self._last_call = call

    def _model_procedure(self, title: str) -> Procedure:
        key = key_of(title)
        nearest = self._in_odeparest.get(key) or self.scope.get(key)
        found = [nearest] if nearest else self._in_other_blocks(key)
        if len(found) != 1 or not isinstance(procedure := found[0], Procedure):
            raise self.error(f"there is no procedure {title} for this call")
        if len(procedure.text.parameters) != (title != YSTART):
            takes = "no parameters" if title == YSTART else "one parameter, the factor R"
            raise JobError(procedure.text.name.line, f"{title} must have {takes}")
        return procedure

    def _model_piece(self, title: str, procedure: Procedure, outc: Meaning) -> Target:
        """The port does the counting, and the call of OUTC, that the job leaves out."""
        mentioned = procedure.reachable_names()
        with self._piece() as entry:
            if title == YSTART and "outc" not in mentioned:
                self._call_statement("OUTC", outc)
            if title != YSTART and COUNTERS[title] not in mentioned:
                self.increase(_variable(COUNTERS[title]), partial(self.code.add_constant, 1))
            self._call_statement(title, procedure, *([] if title == YSTART else ["R"]))
        return entry

    @contextlib.contextmanager
    def _piece(self) -> Iterator[Target]:
        """Compile code that ODEPAREST calls, with its own variables in scope."""
        outer, self.scope = self.scope, self._library.new_child(dict(self._estimation.passed))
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
    meanings = (procedure.scope.get(key) for key in _LOOP_COUNTERS if key in keys)
    return [each.cell for each in meanings if isinstance(each, Variable) and each.dimensions == 0]
