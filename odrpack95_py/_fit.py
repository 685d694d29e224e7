"""`fit`: orthogonal distance regression that ends at a true minimum, or says that it has not."""

from typing import Any

from numpy.typing import ArrayLike

from legacyfit._curve import Curve, pose_curve, solve_curve
from legacyfit._result import FitResult, result_of
from legacyfit._spec import CurveArguments
from legacyfit._spec.arguments import (
    Bounds,
    Columns,
    CurveFunction,
    Formulas,
    Names,
    NormalPriors,
    Sigmas,
    Start,
)


def fit(
    model: str | CurveFunction,
    x: Columns,
    y: ArrayLike | None = None,
    start: Start | None = None,
    *,
    sx: Sigmas = None,
    sy: ArrayLike | None = None,
    noise: str = "normal",
    correlation: ArrayLike = 0,
    bounds: Bounds = None,
    constraints: Formulas = (),
    priors: NormalPriors = None,
    fixed: Names = (),
    loss: str = "linear",
    loss_scale: float | None = None,
    group: ArrayLike | None = None,
    local: Names = (),
    starts: int = 0,
    absolute_sigma: bool = False,
) -> FitResult:
    """Fit a curve to points that have errors in x as well as in y.

    Args:
        model: A formula such as ``"a*exp(b*x)"``, an equation such as
            ``"(x - a)^2 + (y - b)^2 = r^2"``, a model's name such as ``"gaussian"``, or a function
            ``f(x, params)`` or ``f(x, a, b)``.
        x: An array, a table with a column for each variable, or a mapping or data frame of
            named columns. A row with NaN in x or y is left out.
        y: The measured response, or its column's name. With None it is the column that the formula
            names on its left, or else the model is implicit: it is zero on the curve.
        start: Maps each parameter to its starting value; for a function it may be a sequence. A
            named model needs none.
        sx: The standard deviations of x: a number, one for each point, a column's name, or a
            mapping of those by variable. 0 means exact, which x is if only `sy` is given.
            With neither, the distances are perpendicular.
        sy: The standard deviations of y, in the same way. If x is exact it may be a formula
            such as ``"hypot(s, cv*fit)"``, or "estimate".
        noise: The distribution of y: "normal", or with an exact x "lognormal" or "poisson".
        correlation: That of each point's errors in x and y.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        constraints: Equations in the parameters, such as ``"a - b = 64"``. The start need not meet
            them.
        priors: Maps formulas in the parameters to the ``(mean, sd)`` of a normal prior.
        fixed: The parameters that keep their starting values.
        loss: "linear", or a robust one: "huber", "soft_l1" or "cauchy".
        loss_scale: The weighted distance from which a robust loss gives less weight.
            By default it is measured from the residuals.
        group: A label for each row, or a column's name.
        local: The parameters that have a value of their own in each group.
        starts: How many further starts to try.
        absolute_sigma: Treat `sx` and `sy` as absolute: do not scale the covariance by the
            residuals.
    """
    arguments = CurveArguments(
        "odrpack95",
        model,
        x,
        y,
        start,
        moves_x=True,
        sx=sx,
        sy=sy,
        noise=noise,
        correlation=correlation,
        constraints=constraints,
        bounds=bounds,
        priors=priors,
        fixed=fixed,
        loss=loss,
        loss_scale=loss_scale,
        group=group,
        local=local,
        starts=starts,
        absolute_sigma=absolute_sigma,
    )
    return result_of(*solve_curve(arguments))


def pose(**arguments: Any) -> Curve:
    """Check the arguments of `fit`, and do not search."""
    return pose_curve(CurveArguments("odrpack95", moves_x=True, **arguments))
