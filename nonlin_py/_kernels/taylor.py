"""The normal equations, and the Taylor-series correction with which GAUSS and SPIRAL begin."""

from typing import NamedTuple

from legacyfit._checks import Floats, Ints
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import address_of, copy_floats, copy_into
from nonlin_py._kernels.endings import IMPROVED
from nonlin_py._kernels.matrices import cross_products, dminv, mmult
from nonlin_py._kernels.surface import Surface, deriv


class Equations(NamedTuple):
    """``matrix @ solution = right``, with workspace to invert a copy of the matrix.

    With constraints, `inverse`, `right` and `solution` are those of the augmented system.
    """

    matrix: Floats  # Z'Z
    right: Floats  # Z'(y - f), which points down the slope
    solution: Floats
    inverse: Floats
    pivots: Ints
    own_dminv: int  # the handle of a job's own DMINV, or 0


@routine
def form_equations(equations: Equations, surface: Surface, partials: Floats) -> None:
    """The opening of GAUSS, MQDT and SPIRAL."""
    cross_products(equations.matrix, partials)
    for i in range(len(partials)):
        total = 0.0
        for k in range(surface.y.size):
            total += partials[i, k] * (surface.y[k] - surface.f[k])
        equations.right[i] = total


@routine
def call_dminv(equations: Equations, a: Floats) -> None:
    """Invert `a`, which is at most as large as the equations."""
    if not equations.own_dminv:
        dminv(a, equations.pivots)
        return
    # A callback's arrays have one size, so `a` goes through the space for the largest.
    space, nothing = equations.inverse, equations.right[:0]
    copy_floats(address_of(a), address_of(space), a.size)
    call_model(equations.own_dminv, float(len(a)), space, nothing, nothing)
    copy_floats(address_of(space), address_of(a), a.size)


@routine
def solve(equations: Equations) -> None:
    """Invert what stands in `inverse`, and multiply. As in the listing, D is not tested."""
    call_dminv(equations, equations.inverse)
    mmult(equations.solution, equations.inverse, equations.right)


@routine
def constrained_correction(
    equations: Equations, lgrang: int, b: Floats, moved: Floats, slopes: Floats, record: Floats
) -> int:
    """SPIRAL, statements 18 to 56: solve eq. 4.3 for the correction and the multipliers.

    `record` takes what is printed: the augmented matrix, the constraints and the multipliers.
    """
    nparm, nconst = slopes.shape
    augmented = equations.inverse
    values = record[augmented.size : augmented.size + nconst]
    no_x = moved[:0]
    copy_into(moved, b)
    call_model(lgrang, 0.0, no_x, moved, values)
    ending = deriv(lgrang, no_x, b, values, 0.0, moved, slopes)
    if ending != IMPROVED:
        return ending
    augmented[:] = 0.0
    for i in range(nparm):
        copy_into(augmented[i, :nparm], equations.matrix[i])
        for j in range(nconst):
            augmented[i, nparm + j] = augmented[nparm + j, i] = slopes[i, j]
    for j in range(nconst):
        equations.right[nparm + j] = -values[j]
    copy_into(record[: augmented.size], augmented)
    solve(equations)
    copy_into(record[augmented.size + nconst :], equations.solution[nparm:])
    return IMPROVED


@routine
def parabola_vertex(at_start: float, at_half: float, at_end: float) -> float:
    """Hartley's V: where a parabola through the sums at 0, 1/2 and 1 is level.

    It is not finite if the three lie on a line.
    """
    return 0.5 + 0.25 * (at_start - at_end) / (at_end + at_start - at_half - at_half)
