"""Compile calls of procedures, and their actual parameters (Revised Report, section 4.7)."""

import contextlib
from collections import deque
from collections.abc import Iterator

from lark import Token

from odeparest_py._job import kinds, machine, operations
from odeparest_py._job.code import Cell, Service, Target
from odeparest_py._job.expressions import Expressions
from odeparest_py._job.names import Builtin, Formal, Label, Meaning, Procedure, Switch, Variable
from odeparest_py._job.outline import Parameter, ProcedureText
from odeparest_py._job.symbols import NAME, Symbol
from odeparest_py._job.syntax import Node, first_token, nodes, tokens


def _request(wanted: int) -> int:
    """Tell the callee if a label or a string is wanted, or no value at all; else 0."""
    if wanted & kinds.NO_TYPE:
        return kinds.NO_TYPE
    if wanted & kinds.STORABLE:
        return 0
    return wanted & kinds.TYPES


class Calls(Expressions):
    """`waiting` holds the procedures that are used, and whose bodies are still to be compiled."""

    def __init__(self) -> None:
        super().__init__()
        self.used: set[Procedure] = set()
        self.waiting: deque[Procedure] = deque()

    def call(self, name: Token, meaning: Meaning, actuals: list[Node], wanted: int) -> int:
        line = self.code.line
        found = self.require(name, meaning, wanted)
        if isinstance(meaning, Builtin):
            self.require_count(name, len(meaning.parameters), actuals)
            self._call_builtin(name, meaning, actuals)
            return found
        if isinstance(meaning, Procedure):
            self.require_count(name, len(meaning.text.parameters), actuals)
            for actual, parameter in zip(actuals, meaning.text.parameters, strict=True):
                self._actual(actual, parameter.admits, parameter.by_value)
        else:
            for actual in actuals:
                self._actual(actual, kinds.ANYTHING, by_value=False)
        self.code.line = line
        self._closure(meaning)
        self.code.add(machine.CALL, len(actuals), _request(wanted))
        return found

    def require_count(self, name: str, count: int, actuals: list[Node]) -> None:
        if len(actuals) != count:
            raise self.error(f"{name} takes {count} parameter(s), not {len(actuals)}")

    def argument(self, actual: Node, kind: int) -> None:
        """Evaluate a parameter of a library procedure: a value, or the address of an array."""
        if kind == kinds.INTEGER:
            self.whole_number(actual)
        elif kind != kinds.ARRAY:
            self.value(actual, kinds.compatible(kind))
        elif actual.data != "variable" or nodes(actual):
            raise self.error(f"at {first_token(actual)}, the name of an array is needed")
        else:
            name = tokens(actual)[0]
            array = self.meaning(name)
            self.code.add_on(machine.LOAD, self.array_cell(name, array, kinds.NUMERIC))
            if isinstance(array, Variable):
                array.has_value = True

    def _call_builtin(self, name: Token, builtin: Builtin, actuals: list[Node]) -> None:
        line, action = self.code.line, builtin.action
        if callable(action):
            action(name, actuals)
            return
        for actual, kind in zip(actuals, builtin.parameters, strict=True):
            self.argument(actual, kind)
        self.code.line = line
        if isinstance(action, Service):
            self.code.add_service(action, name)
        else:
            self.code.add(action)

    def _closure(self, meaning: Meaning) -> None:
        """Push a procedure, a switch or a formal parameter, as a parameter."""
        if isinstance(meaning, Formal):
            self.code.add_on(machine.FORMAL, meaning.cell)
            return
        assert isinstance(meaning, Procedure | Switch)
        if isinstance(meaning, Procedure) and meaning not in self.used:
            self.used.add(meaning)
            self.waiting.append(meaning)
        self.code.add_on(machine.CLOSURE, (meaning.level, meaning.entry), meaning.kind)

    def _actual(self, node: Node, admitted: int, by_value: bool) -> None:
        """Push an actual parameter. Even one that is called by value is left to the callee."""
        name = first_token(node)
        meaning = self.meaning(name) if node.data == "variable" else None
        if isinstance(meaning, Variable) and not by_value:
            meaning.has_value = True
        if meaning is None or nodes(node):
            self._thunk(node, meaning, admitted)
        elif isinstance(meaning, Formal | Procedure | Switch | Builtin):
            if isinstance(meaning, Builtin):
                meaning = self._wrapped(name, meaning)
            if cause := kinds.mismatch(meaning.kind, admitted):
                raise self.error(f"at {name}, {cause}")
            self._closure(meaning)
        elif meaning.kind & kinds.ARRAY:
            self.code.add_constant(meaning.kind)
            self.code.add_on(machine.LOAD, self.array_cell(name, meaning, admitted))
            self.code.add_constant(0)
            self.require(name, meaning, admitted)
        else:
            self._thunk(node, meaning, admitted)

    def _thunk(self, node: Node, meaning: Meaning | None, admitted: int) -> None:
        """Without a specification, ``20`` may be a number or a label: each use says which."""
        code, entry, name = self.code, Target(), first_token(node)
        readings = [
            each & admitted
            for each in (kinds.LABEL, kinds.STRING, kinds.STORABLE)
            if each & admitted and self._may_be(node, each)
        ]
        *others, last = readings or [admitted & kinds.STORABLE or admitted & kinds.VALUES]
        category = kinds.ARRAY if nodes(node) else kinds.VARIABLE
        kind = 0
        with code.routine(entry, code.level + 1, 0, f"the parameter {name}"):
            for reading in others:
                with self.when_requested(reading):
                    kind |= kinds.EXPRESSION | self.value(node, reading)
                    code.add(machine.RETURN)
            if meaning and meaning.kind & category and last & kinds.STORABLE:
                kind |= kinds.VARIABLE | self._value_or_place(node, meaning, last)
            else:
                kind |= kinds.EXPRESSION | self.value(node, last)
        if cause := kinds.mismatch(kind, admitted):
            raise self.error(f"at {name}, {cause}")
        code.add_on(machine.CLOSURE, (code.level, entry), kind)

    def _may_be(self, node: Node, types: int) -> bool:
        """Whether an expression's form and its names allow it one of these types."""
        match node.data:
            case "if_expression":
                return all(self._may_be(branch, types) for branch in nodes(node)[1:])
            case "string":
                return types == kinds.STRING
            case "number" if types == kinds.LABEL:
                return isinstance(self.scope.find(tokens(node)[0]), Label)
            case "variable":
                kind = self.meaning(tokens(node)[0]).kind
                if nodes(node) and types != kinds.STORABLE:
                    is_switch = kind & kinds.SWITCH and len(nodes(node)) == 1
                    return types == kinds.LABEL and bool(is_switch)
                return bool(kind & types)
        return types == kinds.STORABLE

    @contextlib.contextmanager
    def when_requested(self, request: int) -> Iterator[None]:
        """Run what is added if the caller has asked for this, in the frame's RESULT."""
        code = self.code
        code.add_on(machine.LOAD, Cell(code.level, machine.RESULT))
        code.add_constant(request)
        code.add(operations.EQUAL)
        with code.skipped(machine.JUMP_UNLESS):
            yield

    def _value_or_place(self, node: Node, meaning: Meaning, wanted: int) -> int:
        """The thunk of a variable, whose caller may ask for its place."""
        code, name, subscripts = self.code, tokens(node)[0], nodes(node)
        if isinstance(meaning, Variable):
            self.note_reading(name, meaning)
        if subscripts:
            cell = self.subscripts(name, meaning, subscripts, wanted)
            place, value, operand = machine.ELEMENT_PLACE, machine.ELEMENT, len(subscripts)
        else:
            assert isinstance(meaning, Variable)
            cell, place, value, operand = meaning.cell, machine.PLACE, machine.LOAD, meaning.access
        with self.when_requested(kinds.VARIABLE):
            code.add_on(place, cell, operand, name)
            code.add(machine.RETURN)
        code.add_on(value, cell, operand, name)
        return meaning.kind & kinds.STORABLE

    def _wrapped(self, name: Token, builtin: Builtin) -> Procedure:
        """Return a procedure in ALGOL that calls `builtin`, so that it can be a parameter."""
        title = Symbol(NAME, f"the procedure {name}", 0)
        formals = [
            Symbol(NAME, f"parameter {number} of {name}", 0)
            for number in range(1, len(builtin.parameters) + 1)
        ]
        body = [title, Symbol(":=", ":=", 0)] if builtin.type != kinds.NO_TYPE else []
        body.append(Symbol(NAME, name, self.code.line))
        for formal in formals:
            mark = "(" if formal is formals[0] else ","
            body += Symbol(mark, mark, 0), formal
        body += [Symbol(")", ")", 0)] if formals else []
        parameters = [Parameter(formal, [], by_value=False) for formal in formals]
        text, scope = ProcedureText(title, builtin.type, parameters, body), self.scope.new_child()
        scope[title.key] = procedure = Procedure(text, self.code.level, scope)
        return procedure
