"""The job's subroutine FCN as the three models that the solver calls; fcn.f90 is the other half."""

import ctypes

import numpy as np

from legacyfit._fortran.job import Job
from legacyfit._fortran.reference import Reference
from legacyfit._runtime.callback import NativeModel
from odrpack95_py._job.arguments import Sizes
from odrpack95_py._kernels.codes import WROTE_FJACD

_ADAPTERS = {"fcn": "legacyfit_f", "fjacb": "legacyfit_fjacb", "fjacd": "legacyfit_fjacd"}


class _Context(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("fcn", "xplusd", "ifixb", "ifixx")),
        *((name, ctypes.c_void_p) for name in ("f", "fjacb", "fjacd")),
        *((name, ctypes.c_int) for name in (*Sizes._fields, "ldifx", "wrote_fjacd")),
    )


def models_of(
    job: Job, fcn: Reference, sizes: Sizes, ifixb: np.ndarray | None, ifixx: np.ndarray | None
) -> dict[str, NativeModel]:
    """Return `odr`'s arguments fcn, fjacb and fjacd. FCN is shown `ifixb` and `ifixx`."""
    n, m, parameters, nq = sizes
    fixed_x = np.full((1, m), -1) if ifixx is None else ifixx
    arrays: tuple[np.ndarray, ...] = (
        np.zeros(n * m),
        np.array(np.full(parameters, -1) if ifixb is None else ifixb, np.int32),
        np.array(fixed_x, np.int32, order="F"),
        *(np.zeros(n * columns * nq) for columns in (1, parameters, m)),
    )
    addresses = (array.ctypes.data for array in arrays)
    context = _Context(fcn.address, *addresses, *sizes, len(fixed_x), WROTE_FJACD)
    return {
        name: NativeModel(job.address(symbol), (job, context, arrays), ctypes.addressof(context))
        for name, symbol in _ADAPTERS.items()
    }
