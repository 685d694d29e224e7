"""Small triangular matrices. ``r[j, i]`` is row i of column j, so columns are contiguous."""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.hints import short_loops
from legacyfit._runtime.jit import routine

_SLACK = -10  # how many epsilons below zero rounding may take a semidefinite pivot


@routine
def cholesky(a: Floats, semidefinite: bool, epsilon: float) -> bool:
    """Replace the upper triangle by its Cholesky factor; return whether it has one (DFCTR)."""
    short_loops()
    for j in range(len(a)):
        squares = 0.0
        for k in range(j):
            overlap = 0.0
            for i in range(k):
                overlap += a[k, i] * a[j, i]
            a[j, k] = (a[j, k] - overlap) / a[k, k] if a[k, k] != 0.0 else 0.0
            squares += a[j, k] * a[j, k]
        pivot = a[j, j] - squares
        least = _SLACK * epsilon * abs(a[j, j])
        if a[j, j] < 0.0 or pivot < least or (pivot <= 0.0 and not semidefinite):
            return False
        a[j, j] = 0.0 if pivot <= 0.0 else math.sqrt(pivot)
    return True


@routine
def solve_upper(r: Floats, b: Floats, size: int) -> None:
    """Replace `b` by the solution of R z = b (DTRSL)."""
    short_loops()
    for j in range(size - 1, -1, -1):
        b[j] /= r[j, j]
        if b[j] != 0.0:
            for i in range(j):
                b[i] -= b[j] * r[j, i]


@routine
def rotation(a: float, b: float) -> tuple[float, float, float]:
    """Return the cosine and sine that turn (a, b) into (r, 0), and r (DROTG)."""
    if not abs(a) <= abs(b):
        ratio = b / (a + a)
        length = math.sqrt(0.25 + ratio * ratio) * (a + a)
        cosine = a / length
        return cosine, ratio * (cosine + cosine), length
    if b == 0.0:
        return 1.0, 0.0, a
    ratio = a / (b + b)
    length = math.sqrt(0.25 + ratio * ratio) * (b + b)
    sine = b / length
    return ratio * (sine + sine), sine, length


@routine
def drop_column(r: Floats, size: int, column: int, rhs: Floats) -> None:
    """Take out a column, and rotate the rest and `rhs` into a triangle again (DCHEX)."""
    short_loops()
    for j in range(column, size - 1):
        for i in range(j + 2):
            r[j, i] = r[j + 1, i]
    for j in range(column, size - 1):
        cosine, sine, r[j, j] = rotation(r[j, j], r[j, j + 1])
        for k in range(j + 1, size - 1):
            above, below = r[k, j], r[k, j + 1]
            r[k, j], r[k, j + 1] = cosine * above + sine * below, cosine * below - sine * above
        above, below = rhs[j], rhs[j + 1]
        rhs[j], rhs[j + 1] = cosine * above + sine * below, cosine * below - sine * above


@routine
def inverse_condition(r: Floats, z: Floats) -> float:
    """Estimate 1/cond(R), leaving in `z` a vector that R nearly annuls (DTRCO)."""
    short_loops()
    size = len(z)
    largest = 0.0
    for j in range(size):
        total = 0.0
        for i in range(j + 1):
            total += abs(r[j, i])
        if not math.isfinite(total):
            return math.nan  # not 0, which would pass for a fit with a parameter to spare
        largest = max(largest, total)
    _grow_solution(r, z)
    _normalise(z)
    shrunk = 1.0
    for k in range(size - 1, -1, -1):
        if not abs(z[k]) <= abs(r[k, k]):
            shrunk *= _rescale(z, abs(r[k, k]) / abs(z[k]))
        z[k] = z[k] / r[k, k] if r[k, k] != 0.0 else 1.0
        for i in range(k):
            z[i] -= z[k] * r[k, i]
    shrunk *= _normalise(z)
    return shrunk / largest if largest != 0.0 else 0.0


@routine
def _grow_solution(r: Floats, z: Floats) -> None:
    """Solve R' z = e, choosing the sign of each element of e so that z grows most."""
    short_loops()
    for k in range(len(z)):
        z[k] = 0.0
    e = 1.0
    for k in range(len(z)):
        pivot = r[k, k]
        if z[k] != 0.0:
            e = math.copysign(e, -z[k])
        if not abs(e - z[k]) <= abs(pivot):
            e *= _rescale(z, abs(pivot) / abs(e - z[k]))
        plus, minus = e - z[k], -e - z[k]
        plus_growth, minus_growth = abs(plus), abs(minus)
        plus, minus = (plus / pivot, minus / pivot) if pivot != 0.0 else (1.0, 1.0)
        for j in range(k + 1, len(z)):
            minus_growth += abs(z[j] + minus * r[j, k])
            z[j] += plus * r[j, k]
            plus_growth += abs(z[j])
        z[k] = plus
        if k + 1 < len(z) and not plus_growth >= minus_growth:
            z[k] = minus
            for j in range(k + 1, len(z)):
                z[j] += (minus - plus) * r[j, k]


@routine
def _normalise(z: Floats) -> float:
    total = 0.0
    for k in range(len(z)):
        total += abs(z[k])
    return _rescale(z, 1.0 / total)


@routine
def _rescale(z: Floats, factor: float) -> float:
    for k in range(len(z)):
        z[k] *= factor
    return factor


@routine
def invert_product(r: Floats, size: int) -> None:
    """Replace R by the upper triangle of the inverse of R'R (DPODI)."""
    short_loops()
    for k in range(size):
        r[k, k] = 1.0 / r[k, k]
        for i in range(k):
            r[k, i] *= -r[k, k]
        for j in range(k + 1, size):
            share, r[j, k] = r[j, k], 0.0
            for i in range(k + 1):
                r[j, i] += share * r[k, i]
    for j in range(size):
        for k in range(j):
            for i in range(k + 1):
                r[k, i] += r[j, k] * r[j, i]
        for i in range(j + 1):
            r[j, i] *= r[j, j]
