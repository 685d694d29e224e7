"""The level-1 BLAS that came with ODRPACK95, for the drivers that call them.

Sums run from left to right, as in the reference BLAS, so that a driver prints the same digits.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._fortran.parts import relay
from legacyfit._fortran.reference import Reference as Ref

_SAFE_TO_SQUARE = 1e-140, 1e140


def _vector(n: Ref, first: Ref, increment: Ref) -> Floats:
    """Return a view of n elements. With a negative increment they run back to the first."""
    count, step = max(n.integer, 0), increment.integer
    if count == 0:
        return np.empty(0)
    span = first.reals((count - 1) * abs(step) + 1)
    return span[::step] if step else np.lib.stride_tricks.as_strided(span, (count,), (0,))


def _sum(terms: Floats) -> float:
    return float(np.cumsum(terms)[-1]) if terms.size else 0.0


def dasum(n: Ref, dx: Ref, incx: Ref) -> float:
    return _sum(np.abs(_vector(n, dx, incx)))


def daxpy(n: Ref, da: Ref, dx: Ref, incx: Ref, dy: Ref, incy: Ref) -> None:
    x, y = _vector(n, dx, incx), _vector(n, dy, incy)
    if da.real != 0 and incy.integer != 0:
        y += da.real * x
    elif da.real != 0 and y.size:  # every term goes to the one element
        y[0] = _sum(np.append(y[0], da.real * x))


def dcopy(n: Ref, dx: Ref, incx: Ref, dy: Ref, incy: Ref) -> None:
    _vector(n, dy, incy)[:] = _vector(n, dx, incx)


def ddot(n: Ref, dx: Ref, incx: Ref, dy: Ref, incy: Ref) -> float:
    return _sum(_vector(n, dx, incx) * _vector(n, dy, incy))


def dnrm2(n: Ref, dx: Ref, incx: Ref) -> float:
    x = _vector(n, dx, incx)
    if _SAFE_TO_SQUARE[0] < np.abs(x).max(initial=0.0) < _SAFE_TO_SQUARE[1]:
        return math.sqrt(_sum(x * x))
    return math.hypot(*x)


def drot(n: Ref, dx: Ref, incx: Ref, dy: Ref, incy: Ref, dc: Ref, ds: Ref) -> None:
    x, y = _vector(n, dx, incx), _vector(n, dy, incy)
    x[:], y[:] = dc.real * x + ds.real * y, dc.real * y - ds.real * x


def drotg(da: Ref, db: Ref, dc: Ref, ds: Ref) -> None:
    """Leave the length in DA, and in DB the one number from which the rotation can be rebuilt."""
    a, b = da.real, db.real
    if a == b == 0:
        dc.real, ds.real = 1.0, 0.0
        return
    a_leads = abs(a) > abs(b)
    larger, smaller = (a, b) if a_leads else (b, a)
    half_ratio = smaller / (2 * larger)  # Lawson and others (1979), whose rounding this keeps
    da.real = math.sqrt(0.25 + half_ratio * half_ratio) * (2 * larger)
    shares = larger / da.real, half_ratio * (2 * (larger / da.real))
    dc.real, ds.real = shares if a_leads else reversed(shares)
    db.real = ds.real if a_leads else 1.0 / (dc.real or 1.0)


def dscal(n: Ref, da: Ref, dx: Ref, incx: Ref) -> None:
    _vector(n, dx, incx)[:] *= da.real


def dswap(n: Ref, dx: Ref, incx: Ref, dy: Ref, incy: Ref) -> None:
    x, y = _vector(n, dx, incx), _vector(n, dy, incy)
    x[:], y[:] = y.copy(), x.copy()


def idamax(n: Ref, dx: Ref, incx: Ref) -> float:
    x = _vector(n, dx, incx)
    return int(np.abs(x).argmax()) + 1 if x.size else 0


_SUBROUTINES = daxpy, dcopy, drot, drotg, dscal, dswap
_FUNCTIONS = dasum, ddot, dnrm2

PARTS = [
    *(relay(each.__name__.upper(), each) for each in _SUBROUTINES),
    *(relay(each.__name__.upper(), each, returns="double precision") for each in _FUNCTIONS),
    relay("IDAMAX", idamax, returns="integer"),
]
