"""An ODE fit from its arguments to its result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import Bounds, Fixed, Start, read_parameters
from legacyfit._ode.equations import Model, read_equations
from legacyfit._ode.observations import Observations, Times, read_observations, read_times
from legacyfit._ode.prediction import FittedEquations
from legacyfit._ode.problem import Integrator, Problem
from legacyfit._ode.solver import Refused
from legacyfit._ode.strategy import minimise
from legacyfit._progress import Progress
from legacyfit._result import FitResult
from legacyfit._result.making import make_old_result


def fit_ode(
    integrator: Integrator,
    model: Model,
    t: Times,
    y: Mapping[str, ArrayLike],
    start: Start,
    *,
    initial: Mapping[str, float | str],
    t0: float,
    sy: ArrayLike | Mapping[str, ArrayLike],
    bounds: Bounds,
    fixed: Fixed,
    absolute_sigma: bool,
) -> FitResult:
    """The `fit` of both ODE ports, whose docstrings describe the arguments."""
    parameters = read_parameters(start, bounds, fixed, named=isinstance(model, Mapping))
    time, times = read_times(t)
    equations = read_equations(model, initial, t0, time, parameters)
    data = read_observations(times, y, sy, equations.states)
    if data.t.size < max(parameters.free, 1):
        raise InputError(
            f"y has too few measured values: {data.t.size}, for {parameters.free} free parameters"
        )
    # The search meets overflow on its way, and so does a Python model: that is a refused step.
    with np.errstate(all="ignore"), Progress() as progress:
        try:
            search, verdict = minimise(Problem(integrator, equations, parameters, data), progress)
        except Refused as refusal:
            raise InputError(f"with the values in start {refusal}") from None
    point = search.point
    return make_old_result(
        integrator.method,
        parameters,
        point.params,
        verdict,
        fitted=FittedEquations(search.problem, search.objective.scales, point.tolerance),
        residuals=_residual_table(data, point.residuals),
        sum_square=point.norm**2,
        points=data.t.size,
        iterations=search.effort.iterations,
        absolute_sigma=absolute_sigma,
    )


def _residual_table(data: Observations, weighted: Floats) -> Floats:
    """Return measured minus computed, with a row for each time and a column for each entry of y."""
    table = np.full((data.rows, max(data.columns) + 1), np.nan)
    table[data.row, data.state] = -weighted * data.sigma
    return table[:, data.columns]
