"""`fit`: the shared engine's search, with sensitivities that are carried along Merson's stages."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from chloe_py._kernels.sensitivities import integrate
from chloe_py._kernels.work import new_work
from legacyfit._ode import Integrator, Tolerances, pose_ode
from legacyfit._result import FitResult, Fitted, fit_posed
from legacyfit._spec import OdeArguments
from legacyfit._spec.arguments import (
    Amounts,
    Bounds,
    Columns,
    Conditions,
    Doses,
    Inputs,
    Names,
    NormalPriors,
    OdeModel,
    Sigmas,
    Start,
)

MERSON = Integrator(
    "chloe", new_work, integrate, Tolerances(rough=1e-4, fine=1e-8, finest=1e-11), backward=True
)


def fit(
    model: OdeModel,
    t: Columns,
    y: Mapping[str, ArrayLike],
    start: Start,
    *,
    initial: Amounts | None = None,
    t0: float | None = None,
    equilibrate: Mapping[str, Amounts] | None = None,
    sy: Sigmas = None,
    noise: str | Mapping[str, str] = "normal",
    bounds: Bounds = None,
    priors: NormalPriors = None,
    fixed: Names = (),
    absolute_sigma: bool = False,
    observe: Mapping[str, str] | None = None,
    constants: Amounts | None = None,
    doses: Doses = (),
    inputs: Inputs | None = None,
    conditions: Conditions | None = None,
    group: ArrayLike | None = None,
    local: Names = (),
    loss: str = "linear",
    loss_scale: float | None = None,
    starts: int = 0,
) -> FitResult:
    """Fit differential equations that are not stiff to measurements.

    Args:
        model: Maps each state to the formula of its derivative, as in ``{"s": "-k*s"}``. Or a
            function ``f(t, y, params)``, which gets the states in the order of `initial`.
        t: The times, in any order and with repeats. ``{"z": values}`` names them `z` in formulas.
            inf is the steady state.
        y: Maps each measured state or observed quantity to its values at `t`, or NaN.
        start: Maps each parameter to its starting value; for a function it may be a sequence.
        initial: Maps every state to its value at `t0`: a number, or a formula in the parameters.
        t0: Where the initial values hold: before, among or after the data.
            Without it that is 0, unless the times lie further from 0 than their own span.
        equilibrate: The "initial" values and "constants" with which the system first comes to rest.
            `initial` then resets only the states that it names.
        sy: The standard deviations: a number, one for each time, a formula such as
            ``"hypot(s, cv*fit)"``, "estimate", or a mapping of those like `y`. Without it, each
            measured quantity has its own, which is estimated.
        noise: The distribution: "normal", "lognormal" or "poisson", or a mapping of those.
        bounds: Maps parameters to ``(lower, upper)``, with None for an open side.
        priors: Maps formulas in the parameters to the ``(mean, sd)`` of a normal prior.
        fixed: The parameters that keep their starting values.
        absolute_sigma: Treat `sy` as absolute: do not scale the covariance by the residuals.
        observe: Maps measured quantities that are not states to formulas.
        constants: Maps names to numbers or formulas, for use in any other formula.
        doses: Each ``(time, state, amount)`` is added to the state just after that time.
        inputs: Maps names to ``(times, values)``, which are interpolated linearly.
        conditions: Maps a group's label to its own initial, t0, equilibrate, constants, doses
            and inputs.
        group: The label of each row's experiment, or the name of such a column in `t` or `y`.
        local: The parameters that have a value in each group.
        loss: "linear", or one of the robust losses "huber", "soft_l1" and "cauchy".
        loss_scale: The weighted residual beyond which a robust loss gives less weight.
            By default it is measured from the residuals.
        starts: How many further starts to try.
    """
    arguments = OdeArguments(
        MERSON.method,
        model,
        t,
        y,
        start,
        initial=initial,
        t0=t0,
        equilibrate=equilibrate,
        observe=observe,
        constants=constants,
        doses=doses,
        inputs=inputs,
        conditions=conditions,
        sy=sy,
        noise=noise,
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
    return fit_posed(pose_ode(MERSON, arguments))


def pose(*arguments: Any, **options: Any) -> Fitted:
    """Check the arguments of `fit`, and do not search."""
    return pose_ode(MERSON, OdeArguments(MERSON.method, *arguments, **options))
