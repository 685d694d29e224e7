"""A function's derivatives by its variables. Each point has a step of its own."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._jit import routine
from legacyfit._kernels.differences import differences, exact_step, node
from legacyfit._kernels.door import ACCEPTED, call_model

_GOOD_ENOUGH = 1e-9
_MOST_ROUNDS = 16
_ORIGIN, _ERROR, _SIDE, _BUSY = range(4, 8)  # rows of `work`, after the four nodes' values
WORK_ROWS = 8


class Slopes(NamedTuple):
    """Room to difference a function at n points in m variables. For a formula, n is 0."""

    longest: Floats  # (m, n) no step is longer; 0 where x is exact
    steps: Floats  # (m, n) those to try first
    work: Floats  # (WORK_ROWS, n)


@routine
def differentiate_by_x(model: int, x: Floats, params: Floats, table: Floats, room: Slopes) -> bool:
    """Fill `table` with the values at the rows of x, and below them the slopes by each variable."""
    if call_model(model, 0.0, x, params, table[0]) != ACCEPTED:
        return False
    work = room.work
    for k in range(x.shape[1]):
        steps, out, busy = room.steps[k], table[1 + k], 0
        for i in range(len(x)):
            moves = room.longest[k, i] > 0.0 and math.isfinite(table[0, i])
            steps[i] = exact_step(steps[i], x[i, k]) if moves else steps[i]
            work[_ORIGIN, i], work[_ERROR, i], work[_SIDE, i], work[_BUSY, i] = x[i, k], 2, 0, moves
            out[i] = math.nan if moves else 0.0
            busy += moves
        for _ in range(_MOST_ROUNDS):
            if busy == 0:
                break
            for which in range(4):
                for i in range(len(x)):
                    offset = work[_BUSY, i] * node(which, int(work[_SIDE, i])) * steps[i]
                    x[i, k] = work[_ORIGIN, i] + offset
                if call_model(model, 0.0, x, params, work[which]) != ACCEPTED:
                    work[which] = math.nan
            busy = 0
            for i in range(len(x)):
                x[i, k] = work[_ORIGIN, i]
                if work[_BUSY, i]:
                    work[_BUSY, i] = _refine(i, table[0, i], room.longest[k, i], steps, work, out)
                    busy += int(work[_BUSY, i])
    return True


@routine
def _refine(i: int, value: float, longest: float, steps: Floats, work: Floats, out: Floats) -> bool:
    """Keep the slope if it is the best so far. Return whether another step is worth a try."""
    step, side = steps[i], int(work[_SIDE, i])
    first, third, fourth = differences(work, i, value, side)
    if not math.isfinite(fourth):  # the edge of the model's domain: above, below, then closer
        work[_SIDE, i] = 1 - 2 * side if side >= 0 else 0
        steps[i] = exact_step(step / 256.0, work[_ORIGIN, i]) if side < 0 else step
        return work[_ERROR, i] > 1.0
    # At a crest the slope is 0, so the second difference takes its place as the yardstick.
    size = abs(first) + abs(work[0, i] - work[1, i] - work[2, i] + work[3, i]) + 1e-300
    error = min((third / size) ** 2 + 0.01 * abs(fourth) / size, 1.0)
    if error >= work[_ERROR, i] and work[_ERROR, i] < 1e-4:  # rounding has taken over
        steps[i] = 8.0 * step
        return False
    work[_ERROR, i], out[i] = error, first / step
    if error <= _GOOD_ENOUGH or abs(third) + abs(fourth) <= 1e-14 * abs(value):
        steps[i] = min(2.0 * step, longest) if error < 0.05 * _GOOD_ENOUGH else step
        return False
    steps[i] = exact_step(0.125 * step, work[_ORIGIN, i])
    return steps[i] < step
