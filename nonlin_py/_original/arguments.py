"""Check the arguments of `nonlin`."""

from collections.abc import Callable
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, as_count, as_floats, as_number, as_vector
from legacyfit._errors import InputError
from legacyfit._runtime.callback import NativeModel
from nonlin_py._kernels.methods import GAUSS, MARQUARDT, SPIRAL

Func = Callable[[Floats, Floats], ArrayLike] | NativeModel
Lgrang = Callable[[Floats], ArrayLike] | NativeModel

METHODS = {"gauss": GAUSS, "marquardt": MARQUARDT, "spiral": SPIRAL}
_SPELLINGS = METHODS | {str(number): number for number in METHODS.values()}
_FLOAT = np.dtype(np.float64)


def method_number(method: str | int) -> int:
    """Return NMETH for a method's name or number."""
    if number := _SPELLINGS.get(str(method).lower()):
        return number
    raise InputError(f"method must be 'gauss', 'marquardt', 'spiral', 1, 2 or 3, not {method!r}")


def as_values(name: str, values: ArrayLike) -> Floats:
    """`as_vector`, but the usual case leaves it to the kernel to find NaN and infinity."""
    array = values.copy() if _is_plain(values) else as_floats(name, values)
    return array if array.ndim == 1 and array.size else as_vector(name, array)


def as_variables(x: ArrayLike, nobs: int) -> Floats:
    """Return a copy of `x`, which has a row for each observation."""
    variables = x.copy() if _is_plain(x) else as_floats("x", x)
    if not 1 <= variables.ndim <= 2 or len(variables) != nobs or not variables.size:
        raise InputError(
            f"x must have a row for each of the {nobs} values of y, not the shape {variables.shape}"
        )
    return variables


def _is_plain(values: object) -> TypeGuard[Floats]:
    """A small fit takes microseconds, so it pays to pass by the general conversion."""
    return type(values) is np.ndarray and values.dtype is _FLOAT


def as_step(absolute_step: float | None) -> float:
    """Return the step as DERIV takes it: zero stands for the listing's 0.1%."""
    if absolute_step is None:
        return 0.0
    step = as_number("absolute_step", absolute_step)
    if step <= 0.0:
        raise InputError(f"absolute_step must be positive, not {step}")
    return step


def count_constraints(lgrang: Lgrang | None, nconst: int | None, start: Floats) -> int:
    """Return NCONST; where it is not given, one call of `lgrang` tells."""
    if nconst is not None:
        return as_count("nconst", nconst)
    if lgrang is None:
        return 0
    if isinstance(lgrang, NativeModel):
        raise InputError("a compiled lgrang needs nconst")
    if not callable(lgrang):
        raise InputError(f"lgrang must be a function, not {type(lgrang).__name__}")
    return as_vector("lgrang(b)", lgrang(as_vector("b", start))).size
