"""A function's derivatives by its variables. Each point has a step of its own."""

import math

from legacyfit._checks import Floats
from legacyfit._curve.differences import differences, exact_step, node
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import routine

_GOOD_ENOUGH = 1e-9
_NO_ERROR_YET = 2.0
_MOST_ROUNDS = 16
_SHORTEST = 1e-10  # of the longest step: on a kink no step is short enough
_ORIGIN, _STEP, _SIDE, _ERROR = range(4, 8)  # rows of `work`, after the four nodes' values
WORK_ROWS = 8


@routine
def differentiate_by_x(
    model: int, x: Floats, k: int, params: Floats, values: Floats, longest: Floats, steps: Floats,
    work: Floats, out: Floats,
) -> None:  # fmt: skip
    """Fill `out` with the slopes by variable k at the rows of x, where the model has `values`.

    `steps` are those to try first, and `longest` is 0 where x is exact. Each point's step is
    shortened while that helps; one that is done has the step 0.
    """
    busy = False
    for i in range(len(x)):
        moves = longest[i] > 0.0 and math.isfinite(values[i])
        steps[i] = min(steps[i], longest[i])
        work[_STEP, i] = exact_step(steps[i], x[i, k]) if moves else 0.0
        work[_ORIGIN, i], work[_SIDE, i], work[_ERROR, i] = x[i, k], 0.0, _NO_ERROR_YET
        out[i], busy = math.nan if moves else 0.0, busy or moves
    for _ in range(_MOST_ROUNDS):
        if not busy:
            break
        change, busy = _sample(k, model, x, params, values, work), False
        for i in range(len(x)):
            if work[_STEP, i] > 0.0:
                step = _refine(i, values[i], change, steps, work, out)
                work[_STEP, i] = (
                    step if step > _SHORTEST * longest[i] or math.isnan(out[i]) else 0.0
                )
                busy = busy or work[_STEP, i] > 0.0


@routine
def _sample(k: int, model: int, x: Floats, params: Floats, values: Floats, work: Floats) -> float:
    """Fill in the values at the four nodes, and return the most that one has changed."""
    for which in range(4):
        for i in range(len(x)):
            x[i, k] = work[_ORIGIN, i] + node(which, int(work[_SIDE, i])) * work[_STEP, i]
        if call_model(model, 0.0, x, params, work[which]) != ACCEPTED:
            work[which] = math.nan
    largest = 0.0
    for i in range(len(x)):
        x[i, k], change = work[_ORIGIN, i], abs(work[3, i] - values[i])
        largest = change if largest < change < math.inf else largest
    return largest


@routine
def _refine(i: int, value: float, change: float, steps: Floats, work: Floats, out: Floats) -> float:
    """Keep the slope if it is the best so far, and return the next step to try, or 0."""
    step, side, least = work[_STEP, i], int(work[_SIDE, i]), work[_ERROR, i]
    first, third, fourth = differences(work, i, value, side)
    if not math.isfinite(fourth):  # the edge of the model's domain: above, below, then closer
        work[_SIDE, i] = 1 - 2 * side if side >= 0 else 0
        again = exact_step(step / 256.0, work[_ORIGIN, i]) if side < 0 else step
        return again if least == _NO_ERROR_YET else 0.0
    # At a crest the slope is 0, so the second difference takes its place as the yardstick.
    size = abs(first) + abs(work[0, i] - work[1, i] - work[2, i] + work[3, i]) + 1e-300
    error = min((third / size) ** 2 + 0.01 * abs(fourth) / size, 1.0)
    terms = abs(value) + abs(work[_ORIGIN, i] * first / step)
    rounding = abs(third) + abs(fourth) <= 1e-14 * terms + 1e-11 * change
    if error >= least and (least < 1e-4 or abs(fourth) <= 1e-6 * change):  # noise has taken over
        steps[i] *= 4.0
        return 0.0
    work[_ERROR, i], out[i] = error, first / step
    steps[i] = 2.0 * step if rounding or error < 0.05 * _GOOD_ENOUGH else step
    shorter = exact_step(0.125 * step, work[_ORIGIN, i])
    return shorter if shorter < step and error > _GOOD_ENOUGH and not rounding else 0.0
