"""odeparest's "integration of the differential equations", from t0 through all observations."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import restartable_kernel, routine
from odeparest_py._kernels.methods import ADAMS, GEAR
from odeparest_py._kernels.multistep import multistep
from odeparest_py._kernels.nordsieck import interpolate
from odeparest_py._kernels.stepper import (
    BAD_START,
    COMPLETE,
    MODEL_STOPPED,
    NOT_FINITE,
    Record,
    Stepper,
)

# Between two observations MULTISTEP may take this many steps, besides four for each mesh point.
SPARE_STEPS = 1_000_000


class Schedule(NamedTuple):
    """Which component is wanted at which time, and how MULTISTEP is to get there."""

    t0: float
    times: Floats
    components: Ints  # counted from 0
    meshp: int
    stiff: bool


@routine
def integrate(
    s: Stepper, schedule: Schedule, values: Floats, slopes: Floats, tally: Record
) -> None:
    """Fill `values` with the scheduled components, and the rows of `slopes` with their dy/dp."""
    now, n = s.now, len(s.f)
    now.x = now.old_x = previous = schedule.t0
    now.method = GEAR if schedule.stiff else ADAMS
    now.order, now.h = 0, 1.0  # so that an observation at t0 finds the initial value
    tally.stiff_at = math.nan
    tally.outcome = _call_ystart(s)
    for row in range(len(schedule.times)):
        time = schedule.times[row]
        if time > previous:
            now.hmin, now.hmax = (time - previous) / schedule.meshp, time - previous
            if tally.outcome == COMPLETE:
                multistep(s, time, previous == schedule.t0, 4 * schedule.meshp + SPARE_STEPS, tally)
        tally.reached, previous = now.old_x, time
        if tally.outcome != COMPLETE:
            return
        steps, component = (time - now.x) / now.h, schedule.components[row]
        values[row] = interpolate(s.y, now.order, component, steps)
        for j in range(slopes.shape[1]):
            slopes[row, j] = interpolate(s.y, now.order, n * (j + 1) + component, steps)
        if not all_finite(slopes[row]):
            tally.outcome = NOT_FINITE
            return


@restartable_kernel
def integrate_once(
    s: Stepper, schedule: Schedule, values: Floats, slopes: Floats, tally: Record
) -> None:
    """`integrate`, for a caller in Python."""
    integrate(s, schedule, values, slopes, tally)


@routine
def _call_ystart(s: Stepper) -> int:
    """CALL YSTART. It gives row 0 of the Nordsieck array, and then ymax, which lands in row 1."""
    n, width = len(s.f), s.y.shape[1]
    given = s.y.reshape(s.y.size)[: width + n]
    given[:] = 0.0
    if call_model(s.now.ystart, s.now.x, s.f, s.par, given) != ACCEPTED:
        return MODEL_STOPPED
    usable = all_finite(given)
    for i in range(n):
        s.ymax[i] = given[width + i]
        usable &= s.ymax[i] > 0.0
    return COMPLETE if usable else BAD_START
