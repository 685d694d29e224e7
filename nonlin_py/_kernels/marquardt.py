"""Marquardt's search, between the Taylor-series correction and steepest descent."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from nonlin_py._kernels.endings import ENDLESS_LAMBDA, IDLE_PARAMETER, IMPROVED
from nonlin_py._kernels.surface import LARGEST_NUMBER, Surface, try_step
from nonlin_py._kernels.taylor import Equations, solve

FIRST_LAMBDA = 0.01


@routine
def mqdt(
    surface: Surface, b: Floats, ss: float, equations: Equations, damping: float, roots: Floats
) -> tuple[int, float, float]:
    """MQDT: try a tenth of lambda, then lambda, and on upwards. Return the new lambda too."""
    for i in range(b.size):
        roots[i] = math.sqrt(equations.matrix[i, i])
        if roots[i] == 0.0:
            return IDLE_PARAMETER, ss, damping
    for i in range(b.size):
        equations.right[i] /= roots[i]
        for k in range(b.size):
            equations.matrix[i, k] /= roots[i] * roots[k]

    trial_ss = _mqdt2(surface, b, equations, damping * 0.1, roots)
    if trial_ss <= ss:
        return IMPROVED, trial_ss, damping * 0.1
    while 0.0 < damping < LARGEST_NUMBER:
        trial_ss = _mqdt2(surface, b, equations, damping, roots)
        if trial_ss <= ss:
            return IMPROVED, trial_ss, damping
        damping *= 10.0
    return ENDLESS_LAMBDA, ss, damping


@routine
def _mqdt2(
    surface: Surface, b: Floats, equations: Equations, damping: float, roots: Floats
) -> float:
    """MQDT2: the correction for one lambda, and the sum of squares that it leads to."""
    copy_into(equations.inverse, equations.matrix)
    for i in range(b.size):
        equations.inverse[i, i] += damping
    solve(equations)
    for i in range(b.size):
        equations.solution[i] /= roots[i]
    return try_step(surface, b, 1.0, equations.solution)
