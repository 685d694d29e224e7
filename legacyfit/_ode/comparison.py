"""The fitted values of all experiments at one point, and their derivatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.likelihood import Predictions
from legacyfit._ode.equilibration import Integrations
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.integration import Effort, Integration
from legacyfit._ode.simulation import Simulation, Trajectory, Wanted
from legacyfit._ode.solver import Refused
from legacyfit._spec.ode.observations import Observations

_ROUNDING = 1e-13  # of a parameter's effect on the states: less of it in the data is none
_TINY = 1e-150

# Work is counted in steps of a small formula.
_VALUES_FOR_ONE_COST = 30  # a step costs as much again for every so many values that it carries
_COST_OF_A_CALL = 10  # of a Python function
_CALLS_FOR_THE_STATES = 3  # in a step; each sensitivity takes about two more


class Evaluation(NamedTuple):
    """The problem linearised at one point."""

    params: Floats
    tolerance: float
    trajectories: list[Trajectory]  # of each of `Comparison.groups`
    predictions: Predictions  # in the order of `Comparison.data`
    steps: int  # of the longest integration


class Group:
    """An experiment that has data, simulated at their times.

    Attributes:
        columns: Of its parameters among all.
        points: Its part of `Comparison.data`.
    """

    def __init__(
        self, experiment: Experiment, columns: Ints, points: slice, integrations: Integrations
    ) -> None:
        self.experiment = experiment
        self.columns = columns
        self.points = points
        data = experiment.data
        times = np.array(sorted(set(data.t.tolist())))
        self._places = times.searchsorted(data.t)
        wanted = self._choose_outputs(times.size)
        self.integration = integrations.open(experiment, times)
        self.simulation = Simulation(experiment, self.integration, times, wanted)
        sizes = self.integration.data_sizes.measured[data.quantity]
        self._per_rounding = 1.0 / np.maximum(_ROUNDING * sizes * sizes.size, _TINY)
        width = len(experiment.equations.states) + wanted.rows.size
        self._fitted_cells = self._places * width + self._fitted_columns
        self._sy_cells = self._places * width + self._sy_columns

    def predict(self, params: Floats, effort: Effort, out: Predictions) -> Trajectory:
        """Fill the group's part of `out`, or raise `Refused`."""
        try:
            trajectory = self.simulation.run(params[self.columns], effort)
            fitted = out.fitted[:, self.points]
            self._gather(trajectory, self._fitted_cells, fitted)
            if self.experiment.condition.observed is not None:
                self._require_finite(fitted)
        except Refused as refusal:
            if self.experiment.label is None:
                raise
            raise Refused(f"{refusal} in group {self.experiment.label!r}") from None
        self._drop_rounding(fitted)
        if out.sy is not None:
            self._gather(trajectory, self._sy_cells, out.sy[:, self.points])
        return trajectory

    def values(self, params: Floats, effort: Effort) -> Floats:
        """Return the fitted values alone."""
        trajectory = self.simulation.run(params[self.columns], effort, sensitive=False)
        return trajectory.values[self._places, self._fitted_columns]

    def _choose_outputs(self, times: int) -> Wanted:
        """Find the columns of a `Trajectory` in which each point's values stand."""
        equations = self.experiment.equations
        data = self.experiment.data
        outputs, of_sy, of_positive = self.experiment.rows
        n = len(equations.states)
        self._fitted_columns = self._sy_columns = data.quantity
        if not outputs:
            return Wanted(data.quantity[:0], np.empty((0, times), bool))
        quantities = np.arange(len(equations.quantities))
        fitted = quantities.copy()
        fitted[list(of_positive)] = [n + row for row in of_positive.values()]
        sy = fitted.copy()
        sy[list(of_sy)] = [n + row for row in of_sy.values()]
        fitted = fitted[data.quantity]
        sy = sy[data.quantity]

        matters = np.zeros((n + len(outputs), times), bool)
        matters[data.quantity, self._places] = True
        matters[sy[sy != fitted], self._places[sy != fitted]] = True
        is_positive = data.value > 0  # a count of 0 takes no logarithm
        matters[fitted[is_positive], self._places[is_positive]] = True
        is_kept = np.asarray(matters.any(axis=1))
        is_kept[:n] = True
        is_kept[fitted] = True
        columns = np.cumsum(is_kept) - 1
        self._fitted_columns = columns[fitted]
        self._sy_columns = columns[sy]
        [rows] = is_kept[n:].nonzero()
        return Wanted(rows, matters[n + rows])

    def _gather(self, trajectory: Trajectory, cells: Ints, out: Floats) -> None:
        """`cells` counts through the trajectory's times and columns."""
        values = trajectory.values
        out[self.simulation.free] = (
            trajectory.slopes.reshape(values.size, self.simulation.free.size).take(cells, 0).T
        )
        out[-1] = values.take(cells)

    def _drop_rounding(self, fitted: Floats) -> None:
        """Set the derivatives to 0 that are only what rounding leaves of an effect that cancels."""
        scales = self.integration.scales
        assert scales is not None
        free = self.integration.free
        is_unseen = (np.abs(fitted[:-1]) @ self._per_rounding)[free] < scales.effects
        if np.count_nonzero(is_unseen):
            fitted[free[is_unseen]] = 0.0

    def _require_finite(self, fitted: Floats) -> None:
        finite = np.isfinite(fitted).all(axis=0)
        if not finite.all():
            equations = self.experiment.equations
            first = self.experiment.data.chosen(finite.argmin())
            name = equations.quantities[first.quantity]
            place = f"{equations.time} = {first.t:.15g}"
            raise Refused(f"{name!r}, or its derivative, is not finite at {place}")


class Comparison:
    """Simulates each experiment at the times of its data.

    Attributes:
        groups: Those that have any data.
        data: Those of one group after another.
    """

    def __init__(self, experiments: Sequence[Experiment], columns: Ints) -> None:
        self.groups: list[Group] = []
        integrations = Integrations()
        first = 0
        for experiment, own in zip(experiments, columns, strict=True):
            if count := experiment.data.t.size:
                self.groups.append(
                    Group(experiment, own, slice(first, first + count), integrations)
                )
                first += count
        self.data = self.groups[0].experiment.data
        if len(self.groups) > 1:
            parts = [group.experiment.data for group in self.groups]
            self.data = Observations(*map(np.concatenate, zip(*parts, strict=True)))
        self._shape = columns.shape[1] + 1, first
        self._has_sy = bool(experiments[0].rows.sy)
        self._costs = [_step_cost(group.experiment, group.integration) for group in self.groups]

    @property
    def work(self) -> int:
        """The cost of all integrations so far."""
        pairs = zip(self.groups, self._costs, strict=True)
        return sum([group.integration.steps * cost for group, cost in pairs])

    def evaluate(self, params: Floats, tolerance: float, most_steps: int) -> Evaluation:
        """Linearise at `params`, or raise `Refused`."""
        predictions = Predictions(np.zeros(self._shape))
        if self._has_sy:
            predictions = predictions._replace(sy=np.zeros(self._shape))
        effort = Effort(tolerance, most_steps)
        trajectories = []
        steps = 0
        for group in self.groups:
            before = group.integration.steps
            trajectories.append(group.predict(params, effort, predictions))
            steps = max(steps, group.integration.steps - before)
        return Evaluation(params.copy(), tolerance, trajectories, predictions, steps)

    def predictions_near(self, there: Evaluation, params: Floats) -> Predictions:
        """Return those at the end of a step that is too short to need an integration."""
        step = params - there.params
        if not step.any():
            return there.predictions
        moved = [table.copy() for table in there.predictions if table is not None]
        for group in self.groups:
            for table in moved:
                table[-1, group.points] += step[group.columns] @ table[:-1, group.points]
        return Predictions(*moved)

    def values(self, params: Floats, effort: Effort) -> Floats:
        """Return the fitted values alone."""
        return np.concatenate([group.values(params, effort) for group in self.groups])

    def rescale(self, there: Evaluation) -> None:
        """Learn the scales from a point."""
        for group, trajectory in zip(self.groups, there.trajectories, strict=True):
            group.simulation.rescale(there.params[group.columns], trajectory)

    def take_up_jumps(self, there: Evaluation) -> bool:
        """`Integration.take_up_jumps` for each group. Has any changed its method?"""
        effort = Effort(there.tolerance)
        changed = [
            group.integration.take_up_jumps(there.params[group.columns], effort, trajectory.course)
            for group, trajectory in zip(self.groups, there.trajectories, strict=True)
        ]
        return any(changed)

    def kinked_parameters(self) -> list[int]:
        """Return those that move a jump in the slopes. Any of a function's may, if one does."""
        kinked: set[int] = set()
        for group in self.groups:
            if group.integration.by_differences:
                kinked.update(group.integration.free.tolist())
            if (slopes := group.experiment.condition.slopes) is not None:
                sources = slopes.sources[slopes.dynamics.movers]
                kinked.update(sources[sources < group.columns.size].tolist())
        return sorted(kinked)


def _step_cost(experiment: Experiment, integration: Integration) -> int:
    m = integration.free.size
    cost = 1 + len(experiment.equations.states) * (1 + m) // _VALUES_FOR_ONE_COST
    if experiment.function is not None:
        cost += _COST_OF_A_CALL * (_CALLS_FOR_THE_STATES + 2 * m)
    return cost
