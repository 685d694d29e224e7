"""One experiment's quantities and their derivatives, integrated as accurately as they need."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import RefusePoint
from legacyfit._ode.conditions import Condition
from legacyfit._ode.integrator import Integrator
from legacyfit._ode.scales import FLOOR, DataSizes, Scales, difference_offsets
from legacyfit._ode.solver import MOST_STEPS, Accuracy, Refused, Solver
from legacyfit._ode.system import DIFFERENCE_STEP, UNDERSHOOT
from legacyfit._spec.arguments import OdeFunction
from legacyfit._spec.ode.equations import Equations
from legacyfit._spec.ode.observations import Observations
from legacyfit._spec.parameters import explain_lookup

UNCONFIRMED = "the solution depends on the integrator's steps; write any short pulse as a formula"

# The least number of steps where the slopes hold the time. A function may hide a short pulse, so
# its solution is confirmed with the next of these; they are primes, to avoid the pulses' period.
_LEAST_STEPS = (100, 3001, 30_011, 100_003)
# An observed formula may need a state far below its floor, as a logarithm does. The integration is
# repeated if a floor is this many times too high; if the state was lost, with a far lower one.
_FLOOR_SLACK, _LOST_STATE, _MOST_PASSES = 100.0, 1e-20, 4
# A sensitivity that has fallen to so many tolerances of its peak is only the integration's error.
# It counts as none, or a plateau would have a slope, and false minima.
_DECAYED = 3.0
_LEAST_FLOOR = 1e-80  # of the state's size
# Sensitivities miss a jump if they differ by this share from those of whole solutions, or by the
# second where the integration is rough. An effect below the first is not compared.
_JUMP_MARK, _ROUGH_JUMP_MARK = 1e-3, 0.3
_VALUES_FOR_ONE_COST = 30  # a step costs as much again for every so many values that it carries
_COST_OF_A_CALL = 10  # of a Python function
_ROUGH_AGREEMENT = 0.03
_MOST_RESCALINGS = 5  # each gains a factor of about 300: enough for a time in Unix seconds


class Experiment(NamedTuple):
    """One group of a fit. The bounds are those of its own parameters."""

    integrator: Integrator
    equations: Equations
    function: OdeFunction | None
    condition: Condition
    data: Observations
    lower: Floats
    upper: Floats


class Trajectory(NamedTuple):
    """The quantities as (times, quantities), and their derivatives by the m free parameters."""

    values: Floats
    slopes: Floats  # (times, quantities, m)
    peaks: Floats  # (states, m): of the derivatives, also between the times
    floors: Floats  # the highest that the observed formulas allow the states


class Simulation:
    """Integrates one experiment to some times, which are distinct and ascending.

    Attributes:
        by_differences: Take the sensitivities from differences of whole solutions. A parameter
            that moves a jump inside a function acts in a way that no derivative of it shows.
        least_steps: See `Accuracy`.
        step_cost: The work of a step, in steps of a small formula.
    """

    def __init__(self, experiment: Experiment, times: Floats, sensitive: bool = True) -> None:
        self._experiment, self._times = experiment, times
        self.free = np.flatnonzero(sensitive & (experiment.lower < experiment.upper))
        self._data_sizes = DataSizes(experiment.data, len(experiment.equations.quantities))
        self._solvers: dict[bool, Solver] = {}
        self.scales: Scales | None = None
        self.by_differences, self.least_steps = False, _LEAST_STEPS[0]
        n, m = len(experiment.equations.states), self.free.size
        calls = 0 if experiment.function is None else 1 + 2 * (n + m)
        self.step_cost = 1 + n * (1 + m) // _VALUES_FOR_ONE_COST + _COST_OF_A_CALL * calls

    @property
    def steps(self) -> int:
        """Those of all integrations so far."""
        return sum([solver.steps for solver in self._solvers.values()])

    def run(self, params: Floats, tolerance: float, most_steps: int = MOST_STEPS) -> Trajectory:
        """Return the trajectory, or raise `Refused`. The first run also finds the scales."""
        if self.scales is None:
            return self._first_run(params, tolerance, most_steps)
        if self.by_differences:
            return self._run_by_differences(params, tolerance, most_steps)
        return self._run(params, self.scales, tolerance, most_steps, self.least_steps, True)

    def take_up_jumps(self, params: Floats, tolerance: float, ours: Trajectory) -> bool:
        """Go over to differences of whole solutions, if they contradict these sensitivities."""
        if self._experiment.function is None or self.by_differences or not self.free.size:
            return False
        try:
            whole = self._run_by_differences(params, tolerance, MOST_STEPS)
        except Refused:
            return False
        self.by_differences = self._differ(params, ours, whole, _JUMP_MARK)
        return self.by_differences

    def confirm(self, params: Floats, tolerance: float, agreement: float) -> bool:
        """Give a function as many steps as its pulses need. Are there so many?

        Two solutions agree if they differ by less than that share of each quantity's peak.
        """
        steps = steps_needed(
            lambda steps: self.values(params, tolerance, steps),
            lambda one, other: not (abs(one - other) > agreement * abs(one).max(axis=0)).any(),
            self.least_steps,
        )
        self.least_steps = steps or self.least_steps
        return steps is not None

    def _first_run(self, params: Floats, tolerance: float, most_steps: int) -> Trajectory:
        self.scales, whole = self._scales(params, None), None
        # The moves of a function's differences rest on the scales, and the scales on them.
        for _ in range(0 if self._experiment.function is None else _MOST_RESCALINGS):
            sizes = self.scales.of_parameters(params[self.free])
            try:
                whole = self._run_by_differences(params, tolerance, most_steps)
            except Refused:
                break
            self.rescale(params, whole)
            if (self.scales.of_parameters(params[self.free]) > 0.1 * sizes).all():
                break
        try:
            ours = self.run(params, tolerance, most_steps)
        except Refused:  # a difference across a jump may be what stopped the integration
            if whole is None:
                self.scales = None
                raise
            ours = None
        if whole is None:
            assert ours is not None
            self.rescale(params, ours)
            return ours
        if ours is not None and not self._differ(params, ours, whole, _ROUGH_JUMP_MARK):
            return ours
        steps = self.least_steps  # they also differ where a pulse is met only by chance
        if self.confirm(params, tolerance, _ROUGH_AGREEMENT) and self.least_steps > steps:
            return self._first_run(params, tolerance, most_steps)
        self.by_differences = True
        return whole

    def _differ(self, params: Floats, ours: Trajectory, whole: Trajectory, mark: float) -> bool:
        assert self.scales is not None
        mismatch = self._effects(whole._replace(slopes=ours.slopes - whole.slopes))
        least = _JUMP_MARK / self.scales.of_parameters(params[self.free])
        return bool((mismatch > mark * (self._effects(whole) + least)).any())

    def _run_by_differences(self, params: Floats, tolerance: float, most_steps: int) -> Trajectory:
        """`run`, with derivatives from the parabola through three whole solutions."""
        (integrator, *_, lower, upper), free, scales = self._experiment, self.free, self.scales
        assert scales is not None
        tolerance = max(0.01 * tolerance, integrator.tolerances[-1])
        moves = 0.3 * tolerance ** (1 / 3) * scales.of_parameters(params[free])
        offsets = difference_offsets(params[free], moves, lower[free], upper[free])
        how = scales, tolerance, most_steps, self.least_steps, False
        centre = self._run(params, *how)
        slopes = np.empty((*centre.values.shape, free.size))
        for column, j in enumerate(free):
            moved = np.array([params, params])
            moved[:, j] += offsets[column]
            a, b = moved[:, j] - params[j]
            first, second = (self._run(point, *how).values - centre.values for point in moved)
            slopes[..., column] = (first * (b / a) - second * (a / b)) / (b - a)
        return centre._replace(slopes=slopes)

    def values(self, params: Floats, tolerance: float, least_steps: int) -> Floats:
        """Return the quantities alone, from an integration of at least so many steps."""
        scales = self.scales or self._scales(params, None)
        return self._run(params, scales, tolerance, MOST_STEPS, least_steps, False).values

    def rescale(self, params: Floats, trajectory: Trajectory) -> None:
        """Learn the sizes of the states and the reach of the parameters."""
        self.scales = self._scales(params, trajectory)

    def _effects(self, trajectory: Trajectory) -> Floats:
        """Return each free parameter's greatest effect on a state, in units of the state's size."""
        assert self.scales is not None
        n = self.scales.sizes.size
        sizes = np.maximum(self.scales.sizes, np.abs(trajectory.values[:, :n]).max(axis=0))
        return (np.abs(trajectory.slopes[:, :n]).max(axis=0) / sizes[:, None]).max(axis=0)

    def _scales(self, params: Floats, trajectory: Trajectory | None) -> Scales:
        condition, n = self._experiment.condition, len(self._experiment.equations.states)
        amounts = np.abs(condition.amounts(params, self.free[:0])[:, 0])
        peaks = np.zeros(n) if trajectory is None else np.abs(trajectory.values[:, :n]).max(axis=0)
        if amounts.size > n:
            np.maximum.at(peaks, condition.dose_states, amounts[n:])
        effects = np.zeros(self.free.size)
        if trajectory is not None and self.scales is not None:
            effects = self._effects(trajectory)
            if trajectory.peaks.size:
                between = _peak_effects(
                    trajectory, np.maximum(self.scales.sizes, peaks), params[self.free]
                )
                np.maximum(effects, between.max(axis=0), out=effects)
        scales = self._data_sizes.scales(amounts[:n], peaks, params[self.free], effects)
        if trajectory is not None:
            np.minimum(scales.floors, trajectory.floors, out=scales.floors)
        return scales

    def _run(
        self, params: Floats, scales: Scales, tolerance: float, most_steps: int, least_steps: int,
        sensitive: bool,
    ) -> Trajectory:  # fmt: skip
        integrator, equations, function, condition, _, lower, upper = self._experiment
        n, free = len(equations.states), self.free if sensitive else self.free[:0]
        if sensitive not in self._solvers:
            self._solvers[sensitive] = Solver(
                integrator, equations, function, condition, self._times, free
            )
        solver, values = self._solvers[sensitive], params[free]
        sizes = scales.of_parameters(values) if sensitive else values
        if function is not None:
            moves = DIFFERENCE_STEP * sizes
            solver.hybrid.offsets[:] = difference_offsets(values, moves, lower[free], upper[free])
        floor = np.concatenate([scales.floors, scales.sensitivity_floors(sizes)])
        for _ in range(_MOST_PASSES):
            try:
                z, peaks = solver.solve(params, Accuracy(tolerance, floor, least_steps, most_steps))
            except RefusePoint as refusal:
                ours = isinstance(refusal, Refused)
                raise refusal if ours else Refused("the model raises RefusePoint") from None
            except (IndexError, AttributeError) as error:
                explain_lookup(error, equations.params)
                raise
            sensitivities = z[:, n:].reshape(len(z), n, free.size)
            trajectory = Trajectory(z[:, :n], sensitivities, peaks[n:].reshape(n, -1), scales.sizes)
            if np.count_nonzero(np.abs(z[-1]) < _DECAYED * tolerance * peaks):
                levels = np.abs(z[:, :n]) + np.minimum(scales.sizes, floor[:n] / FLOOR)
                errors = _DECAYED * tolerance * _peak_effects(trajectory, scales.sizes, values)
                sensitivities[
                    :, (np.abs(sensitivities) < levels[..., None] * errors).all(axis=0)
                ] = 0.0
            if not equations.observed:
                break
            trajectory = self._observe(params, trajectory, floor[:n], tolerance)
            if (floor[:n] <= _FLOOR_SLACK * trajectory.floors).all():
                break
            np.minimum(floor[:n], trajectory.floors, out=floor[:n])
        return trajectory

    def _observe(
        self, params: Floats, states: Trajectory, floors: Floats, tolerance: float
    ) -> Trajectory:
        """Add the observed quantities to the states."""
        condition, times = self._experiment.condition, self._times
        y, sensitivities, sizes = states.values, states.slopes, states.floors
        assert condition.programs.observed is not None
        n, free = y.shape[1], self.free[: sensitivities.shape[2]]
        inside = np.where((y < 0) & (y > -UNDERSHOOT * tolerance * floors), 0.0, y)
        variables = np.column_stack(
            [inside, times, *(table.at(times) for table in condition.inputs)]
        )
        table = condition.programs.observed.evaluate(variables, np.r_[params, condition.constants])
        table = table.T.reshape(times.size, -1, 1 + n + params.size)
        values, by_state = table[..., 0], table[..., 1 : 1 + n]
        lost = (~np.isfinite(values[..., None]) & (by_state != 0)).any(axis=1) & (inside == 0)
        lost = lost[times != condition.t0].any(axis=0)
        by_state = np.where(np.isfinite(by_state), by_state, 0.0)  # as for a root at zero
        slopes = by_state @ sensitivities + table[..., 1 + n + free]

        allowed = self._data_sizes.floors[n:]
        peaks = np.abs(values).max(axis=0, where=np.isfinite(values), initial=0.0)
        allowed = np.where(allowed < np.inf, allowed, FLOOR * peaks)
        needed = np.fmin.reduce(allowed[:, None] / np.abs(by_state).max(axis=0), initial=np.inf)
        needed = np.maximum(np.where(lost, _LOST_STATE * floors, needed), _LEAST_FLOOR * sizes)
        values, slopes = np.hstack([y, values]), np.hstack([sensitivities, slopes])
        return Trajectory(values, slopes, states.peaks, needed)


def steps_needed(
    solve: Callable[[int], Floats], agree: Callable[[Floats, Floats], Any], least_steps: int
) -> int | None:
    """Return the fewest steps, from `least_steps` on, whose solution more steps confirm."""
    ladder = [steps for steps in _LEAST_STEPS if steps >= least_steps]
    pairs = zip(ladder, itertools.pairwise(map(solve, ladder)), strict=False)
    return next((steps for steps, solutions in pairs if agree(*solutions)), None)


def _peak_effects(trajectory: Trajectory, sizes: Floats, values: Floats) -> Floats:
    """Return the sensitivities' peaks in units of the states' sizes.

    The jump of a relaxation oscillation has far higher ones than the parameters' `values` explain.
    """
    return np.minimum(trajectory.peaks / sizes[:, None], 1.0 / np.abs(values))
