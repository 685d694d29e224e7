"""Compile statements (Revised Report, section 4), and the library's SUM."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from lark import Token

from odeparest_py._job import kinds, machine, operations
from odeparest_py._job.calls import Calls
from odeparest_py._job.code import Target
from odeparest_py._job.names import Label
from odeparest_py._job.symbols import spelling_of
from odeparest_py._job.syntax import Node, first_token, nodes, tokens

DECLARATIONS = ("variables", "switch", "procedure")

Evaluate = Callable[[], object]


def is_block(node: Node) -> bool:
    """Whether a statement has declarations, unlike a compound statement."""
    return node.data == "block" and any(item.data in DECLARATIONS for item in nodes(node))


def _labelled(statements: list[Node], within_loops: bool) -> Iterator[Node]:
    """Yield those that have a label, among `statements` and their parts that are no blocks."""
    waiting = list(statements)
    for node in waiting:
        if node.data == "labelled":
            yield node
        is_loop = node.data == "for_statement"
        is_compound = node.data in ("labelled", "if_statement", "block") and not is_block(node)
        if is_compound or (is_loop and within_loops):
            waiting += nodes(node)


class Statements(Calls):
    """`top` is the cell that holds the top of the stack between the statements of this block."""

    def __init__(self) -> None:
        super().__init__()
        self.top = self.code.new_cell()
        self._labels: dict[int, tuple[Node, Label]] = {}  # by identity, as equal trees are not one

    def statement(self, node: Node) -> None:
        code, parts = self.code, nodes(node)
        match node.data:
            case "block":
                for item in parts:
                    self.statement(item)
            case "labelled":
                label = self.meaning(tokens(node)[0])
                assert isinstance(label, Label)
                code.place(label.target)
                code.add_on(machine.RESTORE, self.top)
                self.statement(parts[0])
            case "assignment":
                self._assignment(parts[:-1], parts[-1])
            case "goto":
                self._goto(parts[0])
            case "if_statement":
                self._if(*parts)
            case "for_statement":
                self._for(*parts)
            case "procedure_statement":
                name = tokens(node)[0]
                self.call(name, self.meaning(name), parts, kinds.PROCEDURE | kinds.TYPES)
                code.add(machine.POP)

    @contextlib.contextmanager
    def inner_scope(self, statements: list[Node]) -> Iterator[None]:
        """Open a scope that has the labels of `statements`."""
        outer, self.scope = self.scope, self.scope.new_child()
        for node in _labelled(statements, within_loops=False):
            name = tokens(node)[0]
            self.require_new(name)
            self.scope.declare(name, self._label_of(node))
        # The body of a loop is no block, so the switches and procedures of this one see its labels.
        # Two loops may still use one name, as the Modified Report allows.
        in_loops = list(_labelled(statements, within_loops=True))
        uses = Counter(spelling_of(tokens(node)[0]) for node in in_loops)
        for node in in_loops:
            name = tokens(node)[0]
            if uses[spelling_of(name)] == 1 and not self.scope.declares(name):
                self.scope.declare(name, replace(self._label_of(node), is_within_loop=True))
        yield
        self.scope = outer

    def _label_of(self, statement: Node) -> Label:
        _, label = self._labels.setdefault(id(statement), (statement, Label(self.code.level)))
        return label

    def _goto(self, destination: Node) -> None:
        if destination.data in ("variable", "number"):
            name = tokens(destination)[0]
            label = self.meaning(name)
            if isinstance(label, Label) and label.is_within_loop and label.level == self.code.level:
                raise self.error(f"the jump to {name} leads into a for statement")
        self.value(destination, kinds.LABEL)
        self.code.add(machine.GOTO)

    def require_new(self, name: Token) -> None:
        self.code.line = name.line or self.code.line
        if self.scope.declares(name):
            raise self.error(f"{name} is declared twice")

    def sum(self, name: Token, actuals: list[Node]) -> None:
        """SUM(I, first, last, term), which evaluates its term anew for each value of I."""
        code, (counter, first, last, term) = self.code, actuals
        if counter.data != "variable":
            raise self.error(f"{name} takes a variable, two limits and a term")
        limit = code.new_cell()
        self.whole_number(last)
        code.add_on(machine.SAVE, limit)
        code.add_constant(0)
        self._assign(counter, partial(self.value, first, kinds.NUMERIC))
        step = partial(code.add_constant, 1)
        with self._stepping(counter, step, partial(code.add_on, machine.LOAD, limit)):
            self.value(term, kinds.NUMERIC)
            code.add(operations.ADD)

    def increase(self, variable: Node, step: Evaluate) -> None:
        self.place(variable, kinds.NUMERIC)
        self.value(variable, kinds.NUMERIC)
        step()
        self.code.add(operations.ADD)
        self.code.add(machine.STORE)

    def _assignment(self, left_parts: list[Node], expression: Node) -> None:
        meanings = [self.place(left_part, kinds.STORABLE) for left_part in left_parts]
        wanted = kinds.compatible(meanings[-1].kind & kinds.STORABLE)
        found = kinds.compatible(self.value(expression, wanted))
        for left_part, meaning in zip(left_parts, meanings, strict=True):
            self.require(first_token(left_part), meaning, kinds.CATEGORIES | found)
            self.code.add(machine.STORE, 0, left_part is not left_parts[-1])

    def _assign(self, counter: Node, evaluate: Evaluate) -> None:
        self.place(counter, kinds.NUMERIC)
        evaluate()
        self.code.add(machine.STORE)

    def _if(self, condition: Node, chosen: Node, otherwise: Node | None = None) -> None:
        end = Target()
        self.value(condition, kinds.BOOLEAN)
        with self.code.skipped(machine.JUMP_UNLESS):
            self.statement(chosen)
            if otherwise:
                self.code.add(machine.JUMP, end)
        if otherwise:
            self.statement(otherwise)
        self.code.place(end)

    def _for(self, counter: Node, for_list: Node, body: Node) -> None:
        """The body is compiled once. Each element of a longer list jumps to it and back."""
        code, elements = self.code, nodes(for_list)
        if len(elements) == 1:
            with self._for_element(counter, elements[0]), self.inner_scope([body]):
                self.statement(body)
            return
        entrance, way_back = Target(), code.new_cell()
        for element in elements:
            with self._for_element(counter, element):
                after = Target()
                code.add_on(machine.LABEL, (code.level, after))
                code.add_on(machine.SAVE, way_back)
                code.add(machine.JUMP, entrance)
                code.place(after)
        with code.skipped(), self.inner_scope([body]):
            code.place(entrance)
            self.statement(body)
            code.add_on(machine.LOAD, way_back)
            code.add(machine.GOTO)

    @contextlib.contextmanager
    def _for_element(self, counter: Node, element: Node) -> Iterator[None]:
        first, *rest = (partial(self.value, part, kinds.NUMERIC) for part in nodes(element))
        start = self.code.place(Target())
        self._assign(counter, first)
        if element.data == "step_until":
            with self._stepping(counter, *rest):
                yield
        elif element.data == "while_element":
            self.value(nodes(element)[1], kinds.BOOLEAN)
            with self.code.skipped(machine.JUMP_UNLESS):
                yield
                self.code.add(machine.JUMP, start)
        else:
            yield

    @contextlib.contextmanager
    def _stepping(self, counter: Node, step: Evaluate, last: Evaluate) -> Iterator[None]:
        """Repeat what is added, as ``step ... until ...`` does once the counter is set."""
        code, test = self.code, self.code.place(Target())
        self.value(counter, kinds.NUMERIC)
        last()
        step()
        code.add(machine.WITHIN)
        with code.skipped(machine.JUMP_UNLESS):
            yield
            self.increase(counter, step)
            code.add(machine.JUMP, test)
