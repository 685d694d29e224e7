"""What the repaired MULTISTEP keeps from step to step."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from odeparest_py._kernels.methods import MAX_ORDER
from odeparest_py._kernels.stepper import Record

_SCALARS = np.dtype(
    [
        ("method", np.int64),
        ("order", np.int64),
        ("same", np.int64),  # steps until the next choice of order and step
        ("fails", np.int64),  # rejected steps in a row
        ("forced", np.int64),  # steps in a row of the least length
        ("steady", np.int64),  # steps of about the length `steady_h`; negative during a rest
        ("steady_h", np.float64),
        ("elapsed", np.float64),  # counted from t0, so that a late start costs no resolution
        ("barrier", np.float64),  # an elapsed time on which a step must end
        ("h", np.float64),
        ("factored_gain", np.float64),  # the a0 times h that is in `newton`
    ]
)


class Work(NamedTuple):
    """The integrator's variables. The first five arrays have the columns of a Nordsieck array."""

    now: Record
    y: Floats
    saved: Floats  # y before the step
    weights: Floats  # the reciprocal of the local error allowed
    delta: Floats  # the step's correction to row 1 of y
    last_delta: Floats
    df: Floats  # scratch for one value of each state
    per_parameter: Floats  # the reciprocal of each free parameter's magnitude
    fy: Floats  # as a full matrix
    newton: Floats  # the factors of I - a0 h fy
    pivots: Ints


def new_work(n: int, width: int) -> Work:
    """Allocate for `n` states, and `width` columns in all."""
    y, saved = np.zeros((2, MAX_ORDER + 1, width))
    weights, delta, last_delta = np.zeros((3, width))
    now, df = np.zeros(1, _SCALARS)[0], np.empty(n)
    (fy, newton), pivots = np.zeros((2, n, n)), np.empty(n, np.int64)
    per_parameter = np.empty(width // n - 1)
    return Work(now, y, saved, weights, delta, last_delta, df, per_parameter, fy, newton, pivots)
