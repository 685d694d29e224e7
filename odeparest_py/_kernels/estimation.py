"""The body of ODEPAREST: Gauss-Newton steps, with steepest descent and relaxation in reserve."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.arithmetic import all_finite, inner_product
from legacyfit._runtime.jit import restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from odeparest_py._kernels.integration import Schedule, integrate
from odeparest_py._kernels.least_squares import (
    form_normal_matrix,
    solve_triangularised,
    triangularise,
    unpivot,
)
from odeparest_py._kernels.stepper import COMPLETE, TALLY, Record, Stepper

# What a pass prints: one of the first four blocks, and then perhaps one of the last two.
NO_BLOCK, DEPENDENCE, LEAST_SQUARES, STEEPEST_DESCENT, RELAXATION, JUMP, PLUS_ULTRA = range(7)

# Why the search ended.
SEARCHING, CONVERGED, ON_BOUNDARY, ITMAX, DEPENDENT, INTEGRATION_FAILED, STEP_FAILED = range(7)

_PROGRESS = np.dtype(
    [(name, np.int64) for name in ("itmax", "iteration", "ending")]
    + [(name, np.float64) for name in ("converge", "computed", "old_computed", "estimated")]
    + [("finished", np.bool_)],
    align=True,
)
_BLOCK = np.dtype(
    [("kind", np.int64)] + [(name, np.float64) for name in ("number", "computed", "estimated")]
)


class Search(NamedTuple):
    """ODEPAREST's variables. Its comp error, est error and old comp error are in `now`."""

    now: Record
    obs: Floats
    bounds: Floats  # parl and paru
    residuals: Floats
    rotated: Floats  # delta obs: the residuals, until LSQSOL has been at them
    slopes: Floats  # aa: dy/dp at the observations, until LSQDEC has been at it
    diagonal: Floats  # aid
    pivots: Ints  # ci
    step: Floats  # delta par
    gradient: Floats  # val
    normal: Floats  # ata


class Log(NamedTuple):
    """What is printed, with a row for each pass through the loop."""

    tallies: NDArray[np.void]
    blocks: NDArray[np.void]  # two to a pass
    vectors: Floats  # the corrections and the parameters of each block


def new_search(obs: Floats, bounds: Floats, itmax: int, converge: float) -> Search:
    """Allocate ODEPAREST's variables, and give them their first values."""
    nobs, npar = len(obs), bounds.shape[1]
    now = np.array([(itmax, 0, SEARCHING, converge, 0.0, math.inf, 0.0, False)], _PROGRESS)[0]
    residuals, rotated = np.zeros((2, nobs))
    diagonal, step, gradient = np.zeros((3, npar))
    slopes, normal, pivots = np.zeros((nobs, npar)), np.zeros((npar, npar)), np.arange(npar)
    return Search(
        now, obs, bounds, residuals, rotated, slopes, diagonal, pivots, step, gradient, normal
    )


def new_log(passes: int, npar: int) -> Log:
    """Allocate a log of so many passes."""
    vectors = np.zeros((passes, 2, 2, npar))
    return Log(np.zeros(passes, TALLY), np.zeros((passes, 2), _BLOCK), vectors)


@restartable_kernel
def estimate(s: Stepper, schedule: Schedule, search: Search, log: Log) -> int:
    """ODEPAREST: make passes until the log is full or statistics are due; return how many.

    Statistics are due after the pass that ends the search, and after the one more that follows
    it with a tenth of eps. ``search.normal`` then holds the pivoted A'A.
    """
    now, par = search.now, s.par[: len(search.step)]
    for row in range(len(log.tallies)):
        now.finished = now.ending != SEARCHING
        now.iteration += 1
        if now.finished:
            s.now.eps /= 10.0
        integrate(s, schedule, search.residuals, search.slopes, log.tallies[row])
        if log.tallies[row].outcome != COMPLETE:
            now.ending, now.finished = INTEGRATION_FAILED, True
            return row + 1
        _minimise(search, par, s.now, log.blocks[row], log.vectors[row])
        if not (all_finite(par) and math.isfinite(now.computed)):
            now.ending, now.finished = STEP_FAILED, True
        if now.ending != SEARCHING:
            form_normal_matrix(search.slopes, search.diagonal, search.normal)
            return row + 1
    return len(log.tallies)


@routine
def _minimise(
    search: Search, par: Floats, integrator: Record, blocks: NDArray[np.void], vectors: Floats
) -> None:
    """Move the parameters in the light of one integration, and decide whether to go further."""
    now = search.now
    for i in range(len(search.obs)):
        search.rotated[i] = search.residuals[i] = search.obs[i] - search.residuals[i]
    now.computed = inner_product(search.residuals, search.residuals)
    now.old_computed *= 1.0 + integrator.eps
    if now.finished or now.computed < now.old_computed or now.iteration == 1:
        if not _least_squares_step(search, par):
            blocks[0].kind, now.ending = DEPENDENCE, DEPENDENT
            return
        kind, number = LEAST_SQUARES, float(now.iteration)
    elif now.estimated != 0.0:
        kind, number = STEEPEST_DESCENT, _steepest_descent_step(search, par)
    else:
        kind, number = RELAXATION, _relax(search, par)
    _out(kind, number, now, search.step, par, blocks[0], vectors[0])
    if kind == RELAXATION:
        now.iteration += 1
        integrator.eps /= 2.0
        if now.iteration >= now.itmax:
            now.ending = ITMAX
        return

    kind, number = _constrain(search, par)
    _out(kind, number, now, search.step, par, blocks[1], vectors[1])
    if not now.finished:
        if not now.computed - now.estimated > now.converge * now.estimated:
            now.ending = CONVERGED if kind == NO_BLOCK else ON_BOUNDARY
        elif now.iteration >= now.itmax - 1:
            now.ending = ITMAX
    now.old_computed = now.computed  # a bug: even if this trial was a failure


@routine
def _least_squares_step(search: Search, par: Floats) -> bool:
    """Take the Gauss-Newton step, or return False if dy/dp has dependent columns."""
    npar = len(par)
    if triangularise(search.slopes, search.diagonal, search.pivots) != npar:
        return False
    solve_triangularised(search.slopes, search.diagonal, search.pivots, search.rotated)
    for i in range(npar):
        search.step[i] = search.rotated[i]
        par[i] += search.step[i]
    search.now.estimated = inner_product(search.rotated[npar:], search.rotated[npar:])
    return True


@routine
def _steepest_descent_step(search: Search, par: Floats) -> float:
    """Take back the last step, go down the gradient instead, and return the step's factor."""
    # Bugs: `slopes` is the failed trial's raw dy/dp, not the R that belongs with `diagonal`;
    # and `diagonal` then serves as scratch, though the statistics may still need it.
    normal, gradient, curvature = search.normal, search.gradient, search.diagonal
    form_normal_matrix(search.slopes, search.diagonal, normal)
    unpivot(normal, search.pivots, True)
    for i in range(len(par)):
        gradient[i] = inner_product(normal[i], search.step)
    for i in range(len(par)):
        curvature[i] = inner_product(normal[i], gradient)
    factor = inner_product(gradient, gradient) / inner_product(gradient, curvature)
    for i in range(len(par)):
        par[i] -= search.step[i]
        search.step[i] = factor * gradient[i]
        par[i] += search.step[i]
    search.now.estimated = 0.0
    return factor


@routine
def _relax(search: Search, par: Floats) -> float:
    """Take back a part of the last step, and return the part that is left."""
    now = search.now
    part = min(now.computed / (now.old_computed + now.computed), 0.99)
    for i in range(len(par)):
        par[i] -= part * search.step[i]
        search.step[i] *= 1.0 - part
    return 1.0 - part


@routine
def _constrain(search: Search, par: Floats) -> tuple[int, float]:
    """Shorten a step that leaves the bounds, or clip one that starts on them."""
    now, lower, upper = search.now, search.bounds[0], search.bounds[1]
    part = 1.0
    for i in range(len(par)):
        inside = min(max(par[i], lower[i]), upper[i])
        if inside != par[i]:
            part = min(part, 1.0 + (inside - par[i]) / search.step[i])
    if part == 1.0:
        return NO_BLOCK, part
    if part <= 0.0:
        for i in range(len(par)):  # a bug: the step is not clipped with them
            par[i] = min(max(par[i], lower[i]), upper[i])
        return PLUS_ULTRA, part
    for i in range(len(par)):
        par[i] += (part - 1.0) * search.step[i]
        search.step[i] *= part
    now.estimated += part * part * (now.computed - now.estimated)  # a bug, for (1 - part)**2
    return JUMP, part


@routine
def _out(
    kind: int, number: float, now: Record, step: Floats, par: Floats, block: Record, vectors: Floats
) -> None:
    """OUT: record one block of the printout."""
    block.kind, block.number = kind, number
    block.computed, block.estimated = now.computed, now.estimated
    copy_into(vectors[0], step)
    copy_into(vectors[1], par)
