"""A calculation as a flat list of single operations, each of which stands once."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from legacyfit._formula.operations import OPERATIONS

NUMBER = "number"
NAME = "name"


class Step(NamedTuple):
    """An operation on the results of earlier steps, or a NUMBER or a NAME given by its `text`."""

    operation: str
    arguments: tuple[int, ...] = ()
    text: str = ""


class Tape:
    """Steps in an order in which they can be worked out. A step is known by its index."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._indices: dict[Step, int] = {}

    def number(self, value: float) -> int:
        return self._add(Step(NUMBER, text=repr(float(value))))

    def name(self, name: str) -> int:
        return self._add(Step(NAME, text=name))

    def constant(self, index: int) -> float | None:
        """Return the value of a step that is a number."""
        step = self.steps[index]
        if step.operation == NUMBER:
            return float(step.text)
        return None

    def apply(self, operation: str, *arguments: int) -> int:
        """Add an operation; on numbers alone it becomes a number, if that is finite."""
        values = [self.constant(argument) for argument in arguments]
        work_out = OPERATIONS[operation].value
        if work_out and None not in values:
            try:
                value = work_out(*values)
            except (ArithmeticError, ValueError):
                value = math.nan
            if math.isfinite(value):
                return self.number(value)
        return self._add(Step(operation, arguments))

    def copy(self, steps: Sequence[Step], root: int, meaning: Callable[[str], int]) -> int:
        """Add the calculation of another tape's `root`, with the `meaning` of each of its names."""
        return self.copy_all(steps, [root], meaning)[0]

    def copy_all(
        self, steps: Sequence[Step], roots: Sequence[int], meaning: Callable[[str], int]
    ) -> list[int]:
        """`copy` for several roots, in one pass."""
        copies: dict[int, int] = {}
        for index in needed(steps, roots):
            operation, arguments, text = steps[index]
            if operation == NAME:
                copies[index] = meaning(text)
            elif operation == NUMBER:
                copies[index] = self._add(steps[index])
            else:
                copies[index] = self.apply(operation, *[copies[k] for k in arguments])
        return [copies[root] for root in roots]

    def _add(self, step: Step) -> int:
        index = self._indices.setdefault(step, len(self.steps))
        if index == len(self.steps):
            self.steps.append(step)
        return index


def needed(steps: Sequence[Step], roots: Iterable[int]) -> list[int]:
    """Return, in order, the steps that go into `roots`."""
    found: set[int] = set()
    waiting = list(roots)
    while waiting:
        index = waiting.pop()
        if index not in found:
            found.add(index)
            waiting += steps[index].arguments
    return sorted(found)
