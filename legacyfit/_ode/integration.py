"""One experiment's states and their sensitivities, integrated as accurately as they need."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.outputs import Selection
from legacyfit._ode.scales import FLOOR, DataSizes, Scales
from legacyfit._ode.solver import MOST_STEPS, Accuracy, Refused, Solver

# A sensitivity that has fallen to so many tolerances of its peak is only the integration's error.
# It counts as none, or a plateau would have a slope, and false minima.
_DECAYED = 3.0

# A state that has grown back from far below its floor is integrated again, with a floor this far
# below the value that was seen: that may have been mere error. If it was 0, the floor falls more.
_BELOW_A_TROUGH = 1e-4
_BELOW_A_LOST_STATE = 1e-20
_DEEPEST_TROUGH = 1e-200  # of the state's size
_MOST_PASSES = 30

_NO_VARIABLES = np.empty(0)


class Effort(NamedTuple):
    """How hard to try."""

    tolerance: float
    most_steps: int = MOST_STEPS
    least_steps: int = 0  # or what the experiment's resolution says, if that is more
    floors: Floats | None = None  # the highest that the states may have


class Course(NamedTuple):
    """The states as (times, n), and their derivatives by the m free parameters."""

    values: Floats
    slopes: Floats  # (times, n, m)
    peaks: Floats  # (n, m): of the derivatives, also between the times
    amounts: Floats  # the initial values, and then the doses
    scales: Scales  # those that were used
    floors: Floats  # likewise; they may be lower than the scales' own
    surprises: int  # see `Segment`


class Origin(Protocol):
    """The steady state from which an experiment starts."""

    free: Ints
    steps: int

    def course(self, params: Floats, effort: Effort, sensitive: bool) -> Course: ...

    def rescale(self) -> None: ...


class Integration:
    """Integrates one experiment to some ascending times.

    Attributes:
        free: The parameters that get a sensitivity: those that can vary, and move a state.
        scales: Unknown until the first run.
        steps: Those of all integrations so far.
        by_differences: Whether the sensitivities come from differences of whole solutions.
    """

    by_differences = False

    def __init__(
        self, experiment: Experiment, times: Floats, sensitive: bool, origin: Origin | None
    ) -> None:
        self._experiment = experiment
        self._times = times
        self._origin = origin
        self._n = len(experiment.equations.states)
        driving = experiment.condition.driving
        self.free = driving[sensitive & (experiment.lower < experiment.upper)[driving]]
        self.data_sizes = DataSizes(experiment.data, len(experiment.equations.quantities))
        self.scales: Scales | None = None
        self.steps = 0
        self._solvers: dict[
            int, tuple[Solver, Selection | None]
        ] = {}  # by the sensitivities' count
        self._trough_floors = np.full(self._n, math.inf)

    def run(self, params: Floats, effort: Effort) -> Course:
        """Return the course, or raise `Refused`. The first run also finds the scales."""
        course = self._solve(params, effort, self.free)
        if self.scales is None:
            self.rescale(params, course)
        return course

    def values(self, params: Floats, effort: Effort) -> Course:
        """`run` without the derivatives."""
        return self._solve(params, effort, self.free[:0])

    def take_up_jumps(self, params: Floats, effort: Effort, ours: Course) -> bool:
        """Change the method if a jump that cannot be seen needs that. Has it changed?"""
        return False

    def rescale(self, params: Floats, course: Course) -> None:
        """Learn the sizes of the states and the reach of the parameters."""
        values = params[self.free]
        peaks = np.abs(course.values).max(axis=0)
        sizes = np.maximum(course.scales.sizes, peaks)
        effects = np.zeros(self.free.size)
        if course.slopes.size:
            effects = self._effects(course.slopes, sizes)
        if course.peaks.size:
            effects = np.maximum(effects, _peak_effects(course.peaks, sizes, values).max(axis=0))
        self.scales = self._scales(course.amounts, peaks, values, effects)
        if self._origin is not None:
            self._origin.rescale()

    def _first_scales(self, params: Floats, amounts: Floats) -> Scales:
        return self._scales(amounts, np.zeros(self._n), params[self.free], np.zeros(self.free.size))

    def _scales(self, amounts: Floats, peaks: Floats, values: Floats, effects: Floats) -> Scales:
        magnitudes = np.abs(amounts)
        if magnitudes.size > self._n:
            np.maximum.at(peaks, self._experiment.condition.dose_states, magnitudes[self._n :])
        return self.data_sizes.scales(magnitudes[: self._n], peaks, values, effects)

    @staticmethod
    def _effects(slopes: Floats, sizes: Floats) -> Floats:
        """Return each parameter's greatest effect on a state, in units of the state's size."""
        return (np.abs(slopes).max(axis=0) / sizes[:, None]).max(axis=0)

    def _solve(self, params: Floats, effort: Effort, free: Ints) -> Course:
        n = self._n
        solver, formulas = self._solver(free)
        amounts = self._amounts(params, effort, free, formulas)
        scales = self.scales or self._first_scales(params, amounts[:, 0])
        floor = solver.floor
        np.minimum(scales.floors, self._trough_floors, out=floor[:n])
        if effort.floors is not None:
            np.minimum(floor[:n], effort.floors, out=floor[:n])
        if free.size:
            parameter_sizes = scales.of_parameters(params[free])
            self._prepare_differences(solver, params, parameter_sizes)
            floor[n:] = scales.sensitivity_floors(parameter_sizes)
        least_steps = max(effort.least_steps, self._experiment.resolution.least_steps)
        accuracy = Accuracy(effort.tolerance, least_steps, effort.most_steps)
        z = self._follow_troughs(solver, params, amounts, accuracy, scales.sizes)
        peaks = solver.peaks.copy()
        slopes = z[:, n:].reshape(len(z), n, free.size)
        course = Course(
            values=z[:, :n],
            slopes=slopes,
            peaks=peaks[n:].reshape(n, free.size),
            amounts=amounts[:, 0],
            scales=scales,
            floors=floor[:n].copy(),
            surprises=solver.segment.surprises,
        )
        if free.size and np.count_nonzero(np.abs(z[-1]) < _DECAYED * effort.tolerance * peaks):
            levels = np.abs(course.values) + np.minimum(scales.sizes, course.floors / FLOOR)
            effects = _peak_effects(course.peaks, scales.sizes, params[free])
            errors = _DECAYED * effort.tolerance * effects * levels[..., None]
            slopes[:, (np.abs(slopes) < errors).all(axis=0)] = 0.0
        return course

    def _prepare_differences(self, solver: Solver, params: Floats, sizes: Floats) -> None:
        """Formulas need none."""

    def _follow_troughs(
        self, solver: Solver, params: Floats, amounts: Floats, accuracy: Accuracy, sizes: Floats
    ) -> Floats:
        """Solve, again and again while that lowers the solver's floors.

        A state that was lost in a trough may also come back below zero, and then blow up.
        """
        floors = solver.floor[: self._n]
        for _ in range(_MOST_PASSES):
            steps = solver.steps
            try:
                z = solver.solve(params, amounts, accuracy)
            except Refused:
                if not self._lower_floors(floors, solver.troughs, sizes):
                    raise
            else:
                if not self._lower_floors(floors, solver.troughs, sizes):
                    return z
            finally:
                self.steps += solver.steps - steps
        raise Refused("a state grows back from a value too small to follow")

    def _lower_floors(self, floors: Floats, troughs: Floats, sizes: Floats) -> bool:
        if min(troughs.tolist()) == math.inf:
            return False
        wanted = np.where(troughs > 0, _BELOW_A_TROUGH * troughs, _BELOW_A_LOST_STATE * floors)
        wanted = np.maximum(wanted, _DEEPEST_TROUGH * sizes)
        if not (wanted < floors).any():
            return False
        np.minimum(self._trough_floors, wanted, out=self._trough_floors)
        np.minimum(floors, wanted, out=floors)
        return True

    def _solver(self, free: Ints) -> tuple[Solver, Selection | None]:
        """Return the solver for these sensitivities, and the formulas of its amounts."""
        if free.size not in self._solvers:
            experiment = self._experiment
            formulas = None
            if (outputs := experiment.condition.amounts.outputs) is not None:
                rows = np.arange(outputs.compiled.rows)
                formulas = Selection(outputs, rows, free, len(experiment.equations.params))
            self._solvers[free.size] = Solver(experiment, self._times, free), formulas
        return self._solvers[free.size]

    def _amounts(
        self, params: Floats, effort: Effort, free: Ints, formulas: Selection | None
    ) -> Floats:
        """Return a row for each initial value and dose: its value, and its derivatives."""
        condition = self._experiment.condition
        numbers, places, rows, _ = condition.amounts
        table = np.zeros((numbers.size, 1 + free.size))
        table[:, 0] = numbers
        if formulas is not None:
            values, _, slopes = formulas.evaluate(_NO_VARIABLES, params)
            table[places, 0] = values[rows, 0]
            table[places, 1:] = slopes[rows, :, 0]
            if not np.isfinite(table).all():
                raise Refused(
                    f"the initial values at {self._experiment.equations.time} = "
                    f"{condition.t0:.15g}, the doses, or their derivatives are not finite"
                )
        if self._origin is not None:
            steps = self._origin.steps
            try:
                rest = self._origin.course(params, effort, bool(free.size))
            finally:
                self.steps += self._origin.steps - steps
            carried = condition.carried
            table[carried, 0] = rest.values[0, carried]
            if free.size:
                columns = 1 + free.searchsorted(self._origin.free)
                table[carried[:, None], columns] = rest.slopes[0, carried]
        return table


def _peak_effects(peaks: Floats, sizes: Floats, values: Floats) -> Floats:
    """Return the sensitivities' peaks in units of the states' sizes.

    The jump of a relaxation oscillation has far higher ones than the parameters' `values` explain.
    """
    return np.minimum(peaks / sizes[:, None], 1.0 / np.abs(values))
