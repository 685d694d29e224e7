"""The `compile` subcommand: one small call of each solver."""

from chloe_py import chloe, fit, matinv, merson
from legacyfit._runtime.warming import X, Y, fit_equations


def warm_up() -> None:
    """Reach every kernel of this port."""
    chloe(lambda x, v: [-v[2] * v[0], -v[2] * v[1] - v[3] * v[0]], 1, Y, X, 0.0, [2.0, 1.0])
    merson(lambda x, y: -y, 0.0, 1.0, [1.0], 0.1)
    matinv([[2.0]], [1.0])
    fit_equations(fit)
