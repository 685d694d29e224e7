"""Views of contiguous arrays. Numba's own slices and reshapes take far longer to compile."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from odrpack95_py._kernels.structure import contiguous_array

# The points are worked on in blocks of this many, which stay in the processor's cache. A fit of
# one block does all its arithmetic in the original's order.
BLOCK = 512
GROUP = 128  # the part of a block whose small matrices are held at once
POINTS_BETWEEN_POLLS = 256 * BLOCK  # for Ctrl-C, in a pass that calls no model

_WORD = ir.IntType(64)


@intrinsic
def view(_typing: Any, array: Any, first: Any, shape: Any) -> Any:
    """Return the elements of `array` from number `first` on, in a shape or with a length."""
    several = isinstance(shape, types.BaseTuple)
    shape = types.UniTuple(types.intp, len(shape)) if several else types.intp
    kind = types.Array(array.dtype, len(shape) if several else 1, "C")

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        whole = context.make_array(array)(context, builder, args[0])
        lengths = cgutils.unpack_tuple(builder, args[2]) if several else [args[2]]
        return _part(context, builder, kind, whole, args[1], lengths)

    return (kind(array, types.intp, shape), emit) if array.layout == "C" else None


@intrinsic
def block(_typing: Any, column: Any, first: Any, count: Any) -> Any:
    """Return `count` values of `column`, for the points from `first` on.

    A column that is no longer than a block stands for every block: scratch, or a weight that all
    the points share.
    """

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        whole = context.make_array(column)(context, builder, args[0])
        by_point = builder.icmp_signed(">", whole.nitems, _WORD(BLOCK))
        start = builder.select(by_point, args[1], _WORD(0))
        return _part(context, builder, column, whole, start, [args[2]])

    contiguous = column.layout == "C" and column.ndim == 1
    return (column(column, types.intp, types.intp), emit) if contiguous else None


def _part(context: Any, builder: Any, kind: Any, whole: Any, first: Any, shape: list[Any]) -> Any:
    part = contiguous_array(context, builder, kind, builder.gep(whole.data, [first]), shape)
    if context.enable_boundscheck:
        end = builder.add(first, context.make_array(kind)(context, builder, part).nitems)
        limit = builder.add(whole.nitems, _WORD(1))
        for index in (first, end):
            cgutils.do_boundscheck(context, builder, index, limit)
    return part
