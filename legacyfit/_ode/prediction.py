"""A fitted experiment at new times."""

import warnings

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._ode.simulation import Experiment, Simulation, steps_needed
from legacyfit._ode.solver import Refused

_TOLERANCE = 1e-9
_AGREEMENT = 1e-4  # of a quantity's peak, between integrations with different steps


def predict(
    experiment: Experiment, times: Floats, params: Floats, sensitive: bool
) -> tuple[Floats, Floats]:
    """Return the quantities at a vector of `times`, as (quantities, times); NaN gives NaN.

    Their derivatives follow as (quantities, parameters, times), and are 0 unless `sensitive`.
    """
    known, count = ~np.isnan(times), len(experiment.equations.quantities)
    values, slopes = (
        np.full((count, times.size), np.nan),
        np.zeros((count, params.size, times.size)),
    )
    if not known.any():
        return values, slopes
    distinct, places = np.unique(times[known], return_inverse=True)
    simulation = Simulation(experiment, distinct, sensitive)
    try:
        with np.errstate(all="ignore"):
            simulation.run(params, experiment.integrator.tolerances[0])
            if experiment.function is not None:
                _confirm(simulation, params)
            trajectory = simulation.run(params, _TOLERANCE)
            if simulation.take_up_jumps(params, _TOLERANCE, trajectory):
                trajectory = simulation.run(params, _TOLERANCE)
    except Refused as refusal:
        raise InputError(f"with the fitted parameters {refusal}") from None
    values[:, known] = trajectory.values[places].T
    slopes[:, simulation.free[:, None], known] = trajectory.slopes[places].transpose(1, 2, 0)
    return values, slopes


def _confirm(simulation: Simulation, params: Floats) -> None:
    """Give a function as many steps as its pulses need."""
    steps = steps_needed(
        lambda steps: simulation.values(params, _TOLERANCE, steps),
        lambda first, second: not (abs(first - second) > _AGREEMENT * abs(first).max(axis=0)).any(),
        simulation.least_steps,
    )
    if steps is None:
        cause = (
            "the prediction depends on the integrator's steps; write any short pulse as a formula"
        )
        warnings.warn(cause, RuntimeWarning, stacklevel=5)
    simulation.least_steps = steps or simulation.least_steps
