"""CALL ODR: optional arguments, arrays that know their shapes, and pointers."""

from typing import Any

import numpy as np

from legacyfit._fortran.job import Job
from legacyfit._fortran.reference import Reference
from odrpack95_py._job.arguments import Arguments, sizes_of, task_in
from odrpack95_py._job.solving import refuse, solve_for
from odrpack95_py._kernels.codes import WRONG_SHAPE
from odrpack95_py._original.work import iwork_layout, work_length
from odrpack95_py._report.record import Refusal

# As odrpack95.f90 passes them.
_NAMES = """fcn n m np nq beta y x delta we wd ifixb ifixx job ndigit taufac sstol partol maxit
    iprint lunerr lunrpt stpb stpd sclb scld work iwork info lower upper""".split()  # noqa: SIM905
_INTEGER_ARRAYS = "ifixb", "ifixx", "iwork"
_SIZE_CODES = {"beta": 1, "y": 2, "x": 4, "work": 4096, "iwork": 8192}


class Modern:
    """The job's calls of ODR."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._returned: list[np.ndarray] = []  # alive until the shim has copied them

    def odr(self, delta: Reference, work: Reference, iwork: Reference, *passed: Reference) -> None:
        """Fit, and point the first three references at what the job's pointers are to hold."""
        given = {name: each for name, each in zip(_NAMES, passed, strict=True) if each.present}
        if info := sizes_of(given).info or _short_arrays(given):
            refuse(self._job, given, Refusal(info, from_entry=True))
        elif result := solve_for(self._job, given, _arrays(given)):
            self._returned = [
                np.ravel(result.delta, order="F"),
                np.ascontiguousarray(result.work),
                result.iwork.astype(np.int32),
            ]
            for reference, values in zip((delta, work, iwork), self._returned, strict=True):
                reference.point_at(values)


def _shapes(given: Arguments) -> dict[str, tuple[int | None, ...]]:
    """Return the most of each array that the problem can use."""
    n, m, parameters, nq = sizes_of(given)
    return {
        **dict.fromkeys(("beta", "ifixb", "stpb", "sclb", "lower", "upper"), (parameters,)),
        **dict.fromkeys(("x", "delta", "ifixx", "stpd", "scld"), (n, m)),
        **dict.fromkeys(("work", "iwork"), (None,)),
        "y": (n, nq),
        "we": (n, nq, nq),
        "wd": (n, m, m),
    }


def _arrays(given: Arguments) -> dict[str, Any]:
    arrays = {}
    for name, shape in _shapes(given).items():
        if name in given:
            whole = given[name].integers() if name in _INTEGER_ARRAYS else given[name].reals()
            arrays[name] = whole[tuple(map(slice, shape))]
    return arrays


def _short_arrays(given: Arguments) -> int:
    """Return the INFO for too small an array whose size the solver cannot judge, or 0."""
    sizes, shapes, arrays = sizes_of(given), _shapes(given), _arrays(given)
    lengths = {
        "work": work_length(*sizes, task_in(given).orthogonal),
        "iwork": iwork_layout(*sizes[1:])["bound"].stop,
    }
    short = [name for name in ("beta", "y", "x") if arrays[name].shape != shapes[name]]
    short += [name for name in lengths if name in arrays and arrays[name].size < lengths[name]]
    return WRONG_SHAPE + sum(_SIZE_CODES[name] for name in short) if short else 0
