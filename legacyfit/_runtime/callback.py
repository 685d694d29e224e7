"""The caller's side of the callback: any kind of model becomes a handle that a kernel can call."""

import functools
import math
import struct
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError, RefusePoint, StopFit
from legacyfit._runtime import frame as slots
from legacyfit._runtime.call import call_address
from legacyfit._runtime.frame import ACCEPTED, ASK_PYTHON, REFUSED, STOPPED
from legacyfit._runtime.memory import floats_at
from legacyfit._runtime.numba_models import adapter_for, is_numba_function
from legacyfit._runtime.runs import current_run

_FLOAT = np.dtype(np.float64)
_RENEW = object()


class LazyCode:
    """Machine code that `build` makes when a compiled kernel first calls it.

    `build` returns something with an `address`, or None to have the Python form called this time.
    """

    def __init__(self, build: Callable[[], Any]) -> None:
        self._build = build
        self.built: Any = None

    def address(self) -> int:
        if self.built is None:
            self.built = self._build()
        if self.built is None:
            return 0
        return self.built.address


@dataclass(frozen=True)
class NativeModel:
    """Code with the callback's C signature, such as a formula or a Fortran subroutine.

    `python` is its Python form, ``python(frame, t, x, params, out) -> status`` on flat arrays that
    are the kernel's own. Interpreted kernels call that if there is one, and so do compiled kernels
    when the code returns ASK_PYTHON. It runs with NumPy's warnings off, and may raise.
    """

    code: int | LazyCode  # or its address
    owner: object = None  # keeps the code and the context alive
    context: int = 0  # the code finds this in the frame's CONTEXT slot
    python: Callable[..., int] | None = None

    @property
    def address(self) -> int:
        """The code's address. This builds it if need be."""
        if isinstance(self.code, LazyCode):
            return self.code.address()
        return self.code


class Callback:
    """A model opened for one fit. Keep it alive while a kernel holds its `handle`.

    `arguments` says how the user's function is called: ``"params, x"``, ``"x, params"``,
    ``"t, x, params"``, ``"t, x"`` or ``"params"``. Its result must have the shape `out`, but for
    axes of length 1. A Python function gets copies, which it may keep or change. `x` is the shape
    in which it gets x.

    `RefusePoint` and `StopFit` reach the kernel as REFUSED and STOPPED where `may_refuse` is set;
    elsewhere they come out like any exception.
    """

    __slots__ = ("_adapter", "_request", "_staged", "frame", "handle")

    def __init__(
        self,
        name: str,
        model: Callable[..., Any] | NativeModel,
        arguments: str,
        params: int,
        x: tuple[int, ...],
        out: tuple[int, ...],
        may_refuse: bool = False,
    ) -> None:
        self.frame = frame = _blank_frame(params, x, out, may_refuse)[:]
        frame[slots.CALLBACK] = id(self)
        self.handle = frame.buffer_info()[0]
        self._request = name, model, arguments, params, x, out
        if isinstance(model, NativeModel):
            code = model.code
            if isinstance(code, LazyCode):
                code = 0 if code.built is None else code.built.address
            frame[slots.ADDRESS] = code
            frame[slots.CONTEXT] = model.context
            frame[slots.ARRAY_CLASS] = 0  # there is no function of a user's to fall back on
            if model.python is not None or not code:
                frame[slots.HOOK] = id(_serve_compiled)
        elif not callable(model):
            raise InputError(f"{name} must be a function, not {type(model).__name__}")
        elif is_numba_function(model):
            frame.frombytes(bytes(8 * (params + frame[slots.X_SIZE])))  # scratch for the adapter
            self.handle = frame.buffer_info()[0]
            frame[slots.CONTEXT] = self.handle + 8 * slots.FRAME_LENGTH
            if adapter := adapter_for(model, arguments, len(x), build=False):
                self._adapter = adapter
                frame[slots.ADDRESS] = adapter.address
            else:
                frame[slots.HOOK] = id(_serve_compiled)

    def serve_interpreted(self, t: float, x: Floats, params: Floats, out: Floats) -> int:
        """Make the call of an interpreted kernel."""
        frame = self.frame
        if (params.size, x.size, out.size) != tuple(frame[slots.PARAMS_SIZE : slots.X_ROWS]):
            raise AssertionError("a kernel called a model with arrays that do not fit its callback")
        run = current_run()
        status = (
            run.call_model(self, t, x, params, out)
            if run
            else self.call_in_python(t, x, params, out)
        )
        frame[slots.CALLS] += 1
        return status

    def given_arguments(self) -> tuple[float, Floats, Floats, Floats]:
        """Return the t, x, params and out that a compiled kernel has left for the frame's HOOK."""
        frame = self.frame
        return (
            struct.unpack_from("d", frame, 8 * slots.GIVEN_T)[0],
            floats_at(frame[slots.GIVEN_X], frame[slots.X_SIZE]),
            floats_at(frame[slots.GIVEN_PARAMS], frame[slots.PARAMS_SIZE]),
            floats_at(frame[slots.GIVEN_OUT], frame[slots.OUT_SIZE]),
        )

    def call_in_python(self, t: float, x: Floats, params: Floats, out: Floats) -> int:
        """Call the model on flat arrays, without the help of compiled code."""
        name, model, arguments, _, x_shape, out_shape = self._request
        if isinstance(model, NativeModel):
            if model.python is not None:
                return model.python(self.frame, t, x, params, out)
            places = (values.ctypes.data for values in (x, params, out))
            return _outside(call_address, (model.address, self.handle, t, *places))
        copies = np.array([t]), x.reshape(x_shape).copy(), params.copy()
        try:
            values = _outside(*_BINDERS[arguments](model, *copies))
        except (RefusePoint, StopFit) as request:
            if not self.frame[slots.REFUSAL_CLASS]:
                raise
            if isinstance(request, RefusePoint):
                return REFUSED
            return STOPPED
        out[:] = checked_result(name, values, out_shape).ravel()
        return ACCEPTED

    def _find_address(self) -> int:
        """Build the model's machine code, if it can have any."""
        _, model, arguments, _, x_shape, _ = self._request
        if isinstance(model, NativeModel):
            return model.address
        self.frame[slots.HOOK] = 0
        self._adapter = adapter_for(model, arguments, len(x_shape), build=True)
        if self._adapter is None:
            return 0
        return self._adapter.address

    def __call__(self, values: Any = _RENEW) -> Floats | None:
        """Serve the kernel: convert `values` that it cannot read as they are, or renew the stages.

        The stages are the arrays that a Python model is called with. They serve call after call,
        until the model keeps one.
        """
        name, model, arguments, size, x_shape, out = self._request
        if values is not _RENEW:
            if type(values) is np.ndarray and values.dtype is _FLOAT and values.shape == out:
                return np.ascontiguousarray(values)
            return np.ascontiguousarray(checked_result(name, values, out))
        t = np.empty(1)
        x = np.empty(x_shape)
        params = np.empty(size)
        function, stages = _BINDERS[arguments](model, t, x, params)
        self._staged = function, stages, t, x, params
        frame = self.frame
        frame[slots.FUNCTION] = id(function)
        frame[slots.ARGUMENTS] = id(stages)
        frame[slots.T_STAGE] = id(t)
        frame[slots.X_STAGE] = id(x)
        frame[slots.PARAMS_STAGE] = id(params)
        return None

    @property
    def calls(self) -> int:
        """How often a kernel has called the model."""
        return self.frame[slots.CALLS]


@functools.lru_cache(maxsize=128)
def _blank_frame(
    params: int, x: tuple[int, ...], out: tuple[int, ...], may_refuse: bool
) -> "array[int]":
    frame = array("q", bytes(8 * slots.FRAME_LENGTH))
    sizes = params, math.prod(x), math.prod(out), x[0], out[0], (*out, 1)[1]
    frame[slots.PARAMS_SIZE : slots.OUT_COLUMNS + 1] = array("q", sizes)
    frame[slots.ARRAY_CLASS] = id(np.ndarray)
    frame[slots.FLOAT_DTYPE] = id(_FLOAT)
    if may_refuse:
        frame[slots.REFUSAL_CLASS] = id(RefusePoint)
        frame[slots.STOP_CLASS] = id(StopFit)
    return frame


def _serve_compiled(callback: Callback) -> None:
    """The HOOK: make a compiled kernel's call where the model's code is absent or failed."""
    frame = callback.frame
    status = ASK_PYTHON
    t, x, params, out = callback.given_arguments()
    if not frame[slots.ADDRESS] and (address := callback._find_address()):
        frame[slots.ADDRESS] = address
        status = call_address(address, callback.handle, t, *frame[slots.GIVEN_X : slots.STATUS])
    if status == ASK_PYTHON:
        with np.errstate(all=None if frame[slots.ARRAY_CLASS] else "ignore"):
            status = callback.call_in_python(t, x, params, out)
    frame[slots.STATUS] = status


def _outside(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    run = current_run()
    if run is None:
        return function(*args)
    return run.call_users(function, args)


# What the kernel calls, and with which arguments.
_BINDERS: dict[str, Callable[..., tuple[Callable[..., Any], tuple[Floats, ...]]]] = {
    "params, x": lambda f, t, x, params: (f, (params, x)),
    "x, params": lambda f, t, x, params: (f, (x, params)),
    "t, x, params": lambda f, t, x, params: (lambda x, params: f(t[0], x, params), (x, params)),
    "t, x": lambda f, t, x, params: (lambda x: f(t[0], x), (x,)),
    "params": lambda f, t, x, params: (f, (params,)),
}


def checked_result(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Return what the model `name` returned as floats of `shape`; axes of length 1 may differ."""
    floats = as_floats(f"the result of {name}", values, copy=False)
    if _long_axes(floats.shape) != _long_axes(shape):
        wanted = _long_axes(shape) or (1,)
        raise InputError(f"{name} must return an array of shape {wanted}, not {floats.shape}")
    return floats.reshape(shape)


def _long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    if 1 in shape:
        return tuple([length for length in shape if length != 1])
    return shape
