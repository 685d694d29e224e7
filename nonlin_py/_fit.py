"""`fit`: least squares with errors in y, by NONLIN's three methods on the shared engine."""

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
    Start,
)
from nonlin_py._original.arguments import method_number


def fit(
    model: str | CurveFunction,
    x: Columns,
    y: ArrayLike | None = None,
    start: Start | None = None,
    *,
    sy: ArrayLike | None = None,
    noise: str = "normal",
    cov_y: ArrayLike | None = None,
    method: str | int = "marquardt",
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
    """Fit a curve by least squares, with errors in y alone.

    Args:
        model: A formula such as ``"a*exp(b*x)"``, a model's name such as ``"gaussian"``, or a
            function ``f(x, params)`` or ``f(x, a, b)``.
        x: An array, a table with a column for each variable, or a mapping or data frame of
            named columns. A row with NaN in x or y is left out.
        y: The measured response, or its column's name. With None it is the column that the formula
            names on its left.
        start: Maps each parameter to its starting value; for a function it may be a sequence. A
            named model needs none.
        sy: The standard deviations of y: a number, one for each point, a column's name, a formula
            such as ``"hypot(s, cv*fit)"``, or "estimate".
        noise: The distribution of y: "normal", "lognormal" or "poisson".
        cov_y: The covariance matrix of y, in place of `sy`.
        method: The step rule: "marquardt", "gauss" or "spiral".
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        constraints: Equations in the parameters, such as ``"a - b = 64"``. The start need not meet
            them.
        priors: Maps formulas in the parameters to the ``(mean, sd)`` of a normal prior.
        fixed: The parameters that keep their starting values.
        loss: "linear", or a robust one: "huber", "soft_l1" or "cauchy".
        loss_scale: The weighted residual from which a robust loss gives less weight.
            By default it is measured from the residuals.
        group: A label for each row, or a column's name.
        local: The parameters that have a value of their own in each group.
        starts: How many further starts to try.
        absolute_sigma: Treat `sy` as absolute: do not scale the covariance by the residuals.
    """
    arguments = CurveArguments(
        "nonlin",
        model,
        x,
        y,
        start,
        sy=sy,
        noise=noise,
        cov_y=cov_y,
        method=method_number(method),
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


def pose(method: str | int = "marquardt", **arguments: Any) -> Curve:
    """Check the arguments of `fit`, and do not search."""
    return pose_curve(CurveArguments("nonlin", method=method_number(method), **arguments))
