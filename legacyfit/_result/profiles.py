"""A result's profile intervals."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.profile import Profiler
from legacyfit._progress import Progress
from legacyfit._result.model import StoredModel
from legacyfit._result.text import listed

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult


def profile_intervals(result: "FitResult", quantile: float) -> Floats:
    """Return the values at which the sum of squares has risen by `quantile` squared variances."""
    model, scale = result._model(), result._uncertainty.scale
    if isinstance(result._fitted, StoredModel) and not result._fitted.complete:
        raise InputError("a profile needs the constraints, which release 0.1.0 did not store")
    if scale == math.inf:
        return np.column_stack(result._bounds)
    rise = quantile**2 * (scale**2 if result._profile_scale is None else result._profile_scale)
    intervals = np.column_stack([result.params, result.params])
    moving = np.flatnonzero(result.stderr != 0).tolist()
    if not (rise > 0 and moving):
        return intervals
    with Progress() as progress:
        profiler = Profiler(model.problem(), result.params, rise)
        for count, j in enumerate(moving, 1):
            progress.say(f"profile of {result.names[j]}, {count} of {len(moving)}")
            move = _linear_move(result, j, quantile)
            intervals[j] = profiler.end(j, -move), profiler.end(j, move)
        better = profiler.lower_minimum()
    if better is not None:
        values = [
            f"{name}={value:.7g}" for name, value in zip(result.names, better[1], strict=True)
        ]
        found = f"a lower minimum, with the sum of squares {better[0]:.7g}"
        warnings.warn(f"the profile found {found}; fit again from {listed(values)}", stacklevel=3)
    return intervals


def _linear_move(result: "FitResult", j: int, quantile: float) -> Floats:
    """Return how all parameters move as j goes to the upper end of its linear interval."""
    if result._uncertainty.undetermined[j]:
        flat = result._uncertainty.flat
        direction = flat[np.abs(flat[:, j]).argmax()]
        return np.asarray(direction * ((abs(result.params[j]) or 1.0) / direction[j]))
    errors = np.where(result._uncertainty.undetermined, 0.0, result.stderr)
    return quantile * errors * np.nan_to_num(result.correlation[j])
