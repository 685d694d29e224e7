"""One step of the repaired MULTISTEP: Newton's method for the states, and then for dy/dp.

Formulas are linearised in every step, so the linear equations of dy/dp are solved exactly. The fy
of a function costs many calls, and serves for as long as the iteration converges with it.
"""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._ode.kernels.slopes import evaluate, sensitivity_slopes
from legacyfit._ode.kernels.system import Segment, System
from legacyfit._runtime.jit import inlined, routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.views import view
from odeparest_py._kernels.lu import decompose, solve
from odeparest_py._kernels.methods import COEFFICIENTS
from odeparest_py._kernels.repaired.control import weighted_square
from odeparest_py._kernels.repaired.polynomials import predict_all
from odeparest_py._kernels.repaired.work import Work

_NEWTON_ITERATIONS = 4
_NEWTON_TOLERANCE = 0.3  # for the last correction, as a part of the local error allowed

_OLDEST_FY = 40  # steps
_ITERATIONS_WITH_AN_OLD_FY = 2
# An old fy must shrink the residual so much: one that is far too large makes small corrections too.
_SLOWEST_CONTRACTION = 0.2
_FASTEST_CONTRACTION = 0.02  # that is counted on for dy/dp
_TRUSTED_STEPS = 4  # for which a contraction that was measured is counted on, with this margin
_MARGIN = 2.0


@inlined
def try_step(system: System, segment: Segment, work: Work, t: float) -> float:
    """Predict and correct row 0 for time `t`; return the squared error, not finite if it failed."""
    used = (work.order + 1) * work.delta.size
    leading = COEFFICIENTS[work.method, work.order, 0]
    copy_into(view(work.saved, 0, used), work.y)
    predict_all(work.y, work.order)
    if not _correct_states(system, segment, work, t, leading):
        return math.inf
    if system.free.size and not _correct_sensitivities(system, segment, work, t, leading):
        return math.inf
    return weighted_square(work.delta, work.weights)


@routine
def take_jacobian(system: System, work: Work) -> None:
    """Hear that the system has been linearised."""
    entries = system.fy
    equations = system.fy_equations
    states = system.fy_states
    fy = work.fy
    for entry in range(entries.size):
        fy[equations[entry], states[entry]] = entries[entry]
    work.fy_age = 0
    work.factored_gain = 0.0


@inlined
def _correct_states(system: System, segment: Segment, work: Work, t: float, leading: float) -> bool:
    """Say whether Newton's method converged.

    The first iteration uses the fy in hand. The last leaves the system as dy/dp needs it.
    """
    n = system.f.size
    f = system.f
    values = work.y[0, :n]
    slopes = work.y[1]
    delta = work.delta
    correction = work.correction[:n]
    for i in range(n):
        delta[i] = 0.0
    work.fy_age += 1
    residual = math.inf
    for iteration in range(_NEWTON_ITERATIONS):
        afresh = _needs_jacobian(system, work, iteration)
        evaluate(system, segment, t, values, afresh)
        if afresh:
            take_jacobian(system, work)
        if work.factored_gain != leading * work.h:
            _factor(work, leading * work.h)
        for i in range(n):
            correction[i] = work.h * f[i] - slopes[i] - delta[i]
        is_sound = True
        if system.partials == 0:
            earlier = residual
            residual = weighted_square(correction, work.weights)
            if iteration > 0:
                work.contraction = math.sqrt(residual / earlier)
                work.trusted_steps = _TRUSTED_STEPS
            is_small = residual <= _NEWTON_TOLERANCE**2
            is_sound = afresh or is_small or work.contraction <= _SLOWEST_CONTRACTION
        solve(work.newton, work.pivots, correction)
        for i in range(n):
            values[i] += leading * correction[i]
            delta[i] += correction[i]
        size = weighted_square(correction, work.weights)
        if not math.isfinite(size):
            return False
        if iteration == 0:
            if _one_iteration_will_do(system, work, residual):
                return True
        elif is_sound and size <= _NEWTON_TOLERANCE**2:
            return True
    return False


@inlined
def _one_iteration_will_do(system: System, work: Work, residual: float) -> bool:
    """For the states of a function alone, the contraction of a recent step foretells the rest."""
    work.trusted_steps -= 1
    if system.free.size or work.trusted_steps < 0:
        return False
    return (_MARGIN * work.contraction) ** 2 * residual <= _NEWTON_TOLERANCE**2


@inlined
def _needs_jacobian(system: System, work: Work, iteration: int) -> bool:
    if iteration == 0:
        return False
    if system.partials != 0:
        return True
    return iteration >= _ITERATIONS_WITH_AN_OLD_FY or work.fy_age > _OLDEST_FY


@routine
def _correct_sensitivities(
    system: System, segment: Segment, work: Work, t: float, leading: float
) -> bool:
    """Say whether their iteration converged. With a fresh fy the first is exact."""
    n = system.f.size
    h = work.h
    values = work.y[0, n:]
    slopes = work.y[1, n:]
    delta = work.delta[n:]
    correction = work.correction[n:]
    contraction = _SLOWEST_CONTRACTION
    if work.contraction < contraction:
        contraction = max(work.contraction, _FASTEST_CONTRACTION)
    for column in range(delta.size):
        delta[column] = 0.0
    for _ in range(_NEWTON_ITERATIONS):
        sensitivity_slopes(system, segment, t, work.y[0], work.correction)
        for column in range(delta.size):
            correction[column] = h * correction[column] - slopes[column] - delta[column]
        _solve_columns(work.newton, work.pivots, view(correction, 0, (n, system.free.size)))
        for column in range(delta.size):
            values[column] += leading * correction[column]
            delta[column] += correction[column]
        if work.fy_age == 0:
            return True
        if contraction**2 * weighted_square(correction, work.weights[n:]) <= _NEWTON_TOLERANCE**2:
            return True
    return False


@inlined
def _factor(work: Work, gain: float) -> None:
    """EVALUATE JACOBIAN, from the last linearisation."""
    fy = work.fy
    newton = work.newton
    for i in range(len(fy)):
        for j in range(len(fy)):
            newton[i, j] = -gain * fy[i, j]
        newton[i, i] += 1.0
    decompose(newton, work.pivots)
    work.factored_gain = gain


@inlined
def _solve_columns(factors: Floats, pivots: Ints, b: Floats) -> None:
    """SOL for all columns of `b` at once, passing over the zeros in the factors."""
    n, m = b.shape
    for k in range(n):
        if pivots[k] != k:
            for j in range(m):
                b[k, j], b[pivots[k], j] = b[pivots[k], j], b[k, j]
        _eliminate(factors, b, k, 0, k)
    for k in range(n - 1, -1, -1):
        _eliminate(factors, b, k, k + 1, n)
        reciprocal = 1.0 / factors[k, k]
        for j in range(m):
            b[k, j] *= reciprocal


@inlined
def _eliminate(factors: Floats, b: Floats, k: int, first: int, stop: int) -> None:
    for i in range(first, stop):
        factor = factors[k, i]
        if factor != 0.0:
            for j in range(b.shape[1]):
                b[k, j] -= factor * b[i, j]
