"""Where stability and not accuracy keeps Merson's steps short."""

import math

from chloe_py._kernels.work import Work
from legacyfit._checks import Floats
from legacyfit._ode.kernels.slopes import evaluate
from legacyfit._ode.kernels.small_states import slope_at_zero
from legacyfit._ode.kernels.system import SENSITIVITY_SLACK, Segment, System
from legacyfit._runtime.jit import inlined, routine

# Merson's method is stable while the step times the fastest rate of decay is below 3.5. A step
# beyond this mark is held back by stability, since one that follows the solution is far shorter.
_STIFF_MARK = 1.5
_STEPS_BETWEEN_CHECKS = 500
_MOST_STIFF_CHECKS = 3
_MOST_STIFF_STEPS = 300_000
_MOST_STIFF_STEPS_OF_A_FUNCTION = 30_000
_POWER_ROUNDS = 24  # to find the dominant mode, and as many to measure it

_SPENT = 3.0  # local errors: at the limit of stability a decayed value hovers below this


@inlined
def is_too_stiff(system: System, segment: Segment, work: Work) -> bool:
    """Hear of a step. Would the rest of the way take too many of them, for stiffness?"""
    if work.accepted % _STEPS_BETWEEN_CHECKS != 0:
        return False
    pace = abs(segment.t - work.checked_at) / _STEPS_BETWEEN_CHECKS
    work.checked_at = segment.t
    if pace * _fastest_rate(system, segment, work) > _STIFF_MARK:
        work.stiff_checks += 1
    else:
        work.stiff_checks = 0
    bearable = _MOST_STIFF_STEPS
    if system.partials == 0:
        bearable = _MOST_STIFF_STEPS_OF_A_FUNCTION
    is_far = abs(segment.end - segment.t) > min(bearable, segment.steps_left) * pace
    return work.stiff_checks > _MOST_STIFF_CHECKS and is_far


@inlined
def clear_spent_states(
    system: System, segment: Segment, z: Floats, slopes: Floats, step: float
) -> bool:
    """Set each state to zero that has run out, with its sensitivities. Was there any?

    What is left of it decays so fast that it would keep the steps short for ever; zero does not.
    """
    n = system.f.size
    m = system.free.size
    cleared = False
    for i in range(n):
        if not 0.0 < abs(z[i]) < _SPENT * segment.tolerance * segment.floor[i]:
            continue
        if -step * slopes[i] / z[i] > _STIFF_MARK and _is_spent(system, segment, z, i):
            z[i] = 0.0
            for column in range(n + i * m, n + (i + 1) * m):
                z[column] = 0.0
            cleared = True
    return cleared


@routine
def _is_spent(system: System, segment: Segment, z: Floats, state: int) -> bool:
    """Have a small state's sensitivities died too, and would it stay at zero?"""
    n = system.f.size
    m = system.free.size
    tolerance = _SPENT * SENSITIVITY_SLACK * segment.tolerance
    for column in range(n + state * m, n + (state + 1) * m):
        if abs(z[column]) > tolerance * segment.floor[column]:
            return False
    return slope_at_zero(system, segment.t, z[:n], state) == 0.0


@routine
def _fastest_rate(system: System, segment: Segment, work: Work) -> float:
    """Estimate the spectral radius of df/dy by the power method.

    A state that has run out takes no part: it cannot be unstable.
    """
    vector = work.vector
    image = work.image
    evaluate(system, segment, segment.t, segment.z, True)
    for i in range(vector.size):
        vector[i] = math.cos(i)
        image[i] = 0.0
    log_growth = 0.0
    for number in range(2 * _POWER_ROUNDS):
        for entry in range(system.fy.size):
            state = system.fy_states[entry]
            if system.at[state] != 0.0:
                image[system.fy_equations[entry]] += system.fy[entry] * vector[state]
        norm = 0.0
        for i in range(vector.size):
            norm = max(norm, abs(image[i]))
        if not 0.0 < norm < math.inf:
            return 0.0
        for i in range(vector.size):
            vector[i] = image[i] / norm
            image[i] = 0.0
        if number >= _POWER_ROUNDS:
            log_growth += math.log(norm)
    return math.exp(log_growth / _POWER_ROUNDS)
