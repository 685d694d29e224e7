"""The numbers of a fit, which are all that is needed without its model."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, as_number
from legacyfit._errors import InputError
from legacyfit._lsq.uncertainty import Uncertainty


class Findings(NamedTuple):
    """They are stored under these names. `FitResult` describes those that it shows.

    Attributes:
        reason: Why the fit has not converged.
        bounds: The lower ones and the upper ones.
        scatter: For each measured quantity, what turns its given sy into a standard deviation.
        parameter_count: How many quantities were estimated, the scales of the errors included.
        has_one_scale: All errors have one unknown factor, and none besides is known.
        loss_scale: That of a robust loss, as it was given or measured.
        errors_method: How the standard errors of a robust fit were made.
        profile_scale: The variance in a profile's threshold, if it is not that of `uncertainty`.
        starts_at_best: How many of the user's further starts, and the first, reached this fit.
    """

    method: str
    names: tuple[str, ...]
    params: Floats
    sum_square: float
    residuals: Floats
    converged: bool
    reason: str
    points: int
    dof: int
    iterations: int
    bounds: tuple[Floats, Floats]
    uncertainty: Uncertainty
    scatter: dict[str, float]
    log_likelihood: float = math.nan
    parameter_count: float = math.nan
    has_one_scale: bool = False
    delta: Floats | None = None
    sigma: dict[str, float] | None = None
    loss: str = "linear"
    loss_scale: float = math.nan
    errors_method: str = ""
    profile_scale: float | None = None
    starts_at_best: int = 0

    @property
    def fixed(self) -> NDArray[np.bool_]:
        return self.bounds[0] == self.bounds[1]

    @property
    def at_bound(self) -> NDArray[np.bool_]:
        lower, upper = self.bounds
        return ((self.params == lower) | (self.params == upper)) & ~self.fixed

    @property
    def reduced_chi_square(self) -> float:
        return self.sum_square / max(self.dof, 1)

    @property
    def aic(self) -> float:
        return 2.0 * (self.parameter_count - self.log_likelihood)

    @property
    def bic(self) -> float:
        return math.log(max(self.points, 1)) * self.parameter_count - 2.0 * self.log_likelihood

    @property
    def freedoms(self) -> Floats:
        """The degrees of freedom of each parameter's standard error."""
        if self.uncertainty.freedoms is None:
            return np.full(self.params.size, float(self.dof))
        return self.uncertainty.freedoms

    def quantile(self, level: float, dof: Any = None) -> Any:
        """Return the standard errors in half an interval: Student's t, or the normal quantile."""
        if dof is None:
            dof = self.dof
        distinct, places = np.unique(dof, return_inverse=True)  # each takes microseconds
        quantiles = self.uncertainty.quantile(read_level(level), distinct)
        return quantiles[places].reshape(np.shape(dof))[()]

    def errors_of(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Return the standard errors and degrees of freedom of n functions with (p, n) slopes."""
        errors = self.uncertainty.of_functions(slopes, self.fixed)
        return errors, self.uncertainty.freedom_of(slopes, self.dof)

    def linear_intervals(self, level: float) -> Floats:
        """Return a row for each parameter, cut off at its bounds."""
        reach = self.quantile(level, self.freedoms) * self.uncertainty.errors()
        lower = np.maximum(self.params - reach, self.bounds[0])
        upper = np.minimum(self.params + reach, self.bounds[1])
        return np.column_stack([lower, upper])


def read_level(level: Any) -> float:
    """Check the argument `level`."""
    level = as_number("level", level)
    if not 0.0 < level < 1.0:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}")
    return level
