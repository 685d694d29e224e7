"""The fitted values of all experiments at one point, and their derivatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._lsq.likelihood import Predictions
from legacyfit._ode.simulation import Experiment, Simulation, Trajectory
from legacyfit._ode.solver import Refused
from legacyfit._spec.ode.observations import Observations

_ROUNDING = 1e-13  # of a parameter's effect on the states: less of it in the data is none


class Evaluation(NamedTuple):
    """The problem linearised at one point. The lists have an entry for each group with data."""

    params: Floats
    tolerance: float
    trajectories: list[Trajectory]
    predictions: Predictions  # in the order of `Comparison.data`
    steps: int  # of the longest integration


class _Group(NamedTuple):
    simulation: Simulation
    columns: Ints  # of its parameters
    data: Observations
    places: Ints  # of the data's times among the simulation's
    signal: float


class Comparison:
    """Simulates each experiment at the times of its data.

    Attributes:
        data: Those of one group after another.
        present: The groups that have any.
    """

    def __init__(self, experiments: Sequence[Experiment], columns: Ints) -> None:
        self.present = [g for g, experiment in enumerate(experiments) if experiment.data.t.size]
        self._equations, self._groups = experiments[0].equations, []
        for g in self.present:
            data = experiments[g].data
            times = np.unique(data.t)
            signal = float(np.hypot.reduce(data.value / data.sigma, initial=0.0))
            simulation = Simulation(experiments[g], times)
            self._groups.append(
                _Group(simulation, columns[g], data, times.searchsorted(data.t), signal)
            )
        self.simulations = [group.simulation for group in self._groups]
        parts = [group.data for group in self._groups]
        self._columns = np.repeat(columns[self.present], [part.t.size for part in parts], axis=0).T
        self.data = Observations(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def work(self) -> int:
        """The cost of all integrations so far."""
        return sum([simulation.steps * simulation.step_cost for simulation in self.simulations])

    @property
    def least_steps(self) -> int:
        """The most that any `Simulation` needs."""
        return max(simulation.least_steps for simulation in self.simulations)

    @least_steps.setter
    def least_steps(self, steps: int) -> None:
        for simulation in self.simulations:
            simulation.least_steps = steps

    def evaluate(self, params: Floats, tolerance: float, most_steps: int) -> Evaluation:
        """Linearise at `params`, or raise `Refused`."""
        trajectories, blocks, steps = [], [], 0
        for simulation, columns, data, places, signal in self._groups:
            before = simulation.steps
            trajectory = simulation.run(params[columns], tolerance, most_steps)
            steps = max(steps, simulation.steps - before)
            assert simulation.scales is not None
            slopes = trajectory.slopes[places, data.quantity].T / data.sigma
            unseen = np.abs(slopes).max(axis=1) < _ROUNDING * signal * simulation.scales.effects
            slopes[unseen] = 0.0
            block = np.zeros((columns.size + 1, places.size))
            block[simulation.free] = slopes * data.sigma
            block[-1] = trajectory.values[places, data.quantity]
            if self._equations.observed:
                self._require_finite(block, data)
            trajectories.append(trajectory)
            blocks.append(block)
        predictions = Predictions(np.concatenate(blocks, axis=1))
        return Evaluation(params.copy(), tolerance, trajectories, predictions, steps)

    def predictions_near(self, there: Evaluation, params: Floats) -> Predictions:
        """Return those at the end of a step that is too short to need an integration."""
        step = (params - there.params)[self._columns]

        def moved(table: Floats) -> Floats:
            return np.vstack([table[:-1], table[-1] + np.sum(table[:-1] * step, axis=0)])

        fitted, sy = there.predictions
        return Predictions(moved(fitted), None if sy is None else moved(sy))

    def values(self, params: Floats, tolerance: float, least_steps: int) -> Floats:
        """Return the fitted values alone, from integrations of at least so many steps."""
        computed = [
            simulation.values(params[columns], tolerance, least_steps)[places, data.quantity]
            for simulation, columns, data, places, _ in self._groups
        ]
        return np.concatenate(computed)

    def rescale(self, there: Evaluation) -> None:
        """Learn the scales from a point."""
        for group, trajectory in zip(self._groups, there.trajectories, strict=True):
            group.simulation.rescale(there.params[group.columns], trajectory)

    def take_up_jumps(self, there: Evaluation) -> bool:
        """`Simulation.take_up_jumps` for each group. Has any changed its method?"""
        changed = [
            group.simulation.take_up_jumps(there.params[group.columns], there.tolerance, trajectory)
            for group, trajectory in zip(self._groups, there.trajectories, strict=True)
        ]
        return any(changed)

    def _require_finite(self, block: Floats, data: Observations) -> None:
        finite = np.isfinite(block).all(axis=0)
        if not finite.all():
            equations, first = self._equations, data.chosen(finite.argmin())
            name, place = equations.quantities[first.quantity], f"{equations.time} = {first.t:.15g}"
            raise Refused(f"{name!r}, or its derivative, is not finite at {place}")
