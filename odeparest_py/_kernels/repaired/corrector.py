"""One step of the repaired MULTISTEP: Newton's method for the states, then dy/dp exactly."""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._ode.system import Segment, System, evaluate, sensitivity_slopes
from legacyfit._runtime.jit import inlined
from odeparest_py._kernels.lu import decompose, solve
from odeparest_py._kernels.methods import COEFFICIENTS
from odeparest_py._kernels.nordsieck import copy_rows, predict
from odeparest_py._kernels.repaired.control import weighted_square
from odeparest_py._kernels.repaired.work import Work

_NEWTON_ITERATIONS = 4
_NEWTON_TOLERANCE = 0.3  # for the last correction, as a part of the local error allowed


@inlined
def try_step(system: System, segment: Segment, work: Work, t: float) -> float:
    """Predict and correct row 0 for time `t`; return the squared error, not finite if it failed."""
    now, width = work.now, len(work.delta)
    leading = COEFFICIENTS[now.method, now.order, 0]
    copy_rows(work.saved, work.y, now.order, width)
    predict(work.y, now.order, 0, width)
    if not _correct_states(system, segment, work, t, leading):
        return math.inf
    _correct_sensitivities(system, work, leading)
    return weighted_square(work.delta, work.weights)


@inlined
def _correct_states(system: System, segment: Segment, work: Work, t: float, leading: float) -> bool:
    """Say whether Newton's method converged.

    The first iteration uses the fy in hand. Each later one linearises afresh, so the last leaves
    just what the equations of dy/dp need.
    """
    now, y, df, delta = work.now, work.y, work.df, work.delta
    for i in range(len(df)):
        delta[i] = 0.0
    for iteration in range(_NEWTON_ITERATIONS):
        afresh = iteration > 0
        evaluate(system, segment, t, y[0, : len(df)], afresh)
        if afresh or now.factored_gain != leading * now.h:
            now.factored_gain = leading * now.h
            _factor(system, work)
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
    n, m, h = len(system.f), len(system.free), work.now.h
    sensitivity_slopes(system, work.y[0], work.delta)
    values, slopes, delta = work.y[0, n:], work.y[1, n:], work.delta[n:]
    for column in range(n * m):
        delta[column] = h * delta[column] - slopes[column]
    _solve_columns(work.newton, work.pivots, delta.reshape(n, m))
    for column in range(n * m):
        values[column] += leading * delta[column]


@inlined
def _factor(system: System, work: Work) -> None:
    """EVALUATE JACOBIAN, from the last linearisation."""
    fy, newton, gain = work.fy, work.newton, work.now.factored_gain
    for entry in range(len(system.fy)):
        fy[system.fy_places[entry, 0], system.fy_places[entry, 1]] = system.fy[entry]
    for i in range(len(fy)):
        for j in range(len(fy)):
            newton[i, j] = -gain * fy[i, j]
        newton[i, i] += 1.0
    decompose(newton, work.pivots)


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
