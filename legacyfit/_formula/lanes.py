"""Write a function that treats many rows of data alike, one in each lane of a vector.

Arithmetic is done on terms, as in a formula, and loops are written with `with`. What a loop
changes is kept in a `Cell`. There is no interpreted twin, so products and sums may be fused.
"""

import contextlib
import ctypes
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula.instructions import Code, Instructions, Operand, Term
from legacyfit._formula.llvm import Writer
from legacyfit._formula.tape import needed
from legacyfit._runtime.machine_code import MachineCode

# Two AVX registers, whose work overlaps, or one of AVX-512.
LANES = 8
_VECTOR = f"<{LANES} x double>"
_ALIGNMENT = 8 * LANES
_FUSIBLE = ("fadd ", "fsub ", "fmul ")

Index = int | str  # a constant, or the counter of a loop


class LaneCode:
    """A compiled `LaneWriter`. It runs without the GIL, on any number of threads."""

    def __init__(self, text: str, arrays: Sequence[str], buffers: int) -> None:
        self._machine_code = MachineCode(text, "run", has_variables=True)
        self._run = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._machine_code.address)
        self._arrays = arrays
        self._buffers = buffers

    def __call__(self, rows: int, points: int, **arrays: Floats) -> None:
        """Each array has two axes, with any strides. One of length 1 is repeated."""
        if not (rows and points):
            return
        buffers = np.empty((self._buffers * points + 1) * LANES)
        address = buffers.ctypes.data
        words = [rows, points, address + -address % _ALIGNMENT]
        for name in self._arrays:
            array = arrays[name]
            words.append(array.ctypes.data)
            for length, stride in zip(array.shape, array.strides, strict=True):
                words.append(stride if length > 1 else 0)
        self._run((ctypes.c_int64 * len(words))(*words))


class LaneWriter(Writer):
    """What is written is run for each group of rows. A short last group repeats its last row."""

    def __init__(self) -> None:
        self.tape = Instructions()
        super().__init__(Code(self.tape.steps, [], [], {}, 0, 0), LANES)
        self._lanes = LANES
        self._entry: list[str] = []
        self._arrays: list[str] = []
        self._buffers = 0
        for place, name in enumerate(("rows", "points", "buffers")):
            self._read_word(name, place)
        self._rows: list[str] = []
        self._ending = contextlib.ExitStack()
        first = self._ending.enter_context(self._counting("%rows", LANES))
        last = self._emit("sub i64 %rows, 1")
        for lane in range(LANES):
            row = self._emit(f"add i64 {first}, {lane}")
            is_beyond = self._emit(f"icmp ugt i64 {row}, {last}")
            self._rows.append(self._emit(f"select i1 {is_beyond}, i64 {last}, i64 {row}"))

    def compile(self) -> LaneCode:
        """End the function."""
        self._ending.close()
        head = [*sorted(self.declarations), "define void @run(ptr %words) nounwind {"]
        text = "\n".join([*head, *self._entry, *self._lines, "ret void", "}"])
        return LaneCode(text, self._arrays, self._buffers)

    def number(self, value: Operand) -> Term:
        """Return a constant as a term; a term stays as it is."""
        if isinstance(value, Term):
            return value
        return Term(self.tape, self.tape.number(value))

    def read(self, array: str, column: Index) -> Term:
        """Return each lane's entry in a column."""
        places = [self._address(array, row, column) for row in self._rows]
        return self._term(self._join([self._emit(f"load double, ptr {at}") for at in places]))

    def read_shared(self, array: str, row: Index, column: Index) -> Term:
        """Return one entry, in every lane."""
        value = self._emit(f"load double, ptr {self._address(array, row, column)}")
        return self._term(self._join([value] * LANES))

    def write(self, array: str, column: Index, value: Operand) -> None:
        """Set each lane's entry in a column."""
        for row, entry in zip(self._rows, self._split(self.work_out(value)), strict=True):
            self._lines.append(f"store double {entry}, ptr {self._address(array, row, column)}")

    def cell(self, first_value: Operand) -> "Cell":
        """Return a new variable."""
        name = self._new_name("%cell")
        self._entry.append(f"{name} = alloca {_VECTOR}, align {_ALIGNMENT}")
        cell = Cell(self, name)
        cell.set(first_value)
        return cell

    def buffer(self) -> int:
        """Return the number of a new variable that has a value for each point."""
        self._buffers += 1
        return self._buffers - 1

    def cell_at(self, buffer: int, point: Index) -> "Cell":
        """Return a buffer's variable for one point."""
        first = self._emit(f"mul i64 %points, {buffer}")
        place = self._emit(f"add i64 {first}, {point}")
        memory = self._emit("inttoptr i64 %buffers to ptr")
        return Cell(self, self._emit(f"getelementptr {_VECTOR}, ptr {memory}, i64 {place}"))

    def each_point(self) -> contextlib.AbstractContextManager[str]:
        """Loop over the points."""
        return self._counting("%points", 1)

    @contextlib.contextmanager
    def repeat(self, going_on: "Cell") -> Iterator[None]:
        """Run the block, and again as long as `going_on` is then not 0 in some lane."""
        head = self._new_name("repeat")
        self._lines += [f"br label %{head}", f"{head}:"]
        yield
        self._branch(self._any(going_on.get().as_test()), head, f"{head}.end")
        self._lines.append(f"{head}.end:")

    @contextlib.contextmanager
    def if_any(self, test: Term) -> Iterator[None]:
        """Run the block, in all lanes, only if `test` holds in one."""
        head = self._new_name("then")
        self._branch(self._any(test), head, f"{head}.end")
        self._lines.append(f"{head}:")
        known_outside = dict(self._values)
        yield
        self._values = known_outside
        self._lines += [f"br label %{head}.end", f"{head}.end:"]

    def work_out(self, value: Operand) -> str:
        """Write a term's instructions here, and not where it is first used, which may be a loop."""
        root = self.number(value).index
        for index in needed(self.tape.steps, [root]):
            if index not in self._values:
                self._values[index] = self._step(index)
        return self._values[root]

    def load(self, address: str) -> Term:
        return self._term(self._emit(f"load {_VECTOR}, ptr {address}, align {_ALIGNMENT}"))

    def store(self, address: str, value: Operand) -> None:
        vector = self.work_out(value)
        self._lines.append(f"store {_VECTOR} {vector}, ptr {address}, align {_ALIGNMENT}")

    def _emit(self, instruction: str) -> str:
        if instruction.startswith(_FUSIBLE):
            instruction = instruction.replace(" ", " contract ", 1)
        return super()._emit(instruction)

    def _term(self, vector: str) -> Term:
        index = self.tape.name(vector)
        self._values[index] = vector
        return Term(self.tape, index)

    def _new_name(self, stem: str) -> str:
        self._count += 1
        return f"{stem}{self._count}"

    def _read_word(self, name: str, place: int) -> None:
        self._entry.append(f"%{name}.at = getelementptr i64, ptr %words, i64 {place}")
        self._entry.append(f"%{name} = load i64, ptr %{name}.at")

    def _address(self, array: str, row: Index, column: Index) -> str:
        if array not in self._arrays:
            self._arrays.append(array)
            for place, part in enumerate(("data", "down", "across"), 3 * len(self._arrays)):
                self._read_word(f"{array}.{part}", place)
        down = self._emit(f"mul i64 %{array}.down, {row}")
        across = self._emit(f"mul i64 %{array}.across, {column}")
        row_start = self._emit(f"add i64 %{array}.data, {down}")
        address = self._emit(f"add i64 {row_start}, {across}")
        return self._emit(f"inttoptr i64 {address} to ptr")

    @contextlib.contextmanager
    def _counting(self, end: str, step: int) -> Iterator[str]:
        """Loop from 0, at least once."""
        head = self._new_name("count")
        self._lines += [
            f"br label %{head}.start",
            f"{head}.start:",
            f"br label %{head}",
            f"{head}:",
        ]
        counter = self._emit(f"phi i64 [0, %{head}.start], [%{head}.next, %{head}.foot]")
        yield counter
        self._lines += [f"br label %{head}.foot", f"{head}.foot:"]
        self._lines.append(f"%{head}.next = add i64 {counter}, {step}")
        self._branch(self._emit(f"icmp ult i64 %{head}.next, {end}"), head, f"{head}.end")
        self._lines.append(f"{head}.end:")

    def _any(self, test: Term) -> str:
        bits = self._emit(f"bitcast <{LANES} x i1> {self.work_out(test)} to i{LANES}")
        return self._emit(f"icmp ne i{LANES} {bits}, 0")

    def _branch(self, condition: str, if_true: str, if_false: str) -> None:
        self._lines.append(f"br i1 {condition}, label %{if_true}, label %{if_false}")


class Cell:
    """A variable with a number in each lane."""

    def __init__(self, writer: LaneWriter, address: str) -> None:
        self._writer = writer
        self._address = address

    def get(self) -> Term:
        """Return the value that it has here. Later changes leave that term as it is."""
        return self._writer.load(self._address)

    def set(self, value: Any) -> None:
        self._writer.store(self._address, value)

    def add(self, value: Operand) -> None:
        self.set(self.get() + value)

    def set_where(self, test: Term, value: Operand) -> None:
        self.set(test.select(value, self.get()))
