"""The sum of squares of an ODE fit, as the search and the test for a minimum need it."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._ode.problem import Problem
from legacyfit._ode.residuals import Measurements, compare
from legacyfit._ode.scales import DataSizes
from legacyfit._ode.solver import MOST_STEPS, Refused, open_solver


class Evaluation(NamedTuple):
    """The problem linearised at one point."""

    params: Floats
    tolerance: float
    triangle: Floats  # R of [J r], weighted; a fixed parameter's column is zero
    residuals: Floats  # (computed - measured) / sigma
    norm: float  # of the residuals
    solution: Floats  # at the distinct times
    steps: int
    work: int


class Objective:
    """Integrates the equations and compares the solution with the data."""

    def __init__(self, problem: Problem, params: Floats) -> None:
        data, parameters = problem.data, problem.parameters
        self._initial = problem.equations.initial
        self._free = (parameters.lower < parameters.upper).nonzero()[0]
        times = np.unique(data.t)
        self._data = Measurements(times.searchsorted(data.t), data.state, data.value, data.sigma)
        self._solver = open_solver(problem, times, self._free)
        self._rows = np.empty((params.size + 1, data.t.size))
        self._sizes = DataSizes(data, len(problem.equations.states))
        self.signal = self._sizes.signal
        self.scales = self._sizes.first_scales(self._initial_states(params), params)

    @property
    def work(self) -> int:
        """The cost of all integrations so far, in calls of a compiled model."""
        return self._solver.work

    def evaluate(
        self, params: Floats, tolerance: float, most_steps: int = MOST_STEPS
    ) -> Evaluation:
        """Linearise at `params`, or raise `Refused`."""
        data, steps_before, work_before = self._data, self._solver.steps, self.work
        solution = self._solver.solve(params, self.scales, tolerance, most_steps)
        residuals, triangle = np.empty(data.value.size), np.empty((params.size + 1,) * 2)
        sizes, rows = self.scales.sizes, self._rows
        norm = compare(data, solution, self._free, sizes, rows, residuals, triangle)
        if not norm * norm < math.inf:
            raise Refused("the sum of squares, or its gradient, overflows")
        steps, work = self._solver.steps - steps_before, self.work - work_before
        return Evaluation(params, tolerance, triangle, residuals, norm, solution, steps, work)

    def rescale(self, point: Evaluation) -> None:
        """Learn the sizes of the states and the reach of the parameters from a point."""
        self.signal = self.signal or point.norm  # data that are all zero have no size of their own
        reach = self.signal / np.hypot.reduce(point.triangle[:, :-1], axis=0)
        peaks = np.abs(point.solution[:, 0]).max(axis=0)
        initial = self._initial_states(point.params)
        self.scales = self._sizes.learned_scales(initial, point.params, peaks, reach)

    def _initial_states(self, params: Floats) -> Floats:
        return self._initial.at(params, self._free[:0])[0]
