"""The names of ``scipy.odr.models``, from which older code imports."""

from odrpack95_py.scipy_odr._builtin import (
    exponential,
    multilinear,
    polynomial,
    quadratic,
    unilinear,
)
from odrpack95_py.scipy_odr._data import Model

__all__ = ["Model", "exponential", "multilinear", "polynomial", "quadratic", "unilinear"]
