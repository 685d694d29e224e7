"""`fit`: the shared front end for differential equations, on the repaired MULTISTEP."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._lsq.parameters import Bounds, Fixed, Start
from legacyfit._ode import Course, Integrator, Model, Times, fit_ode
from legacyfit._ode.system import System
from legacyfit._result import FitResult
from odeparest_py._kernels.repaired import integration
from odeparest_py._kernels.repaired.work import new_work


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
    """Fit differential equations, stiff or not, to measurements.

    Args:
        model: Maps each state to the formula of its derivative, as in ``{"s": "-k*s"}``. Or a
            function ``f(t, y, params)``, which gets the states in the order of `initial`.
        t: The times, in any order and with repeats. ``{"z": values}`` names them `z` in formulas.
        y: Maps each measured state to its values at `t`. NaN means not measured.
        start: Maps each parameter to its starting value; for a function it may be a sequence.
        initial: Maps every state to its value at `t0`: a number, or a formula in the parameters.
        t0: Where the initial values hold: at or before the first time.
        sy: The standard deviations: a number, one for each time, or a mapping of those by state.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        fixed: The parameters that keep their starting values.
        absolute_sigma: Take `sy` at its word, and do not scale the covariance by the residuals.
    """
    return fit_ode(
        MULTISTEP, model, t, y, start,
        initial=initial, t0=t0, sy=sy, bounds=bounds, fixed=fixed, absolute_sigma=absolute_sigma,
    )  # fmt: skip


def integrate(system: System, course: Course, out: Floats) -> tuple[int, float, int]:
    """Run the integrator, as `Integrator` describes."""
    return integration.integrate(system, course, new_work(len(system.f), course.start.size), out)


MULTISTEP = Integrator("odeparest", integrate, tolerances=(1e-5, 1e-8, 1e-11), backward=False)
