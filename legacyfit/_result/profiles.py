"""A result's profile intervals."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._lsq.profiler import Profiler
from legacyfit._progress import Progress
from legacyfit._result.model import StoredModel
from legacyfit._result.text import listed

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult


def profile_intervals(result: "FitResult", level: float) -> Floats:
    """Return the values at which the cost has risen to the threshold of this `level`."""
    model, scale = result._model(), result._uncertainty.scale
    if isinstance(result._fitted, StoredModel) and not result._fitted.complete:
        raise InputError("a profile needs the constraints, which release 0.1.0 did not store")
    if scale == math.inf:
        return np.column_stack(result._bounds)
    intervals = np.column_stack([result.params, result.params])
    moving = np.flatnonzero(result.stderr != 0).tolist()
    if not moving:
        return intervals
    with Progress() as progress:
        profiler = Profiler(
            model.problem(), result.params, result._uncertainty, result.dof, result._profile_scale
        )
        for count, j in enumerate(moving, 1):
            progress.say(f"profile of {result.names[j]}, {count} of {len(moving)}")
            intervals[j] = profiler.of_parameter(j, level)
        better = profiler.lower_minimum()
    if better is not None:
        values = [
            f"{name}={value:.7g}" for name, value in zip(result.names, better[1], strict=True)
        ]
        found = f"a lower minimum, with the sum of squares {result.sum_square - better[0]:.7g}"
        warnings.warn(f"the profile found {found}; fit again from {listed(values)}", stacklevel=3)
    return intervals
