"""From the survey of a point to the verdict on it."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._kernels import minimum
from legacyfit._kernels.minimum import Quality
from legacyfit._lsq.parameters import Parameters
from legacyfit._lsq.workspace import EPSILON
from legacyfit._minimum.doubts import objection
from legacyfit._minimum.neighbourhood import Linearise, Neighbourhood, Survey
from legacyfit._runtime.callback import Callback


class Verdict(NamedTuple):
    """Whether a point is a minimum, and what the data say about its parameters."""

    converged: bool
    reason: str  # why not
    better: Floats | None  # a point with a lower sum of squares, from which to search on
    spread: Floats  # (rank, p): the unscaled covariance is spread.T @ spread
    flat: Floats  # (q, p): the undetermined directions, with zeros for parameters not involved


def examine(
    linearise: Linearise,
    parameters: Parameters,
    params: Floats,
    triangle: Floats,
    *,
    points: int,
    signal: float,
    accuracy: float = EPSILON,
    slope_accuracy: float | None = None,
    curvature: bool = True,
) -> Verdict:
    """Judge `params`, where the problem has this `triangle`; `Quality` explains the numbers.

    The test of `curvature`, which finds saddles, linearises once for each free parameter.
    """
    p, room = params.size, new_room(params.size)
    room[minimum.TRIANGLE] = triangle
    slopes = accuracy if slope_accuracy is None else slope_accuracy
    quality = Quality(float(points), float(signal), float(accuracy), float(slopes))
    callback = Callback(
        "", linearise, "params", params=p, x=(p,), out=triangle.shape, may_refuse=True
    )
    found, rank = minimum.survey_by_callback(
        callback.handle, params, parameters.lower, parameters.upper, quality, curvature, room
    )
    return verdict_on(Survey(params, found, rank, quality, room), linearise, parameters)


def new_room(p: int) -> Floats:
    """Return the tables for the survey of p parameters."""
    return np.empty((minimum.TABLES, p + 1, p + 1))


def verdict_on(
    survey: Survey, linearise: Linearise, parameters: Parameters, x: Floats | None = None
) -> Verdict:
    """Settle what the survey has left in doubt. A curve's `x` suggests places to look."""
    rows = survey.room[minimum.SPREAD, :, :-1]
    spread, flat = rows[: survey.rank].copy(), rows[survey.rank : parameters.free].copy()
    if survey.found == minimum.MINIMUM:
        return Verdict(True, "", None, spread, flat)
    with np.errstate(all="ignore"):
        around = Neighbourhood(survey, linearise, parameters, x)
        reason = objection(around)
    return Verdict(not reason, reason, around.better, spread, flat)
