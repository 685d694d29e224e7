"""Views of contiguous arrays. Numba's own slices and reshapes take far longer to compile."""

from typing import Any

import numpy as np

from legacyfit._runtime.jit import intrinsic


def _define_view(_typing: Any, array: Any, first: Any, shape: Any) -> Any:
    from numba import types
    from numba.core import cgutils

    several = isinstance(shape, types.BaseTuple)
    shape = types.UniTuple(types.intp, len(shape)) if several else types.intp
    kind = types.Array(array.dtype, len(shape) if several else 1, "C")

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        whole = context.make_array(array)(context, builder, args[0])
        lengths = cgutils.unpack_tuple(builder, args[2]) if several else [args[2]]
        return _part(context, builder, kind, whole, args[1], lengths)

    if array.layout == "C":
        return (kind(array, types.intp, shape), emit)
    return None


@intrinsic(_define_view)
def view(array: Any, first: int, shape: int | tuple[int, ...]) -> Any:
    """Return the elements of `array` from number `first` on, in a shape or with a length."""
    return np.ndarray(shape, array.dtype, array, 8 * first)


def block_viewer(length: int) -> Any:
    """Return ``block(column, first, count)``: `count` values, for the points from `first` on.

    A column that is no longer than `length` stands for every block: scratch, or a weight that all
    the points share.
    """

    def define(_typing: Any, column: Any, first: Any, count: Any) -> Any:
        from numba import types

        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            whole = context.make_array(column)(context, builder, args[0])
            word = args[1].type
            by_point = builder.icmp_signed(">", whole.nitems, word(length))
            start = builder.select(by_point, args[1], word(0))
            return _part(context, builder, column, whole, start, [args[2]])

        contiguous = column.layout == "C" and column.ndim == 1
        if contiguous:
            return (column(column, types.intp, types.intp), emit)
        return None

    @intrinsic(define)
    def block(column: Any, first: int, count: int) -> Any:
        if len(column) > length:
            return column[first : first + count]
        return column[:count]

    return block


def _part(context: Any, builder: Any, kind: Any, whole: Any, first: Any, shape: list[Any]) -> Any:
    from numba.core import cgutils

    from legacyfit._runtime.structure_lowering import contiguous_array

    part = contiguous_array(context, builder, kind, builder.gep(whole.data, [first]), shape)
    if context.enable_boundscheck:
        end = builder.add(first, context.make_array(kind)(context, builder, part).nitems)
        limit = builder.add(whole.nitems, first.type(1))
        for index in (first, end):
            cgutils.do_boundscheck(context, builder, index, limit)
    return part
