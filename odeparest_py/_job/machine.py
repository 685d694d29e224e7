"""The stack machine for which a job is compiled, after Randell and Russell (1964).

It is a kernel, so a new job starts at once and its model still runs without Python. Memory is one
vector of floats: the main program's frame at 0, then the stack, and own arrays at the far end.

- A frame starts with the five cells STATIC_LINK to RESULT. Its parameters lie just below it.
- A parameter is three cells: its kind, the entry of its code (or its array), and a frame for that
  code. An expression is passed as a procedure without parameters, a thunk.
- An array is the cells DIMENSIONS and ACCESS, its bound pairs, and its elements row by row.
- The place of an integer variable is its address negated, so that STORE knows to round.
"""

from typing import Any, cast

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.jit import Routine, inlined, kernel, routine, twin_of
from odeparest_py._job.kinds import CATEGORIES, TYPES
from odeparest_py._job.operations import EXP, NEGATE, calculate

# An instruction is (operation, links, b, c). Those up to EXP are in `operations`. The next work on
# a cell: number b of the frame that is so many static `links` away, or of the main frame if -1.
(
    LOAD,  # push the cell
    ELEMENT,  # replace c subscripts by that element of the cell's array
    ELEMENT_PLACE,  # ... by its place
    PLACE,  # push the cell's place; c is -1 for an integer, else 1
    SAVE,  # pop into the cell
    CLOSURE,  # push a parameter of the kind c, whose code starts at b
    FORMAL,  # push the parameter that starts at the cell
    CHECK,  # fail unless that parameter is of one of the kinds c
    LABEL,  # push the label b of that frame
    MARK,  # note the top of the stack in the cell
    RESTORE,  # go back to that top
    ARRAY,  # give elements to the array whose c bound pairs were just pushed
    OWN_ARRAY,  # the same, but keep the cell's array if it has these bounds
    COPY_ARRAY,  # replace the cell's array by a copy; c is the copy's ACCESS
) = range(EXP + 1, EXP + 15)
(
    STORE,  # assign the top to the place below it; keep the value if c
    POP,
    JUMP_UNLESS,  # pop, and go to b if false
    WITHIN,  # replace a controlled variable, its limit and its step by whether the loop goes on
    JUMP,  # go to b
    ENTER,  # begin a procedure of b parameters, with a frame of c cells
    RETURN,  # end it, with the value on top
    CALL,  # call the parameter on top, with the b below it; its RESULT starts as the request c
    GOTO,  # pop a label and go there, unless it is 0
    SERVICE,  # have Python carry out the library routine b
    FINISH,
) = range(COPY_ARRAY + 1, COPY_ARRAY + 12)

# Why `execute` returned. Unless it is PAUSED or ESCAPED, NEXT is the instruction that says more.
FINISHED, PAUSED, ESCAPED, WANTS_SERVICE, WANTS_OWN_ARRAY = range(5)
NO_ARRAY, SUBSCRIPT_COUNT, OUTSIDE, LOCKED, WRONG_KIND, PARAMETER_COUNT, NO_MEMORY = range(5, 12)

# The registers. A jump to a frame below FLOOR leaves the Python caller too. CELL is the last used.
NEXT, FRAME, TOP, LIMIT, FLOOR, CELL = REGISTERS = range(6)
STATIC_LINK, CALLER, RETURN_TO, BASE, RESULT, FIRST_LOCAL = range(6)
DIMENSIONS, ACCESS, BOUNDS = range(3)  # ACCESS is the factor of an element's place: 0 if locked
PARAMETER_SIZE = 3

ROUNDS_PER_SLICE = 20_000  # jumps and calls between two chances for Ctrl-C
_LABELS_PER_FRAME = 1 << 28  # a label is its frame and its instruction, in one exact float


@kernel
def run(code: Ints, memory: Floats, registers: Ints) -> int:
    """`execute`, for a caller in Python."""
    return execute(code, memory, registers)


@twin_of(run)
def _run_interpreted(code: Ints, memory: Floats, registers: Ints) -> int:
    """Python indexes a memoryview several times as fast as an array."""
    return cast(Routine, execute).interpreted(code.data, memory.data, registers.data)


@routine
def execute(code: Any, memory: Any, registers: Any) -> int:
    """Go on from the state in `registers` until Python is needed, and return why."""
    at, frame, top = registers[NEXT], registers[FRAME], registers[TOP]
    status, cell, rounds = PAUSED, 0, 0
    while status == PAUSED and rounds < ROUNDS_PER_SLICE:
        operation, b, c = code[4 * at], code[4 * at + 2], code[4 * at + 3]
        at += 1
        if operation < NEGATE:
            top -= 1
            memory[top - 1] = calculate(operation, memory[top - 1], memory[top])
        elif operation <= EXP:
            memory[top - 1] = calculate(operation, memory[top - 1], 0.0)
        elif operation < STORE:
            links, cell = code[4 * at - 3], b
            if links >= 0:
                owner = frame
                for _ in range(links):
                    owner = int(memory[owner + STATIC_LINK])
                cell += owner
            if operation == LOAD:
                memory[top] = memory[cell]
                top += 1
            elif operation <= ELEMENT_PLACE:
                status = _select(memory, int(memory[cell]), top - c, c, operation == ELEMENT_PLACE)
                top -= c - 1
            elif operation <= RESTORE:
                top, status = _use_cell(memory, top, operation, cell, b, c)
            else:
                top, status = _make_array(memory, top, registers[LIMIT], operation, cell, c)
        elif operation == STORE:
            place, value = int(memory[top - 2]), memory[top - 1]
            memory[abs(place)] = value if place > 0 else np.floor(value + 0.5)
            memory[top - 2] = value
            top -= 2 - c
        elif operation == POP:
            top -= 1
        elif operation == JUMP_UNLESS:
            top -= 1
            if memory[top] == 0.0:
                at = b
        elif operation == WITHIN:
            top -= 2
            excess = (memory[top - 1] - memory[top]) * np.sign(memory[top + 1])
            memory[top - 1] = 1.0 if excess <= 0.0 else 0.0
        elif operation == JUMP:
            at = b
            rounds += 1
        elif operation == ENTER:
            status, top = _enter(memory, frame, registers[LIMIT], b, c), frame + c
        elif operation == RETURN:
            base = int(memory[frame + BASE])
            at, frame = int(memory[frame + RETURN_TO]), int(memory[frame + CALLER])
            memory[base], top = memory[top - 1], base + 1
        elif operation == CALL:
            top -= PARAMETER_SIZE
            entry, memory[top + STATIC_LINK] = int(memory[top + 1]), memory[top + 2]
            memory[top + CALLER], memory[top + RETURN_TO] = frame, at
            memory[top + BASE], memory[top + RESULT] = top - PARAMETER_SIZE * b, c
            at, frame, top = entry, top, top + FIRST_LOCAL
            rounds += 1
        elif operation == GOTO:
            top -= 1
            rounds += 1
            label = int(memory[top])
            if label != 0:
                frame, at = label // _LABELS_PER_FRAME, label % _LABELS_PER_FRAME
                status = ESCAPED if frame < registers[FLOOR] else PAUSED
        else:
            status = WANTS_SERVICE if operation == SERVICE else FINISHED
    registers[NEXT] = at - 1 if status > ESCAPED else at
    registers[FRAME], registers[TOP], registers[CELL] = frame, top, cell
    return status


@inlined
def _select(memory: Any, array: int, first: int, count: int, wants_place: bool) -> int:
    """Put an element, or its place, where the first of its subscripts is."""
    if array == 0:
        return NO_ARRAY
    if memory[array + DIMENSIONS] != count:
        return SUBSCRIPT_COUNT
    offset = 0.0
    for k in range(count):
        low, high = memory[array + BOUNDS + 2 * k], memory[array + BOUNDS + 2 * k + 1]
        subscript = memory[first + k]
        if not low <= subscript <= high:
            return OUTSIDE
        offset = offset * (high - low + 1.0) + (subscript - low)
    address = array + BOUNDS + 2 * count + int(offset)
    memory[first] = address * memory[array + ACCESS] if wants_place else memory[address]
    return LOCKED if wants_place and memory[array + ACCESS] == 0.0 else PAUSED


@inlined
def _use_cell(memory: Any, top: int, operation: int, cell: int, b: int, c: int) -> tuple[int, int]:
    """Carry out an instruction from PLACE to RESTORE; return the new top and the status."""
    if operation == PLACE:
        memory[top] = cell * c
        return top + 1, PAUSED
    if operation == SAVE:
        memory[cell] = memory[top - 1]
        return top - 1, PAUSED
    if operation == CLOSURE:
        memory[top], memory[top + 1], memory[top + 2] = c, b, cell - b
        return top + PARAMETER_SIZE, PAUSED
    if operation == FORMAL:
        for k in range(PARAMETER_SIZE):
            memory[top + k] = memory[cell + k]
        return top + PARAMETER_SIZE, PAUSED
    if operation == CHECK:
        common = int(memory[cell]) & c
        return top, PAUSED if common & TYPES and common & CATEGORIES else WRONG_KIND
    if operation == LABEL:
        memory[top] = (cell - b) * _LABELS_PER_FRAME + b
        return top + 1, PAUSED
    if operation == MARK:
        memory[cell] = top
        return top, PAUSED
    return int(memory[cell]), PAUSED


@inlined
def _enter(memory: Any, frame: int, limit: int, parameters: int, size: int) -> int:
    if memory[frame + BASE] != frame - PARAMETER_SIZE * parameters:
        return PARAMETER_COUNT
    if frame + size > limit:
        return NO_MEMORY
    for cell in range(frame + FIRST_LOCAL, frame + size):
        memory[cell] = 0.0
    return PAUSED


@routine
def _make_array(
    memory: Any, top: int, limit: int, operation: int, cell: int, c: int
) -> tuple[int, int]:
    """Carry out ARRAY, OWN_ARRAY or COPY_ARRAY; return the new top and the status."""
    old = int(memory[cell])
    if operation == COPY_ARRAY:
        if old == 0:
            return top, NO_ARRAY
        start = BOUNDS + 2 * int(memory[old + DIMENSIONS])
        size = start + int(count_elements(memory, old))
        if top + size > limit:
            return top, NO_MEMORY
        for k in range(size):
            rounds = c < 0 and k >= start
            memory[top + k] = np.floor(memory[old + k] + 0.5) if rounds else memory[old + k]
        memory[cell], memory[top + ACCESS] = top, c
        return top + size, PAUSED
    new = top - BOUNDS - 2 * c
    if operation == OWN_ARRAY:
        same = old != 0
        for k in range(BOUNDS, BOUNDS + 2 * c):
            same &= memory[old + k] == memory[new + k]
        return new, PAUSED if same else WANTS_OWN_ARRAY
    elements = count_elements(memory, new)
    if not top + elements <= limit:
        return top, NO_MEMORY
    for k in range(top, top + int(elements)):
        memory[k] = 0.0
    memory[cell] = new
    return top + int(elements), PAUSED


@routine
def count_elements(memory: Any, array: int) -> float:
    """Return the size that an array's bounds give it; it is not finite if they are not."""
    count = 1.0
    for k in range(int(memory[array + DIMENSIONS])):
        length = memory[array + BOUNDS + 2 * k + 1] - memory[array + BOUNDS + 2 * k] + 1.0
        count *= 0.0 if length < 0.0 else length
    return count
