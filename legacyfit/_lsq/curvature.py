"""The cheap test that a stationary point is a minimum.

Do Gauss-Newton steps come back from a small move in no particular direction? They multiply the
move by a matrix that has an eigenvalue of 1 or more unless the Hessian is positive (Ramsin and
Wedin 1977). The power method follows only its large eigenvalues, so one or two Jacobians serve any
number of parameters.
"""

import math
from collections.abc import Callable
from typing import Any

from legacyfit._lsq.step import bounded_step, limit_steps, linear_change
from legacyfit._lsq.workspace import Workspace
from legacyfit._runtime.call import ACCEPTED
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from legacyfit._runtime.vectors import scale

GOLDEN_RATIO = 0.5 * (math.sqrt(5.0) - 1.0)  # its multiples have no pattern

PROBE_STEP = 0.03  # in standard errors
CLEAR_OF_NOISE = 30.0  # a probe changes the residuals by at least so many times their noise
MOST_PROBES = 8
LEAST_OVERLAP = 0.05  # of the first probe with any direction, as a share of the typical one


def curvature_test(try_step: Callable[[Any, Workspace], int]) -> Callable[[Any, Workspace], bool]:
    """Return the test for a source of rows. `try_step` linearises at the end of `work.step`."""

    @routine
    def curves_upward(rows: Any, work: Workspace) -> bool:
        size = max(PROBE_STEP * work.sigma, CLEAR_OF_NOISE * work.noise)
        if size >= work.norm:  # nothing lies much below
            return True
        _irregular_step(work, size)
        growth = 1.0
        for _ in range(MOST_PROBES):
            moved = linear_change(work, work.factors, work.step)[1]
            if moved == 0.0 or growth * math.sqrt(work.step.size) < LEAST_OVERLAP:
                return True
            scale(work.step, size / work.yardstick / moved)
            if try_step(rows, work) != ACCEPTED:
                return False
            growth *= _step_back(work)
            if not growth < 1.0:
                return False
        return False

    return curves_upward


@routine
def irregular(k: int) -> float:
    """Return part k of a probe: of either sign, between 0.5 and 1.5, and without pattern."""
    phase = 2.0 * ((k + 1) * GOLDEN_RATIO % 1.0) - 1.0
    return phase + math.copysign(0.5, phase)


@routine
def _irregular_step(work: Workspace, size: float) -> None:
    """Fill `step` with a feasible move that has a part in every direction of the residuals."""
    pretended = work.trial_factors
    q = work.columns.shape[1]
    copy_into(pretended, work.factors)
    for g in range(len(pretended)):
        for i in range(q):
            pretended[g, i, q] = size * irregular(g * q + i)
    limit_steps(work, work.params, True)
    bounded_step(work, pretended, 0.0, work.step)


@routine
def _step_back(work: Workspace) -> float:
    """Leave in `step` what a Gauss-Newton step leaves of the move, and return that as a share."""
    step = work.step
    for j in range(step.size):
        step[j] = work.trial[j] - work.params[j]
    moved = linear_change(work, work.factors, step)[1]
    if moved == 0.0:
        return math.inf
    limit_steps(work, work.trial, True)
    bounded_step(work, work.trial_factors, 0.0, step)
    for j in range(step.size):
        step[j] += work.trial[j] - work.params[j] - work.gauss_newton[j]
    return linear_change(work, work.factors, step)[1] / moved
