"""A job while it runs: the machine's memory, and all that the machine leaves to Python."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from odeparest_py._job import kinds, machine
from odeparest_py._job.code import Program, Service, Target
from odeparest_py._job.machine import ACCESS, BOUNDS, CELL, FLOOR, FRAME, LIMIT, NEXT, TOP
from odeparest_py._job.printer import Printer, Punch
from odeparest_py._job.scanner import MAX_SYMBOLS
from odeparest_py._job.symbols import JobError
from odeparest_py._job.tape import Tape

MAX_MEMORY = 10_000_000
MAX_ROUNDS = 100_000_000  # a few seconds; no job of the EL X8's time came near it

_DRUM_WORDS = 81_920
_LARGEST_INTEGER = 2**26 - 1  # of the EL X8
# The machine checks for space once in a procedure. One statement can push no more than this.
_HEADROOM = machine.PARAMETER_SIZE * MAX_SYMBOLS
_NO_MEMORY = f"the arrays and the calls in progress are over the limit of {MAX_MEMORY:,} numbers"

Bounds = list[tuple[float, float]]


class Array(NamedTuple):
    """An array of the job. `values` is a view of its elements."""

    address: int
    bounds: Bounds
    values: Floats


class _JumpOut(Exception):
    """A procedure that Python called has jumped to a label of the caller's."""


class Process:
    """One run of a `program`. `name` is the job's file, for notices."""

    def __init__(self, program: Program, name: str, tape: Tape) -> None:
        self.program = program
        self.tape = tape
        self.printer = Printer(sys.stdout)
        self.punch = Punch()
        self.drum = np.zeros(_DRUM_WORDS)
        self.random_state = 0
        self._name = name
        self.instructions = program.instructions.reshape(-1)
        self.memory = np.zeros(MAX_MEMORY + _HEADROOM)
        self.registers = np.zeros(len(machine.REGISTERS), np.int64)
        self.registers[TOP], self.registers[LIMIT] = program.frame_size, MAX_MEMORY
        for value, cell in program.constants.items():
            self.memory[cell.offset] = value
        self._capacities: dict[int, int] = {}  # of the own arrays, by their cell
        self._noticed: set[int] = set()

    def run(self) -> None:
        """Carry out the main program."""
        while True:
            try:
                return self._resume(machine.PAUSED)
            except _JumpOut:
                self.registers[FLOOR] = 0

    def call(self, entry: Target) -> None:
        """From a service, carry out code that ends with FINISH."""
        registers = self.registers
        caller = int(registers[NEXT])
        registers[NEXT], registers[FLOOR] = entry.address, registers[TOP]
        self.finish_call(machine.PAUSED, caller)

    def finish_call(self, status: int, caller: int) -> None:
        """Complete such a call, and come back to the service at the instruction `caller`."""
        self._resume(status)
        self.registers[NEXT], self.registers[FLOOR] = caller, 0

    def _resume(self, status: int) -> None:
        """Go on from where the machine returned with `status`, until it comes to FINISH."""
        rounds = 0
        while status != machine.FINISHED:
            if status == machine.PAUSED:
                if rounds > MAX_ROUNDS:
                    limit = f"the limit of {MAX_ROUNDS:,} jumps and calls without input or output"
                    raise self.error(f"a loop has not ended at {limit}")
                rounds += machine.ROUNDS_PER_SLICE
            elif status == machine.ESCAPED:
                raise _JumpOut
            elif status == machine.WANTS_SERVICE:
                self._serve(self.program.services[self._instruction[2]])
                rounds = 0
            elif status == machine.WANTS_OWN_ARRAY:
                self._resize_own_array()
            else:
                raise self.error(self._fault(status))
            status = machine.run(self.instructions, self.memory, self.registers)

    @property
    def line(self) -> int:
        """The line of the job that is being run, or from which the library was called."""
        at, frame = int(self.registers[NEXT]), int(self.registers[FRAME])
        while not self.program.origins[at].line and frame:
            at = int(self.memory[frame + machine.RETURN_TO]) - 1
            frame = int(self.memory[frame + machine.CALLER])
        return self.program.origins[at].line

    @property
    def subject(self) -> str:
        """The name that the present instruction is about."""
        return self.program.origins[self.registers[NEXT]].name

    def error(self, cause: str) -> JobError:
        return JobError(self.line, cause)

    def notice(self, cause: str) -> None:
        """Tell the user of something, once for each line."""
        if self.line not in self._noticed:
            self._noticed.add(self.line)
            print(f"odeparest: {self._name}, line {self.line}: {cause}", file=sys.stderr)

    def array_at(self, address: int) -> Array:
        bounds = self._bounds_at(address)
        shape, start = _shape(bounds), address + BOUNDS + 2 * len(bounds)
        return Array(address, bounds, self.memory[start : start + math.prod(shape)].reshape(shape))

    def new_array(self, cell: int, bounds: Bounds, access: float = 1) -> Array:
        """Give a cell of the main frame an array of zeros that outlasts every block."""
        if not np.isfinite(bounds).all():
            raise self.error(f"a bound of {self.subject} is not a finite number")
        size, capacity = BOUNDS + 2 * len(bounds) + math.prod(_shape(bounds)), self._capacities
        if size > capacity.get(cell, 0):
            # Doubling keeps the space that a growing array leaves behind in proportion.
            free = int(self.registers[LIMIT] - self.registers[TOP])
            if size > free:
                raise self.error(_NO_MEMORY)
            capacity[cell] = max(size, min(2 * capacity.get(cell, 0), free // 2))
            self.registers[LIMIT] -= capacity[cell]
            self.memory[cell] = self.registers[LIMIT] + _HEADROOM
        address = int(self.memory[cell])
        self.memory[address : address + size] = 0.0
        header = [len(bounds), access, *np.ravel(bounds)]
        self.memory[address : address + len(header)] = header
        return self.array_at(address)

    def lock(self, array: Array) -> None:
        """From now on the job can only read this array."""
        self.memory[array.address + ACCESS] = 0

    def part(self, array: Array, name: str, *ranges: tuple[int, int]) -> Floats:
        """Return the elements with those subscripts, for a library routine's array `name`."""
        fits = len(ranges) == len(array.bounds) and all(
            low <= first <= last <= high
            for (first, last), (low, high) in zip(ranges, array.bounds, strict=True)
        )
        if not fits:
            shown = f"[{_shown(ranges)}], but it has the bounds [{_shown(array.bounds)}]"
            raise self.error(f"{self.subject} needs its array {name}{shown}")
        pairs = zip(ranges, array.bounds, strict=True)
        return array.values[
            tuple(slice(a - int(low), b - int(low) + 1) for (a, b), (low, _) in pairs)
        ]

    @property
    def _instruction(self) -> list[int]:
        return self.program.instructions[self.registers[NEXT]].tolist()

    def _bounds_at(self, address: int) -> Bounds:
        count = int(self.memory[address + machine.DIMENSIONS])
        pairs = self.memory[address + BOUNDS : address + BOUNDS + 2 * count].reshape(-1, 2)
        return [(low, high) for low, high in pairs.tolist()]

    def _serve(self, service: Service) -> None:
        registers = self.registers
        first = int(registers[TOP]) - len(service.parameters)
        given = self.memory[first : registers[TOP]].tolist()
        result = service.function(self, *map(self._convert, given, service.parameters))
        self.memory[first] = 0 if result is None else result
        registers[TOP], registers[NEXT] = first + 1, registers[NEXT] + 1

    def _convert(self, value: float, kind: int) -> Any:
        if kind == kinds.ARRAY:
            if not value or not self.memory[int(value) + ACCESS]:
                raise self.error(f"{self.subject} is given an array that it cannot change here")
            return self.array_at(int(value))
        if kind == kinds.STRING:
            return self.program.strings[int(value)]
        if kind == kinds.INTEGER and not abs(value) <= _LARGEST_INTEGER:
            cause = f"is given {value:g} for an integer, whose limit is {_LARGEST_INTEGER:,}"
            raise self.error(f"{self.subject} {cause}")
        return {kinds.INTEGER: int, kinds.BOOLEAN: bool}.get(kind, float)(value)

    def _resize_own_array(self) -> None:
        """Elements that are within both the old bounds and the new keep their values."""
        cell, header = int(self.registers[CELL]), int(self.registers[TOP])
        old = self.array_at(int(self.memory[cell])) if self.memory[cell] else None
        kept = old.values.copy() if old else None
        new = self.new_array(cell, self._bounds_at(header), self.memory[header + ACCESS])
        if old and kept is not None:
            pairs = zip(old.bounds, new.bounds, strict=True)
            common = [(int(max(a, c)), int(min(b, d))) for (a, b), (c, d) in pairs]
            if all(first <= last for first, last in common):
                self.part(new, "", *common)[...] = self.part(old._replace(values=kept), "", *common)
        self.registers[NEXT] += 1

    def _fault(self, status: int) -> str:
        name, (_, _, b, c), cell = self.subject, self._instruction, self.registers[CELL]
        if status == machine.NO_MEMORY:
            return _NO_MEMORY
        if status == machine.PARAMETER_COUNT:
            frame = self.registers[FRAME]
            count = int(frame - self.memory[frame + machine.BASE]) // machine.PARAMETER_SIZE
            return f"{name} takes {b} parameter(s), not {count}"
        if status == machine.WRONG_KIND:
            return f"at {name}, {kinds.mismatch(int(self.memory[cell]), c)}"
        if status == machine.LOCKED:
            return f"{name} can only be read here"
        if status == machine.NO_ARRAY:
            return f"{name} has no elements at this point of the run"
        bounds = self._bounds_at(int(self.memory[cell]))
        if status == machine.SUBSCRIPT_COUNT:
            return f"{name} takes {len(bounds)} subscript(s), not {c}"
        subscripts = self.memory[self.registers[TOP] - 1 :][:c]
        pairs = zip(subscripts, bounds, strict=True)
        value, pair = next((k, pair) for k, pair in pairs if not pair[0] <= k <= pair[1])
        return f"the subscript {value:g} of {name} is outside {_shown([pair])}"


def _shape(bounds: Bounds) -> list[int]:
    return [max(int(high) - int(low) + 1, 0) for low, high in bounds]


def _shown(bounds: Any) -> str:
    return ",".join(f"{low:g}:{high:g}" for low, high in bounds)
