"""`fit`: NONLIN's three methods, repaired."""

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._curve import Data, LeastSquares, Model, read_curve
from legacyfit._lsq.parameters import Fixed, Start, read_parameters
from legacyfit._progress import Progress
from legacyfit._result import FitResult
from nonlin_py._fit.constraints import Formulas, read_constraints
from nonlin_py._fit.landscape import ConstrainedLandscape, Landscape
from nonlin_py._fit.search import Search
from nonlin_py._original.arguments import method_number


def fit(
    model: Model,
    x: Data,
    y: ArrayLike | None,
    start: Start,
    *,
    sy: ArrayLike = 1,
    method: str | int = "marquardt",
    constraints: Formulas = (),
    fixed: Fixed = (),
    absolute_sigma: bool = False,
) -> FitResult:
    """Fit `model` to `y` by least squares, with errors in y alone.

    `model` is a formula such as ``"a*exp(b*x)"``, or a function ``f(x, params)``. `x` is an array
    or a table of named columns, and `start` maps each parameter's name to its first value. NaN in
    the data means not measured. `sy` holds standard deviations; they are taken as relative unless
    `absolute_sigma` is set. `method` is "marquardt", "gauss" or "spiral".

    `constraints` are equations in the parameters, such as ``"a - b = 64"``, or formulas that are
    to be zero; the start need not meet them. The parameters named in `fixed` keep their start.

    The result is `converged` only at a point that has been tested to be a minimum.
    """
    number = method_number(method)
    parameters = read_parameters(start, None, fixed, named=isinstance(model, str))
    formulas = read_constraints(constraints, parameters.names)
    used = [name for formula in formulas for name in formula.names]
    problem = LeastSquares(read_curve(model, x, y, parameters, sy=sy, also_used=used), parameters)
    with np.errstate(all="ignore"), Progress() as progress:
        landscape = ConstrainedLandscape(problem, formulas) if formulas else Landscape(problem)
        search = Search(landscape, progress)
        params, verdict = search.run(number)
        return problem.result(
            "nonlin", params, verdict, iterations=search.iterations, absolute_sigma=absolute_sigma
        )
