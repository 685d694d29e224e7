"""The numbers that instruments and archives write for "not measured"."""

import re

import numpy as np

from legacyfit._checks import Floats

_NINES = re.compile(r"-99\.?9*|-?999+\.?9*")
_CODES = (
    -999.25,  # well logs
    -32768.0,  # the ends of the integers of 16 bits
    -32767.0,
    32767.0,
    65535.0,
    -2.14748e9,  # and of 32 bits
    2.14748e9,
    4.29497e9,
    -6999.0,  # Campbell's loggers
    6999.0,
    -7999.0,
    7999.0,
    -888.0,  # below the limit of detection, in ICARTT
    -8888.0,
    -777.0,  # and above it
    -7777.0,
    9.9e37,  # overload, in SCPI
    9.91e37,  # not a number, in SCPI
    9.96921e36,  # netCDF
    3.40282e38,  # the largest single-precision number
    1.79769e308,  # and double-precision one
    1.70141e38,  # Surfer
    1e20,  # climate models
    1e30,
    1e31,
    1e34,
    1e35,
    1e36,
    1e37,
    1e38,
    1e99,
    1e308,
)
_LEAST_OVERFLOW = 1e20  # from here on, a code may have either sign
_OVERFLOW_GAP = 1e6  # times the other values; a nearer power of ten may end a series of densities


def far_code(values: Floats) -> float | None:
    """Return a code that stands in a column, far from its other values."""
    least = float(np.fmin.reduce(values))
    most = float(np.fmax.reduce(values))
    codes = [value for value in (least, most) if _is_code(value)]
    if not codes:
        return None
    is_other = np.isfinite(values) & ~np.isin(values, codes)
    if not is_other.any():
        return None
    low = values.min(where=is_other, initial=np.inf)
    high = values.max(where=is_other, initial=-np.inf)
    size = max(high - low, abs(low), abs(high))
    for code in codes:
        gap = max(low - code, code - high)
        factor = _OVERFLOW_GAP if abs(code) >= _LEAST_OVERFLOW else 1.0
        if gap > size * factor or (code < 0 <= low):
            return code
    return None


def _is_code(value: float) -> bool:
    rounded = float(f"{value:.6g}")
    if abs(rounded) >= _LEAST_OVERFLOW:
        return abs(rounded) in _CODES
    return rounded in _CODES or _NINES.fullmatch(repr(value).removesuffix(".0")) is not None
