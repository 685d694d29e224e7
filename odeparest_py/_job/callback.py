"""Let the port's kernels call CALL F, CALL FY and CALL FP without passing through Python.

Where such a call needs Python, to print or to report a fault, Python takes it up at that point.
What the job assigns to Y[0, i] or PAR goes back to the kernel, as it would in the original.
"""

import dataclasses
import functools
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime import frame as slots
from legacyfit._runtime.callback import NativeModel
from legacyfit._runtime.generated import native
from legacyfit._runtime.memory import pointer_at
from odeparest_py._job.code import Target
from odeparest_py._job.machine import FINISHED, FLOOR, NEXT, TOP, execute
from odeparest_py._job.process import Process

# The slots of a context: three addresses, five cells of the job's memory, and the state of a call.
_CODE, _MEMORY, _REGISTERS, _X, _FACTOR, _Y, _PAR, _RESULT = range(8)
_STRIDE, _ENTRY, _CALLER, _STATUS = range(8, 12)


def callback_for(
    process: Process,
    entry: Target,
    x_cell: int,
    factor_cell: int,
    y: Floats,
    par: Floats,
    result: Floats,
) -> NativeModel:
    """Return the model that runs the code at `entry`. The arrays lie in the job's memory."""
    memory, caller = process.memory, int(process.registers[NEXT])
    addresses = (array.ctypes.data for array in (process.instructions, memory, process.registers))
    cells = (
        (array.ctypes.data - memory.ctypes.data) // memory.itemsize for array in (y, par, result)
    )
    stride = result.strides[0] // memory.itemsize
    slot_values = *addresses, x_cell, factor_cell, *cells, stride, entry.address, caller, FINISHED
    context = np.array(slot_values, np.int64)

    def in_python(frame: Any, x: float, states: Floats, params: Floats, out: Floats) -> int:
        status, context[_STATUS] = int(context[_STATUS]), FINISHED
        if status == FINISHED:
            memory[x_cell], memory[factor_cell], y[:] = x, params[-1], states
            process.call(entry)
        else:
            process.finish_call(status, caller)
        states[:], params[:-1], out[:] = y, par, result.reshape(-1)
        return slots.ACCEPTED

    return dataclasses.replace(
        _native(), owner=(process, context), context=context.ctypes.data, python=in_python
    )


@functools.cache
def _native() -> NativeModel:
    return native(_compiled)


def _compiled(frame: Any, x: float, states: Any, params: Any, out: Any) -> int:
    """The factor R comes after the parameters."""
    context = pointer_at(frame[slots.CONTEXT], np.int64)
    memory = pointer_at(context[_MEMORY], np.float64)
    registers = pointer_at(context[_REGISTERS], np.int64)
    memory[context[_X]], memory[context[_FACTOR]] = x, params[frame[slots.PARAMS_SIZE] - 1]
    for i in range(frame[slots.X_SIZE]):
        memory[context[_Y] + i] = states[i]
    registers[NEXT], registers[FLOOR] = context[_ENTRY], registers[TOP]
    context[_STATUS] = execute(pointer_at(context[_CODE], np.int64), memory, registers)
    if context[_STATUS] != FINISHED:
        return slots.ASK_PYTHON
    registers[NEXT], registers[FLOOR] = context[_CALLER], 0
    for i in range(frame[slots.X_SIZE]):
        states[i] = memory[context[_Y] + i]
    for i in range(frame[slots.PARAMS_SIZE] - 1):
        params[i] = memory[context[_PAR] + i]
    columns = frame[slots.OUT_COLUMNS]
    for i in range(frame[slots.OUT_ROWS]):
        for j in range(columns):
            out[i * columns + j] = memory[context[_RESULT] + i * context[_STRIDE] + j]
    return slots.ACCEPTED
