"""Fill the cache ahead of use, with small problems that reach every kernel of a port."""

from collections.abc import Callable
from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._runtime import modes

X = np.arange(1.0, 9.0)
Y = (2.0 * np.exp(-0.5 * X)).round(2)
_COUNTS = (10.0 * Y).round()
_START = {"a": 1.0, "k": 1.0}


def fill_cache(warm_up: Callable[[], None]) -> str:
    """Run `warm_up` compiled, and return a line that says where the code is kept."""
    with modes.using_mode(modes.COMPILED):
        if modes.current_mode() != modes.COMPILED:
            raise InputError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
        warm_up()
        kernels = modes.compiled_kernels()
    if not all(kernel.entries.are_warm() for kernel in kernels):
        raise OSError("the compiled code could not be stored; set NUMBA_CACHE_DIR to a free folder")
    return f"{len(kernels)} kernels are compiled and in the cache"


def decay(params: Floats, x: Floats) -> Floats:
    """The model of X and Y."""
    return params[0] * np.exp(-params[1] * x)


def fit_curve(fit: Callable[..., Any], **options: Any) -> None:
    """Use a curve fit and its result, with a formula and with a function."""
    for model in ("a/exp(k*x)", lambda x, params: decay(params, x)):
        fit(model, X, Y, _START, **options).band(X)


def fit_counts(fit: Callable[..., Any]) -> None:
    """Use a curve fit whose rows come from a likelihood."""
    for model in ("a*exp(-k*x)", lambda x, params: decay(params, x)):
        fit(model, X, _COUNTS, _START, noise="poisson")


def fit_equations(fit: Callable[..., Any]) -> None:
    """Use an ODE fit in each way that has kernels of its own."""
    fit({"s": "-k*s*(t > 0.5)"}, X, {"s": Y}, _START, initial={"s": "a"}).predict(np.inf)
    fit(lambda t, y, params: -params[1] * y, X, {"s": Y}, _START, initial={"s": "a"})
    fit({"s": "-k*s"}, X, {"s": _COUNTS}, _START, initial={"s": "10*a"}, noise="poisson")
