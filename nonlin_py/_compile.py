"""The `compile` subcommand: one small call of each solver."""

from legacyfit._runtime.warming import X, Y, decay, fit_curves
from nonlin_py import dminv, fit, nonlin


def warm_up() -> None:
    """Reach every kernel of this port."""
    nonlin(decay, [1.0, 1.0], Y, X, method="marquardt")
    dminv([[2.0]])
    fit_curves(fit)
    fit_curves(lambda *args, **options: fit(*args, **options, constraints=["a = 3*k"]))
