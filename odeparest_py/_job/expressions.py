"""Compile ALGOL expressions. What can be worked out before the run is worked out here."""

import contextlib
import math
from collections import ChainMap
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lark import Token

from odeparest_py._job import machine
from odeparest_py._job.code import Code, Fault, Value, Variable
from odeparest_py._job.symbols import JobError, key_of, number_of
from odeparest_py._job.syntax import Node, first_token, kind_of, nodes, tokens

# A name stands for a variable, for a fixed number, or for the reason why it cannot be used.
Scope = ChainMap[str, Variable | Value | str]

_ARITHMETIC = {
    "+": machine.ADD,
    "-": machine.SUBTRACT,
    "×": machine.MULTIPLY,
    "/": machine.DIVIDE,
    "÷": machine.QUOTIENT,
    "↑": machine.POWER,
}
_RELATIONS = {
    "<": machine.LESS,
    "≤": machine.NOT_GREATER,
    "=": machine.EQUAL,
    "≥": machine.NOT_LESS,
    ">": machine.GREATER,
    "≠": machine.NOT_EQUAL,
}
_LOGIC = {
    "¬": machine.NOT,
    "∧": machine.MULTIPLY,
    "∨": machine.OR,
    "⊃": machine.NOT_GREATER,
    "≡": machine.EQUAL,
}
_OPERATORS = _ARITHMETIC | _RELATIONS | _LOGIC
_SIGNS = {"+": machine.COPY, "-": machine.NEGATE}
_FUNCTIONS = {
    "abs": machine.ABS,
    "sign": machine.SIGN,
    "entier": machine.ENTIER,
    "sqrt": machine.SQRT,
    "sin": machine.SIN,
    "cos": machine.COS,
    "arctan": machine.ARCTAN,
    "ln": machine.LN,
    "exp": machine.EXP,
}


class Place(NamedTuple):
    """A variable or an array element: it lies at `address`, plus `offset` if there is one."""

    name: Token
    variable: Variable
    address: int
    offset: Value | None = None


def constant(value: float, is_boolean: bool = False) -> Value:
    return Value(is_boolean, float(value))


class Expressions:
    """Adds to `code` what evaluates expressions, with names as in `scope`."""

    def __init__(self, code: Code, scope: Scope) -> None:
        self.code = code
        self.scope = scope

    def number(self, node: Node) -> Value:
        return _of_type(self.value(node), False, first_token(node))

    def truth(self, node: Node) -> Value:
        return _of_type(self.value(node), True, first_token(node))

    def value(self, node: Node) -> Value:
        operands, symbols = nodes(node), tokens(node)
        match node.data:
            case "number":
                if math.isinf(number := number_of(symbols[0])):
                    raise JobError(symbols[0].line, f"{symbols[0]} is too large a number")
                return constant(number)
            case "truth":
                return constant(kind_of(symbols[0]) == "true", is_boolean=True)
            case "variable":
                return self.variable(node)
            case "function":
                return self._function(symbols[0], operands)
            case "if_expression":
                return self._choice(*operands)
            case "prefixed":
                return self._operator(symbols[0], self.value(operands[0]))
        result = self.value(operands[0])
        for symbol, operand in zip(symbols, operands[1:], strict=True):
            result = self._operator(symbol, result, self.value(operand))
        return result

    def variable(self, node: Node) -> Value:
        meaning = self.meaning(tokens(node)[0])
        if isinstance(meaning, Value) and not nodes(node):
            return meaning
        name, variable, address, offset = self.place(node)
        self.code.first_reads.setdefault(variable, name)
        is_boolean = variable.type == "boolean"
        if offset is None:
            return self.code.computed(machine.COPY, address, is_boolean=is_boolean)
        return self.code.computed(machine.FETCH, address, offset.address, is_boolean=is_boolean)

    def meaning(self, name: Token) -> Variable | Value:
        self.code.line = name.line
        meaning = self.scope.get(key_of(name), "is an unknown name")
        if isinstance(meaning, str):
            raise JobError(name.line, f"{name} {meaning}")
        return meaning

    def place(self, node: Node) -> Place:
        """Evaluate and check the subscripts of a variable."""
        name, subscripts = tokens(node)[0], nodes(node)
        variable = self.meaning(name)
        if isinstance(variable, Value):
            raise JobError(name.line, f"{name} is a fixed number, and can only be read")
        if len(subscripts) != len(variable.bounds):
            counts = f"{len(variable.bounds)} subscript(s), not {len(subscripts)}"
            raise JobError(name.line, f"{name} takes {counts}")
        address, offset = self.code.address_of(variable), constant(0)
        for subscript, (low, high) in zip(subscripts, variable.bounds, strict=True):
            index = self.apply(machine.ROUND, self.number(subscript))
            if index.known is None or not low <= index.known <= high:
                outside = f"the subscript {{}} of {name} is outside {low}:{high}"
                index = Value(address=self.code.address_of(index))
                self.code.check(index, low, high, Fault(name.line, outside))
            rows = self.apply(machine.MULTIPLY, offset, constant(high - low + 1))
            offset = self.apply(machine.ADD, self.apply(machine.ADD, rows, constant(-low)), index)
        if offset.known is None:
            return Place(name, variable, address, offset)
        return Place(name, variable, address + int(offset.known))

    def target(self, node: Node) -> Place:
        """Return the place of a variable that is about to be assigned to."""
        place = self.place(node)
        if place.variable.read_only:
            raise JobError(place.name.line, f"{place.name} can only be read here")
        self.code.assigned.add(place.variable)
        return place

    def store(self, place: Place, value: Value) -> None:
        _of_type(value, place.variable.type == "boolean", place.name)
        if place.variable.type == "integer":
            value = self.apply(machine.ROUND, value)
        source = self.code.address_of(value)
        if place.offset is None:
            self.code.add(machine.COPY, place.address, source)
        else:
            self.code.add(machine.STORE, place.address, source, place.offset.address)

    def apply(self, operation: int, *operands: Value, is_boolean: bool = False) -> Value:
        """Apply one of the machine's calculations to one or two operands."""
        a, b = operands[0].known, operands[-1].known
        if a is not None and b is not None:
            with contextlib.suppress(ArithmeticError, ValueError):  # inf or NaN, in the run
                return constant(machine.calculate(operation, a, b), is_boolean)
        addresses = map(self.code.address_of, operands)
        return self.code.computed(operation, *addresses, is_boolean=is_boolean)

    @contextlib.contextmanager
    def stepping(
        self, counter: Node, first: Value, step: Callable[[], Value], last: Callable[[], Value]
    ) -> Iterator[None]:
        """Repeat what is added, as in ``for counter := first step ... until ...``."""
        self.store(self.target(counter), first)
        start = self.code.here()
        excess = self.apply(machine.SUBTRACT, self.number(counter), last())
        beyond = self.apply(machine.MULTIPLY, excess, self.apply(machine.SIGN, step()))
        with self.code.only_if(self.apply(machine.NOT_GREATER, beyond, constant(0))):
            yield
            self.store(self.target(counter), self.apply(machine.ADD, self.number(counter), step()))
            self.code.jump(start, first_token(counter))

    def _operator(self, symbol: Token, *operands: Value) -> Value:
        kind = kind_of(symbol)
        for operand in operands:
            _of_type(operand, kind in _LOGIC, symbol)
        operation = _SIGNS[kind] if len(operands) == 1 and kind in _SIGNS else _OPERATORS[kind]
        return self.apply(operation, *operands, is_boolean=kind not in _ARITHMETIC)

    def _choice(self, condition: Node, chosen: Node, otherwise: Node) -> Value:
        test = self.truth(condition)
        with self.code.only_if(test):
            one = self.value(chosen)
            result = self.code.computed(machine.COPY, self.code.address_of(one))
        with self.code.only_if(self.apply(machine.NOT, test)):
            other = _of_type(self.value(otherwise), one.is_boolean, first_token(otherwise))
            self.code.add(machine.COPY, result.address, self.code.address_of(other))
        return result._replace(is_boolean=one.is_boolean)

    def _function(self, name: Token, arguments: list[Node]) -> Value:
        key = key_of(name)
        if key in self.scope and self.meaning(name):
            raise JobError(name.line, f"{name} is a variable; subscripts stand in square brackets")
        if key == "sum":
            if len(arguments) != 4 or arguments[0].data != "variable" or nodes(arguments[0]):
                raise JobError(name.line, f"{name} takes a simple variable, two limits and a term")
            return self._sum(*arguments)
        if key not in _FUNCTIONS:
            known = ", ".join([*_FUNCTIONS, "sum"]).upper()
            raise JobError(name.line, f"{name} is an unknown name; the functions are {known}")
        if len(arguments) != 1:
            raise JobError(name.line, f"{name} takes one argument, not {len(arguments)}")
        return self.apply(_FUNCTIONS[key], self.number(arguments[0]))

    def _sum(self, counter: Node, first: Node, last: Node, term: Node) -> Value:
        """The EL X8's SUM, which evaluates its term anew for each value of the counter."""
        total = self.code.computed(machine.COPY, self.code.address_of(constant(0)))
        start, limit = self.number(first), self.apply(machine.ROUND, self.number(last))
        with self.stepping(counter, start, lambda: constant(1), lambda: limit):
            addend = self.code.address_of(self.number(term))
            self.code.add(machine.ADD, total.address, total.address, addend)
        return total


def _of_type(value: Value, is_boolean: bool, where: Token) -> Value:
    if value.is_boolean != is_boolean:
        wanted, found = ("a truth value", "a number")[:: 1 if is_boolean else -1]
        raise JobError(where.line, f"at {where}, {found} stands where {wanted} is needed")
    return value
