"""The model at the current states, for a model that may end where a state is zero."""

import math

from legacyfit._checks import Floats
from legacyfit._jit import inlined, routine
from legacyfit._kernels.ode_system import System, linearise, slope
from odeparest_py._kernels.repaired.work import Work
from odeparest_py._kernels.stepper import all_finite

_UNDERSHOOT = 100.0  # a state is below zero by error alone, up to so many local errors


@inlined
def evaluate(system: System, work: Work, t: float, partials: bool) -> None:
    """Fill the system's f, and with `partials` also its fy and fp.

    A state that dies out may pass zero by the error of the integration. If a root or a power of
    it then spoils f, the model gets zero in its place.
    """
    state = work.y[0, : len(system.f)]
    for is_last_try in (False, True):
        if partials:
            linearise(system, t, state)
            _level_at_zero(system.fy, state)
        else:
            slope(system, t, state, system.f)
        if is_last_try or all_finite(system.f):
            return
        for i in range(len(state)):
            work.df[i] = 0.0 if -_UNDERSHOOT < state[i] * work.weights[i] < 0.0 else state[i]
        state = work.df


@inlined
def sensitivity_slope(system: System, y: Floats, i: int, j: int) -> float:
    """Return the time derivative of dy[i]/dp[j], where j counts the free parameters."""
    n = len(system.f)
    total = system.fp[i, system.free[j]]
    for k in range(n):
        total += system.fy[i, k] * y[0, n * (j + 1) + k]
    return total


@routine
def _level_at_zero(fy: Floats, state: Floats) -> None:
    """Count the infinite slope of a root at zero as none."""
    for j in range(len(state)):
        if state[j] == 0.0:
            for i in range(len(state)):
                if not math.isfinite(fy[i, j]):
                    fy[i, j] = 0.0
