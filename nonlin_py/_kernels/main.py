"""NONLIN's main program, from the initial sum of squares to the final inverse."""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import restartable_kernel, routine
from legacyfit._runtime.memory import copy_into
from nonlin_py._kernels import endings
from nonlin_py._kernels.gauss import gauss
from nonlin_py._kernels.marquardt import FIRST_LAMBDA, mqdt
from nonlin_py._kernels.matrices import cross_products
from nonlin_py._kernels.methods import GAUSS, MARQUARDT
from nonlin_py._kernels.spiral import spiral
from nonlin_py._kernels.surface import OVERFLOW_SUM, Surface, call_deriv, ssqs
from nonlin_py._kernels.taylor import (
    Equations,
    call_dminv,
    constrained_correction,
    form_equations,
    solve,
)

BEGIN, CONCLUDE = 1, 2  # what a call does before and after its iterations

# The head of `work`. It lasts from call to call, as do the model's values in `work`'s last row.
INITIAL_SS, SS, LAMBDA, _HEAD = range(4)

_TAU, _EPSILON = 0.001, 1e-6  # of the convergence test; the paper's text says 1e-5


def new_work(nobs: int, nparm: int, nconst: int) -> Floats:
    """Return the working space: its head, Z'Z, the rows of the equations, Z' and the values."""
    order = nparm + nconst
    return np.empty(_HEAD + nparm * nparm + (2 * order + 6) * order + (nparm + 1) * nobs)


@routine
def parts_of(work: Floats, nobs: int, nparm: int, order: int) -> tuple[Floats, Floats, Floats]:
    """Return Z'Z or its final inverse, the rows of the equations, and Z' above the values."""
    first = _HEAD + nparm * nparm
    second = first + (2 * order + 6) * order
    return (
        work[_HEAD:first].reshape(nparm, nparm),
        work[first:second].reshape(2 * order + 6, order),
        work[second:].reshape(nparm + 1, nobs),
    )


@restartable_kernel
def main(
    func: int,
    lgrang: int,
    own_deriv: int,
    own_dminv: int,
    method: int,
    nconst: int,
    step: float,
    passes: int,
    x: Floats,
    y: Floats,
    b: Floats,
    work: Floats,
    log: Floats,
    stages: int,
) -> tuple[int, int]:
    """MAIN: iterate from `b`, at most once for each row of `log`, and leave the estimates in `b`.

    A row of `log` takes the sum of squares, the parameters, and the record of the constraints.
    Return how the last iteration ended, and the number of rows filled.
    """
    nparm, order = b.size, b.size + nconst
    matrix, rows, columns = parts_of(work, y.size, nparm, order)
    partials, point, spare = columns[:nparm], rows[0, :nparm], rows[1, :nparm]
    pivots = rows[4:6].view(np.int64).reshape(order, 2)
    surface = Surface(func, x, y, point, columns[nparm], own_deriv)
    equations = Equations(matrix, rows[2], rows[3], rows[6 : 6 + order], pivots, own_dminv)
    delta, slope = equations.solution[:nparm], equations.right[:nparm]
    slopes = rows[6 + order :].reshape(-1)[: nparm * nconst].reshape(nparm, nconst)

    ending = _begin(surface, b, work) if stages & BEGIN else endings.IMPROVED
    if ending != endings.IMPROVED:
        return ending, 0
    done = 0
    while ending == endings.IMPROVED and done < len(log):
        ending = call_deriv(surface, b, step, partials)
        if ending == endings.IMPROVED:
            form_equations(equations, surface, partials)
            if nconst:
                record = log[done, 1 + nparm :]
                ending = constrained_correction(equations, lgrang, b, point, slopes, record)
            elif method != MARQUARDT:
                copy_into(equations.inverse, matrix)
                solve(equations)
        if ending != endings.IMPROVED:
            break
        if method == MARQUARDT:
            ending, ss, work[LAMBDA] = mqdt(surface, b, work[SS], equations, work[LAMBDA], spare)
        elif method == GAUSS:
            ending, ss = gauss(surface, b, work[SS], delta)
        else:
            ending, ss = spiral(surface, b, work[SS], delta, slope, spare, passes)
        if ending == endings.IMPROVED:
            ending = _accept(b, point, ss, delta, work)
        log[done, 0] = work[SS]
        copy_into(log[done, 1 : 1 + nparm], b)
        done += 1
    if stages & CONCLUDE:
        _final_inverse(surface, b, step, partials, equations)
    return ending, done


@routine
def _begin(surface: Surface, b: Floats, work: Floats) -> int:
    """Statements 40 and 41. The input is tested here since that costs far less than in Python."""
    if not (all_finite(b) and all_finite(surface.y) and all_finite(surface.x)):
        return endings.UNDEFINED_START
    work[INITIAL_SS] = work[SS] = _evaluate(surface, b)
    work[LAMBDA] = FIRST_LAMBDA
    return endings.IMPROVED if all_finite(surface.f) else endings.UNDEFINED_START


@routine
def _evaluate(surface: Surface, b: Floats) -> float:
    copy_into(surface.point, b)
    call_model(surface.func, 0.0, surface.x, surface.point, surface.f)
    return ssqs(surface.y, surface.f)


@routine
def _accept(b: Floats, point: Floats, ss: float, delta: Floats, work: Floats) -> int:
    """Move to `point`. The test of statements 57 to 61 asks only for a small step."""
    if not all_finite(point):
        return endings.OVERFLOWED_SUM
    copy_into(b, point)
    work[SS] = ss
    for i in range(b.size):
        if abs(delta[i]) / (_TAU + abs(b[i])) > _EPSILON:
            return endings.IMPROVED
    return endings.OVERFLOWED_SUM if ss == OVERFLOW_SUM else endings.CONVERGED


@routine
def _final_inverse(
    surface: Surface, b: Floats, step: float, partials: Floats, equations: Equations
) -> None:
    """Statements 85 to 95: the inverse of Z'Z in its place, or NaN where DERIV fails."""
    _evaluate(surface, b)
    ending = call_deriv(surface, b, step, partials)
    if ending == endings.IMPROVED:
        cross_products(equations.matrix, partials)
        call_dminv(equations, equations.matrix)
    else:
        equations.matrix[:] = math.nan
