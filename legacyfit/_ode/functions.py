"""Integrate a model that is a function, whose jumps and pulses cannot be seen beforehand."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import RefusePoint
from legacyfit._ode.experiment import LEAST_STEPS
from legacyfit._ode.integration import Course, Effort, Integration
from legacyfit._ode.kernels.differences import DIFFERENCE_STEP, parabola_slope
from legacyfit._ode.kernels.probes import tabulate
from legacyfit._ode.scales import difference_moves
from legacyfit._ode.solver import Refused, Solver
from legacyfit._spec.parameters import explain_lookup

# Sensitivities miss a jump if they differ by this share from those of whole solutions, or by the
# second where the integration is rough. An effect below the first is not compared.
_JUMP_MARK = 1e-3
_ROUGH_JUMP_MARK = 0.3
_ROUGH_AGREEMENT = 0.03  # of a state's peak, between rough integrations with different steps

# Whole solutions that are differenced get this share of the tolerance, and a parameter moves by
# this times its cube root.
_TOLERANCE_SHARE = 0.01
_MOVE = 0.3

# The moves of the differences rest on the scales, and the scales on them. They have settled when no
# parameter's size shrinks by this factor. A round gains about 300: enough for Unix seconds.
_SETTLED = 0.1
_MOST_RESCALINGS = 5

# A scan for pulses has so many cells, each about as long as a step of the first or second number in
# `LEAST_STEPS`. Its points are then about as close as those of the second or the last.
ROUGH_SCAN = 97
FINE_SCAN = 3001
_POINTS_IN_A_CELL = 31
_ROUNDING = 1e-12


class FunctionIntegration(Integration):
    """A parameter that moves a jump acts in a way that no derivative of the function shows.

    Its sensitivity then comes from differences of whole solutions.
    """

    def run(self, params: Floats, effort: Effort) -> Course:
        if self.scales is None:
            return self._first_run(params, effort)
        if self.by_differences:
            return self._by_differences(params, effort)
        return self._solve(params, effort, self.free)

    def take_up_jumps(self, params: Floats, effort: Effort, ours: Course) -> bool:
        if self.by_differences or not self._may_jump(ours):
            return False
        try:
            whole = self._by_differences(params, effort)
        except Refused:
            return False
        self.by_differences = self._differ(params, ours, whole, _JUMP_MARK)
        return self.by_differences

    def confirm(self, params: Floats, effort: Effort, agreement: float) -> int | None:
        """Return as many steps as the function's pulses need, or None if no number will do.

        Two solutions agree if they differ by less than that share of each state's peak.
        """
        return steps_needed(
            lambda steps: self.values(params, effort._replace(least_steps=steps)).values,
            lambda one, other: not (abs(one - other) > agreement * abs(one).max(axis=0)).any(),
            self._experiment.resolution.least_steps,
        )

    def hides_pulse(
        self, params: Floats, course: Course, window: tuple[float, float], cells: int
    ) -> bool:
        """Has the function a pulse in time that is shorter than a cell or two of the `window`?

        It is scanned with the states held, at the point of the `course` where none is small.
        """
        peaks = np.abs(course.values).max(axis=0)
        y = course.values[(np.abs(course.values) / (peaks + (peaks == 0))).sum(axis=1).argmax()]
        times = np.linspace(*window, cells * _POINTS_IN_A_CELL + 1)
        table = np.empty((times.size, y.size))
        solver, _ = self._solver(self.free[:0])
        solver.hybrid.set_parameters(params)
        try:
            tabulate(solver.hybrid.system.memory, times, y.copy(), table)
        except RefusePoint:
            return True
        return _has_pulse(table) or _has_pulse(-table)

    def _solve(self, params: Floats, effort: Effort, free: Ints) -> Course:
        try:
            return super()._solve(params, effort, free)
        except Refused:
            raise
        except RefusePoint:
            raise Refused("the model raises RefusePoint") from None
        except (IndexError, AttributeError) as error:
            explain_lookup(error, self._experiment.equations.params)
            raise

    def _prepare_differences(self, solver: Solver, params: Floats, sizes: Floats) -> None:
        system = solver.hybrid.system
        system.first_moves[:], system.second_moves[:] = self._moves(params, DIFFERENCE_STEP * sizes)

    def _moves(self, params: Floats, steps: Floats) -> tuple[Floats, Floats]:
        free = self.free
        experiment = self._experiment
        return difference_moves(params[free], steps, experiment.lower[free], experiment.upper[free])

    def _first_run(self, params: Floats, effort: Effort) -> Course:
        """Find the scales, and the method."""
        try:
            ours = self._settle_scales(params, lambda: self._solve(params, effort, self.free))
        except Refused:  # a difference across a jump may be what stopped the integration
            if not self.free.size:
                raise
        else:
            if not self._may_jump(ours):
                return ours
        self.scales = None
        try:
            whole = self._settle_scales(params, lambda: self._by_differences(params, effort))
        except Refused:
            self.scales = None
            return super().run(params, effort)
        try:
            ours = self._solve(params, effort, self.free)
        except Refused:
            pass
        else:
            if not self._differ(params, ours, whole, _ROUGH_JUMP_MARK):
                return ours
        resolution = self._experiment.resolution  # they also differ where a pulse is met by chance
        steps = self.confirm(params, effort, _ROUGH_AGREEMENT)
        if steps is not None and steps > resolution.least_steps:
            resolution.least_steps = steps
            self.scales = None
            return self._first_run(params, effort)
        self.by_differences = True
        return whole

    def _settle_scales(self, params: Floats, solve: Callable[[], Course]) -> Course:
        values = params[self.free]
        sizes = np.abs(values) + (values == 0)
        for _ in range(_MOST_RESCALINGS):
            course = solve()
            self.rescale(params, course)
            assert self.scales is not None
            earlier = sizes
            sizes = self.scales.of_parameters(values)
            if (sizes > _SETTLED * earlier).all():
                break
        return course

    def _may_jump(self, ours: Course) -> bool:
        """Has the integrator met a jump, or has a parameter no effect that would explain it?"""
        if not self.free.size:
            return False
        idle = self.free[~ours.peaks.any(axis=0)]
        observed = self._experiment.condition.observed
        if observed is not None:
            idle = idle[~np.isin(idle, observed.sources)]
        return bool(ours.surprises or idle.size)

    def _differ(self, params: Floats, ours: Course, whole: Course, mark: float) -> bool:
        assert self.scales is not None
        sizes = np.maximum(self.scales.sizes, np.abs(whole.values).max(axis=0))
        mismatch = self._effects(ours.slopes - whole.slopes, sizes)
        least = _JUMP_MARK / self.scales.of_parameters(params[self.free])
        return bool((mismatch > mark * (self._effects(whole.slopes, sizes) + least)).any())

    def _by_differences(self, params: Floats, effort: Effort) -> Course:
        """`run`, with derivatives from the parabola through three whole solutions."""
        finest = self._experiment.integrator.tolerances.finest
        effort = effort._replace(tolerance=max(_TOLERANCE_SHARE * effort.tolerance, finest))
        centre = self.values(params, effort)
        steps = _MOVE * effort.tolerance ** (1 / 3) * centre.scales.of_parameters(params[self.free])
        moves = np.column_stack(self._moves(params, steps))
        slopes = np.empty((*centre.values.shape, self.free.size))
        for column, j in enumerate(self.free):
            moved = np.array([params, params])
            moved[:, j] += moves[column]
            first, second = (self.values(point, effort).values - centre.values for point in moved)
            slopes[..., column] = parabola_slope(first, second, *(moved[:, j] - params[j]))
        return centre._replace(slopes=slopes)


def steps_needed(
    solve: Callable[[int], Floats], agree: Callable[[Floats, Floats], Any], least_steps: int
) -> int | None:
    """Return the fewest steps, from `least_steps` on, whose solution the next number confirms."""
    ladder = [steps for steps in LEAST_STEPS if steps >= least_steps]
    pairs = zip(ladder, itertools.pairwise(map(solve, ladder)), strict=False)
    return next((steps for steps, solutions in pairs if agree(*solutions)), None)


def _has_pulse(table: Floats) -> bool:
    """Does a column rise within two cells above both their ends, by more than a cell's change?"""
    ends = table[::_POINTS_IN_A_CELL]
    highest = table[:-1].reshape(-1, _POINTS_IN_A_CELL, table.shape[1]).max(axis=1)
    excess = np.maximum(highest[:-1], highest[1:]) - np.maximum(ends[:-2], ends[2:])
    usual = np.abs(np.diff(ends, axis=0)).mean(axis=0) + _ROUNDING * np.abs(ends).max(axis=0)
    return not (excess <= usual).all()
