"""CHLOE (Bradley 1972, appendix A): one iteration of Goodman's method, in the paper's six steps."""

import math
from typing import NamedTuple

from chloe_py._kernels.matinv import matinv
from chloe_py._kernels.merson import ARRIVED, merson
from legacyfit._checks import Floats
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import restartable_kernel, routine

# The values of IC.
CONVERGED = 0
NOT_CONVERGED = 1
BROKEN_DOWN = 2

# Why an iteration broke down, beside the endings of MERSON.
ZERO_PIVOT = 3
UNDERFLOW = 4
OVERFLOW = 5

SCALARS = 5  # MERSON's X1, X2, H, HMIN and Q


class Problem(NamedTuple):
    """CHLOE's inputs, but for the constants."""

    de: int
    a: Floats  # (N1, N4)
    x: Floats  # (N4)
    xa: float
    q: float
    own_merson: int  # the handles of a job's own routines, or 0
    own_matinv: int


class Outputs(NamedTuple):
    """CHLOE's output arrays, in the listing's shapes."""

    ei: Floats
    u: Floats
    r: Floats
    y: Floats
    rms: Floats


class Work(NamedTuple):
    """CHLOE's and MERSON's own arrays."""

    v: Floats  # (2 N23): variables, their increments, parameters, their increments
    der: Floats  # (2 N2)
    d: Floats  # (N23)
    merson: Floats  # (WORK_ROWS, 2 N2)
    scalars: Floats  # (SCALARS): what a job's own routine gets by address


@restartable_kernel
def chloe(
    problem: Problem, c: Floats, eps: float, dmax: Floats, out: Outputs, work: Work
) -> tuple[int, int, float]:
    """CHLOE: improve the constants `c` once. A `dmax` that is not empty replaces the test on `eps`.

    Return IC, the trouble met (or ARRIVED), and the x at which an integration gave up.
    """
    ic = BROKEN_DOWN
    while True:  # twice on convergence, so that the outputs belong to the final constants
        ending, place = _integrate_all(problem, c, out, work)
        if ending != ARRIVED:
            return BROKEN_DOWN, ending, place
        _root_mean_squares(out.r, c.size, out.rms)
        _normal_equations(out.u, out.r, out.ei, work.d)
        det, singular = _invert(problem, out.ei, work)
        if singular:
            return ic, ZERO_PIVOT, place
        if ic == CONVERGED:
            return ic, ARRIVED, place
        if det == 0.0:
            return ic, UNDERFLOW, place
        ic = _update(c, work.d, eps, dmax)
        if math.isnan(det) or not all_finite(c):
            return BROKEN_DOWN, OVERFLOW, place
        if ic == NOT_CONVERGED:
            return ic, ARRIVED, place


@routine
def _integrate_all(problem: Problem, c: Floats, out: Outputs, work: Work) -> tuple[int, float]:
    """Step 1: for each constant, integrate from XA to each point on its left, then on its right."""
    x, xa, v = problem.x, problem.xa, work.v
    left = 0
    while left < x.size and x[left] < xa:
        left += 1
    right = left + 1 if left < x.size and x[left] == xa else left
    for constant in range(c.size):
        _set_initial_conditions(v, c, out.y.shape[0], constant)
        if right > left:
            _store(v, problem.a, constant, left, out)
        for first, stop, direction in ((left - 1, -1, -1), (right, x.size, 1)):
            _set_initial_conditions(v, c, out.y.shape[0], constant)
            here = xa
            for point in range(first, stop, direction):
                ending, here = _integrate(problem, here, x[point], work)
                if ending != ARRIVED:
                    return ending, here
                _store(v, problem.a, constant, point, out)
    return ARRIVED, xa


@routine
def _integrate(problem: Problem, start: float, end: float, work: Work) -> tuple[int, float]:
    """Call MERSON; return its ending, and the x that it reached."""
    h, hmin = 0.125 * (end - start), -1.0
    if problem.own_merson:
        for k, value in enumerate((start, end, h, hmin, problem.q)):
            work.scalars[k] = value
        call_model(problem.own_merson, 0.0, work.v, work.scalars, work.der)
        return ARRIVED, work.scalars[0]
    ending, reached, _ = merson(
        problem.de, start, end, work.v, work.der, h, hmin, problem.q, work.merson
    )
    return ending, reached


@routine
def _invert(problem: Problem, e: Floats, work: Work) -> tuple[float, bool]:
    """Step 4: call MATINV. A job's own one says for itself that a matrix is singular."""
    if problem.own_matinv:
        call_model(problem.own_matinv, 0.0, e, work.d, work.scalars)
        return work.scalars[0], False
    return matinv(e, work.d)


@routine
def _set_initial_conditions(v: Floats, c: Floats, n2: int, constant: int) -> None:
    """Fill V at XA, with an increment of 1 in one constant and 0 in the others (equation 12)."""
    for k in range(c.size):
        value, increment = (k, n2 + k) if k < n2 else (n2 + k, c.size + k)
        v[value] = c[k]
        v[increment] = 1.0 if k == constant else 0.0


@routine
def _store(v: Floats, a: Floats, constant: int, point: int, out: Outputs) -> None:
    """Keep the increments at one point; the first integration also gives Y and R."""
    n1, n2 = a.shape[0], out.y.shape[0]
    for i in range(n1):
        out.u[constant, i, point] = v[n2 + i]
    if constant == 0:
        for i in range(n1):
            out.r[i, point] = a[i, point] - v[i]
        for j in range(n2):
            out.y[j, point] = v[j]


@routine
def _root_mean_squares(r: Floats, constants: int, rms: Floats) -> None:
    n1, n4 = r.shape
    for i in range(n1):
        total = 0.0
        for m in range(n4):
            total += r[i, m] * r[i, m]
        rms[i] = math.sqrt(total / (n4 - constants))


@routine
def _normal_equations(u: Floats, r: Floats, e: Floats, d: Floats) -> None:
    """Steps 2 and 3: the vector D and the symmetric matrix E (equations 13 and 14)."""
    for row in range(d.size):
        d[row] = _inner_product(r, u[row])
        for column in range(row + 1):
            e[row, column] = e[column, row] = _inner_product(u[row], u[column])


@routine
def _inner_product(first: Floats, second: Floats) -> float:
    total = 0.0
    for m in range(first.shape[1]):
        for i in range(first.shape[0]):
            total += first[i, m] * second[i, m]
    return total


@routine
def _update(c: Floats, change: Floats, eps: float, dmax: Floats) -> int:
    """Steps 5 and 6: take the whole step, and test it by equation 17 or by section X."""
    ic = CONVERGED
    for k in range(c.size):
        c[k] += change[k]
        if abs(change[k]) > (dmax[k] if dmax.size else eps * abs(c[k])):
            ic = NOT_CONVERGED
    return ic
