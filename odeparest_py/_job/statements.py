"""Compile ALGOL declarations and statements."""

import contextlib
from collections.abc import Iterator
from functools import partial

from lark import Token

from odeparest_py._job import machine
from odeparest_py._job.code import MAX_MEMORY, Value, Variable
from odeparest_py._job.expressions import Expressions, constant
from odeparest_py._job.symbols import JobError, key_of
from odeparest_py._job.syntax import Node, first_token, kind_of, nodes, tokens


def declared(declaration: Node) -> Iterator[tuple[Token, str, list[Node]]]:
    """Yield the name, the type and the bound pairs of each variable in a declaration."""
    specifier, *segments = nodes(declaration)
    kind = kind_of(tokens(specifier)[0])
    for segment in segments:
        for name in tokens(segment):
            yield name, "real" if kind == "array" else kind, nodes(segment)


class Statements(Expressions):
    """Adds to `code` what carries out statements.

    No procedure is recursive, so each variable has one place, and all behave as if declared OWN.
    """

    def statement(self, node: Node) -> None:
        parts = nodes(node)
        match node.data:
            case "block":
                self.scope = self.scope.new_child()
                for item in parts:
                    self.statement(item)
                self.scope = self.scope.parents
            case "declaration":
                for name, kind, bound_pairs in declared(node):
                    if key_of(name) in self.scope.maps[0]:
                        raise JobError(name.line, f"{name} is declared twice")
                    self.declare(name, kind, bound_pairs)
            case "assignment":
                places = [self.target(left_part) for left_part in parts[:-1]]
                value = self.value(parts[-1])
                for place in places:
                    self.store(place, value)
            case "if_statement":
                condition = self.truth(parts[0])
                for branch in parts[1:]:
                    with self.code.only_if(condition):
                        self.statement(branch)
                    condition = self.apply(machine.NOT, condition)
            case "for_statement":
                self._for(*parts)
            case "procedure_statement":
                self.call(tokens(node)[0], parts)

    def declare(self, name: Token, kind: str, bound_pairs: list[Node]) -> None:
        pairs = map(nodes, bound_pairs)
        bounds = tuple((self._bound(name, low), self._bound(name, high)) for low, high in pairs)
        if any(low > high for low, high in bounds):
            raise JobError(name.line, f"a lower bound of {name} is above its upper bound")
        self.scope[key_of(name)] = Variable(kind, bounds)

    def call(self, name: Token, arguments: list[Node]) -> None:
        """Compile a procedure statement."""
        raise JobError(name.line, f"the call of {name} is not supported here")

    def _bound(self, array: Token, node: Node) -> int:
        bound = self.apply(machine.ROUND, self.number(node)).known
        if bound is None:
            raise JobError(array.line, f"the bounds of {array} may depend only on N, NPAR and NOBS")
        if not abs(bound) <= MAX_MEMORY:
            raise JobError(array.line, f"a bound of {array} is over the limit of {MAX_MEMORY:,}")
        return int(bound)

    def _for(self, counter: Node, for_list: Node, body: Node) -> None:
        """The body is compiled once. Each element of the list jumps to it, and it jumps back."""
        code, name = self.code, first_token(counter)
        way_back = Value(address=code.address_of(Variable()))
        with code.only_if(constant(False)):
            entrance = code.here()
            self.statement(body)
            code.jump(way_back, name)
        for element in nodes(for_list):
            with self._for_element(counter, element):
                code.add(machine.COPY, way_back.address, code.address_of(code.here(ahead=2)))
                code.jump(entrance, name)

    @contextlib.contextmanager
    def _for_element(self, counter: Node, element: Node) -> Iterator[None]:
        first, *rest = nodes(element)
        if element.data == "step_until":
            step, last = (partial(self.number, part) for part in rest)
            with self.stepping(counter, self.number(first), step, last):
                yield
        elif element.data == "while_element":
            start = self.code.here()
            self.store(self.target(counter), self.number(first))
            with self.code.only_if(self.truth(rest[0])):
                yield
                self.code.jump(start, first_token(counter))
        else:
            self.store(self.target(counter), self.number(first))
            yield
