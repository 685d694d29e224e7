"""The states and their sensitivities at any times: from t0 through each dose, input and switch."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError, RefusePoint
from legacyfit._ode.experiment import Experiment
from legacyfit._ode.hybrid import HybridSystem, SmoothSystem
from legacyfit._ode.kernels.system import BLOWN_UP, STIFF, SWITCHED, TOO_LONG
from legacyfit._ode.legs import Leg, Sweep, plan_sweeps, snapped
from legacyfit._ode.opening import at_one_time, new_segment, open_function
from legacyfit._ode.steady import Rest
from legacyfit._ode.switches import just_before

MOST_STEPS = 500_000
_STEPS_FOR_EACH_STOP = 200  # each dose and corner of an input may cost so many more
_COST_OF_A_SWITCH = 20  # in steps
_JUST_BEFORE_ZERO = 1e-200  # of the span

# The way to the steady state is made of ever longer stretches, the first in units of the fastest
# mode's time.
_FIRST_STRETCH = 100.0
_STRETCH_GROWTH = 10.0
_MOST_STRETCHES = 40
_MOST_STEPS_TO_REST = 100_000

# Where f is infinite at the start, the integration begins so little later that the part left out
# is this share of the tolerance. The times that are tried shrink by a factor, to a least share of
# the way. If the time's rounding forbids them first, a larger part may be left out.
_PART_LEFT_OUT = 1e-3
_GAP_SHRINKING = 1e-4
_LEAST_GAP = 1e-190
_MOST_LEFT_OUT = 1e-4

_FAILURES = {
    BLOWN_UP: "the solution blows up, or the model is not finite, at {}",
    TOO_LONG: "the integration needs too many steps, and gets no further than {}",
    STIFF: "the system is too stiff at {}; odeparest_py.fit is made for stiff systems",
}
_DIGITS_OF_A_FAILURE = 4  # of the way to it


class Refused(RefusePoint):
    """There is no solution at these parameters; the message says where it ends, and why."""


class Accuracy(NamedTuple):
    """How to integrate; the `tolerance` is that of a `Segment`."""

    tolerance: float
    least_steps: int  # where the slopes hold the time: a longer step could pass over a pulse
    most_steps: int


class Solver:
    """One experiment opened for integration to some ascending times.

    Attributes:
        free: The parameters that get a sensitivity.
        floor: That of the `segment`, which the caller fills.
        peaks, troughs: The segment's too, as `solve` has left them.
        steps: Those of all integrations so far.
    """

    def __init__(self, experiment: Experiment, times: Floats, free: Ints) -> None:
        self._integrator = integrator = experiment.integrator
        self._equations = equations = experiment.equations
        self._condition = condition = experiment.condition
        self.free = free
        self.steps = 0
        times = snapped(times, condition)
        if times[0] < condition.t0 and not integrator.backward:
            raise InputError(
                f"{equations.time} holds {times[0]:.15g}, which is before "
                f"t0 = {condition.t0:.15g}; {integrator.method} integrates only forward, "
                "chloe_py.fit both ways"
            )
        self._count = times.size
        self._sweeps = plan_sweeps(times, condition)
        self._n = n = len(equations.states)
        self.hybrid = _open(experiment, free)
        self.segment = new_segment(n, free.size)
        self.segment.origin = condition.t0
        self.floor = self.segment.floor
        self.peaks = self.segment.peaks
        self.troughs = self.segment.troughs
        self._z = self.segment.z
        places = np.arange(self._z.size).reshape(n, -1)
        self._start_places = np.concatenate([places[:, 0], places[:, 1:].ravel()])  # in `amounts`
        self._work = integrator.new_work(n, self._z.size)

    def solve(self, params: Floats, amounts: Floats, accuracy: Accuracy) -> Floats:
        """Return a `Segment`'s z at each time, or raise `Refused`.

        `amounts` has a row for each initial value and dose: its value, and its derivatives.
        """
        n = self._n
        segment = self.segment
        segment.tolerance = accuracy.tolerance
        np.reciprocal(np.abs(params[self.free]), out=segment.per_parameter)
        self.peaks.fill(0.0)
        self.troughs.fill(math.inf)
        segment.surprises = 0
        self.hybrid.set_parameters(params)
        start = amounts.take(self._start_places)
        solution = np.empty((self._count, start.size))
        solution[:] = start
        for sweep in self._sweeps:
            self._z[:] = start
            solution[sweep.rows] = self._sweep(sweep, amounts[n:], accuracy)
        return solution

    def _sweep(self, sweep: Sweep, doses: Floats, accuracy: Accuracy) -> Floats:
        """Integrate from t0 to one side."""
        segment = self.segment
        t0 = self._condition.t0
        out = np.empty((sweep.times.size, self._z.size))
        segment.t = t0
        segment.row = 0
        segment.trough_check = 0.0
        segment.steps_unchecked = 0
        stops = _STEPS_FOR_EACH_STOP * len(sweep.legs)
        segment.steps_left = accuracy.most_steps + accuracy.least_steps + stops
        self._limit_steps(sweep.span, accuracy.least_steps)
        # A switch at t0 itself may move with a parameter, so it is crossed like any other.
        modes_from = t0 - sweep.direction * max(math.ulp(t0), _JUST_BEFORE_ZERO * sweep.span)
        for leg in sweep.legs:
            self._begin_leg(leg, sweep.direction, doses, modes_from)
            if leg.end == math.inf:
                self._come_to_rest(sweep, out, accuracy.least_steps)
            else:
                segment.stop_row = leg.stop_row
                self._advance(leg.end, sweep, out)
            modes_from = leg.end
        return out

    def _limit_steps(self, span: float, least_steps: int) -> None:
        self.segment.longest_step = span
        if self._condition.uses_time:
            self.segment.longest_step = span / least_steps

    def _begin_leg(self, leg: Leg, direction: float, doses: Floats, modes_from: float) -> None:
        y = self._z[: self._n]
        for dose in leg.doses:
            state = self._condition.dose_states[dose]
            y[state] += direction * doses[dose, 0]
            self._z[self._n :].reshape(self._n, -1)[state] += direction * doses[dose, 1:]
        if leg.lines.size:
            self.hybrid.set_inputs(leg.lines)
        self.hybrid.restart(modes_from, y)
        self.hybrid.cross(self.segment.t, self._z, direction)

    def _advance(self, end: float, sweep: Sweep, out: Floats) -> None:
        """Integrate to `end`, across any switches."""
        segment = self.segment
        segment.end = end
        may_be_singular = True
        while segment.t != end:
            start = segment.t
            steps_left = segment.steps_left
            system = self.hybrid.system.memory
            ending = self._integrator.integrate(
                system, segment.memory, self._work, sweep.times, out
            )
            if ending == SWITCHED:
                segment.steps_left -= _COST_OF_A_SWITCH
            self.steps += steps_left - segment.steps_left
            if ending == BLOWN_UP and segment.t == start and may_be_singular:
                segment.t = self._beyond_singularity(start, end)
                may_be_singular = False
            elif ending in _FAILURES:
                raise Refused(_FAILURES[ending].format(self._place()))
            else:
                may_be_singular = True
            if sweep.direction * (segment.t - end) > 0:
                segment.t = end
            while segment.row < segment.stop_row:
                if sweep.direction * (sweep.times[segment.row] - segment.t) > 0:
                    break
                out[segment.row] = self._z
                segment.row += 1
            self.hybrid.cross(segment.t, self._z, sweep.direction)

    def _beyond_singularity(self, t: float, end: float) -> float:
        """Return a time just beyond t if f can be integrated from t, as 1/sqrt(t) can; else t."""
        y = self._z[: self._n]
        sizes = np.abs(y) + self.segment.floor[: self._n]
        share = _GAP_SHRINKING
        later = t
        left_out = math.inf
        while share > _LEAST_GAP and left_out > _PART_LEFT_OUT * self.segment.tolerance:
            nearest = math.nextafter(t, end)
            if later == nearest:
                break
            later = t + share * (end - t)
            if later == t:
                later = nearest
            left_out = np.abs((later - t) * self.hybrid.slopes_at(later, y) / sizes).max()
            share *= _GAP_SHRINKING
        if left_out < _MOST_LEFT_OUT:
            return later
        return t

    def _come_to_rest(self, sweep: Sweep, out: Floats, least_steps: int) -> None:
        """Integrate until nothing changes any more, and fill the last row of `out`."""
        segment = self.segment
        segment.stop_row = segment.row
        segment.steps_left = min(segment.steps_left, _MOST_STEPS_TO_REST)
        stretch = segment.t - segment.origin
        for _ in range(_MOST_STRETCHES):
            rest = Rest(self.hybrid, segment)
            restless = rest.restless_state(self._condition.uses_time)
            if restless is None:
                rest.arrive()
                out[-1] = self._z
                return
            stretch = _STRETCH_GROWTH * stretch or _FIRST_STRETCH / rest.rate
            failure = f"the system does not come to rest: {self._equations.states[restless]!r} "
            self._limit_steps(stretch, least_steps)
            try:
                self._advance(segment.t + stretch, sweep, out)
            except Refused as refusal:
                raise Refused(f"{failure}goes on changing, and {refusal}") from None
        raise Refused(f"{failure}goes on changing")

    def _place(self) -> str:
        t = self.segment.t
        way = abs(t - self._condition.t0)
        if 0 < way < math.inf:
            t = round(t, _DIGITS_OF_A_FAILURE - 1 - math.floor(math.log10(way)))
        return f"{self._equations.time} = {t:.15g}"


def _open(experiment: Experiment, free: Ints) -> SmoothSystem:
    condition = experiment.condition
    parameters = len(experiment.equations.params)
    if condition.slopes is not None:
        return HybridSystem(condition.slopes, parameters, free)
    function = experiment.function
    assert function is not None
    if condition.time_at_rest is not None:
        function = at_one_time(function, just_before(condition.time_at_rest))
    return SmoothSystem(open_function(function, len(experiment.equations.states), parameters, free))
