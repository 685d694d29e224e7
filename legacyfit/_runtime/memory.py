"""Raw addresses and plain copies, for compiled code that runs without a memory manager."""

import ctypes
import functools
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import intrinsic, routine, twin_of


def _define_pointer_at(_typing: Any, address: Any, dtype: Any) -> Any:
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(dtype.instance_type)(types.intp, dtype), emit


@intrinsic(_define_pointer_at)
def pointer_at(address: int, dtype: Any) -> Any:
    """Return the integer `address` as a pointer to `dtype`, such as ``np.float64``."""
    return ctypes.cast(int(address), _pointer_class(dtype))


@functools.cache
def _pointer_class(dtype: Any) -> Any:
    return ctypes.POINTER(np.ctypeslib.as_ctypes_type(dtype))


def _define_address_of(_typing: Any, array: Any) -> Any:
    from numba import types

    if not (isinstance(array, types.Array) and array.layout in "CF"):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(array), emit


@intrinsic(_define_address_of)
def address_of(array: Any) -> int:
    """Return the address of a contiguous array's first element."""
    return array.ctypes.data


def floats_at(address: int, count: int) -> Floats:
    """Return the memory at `address` as an array. This is for Python alone."""
    memory: Any = (ctypes.c_double * count).from_address(address)
    return np.frombuffer(memory, count=count)


@routine
def copy_floats(source: int, target: int, count: int) -> None:
    """Copy `count` numbers between two addresses."""
    if source != target:
        read = pointer_at(source, np.float64)
        written = pointer_at(target, np.float64)
        for i in range(count):
            written[i] = read[i]


@routine
def copy_into(target: Floats, source: Floats) -> None:
    """``target[...] = source`` for contiguous arrays of one shape, without a temporary."""
    copy_floats(address_of(source), address_of(target), target.size)


@twin_of(copy_into)
def _copy_into_interpreted(target: Floats, source: Floats) -> None:
    target.ravel("K")[:] = source.ravel("K")[: target.size]
