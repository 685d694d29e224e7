"""The solution and its sensitivities at any times, on either side of t0."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import RefusePoint
from legacyfit._ode.problem import Problem
from legacyfit._ode.scales import Scales, difference_offsets
from legacyfit._ode.system import (
    BLOWN_UP,
    DIFFERENCE_STEP,
    REACHED,
    STIFF,
    TOO_LONG,
    Course,
    System,
)

MOST_STEPS = 500_000
_STEPS_FOR_EACH_TIME = 20
_COST_OF_A_CALLABLE = 30
_LEAST_STEPS = 100  # where the slopes depend on the time: a longer step could pass over a pulse

_NOT_FINITE_AT_T0 = -1
_FAILURES = {
    _NOT_FINITE_AT_T0: "the initial values at {}, or their derivatives, are not finite",
    BLOWN_UP: "the solution blows up, or the model is not finite, at {}",
    TOO_LONG: "the integration needs too many steps, and gets no further than {}",
    STIFF: "the system is too stiff at {}; odeparest_py.fit is made for stiff systems",
}


class Refused(RefusePoint):
    """There is no solution at these parameters; the message says where it ends, and why."""


class _Sweep(NamedTuple):
    """The way from t0 to one side."""

    places: slice  # among the ascending times
    times: Floats
    longest_step: float


class Solver:
    """Equations opened for integration to some times. One thread uses it at a time.

    The times are distinct and ascending. `free` lists the parameters that get a sensitivity.
    """

    def __init__(self, problem: Problem, times: Floats, free: Ints) -> None:
        self._problem, self._free, self._count = problem, free, times.size
        equations = problem.equations
        problem.require_reachable(times[0])
        before = int(times.searchsorted(equations.t0, "left"))
        after = int(times.searchsorted(equations.t0, "right"))
        self._at_t0 = slice(before, after)
        sides = [slice(before - 1, None, -1)] if before else []
        sides += [slice(after, None)] if after < times.size else []
        self._sweeps = [self._sweep(side, times[side].copy()) for side in sides]
        self._open()
        self.steps = 0  # of all solutions so far

    @property
    def work(self) -> int:
        """Their cost, in calls of a compiled model."""
        calls = sum([callback.calls for callback in self._callbacks])
        return calls if self._problem.equations.exact else _COST_OF_A_CALLABLE * calls

    def solve(
        self, params: Floats, scales: Scales, tolerance: float, most_steps: int = MOST_STEPS
    ) -> Floats:
        """Return the states and their sensitivities, as (times, 1 + m, n), or raise `Refused`."""
        equations, system, free = self._problem.equations, self._system, self._free
        start = equations.initial.at(params, free)
        if equations.initial.formulas is not None and not np.isfinite(start).all():
            raise self._refusal(_NOT_FINITE_AT_T0, equations.t0)
        sizes = scales.of_parameters(params)
        system.params[:] = params
        if not equations.exact:
            moves = DIFFERENCE_STEP * sizes
            system.offsets[:] = difference_offsets(params, moves, self._problem.parameters)[free]
            system.least_sizes[:] = scales.floors
        floor = scales.course_floor(sizes[free])

        solution = np.empty((self._count, *start.shape))
        solution[self._at_t0] = start
        for places, times, longest_step in self._sweeps:
            allowed = min(most_steps, MOST_STEPS) + _STEPS_FOR_EACH_TIME * times.size
            course = Course(equations.t0, start, times, tolerance, floor, allowed, longest_step)
            out = np.empty((times.size, *start.shape))
            try:
                ending, t, steps = self._problem.integrator.integrate(system, course, out)
            except RefusePoint:
                raise Refused("the model raises RefusePoint") from None
            self.steps += steps
            if ending != REACHED:
                raise self._refusal(ending, t)
            solution[places] = out
        return solution

    def _sweep(self, places: slice, times: Floats) -> _Sweep:
        equations = self._problem.equations
        span = abs(float(times[-1]) - equations.t0)
        return _Sweep(places, times, span / _LEAST_STEPS if equations.may_use_time else span)

    def _open(self) -> None:
        equations = self._problem.equations
        n, p = len(equations.states), self._problem.parameters.start.size
        self._callbacks = [equations.open(p, "f")]
        if equations.exact:
            self._callbacks.append(equations.open(p, "f", "fx", "fp"))
        table = np.zeros(n * (1 + n + p))
        self._system = System(
            values=self._callbacks[0].handle,
            partials=self._callbacks[1].handle if equations.exact else 0,
            params=np.empty(p),
            free=self._free,
            table=table,
            f=table[:n],
            fy=table[n : n + n * n].reshape(n, n),
            fp=table[n + n * n :].reshape(n, p),
            offsets=np.empty((self._free.size, 2)),
            least_sizes=np.empty(n),
            work=np.empty((3, n)),
        )

    def _refusal(self, ending: int, t: float) -> Refused:
        equations = self._problem.equations
        way = abs(t - equations.t0)  # known to about four digits
        place = round(t, 3 - math.floor(math.log10(way))) if 0 < way < math.inf else t
        return Refused(_FAILURES[ending].format(f"{equations.time} = {place:.15g}"))


class JumpSolver(Solver):
    """Takes the sensitivities from differences of whole solutions.

    Where a slope jumps, as after a lag or at a threshold, a parameter also acts by moving the
    jump. The sensitivity equations know nothing of that.
    """

    SLOPE_ACCURACY = 1e-6

    def __init__(self, problem: Problem, times: Floats, free: Ints) -> None:
        super().__init__(problem, times, free[:0])
        self._moved = free

    def solve(
        self, params: Floats, scales: Scales, tolerance: float, most_steps: int = MOST_STEPS
    ) -> Floats:
        tolerance = max(0.01 * tolerance, self._problem.integrator.tolerances[-1])
        moves = 0.3 * tolerance ** (1 / 3) * scales.of_parameters(params)
        offsets = difference_offsets(params, moves, self._problem.parameters)
        rows = [super().solve(params, scales, tolerance, most_steps)]
        for j in self._moved:
            moved = np.array([params, params])
            moved[:, j] += offsets[j]
            a, b = moved[:, j] - params[j]
            first = super().solve(moved[0], scales, tolerance, most_steps) - rows[0]
            second = super().solve(moved[1], scales, tolerance, most_steps) - rows[0]
            rows.append((first * (b / a) - second * (a / b)) / (b - a))
        return np.concatenate(rows, axis=1)


def open_solver(problem: Problem, times: Floats, free: Ints) -> Solver:
    """Return the solver that suits the problem."""
    return (JumpSolver if problem.equations.has_jumps else Solver)(problem, times, free)
