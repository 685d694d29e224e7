"""Compare a solution of differential equations with the measurements."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._kernels.triangle import column_length, orthogonalise
from legacyfit._runtime.jit import kernel, routine

_ROUNDING = 1e-13


class Measurements(NamedTuple):
    """Measurement i is of ``solution[place[i], 0, state[i]]``."""

    place: Ints
    state: Ints
    value: Floats
    sigma: Floats


@kernel
def compare(
    data: Measurements, solution: Floats, free: Ints, sizes: Floats, rows: Floats,
    residuals: Floats, triangle: Floats,
) -> float:  # fmt: skip
    """Fill the weighted `residuals` and their `triangle`; return their norm, or inf.

    `sizes` are the states' typical sizes, and `rows` is room for [J r], transposed.
    """
    place, state, value, sigma = data
    rows[:] = 0.0
    for i in range(value.size):
        rows[-1, i] = residuals[i] = (solution[place[i], 0, state[i]] - value[i]) / sigma[i]
    for j, parameter in enumerate(free):
        if not _is_unseen(data, solution, 1 + j, sizes):
            for i in range(value.size):
                rows[parameter, i] = solution[place[i], 1 + j, state[i]] / sigma[i]
    return column_length(triangle, len(rows) - 1) if orthogonalise(rows, triangle) else math.inf


@routine
def _is_unseen(data: Measurements, solution: Floats, row: int, sizes: Floats) -> bool:
    """Is a parameter's effect on the data only rounding error, from its effect on other states?"""
    whole = 0.0
    for time in range(len(solution)):
        for k, size in enumerate(sizes):
            whole = max(whole, abs(solution[time, row, k]) / max(size, abs(solution[time, 0, k])))
    for i, k in enumerate(data.state):
        if not abs(solution[data.place[i], row, k]) < _ROUNDING * whole * sizes[k]:
            return False
    return True
