"""`fit`: Goodman's method with damping, bounds and automatic derivatives, on Merson's stages."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from chloe_py._kernels import sensitivities
from chloe_py._kernels.merson import WORK_ROWS
from legacyfit._checks import Floats
from legacyfit._lsq.parameters import Bounds, Fixed, Start
from legacyfit._ode import Course, Integrator, Model, Times, fit_ode
from legacyfit._ode.system import System
from legacyfit._result import FitResult


def fit(
    model: Model,
    t: Times,
    y: Mapping[str, ArrayLike],
    start: Start,
    *,
    initial: Mapping[str, float | str],
    t0: float = 0.0,
    sy: ArrayLike | Mapping[str, ArrayLike] = 1,
    bounds: Bounds = None,
    fixed: Fixed = (),
    absolute_sigma: bool = False,
) -> FitResult:
    """Fit differential equations that are not stiff to measurements.

    Args:
        model: Maps each state to the formula of its derivative, as in ``{"s": "-k*s"}``. Or a
            function ``f(t, y, params)``, which gets the states in the order of `initial`.
        t: The times, in any order and with repeats. ``{"z": values}`` names them `z` in formulas.
        y: Maps each measured state to its values at `t`. NaN means not measured.
        start: Maps each parameter to its starting value; for a function it may be a sequence.
        initial: Maps every state to its value at `t0`: a number, or a formula in the parameters.
        t0: Where the initial values hold: before, among or after the data.
        sy: The standard deviations: a number, one for each time, or a mapping of those by state.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        fixed: The parameters that keep their starting values.
        absolute_sigma: Take `sy` at its word, and do not scale the covariance by the residuals.
    """
    return fit_ode(
        MERSON, model, t, y, start,
        initial=initial, t0=t0, sy=sy, bounds=bounds, fixed=fixed, absolute_sigma=absolute_sigma,
    )  # fmt: skip


def integrate(system: System, course: Course, out: Floats) -> tuple[int, float, int]:
    """Run the integrator, as `Integrator` describes."""
    z, rates = np.empty((2, *course.start.shape))
    work = np.empty((WORK_ROWS, course.start.size))
    return sensitivities.integrate(system, course, out, z, rates, work)


MERSON = Integrator(
    method="chloe", integrate=integrate, tolerances=(1e-4, 1e-8, 1e-11), backward=True
)
