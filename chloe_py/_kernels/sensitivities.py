"""Merson's method as `fit` uses it: the states and all their sensitivities in one pass.

The stages are MERSON's own, and the control around them is new. The error test is never dropped,
it does not depend on the units, the step carries over from one point to the next, and the end of
an interval is met exactly.
"""

import math

from chloe_py._kernels.merson import STAGES, after_stage, take_stage
from legacyfit._checks import Floats
from legacyfit._ode.system import (
    BLOWN_UP,
    REACHED,
    STIFF,
    TOO_LONG,
    Course,
    System,
    evaluate,
    linearise,
)
from legacyfit._runtime.jit import inlined, kernel, routine
from legacyfit._runtime.memory import copy_into

_SENSITIVITY_SLACK = 100.0
_SHORTEST_STEP = 4e-16  # of the time: any shorter is lost in rounding
_MOST_FORCED_STEPS = 20  # of that length in a row: enough to cross a jump in f, but not a pole

# Merson's method is stable while the step times the fastest rate of decay is below 3.5. A step
# beyond this mark is held back by stability, since one that follows the solution is far shorter.
_STIFF_MARK = 1.5
_STEPS_BETWEEN_CHECKS = 500
_MOST_STIFF_STEPS = 300_000
_MOST_STIFF_STEPS_BY_DIFFERENCES = 30_000


@kernel
def integrate(
    system: System, course: Course, out: Floats, z: Floats, rates: Floats, work: Floats
) -> tuple[int, float, int]:
    """Fill `out` at the course's times. Return the ending, the time reached, and the steps tried.

    `z` and `rates` are shaped like ``course.start``, and each row of `work` is as large.
    """
    t, end = course.t0, course.times[-1]
    h = 0.125 * (course.times[0] - t)
    steps, forced, stiff_checks, checked_at = 0, 0, 0, t
    bearable = _MOST_STIFF_STEPS if system.partials else _MOST_STIFF_STEPS_BY_DIFFERENCES
    copy_into(z, course.start)
    for index, target in enumerate(course.times):
        while t != target:
            if steps == course.max_steps:
                return STIFF if stiff_checks else TOO_LONG, t, steps
            steps += 1
            shortest = max(_SHORTEST_STEP * abs(t), 1e-100 * abs(end - t), 1e-300)
            h = math.copysign(max(min(abs(h), course.longest_step), shortest), end - t)
            last = abs(target - t) <= 1.05 * abs(h)
            step = target - t if last else (t + h) - t
            _step(system, course, t, step, z, rates, work)
            error = _scaled_error(course, z, work[3])
            forced = forced + 1 if error > 1.0 and abs(h) == shortest else 0
            if forced > _MOST_FORCED_STEPS or (forced and error == math.inf):
                return BLOWN_UP, t, steps
            if error <= 1.0 or forced:
                t = target if last else t + step
            else:
                copy_into(z, work[0])
            proposal = min(abs(step), abs(h)) * _step_factor(error)
            if t != target or proposal > abs(h):  # a step cut short says little
                h = proposal
            if steps % _STEPS_BETWEEN_CHECKS == 0:
                pace, checked_at = abs(t - checked_at) / _STEPS_BETWEEN_CHECKS, t
                stiff = pace * _fastest_rate(system, t, z[0], work) > _STIFF_MARK
                stiff_checks = stiff_checks + 1 if stiff else 0
                if stiff_checks > 3 and abs(end - t) > bearable * pace:
                    return STIFF, t, steps
        copy_into(out[index], z)
    return REACHED, t, steps


@inlined
def _step(
    system: System, course: Course, t: float, h: float, z: Floats, rates: Floats, work: Floats
) -> None:
    copy_into(work[0], z)
    for stage in range(STAGES):
        evaluate(system, course, t, z[0], rates[0], system.free.size > 0)
        _incremental_equations(system, z, rates)
        take_stage(stage, h / 3.0, rates.reshape(rates.size), z.reshape(z.size), work)
        t = after_stage(stage, t, h)


@inlined
def _incremental_equations(system: System, z: Floats, rates: Floats) -> None:
    """The paper's equations 3 and 8, for every free parameter at once."""
    n = system.f.size
    for i in range(n):
        rates[0, i] = system.f[i]
        for j, parameter in enumerate(system.free):
            rates[1 + j, i] = system.fp[i, parameter]
        for k in range(n):
            coupling = system.fy[i, k]
            if coupling != 0.0:
                for j in range(1, len(z)):
                    rates[j, i] += coupling * z[j, k]


@routine
def _scaled_error(course: Course, z: Floats, errors: Floats) -> float:
    """The largest error as a share of what is allowed; infinite if anything is not finite."""
    rows, n = z.shape
    largest = 0.0
    for j in range(rows):
        weight = 1.0 if j == 0 else 1.0 / _SENSITIVITY_SLACK
        for i in range(n):
            error = weight * errors[j * n + i] / (abs(z[j, i]) + course.floor[j, i])
            if not (math.isfinite(error) and math.isfinite(z[j, i])):
                return math.inf
            largest = max(largest, error)
    return largest / (5.0 * course.tolerance)


@routine
def _step_factor(error: float) -> float:
    """The estimate goes as the fourth power of the step (as the fifth, for linear equations)."""
    return min(5.0, max(0.1, 0.85 / math.sqrt(math.sqrt(error))))


@routine
def _fastest_rate(system: System, t: float, y: Floats, work: Floats) -> float:
    """Estimate the spectral radius of df/dy by the power method."""
    linearise(system, t, y)
    n, vector, image = y.size, work[1], work[2]
    for i in range(n):
        vector[i] = math.cos(i)
    rounds, log_growth = 24, 0.0
    for number in range(2 * rounds):
        norm = 0.0
        for i in range(n):
            image[i] = 0.0
            for k in range(n):
                image[i] += system.fy[i, k] * vector[k]
            norm = max(norm, abs(image[i]))
        if not 0.0 < norm < math.inf:
            return 0.0
        for i in range(n):
            vector[i] = image[i] / norm
        if number >= rounds:
            log_growth += math.log(norm)
    return math.exp(log_growth / rounds)
