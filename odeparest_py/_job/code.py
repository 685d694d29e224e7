"""A job's memory, and the instructions that its statements become."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from lark import Token

from legacyfit._checks import Floats, Ints
from odeparest_py._job import machine
from odeparest_py._job.symbols import JobError

MAX_MEMORY = 2_000_000


class Value(NamedTuple):
    """An expression's result: `known` before the run, or else to be found at `address`."""

    is_boolean: bool = False
    known: float | None = None
    address: int = 0


@dataclass(eq=False)
class Variable:
    """A simple variable or an array. The job may assign to it unless it is `read_only`."""

    type: str = "real"
    bounds: tuple[tuple[int, int], ...] = ()
    read_only: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(high - low + 1 for low, high in self.bounds)


class Fault(NamedTuple):
    """What to say if an instruction fails; a subscript's value goes in place of ``{}``."""

    line: int | None
    cause: str


class Program(NamedTuple):
    """The instructions of one procedure or statement."""

    instructions: Ints
    faults: dict[int, Fault]
    memory: Floats

    @property
    def for_machine(self) -> tuple[int, int, int]:
        """The arguments of `machine.run`."""
        return self.instructions.ctypes.data, len(self.instructions), self.memory.ctypes.data

    def run(self) -> None:
        self.raise_fault(machine.run(*self.for_machine))

    def raise_fault(self, place: int) -> None:
        """Raise the error of a run that ended at `place`, unless it was finished."""
        if place != machine.FINISHED:
            line, cause = self.faults[place]
            raise JobError(line, cause.format(f"{self.memory[self.instructions[place, 1]]:g}"))


class Code:
    """A program under construction. `line` is the line of the job that is being compiled."""

    def __init__(self) -> None:
        self.memory = np.zeros(MAX_MEMORY)
        self.line: int | None = 1
        self.first_reads: dict[Variable, Token] = {}
        self.assigned: set[Variable] = set()
        self._addresses: dict[Variable, int] = {}
        self._instructions: list[list[int]] = []
        self._faults: dict[int, Fault] = {}
        self._memory_used = 0

    def finish(self) -> Program:
        """Return what was added since the last call."""
        instructions = np.array(self._instructions, np.int64).reshape(-1, 4)
        program = Program(instructions, self._faults, self.memory)
        self._instructions, self._faults = [], {}
        return program

    def require_values(self) -> None:
        """Refuse the use of a variable to which nothing so far assigns."""
        for variable, name in self.first_reads.items():
            if not (variable in self.assigned or variable.read_only):
                raise JobError(name.line, f"{name} is used, but the job gives it no value")
        self.first_reads.clear()

    def address_of(self, item: Variable | Value) -> int:
        """Return where a variable or a value lies; it gets its place when first asked for."""
        if isinstance(item, Variable):
            if item not in self._addresses:
                self._addresses[item] = self._allocate(math.prod(item.shape))
            return self._addresses[item]
        if item.known is None:
            return item.address
        address = self._allocate(1)
        self.memory[address] = item.known
        return address

    def view(self, variable: Variable) -> Floats:
        """Return the elements of a variable, as a vector in the job's memory."""
        start = self.address_of(variable)
        return self.memory[start : start + math.prod(variable.shape)]

    def add(self, operation: int, target: int, first: int = 0, second: int = 0) -> list[int]:
        self._instructions.append([operation, target, first, second])
        return self._instructions[-1]

    def computed(
        self, operation: int, first: int, second: int = 0, *, is_boolean: bool = False
    ) -> Value:
        """Add an instruction whose result goes to a new place."""
        result = Value(is_boolean, address=self._allocate(1))
        self.add(operation, result.address, first, second)
        return result

    def check(self, value: Value, low: int, high: int, fault: Fault) -> None:
        """Stop the run unless `value` lies from `low` to `high`."""
        self._faults[len(self._instructions)] = fault
        self.add(machine.CHECK, self.address_of(value), low, high)

    @contextlib.contextmanager
    def only_if(self, condition: Value) -> Iterator[None]:
        """Skip what is added, unless `condition` holds."""
        jump = self.add(machine.SKIP_UNLESS, 0, self.address_of(condition))
        yield
        jump[1] = len(self._instructions)

    def here(self, ahead: int = 0) -> Value:
        """Return the place of the next instruction, or of one so many further on."""
        return Value(known=len(self._instructions) + ahead)

    def jump(self, place: Value, counter: Token) -> None:
        """Go on at `place`, as a part of the loop over `counter`."""
        cause = f"the loop over {counter} has not ended at the limit of {machine.MAX_WORK:,} steps"
        self._faults[len(self._instructions)] = Fault(counter.line, cause)
        self.add(machine.JUMP, self.address_of(place))

    def _allocate(self, size: int) -> int:
        self._memory_used += size
        if self._memory_used > MAX_MEMORY:
            raise JobError(self.line, f"the arrays are over the limit of {MAX_MEMORY:,} numbers")
        return self._memory_used - size
