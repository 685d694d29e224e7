"""`fit`: orthogonal distance regression that ends at a true minimum, or says that it has not."""

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._curve import Data, Model, Sigma, read_curve
from legacyfit._lsq.parameters import Bounds, Fixed, Start, read_parameters
from legacyfit._progress import Progress
from legacyfit._result import FitResult, make_result
from odrpack95_py._fit.attempts import best_attempt
from odrpack95_py._fit.solver import Solver


def fit(
    model: Model,
    x: Data,
    y: ArrayLike | None,
    start: Start,
    *,
    sx: Sigma = 1,
    sy: ArrayLike = 1,
    bounds: Bounds = None,
    fixed: Fixed = (),
    absolute_sigma: bool = False,
) -> FitResult:
    """Fit a curve to points that have errors in x as well as in y.

    Args:
        model: A formula such as ``"a*exp(b*x)"``, an equation such as
            ``"(x - a)^2 + (y - b)^2 = r^2"``, or a function ``f(x, params)``.
        x: An array, a table with a column for each variable, or a mapping or data frame of
            named columns. A row with NaN in x or y is left out.
        y: The measured response. With None it is the column that the formula names on its left,
            or else the model is implicit: it is zero on the curve.
        start: Maps each parameter to its starting value; for a function it may be a sequence.
        sx: The standard deviations of x: a number, one for each point, or a mapping of those by
            column. 0 means exact, so ``sx=0`` is ordinary least squares.
        sy: The standard deviations of y: a number, or one for each point. 0 means exact.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        fixed: The parameters that keep their starting values.
        absolute_sigma: Take `sx` and `sy` at their word, and do not scale the covariance by the
            residuals.
    """
    parameters = read_parameters(start, bounds, fixed, named=isinstance(model, str))
    curve = read_curve(model, x, y, parameters, sx=0 if sx is None else sx, sy=sy)
    curve.require_points(parameters.free)
    with Progress() as progress, np.errstate(all="ignore"):
        solver = Solver(curve, progress)
        best = best_attempt(solver)
    return make_result(
        "odrpack95",
        parameters,
        best.params,
        best.verdict,
        fitted=curve,
        residuals=curve.in_all_rows(best.residuals),
        sum_square=best.norm * best.norm,
        points=curve.points,
        iterations=solver.steps,
        absolute_sigma=absolute_sigma,
    )
