"""The `compile` subcommand: one small call of each solver."""

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.warming import X, Y, decay, fit_counts, fit_curve
from odrpack95_py import fit, odr

_CHECKED_DERIVATIVES, _ORDINARY = 20, 2


def warm_up() -> None:
    """Reach every kernel of this port."""
    odr(decay, [1.0, 1.0], Y, X, job=_CHECKED_DERIVATIVES + _ORDINARY, fjacb=_by_parameters)
    fit_curve(fit, sx=0.1, sy=0.1)
    fit_curve(fit, sx=0.0)
    fit_counts(fit)


def _by_parameters(params: Floats, x: Floats) -> Floats:
    return np.column_stack([decay(params, x) / params[0], -x * decay(params, x)])
