"""The input of a run and the numbers that the kernel recorded, from which all else is read."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from nonlin_py._kernels import endings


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
        "parameter {culprit} is zero, so its derivative step is zero too",
    ),
    endings.IDLE_PARAMETER: (
        "zero_divide",
        "parameter {culprit} has no effect on the model, so its scale is zero",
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


class Record(NamedTuple):
    """One run. A row of `log` is laid out as `nonlin_py._kernels.main.main` says."""

    problem: Problem
    ending: int
    culprit: int  # the parameter that the ending is about, counted from 1
    initial_ss: float
    log: Floats
    b: Floats
    inverse: Floats

    def explain(self) -> Explanation:
        status, message = _EXPLANATIONS[self.ending]
        return Explanation(status, message.format(niter=self.problem.niter, culprit=self.culprit))

    def history(self) -> list[Iteration]:
        return [self._iteration(row) for row in self.log.copy()]

    def _iteration(self, row: Floats) -> Iteration:
        nparm, nconst = self.b.size, self.problem.nconst
        ss, b, rest = float(row[0]), row[1 : 1 + nparm], row[1 + nparm :]
        if not rest.size:
            return Iteration(b, ss)
        augmented, g, multipliers = np.split(rest, [-2 * nconst, -nconst])
        return Iteration(b, ss, augmented.reshape(nparm + nconst, -1), g, multipliers)
