"""The machine's instructions, while they are collected and when they are complete."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Ints
from odeparest_py._job import machine
from odeparest_py._job.symbols import JobError

MAX_ROUTINES = 200_000  # more than a job has symbols, unless its parameters multiply them


class Cell(NamedTuple):
    """A cell of the frames whose code lies within `level` procedures; 0 is the main program."""

    level: int
    offset: int


@dataclass(eq=False)
class Target:
    """An instruction to go to. It can be named before it is placed."""

    address: int = 0


class Service(NamedTuple):
    """A library routine in Python. It gets the process, and values of the kinds `parameters`."""

    function: Callable[..., float | None]
    parameters: tuple[int, ...] = ()


class Origin(NamedTuple):
    """What a message says of an instruction. Without a line, that of the call is given."""

    line: int
    name: str


class Program(NamedTuple):
    """A compiled job. It starts at its first instruction."""

    instructions: Ints
    origins: list[Origin]
    frame_size: int
    constants: dict[float, Cell]
    strings: list[str]
    services: list[Service]


class _Instruction(NamedTuple):
    operation: int
    links: int
    b: int | Target
    c: int
    origin: Origin


class _Trap(NamedTuple):
    """Instructions that are kept only if, once the whole job is compiled, they are needed."""

    is_needed: Callable[[], bool]
    instructions: list[_Instruction]


@dataclass
class _Routine:
    """The main program, a procedure or a thunk."""

    level: int
    frame_size: int = machine.FIRST_LOCAL
    items: list[_Instruction | Target | _Trap] = field(default_factory=list)


class Code:
    """A program under construction. `line` is the line of the job that is being compiled."""

    def __init__(self) -> None:
        self.line = 1
        self._main = self._routine = _Routine(0)
        self._routines = [self._main]
        self._constants: dict[float, Cell] = {}
        self._strings: list[str] = []
        self._services: list[Service] = []

    @property
    def level(self) -> int:
        return self._routine.level

    def new_cell(self, *, static: bool = False) -> Cell:
        """Return a cell of the present frame, or one that lasts for the whole run."""
        routine = self._main if static else self._routine
        routine.frame_size += 1
        return Cell(routine.level, routine.frame_size - 1)

    def add(self, operation: int, b: int | Target = 0, c: int = 0) -> None:
        self._routine.items.append(_Instruction(operation, 0, b, c, Origin(self.line, "")))

    def add_on(
        self, operation: int, cell: tuple[int, int | Target], c: int = 0, name: str = ""
    ) -> None:
        """Add an instruction that works on a cell, or on a target in the frame of that level."""
        level, b = cell
        links = self.level - level if level else -1
        self._routine.items.append(_Instruction(operation, links, b, c, Origin(self.line, name)))

    def add_constant(self, value: float) -> None:
        if value not in self._constants:
            self._constants[value] = self.new_cell(static=True)
        self.add_on(machine.LOAD, self._constants[value])

    def add_string(self, text: str) -> None:
        self.add_constant(len(self._strings))
        self._strings.append(text)

    def add_service(self, service: Service, name: str = "") -> None:
        """Add a call that takes its parameters from the stack, and leaves one value."""
        self.add_on(machine.SERVICE, (0, len(self._services)), name=name)
        self._services.append(service)

    def add_trap(
        self, function: Callable[..., None], name: str, is_needed: Callable[[], bool]
    ) -> None:
        """Add a service that reports a fault, of which it is not yet known whether it is one."""
        origin = Origin(self.line, name)
        call = _Instruction(machine.SERVICE, -1, len(self._services), 0, origin)
        self._services.append(Service(function))
        self._routine.items.append(_Trap(is_needed, [call, call._replace(operation=machine.POP)]))

    def place(self, target: Target) -> Target:
        """Make `target` the next instruction."""
        self._routine.items.append(target)
        return target

    @contextlib.contextmanager
    def skipped(self, jump: int = machine.JUMP) -> Iterator[None]:
        """Jump over what is added; with JUMP_UNLESS, if the value on top is false."""
        end = Target()
        self.add(jump, end)
        yield
        self.place(end)

    @contextlib.contextmanager
    def routine(self, entry: Target, level: int, parameters: int, name: str) -> Iterator[None]:
        """Make what is added a procedure or a thunk, which returns the value on top."""
        if len(self._routines) == MAX_ROUTINES:
            raise JobError(self.line, "parameters without a specification are nested too deeply")
        outer, self._routine = self._routine, _Routine(level)
        self._routines.append(self._routine)
        yield
        self.add(machine.RETURN)
        size, origin = self._routine.frame_size, Origin(0, name)
        self._routine.items[:0] = entry, _Instruction(machine.ENTER, 0, parameters, size, origin)
        self._routine = outer

    def finish(self) -> Program:
        instructions: list[_Instruction] = []
        for item in (item for routine in self._routines for item in routine.items):
            if isinstance(item, Target):
                item.address = len(instructions)
            elif isinstance(item, _Instruction):
                instructions.append(item)
            elif item.is_needed():
                instructions += item.instructions
        rows = [
            (operation, links, b.address if isinstance(b, Target) else b, c)
            for operation, links, b, c, _ in instructions
        ]
        return Program(
            np.array(rows, np.int64),
            [instruction.origin for instruction in instructions],
            self._main.frame_size,
            self._constants,
            self._strings,
            self._services,
        )
