"""Compare a solution of differential equations with the measurements."""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._jit import kernel
from legacyfit._kernels.triangle import column_length, orthogonalise


@kernel
def compare(
    solution: Floats, free: Ints, place: Ints, state: Ints, value: Floats, sigma: Floats,
    rows: Floats, residuals: Floats, triangle: Floats,
) -> float:  # fmt: skip
    """Fill the weighted `residuals` and their `triangle`; return their norm, or inf.

    Measurement i is of ``solution[place[i], 0, state[i]]``. `rows` is room for [J r], transposed.
    """
    rows[:] = 0.0
    for i in range(value.size):
        rows[-1, i] = residuals[i] = (solution[place[i], 0, state[i]] - value[i]) / sigma[i]
        for j, parameter in enumerate(free):
            rows[parameter, i] = solution[place[i], 1 + j, state[i]] / sigma[i]
    return column_length(triangle, len(rows) - 1) if orthogonalise(rows, triangle) else math.inf
