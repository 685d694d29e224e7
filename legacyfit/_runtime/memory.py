"""Raw addresses and plain copies, for compiled code that runs without a memory manager."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine


@intrinsic
def pointer_at(_typing: Any, address: Any, dtype: Any) -> Any:
    """Return the integer `address` as a pointer to `dtype`, such as ``np.float64``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(dtype.instance_type)(types.intp, dtype), emit


@intrinsic
def address_of(_typing: Any, array: Any) -> Any:
    """Return the address of a contiguous array's first element."""
    if not (isinstance(array, types.Array) and array.layout in "CF"):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(array), emit


@routine
def copy_floats(source: int, target: int, count: int) -> None:
    """Copy `count` numbers between two addresses."""
    if source != target:
        read, written = pointer_at(source, np.float64), pointer_at(target, np.float64)
        for i in range(count):
            written[i] = read[i]


@routine
def copy_into(target: Floats, source: Floats) -> None:
    """``target[...] = source`` for contiguous arrays of one shape, without a temporary."""
    copy_floats(address_of(source), address_of(target), target.size)
