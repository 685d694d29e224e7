"""`fit`: orthogonal distance regression that ends at a true minimum, or says that it has not."""

import warnings
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from legacyfit._curve import Curve, Data, Model, Sigma, read_curve
from legacyfit._lsq.constraints import Formulas
from legacyfit._lsq.parameters import Bounds, Fixed, Start
from legacyfit._result import FitResult


class _Default(int):
    """A number that the caller has not given."""


_ONE = _Default(1)


def fit(
    model: Model,
    x: Data,
    y: ArrayLike | None = None,
    start: Start | None = None,
    *,
    sx: Sigma = _ONE,
    sy: ArrayLike = _ONE,
    correlation: ArrayLike = 0,
    bounds: Bounds = None,
    constraints: Formulas = (),
    fixed: Fixed = (),
    loss: str = "linear",
    loss_scale: float = 1,
    group: ArrayLike | None = None,
    local: Iterable[str | int] = (),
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
            mapping of those by variable. 0 means exact, so ``sx=0`` is ordinary least squares.
        sy: The standard deviations of y, in the same way.
        correlation: That of each point's errors in x and y.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        constraints: Equations in the parameters, such as ``"a - b = 64"``. The start need not meet
            them.
        fixed: The parameters that keep their starting values.
        loss: "linear", or a robust one: "huber", "soft_l1" or "cauchy".
        loss_scale: The weighted distance from which a robust loss gives less weight.
        group: A label for each row, or a column's name.
        local: The parameters that have a value of their own in each group.
        starts: How many further starts to try.
        absolute_sigma: Treat `sx` and `sy` as absolute: do not scale the covariance by the
            residuals.
    """
    curve = read_curve(
        "odrpack95", model, x, y, start, sx=1 if sx is _ONE else 0 if sx is None else sx,
        sy=1 if sy is _ONE else sy, correlation=correlation, bounds=bounds,
        constraints=constraints, fixed=fixed, loss=loss, loss_scale=loss_scale, group=group,
        local=local, starts=starts, absolute_sigma=absolute_sigma,
    )  # fmt: skip
    if sx is _ONE and sy is not _ONE:
        advice = "give the errors of x, or sx=0 if x is exact"
        warnings.warn(f"sy is given but sx is not, so sx is 1; {advice}", UserWarning, stacklevel=2)
    return curve.fit()


def pose(sx: Sigma = 1, **arguments: Any) -> Curve:
    """Check the arguments of `fit`, and do not search."""
    return read_curve("odrpack95", sx=sx, **arguments)
