"""The input of a run and the numbers that the kernel recorded, from which all else is read."""

from typing import Any, NamedTuple, Self

import numpy as np

from legacyfit._checks import Floats
from legacyfit._stored import Plain, reduced
from nonlin_py._kernels import endings
from nonlin_py._kernels.main import INITIAL_SS, SS, new_work, parts_of


class Problem(NamedTuple):
    """What the cards of a deck hold."""

    title: str
    method: int
    niter: int
    nconst: int
    b: Floats
    y: Floats
    x: Floats


class Iteration(NamedTuple):
    """The parameters and the sum of squares after one iteration.

    With constraints, the rest is what the iteration began with: the augmented matrix, the values
    of the constraints and the Lagrange multipliers. Without, it is None.
    """

    b: Floats
    ss: float
    augmented: Floats | None = None
    g: Floats | None = None
    multipliers: Floats | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("Iteration", self._asdict())


class Explanation(NamedTuple):
    status: str
    message: str


_EXPLANATIONS = {
    endings.CONVERGED: ("converged", "the last correction was small"),
    endings.ITERATION_LIMIT: ("max_iterations", "no convergence after {niter} iterations"),
    endings.NO_TAYLOR_STEP: (
        "no_taylor_step",
        "no lower sum of squares was found along the Taylor-series path; this may be the minimum",
    ),
    endings.NO_DESCENT_STEP: (
        "no_descent_step",
        "no lower sum of squares was found by steepest descent; this may be the minimum",
    ),
    endings.ZERO_PARAMETER: (
        "zero_divide",
        "parameter {which} is zero, so its derivative step is zero too",
    ),
    endings.IDLE_PARAMETER: (
        "zero_divide",
        "parameter {which} has no effect on the model, so its scale is zero",
    ),
    endings.NO_PARABOLA: (
        "zero_divide",
        "three sums of squares lie on a line, so their parabola has no vertex",
    ),
    endings.NO_SPIRAL: (
        "zero_divide",
        "the correction and the slope span no plane, so there is no spiral",
    ),
    endings.ENDLESS_SPIRAL: (
        "endless_search",
        "the sum of squares overflows at every angle of the spiral",
    ),
    endings.ENDLESS_LAMBDA: ("endless_search", "no lambda keeps the sum of squares from rising"),
    endings.UNDEFINED_DERIVATIVE: ("overflow", "a derivative is not finite"),
    endings.OVERFLOWED_SUM: ("overflow", "the sum of squares overflows, or is undefined"),
}


class Record:
    """One run, so far. Most of it stays in the kernel's arrays until someone asks."""

    __slots__ = ("_nconst", "_work", "b", "ending", "iterations", "logs", "problem")

    def __init__(self, problem: Problem, nconst: int, b: Floats, work: Floats) -> None:
        self.problem, self._nconst, self.b, self._work = problem, nconst, b, work
        self.ending, self.iterations = endings.IMPROVED, 0
        self.logs: list[tuple[Floats, int]] = []  # each call's log, and the rows that it filled

    @property
    def initial_ss(self) -> float:
        return float(self._work[INITIAL_SS])

    @property
    def ss(self) -> float:
        return float(self._work[SS])

    @property
    def inverse(self) -> Floats:
        return self._parts()[0]

    @property
    def f(self) -> Floats:
        """The model's values at the last point tried."""
        return self._parts()[2][-1]

    def explain(self) -> Explanation:
        status, message = _EXPLANATIONS[self.ending]
        return Explanation(status, message.format(niter=self.problem.niter, which=self._culprit()))

    def history(self) -> list[Iteration]:
        return [self._iteration(row) for log, done in self.logs for row in log[:done].copy()]

    def to_plain(self) -> Plain:
        """Return what is read of the kernel's arrays, by name."""
        names = "b", "ending", "iterations", "logs", "initial_ss", "ss", "inverse"
        data = {name: getattr(self, name) for name in names}
        slopes_and_values = self._parts()[2]
        return data | {
            "problem": self.problem._asdict(),
            "nconst": self._nconst,
            "slopes_and_values": slopes_and_values,
        }

    @classmethod
    def from_plain(cls, data: Plain) -> Self:
        problem, nconst, b = Problem(**data["problem"]), data["nconst"], data["b"]
        record = cls(problem, nconst, b, new_work(problem.y.size, b.size, nconst))
        record.ending, record.iterations = data["ending"], data["iterations"]
        record.logs = data["logs"]
        record._work[[INITIAL_SS, SS]] = data["initial_ss"], data["ss"]
        record.inverse[:], record._parts()[2][:] = data["inverse"], data["slopes_and_values"]
        return record

    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return parts_of(self._work, self.problem.y.size, self.b.size, self.b.size + self._nconst)

    def _culprit(self) -> int:
        """The parameter, counted from 1, that made the run divide by zero if one did."""
        if self.ending == endings.IDLE_PARAMETER:
            return 1 + int(np.argmin(np.abs(self._parts()[2][:-1]).max(axis=1)))
        return 1 + int(np.argmin(np.abs(self.b)))

    def _iteration(self, row: Floats) -> Iteration:
        nparm, nconst = self.b.size, self._nconst
        ss, b, rest = float(row[0]), row[1 : 1 + nparm], row[1 + nparm :]
        if not nconst:
            return Iteration(b, ss)
        augmented, g, multipliers = np.split(rest, [-2 * nconst, -nconst])
        return Iteration(b, ss, augmented.reshape(nparm + nconst, -1), g, multipliers)
