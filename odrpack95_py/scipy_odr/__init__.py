"""The interface of ``scipy.odr``, which SciPy 1.19 removes, on the ODRPACK95 port.

Write ``from odrpack95_py import scipy_odr as odr`` in place of ``from scipy import odr``, or call
`install` before importing code that cannot be changed.
"""

from odrpack95_py.scipy_odr import models, odrpack
from odrpack95_py.scipy_odr._install import install
from odrpack95_py.scipy_odr.models import exponential, multilinear, polynomial, quadratic, unilinear
from odrpack95_py.scipy_odr.odrpack import (
    ODR,
    Data,
    Model,
    OdrError,
    OdrStop,
    OdrWarning,
    Output,
    RealData,
    odr,
)
from odrpack95_py.scipy_odr.odrpack import odr_error as odr_error
from odrpack95_py.scipy_odr.odrpack import odr_stop as odr_stop

__all__ = [
    "ODR",
    "Data",
    "Model",
    "OdrError",
    "OdrStop",
    "OdrWarning",
    "Output",
    "RealData",
    "exponential",
    "install",
    "models",
    "multilinear",
    "odr",
    "odrpack",
    "polynomial",
    "quadratic",
    "unilinear",
]
