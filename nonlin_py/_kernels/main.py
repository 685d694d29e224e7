"""NONLIN's main program, from the initial sum of squares to the final inverse."""

import math

from legacyfit._checks import Floats, Ints
from legacyfit._jit import kernel, routine
from legacyfit._kernels.door import call_model
from legacyfit._kernels.memory import copy_into
from nonlin_py._kernels import endings
from nonlin_py._kernels.gauss import gauss
from nonlin_py._kernels.marquardt import mqdt
from nonlin_py._kernels.matrices import cross_products, dminv
from nonlin_py._kernels.methods import GAUSS, MARQUARDT
from nonlin_py._kernels.spiral import spiral
from nonlin_py._kernels.surface import OVERFLOW_SUM, Surface, all_finite, deriv, ssqs
from nonlin_py._kernels.taylor import Equations, constrained_correction, form_equations, solve

_TAU, _EPSILON = 0.001, 1e-6  # of the convergence test; the paper's text says 1e-5


@kernel
def main(
    func: int,
    lgrang: int,
    method: int,
    step: float,
    passes: int,
    damping: float,
    x: Floats,
    y: Floats,
    b: Floats,
    log: Floats,
    inverse: Floats,
    columns: Floats,
    work: Floats,
    pivots: Ints,
) -> tuple[int, int, float, float]:
    """MAIN: iterate from `b`, at most once for each row of `log`, and leave the estimates in `b`.

    A row of `log` takes the sum of squares, the parameters, and the record of the constraints.
    `columns` has room for the partials and the model's values. For a system of order n, `pivots`
    is n by 2 and `work` is 2n + 4 by n. Returns the ending, the number of iterations, the initial
    sum of squares, and the lambda with which to go on.
    """
    nparm, order = b.size, len(pivots)
    partials, point, spare = columns[:nparm], work[0, :nparm], work[1, :nparm]
    surface = Surface(func, x, y, point, columns[nparm])
    equations = Equations(inverse, work[2], work[3], work[4 : 4 + order], pivots)
    delta, slope = equations.solution[:nparm], equations.right[:nparm]
    slopes = work[4 + order :].reshape(-1)[: nparm * (order - nparm)].reshape(nparm, order - nparm)

    initial_ss = ss = _evaluate(surface, b)
    if not all_finite(surface.f):
        return endings.UNDEFINED_START, 0, ss, damping
    ending, done = endings.IMPROVED, 0
    while ending == endings.IMPROVED and done < len(log):
        ending = deriv(func, x, b, surface.f, step, point, partials)
        if ending == endings.IMPROVED:
            form_equations(equations, surface, partials)
            if order > nparm:
                record = log[done, 1 + nparm :]
                ending = constrained_correction(equations, lgrang, b, point, slopes, record)
            elif method != MARQUARDT:
                copy_into(equations.inverse, equations.matrix)
                solve(equations)
        if ending != endings.IMPROVED:
            break
        if method == MARQUARDT:
            ending, ss, damping = mqdt(surface, b, ss, equations, damping, spare)
        elif method == GAUSS:
            ending, ss = gauss(surface, b, ss, delta)
        else:
            ending, ss = spiral(surface, b, ss, delta, slope, spare, passes)
        if ending == endings.IMPROVED:
            ending = _accept(b, point, ss, delta)
        log[done, 0] = ss
        copy_into(log[done, 1 : 1 + nparm], b)
        done += 1
    _final_inverse(surface, b, step, partials, inverse, pivots)
    return (
        endings.ITERATION_LIMIT if ending == endings.IMPROVED else ending,
        done,
        initial_ss,
        damping,
    )


@routine
def _evaluate(surface: Surface, b: Floats) -> float:
    copy_into(surface.point, b)
    call_model(surface.func, 0.0, surface.x, surface.point, surface.f)
    return ssqs(surface.y, surface.f)


@routine
def _accept(b: Floats, point: Floats, ss: float, delta: Floats) -> int:
    """Move to `point`, and make the test of statements 57 to 61, which asks only for a small step."""
    if not all_finite(point):
        return endings.OVERFLOWED_SUM
    copy_into(b, point)
    for i in range(b.size):
        if abs(delta[i]) / (_TAU + abs(b[i])) > _EPSILON:
            return endings.IMPROVED
    return endings.OVERFLOWED_SUM if ss == OVERFLOW_SUM else endings.CONVERGED


@routine
def _final_inverse(
    surface: Surface, b: Floats, step: float, partials: Floats, inverse: Floats, pivots: Ints
) -> None:
    """Statements 85 to 95: the inverse of Z'Z, or NaN where DERIV fails."""
    _evaluate(surface, b)
    ending = deriv(surface.func, surface.x, b, surface.f, step, surface.point, partials)
    if ending == endings.IMPROVED:
        cross_products(inverse, partials)
        dminv(inverse, pivots)
    else:
        inverse[:] = math.nan
