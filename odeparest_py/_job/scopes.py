"""What a job sees without declaring it, and what becomes of its own declaration of ODEPAREST.

A job may hold the paper's whole text, or only its own parts. Either way its model sees the
variables of ODEPAREST, which are declared here in the library's scope.
"""

import contextlib
import re
from collections import ChainMap

from odeparest_py._job import kinds, machine
from odeparest_py._job.code import Target
from odeparest_py._job.declarations import Declarations, Segment, segments_of
from odeparest_py._job.estimation import ARGUMENTS, COUNTERS, SIZES, Estimation
from odeparest_py._job.library import BUILTINS, algol_procedures
from odeparest_py._job.names import Builtin, Meaning, Scope, Variable
from odeparest_py._job.outline import (
    MODEL_KEYS,
    ProcedureText,
    as_block,
    items_of_odeparest,
)
from odeparest_py._job.symbols import NAME, TYPES, JobError, key_of
from odeparest_py._job.syntax import nodes, tokens

LOOP_COUNTERS = "ijl"  # of ODEPAREST, which the paper's models use without declaring them

_CODE_BODY = re.compile(r"\W?code\W?\d*")


class Scopes(Declarations):
    """`in_odeparest` is what the job declares in that body.

    `allocation` is the code that sizes those of its arrays which depend on a call's arguments.
    """

    def __init__(self) -> None:
        super().__init__()
        self.estimation = estimation = Estimation(self.code)
        self.library = library = self.scope
        library.update(BUILTINS | estimation.variables | estimation.counters | estimation.builtins)
        library["sum"] = Builtin(kinds.REAL, (kinds.REAL,) * 4, self.sum)
        for key in LOOP_COUNTERS:
            library[key] = Variable(kinds.VARIABLE | kinds.INTEGER, self.code.new_cell(), 0)
        for text in algol_procedures():
            super().declare_procedure(text)
        self.notices: set[tuple[int, str]] = set()
        self.in_odeparest: dict[str, Meaning] = {}
        self.allocation = Target()
        self._main_scopes: list[dict[str, Meaning]] = []
        self._sized_by_call: list[tuple[Segment, Scope]] = []

    def look_up(self, key: str) -> Meaning | None:
        """Failing all else, a name is what just one block of the main program declares."""
        if key in self.scope:
            is_the_librarys = not any(key in names for names in self.scope.maps[:-1])
            is_argument = is_the_librarys and key in (*ARGUMENTS, "x")
            return None if is_argument and self.code.level == 0 else self.scope[key]
        found = self.in_other_blocks(key)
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
        if text.name.key == "odeparest":
            self._declare_from_odeparest(text)
        elif not _CODE_BODY.fullmatch("".join(symbol.key for symbol in text.body[:3])):
            self._check_heading(text)
            super().declare_procedure(text)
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
        for segment, scope in self._sized_by_call:
            used = [name for name in segment.names if self._is_used(scope[key_of(name)])]
            if used:
                self.scope = scope.new_child({key: self.library[key] for key in SIZES})
                super().allocate(segment._replace(names=used))
        self.code.add(machine.FINISH)
        self.compile_waiting()

    def _is_used(self, meaning: Meaning) -> bool:
        return isinstance(meaning, Variable) and (meaning.has_value or meaning in self.first_uses)

    def _note_main_scope(self) -> None:
        if not any(names is self.scope.maps[0] for names in self._main_scopes):
            self._main_scopes.append(self.scope.maps[0])  # type: ignore[arg-type]

    def in_other_blocks(self, key: str) -> list[Meaning]:
        return [names[key] for names in self._main_scopes if key in names]

    def _is_sized_by_call(self, segment: Segment) -> bool:
        """Whether the bounds use an N, NOBS or NPAR that no enclosing block declares."""
        variables = (node for bound in segment.bounds for node in bound.find_data("variable"))
        keys = {key_of(tokens(variable)[0]) for variable in variables} & SIZES.keys()
        return any(self.scope.parents[key] is self.library[key] for key in keys)

    def _without_odeparests_own(self, segment: Segment) -> Segment:
        """Leave out the counters, and copies of ODEPAREST's declarations."""
        own = set() if segment.bounds else set(COUNTERS.values())
        if self.scope.maps[0] is self.in_odeparest or self._is_sized_by_call(segment):
            own |= self.estimation.variables.keys()
        return segment._replace(names=[name for name in segment.names if key_of(name) not in own])

    def _declare_from_odeparest(self, text: ProcedureText) -> None:
        """Take the declarations in the body of ODEPAREST. The port stands in for the rest."""
        if self.code.level or self.in_odeparest:
            raise JobError(text.name.line, "ODEPAREST can be declared once, in the main program")
        outer, has_statements = self.scope, False
        self.scope = ChainMap(self.in_odeparest, dict(self.estimation.variables), *outer.maps)
        self._note_main_scope()
        for item in items_of_odeparest(text.body):
            if isinstance(item, ProcedureText):
                if item.name.key in MODEL_KEYS:
                    self.declare_procedure(item)
                elif item.name.key not in self.in_odeparest:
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
            self.notice(text.name.line, cause)
        self.scope = outer
