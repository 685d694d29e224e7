"""The sum of squares as a function of the parameters, and the model's derivatives."""

from typing import NamedTuple

from legacyfit._checks import Floats
from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.call import call_model
from legacyfit._runtime.jit import routine
from legacyfit._runtime.memory import copy_into
from nonlin_py._kernels.endings import IMPROVED, UNDEFINED_DERIVATIVE, ZERO_PARAMETER

LARGEST_NUMBER = 16.0**63  # of the IBM 370
OVERFLOW_SUM = 1e74  # what SSQS makes of anything larger

_RELATIVE_STEP = 0.001


class Surface(NamedTuple):
    """The model and its data, with the point tried last and the model's values there."""

    func: int
    x: Floats
    y: Floats
    point: Floats
    f: Floats
    own_deriv: int  # the handle of a job's own DERIV, or 0


@routine
def ssqs(y: Floats, f: Floats) -> float:
    """SSQS: the sum of squared residuals, or 1e74 where the IBM 370 would overflow."""
    total = 0.0
    for i in range(y.size):
        total += (y[i] - f[i]) * (y[i] - f[i])
    return total if total < LARGEST_NUMBER else OVERFLOW_SUM


@routine
def try_step(surface: Surface, b: Floats, length: float, direction: Floats) -> float:
    """Move the surface's point to ``b + length*direction``, and return the sum of squares."""
    for i in range(b.size):
        surface.point[i] = b[i] + length * direction[i]
    call_model(surface.func, 0.0, surface.x, surface.point, surface.f)
    return ssqs(surface.y, surface.f)


@routine
def call_deriv(surface: Surface, b: Floats, step: float, partials: Floats) -> int:
    """Fill in the model's derivatives at `b`, where its values are the surface's."""
    if not surface.own_deriv:
        return deriv(surface.func, surface.x, b, surface.f, step, surface.point, partials)
    call_model(surface.own_deriv, 0.0, surface.f, b, partials)
    return IMPROVED if all_finite(partials.reshape(-1)) else UNDEFINED_DERIVATIVE


@routine
def deriv(
    model: int, x: Floats, b: Floats, values: Floats, step: float, moved: Floats, partials: Floats
) -> int:
    """DERIV and LGRDRV: forward differences from `values`, one row for each parameter.

    The step is `step`, or the listing's 0.1% of the parameter if that is zero.
    """
    for i in range(b.size):
        h = step if step != 0.0 else b[i] * _RELATIVE_STEP
        if h == 0.0:
            return ZERO_PARAMETER
        reciprocal = 1.0 / h
        copy_into(moved, b)
        moved[i] = b[i] + h
        row = partials[i]
        call_model(model, 0.0, x, moved, row)
        for j in range(row.size):
            row[j] = (row[j] - values[j]) * reciprocal
        if not all_finite(row):
            return UNDEFINED_DERIVATIVE
    return IMPROVED
