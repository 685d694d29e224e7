"""A scalar product that vector units can form, with the same bits on all of them."""

from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.jit import intrinsic

LANES = 16


def _define(_typing: Any, a: Any, b: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.DoubleType(), LANES)
        arrays = [context.make_array(a)(context, builder, value) for value in args]
        rows = [builder.bitcast(array.data, lanes.as_pointer()) for array in arrays]
        totals = cgutils.alloca_once_value(builder, lanes([0.0] * LANES))
        groups = builder.sdiv(arrays[0].nitems, arrays[0].nitems.type(LANES))
        with cgutils.for_range(builder, groups) as loop:
            left, right = (builder.load(builder.gep(row, [loop.index]), align=8) for row in rows)
            builder.store(builder.fadd(builder.load(totals), builder.fmul(left, right)), totals)
        vector = builder.load(totals)
        parts = [builder.extract_element(vector, ir.IntType(32)(k)) for k in range(LANES)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[k], parts[k + half]) for k in range(half)]
        return parts[0]

    if a == b and a.layout == "C":
        return (types.float64(a, b), emit)
    return None


@intrinsic(_define)
def lane_products(a: Floats, b: Floats) -> float:
    """Sum the products of all whole groups of lanes: down each lane, and then in pairs."""
    whole = len(a) // LANES * LANES
    parts = np.add.reduce((a[:whole] * b[:whole]).reshape(-1, LANES), initial=0.0)
    while half := len(parts) // 2:
        parts = parts[:half] + parts[half:]
    return parts[0]
