"""Merson's method as `fit` uses it: the states and all their sensitivities in one pass.

The stages are MERSON's own, and the control around them is new. The error test is never dropped,
it does not depend on the units, the step carries over from one point to the next, and the end of
an interval is met exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from chloe_py._kernels.merson import STAGES, WORK_ROWS, after_stage, take_stage
from legacyfit._checks import Floats
from legacyfit._ode.events import first_switch, value_at
from legacyfit._ode.system import (
    BLOWN_UP,
    REACHED,
    STIFF,
    SURPRISE,
    SWITCHED,
    TOO_LONG,
    Segment,
    System,
    evaluate,
    sensitivity_slopes,
)
from legacyfit._runtime.jit import inlined, restartable_kernel, routine
from legacyfit._runtime.memory import copy_into

_FIRST_STEP = 0.125  # as a part of the way to the first time
_STAGE_GRID = 6  # the stages lie at multiples of this part of a step
_SENSITIVITY_SLACK = 100.0
_SHORTEST_STEP = 4e-16  # of the time: any shorter is lost in rounding
_MOST_FORCED_STEPS = 20  # of that length in a row: enough to cross a jump in f, but not a pole
# The cubic through a step is as accurate as the step only within this part of either end.
_NEAR_END = 0.01
_STRETCH = 1.0 + 0.4 * _NEAR_END  # a step grows by this much at most to end on a time

# Merson's method is stable while the step times the fastest rate of decay is below 3.5. A step
# beyond this mark is held back by stability, since one that follows the solution is far shorter.
_STIFF_MARK = 1.5
_STEPS_BETWEEN_CHECKS, _MOST_STIFF_CHECKS = 500, 3
_MOST_STIFF_STEPS = 300_000
_MOST_STIFF_STEPS_BY_DIFFERENCES = 30_000


class Work(NamedTuple):
    """Each row is as long as the vector that is integrated."""

    stages: Floats  # MERSON's; row 0 is the vector before the step, and row 3 the error
    slopes: Floats  # two rows: at the step's start, and at the latest stage
    cubic: Floats  # through the step, as a Nordsieck array


def new_work(n: int, width: int) -> Work:
    """Allocate for `n` states, and `width` values in all."""
    return Work(*(np.empty((rows, width)) for rows in (WORK_ROWS, 2, 4)))


@restartable_kernel
def integrate(
    system: System, segment: Segment, work: Work, out: Floats
) -> tuple[int, float, int, int]:
    """Integrate a segment, as `Integrator` describes."""
    t, end, z, times = segment.t0, segment.end, segment.z, segment.times
    h = _FIRST_STEP * ((times[0] if times.size else end) - t)
    row, steps, forced, stiff_checks, checked_at = 0, 0, 0, 0, t
    bearable = _MOST_STIFF_STEPS if system.partials else _MOST_STIFF_STEPS_BY_DIFFERENCES
    aligned = 0  # steps still to be taken at the present length
    while t != end:
        if steps >= segment.max_steps:
            return STIFF if stiff_checks else TOO_LONG, t, row, steps
        steps += 1
        target = times[row] if row < times.size else end
        shortest = max(_SHORTEST_STEP * abs(t), 1e-100 * abs(end - t), 1e-300)
        h = math.copysign(max(min(abs(h), segment.longest_step), shortest), end - t)
        last = abs(target - t) <= _STRETCH * abs(h)
        step = target - t if last else (t + h) - t
        _step(system, segment, t, step, work)
        error = _scaled_error(segment, system.f.size, work.stages[3])
        forced = forced + 1 if error > 1.0 and abs(h) == shortest else 0
        if forced > _MOST_FORCED_STEPS or (forced and error == math.inf):
            return BLOWN_UP, t, row, steps
        accepted = error <= 1.0 or forced > 0
        proposal = min(abs(step), abs(h)) * _step_factor(error)
        if error > SURPRISE and not (accepted or system.partials):
            proposal, aligned = abs(step) / _STAGE_GRID, _STAGE_GRID
        elif aligned:
            proposal, aligned = (abs(h), aligned - 1) if accepted else (proposal, 0)
        if accepted and system.switches.modes.size:
            _fit_cubic(z, step, work)
            part = first_switch(system.switches, work.cubic, t, step)
            if _NEAR_END < part < 1.0 - _NEAR_END and _NEAR_END**2 * abs(step) > shortest:
                accepted, proposal = False, (1.0 + 0.5 * _NEAR_END) * part * abs(step)
            elif part <= 1.0:
                for column in range(z.size):
                    z[column] = value_at(work.cubic, column, part)
                return SWITCHED, t + part * step, row, steps
        if accepted:
            t = target if last else t + step
        else:
            copy_into(z, work.stages[0])
        if t != target or proposal > abs(h):  # a step cut short says little
            h = proposal
        if t == target and row < times.size:
            copy_into(out[row], z)
            row += 1
        if steps % _STEPS_BETWEEN_CHECKS == 0:
            pace, checked_at = abs(t - checked_at) / _STEPS_BETWEEN_CHECKS, t
            stiff = pace * _fastest_rate(system, segment, t, work) > _STIFF_MARK
            stiff_checks = stiff_checks + 1 if stiff else 0
            too_far = abs(end - t) > min(bearable, segment.max_steps) * pace
            if stiff_checks > _MOST_STIFF_CHECKS and too_far:
                return STIFF, t, row, steps
    return REACHED, t, row, steps


@inlined
def _step(system: System, segment: Segment, t: float, h: float, work: Work) -> None:
    """Take a step of the paper's equations 3 and 8, for every free parameter at once."""
    z, n = segment.z, system.f.size
    for i in range(z.size):
        work.stages[0, i], segment.peaks[i] = z[i], max(segment.peaks[i], abs(z[i]))
    for stage in range(STAGES):
        slopes = work.slopes[min(stage, 1)]
        if evaluate(system, segment, t, z[:n], system.free.size > 0):
            _release_spent_states(system, z)
        for i in range(n):
            slopes[i] = system.f[i]
        sensitivity_slopes(system, z, slopes)
        take_stage(stage, h / 3.0, slopes, z, work.stages)
        t = after_stage(stage, t, h)


@routine
def _release_spent_states(system: System, z: Floats) -> None:
    """A root's steep slope at zero would make the sensitivities stiff long after it has run out."""
    for entry in range(system.fy.size):
        if z[system.fy_places[entry, 1]] < system.inside[system.fy_places[entry, 1]]:
            system.fy[entry] = 0.0


@routine
def _fit_cubic(z: Floats, h: float, work: Work) -> None:
    """Hermite's cubic; the last stage gives the slope at the step's end."""
    for i in range(z.size):
        fall, first, last = work.stages[0, i] - z[i], h * work.slopes[0, i], h * work.slopes[1, i]
        work.cubic[0, i], work.cubic[1, i] = z[i], last
        work.cubic[2, i] = 3.0 * fall + first + 2.0 * last
        work.cubic[3, i] = 2.0 * fall + first + last


@inlined
def _scaled_error(segment: Segment, n: int, errors: Floats) -> float:
    """The largest error as a share of what is allowed; infinite if anything is not finite."""
    z, largest = segment.z, 0.0
    for i in range(z.size):
        weight = 1.0 if i < n else 1.0 / _SENSITIVITY_SLACK
        error = weight * errors[i] / (abs(z[i]) + segment.floor[i])
        if not (math.isfinite(error) and math.isfinite(z[i])):
            return math.inf
        largest = max(largest, error)
    return largest / (5.0 * segment.tolerance)


@routine
def _step_factor(error: float) -> float:
    """The estimate goes as the fourth power of the step (as the fifth, for linear equations)."""
    return min(5.0, max(0.1, 0.85 / math.sqrt(math.sqrt(error + 1e-300))))


@routine
def _fastest_rate(system: System, segment: Segment, t: float, work: Work) -> float:
    """Estimate the spectral radius of df/dy by the power method."""
    n, vector, image = system.f.size, work.stages[1], work.stages[2]
    if evaluate(system, segment, t, segment.z[:n], True):
        _release_spent_states(system, segment.z)
    for i in range(n):
        vector[i], image[i] = math.cos(i), 0.0
    rounds, log_growth = 24, 0.0
    for number in range(2 * rounds):
        for entry in range(system.fy.size):
            i, k = system.fy_places[entry, 0], system.fy_places[entry, 1]
            image[i] += system.fy[entry] * vector[k]
        norm = 0.0
        for i in range(n):
            norm = max(norm, abs(image[i]))
        if not 0.0 < norm < math.inf:
            return 0.0
        for i in range(n):
            vector[i], image[i] = image[i] / norm, 0.0
        if number >= rounds:
            log_growth += math.log(norm)
    return math.exp(log_growth / rounds)
