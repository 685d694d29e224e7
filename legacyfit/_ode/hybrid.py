"""A system opened for integration, and what happens to it at a switch."""

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._ode.conditions import Slopes
from legacyfit._ode.dynamics import Dynamics, Tied
from legacyfit._ode.kernels.probes import settle
from legacyfit._ode.opening import Opened, open_formulas
from legacyfit._ode.outputs import places_among
from legacyfit._ode.vocabulary import fill_slots
from legacyfit._runtime.evaluation import evaluate

_NONE = np.empty(0, np.int64)


class SmoothSystem:
    """A `System` in which no switch can be seen. One thread uses it at a time."""

    def __init__(self, opened: Opened) -> None:
        self._opened = opened
        self.system = opened.system

    def set_parameters(self, params: Floats) -> None:
        self.system.params[:] = params

    def set_inputs(self, lines: Floats) -> None:
        """Take the `Input.lines` that hold from here on."""

    def restart(self, t: float, y: Floats) -> None:
        """Take the modes that hold at (t, y), which the parameters have not brought about."""

    def cross(self, t: float, z: Floats, direction: float) -> None:
        """Change the modes that no longer hold at t, and let the sensitivities in `z` jump."""

    def will_switch(self, y: Floats, start: float, stop: float) -> bool:
        """May a mode change between two times, if the states stay at y?"""
        return False

    def slopes_at(self, t: float, y: Floats) -> Floats:
        """Return f."""
        slopes = np.empty(y.size)
        evaluate(self.system.values, t, y, self.system.params, slopes)
        return slopes


class HybridSystem(SmoothSystem):
    """Formulas. `system` is the one that holds between two switches."""

    def __init__(self, slopes: Slopes, parameters: int, free: Ints) -> None:
        self._slopes = slopes
        self._m = free.size
        self._columns = places_among(free, parameters + slopes.values.size)[slopes.sources]
        self._dynamics = slopes.dynamics
        super().__init__(open_formulas(slopes.dynamics, self._columns, free.size))
        self._systems = {slopes.dynamics: self._opened}
        self._first_line = slopes.sources.size
        self._first_mode = self.system.first_mode
        self._has_switches = slopes.dynamics.switch_ranges is not None

    def set_parameters(self, params: Floats) -> None:
        slots = fill_slots(self._slopes.sources, params, self._slopes.values)
        self.system.params[: self._first_line] = slots

    def set_inputs(self, lines: Floats) -> None:
        self.system.params[self._first_line : self._first_mode] = lines

    def restart(self, t: float, y: Floats) -> None:
        if self._has_switches:
            self._use(self._slopes.dynamics)
            settle(self.system.memory, t, y, _NONE)

    def cross(self, t: float, z: Floats, direction: float) -> None:
        """A parameter that delays a switch lets the old slopes act for longer.

        The new ones then act for less long (Galán, Feehery and Barton 1999).
        """
        if not self._has_switches:
            return
        n = self.system.f.size
        y = z[:n]
        old = self._modes.copy()
        levels, _ = self._levels(y, t, t)
        [crossed] = (levels != old).nonzero()
        if not crossed.size:
            return
        guards = self._dynamics.guards.evaluate(y, self.system.params, t=t)
        guards = guards.reshape(old.size, -1)[crossed]
        normals = guards[:, :n]
        drifts = guards[:, n]
        before = self.slopes_at(t, y)
        rates = normals @ before + drifts
        sensitivities = z[n:].reshape(n, -1)
        shifts = normals @ sensitivities + self._by_parameter(guards[:, n + 1 :])
        delays = -shifts / rates[:, None]
        jumps = self._dynamics.jumps[crossed]
        towards = direction * np.sign(levels[crossed] - old[crossed])
        for place in range(crossed.size):
            settle(self.system.memory, t, y, crossed[place + 1 :])
            after = self.slopes_at(t, y)
            if place == crossed.size - 1:
                is_reversed = (towards * rates > 0) & (towards * (normals @ after + drifts) < 0)
                if self._change_sliding(t, y, old, crossed[jumps & is_reversed]):
                    after = self.slopes_at(t, y)
            if jumps[place]:
                gains = np.outer(before - after, delays[place])
                sensitivities += np.where(np.isfinite(gains), gains, 0.0)
            before = after

    def will_switch(self, y: Floats, start: float, stop: float) -> bool:
        return self._has_switches and not np.array_equal(*self._levels(y, start, stop))

    @property
    def _modes(self) -> Floats:
        return self.system.params[self._first_mode :]

    def _levels(self, y: Floats, start: float, stop: float) -> Floats:
        """Return the least and the greatest mode of each switch between two times."""
        system = self.system
        box = np.concatenate([y, [start], y, [stop]])
        evaluate(system.switch_ranges, start, box, system.params, system.levels)
        return system.levels.reshape(2, -1).copy()

    def _by_parameter(self, by_slot: Floats) -> Floats:
        """Add up the derivatives by the slots that hold one parameter."""
        columns = self._columns[: by_slot.shape[1]]
        totals = np.zeros((self._m, len(by_slot)))
        np.add.at(totals, columns[columns >= 0], by_slot.T[columns >= 0])
        return totals.T

    def _change_sliding(self, t: float, y: Floats, old: Floats, pushed_back: Ints) -> bool:
        """Leave a switch along which the solution slid, or begin to slide along one."""
        modes = self._modes
        if not all(modes[k] for k in self._dynamics.exits):
            self.restart(t, y)
            return True
        if not pushed_back.size:
            return False
        changed = dict.fromkeys([pushed_back[0], *np.flatnonzero(modes != old)])
        tied = tuple(Tied(int(k), (float(old[k]), float(modes[k]))) for k in changed)
        self._use(self._dynamics.sliding(tied))
        settle(self.system.memory, t, y, _NONE)
        return True

    def _use(self, dynamics: Dynamics) -> None:
        if dynamics is self._dynamics:
            return
        if dynamics not in self._systems:
            self._systems[dynamics] = open_formulas(dynamics, self._columns, self._m)
        system = self._systems[dynamics].system
        system.params[:] = self.system.params
        self.system = system
        self._dynamics = dynamics
