"""`nonlin` beside MINPACK, on one compiled model."""

import numba
from scipy.optimize import leastsq

import nonlin_py
from benchmarks.exponential import START, model, sample
from benchmarks.race import race
from legacyfit._checks import Floats


def speed() -> None:
    x, y = sample(20)
    compiled = numba.njit(model)

    @numba.njit
    def residuals(beta: Floats, x: Floats, y: Floats) -> Floats:
        return compiled(beta, x) - y

    def ours() -> Floats:
        return nonlin_py.nonlin(compiled, START, y, x, method="marquardt").b

    race(
        {"nonlin, Marquardt, 20 points, Numba model": (ours, 2)},
        {"leastsq": lambda: leastsq(residuals, START, args=(x, y))[0]},
        rtol=1e-3,  # NONLIN's derivative step of 0.1% biases its answer
    )
