"""Give a user's Numba function the callback's C signature, so that calling it needs no Python."""

from typing import Any

import numpy as np
from numba import carray, cfunc, njit, types
from numba.core.errors import NumbaError
from numba.extending import overload

from legacyfit._runtime import frame as slots
from legacyfit._runtime.compiler import MODEL_SIGNATURE
from legacyfit._runtime.frame import ACCEPTED, ASK_PYTHON
from legacyfit._runtime.memory import pointer_at


def build_adapter(function: Any, arguments: str, x_ndim: int) -> Any:
    """Return compiled code that calls `function`, or None if it is best called through Python."""
    invoke = _caller(function, arguments)

    def adapter(frame: Any, t: float, x: Any, params: Any, out: Any) -> int:
        # The function may write to its arguments, so it gets copies, in the Callback's scratch.
        size = frame[slots.PARAMS_SIZE]
        params_copy = pointer_at(frame[slots.CONTEXT], np.float64)
        x_copy = pointer_at(frame[slots.CONTEXT] + 8 * size, np.float64)
        for i in range(size):
            params_copy[i] = params[i]
        for i in range(frame[slots.X_SIZE]):
            x_copy[i] = x[i]
        try:
            values = invoke(t, _view(x_copy, frame, axes), carray(params_copy, size))
        except Exception:
            return ASK_PYTHON
        return _deliver(values, frame, out)

    axes = (0,) * x_ndim
    try:
        if x_ndim <= 2:
            return cfunc(MODEL_SIGNATURE)(adapter)
        return None
    except NumbaError:  # Python will raise the user's own typing error, or convert the result
        return None


def _caller(function: Any, arguments: str) -> Any:
    callers = {
        "params, x": lambda t, x, params: function(params, x),
        "x, params": lambda t, x, params: function(x, params),
        "t, x, params": lambda t, x, params: function(t, x, params),
        "t, x": lambda t, x, params: function(t, x),
        "params": lambda t, x, params: function(params),
    }
    return njit(callers[arguments], no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _view(x: Any, frame: Any, axes: tuple[int, ...]) -> Any:
    """Return the kernel's x as an array with as many axes as `axes` has items."""


@overload(_view)
def _compiled_view(x: Any, frame: Any, axes: Any) -> Any:
    def vector(x: Any, frame: Any, axes: Any) -> Any:
        return carray(x, frame[slots.X_SIZE])

    def matrix(x: Any, frame: Any, axes: Any) -> Any:
        return carray(x, (frame[slots.X_ROWS], frame[slots.X_SIZE] // frame[slots.X_ROWS]))

    if len(axes) == 1:
        return vector
    return matrix


def _deliver(values: Any, frame: Any, out: Any) -> Any:
    """Copy a result of the right shape to `out`, and leave any other for Python to judge."""


@overload(_deliver)
def _compiled_deliver(values: Any, frame: Any, out: Any) -> Any:
    def from_array(values: Any, frame: Any, out: Any) -> int:
        columns = (*values.shape, 1)[1]
        expected = frame[slots.OUT_SIZE], frame[slots.OUT_ROWS], frame[slots.OUT_COLUMNS]
        if (values.size, len(values), columns) != expected:
            return ASK_PYTHON
        for i, value in enumerate(values.flat):
            out[i] = value
        return ACCEPTED

    def from_sequence(values: Any, frame: Any, out: Any) -> int:
        if not len(values) == frame[slots.OUT_SIZE] == frame[slots.OUT_ROWS]:
            return ASK_PYTHON
        for i in range(len(values)):
            out[i] = values[i]
        return ACCEPTED

    if isinstance(getattr(values, "dtype", None), types.Float | types.Integer):
        if isinstance(values, types.Array):
            if values.ndim:
                return from_array
            return None
        return from_sequence
    return None
