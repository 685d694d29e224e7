"""The states and their sensitivities at any times: from t0 through each dose, input and switch."""

import math
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError, RefusePoint
from legacyfit._ode.conditions import Condition
from legacyfit._ode.hybrid import HybridSystem
from legacyfit._ode.integrator import Integrator
from legacyfit._ode.system import BLOWN_UP, STIFF, SWITCHED, TOO_LONG, Segment
from legacyfit._spec.arguments import OdeFunction
from legacyfit._spec.ode.equations import Equations

MOST_STEPS = 500_000
# Each time, dose and corner of an input may cost this many steps more.
_STEPS_FOR_EACH_TIME, _STEPS_FOR_EACH_STOP = 20, 200
_COST_OF_A_SWITCH = 20  # in steps

_NOT_FINITE_AT_T0 = -1
_FAILURES = {
    _NOT_FINITE_AT_T0: "the initial values at {}, the doses, or their derivatives are not finite",
    BLOWN_UP: "the solution blows up, or the model is not finite, at {}",
    TOO_LONG: "the integration needs too many steps, and gets no further than {}",
    STIFF: "the system is too stiff at {}; odeparest_py.fit is made for stiff systems",
}


class Refused(RefusePoint):
    """There is no solution at these parameters; the message says where it ends, and why."""


class Accuracy(NamedTuple):
    """How to integrate; `tolerance` and `floor` are those of a `Segment`."""

    tolerance: float
    floor: Floats
    least_steps: int  # where the slopes hold the time: a longer step could pass over a pulse
    most_steps: int


class _Leg(NamedTuple):
    """The way to the next stop."""

    end: float
    rows: int  # how many of the times lie up to there
    lines: Floats  # the inputs' slots on the way
    doses: list[int]  # given before it


class Solver:
    """One experiment opened for integration to some times, which are distinct and ascending.

    `free` lists the parameters that get a sensitivity.
    """

    def __init__(
        self, integrator: Integrator, equations: Equations, function: OdeFunction | None,
        condition: Condition, times: Floats, free: Ints,
    ) -> None:  # fmt: skip
        self._integrator, self._equations, self._condition = integrator, equations, condition
        self._free, self._count, self.steps = free, times.size, 0
        self._start: tuple[Floats, Floats] | None = None  # z at t0, and the doses
        t0, q = condition.t0, len(equations.params)
        if times[0] < t0 and not integrator.backward:
            raise InputError(
                f"{equations.time} holds {times[0]:.15g}, which is before t0 = {t0:.15g}; "
                f"{integrator.method} integrates only forward, chloe_py.fit both ways"
            )
        before, after = int(times.searchsorted(t0, "left")), int(times.searchsorted(t0, "right"))
        self._at_t0 = slice(before, after)
        sides = [slice(before - 1, None, -1)] if before else []
        sides += [slice(after, None)] if after < times.size else []
        self._sweeps = [(side, times[side].copy(), self._legs(times[side])) for side in sides]

        # A function gets the parameters alone.
        lines = q + condition.constants.size
        slots = lines + 3 * len(condition.inputs) if function is None else q
        slopes = condition.programs.dynamics if function is None else function
        assert slopes is not None
        self.hybrid = HybridSystem(slopes, len(equations.states), slots, free)
        self._lines = self.hybrid.params[lines:slots]
        if function is None:
            self.hybrid.params[q:lines] = condition.constants

    def solve(self, params: Floats, accuracy: Accuracy) -> tuple[Floats, Floats]:
        """Return a `Segment`'s z at each time, and its peaks on the way; or raise `Refused`."""
        condition, n = self._condition, len(self._equations.states)
        if condition.places.size or self._start is None:
            amounts = condition.amounts(params, self._free)
            if not np.isfinite(amounts).all():
                raise self._refusal(_NOT_FINITE_AT_T0, condition.t0)
            self._start = np.concatenate([amounts[:n, 0], amounts[:n, 1:].ravel()]), amounts[n:]
        start, doses = self._start
        self.hybrid.params[: params.size] = params
        solution, peaks = np.empty((self._count, start.size)), np.zeros(start.size)
        solution[self._at_t0] = start
        for side, times, legs in self._sweeps:
            solution[side] = self._sweep(start.copy(), peaks, doses, times, legs, accuracy)
        return solution, peaks

    def _sweep(
        self, z: Floats, peaks: Floats, doses: Floats, times: Floats, legs: list[_Leg],
        accuracy: Accuracy,
    ) -> Floats:  # fmt: skip
        """Integrate from t0 to one side."""
        hybrid, condition, n = self.hybrid, self._condition, len(self._equations.states)
        tolerance, floor, least_steps, steps_left = accuracy
        t, row, out = condition.t0, 0, np.empty((times.size, z.size))
        direction, span = math.copysign(1.0, legs[-1].end - t), abs(legs[-1].end - t)
        longest = span / least_steps if condition.programs.uses_time else span
        steps_left += least_steps + _STEPS_FOR_EACH_TIME * times.size
        steps_left += _STEPS_FOR_EACH_STOP * len(legs)
        work = self._integrator.new_work(n, z.size)
        just_before = t - direction * max(math.ulp(t), 1e-200 * span)
        for leg in legs:
            for dose in leg.doses:
                state, m = condition.dose_states[dose], self._free.size
                z[state] += direction * doses[dose, 0]
                z[n + state * m : n + (state + 1) * m] += direction * doses[dose, 1:]
            if self._lines.size:
                self._lines[:] = leg.lines
            # A switch at this very time may move with a parameter, so it is crossed like any other.
            hybrid.restart(just_before if leg is legs[0] else t, z[:n])
            hybrid.cross(t, z, direction)
            while t != leg.end:
                due = times[row : leg.rows]
                segment = Segment(t, leg.end, z, peaks, due, tolerance, floor, steps_left, longest)
                ending, t, rows, steps = self._integrator.integrate(
                    hybrid.system, segment, work, out[row:]
                )
                steps += _COST_OF_A_SWITCH if ending == SWITCHED else 0
                row, steps_left, self.steps = row + rows, steps_left - steps, self.steps + steps
                if ending in _FAILURES:
                    raise self._refusal(ending, t)
                t = leg.end if direction * (t - leg.end) > 0 else t
                while row < leg.rows and direction * (times[row] - t) <= 0:
                    out[row], row = z, row + 1
                hybrid.cross(t, z, direction)
        return out

    def _legs(self, times: Floats) -> list[_Leg]:
        """Divide the way from t0 to the last of `times` at the doses and the inputs' corners."""
        condition, t0, last = self._condition, self._condition.t0, float(times[-1])
        if not (condition.dose_times.size or condition.inputs):
            return [_Leg(last, times.size, times[:0], [])]
        direction = math.copysign(1.0, last - t0)
        # A dose comes just after its time, so on the way back it is taken out just before that.
        dose_times = np.nextafter(
            condition.dose_times, condition.dose_times if last > t0 else np.inf
        )
        stops = np.concatenate([dose_times, *(table.corners() for table in condition.inputs)])
        stops = stops[(min(t0, last) < stops) & (stops < max(t0, last))]
        stops = direction * np.unique(direction * np.r_[t0, stops, last])
        rows = (direction * times).searchsorted(direction * stops[1:], "right")
        earlier = np.minimum(stops[:-1], stops[1:])
        lines = np.hstack(
            [np.empty((rows.size, 0)), *(table.lines(earlier) for table in condition.inputs)]
        )
        doses: dict[float, list[int]] = {}
        for dose, time in enumerate(dose_times.tolist()):
            doses.setdefault(time, []).append(dose)
        given = [doses.get(time, []) for time in stops[:-1].tolist()]
        return list(map(_Leg, stops[1:].tolist(), rows.tolist(), lines, given))

    def _refusal(self, ending: int, t: float) -> Refused:
        way = abs(t - self._condition.t0)  # known to about four digits
        place = round(t, 3 - math.floor(math.log10(way))) if 0 < way < math.inf else t
        return Refused(_FAILURES[ending].format(f"{self._equations.time} = {place:.15g}"))
