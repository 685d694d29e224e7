"""The caller's side of the callback: any kind of model becomes a handle that a kernel can call."""

import math
import struct
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError, RefusePoint, StopFit
from legacyfit._runtime import call
from legacyfit._runtime.adapter import adapter_for

_FLOAT = np.dtype(np.float64)
_NEW_FRAME = f"{8 * call.PARAMS_SIZE}x10q24x"  # zeros around the six sizes and four objects
_pack_frame = struct.Struct(_NEW_FRAME).pack
_OBJECTS = {
    True: (id(np.ndarray), id(_FLOAT), id(RefusePoint), id(StopFit)),
    False: (id(np.ndarray), id(_FLOAT), 0, 0),
}
_RENEW = object()


@dataclass(frozen=True)
class NativeModel:
    """Compiled code with the callback's C signature, such as a formula or a Fortran subroutine."""

    address: int
    owner: object  # keeps the code loaded
    context: int = 0  # the code finds this in the frame's CONTEXT slot


class Callback:
    """A model opened for one fit. Keep it alive while a kernel holds its `handle`.

    `arguments` says how the user's function is called: ``"params, x"``, ``"x, params"``,
    ``"t, x, params"``, ``"t, x"`` or ``"params"``. Its result must have the shape `out`, but for
    axes of length 1. A Python function gets copies, which it may keep or change. `x` is the shape
    in which it gets x.

    `RefusePoint` and `StopFit` reach the kernel as REFUSED and STOPPED where `may_refuse` is set;
    elsewhere they come out like any exception.
    """

    __slots__ = ("_adapter", "_frame", "_request", "_staged", "handle")

    def __init__(
        self,
        name: str,
        model: Callable[..., Any] | NativeModel,
        arguments: str,
        *,
        params: int,
        x: tuple[int, ...],
        out: tuple[int, ...],
        may_refuse: bool = False,
    ) -> None:
        columns = out[1] if len(out) > 1 else 1
        sizes = params, math.prod(x), math.prod(out), x[0], out[0], columns
        self._frame = frame = array("q", _pack_frame(*sizes, *_OBJECTS[may_refuse]))
        self.handle = frame.buffer_info()[0]
        self._request = name, model, arguments, params, x, out
        if isinstance(model, NativeModel):
            frame[call.ADDRESS], frame[call.CONTEXT] = model.address, model.context
            return
        if not callable(model):
            raise InputError(f"{name} must be a function, not {type(model).__name__}")
        frame[call.CALLBACK] = id(self)
        if Dispatcher in type(model).__mro__:  # isinstance is slow for an abstract class
            self._adapter = adapter = adapter_for(model, arguments, len(x))
            if adapter is not None:
                frame[call.ADDRESS] = adapter.address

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
        t, x, params = np.empty(1), np.empty(x_shape), np.empty(size)
        function, stages = _BINDERS[arguments](model, t, x, params)
        self._staged = function, stages, t, x, params
        frame = self._frame
        frame[call.FUNCTION], frame[call.ARGUMENTS] = id(function), id(stages)
        frame[call.T_STAGE], frame[call.X_STAGE], frame[call.PARAMS_STAGE] = (
            id(t),
            id(x),
            id(params),
        )
        return None

    @property
    def calls(self) -> int:
        """How often a kernel has called the model."""
        return self._frame[call.CALLS]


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
    return tuple([length for length in shape if length != 1]) if 1 in shape else shape
