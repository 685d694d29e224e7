"""The job's subroutine FCN as the three models that the solver calls; fcn.f90 is the other half."""

import ctypes

import numpy as np

from legacyfit._errors import InputError
from legacyfit._fortran.host import Host
from legacyfit._fortran.reference import SingleReference
from legacyfit._runtime.callback import NativeModel
from odrpack95_py._job.arguments import LONG_INTEGERS, Arguments, Arrays, Sizes, is_fortran77
from odrpack95_py._kernels.codes import EPSILON, SINGLE_EPSILON, WROTE_FJACD
from odrpack95_py._original.loading import Precision

_ADAPTERS = {"fcn": "legacyfit_f", "fjacb": "legacyfit_fjacb", "fjacd": "legacyfit_fjacd"}


class _Context(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("fcn", "beta", "ifixb", "ifixx")),
        *((name, ctypes.c_void_p) for name in ("xplusd", "f", "fjacb", "fjacd")),
        *((name, ctypes.c_int) for name in (*Sizes._fields, "ldifx", "wrote_fjacd")),
        *((name, ctypes.c_bool) for name in ("is_single", "is_fortran77", "is_checking")),
        *((name, ctypes.c_bool) for name in ("is_examined", "has_other_precision")),
        ("has_long_integers", ctypes.c_bool),
    )


class Fcn:
    """FCN with the arrays that it is given, for one fit at a time.

    `models` are `odr`'s arguments fcn, fjacb and fjacd. The arrays can hold double precision.
    """

    def __init__(self, host: Host, given: Arguments, sizes: Sizes, arrays: Arrays) -> None:
        n, m, parameters, nq = sizes
        self.precision = _precision(host, given)
        self.is_single = self.precision.is_single
        self._flags = (
            np.array(arrays.get("ifixb", [-1] * parameters), np.int32),
            np.array(arrays.get("ifixx", [[-1] * m]), np.int32, order="F"),
        )
        lengths = n * m, n * nq, n * parameters * nq, n * m * nq
        self._values = np.zeros(sum(lengths))
        first = self._values.ctypes.data
        self._context = _Context(
            given["fcn"].address,
            given["beta"].address,
            *(flags.ctypes.data for flags in self._flags),
            *(first + self._values.itemsize * sum(lengths[:k]) for k in range(len(lengths))),
            *(*sizes, len(self._flags[1]), WROTE_FJACD, self.is_single, is_fortran77(given)),
        )
        context = ctypes.addressof(self._context)
        self.models = {
            name: NativeModel(host.address(symbol), host, context)
            for name, symbol in _ADAPTERS.items()
        }

    def clear(self, given: Arguments) -> None:
        """Get ready for another fit."""
        self._context.beta = given["beta"].address
        self._context.is_checking = False
        self._values.fill(0.0)

    def require_same_kinds(self) -> None:
        """End the job if fcn.f90 stopped the fit for the length of FCN's numbers."""
        if self._context.has_long_integers:
            raise InputError(LONG_INTEGERS)
        if self._context.has_other_precision:
            found, wanted = ("double", "single") if self.is_single else ("single", "double")
            raise InputError(
                f"FCN fills F in {found} precision, but the call is in {wanted}"
                + " (for R8 in single precision, build with 'flags --single')" * (found == "single")
            )


def _precision(host: Host, given: Arguments) -> Precision:
    """ODRPACK 2.01 takes its epsilon from DMPREC, which each installation had to supply."""
    is_single = isinstance(given["fcn"], SingleReference)
    name = "SMPREC" if is_single else "DMPREC"
    own = is_fortran77(given) and host.own_routine(name)
    if not own:
        return Precision(is_single, SINGLE_EPSILON if is_single else EPSILON)
    epsilon = ctypes.CFUNCTYPE(given["fcn"].real_type)(own)()
    if not 0 < epsilon < 1:
        raise InputError(f"{name} must give the machine's precision, not {epsilon:g}")
    return Precision(is_single, epsilon)
