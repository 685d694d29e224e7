"""A curve and its data as a least-squares problem, with errors in y alone."""

import math
from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._kernels.differences import EPSILON, Stencil, differentiate
from legacyfit._kernels.minimum import TRIANGLE, Quality, surveyor
from legacyfit._kernels.triangle import length, orthogonalise
from legacyfit._runtime.call import ACCEPTED, call_model
from legacyfit._runtime.jit import kernel, routine
from legacyfit._runtime.memory import copy_into

NOT_FINITE = -1  # what `survey_curve` finds where there is no triangle
_WORST_SLOPES = 1e-4  # a larger estimate comes from a corner in the model, not from noise


class Samples(NamedTuple):
    """n points and p parameters."""

    stencil: Stencil  # the model's values, x, the weights 1/sy, and the bounds
    partials: int  # the callback that fills `rows`, or 0 if they must come from differences
    y: Floats
    rows: Floats  # (p + 1, n): the derivatives by the parameters, then the values
    residuals: Floats  # (n) measured - computed, at the point that was linearised last


@routine
def misfit(samples: Samples, params: Floats) -> float:
    """Return the norm of the weighted residuals; inf if it is not finite."""
    stencil, values = samples.stencil, samples.rows[params.size]
    if call_model(stencil.model, 0.0, stencil.x, params, values) != ACCEPTED:
        return math.inf
    for i in range(values.size):
        values[i] = (values[i] - samples.y[i]) * stencil.weights[i]
    norm = length(values)
    return norm if norm < math.inf else math.inf


@routine
def linearise(samples: Samples, params: Floats, triangle: Floats) -> bool:
    """Fill `triangle` with R of [J r], and return whether all of it is finite."""
    if not fill_rows(samples.stencil, samples.partials, params, samples.rows):
        return False
    stencil, values = samples.stencil, samples.rows[params.size]
    for i in range(values.size):
        values[i] -= samples.y[i]
        samples.residuals[i] = -values[i]
    weigh(samples.rows, stencil.weights, stencil.lower, stencil.upper)
    return orthogonalise(samples.rows, triangle)


@routine
def fill_rows(stencil: Stencil, partials: int, params: Floats, rows: Floats) -> bool:
    """Fill `rows` with the derivatives by the parameters, and then the values."""
    if partials:
        accepted = call_model(partials, 0.0, stencil.x, params, rows) == ACCEPTED
        if accepted and _step_off_vertical(stencil, params, rows):
            accepted = call_model(partials, 0.0, stencil.x, stencil.steps, rows) == ACCEPTED
        return accepted
    values = rows[params.size]
    return (
        call_model(stencil.model, 0.0, stencil.x, params, values) == ACCEPTED
        and math.isfinite(length(values))
        and differentiate(stencil, params, values, rows)
    )


@routine
def _step_off_vertical(stencil: Stencil, params: Floats, rows: Floats) -> bool:
    """A minimum may lie on a bound where the slope is infinite, as for sqrt(a) with a >= 0.

    If that is so, put a point just inside in the stencil's `steps`, which a formula does not need.
    """
    moved = False
    for j in range(params.size):
        inward = int(params[j] == stencil.lower[j]) - int(params[j] == stencil.upper[j])
        stencil.steps[j] = params[j]
        if inward and not math.isfinite(length(rows[j])):
            stencil.steps[j] += inward * max(EPSILON * abs(params[j]), 1e-40)
            moved = True
    return moved


@routine
def weigh(rows: Floats, weights: Floats, lower: Floats, upper: Floats) -> None:
    """Weight the columns of [J r], and clear those of the fixed parameters."""
    for j in range(len(rows)):
        row = rows[j]
        if j < lower.size and lower[j] == upper[j]:
            row[:] = 0.0
        else:
            for i in range(row.size):
                row[i] *= weights[i]


@routine
def quality_of(stencil: Stencil, signal: float) -> Quality:
    """Judge the model's noise by the errors that its differences have shown."""
    worst = 0.0
    for error in stencil.errors:
        worst = max(worst, min(error, _WORST_SLOPES))
    return Quality(float(stencil.weights.size), signal, worst**1.25, worst)


@routine
def signal_of(y: Floats, weights: Floats, work: Floats) -> float:
    """Return the norm of the weighted data."""
    for i in range(y.size):
        work[i] = y[i] * weights[i]
    return length(work)


@kernel
def linearise_curve(samples: Samples, params: Floats, triangle: Floats) -> bool:
    """`linearise`, for Python to call."""
    return linearise(samples, params, triangle)


@kernel
def fill_rows_of(stencil: Stencil, params: Floats, rows: Floats) -> bool:
    """`fill_rows` by differences, for Python to call."""
    return fill_rows(stencil, 0, params, rows)


_survey = surveyor(linearise)


@kernel
def survey_curve(
    samples: Samples, params: Floats, residuals: Floats, room: Floats
) -> tuple[int, int, Quality]:
    """Linearise at `params`, keep the `residuals` there, and survey the point."""
    stencil = samples.stencil
    signal = signal_of(samples.y, stencil.weights, residuals)
    finite = linearise(samples, params, room[TRIANGLE])
    quality = quality_of(stencil, signal)
    if not finite:
        return NOT_FINITE, 0, quality
    copy_into(residuals, samples.residuals)
    found, rank = _survey(samples, params, stencil.lower, stencil.upper, quality, True, room)
    return found, rank, quality
