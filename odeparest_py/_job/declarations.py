"""Compile blocks, their declarations and the bodies of procedures (Revised Report, section 5)."""

from collections.abc import Iterator
from typing import NamedTuple

from lark import Token

from odeparest_py._job import kinds, machine, operations
from odeparest_py._job.code import Cell, Service
from odeparest_py._job.expressions import has_no_value, result_key
from odeparest_py._job.names import Formal, Procedure, Switch, Variable
from odeparest_py._job.outline import Parameter, ProcedureText, fold_procedures
from odeparest_py._job.process import Process
from odeparest_py._job.scanner import declared_names, with_lone_e_as_ten
from odeparest_py._job.statements import Statements, is_block
from odeparest_py._job.symbols import NAME, JobError, Symbol, key_of
from odeparest_py._job.syntax import MAX_DEPTH, TOO_DEEP, Node, kind_of, nodes, parse, tokens


class Segment(NamedTuple):
    """Variables that are declared together. Arrays among them share their `bounds`."""

    names: list[Token]
    type: int
    bounds: list[Node]  # lower and upper in turn
    is_own: bool

    @property
    def kind(self) -> int:
        return self.type | (kinds.ARRAY if self.bounds else kinds.VARIABLE)


def segments_of(declaration: Node) -> Iterator[Segment]:
    own, specifier, *segments = nodes(declaration)
    given_type = kinds.TYPE_WORDS.get(kind_of(tokens(specifier)[0]), kinds.REAL)
    for segment in segments:
        bounds = [bound for pair in nodes(segment) for bound in nodes(pair)]
        yield Segment(tokens(segment), given_type, bounds, bool(tokens(own)))


class Declarations(Statements):
    """With `all_own`, variables are kept between calls as if they were declared OWN."""

    def __init__(self) -> None:
        super().__init__()
        self.all_own = True  # the main program is never entered twice at once

    def parse(self, symbols: list[Symbol]) -> Node:
        """Return the tree of a statement that stands in the present scope."""
        symbols = fold_procedures(symbols)
        declared = declared_names(symbols)

        def is_known(name: str) -> bool:
            return key_of(name) in declared or self.look_up(name) is not None

        return parse(with_lone_e_as_ten(symbols, is_known))

    def statement(self, node: Node) -> None:
        if is_block(node):
            self._block(nodes(node))
        else:
            super().statement(node)

    def declare_variables(self, segment: Segment) -> None:
        for name in segment.names:
            self.require_new(name)
            cell = self.code.new_cell(static=segment.is_own or self.all_own)
            self.scope.declare(name, Variable(segment.kind, cell, len(segment.bounds) // 2))
            if segment.bounds and cell.level:  # no address is left from the block's last entry
                self.code.add_constant(0)
                self.code.add_on(machine.SAVE, cell)

    def declare_procedure(self, text: ProcedureText) -> None:
        earlier = self.scope.find(text.name.text)
        if isinstance(earlier, Procedure) and self.scope.declares(text.name.text):
            cause = f"is declared on line {earlier.text.name.line} too"
            raise JobError(text.name.line, f"{text.name.text} {cause}")
        self.require_new(Token(NAME, text.name.text, line=text.name.line))
        self.scope.declare(text.name.text, Procedure(text, self.code.level, self.scope))

    def allocate(self, segment: Segment) -> None:
        """Give the arrays of a segment their elements."""
        code, dimensions = self.code, len(segment.bounds) // 2
        bounds = [code.new_cell() for _ in segment.bounds]
        for bound, cell in zip(segment.bounds, bounds, strict=True):
            self.whole_number(bound)
            code.add_on(machine.SAVE, cell)
        for name in segment.names:
            array = self.meaning(name)
            assert isinstance(array, Variable)
            code.add_constant(dimensions)
            code.add_constant(array.access)
            for cell in bounds:
                code.add_on(machine.LOAD, cell)
            operation = machine.ARRAY if array.cell.level else machine.OWN_ARRAY
            code.add_on(operation, array.cell, dimensions, name)
            if array.cell.level:
                code.add_on(machine.MARK, self.top)

    def procedure(self, procedure: Procedure) -> None:
        """Compile a procedure. It returns a value even if it has no type."""
        code, text, level = self.code, procedure.text, procedure.level + 1
        if level > MAX_DEPTH:
            raise JobError(text.name.line, TOO_DEEP)
        self.scope = procedure.scope.new_child()
        with code.routine(procedure.entry, level, len(text.parameters), text.name.text):
            for number, parameter in enumerate(text.parameters, -len(text.parameters)):
                self._take_parameter(parameter, Cell(level, number * machine.PARAMETER_SIZE), text)
            result = Variable(kinds.VARIABLE | text.type, Cell(level, machine.RESULT))
            if text.type != kinds.NO_TYPE:
                self.scope[result_key(procedure)] = result
            code.line = text.name.line
            self.body(procedure)
            if text.type != kinds.NO_TYPE:
                code.line = text.name.line
                code.add_trap(_gave_no_value, text.name.text, lambda: not result.has_value)
            code.add_on(machine.LOAD, result.cell)

    def body(self, procedure: Procedure) -> None:
        self.outermost(self.parse(procedure.text.body))

    def outermost(self, statement: Node) -> None:
        """Compile the main program, or the body of a procedure."""
        self.top = self.code.new_cell()
        self.code.add_on(machine.MARK, self.top)
        with self.inner_scope([statement]):
            self.statement(statement)

    def _block(self, items: list[Node]) -> None:
        code, outer_top = self.code, self.top
        with self.inner_scope(items):
            for item in items:
                self._declare(item)
            if not self.all_own:
                self.top = code.new_cell()
                code.add_on(machine.MARK, self.top)
            for item in items:
                if item.data == "variables":
                    for segment in filter(lambda segment: segment.bounds, segments_of(item)):
                        self.allocate(segment)
                elif item.data == "switch":
                    self._switch(tokens(item)[0], nodes(item))
                else:
                    self.statement(item)
        if not self.all_own:
            self.top = outer_top
            code.add_on(machine.RESTORE, outer_top)

    def _declare(self, item: Node) -> None:
        if item.data == "variables":
            for segment in segments_of(item):
                self.declare_variables(segment)
        elif item.data == "procedure":
            self.declare_procedure(tokens(item)[0].value)
        elif item.data == "switch":
            self.require_new(name := tokens(item)[0])
            self.scope.declare(name, Switch(self.code.level))

    def _switch(self, name: Token, choices: list[Node]) -> None:
        code, switch = self.code, self.meaning(name)
        assert isinstance(switch, Switch)
        with code.routine(switch.entry, code.level + 1, 1, name):
            subscript = code.new_cell()
            given = Formal(kinds.ANYTHING, Cell(code.level, -machine.PARAMETER_SIZE))
            code.line = 0
            self.call(name, given, [], kinds.SCALAR | kinds.NUMERIC)
            code.add(operations.ROUND)
            code.add_on(machine.SAVE, subscript)
            for number, choice in enumerate(choices, 1):
                code.add_on(machine.LOAD, subscript)
                code.add_constant(number)
                code.add(operations.EQUAL)
                with code.skipped(machine.JUMP_UNLESS):
                    self.value(choice, kinds.LABEL)
                    code.add(machine.RETURN)
            code.line = 0
            code.add_string(name)
            code.add_on(machine.LOAD, subscript)
            code.add_service(Service(_no_such_label, (kinds.STRING, kinds.REAL)))
        code.line = name.line or 0

    def _take_parameter(self, parameter: Parameter, cell: Cell, text: ProcedureText) -> None:
        """Check an actual parameter, and copy it if it is called by value."""
        code, name = self.code, Token(NAME, parameter.name.text, line=parameter.name.line)
        self.require_new(name)
        code.line = 0  # a fault here is the caller's
        title = f"the parameter {name} of {text.name.text}"
        self.require(title, Formal(kinds.ANYTHING, cell), parameter.admits)
        formal = Formal(parameter.admits, cell)
        self.scope.declare(name, formal)
        if not parameter.by_value or formal.kind & (kinds.SWITCH | kinds.NO_TYPE):
            return
        word = parameter.specifier[0] if parameter.specifier else ""
        own_type = kinds.TYPE_WORDS.get(word, formal.kind & kinds.TYPES)
        category = formal.kind & (kinds.ARRAY | kinds.VARIABLE) or kinds.VARIABLE
        if not own_type & kinds.STORABLE:
            category = kinds.EXPRESSION
        copy = Variable(category | own_type, code.new_cell(), has_value=True)
        if category == kinds.ARRAY:
            code.add_on(machine.LOAD, self.array_cell(name, formal, kinds.TYPES))
            code.add_on(machine.SAVE, copy.cell)
            code.add_on(machine.COPY_ARRAY, copy.cell, copy.access, name)
        else:
            self.call(name, formal, [], formal.kind)
            if own_type == kinds.INTEGER:
                code.add(operations.ROUND)
            code.add_on(machine.SAVE, copy.cell)
        self.scope.declare(name, copy)


def _gave_no_value(process: Process) -> None:
    """Only a call in an expression needs a value (Revised Report, section 5.4.4)."""
    request = process.memory[process.registers[machine.FRAME] + machine.RESULT]
    if request != kinds.NO_TYPE:
        has_no_value(process)


def _no_such_label(process: Process, switch: str, subscript: float) -> None:
    """The jump is then a dummy statement (Revised Report, section 4.3.5)."""
    process.notice(f"the switch {switch} has no label {subscript:g}, so there is no jump")
