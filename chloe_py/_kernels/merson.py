"""MERSON (Bradley 1972, appendix B): Merson's five-stage Runge-Kutta method of fourth order."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import restartable_kernel, routine

# How an integration ends. After the last two the listing would never return, or go on with NaN.
ARRIVED = 0
STALLED = 1
NOT_FINITE = 2

STAGES = 5
WORK_ROWS = 4

_RELATIVE_FROM = 0.001  # below this size the error test is absolute
_DOUBLING_MARGIN = 0.03125


@routine
def take_stage(stage: int, third: float, f: Floats, y: Floats, work: Floats) -> None:
    """Move `y` to where the next stage is evaluated, given this stage's slopes `f`.

    These are MERSON's statements 301 to 400. `third` is a third of the step. The rows of `work`
    are y at the start of the step (G), two running sums (T and S), and, after the last stage,
    five times Merson's estimate of the error (Q).
    """
    origin, main_sum, third_stage, error = work[0], work[1], work[2], work[3]
    for i in range(f.size):
        term = third * f[i]
        if stage == 0:
            main_sum[i] = rise = term
        elif stage == 1:
            rise = 0.5 * (term + main_sum[i])
        elif stage == 2:
            third_stage[i] = 3.0 * term
            rise = 0.375 * (third_stage[i] + main_sum[i])
        elif stage == 3:
            main_sum[i] += 4.0 * term
            rise = 1.5 * (main_sum[i] - third_stage[i])
        else:
            rise = 0.5 * (term + main_sum[i])
            error[i] = abs(2.0 * rise - 1.5 * (term + third_stage[i]))
        y[i] = origin[i] + rise


@routine
def after_stage(stage: int, x: float, h: float) -> float:
    """Return the x of the stage after `stage` (MERSON's statements 501 to 504)."""
    if stage == 0:
        return x + h / 3.0
    if stage == 2:
        return x + 0.5 * (h / 3.0)
    return x + 0.5 * h if stage == 3 else x


@restartable_kernel
def merson(
    func: int, x: float, z: float, y: Floats, f: Floats, h: float, hmin: float, e: float,
    work: Floats,
) -> tuple[int, float, float]:  # fmt: skip
    """MERSON: integrate the first ``f.size`` values of `y` from x to z; return (ending, x, h).

    The listing's flags are BC: `controlled`; BE: `too_fine`; BH: not `just_halved`; BR: not `last`;
    and BX: not `at_least_step`.
    """
    least_step = 0.01 * abs(h) if hmin < 0.0 else hmin
    controlled = 0.0 < abs(e) < 1.0
    if (z > x and h < 0.0) or (z < x and h > 0.0):
        h = -h
    origin = work[0]
    just_halved = at_least_step = False
    while True:
        for i in range(f.size):
            origin[i] = y[i]
        overshoot = x + h - z
        last = not ((overshoot < 0.0 and h >= 0.0) or (overshoot > 0.0 and h <= 0.0))
        step = z - x if last else h
        reached = _step(func, x, step, y, f, work)
        too_rough, too_fine = _judge(y, work[3], abs(e) * 5.0)

        if controlled and too_rough and not at_least_step:
            for i in range(f.size):
                y[i] = origin[i]
            h, just_halved = 0.5 * step, True
            if h == 0.0:
                return STALLED, x, h
            if abs(h) < least_step:
                h, at_least_step = math.copysign(least_step, h), True
            continue
        if not all_finite(y):
            return NOT_FINITE, reached, h
        if last:
            return ARRIVED, reached, h
        if controlled and too_fine and not just_halved and h != 0.0:
            h, at_least_step = 2.0 * h, False
        elif reached == x:
            return STALLED, x, h
        x, just_halved = reached, False


@routine
def _step(func: int, x: float, h: float, y: Floats, f: Floats, work: Floats) -> float:
    """Take one step, and return the x that its stages add up to."""
    for stage in range(STAGES):
        call_model(func, x, y, f[:0], f)
        take_stage(stage, h / 3.0, f, y, work)
        x = after_stage(stage, x, h)
    return x


@routine
def _judge(y: Floats, error: Floats, bound: float) -> tuple[bool, bool]:
    """Is any error too large, and are all so small that the step may be doubled?"""
    too_rough, too_fine = False, True
    for i in range(error.size):
        allowed = bound * abs(y[i]) if abs(y[i]) >= _RELATIVE_FROM else bound
        too_rough |= not error[i] < allowed
        too_fine &= error[i] < _DOUBLING_MARGIN * allowed
    return too_rough, too_fine
