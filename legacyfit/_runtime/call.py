"""How a kernel calls a model; `Callback` prepares the call in Python.

A kernel knows a model only by a handle, the address of a small frame of integers, so no model
recompiles a solver. The frame holds the address of compiled code with the one C signature

    int32 model(int64 *frame, double t, double *x, double *params, double *out)

or a Python function, or both.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import address_of, copy_floats, pointer_at

# What a model returns. The first three have the meaning of ODRPACK's ISTOP.
ACCEPTED = 0
REFUSED = 1
STOPPED = -1
ASK_PYTHON = -2  # compiled code met an error: repeat the call in Python, which will raise it

# The slots of a frame. The *_STAGE slots hold arrays through which Python gets its arguments.
ADDRESS, CONTEXT, CALLBACK, T_STAGE, X_STAGE, PARAMS_STAGE, CALLS, LAST_POLL = range(8)
PARAMS_SIZE, X_SIZE, OUT_SIZE, X_ROWS, OUT_ROWS, OUT_COLUMNS = range(8, 14)
ARRAY_CLASS, FLOAT_DTYPE, REFUSAL_CLASS, STOP_CLASS, FUNCTION, ARGUMENTS, STAMP = range(14, 21)

_DOUBLES = types.CPointer(types.float64)
MODEL_SIGNATURE = types.int32(
    types.CPointer(types.int64), types.float64, _DOUBLES, _DOUBLES, _DOUBLES
)

_CALLS_BETWEEN_POLLS = 1 << 16

# The words of a NumPy array in C, after the header of every object, which ends with its class.
_OBJECT_HEADER = object.__basicsize__
_CLASS, _DATA, _NDIM, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(-1, 7)
_C_CONTIGUOUS = 1
_COUNTS_REFERENCES = _OBJECT_HEADER == 16  # in its first word; not so without the GIL

_take_gil = types.ExternalFunction("PyGILState_Ensure", types.intc())
_give_gil = types.ExternalFunction("PyGILState_Release", types.void(types.intc))
_call_object = types.ExternalFunction("PyObject_CallObject", types.intp(types.intp, types.intp))
_call_with = types.ExternalFunction("PyObject_CallOneArg", types.intp(types.intp, types.intp))
_error_is = types.ExternalFunction("PyErr_ExceptionMatches", types.intc(types.intp))
_clear_error = types.ExternalFunction("PyErr_Clear", types.void())
_let_go = types.ExternalFunction("Py_DecRef", types.void(types.intp))
_check_signals = types.ExternalFunction("PyErr_CheckSignals", types.intc())
_seconds = types.ExternalFunction(
    "_time64" if sys.platform == "win32" else "time", types.int64(types.intp)
)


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


@routine
def check_interrupt() -> None:
    """Let Ctrl-C out. It takes the GIL, so it is for long loops that call no model."""
    gil = _take_gil()
    interrupted = _check_signals() != 0
    _give_gil(gil)
    if interrupted:
        _propagate_python_error()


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
        status = _call_address(frame[ADDRESS], handle, t, x, params, out)
        if status != ASK_PYTHON or frame[CALLBACK] == 0:
            return status
    return _call_python(handle, t, x, params, out)


@routine
def _call_python(handle: int, t: float, x: int, params: int, out: int) -> int:
    frame = pointer_at(handle, np.int64)
    gil = _take_gil()
    values, status = 0, ACCEPTED
    if _stages_are_ready(handle):
        pointer_at(_words(frame[T_STAGE])[_DATA], np.float64)[0] = t
        copy_floats(x, _words(frame[X_STAGE])[_DATA], frame[X_SIZE])
        copy_floats(params, _words(frame[PARAMS_STAGE])[_DATA], frame[PARAMS_SIZE])
        values = _call_object(frame[FUNCTION], frame[ARGUMENTS])
    if values != 0 and not _is_usual(handle, values):
        unusual, values = values, _call_with(frame[CALLBACK], values)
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
        stage, words = frame[slot], _words(frame[slot])
        stamp = stamp * 1000003 + pointer_at(stage, np.intp)[0] + words[_DATA] + words[_DTYPE]
        stamp = stamp * 1000003 + _small(stage, _FLAGS)
        for axis in range(_small(stage, _NDIM)):
            stamp = stamp * 1000003 + pointer_at(words[_SHAPE], np.intp)[axis]
            stamp = stamp * 1000003 + pointer_at(words[_STRIDES], np.intp)[axis]
    return stamp


@routine
def _is_usual(handle: int, values: int) -> bool:
    """Whether a result is a contiguous vector or matrix of floats in just the right shape."""
    frame, words = pointer_at(handle, np.int64), _words(values)
    if words[_CLASS] != frame[ARRAY_CLASS] or words[_DTYPE] != frame[FLOAT_DTYPE]:
        return False
    ndim, shape = _small(values, _NDIM), pointer_at(words[_SHAPE], np.intp)
    if not (1 <= ndim <= 2 and _small(values, _FLAGS) & _C_CONTIGUOUS):
        return False
    rows, columns = shape[0], shape[1] if ndim == 2 else 1
    fits = rows == frame[OUT_ROWS] and columns == frame[OUT_COLUMNS]
    return fits and rows * columns == frame[OUT_SIZE]


@routine
def _words(array_object: int) -> Any:
    return pointer_at(array_object + _OBJECT_HEADER, np.intp)


@routine
def _small(array_object: int, word: int) -> int:
    """Read one of the words that hold a C int."""
    return pointer_at(array_object + _OBJECT_HEADER + 8 * word, np.intc)[0]


@intrinsic
def _call_address(
    _typing: Any, address: Any, handle: Any, t: Any, x: Any, params: Any, out: Any
) -> Any:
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


@intrinsic
def _propagate_python_error(_typing: Any) -> Any:
    """Unwind every compiled caller, leaving Python's pending exception in place."""

    def emit(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        with builder.if_then(ir.Constant(ir.IntType(1), 1)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(), emit
