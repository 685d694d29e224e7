"""What a job sees without declaring it, and what becomes of its own declaration of ODEPAREST.

An ODEPAREST with statements is a procedure like any other. Otherwise the port stands in for it,
and the job's model sees ODEPAREST's variables, which are declared here in the library's scope.
"""

from collections.abc import Mapping

from odeparest_py._job import kinds, machine
from odeparest_py._job.code import Target
from odeparest_py._job.declarations import Declarations, Segment, segments_of
from odeparest_py._job.estimation import ARGUMENTS, COUNTERS, SIZES, Estimation
from odeparest_py._job.library import BUILTINS, algol_procedures
from odeparest_py._job.names import Builtin, Meaning, Procedure, Scope, Variable, spelled
from odeparest_py._job.outline import Outline, ProcedureText, has_code_body
from odeparest_py._job.symbols import NAME, JobError, key_of
from odeparest_py._job.syntax import nodes, tokens

LOOP_COUNTERS = "ijl"  # of ODEPAREST, which the paper's models use without declaring them

# These are the paper's and not the X8's, so a job's own name in any case comes before them.
_ABBREVIATIONS = ("pr", "p", "fl", "pf")
_JOB_FOR_OWN_ODEPAREST = "jobforownodeparest"


class Scopes(Declarations):
    """`in_odeparest` is what the job declares in the body of an ODEPAREST without statements.

    `allocation` is the code that sizes those of its arrays which depend on a call's arguments.
    """

    def __init__(self, outline: Outline) -> None:
        super().__init__()
        self.outline = outline
        self.estimation = Estimation(self.code, is_the_jobs_own=outline.own_odeparest is not None)
        self.variables: dict[str, Meaning] = {}  # of the port's ODEPAREST
        if outline.needs_port:
            self.variables = spelled(self.estimation.variables, outline.case)
        self.library = self.scope
        self._fill_library()
        self.notices: set[tuple[int, str]] = set()
        self.in_odeparest: dict[str, Meaning] = {}
        self.allocation = Target()
        self._main_scopes: list[Mapping[str, Meaning]] = []
        self._sized_by_call: list[tuple[Segment, Scope]] = []

    def _fill_library(self) -> None:
        library = self.library
        in_algol = {
            key: Procedure(text, 0, library)
            for key, text in algol_procedures().items()
            if key != _JOB_FOR_OWN_ODEPAREST
        }
        library.update({key: in_algol.pop(key) for key in _ABBREVIATIONS})
        summing = Builtin(kinds.REAL, (kinds.REAL,) * 4, self.sum)
        library.update(spelled(BUILTINS | in_algol | {"sum": summing}, str.lower, str.upper))
        library.update(self.variables | self.estimation.counters | self.estimation.builtins)
        for key in LOOP_COUNTERS:
            library[key] = Variable(kinds.VARIABLE | kinds.INTEGER, self.code.new_cell(), 0)

    def look_up(self, name: str) -> Meaning | None:
        """Failing all else, a name is what just one block of the main program declares."""
        key = key_of(name)
        if meaning := self.scope.find(name):
            is_argument = key in (*ARGUMENTS, "x") and meaning is self.variables.get(key)
            if is_argument and self.code.level == 0:  # it has no value outside a call
                return Scope(*self.scope.maps[:-1]).get(key)
            return meaning
        found = self.in_other_blocks(name)
        if len(found) != 1 or (key in self.in_odeparest and self.code.level == 0):
            return None
        if key not in self.in_odeparest:
            self.notice(self.code.line, f"{key.upper()} is used outside the block that declares it")
        return found[0]

    def declare_variables(self, segment: Segment) -> None:
        if self.code.level == 0:
            self._note_main_scope()
            segment = self._without_odeparests_own(segment)
        super().declare_variables(segment)

    def declare_procedure(self, text: ProcedureText) -> None:
        if has_code_body(text):
            return
        if text.name.key == "odeparest" and self.outline.own_odeparest is None:
            self._declare_from_odeparest(text)
        else:
            self._check_heading(text)
            super().declare_procedure(text)
            if text.name.key == "odeparest":
                job = algol_procedures()[_JOB_FOR_OWN_ODEPAREST]
                self.library["job"] = Procedure(job, self.code.level, self.scope)
        if self.code.level == 0:
            self._note_main_scope()

    def allocate(self, segment: Segment) -> None:
        if self.code.level == 0 and self._is_sized_by_call(segment):
            self._sized_by_call.append((self._without_odeparests_own(segment), self.scope))
        else:
            super().allocate(segment)

    def notice(self, line: int, text: str) -> None:
        self.notices.add((line, text))

    def _check_heading(self, text: ProcedureText) -> None:
        """Without a semicolon before it, a statement would be lost in a specification."""
        for stray in text.strays:
            if stray.kind != NAME:
                raise JobError(
                    stray.line, f"{stray.text!r} cannot stand in the heading of {text.name.text}"
                )
            self.notice(
                stray.line, f"{stray.text} is specified, but is no parameter of {text.name.text}"
            )

    def compile_waiting(self) -> None:
        while self.waiting:
            self.procedure(self.waiting.popleft())

    def compile_allocation(self) -> None:
        """Compile what sizes, at each call of ODEPAREST, the arrays that depend on it."""
        self.code.place(self.allocation)
        sizes = spelled({key: self.estimation.variables[key] for key in SIZES}, self.outline.case)
        for segment, scope in self._sized_by_call:
            used = [name for name in segment.names if _is_used(scope.find(name))]
            if used:
                self.scope = scope.new_child(sizes)
                super().allocate(segment._replace(names=used))
        self.code.add(machine.FINISH)
        self.compile_waiting()

    def _note_main_scope(self) -> None:
        if not any(names is self.scope.maps[0] for names in self._main_scopes):
            self._main_scopes.append(self.scope.maps[0])

    def in_other_blocks(self, name: str) -> list[Meaning]:
        meanings = (Scope(dict(names)).find(name) for names in self._main_scopes)
        return [meaning for meaning in meanings if meaning]

    def _is_sized_by_call(self, segment: Segment) -> bool:
        """Whether the bounds use an N, NOBS or NPAR that no enclosing block declares."""
        variables = (node for bound in segment.bounds for node in bound.find_data("variable"))
        names = (tokens(variable)[0] for variable in variables)
        outer = Scope(*self.scope.maps[1:-1])
        keys = {key_of(name) for name in names if outer.find(name) is None}
        return self.outline.needs_port and not keys.isdisjoint(SIZES)

    def _without_odeparests_own(self, segment: Segment) -> Segment:
        """Leave out the counters, and copies of ODEPAREST's declarations."""
        own: Scope = Scope()
        if self.scope.maps[0] is self.in_odeparest or self._is_sized_by_call(segment):
            own = Scope(self.variables)
        names = [name for name in segment.names if not own.declares(name)]
        if self.outline.has_model and segment.kind == kinds.VARIABLE | kinds.INTEGER:
            names = [name for name in names if key_of(name) not in COUNTERS.values()]
        return segment._replace(names=names)

    def _declare_from_odeparest(self, text: ProcedureText) -> None:
        """Take the declarations in the body of ODEPAREST. The port supplies its statements."""
        if self.code.level or self.in_odeparest:
            raise JobError(text.name.line, "ODEPAREST can be declared once, in the main program")
        outer = self.scope
        self.scope = Scope(self.in_odeparest, self.variables, *outer.maps)
        self._note_main_scope()
        for item in nodes(self.parse(text.body)):
            if item.data == "procedure":
                self.declare_procedure(tokens(item)[0].value)
            elif item.data == "variables":
                for segment in map(self._without_odeparests_own, segments_of(item)):
                    self.declare_variables(segment)
                    if segment.bounds:
                        self._sized_by_call.append((segment, self.scope))
        self.scope = outer


def _is_used(meaning: Meaning | None) -> bool:
    return isinstance(meaning, Variable) and (meaning.has_value or meaning.is_read)
