"""A system opened for integration, and what happens to it at a switch."""

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._formula import Program
from legacyfit._ode.dynamics import Dynamics
from legacyfit._ode.events import Switches, settle
from legacyfit._ode.system import System
from legacyfit._runtime.callback import Callback
from legacyfit._runtime.evaluation import evaluate
from legacyfit._spec.arguments import OdeFunction

_NONE = np.empty(0, np.int64)


class HybridSystem:
    """The `System` that holds between two switches. One thread uses it at a time.

    Its `params` are the `slots`, which the caller fills, and then the modes of any switches.
    """

    def __init__(self, slopes: Dynamics | OdeFunction, n: int, slots: int, free: Ints) -> None:
        count = slopes.jumps.size if isinstance(slopes, Dynamics) else 0
        self.params = np.zeros(slots + count)
        self.offsets = np.empty((free.size, 2))
        self._n, self._free, self._modes = n, free, self.params[slots:]
        self._callbacks: list[Callback] = []
        self._opened: dict[Dynamics, System] = {}
        if isinstance(slopes, Dynamics):
            self._base = slopes
            self._use(slopes)
        else:
            by_state, by_parameter = (np.argwhere(np.ones((k, n)))[:, ::-1] for k in (n, free.size))
            self.system = self._system(self._open(slopes, n, n), 0, 0, by_state, by_parameter)

    def restart(self, t: float, y: Floats) -> None:
        """Take the modes that hold at (t, y), which the parameters have not brought about."""
        if self._modes.size:
            self._use(self._base)
            settle(self.system.switches, t, y, _NONE)

    def cross(self, t: float, z: Floats, direction: float) -> None:
        """Change the modes that no longer hold at t, and let the sensitivities in `z` jump.

        A parameter that delays a switch lets the old slopes act for longer, and the new ones for
        less long (Galán, Feehery and Barton 1999).
        """
        if not self._modes.size:
            return
        n, modes, dynamics = self._n, self._modes, self._dynamics
        y, sensitivities, old = z[:n], z[n:].reshape(n, -1), modes.copy()
        box, levels = self.system.switches.box, self.system.switches.levels
        box[:n], box[n], box[n + 1 : -1], box[-1] = y, t, y, t
        evaluate(self.system.switches.ranges, t, box, self.params, levels)
        crossed = np.flatnonzero(levels[: old.size] != old)
        if not crossed.size:
            return
        guards = dynamics.guards.evaluate(y, self.params, t=t).reshape(old.size, -1)[crossed]
        normals, drifts, before = guards[:, :n], guards[:, n], self._slopes(t, y)
        rates = normals @ before + drifts
        jumps, towards = (
            dynamics.jumps[crossed],
            direction * np.sign(levels[crossed] - old[crossed]),
        )
        delays = -(normals @ sensitivities + guards[:, n + 1 + self._free]) / rates[:, None]
        for place in range(crossed.size):
            settle(self.system.switches, t, y, crossed[place + 1 :])
            after = self._slopes(t, y)
            if place == crossed.size - 1:
                pushed_back = crossed[
                    jumps & (towards * rates > 0) & (towards * (normals @ after + drifts) < 0)
                ]
                if self._change_sliding(t, y, old, pushed_back):
                    after = self._slopes(t, y)
            if jumps[place]:
                sensitivities += np.nan_to_num(
                    np.outer(before - after, delays[place]), posinf=0, neginf=0
                )
            before = after

    def _change_sliding(self, t: float, y: Floats, old: Floats, pushed_back: Ints) -> bool:
        """Leave a switch along which the solution slid, or begin to slide along one."""
        if not all(self._modes[k] for k in self._dynamics.exits):
            self.restart(t, y)
            return True
        if pushed_back.size:
            tied = dict.fromkeys([pushed_back[0], *np.flatnonzero(self._modes != old)])
            sides = tuple((int(k), float(old[k]), float(self._modes[k])) for k in tied)
            self._use(self._dynamics.sliding(sides))
            settle(self.system.switches, t, y, _NONE)
        return bool(pushed_back.size)

    def _slopes(self, t: float, y: Floats) -> Floats:
        slopes = np.empty(self._n)
        evaluate(self.system.values, t, y, self.params, slopes)
        return slopes

    def _use(self, dynamics: Dynamics) -> None:
        if dynamics not in self._opened:
            n, count = self._n, self._modes.size
            columns = np.full(self.params.size, -1)
            columns[self._free] = np.arange(self._free.size)
            by_parameter = dynamics.fp_places.copy()
            by_parameter[:, 1] = columns[by_parameter[:, 1]]
            self._opened[dynamics] = self._system(
                self._open(dynamics.values, n, n),
                self._open(dynamics.partials, n, dynamics.partials.entries("f")),
                self._open(dynamics.ranges, 2 * n + 2, 2 * count) if count else 0,
                dynamics.fy_places,
                by_parameter,
            )
        self._dynamics, self.system = dynamics, self._opened[dynamics]

    def _open(self, model: Program | OdeFunction, x: int, out: int) -> int:
        code = model.native("f") if isinstance(model, Program) else model
        size = self.params.size
        self._callbacks.append(
            Callback("model", code, "t, x, params", params=size, x=(x,), out=(out,))
        )
        return self._callbacks[-1].handle

    def _system(
        self, values: int, partials: int, ranges: int, by_state: Ints, by_parameter: Ints
    ) -> System:
        n, count, fp_start = self._n, self._modes.size, self._n + len(by_state)
        table = np.zeros(fp_start + len(by_parameter))
        return System(
            values, partials, self.params, self._free,
            table, table[:n], table[n:fp_start], table[fp_start:],
            by_state.copy(), by_parameter.copy(), self.offsets, np.empty(n), np.empty((3, n)),
            Switches(
                ranges, self.params, self._modes,
                np.empty(count), np.empty(2 * n + 2), np.empty(2 * count),
            ),
        )  # fmt: skip
