"""A fitted experiment at new times."""

import warnings

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._ode.simulation import UNCONFIRMED, Experiment, Simulation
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
            if experiment.function is not None and not simulation.confirm(
                params, _TOLERANCE, _AGREEMENT
            ):
                warnings.warn(UNCONFIRMED, RuntimeWarning, stacklevel=4)
            trajectory = simulation.run(params, _TOLERANCE)
            if simulation.take_up_jumps(params, _TOLERANCE, trajectory):
                trajectory = simulation.run(params, _TOLERANCE)
    except Refused as refusal:
        raise InputError(f"with the fitted parameters {refusal}") from None
    values[:, known] = trajectory.values[places].T
    slopes[:, simulation.free[:, None], known] = trajectory.slopes[places].transpose(1, 2, 0)
    return values, slopes
