"""WORK and IWORK as SciPy has them: ODRPACK 2.01's, which are ODRPACK95's without the bounds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats, Ints, as_floats
from legacyfit._errors import InputError
from odrpack95_py._kernels import codes
from odrpack95_py._original.arguments import Task
from odrpack95_py._original.result import OdrResult
from odrpack95_py._original.work import iwork_layout, work_layout, work_length

_SCIPY_SPELLING = {"epsma": "apsma", "beta0": "betao"}


class WorkArrays:
    """The places in the two arrays for a problem of n points, m variables and so on."""

    def __init__(self, n: int, m: int, p: int, q: int, task: Task, we: Floats | None) -> None:
        points, rows = (1, 1) if we is None or task.implicit else we.shape[:2]
        self._reals = work_layout(n, m, p, q, points, rows, task.orthogonal)
        self._integers = iwork_layout(m, p, q)
        self._full_length = work_length(n, m, p, q, task.orthogonal)

    @classmethod
    def of(cls, result: OdrResult) -> "WorkArrays":
        problem = result._log.problem
        sizes = problem.n, problem.m, problem.np, problem.nq
        return cls(*sizes, problem.task, problem.arrays.get("we"))

    def starts(self) -> dict[str, int]:
        return {
            _SCIPY_SPELLING.get(name, name): place.start
            for name, place in self._reals.items()
            if name not in ("lower", "upper")
        }

    def shorten_work(self, work: Floats) -> Floats:
        """ODRPACK asks for one element more than it uses."""
        return np.append(work[: self._reals["lower"].start], 0.0)

    def shorten_iwork(self, iwork: Ints) -> NDArray[np.int32]:
        return iwork[: self._integers["bound"].start].astype(np.int32)

    def extend_work(self, work: Any, lower: Floats | None, upper: Floats | None) -> Floats:
        """Return WORK for a restart, with the bounds that now hold."""
        reals = np.zeros(self._full_length)
        used = self._reals["lower"].start
        reals[:used] = leading("work", work, used)
        reals[self._reals["lower"]] = -codes.HUGE if lower is None else lower.clip(-codes.HUGE)
        reals[self._reals["upper"]] = codes.HUGE if upper is None else upper.clip(None, codes.HUGE)
        return reals

    def extend_iwork(self, iwork: Any) -> Floats:
        bound = self._integers["bound"]
        return np.append(leading("iwork", iwork, bound.start), np.zeros(bound.stop - bound.start))


def leading(name: str, value: Any, size: int) -> Floats:
    """Return the first `size` elements of a work array, which may be longer."""
    array = as_floats(name, value, copy=False)
    if array.ndim != 1 or len(array) < size:
        raise InputError(f"{name} is too small: it needs {size} elements, not {array.shape}")
    return array[:size]
