"""A fitted experiment at new times."""

import warnings

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.diagnosis import Status
from legacyfit._ode.equilibration import Integrations
from legacyfit._ode.experiment import LEAST_STEPS, Experiment, Resolution, window_of
from legacyfit._ode.functions import ROUGH_SCAN, FunctionIntegration
from legacyfit._ode.integration import Course, Effort
from legacyfit._ode.simulation import Simulation, Trajectory, Wanted
from legacyfit._ode.solver import Refused

_TOLERANCE = 1e-9
_FLOOR_SLACK = 10.0  # a run stands if its floors were at most so many times too high
_AGREEMENT = 1e-4  # of a state's peak, between integrations with different steps
_CALLER = 5  # the frame of the user who has called `FitResult.predict`


def predict(
    experiment: Experiment, times: Floats, params: Floats, sensitive: bool
) -> tuple[Floats, Floats]:
    """Return the quantities at a vector of `times`, as (quantities, times); NaN gives NaN.

    Their derivatives follow as (quantities, parameters, times), and are 0 unless `sensitive`.
    """
    known = ~np.isnan(times)
    count = len(experiment.equations.quantities)
    values = np.full((count, times.size), np.nan)
    slopes = np.zeros((count, params.size, times.size))
    if not known.any():
        return values, slopes
    distinct, places = np.unique(times[known], return_inverse=True)
    try:
        with np.errstate(all="ignore"):
            simulation, trajectory = _simulate(experiment, distinct, params, sensitive)
    except Refused as refusal:
        raise InputError(f"with the fitted parameters {refusal}") from None
    values[:, known] = trajectory.values[places].T
    if sensitive:
        slopes[:, simulation.free[:, None], known] = trajectory.slopes[places].transpose(1, 2, 0)
    return values, slopes


def _simulate(
    experiment: Experiment, times: Floats, params: Floats, sensitive: bool
) -> tuple[Simulation, Trajectory]:
    of_fit = experiment.resolution
    own = Resolution(of_fit.least_steps)  # what is learned here must not change the fit's
    experiment = experiment._replace(resolution=own)
    integration = Integrations(sensitive).open(experiment, times)
    observed = len(experiment.equations.observed)
    wanted = Wanted(np.arange(observed), np.ones((observed, times.size), bool))
    simulation = Simulation(experiment, integration, times, wanted, sensitive)
    effort = Effort(_TOLERANCE)
    if sensitive:  # the derivatives' accuracy rests on the scales that the first run finds
        trajectory = simulation.run(params, Effort(experiment.integrator.tolerances.rough))
        is_final = False
    else:
        trajectory = simulation.run(params, effort)
        assert integration.scales is not None
        is_final = bool(
            (trajectory.course.floors <= _FLOOR_SLACK * integration.scales.floors).all()
        )

    if isinstance(integration, FunctionIntegration) and not (
        of_fit.is_confirmed
        and _steps_suffice(experiment, integration, times, params, trajectory.course)
    ):
        steps = integration.confirm(params, effort, _AGREEMENT)
        if steps is None:
            warnings.warn(Status.UNCONFIRMED.value, RuntimeWarning, stacklevel=_CALLER)
        elif steps > own.least_steps:
            own.least_steps = steps
            is_final = False
    if not is_final:
        trajectory = simulation.run(params, effort)
    if integration.take_up_jumps(params, effort, trajectory.course):
        trajectory = simulation.run(params, effort)
    return simulation, trajectory


def _steps_suffice(
    experiment: Experiment, integration: FunctionIntegration, times: Floats, params: Floats,
    course: Course,
) -> bool:  # fmt: skip
    """Will the steps that were confirmed for the data do for these times?"""
    start, stop = window_of(times, experiment.condition.t0)
    first, last = experiment.window
    if first <= start and stop <= last:
        return True
    if experiment.resolution.least_steps > LEAST_STEPS[0]:
        return False
    return not integration.hides_pulse(params, course, (start, stop), ROUGH_SCAN)
