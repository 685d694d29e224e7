"""Let the port's kernels call CALL F, CALL FY and CALL FP without passing through Python."""

import dataclasses
import functools
from typing import Any

import numpy as np

from legacyfit._runtime import frame as slots
from legacyfit._runtime.callback import NativeModel
from legacyfit._runtime.generated import native
from legacyfit._runtime.memory import pointer_at
from odeparest_py._job.code import Program
from odeparest_py._job.machine import FINISHED, run

# The slots of a context. The last five hold addresses in the job's memory.
_FAILED_AT, _PROGRAM, _LENGTH, _MEMORY, _X, _Y, _PAR, _FACTOR, _RESULT = range(9)


class NativeProcedure:
    """`addresses` are those of X, Y, PAR, the factor R and the array that `program` fills."""

    def __init__(self, program: Program, addresses: list[int]) -> None:
        self._program = program
        self._context = np.array([FINISHED, *program.for_machine, *addresses], np.int64)
        owner, context = (program, self._context), self._context.ctypes.data
        self.model = dataclasses.replace(_compiled(), owner=owner, context=context)

    def raise_fault(self) -> None:
        """Raise the error that made the procedure stop the integration, if it did."""
        self._program.raise_fault(int(self._context[_FAILED_AT]))


@functools.cache
def _compiled() -> NativeModel:
    return native(_procedure)


def _procedure(frame: Any, x: float, y: Any, params: Any, out: Any) -> int:
    """The factor R comes after the parameters."""
    context = pointer_at(frame[slots.CONTEXT], np.int64)
    if context[_FAILED_AT] != FINISHED:
        return slots.STOPPED
    memory = pointer_at(context[_MEMORY], np.float64)
    npar = frame[slots.PARAMS_SIZE] - 1
    memory[context[_X]], memory[context[_FACTOR]] = x, params[npar]
    for i in range(frame[slots.X_SIZE]):
        memory[context[_Y] + i] = y[i]
    for i in range(npar):
        memory[context[_PAR] + i] = params[i]
    context[_FAILED_AT] = run(context[_PROGRAM], context[_LENGTH], context[_MEMORY])
    for i in range(frame[slots.OUT_SIZE]):
        out[i] = memory[context[_RESULT] + i]
    return slots.ACCEPTED if context[_FAILED_AT] == FINISHED else slots.STOPPED
