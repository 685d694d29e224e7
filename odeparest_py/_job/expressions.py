"""Compile expressions, and the variables on the left of an assignment."""

from abc import ABC, abstractmethod

from lark import Token

from odeparest_py._job import kinds, machine, operations
from odeparest_py._job.code import Cell, Code, Target
from odeparest_py._job.names import Formal, Label, Meaning, Procedure, Scope, Variable
from odeparest_py._job.process import Process
from odeparest_py._job.symbols import JobError, number_of
from odeparest_py._job.syntax import Node, first_token, kind_of, nodes, tokens

_ARITHMETIC = {
    "+": operations.ADD,
    "-": operations.SUBTRACT,
    "×": operations.MULTIPLY,
    "/": operations.DIVIDE,
    "÷": operations.QUOTIENT,
    "↑": operations.POWER,
}
_RELATIONS = {
    "<": operations.LESS,
    "≤": operations.NOT_GREATER,
    "=": operations.EQUAL,
    "≥": operations.NOT_LESS,
    ">": operations.GREATER,
    "≠": operations.NOT_EQUAL,
}
_LOGIC = {
    "¬": operations.NOT,
    "∧": operations.MULTIPLY,
    "∨": operations.OR,
    "⊃": operations.NOT_GREATER,
    "≡": operations.EQUAL,
}
_OPERATORS = _ARITHMETIC | _RELATIONS | _LOGIC


def result_key(procedure: Procedure) -> str:
    """Return the key, which no job can spell, of the variable that holds a function's value."""
    return f"{procedure.text.name.text}:="


def has_no_value(process: Process) -> None:
    raise process.error(f"{process.subject} is used, but the job gives it no value")


class Expressions(ABC):
    """Adds to `code` what leaves values on the machine's stack, with names as in `scope`."""

    def __init__(self) -> None:
        self.code = Code()
        self.scope = Scope()

    @abstractmethod
    def call(self, name: Token, meaning: Meaning, actuals: list[Node], wanted: int) -> int:
        """Call a procedure, a switch or a parameter of the kind `wanted`, and return its type."""

    def value(self, node: Node, wanted: int) -> int:
        """Evaluate an expression of one of the types `wanted`, and return those it may have."""
        operands, symbols = nodes(node), tokens(node)
        match node.data:
            case "number" if wanted != kinds.LABEL:
                found = self._number(symbols[0])
            case "truth":
                self.code.add_constant(kind_of(symbols[0]) == "true")
                found = kinds.BOOLEAN
            case "string":
                self.code.add_string(symbols[0].value)
                found = kinds.STRING
            case "variable" | "number":
                return self._named_value(symbols[0], operands, wanted)
            case "function":
                meaning = self.meaning(symbols[0])
                if isinstance(meaning, Variable):
                    advice = "subscripts stand in square brackets"
                    raise self.error(f"{symbols[0]} is a variable; {advice}")
                return self.call(symbols[0], meaning, operands, kinds.PROCEDURE | wanted)
            case "if_expression":
                return self._choice(operands, wanted)
            case _:
                found = self._operation(operands, symbols)
        if cause := kinds.mismatch(found, wanted):
            where = first_token(node)
            raise JobError(where.line or self.code.line, f"at {where}, {cause}")
        return found

    def whole_number(self, node: Node) -> None:
        """Evaluate a subscript or a bound."""
        if self.value(node, kinds.NUMERIC) != kinds.INTEGER:
            self.code.add(operations.ROUND)

    def place(self, node: Node, wanted: int) -> Meaning:
        """Evaluate the place of a variable that is about to be assigned to."""
        name, subscripts = tokens(node)[0], nodes(node)
        meaning = self.meaning(name)
        if isinstance(meaning, Procedure) and not subscripts:
            meaning = self.scope.get(result_key(meaning), meaning)
        if isinstance(meaning, Variable):
            if meaning.kind & kinds.EXPRESSION:
                raise self.error(f"{name} can only be read")
            meaning.has_value = True
        if subscripts:
            cell = self.subscripts(name, meaning, subscripts, wanted)
            self.code.add_on(machine.ELEMENT_PLACE, cell, len(subscripts), name)
            return meaning
        self.require(name, meaning, kinds.VARIABLE | wanted)
        assert isinstance(meaning, Variable | Formal)
        if isinstance(meaning, Variable):
            self.code.add_on(machine.PLACE, meaning.cell, meaning.access)
        else:
            self.code.add_on(machine.FORMAL, meaning.cell)
            self.code.add(machine.CALL, 0, kinds.VARIABLE)
        return meaning

    def subscripts(self, name: Token, array: Meaning, subscripts: list[Node], wanted: int) -> Cell:
        """Evaluate subscripts, and return the cell that has the array's address."""
        cell = self.array_cell(name, array, wanted)
        if isinstance(array, Variable) and array.dimensions not in (None, len(subscripts)):
            raise self.error(f"{name} takes {array.dimensions} subscript(s), not {len(subscripts)}")
        for subscript in subscripts:
            self.whole_number(subscript)
        return cell

    def array_cell(self, name: Token, array: Meaning, wanted: int) -> Cell:
        self.require(name, array, kinds.ARRAY | wanted)
        assert isinstance(array, Variable | Formal)
        level, offset = array.cell
        return Cell(level, offset + isinstance(array, Formal))

    def meaning(self, name: Token) -> Meaning:
        self.code.line = name.line or self.code.line
        meaning = self.look_up(name)
        if meaning is None:
            raise self.error(f"{name} is an unknown name")
        return meaning

    def look_up(self, name: str) -> Meaning | None:
        return self.scope.find(name)

    def note_reading(self, name: Token, variable: Variable) -> None:
        """Stop the run here if nothing in the job assigns to the variable."""
        variable.is_read = True
        if not variable.has_value:
            self.code.add_trap(has_no_value, name, lambda: not variable.has_value)

    def require(self, name: str, meaning: Meaning, wanted: int) -> int:
        """Check a name's kind, in the run if it is not known before; return its possible types."""
        if cause := kinds.mismatch(meaning.kind, wanted):
            raise self.error(f"at {name}, {cause}")
        if isinstance(meaning, Formal) and meaning.kind & ~wanted:
            self.code.add_on(machine.CHECK, meaning.cell, wanted, name)
        return meaning.kind & wanted & kinds.TYPES

    def error(self, cause: str) -> JobError:
        return JobError(self.code.line, cause)

    def _number(self, text: Token) -> int:
        try:
            self.code.add_constant(number_of(text))
        except OverflowError:
            raise JobError(text.line, f"{text} is too large a number") from None
        return kinds.INTEGER if text.isdigit() else kinds.REAL

    def _named_value(self, name: Token, subscripts: list[Node], wanted: int) -> int:
        meaning = self.meaning(name)
        if isinstance(meaning, Variable):
            self.note_reading(name, meaning)
        if subscripts and (wanted == kinds.LABEL or meaning.kind == kinds.SWITCH | kinds.LABEL):
            return self.call(name, meaning, subscripts, kinds.SWITCH | wanted)
        if subscripts:
            cell = self.subscripts(name, meaning, subscripts, wanted & kinds.STORABLE or wanted)
            self.code.add_on(machine.ELEMENT, cell, len(subscripts), name)
            return meaning.kind & wanted & kinds.STORABLE
        if not isinstance(meaning, Variable | Label):
            return self.call(name, meaning, [], kinds.SCALAR | wanted)
        found = self.require(name, meaning, kinds.SCALAR | wanted)
        if isinstance(meaning, Variable):
            self.code.add_on(machine.LOAD, meaning.cell)
        else:
            self.code.add_on(machine.LABEL, (meaning.level, meaning.target))
        return found

    def _choice(self, parts: list[Node], wanted: int) -> int:
        condition, chosen, otherwise = parts
        end = Target()
        self.value(condition, kinds.BOOLEAN)
        with self.code.skipped(machine.JUMP_UNLESS):
            found = self.value(chosen, wanted)
            self.code.add(machine.JUMP, end)
        found |= self.value(otherwise, kinds.compatible(found))
        self.code.place(end)
        return found

    def _operation(self, operands: list[Node], symbols: list[Token]) -> int:
        """Apply a prefix, or operators of one priority from left to right."""
        spellings = list(map(kind_of, symbols))
        wanted = kinds.BOOLEAN if spellings[0] in _LOGIC else kinds.NUMERIC
        found = self.value(operands[0], wanted)
        if len(operands) == 1:
            if spellings != ["+"]:
                self.code.add(operations.NEGATE if spellings == ["-"] else operations.NOT)
            return found
        for spelling, operand in zip(spellings, operands[1:], strict=True):
            found |= self.value(operand, wanted) | (kinds.REAL if spelling in "/↑" else 0)
            self.code.add(_OPERATORS[spelling])
        return found if spellings[0] in _ARITHMETIC else kinds.BOOLEAN
