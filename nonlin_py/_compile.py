"""The `compile` subcommand: one small call of each solver."""

import numpy as np

from legacyfit._runtime.warming import X, Y, decay, fit_counts, fit_curve
from nonlin_py import dminv, fit, nonlin


def warm_up() -> None:
    """Reach every kernel of this port."""
    nonlin(decay, [1.0, 1.0], Y, X, method="marquardt")
    dminv([[2.0]])
    fit_curve(fit)
    fit_counts(fit)
    fit_curve(fit, cov_y=np.eye(len(Y)) + 0.1)
