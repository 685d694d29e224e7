"""WORK and IWORK as SciPy has them: ODRPACK 2.01's, which are ODRPACK95's without the bounds."""

import sys
from typing import Any

import numpy as np

from legacyfit._checks import Floats, as_floats
from legacyfit._errors import InputError
from odrpack95_py._original.arguments import Call
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import iwork_layout, work_layout, work_length
from odrpack95_py._report.layout import Job
from odrpack95_py.scipy_odr._shapes import Sample

_SCIPY_SPELLING = {"epsma": "apsma", "beta0": "betao"}


class WorkArrays:
    """The places in the two arrays for one problem."""

    def __init__(self, sample: Sample, call: Call) -> None:
        job = Job.of(call.job)
        self._call = call
        self._sizes = sample.points, sample.variables, len(call.beta), sample.responses
        self._orthogonal = job.orthogonal
        we_shape = (1, 1) if call.we is None or job.implicit else call.we.shape[:2]
        self._reals = work_layout(*self._sizes, *we_shape, job.orthogonal)
        self._integers = iwork_layout(*self._sizes[1:])
        self._work_size = self._reals["lower"].start + 1  # ODRPACK asks for one spare element
        self._iwork_size = self._integers["bound"].start

    def for_scipy(self, result: OdrResult) -> dict[str, Any]:
        """Return `Output`'s three attributes."""
        reals = np.append(result.work[: self._work_size - 1], 0.0)
        integers = result.iwork[: self._iwork_size].astype(np.int32)
        places = {
            _SCIPY_SPELLING.get(name, name): place.start
            for name, place in self._reals.items()
            if name not in ("lower", "upper")
        }
        return {"work": reals, "work_ind": places, "iwork": integers}

    def for_restart(self, work: Any, iwork: Any) -> Call:
        """Return the call with the arrays of an earlier fit, and with its own bounds in them."""
        if work is None or iwork is None:
            raise InputError("need to input work and iwork arrays to restart")
        call = self._call
        reals = np.zeros(work_length(*self._sizes, self._orthogonal))
        reals[: self._work_size - 1] = leading("work", work, self._work_size)[:-1]
        reals[self._reals["lower"]] = -sys.float_info.max if call.lower is None else call.lower
        reals[self._reals["upper"]] = sys.float_info.max if call.upper is None else call.upper
        integers = np.zeros(self._integers["bound"].stop)
        integers[: self._iwork_size] = leading("iwork", iwork, self._iwork_size)
        return call._replace(work=reals, iwork=integers)


def leading(name: str, value: Any, size: int) -> Floats:
    """Return the first `size` elements of a work array, which may be longer."""
    array = as_floats(name, value, copy=False)
    if array.ndim != 1 or len(array) < size:
        raise InputError(f"{name} is too small: it needs {size} elements, not {array.shape}")
    return array[:size]
