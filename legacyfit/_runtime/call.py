"""How a kernel calls a model; `Callback` prepares the call in Python.

A kernel knows a model only by a handle, the address of its frame, so no model recompiles a solver.
"""

import ctypes
import functools
import sys
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.frame import (
    ACCEPTED,
    ADDRESS,
    ARGUMENTS,
    ARRAY_CLASS,
    ASK_PYTHON,
    CALLBACK,
    CALLS,
    FLOAT_DTYPE,
    FUNCTION,
    GIVEN_OUT,
    GIVEN_PARAMS,
    GIVEN_T,
    GIVEN_X,
    HOOK,
    LAST_POLL,
    OUT_COLUMNS,
    OUT_ROWS,
    OUT_SIZE,
    PARAMS_SIZE,
    PARAMS_STAGE,
    REFUSAL_CLASS,
    REFUSED,
    STAMP,
    STATUS,
    STOP_CLASS,
    STOPPED,
    T_STAGE,
    X_SIZE,
    X_STAGE,
)
from legacyfit._runtime.jit import intrinsic, routine, twin_of
from legacyfit._runtime.memory import address_of, copy_floats, pointer_at
from legacyfit._runtime.runs import current_run

_CALLS_BETWEEN_POLLS = 1 << 16

# The words of a NumPy array in C, after the header of every object, which ends with its class.
_OBJECT_HEADER = object.__basicsize__
_CLASS, _DATA, _NDIM, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(-1, 7)
_C_CONTIGUOUS = 1
_COUNTS_REFERENCES = _OBJECT_HEADER == 16  # in its first word; not so without the GIL


class _CFunction:
    """A function of Python's or the C library's, for compiled code alone."""

    def __init__(self, symbol: str, signature: str) -> None:
        self._symbol = symbol
        self._signature = signature

    def __call__(self, *_args: int) -> int:
        raise AssertionError(f"an interpreted kernel called {self._symbol}")

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from numba import types
        from numba.core.sigutils import normalize_signature

        arguments, result = normalize_signature(self._signature)
        return types.ExternalFunction(self._symbol, result(*arguments))


_take_gil = _CFunction("PyGILState_Ensure", "intc()")
_give_gil = _CFunction("PyGILState_Release", "void(intc)")
_call_object = _CFunction("PyObject_CallObject", "intp(intp, intp)")
_call_with = _CFunction("PyObject_CallOneArg", "intp(intp, intp)")
_error_is = _CFunction("PyErr_ExceptionMatches", "intc(intp)")
_clear_error = _CFunction("PyErr_Clear", "void()")
_let_go = _CFunction("Py_DecRef", "void(intp)")
_check_signals = _CFunction("PyErr_CheckSignals", "intc()")
_seconds = _CFunction("_time64" if sys.platform == "win32" else "time", "int64(intp)")


@routine
def call_model(handle: int, t: float, x: Floats, params: Floats, out: Floats) -> int:
    """Fill `out` with the model's values, and return ACCEPTED, REFUSED or STOPPED.

    The arrays are contiguous and of any shape. A model's exception, and Ctrl-C, unwind the
    kernel and come out in Python as themselves.
    """
    frame = pointer_at(handle, np.int64)
    if params.size != frame[PARAMS_SIZE] or x.size != frame[X_SIZE] or out.size != frame[OUT_SIZE]:
        raise AssertionError("a kernel called a model with arrays that do not fit its callback")
    return _call(handle, t, address_of(x), address_of(params), address_of(out))


@twin_of(call_model)
def _call_model_interpreted(handle: int, t: float, x: Floats, params: Floats, out: Floats) -> int:
    callback: Any = ctypes.py_object.from_address(int(handle) + 8 * CALLBACK).value
    return callback.serve_interpreted(t, x.ravel("K"), params.ravel("K"), out.ravel("K"))


@routine
def check_interrupt() -> None:
    """Let Ctrl-C out. It takes the GIL, so it is for long loops that call no model."""
    gil = _take_gil()
    interrupted = _check_signals() != 0
    _give_gil(gil)
    if interrupted:
        _propagate_python_error()


@twin_of(check_interrupt)
def _check_interrupt_interpreted() -> None:
    if run := current_run():
        run.poll()


@routine
def _call(handle: int, t: float, x: int, params: int, out: int) -> int:
    frame = pointer_at(handle, np.int64)
    frame[CALLS] += 1
    if frame[ADDRESS] != 0:
        now = _seconds(0)
        if frame[CALLS] > 1 and (
            now != frame[LAST_POLL] or frame[CALLS] % _CALLS_BETWEEN_POLLS == 0
        ):
            check_interrupt()
        frame[LAST_POLL] = now
        status = call_address(frame[ADDRESS], handle, t, x, params, out)
        if status != ASK_PYTHON or (frame[HOOK] == 0 and frame[ARRAY_CLASS] == 0):
            return status
    if frame[HOOK] != 0:
        return _call_hook(handle, t, x, params, out)
    return _call_python(handle, t, x, params, out)


@routine
def _call_hook(handle: int, t: float, x: int, params: int, out: int) -> int:
    frame = pointer_at(handle, np.int64)
    pointer_at(handle, np.float64)[GIVEN_T] = t
    frame[GIVEN_X] = x
    frame[GIVEN_PARAMS] = params
    frame[GIVEN_OUT] = out
    gil = _take_gil()
    nothing = _call_with(frame[HOOK], frame[CALLBACK])
    _let_go(nothing)
    _give_gil(gil)
    if nothing == 0:
        _propagate_python_error()
    return frame[STATUS]


@routine
def _call_python(handle: int, t: float, x: int, params: int, out: int) -> int:
    frame = pointer_at(handle, np.int64)
    gil = _take_gil()
    values = 0
    status = ACCEPTED
    if _stages_are_ready(handle):
        pointer_at(_words(frame[T_STAGE])[_DATA], np.float64)[0] = t
        copy_floats(x, _words(frame[X_STAGE])[_DATA], frame[X_SIZE])
        copy_floats(params, _words(frame[PARAMS_STAGE])[_DATA], frame[PARAMS_SIZE])
        values = _call_object(frame[FUNCTION], frame[ARGUMENTS])
    if values != 0 and not _is_usual(handle, values):
        unusual = values
        values = _call_with(frame[CALLBACK], values)
        _let_go(unusual)
    if values != 0:
        copy_floats(_words(values)[_DATA], out, frame[OUT_SIZE])
        _let_go(values)
    elif frame[REFUSAL_CLASS] and (_error_is(frame[REFUSAL_CLASS]) or _error_is(frame[STOP_CLASS])):
        status = REFUSED if _error_is(frame[REFUSAL_CLASS]) else STOPPED
        _clear_error()
    _give_gil(gil)
    if values == 0 and status == ACCEPTED:
        _propagate_python_error()
    return status


@routine
def _stages_are_ready(handle: int) -> bool:
    """Have the Callback make new stages, if the model kept or reshaped the last ones."""
    frame = pointer_at(handle, np.int64)
    if _COUNTS_REFERENCES and frame[ARGUMENTS] != 0 and frame[STAMP] == _stamp(handle):
        return True
    nothing = _call_object(frame[CALLBACK], 0)
    if nothing == 0:
        return False
    _let_go(nothing)
    frame[STAMP] = _stamp(handle)
    return True


@routine
def _stamp(handle: int) -> int:
    """Mix the stages' reference counts, and all that describes them but their values."""
    frame = pointer_at(handle, np.int64)
    stamp = pointer_at(frame[ARGUMENTS], np.intp)[0]
    for slot in range(X_STAGE, PARAMS_STAGE + 1):
        stage = frame[slot]
        words = _words(frame[slot])
        stamp = stamp * 1000003 + pointer_at(stage, np.intp)[0] + words[_DATA] + words[_DTYPE]
        stamp = stamp * 1000003 + _small(stage, _FLAGS)
        for axis in range(_small(stage, _NDIM)):
            stamp = stamp * 1000003 + pointer_at(words[_SHAPE], np.intp)[axis]
            stamp = stamp * 1000003 + pointer_at(words[_STRIDES], np.intp)[axis]
    return stamp


@routine
def _is_usual(handle: int, values: int) -> bool:
    """Whether a result is a contiguous vector or matrix of floats in just the right shape."""
    frame = pointer_at(handle, np.int64)
    words = _words(values)
    if words[_CLASS] != frame[ARRAY_CLASS] or words[_DTYPE] != frame[FLOAT_DTYPE]:
        return False
    ndim = _small(values, _NDIM)
    shape = pointer_at(words[_SHAPE], np.intp)
    if not (1 <= ndim <= 2 and _small(values, _FLAGS) & _C_CONTIGUOUS):
        return False
    rows = shape[0]
    columns = shape[1] if ndim == 2 else 1
    fits = rows == frame[OUT_ROWS] and columns == frame[OUT_COLUMNS]
    return fits and rows * columns == frame[OUT_SIZE]


@routine
def _words(array_object: int) -> Any:
    return pointer_at(array_object + _OBJECT_HEADER, np.intp)


@routine
def _small(array_object: int, word: int) -> int:
    """Read one of the words that hold a C int."""
    return pointer_at(array_object + _OBJECT_HEADER + 8 * word, np.intc)[0]


def _define_call_address(
    _typing: Any, address: Any, handle: Any, t: Any, x: Any, params: Any, out: Any
) -> Any:
    from llvmlite import ir
    from numba import types

    from legacyfit._runtime.compiler import MODEL_SIGNATURE

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kinds = [context.get_value_type(kind) for kind in MODEL_SIGNATURE.args]
        function = builder.inttoptr(args[0], ir.FunctionType(ir.IntType(32), kinds).as_pointer())
        values = [
            value if value.type == kind else builder.inttoptr(value, kind)
            for value, kind in zip(args[1:], kinds, strict=True)
        ]
        return builder.sext(builder.call(function, values), ir.IntType(64))

    word = types.intp
    return types.int64(word, word, types.float64, word, word, word), emit


_MODEL = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_double, *[ctypes.c_void_p] * 3)


@intrinsic(_define_call_address)
def call_address(address: int, handle: int, t: float, x: int, params: int, out: int) -> int:
    """Call the compiled model at `address`."""
    return _MODEL(address)(handle, t, x, params, out)


def _define_propagation(_typing: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        with builder.if_then(ir.Constant(ir.IntType(1), 1)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic(_define_propagation)
def _propagate_python_error() -> None:
    """Unwind every compiled caller, leaving Python's pending exception in place."""
