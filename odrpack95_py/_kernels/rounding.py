"""Whether a fit's finite differences were lost in rounding. The original does not ask.

A step h leaves an error of about EPSILON * size / h in its column of the Jacobian, where size is
the weighted norm of the model's terms. What counts is that error beside the part of the column that
the others do not explain, whose norm is 1 / sqrt(covariance[k, k]).
"""

import math

from legacyfit._checks import Floats
from legacyfit._runtime.jit import routine
from odrpack95_py._kernels.codes import EPSILON
from odrpack95_py._kernels.weights import add_delta_squares, add_weighted_squares
from odrpack95_py._kernels.workspace import Workspace

_TOLERATED_ERROR = 1e-3  # of a column; below this, `scipy_odr` keeps SciPy's numbers


@routine
def judge_steps(fit: Workspace) -> None:
    """Set `fit.data_size` and `fit.has_short_step` from the covariance."""
    squares = 0.0
    for first in range(0, fit.n, fit.span):
        count = min(fit.span, fit.n - first)
        if fit.implicit:
            squares = add_delta_squares(fit, squares, fit.x, first, count)
        else:
            squares = add_weighted_squares(fit, squares, fit.fs, first, count)
    fit.data_size, fit.has_short_step = math.sqrt(squares), False
    limit = rounding_error(fit.beta, fit.vcv, fit.data_size) / _TOLERATED_ERROR
    for k in range(fit.np):
        if limit * math.sqrt(abs(fit.vcv[k, k])) > fit.stpb[k] * abs(fit.beta[k]):
            fit.has_short_step = True


@routine
def rounding_error(beta: Floats, covariance: Floats, size: float) -> float:
    """Return that of the model. Its terms may cancel, and so exceed the data's `size`."""
    for k in range(len(beta)):
        if covariance[k, k] > 0.0:
            size = max(size, abs(beta[k]) / math.sqrt(covariance[k, k]))
    return EPSILON * size
