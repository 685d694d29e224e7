"""The memory of one search. Kernels cannot allocate, and few arrays make a call cheap."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.groups import Layout

# The rows of `vectors`. The caller fills the first four.
PARAMS, LOWER, UPPER = 0, 1, 2
START_SIZE = 3  # a parameter counts as at least so large
EFFECT = 4  # the lengths of the Jacobian's columns
UNIT = 5  # of the trust region; 0 for a fixed parameter
ACTIVE = 6  # 1 where a bound holds a parameter at the end
TRIAL, STEP, NEWTON = 7, 8, 9  # the last is the Gauss-Newton step
LEAST, MOST = 10, 11  # the limits of a step
HELD, MOVE, GRADIENT, SPARE = 12, 13, 14, 15
_VECTORS = 16

# The entries of `numbers`. A source of rows keeps the first three up to date.
SIGNAL = 0  # the norm of the weighted data
ACCURACY = 1  # the relative error of the model's values
SLOPE_ACCURACY = 2  # that of its derivatives
NORM = 3  # of the residuals
RANK_TOLERANCE = 4  # below this singular value, with columns of length 1, the Jacobian says nothing
_NUMBERS = 5

EPSILON = 2.0**-52
_NO_VALUES, _NO_NORMALS = np.empty((2, 0)), np.empty((0, 0))


class Workspace(NamedTuple):
    """For G groups, each with l local parameters among its q; s shared ones; c constraints."""

    vectors: Floats  # (_VECTORS, p)
    numbers: Floats
    factors: Floats  # (2, G, q + 1, q + 1): at the present point, and at a trial
    columns: Ints  # these three are the `Layout`
    places: Ints
    shared: Ints
    block: Floats  # (l + s + 2, rows): rows on their way into `reduced`; the last line is spare
    reduced: Floats  # (l + s + 1, l + s + 1)
    local_rows: Floats  # (G, l, l + s + 1): the rows of `reduced` that were each group's own
    constraints: int  # a handle that gives their values, and then their derivatives
    constraint_values: Floats  # (2, c + c*p): at the present point, and at a trial
    normals: Floats  # (c, p + 2)


def new_workspace(layout: Layout, p: int, constraints: int, count: int) -> Workspace:
    """Return the memory for p parameters and `count` constraints."""
    (groups, q), shared = layout.columns.shape, layout.shared.size
    local = (p - shared) // groups
    size = local + shared + 1
    return Workspace(
        np.empty((_VECTORS, p)),
        np.empty(_NUMBERS),
        np.empty((2, groups, q + 1, q + 1)),
        *layout,
        np.empty((size + 1, max(q + local, 2 * shared + count, size))),
        np.empty((size, size)),
        np.empty((groups, local, size)),
        constraints,
        np.empty((2, count + count * p)) if count else _NO_VALUES,
        np.empty((count, p + 2)) if count else _NO_NORMALS,
    )
