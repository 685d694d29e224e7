"""The kernels' side of the door to a model; `legacyfit._model.Door` is the caller's side.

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
from legacyfit._jit import routine
from legacyfit._kernels.memory import address_of, copy_floats, pointer_at

# What a model returns. The first three have the meaning of ODRPACK's ISTOP.
ACCEPTED = 0
REFUSED = 1
STOPPED = -1
ASK_PYTHON = -2  # compiled code met an error: repeat the call in Python, which will raise it

# The slots of a frame. The *_STAGE slots hold arrays through which Python gets its arguments.
ADDRESS, CONTEXT, THUNK, T_STAGE, X_STAGE, PARAMS_STAGE, CALLS, LAST_POLL = range(8)
PARAMS_SIZE, X_SIZE, OUT_SIZE, X_ROWS, OUT_ROWS, OUT_COLUMNS = range(8, 14)

_DOUBLES = types.CPointer(types.float64)
MODEL_SIGNATURE = types.int32(
    types.CPointer(types.int64), types.float64, _DOUBLES, _DOUBLES, _DOUBLES
)

_CALLS_BETWEEN_POLLS = 1 << 16
_OBJECT_HEADER = object.__basicsize__  # in a NumPy array, the data's address comes next

_take_gil = types.ExternalFunction("PyGILState_Ensure", types.intc())
_give_gil = types.ExternalFunction("PyGILState_Release", types.void(types.intc))
_call_object = types.ExternalFunction("PyObject_CallNoArgs", types.intp(types.intp))
_object_size = types.ExternalFunction("PyObject_Size", types.intp(types.intp))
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
        raise AssertionError("a kernel called a model with arrays that do not fit its door")
    return _call(handle, t, address_of(x), address_of(params), address_of(out))


@routine
def calls_made(handle: int) -> int:
    """Return how often the model has been called through this door."""
    return pointer_at(handle, np.int64)[CALLS]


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
        if status != ASK_PYTHON or frame[THUNK] == 0:
            return status
    return _call_python(handle, t, x, params, out)


@routine
def _call_python(handle: int, t: float, x: int, params: int, out: int) -> int:
    """Call the thunk, which returns the values, or an empty array with a status in the stage."""
    frame = pointer_at(handle, np.int64)
    if frame[T_STAGE] == 0:
        _ask_for_stages(frame[THUNK])
    scalar = pointer_at(_data_of(frame[T_STAGE]), np.float64)
    scalar[0] = t
    copy_floats(x, _data_of(frame[X_STAGE]), frame[X_SIZE])
    copy_floats(params, _data_of(frame[PARAMS_STAGE]), frame[PARAMS_SIZE])
    gil = _take_gil()
    values = _call_object(frame[THUNK])
    if values == 0:
        _give_gil(gil)
        _propagate_python_error()
    status = ACCEPTED
    if _object_size(values) == 0 and frame[OUT_SIZE] > 0:
        status = int(scalar[0])
    else:
        copy_floats(_data_of(values), out, frame[OUT_SIZE])
    _let_go(values)
    _give_gil(gil)
    return status


@routine
def _ask_for_stages(door_object: int) -> None:
    """Call the Door, which stands in the THUNK slot until it puts the thunk and stages there."""
    gil = _take_gil()
    nothing = _call_object(door_object)
    _let_go(nothing)
    _give_gil(gil)
    if nothing == 0:
        _propagate_python_error()


@routine
def _data_of(array_object: int) -> int:
    return pointer_at(array_object + _OBJECT_HEADER, np.intp)[0]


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
