"""The `compile` subcommand: one small call of each solver."""

from legacyfit._runtime.warming import X, Y, fit_equations
from odeparest_py import fit, multistep, odeparest


def warm_up() -> None:
    """Reach every kernel of this port."""
    f, fy, fp = (lambda x, y, p: -p * y), (lambda x, y, p: -p), (lambda x, y, p: -y)
    odeparest(f, fy, fp, lambda p: ([2.0], [2.0]), X, [1] * len(X), Y, [0.0], [1.0], [2.0])
    multistep(f, fy, [1.0], X, [0.5])
    fit_equations(fit)
