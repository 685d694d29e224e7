"""One experiment's states and observed quantities, with their derivatives."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.integration import Course, Effort, Integration
from legacyfit._ode.kernels.system import UNDERSHOOT
from legacyfit._ode.outputs import Selection
from legacyfit._ode.scales import FLOOR

# An observed formula may need a state far below its floor, as a logarithm does. The integration is
# repeated if a floor is this many times too high; if the state was lost, with a far lower one.
_FLOOR_SLACK = 100.0
_BELOW_A_LOST_STATE = 1e-20
_MOST_PASSES = 4
_LEAST_FLOOR = 1e-80  # of the state's size


class Trajectory(NamedTuple):
    """The states and then the wanted outputs as (times, columns), and their derivatives."""

    values: Floats
    slopes: Floats  # (times, columns, free parameters)
    course: Course
    floors: Floats | None = None  # the highest that the outputs allow the states


class Wanted(NamedTuple):
    """Some of an experiment's `OutputRows`."""

    rows: Ints  # ascending
    times: Floats  # (rows, times): true where the accuracy of one matters


class Simulation:
    """Adds the wanted outputs to an integration, and has it follow the states as far as they need.

    Attributes:
        free: The parameters that can vary and move a state or a wanted output, if any is wanted.
    """

    def __init__(
        self, experiment: Experiment, integration: Integration, times: Floats, wanted: Wanted,
        sensitive: bool = True,
    ) -> None:  # fmt: skip
        self._experiment = experiment
        self.integration = integration
        self.free = integration.free
        self._wanted = wanted
        self._floors: Floats | None = None
        if not wanted.rows.size:
            return
        condition = experiment.condition
        outputs = condition.observed
        assert outputs is not None
        count = len(experiment.equations.params)
        is_free = np.zeros(count, bool)
        is_free[outputs.parameters(wanted.rows, count)] = sensitive
        is_free &= experiment.lower < experiment.upper
        is_free[integration.free] = True
        [self.free] = is_free.nonzero()
        self._integrated = self.free.searchsorted(integration.free)
        self._selection = Selection(outputs, wanted.rows, self.free, count)
        inputs = [condition.inputs[name].at(times) for name in outputs.inputs]
        self._clock = np.column_stack([times, *inputs])
        self._is_later = times != condition.t0
        self._is_read = (wanted.times & self._is_later).T @ self._selection.reads_state()
        of_observed = integration.data_sizes.floors[len(experiment.equations.states) :]
        self._observed_floors = of_observed[wanted.rows[wanted.rows < of_observed.size]]

    def run(self, params: Floats, effort: Effort, sensitive: bool = True) -> Trajectory:
        """Return the trajectory, or raise `Refused`."""
        solve = self.integration.values
        if sensitive:
            solve = self.integration.run
        if not self._wanted.rows.size:
            course = solve(params, effort)
            return Trajectory(course.values, course.slopes, course)
        floors = self._floors
        for _ in range(_MOST_PASSES):
            course = solve(params, effort._replace(floors=floors))
            trajectory, needed = self._observe(params, course, effort.tolerance)
            if needed is None:  # the floors in force have served
                return trajectory._replace(floors=floors)
            if (course.floors <= _FLOOR_SLACK * needed).all():
                break
            floors = np.minimum(course.floors, needed)
        if self._floors is None:
            self._floors = needed
        return trajectory._replace(floors=needed)

    def rescale(self, params: Floats, trajectory: Trajectory) -> None:
        """Learn the sizes of the states and the reach of the parameters."""
        self.integration.rescale(params, trajectory.course)
        self._floors = trajectory.floors

    def _observe(
        self, params: Floats, course: Course, tolerance: float
    ) -> tuple[Trajectory, Floats | None]:
        """Also return the floors that the outputs need, if they read a state below its floor."""
        y = inside = course.values
        is_any_low = np.count_nonzero((np.abs(y) < course.floors) & self._is_read)
        if is_any_low:
            inside = np.where((y < 0) & (y > -UNDERSHOOT * tolerance * course.floors), 0.0, y)
        variables = np.concatenate([inside, self._clock], axis=1)
        values, by_state, by_parameter = self._selection.evaluate(variables, params)
        needed = None
        if is_any_low:
            needed = self._floors_needed(values, by_state, inside, course)
        by_state[~np.isfinite(by_state)] = 0.0  # as for a root at zero

        n = y.shape[1]
        slopes = np.zeros((len(y), n + len(values), self.free.size))
        if course.slopes.size:
            slopes[:, :n, self._integrated] = course.slopes
            np.matmul(by_state.transpose(2, 0, 1), slopes[:, :n], out=slopes[:, n:])
        slopes[:, n:] += by_parameter.transpose(2, 0, 1)
        return Trajectory(np.concatenate([y, values.T], axis=1), slopes, course), needed

    def _floors_needed(self, values: Floats, by_state: Floats, y: Floats, course: Course) -> Floats:
        """Return the floors with which the states' errors leave each output accurate enough.

        An observed quantity has the floor that its data give it. The outputs of the error models
        need relative accuracy at every point.
        """
        matters = self._wanted.times
        magnitudes = np.abs(values)
        is_lost = ~np.isfinite(values)
        allowed = FLOOR * magnitudes
        observed = self._observed_floors.size
        is_lost[observed:] |= values[observed:] <= 0
        peaks = allowed[:observed].max(axis=1, where=~is_lost[:observed], initial=0.0)
        own = np.where(self._observed_floors < math.inf, self._observed_floors, peaks)
        allowed[:observed] = own[:, None]
        bearable = allowed[:, None] / np.abs(by_state)
        counts = (matters & ~is_lost)[:, None] & (bearable > 0)
        needed = bearable.min(axis=(0, 2), where=counts, initial=math.inf)
        is_lost &= matters & self._is_later
        if is_lost.any():
            culprits = (is_lost[:, None] & (by_state != 0) & (y.T == 0)).any(axis=(0, 2))
            needed[culprits] = _BELOW_A_LOST_STATE * course.floors[culprits]
        return np.maximum(needed, _LEAST_FLOOR * course.scales.sizes)
