"""A model of formulas: interpreted until that has cost as much as compiling it would."""

import ctypes
import time
from array import array
from typing import Any

from legacyfit._checks import Floats
from legacyfit._formula.instructions import Code
from legacyfit._formula.interpreter import Interpreter
from legacyfit._runtime import prices
from legacyfit._runtime.callback import LazyCode, NativeModel
from legacyfit._runtime.frame import ACCEPTED, X_SIZE
from legacyfit._runtime.locks import loading
from legacyfit._runtime.modes import INTERPRETED, current_mode, is_worth_compiling

# Rough costs, in seconds.
_CALLING_FROM_PYTHON = 6e-6  # machine code saves nothing on a call that is shorter
_CALLING_PYTHON = 20e-6  # from a compiled kernel
_A_STEP_ON_A_ROW = 1e-9

_POINTER = ctypes.c_void_p
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, _POINTER, ctypes.c_double, *[_POINTER] * 3)


class Model:
    """Both forms give the same bits, so it may go over from one to the other at any call."""

    def __init__(self, code: Code, vectorised: bool) -> None:
        self._code = code
        self._vectorised = vectorised
        self._interpreter = Interpreter(code)
        self._machine_code: Any = None
        self._seconds = 0.0  # that machine code would have saved so far

    def native(self) -> NativeModel:
        """Return it in the form that kernels call."""
        return NativeModel(LazyCode(self._for_compiled_kernel), python=self._serve)

    def run(self, t: float, x: Floats, params: Floats, out: Floats) -> None:
        """Fill `out`. The arrays are flat, contiguous, and of the right sizes."""
        rows = x.size // max(self._code.variables, 1)
        if compiled := self._compiled(rows * len(self._code.varying) * _A_STEP_ON_A_ROW):
            frame = array("q", [0] * X_SIZE + [x.size])
            places = (values.ctypes.data for values in (x, params, out))
            _SIGNATURE(compiled.address)(frame.buffer_info()[0], t, *places)
            return
        started = time.thread_time()
        self._interpreter(t, x, params, out)
        self._seconds += max(time.thread_time() - started - _CALLING_FROM_PYTHON, 0.0)

    def _serve(self, _frame: Any, t: float, x: Floats, params: Floats, out: Floats) -> int:
        self.run(t, x, params, out)
        return ACCEPTED

    def _for_compiled_kernel(self) -> Any:
        self._seconds += _CALLING_PYTHON
        return self._compiled(0.0)

    def _compiled(self, seconds_ahead: float) -> Any:
        """Return the machine code if it is to be used; make it if that now pays."""
        if self._machine_code is not None:
            if current_mode() == INTERPRETED:
                return None
            return self._machine_code
        if is_worth_compiling(self._seconds + seconds_ahead, self._price):
            self._compile()
        return self._machine_code

    def _price(self) -> float:
        return prices.of_formula(len(self._code.uniform) + len(self._code.varying))

    def _compile(self) -> None:
        with loading:
            from legacyfit._formula.llvm import write_model
            from legacyfit._runtime.machine_code import MachineCode

            if self._machine_code is None:  # another thread may have been quicker
                self._machine_code = MachineCode(write_model(self._code, self._vectorised), "model")
