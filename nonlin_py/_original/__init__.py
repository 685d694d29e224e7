"""NONLIN and DMINV as Python functions, with the original's numbers and its bugs."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import as_count, as_floats, require_finite
from legacyfit._errors import InputError
from legacyfit._runtime.modes import expect
from nonlin_py._kernels.matrices import invert
from nonlin_py._kernels.methods import MARQUARDT
from nonlin_py._original import arguments
from nonlin_py._original.arguments import Func, Lgrang
from nonlin_py._original.estimation import IGNORED_CONSTRAINTS, LISTED_PASSES, Estimation
from nonlin_py._original.record import Problem
from nonlin_py._original.result import Inversion, NonlinResult

_USUAL_NITER = 50
_MOST_PASSES = 1000


def nonlin(
    func: Func,
    b: ArrayLike,
    y: ArrayLike,
    x: ArrayLike,
    *,
    method: str | int,
    niter: int = _USUAL_NITER,
    lgrang: Lgrang | None = None,
    nconst: int | None = None,
    absolute_step: float | None = None,
    spiral_passes: int = LISTED_PASSES,
    title: str = "",
) -> NonlinResult:
    """Fit ``y = func(b, x)`` by least squares as NONLIN does, starting from `b`.

    `x` has a row for each observation. `method` is "gauss", "marquardt" or "spiral", or 1, 2 or 3.
    ``lgrang(b)`` returns the constraints that are to be zero; it is called once to count them,
    unless `nconst` says how many there are. `absolute_step` replaces the model's derivative step
    of 0.1% of each parameter. `spiral_passes` is the number of spirals that an iteration may
    search. `title` heads the report.

    Not converging is a result: read its `status`. For the true minimum, use `nonlin_py.fit`.
    """
    start, observed = arguments.as_values("b", b), arguments.as_values("y", y)
    problem = Problem(
        str(title),
        arguments.method_number(method),
        niter if niter is _USUAL_NITER else as_count("niter", niter),
        arguments.count_constraints(lgrang, nconst, start),
        start,
        observed,
        arguments.as_variables(x, observed.size),
    )
    step = arguments.as_step(absolute_step)
    if spiral_passes is not LISTED_PASSES:
        spiral_passes = as_count("spiral_passes", spiral_passes, least=1, most=_MOST_PASSES)
    if problem.nconst and problem.method == MARQUARDT:
        warnings.warn(f"{IGNORED_CONSTRAINTS}; nonlin_py.fit does not", stacklevel=2)
    return NonlinResult(Estimation(problem, func, lgrang, step, spiral_passes).run())


def dminv(a: ArrayLike) -> Inversion:
    """DMINV: return the inverse of a square matrix and its determinant.

    A singular matrix comes back half reduced, with a determinant of zero.
    """
    matrix = as_floats("a", a)
    if matrix.size == 1 and matrix.ndim < 2:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"a must be a square matrix, not of shape {matrix.shape}")
    require_finite("a", matrix)
    expect(len(matrix) ** 3, invert)
    return Inversion(matrix, invert(matrix, np.empty((len(matrix), 2), np.int64)))
