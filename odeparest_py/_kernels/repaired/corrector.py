"""One step of the repaired MULTISTEP: Newton's method for the states, then dy/dp exactly."""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._ode.system import Course, System, evaluate
from legacyfit._runtime.jit import inlined, routine
from odeparest_py._kernels.lu import decompose, solve
from odeparest_py._kernels.methods import COEFFICIENTS
from odeparest_py._kernels.nordsieck import copy_rows, predict
from odeparest_py._kernels.repaired.control import weighted_square
from odeparest_py._kernels.repaired.work import Work

_NEWTON_ITERATIONS = 4
_NEWTON_TOLERANCE = 0.3  # for the last correction, as a part of the local error allowed


@inlined
def try_step(system: System, course: Course, work: Work, t: float) -> float:
    """Predict and correct row 0 for time `t`; return the squared error, not finite if it failed."""
    now, width = work.now, len(work.delta)
    leading = COEFFICIENTS[now.method, now.order, 0]
    copy_rows(work.saved, work.y, now.order, width)
    predict(work.y, now.order, 0, width)
    if not _correct_states(system, course, work, t, leading):
        return math.inf
    _correct_sensitivities(system, work, leading)
    return weighted_square(work.delta, work.weights)


@inlined
def sensitivity_slope(system: System, y: Floats, i: int, j: int) -> float:
    """Return the time derivative of dy[i]/dp[j], where j counts the free parameters."""
    n = len(system.f)
    total = system.fp[i, system.free[j]]
    for k in range(n):
        total += system.fy[i, k] * y[0, n * (j + 1) + k]
    return total


@inlined
def _correct_states(system: System, course: Course, work: Work, t: float, leading: float) -> bool:
    """Say whether Newton's method converged.

    The first iteration uses the fy in hand. Each later one linearises afresh, so the last leaves
    just what the equations of dy/dp need.
    """
    now, y, df, delta = work.now, work.y, work.df, work.delta
    for i in range(len(df)):
        delta[i] = 0.0
    for iteration in range(_NEWTON_ITERATIONS):
        afresh = iteration > 0
        evaluate(system, course, t, y[0, : len(df)], df, afresh)
        if afresh or now.factored_gain != leading * now.h:
            now.factored_gain = leading * now.h
            _factor(system.fy, now.factored_gain, work.newton, work.pivots)
        for i in range(len(df)):
            df[i] = now.h * system.f[i] - y[1, i] - delta[i]
        solve(work.newton, work.pivots, df)
        for i in range(len(df)):
            y[0, i] += leading * df[i]
            delta[i] += df[i]
        size = weighted_square(df, work.weights)
        if not math.isfinite(size):
            return False
        if afresh and size <= _NEWTON_TOLERANCE**2:
            return True
    return False


@inlined
def _correct_sensitivities(system: System, work: Work, leading: float) -> None:
    """Their equations are linear, so one solution for each parameter is exact."""
    n, y, df = len(work.df), work.y, work.df
    for j in range(len(system.free)):
        first = n * (j + 1)
        for i in range(n):
            df[i] = work.now.h * sensitivity_slope(system, y, i, j) - y[1, first + i]
        solve(work.newton, work.pivots, df)
        for i in range(n):
            y[0, first + i] += leading * df[i]
            work.delta[first + i] = df[i]


@routine
def _factor(fy: Floats, gain: float, newton: Floats, pivots: Ints) -> None:
    """EVALUATE JACOBIAN, from the last linearisation. `gain` is a0 times h."""
    for i in range(len(fy)):
        for j in range(len(fy)):
            newton[i, j] = -gain * fy[i, j]
        newton[i, i] += 1.0
    decompose(newton, pivots)
