"""The names of ``scipy.odr.odrpack``, from which older code imports."""

from odrpack95_py.scipy_odr._data import Data, Model, RealData
from odrpack95_py.scipy_odr._driver import ODR
from odrpack95_py.scipy_odr._errors import OdrError, OdrStop, OdrWarning
from odrpack95_py.scipy_odr._low_level import odr
from odrpack95_py.scipy_odr._output import Output

odr_error = OdrError
odr_stop = OdrStop

__all__ = [
    "ODR",
    "Data",
    "Model",
    "OdrError",
    "OdrStop",
    "OdrWarning",
    "Output",
    "RealData",
    "odr",
    "odr_error",
    "odr_stop",
]
