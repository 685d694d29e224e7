"""The slopes as compiled formulas: smooth between switches, and with sparse derivatives."""

import functools
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Ints
from legacyfit._formula import Formula, Program, add_formula, compile_tape
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.tape import Tape, needed
from legacyfit._ode.intervals import enclose, plain_bounds
from legacyfit._ode.switches import Switch, freeze, jumps_just_before, line_slots, mode_slot
from legacyfit._ode.vocabulary import Vocabulary

_OPPOSITES = {">": "<=", ">=": "<"}
_LINEAR = ("+", "-", "*", "negate", "if")  # these make no pulse of their arguments


class Tied(NamedTuple):
    """A switch that changes where the solution slides, and its modes on the two sides."""

    switch: int
    modes: tuple[float, float]


class Names(NamedTuple):
    """The names in a system's formulas."""

    states: tuple[str, ...]
    time: str
    vocabulary: Vocabulary

    @property
    def slots(self) -> tuple[str, ...]:
        """What the slopes find in `params`, before the modes."""
        lines = (part for name in self.vocabulary.inputs for part in line_slots(name))
        return (*self.vocabulary.slots, *lines)


class Dynamics:
    """The programs that a `System` calls. Each takes the slots, and then the modes.

    Attributes:
        values: f.
        partials: f, and its derivatives at `fy_places` and at `fp_places`. The latter are by the
            unknown slots.
        switch_ranges: The `System.levels` for a `System.box`; None without switches.
        guards: Each guard's derivatives by the states, the time and the unknown slots.
        forcing_ranges: The `System.forcing_bounds` for a `System.window`; None without forcings.
        jumps: True for each switch at which f jumps.
        movers: The slots that stand in the guard of a jump.
        exits: The switches whose mode is 0 once the solution stops sliding.
    """

    def __init__(
        self, tape: Tape, slopes: list[int], switches: list[Switch], names: Names,
        exits: tuple[int, ...] = (),
    ) -> None:  # fmt: skip
        self._tape = tape
        self._slopes = slopes
        self._switches = switches
        self.names = names
        self.exits = exits
        self.jumps = np.array([switch.jumps for switch in switches], bool)
        states = list(map(tape.name, names.states))
        time = tape.name(names.time)
        unknowns = list(map(tape.name, names.vocabulary.unknowns))
        guards = [switch.guard for switch in switches]
        self.uses_time = time in needed(tape.steps, slopes + guards)
        guarding = set(needed(tape.steps, [switch.guard for switch in switches if switch.jumps]))
        self.movers = [slot for slot, step in enumerate(unknowns) if step in guarding]

        entries, places = sparse_jacobian(tape, slopes, states + unknowns)
        by_state = places[:, 1] < len(states)
        order = np.argsort(~by_state, kind="stable")
        self.fy_places = places[by_state]
        self.fp_places = places[~by_state] - (0, len(states))
        self.values = self._program(slopes, names.states, names.time)
        partials = [*slopes, *(entries[k] for k in order)]
        self.partials = self._program(partials, names.states, names.time)
        self.forcing_ranges = self._forcing_ranges()
        self.switch_ranges = None
        if switches:
            variables = [*states, time, *unknowns]
            rates = [rate for guard in guards for rate in gradient(tape, guard, variables)]
            self.guards = self._program(rates, names.states, names.time)
            self.switch_ranges = self._switch_ranges()

    @functools.lru_cache(maxsize=256)  # noqa: B019
    def sliding(self, tied: tuple[Tied, ...]) -> "Dynamics":
        """Return the motion along the first of `tied`, where both sides push towards it.

        It is the mixture of the two sides' slopes that keeps the guard constant (Filippov 1960).
        """
        tape = Tape()
        apply = tape.apply
        surface = tied[0].switch
        before, guards = self._on_side(tape, tied, 0)
        after, _ = self._on_side(tape, tied, 1)
        variables = [*map(tape.name, self.names.states), tape.name(self.names.time)]
        *normal, drift = gradient(tape, guards[surface], variables)
        rates = []
        for side in (before, after):
            terms = [apply("*", *pair) for pair in zip(normal, side, strict=True)]
            rates.append(functools.reduce(functools.partial(apply, "+"), terms, drift))
        share = apply("/", rates[0], apply("-", *rates))
        slopes = []
        for first, second in zip(before, after, strict=True):
            mixture = first
            if first != second:
                mixture = apply("+", first, apply("*", share, apply("-", second, first)))
            slopes.append(mixture)
        switches = [
            switch._replace(guard=guard)
            for switch, guard in zip(self._switches, guards, strict=True)
        ]
        for entry in tied:
            switches[entry.switch] = Switch(tape.number(1.0), ">", jumps=False)
        switches[surface] = Switch(apply("negate", apply("*", *rates)), ">", jumps=False)
        return Dynamics(tape, slopes, switches, self.names, (*self.exits, surface))

    def _on_side(
        self, tape: Tape, tied: tuple[Tied, ...], side: int
    ) -> tuple[list[int], list[int]]:
        """Copy the slopes and the guards to `tape`, with the modes of one side written in."""
        modes = {mode_slot(entry.switch): tape.number(entry.modes[side]) for entry in tied}
        roots = [*self._slopes, *(switch.guard for switch in self._switches)]
        copies = tape.copy_all(self._tape.steps, roots, lambda k: modes.get(k, tape.name(k)))
        return copies[: len(self._slopes)], copies[len(self._slopes) :]

    def _switch_ranges(self) -> Program:
        tape = self._tape
        box, ends = self._box((*self.names.states, self.names.time))
        zero = tape.number(0.0)
        least = []
        greatest = []
        for guard, level, _ in self._switches:
            low, high = enclose(tape, guard, box)
            if level in _OPPOSITES:  # a bound that is NaN leaves both modes open
                least.append(tape.apply(level, low, zero))
                greatest.append(tape.apply("not", tape.apply(_OPPOSITES[level], high, zero)))
            else:
                least.append(tape.apply(level, low))
                greatest.append(tape.apply(level, high))
        return self._program([*least, *greatest], ends, None)

    def _forcing_ranges(self) -> Program | None:
        forcings = self._forcings()
        if not forcings:
            return None
        window, ends = self._box((self.names.time,))
        lows, highs = zip(*plain_bounds(self._tape, forcings, window), strict=True)
        return self._program([*lows, *highs], ends, None)

    def _forcings(self) -> list[int]:
        """Return the steps of the slopes that are curved functions of the time and no state."""
        tape = self._tape
        of_states = set(map(tape.name, self.names.states))
        of_time = {tape.name(self.names.time)}
        forcings = []
        for index in needed(tape.steps, self._slopes):
            operation, arguments, _ = tape.steps[index]
            if of_states.intersection(arguments):
                of_states.add(index)
            elif of_time.intersection(arguments):
                of_time.add(index)
                is_scaling = operation == "/" and arguments[1] not in of_time
                if operation not in _LINEAR and not is_scaling:
                    forcings.append(index)
        return forcings

    def _box(self, varying: tuple[str, ...]) -> tuple[dict[int, tuple[int, int]], tuple[str, ...]]:
        """Return a range for each name, and the names of all lower and then all upper ends."""
        name = self._tape.name
        lows = [f"`least {one}" for one in varying]
        highs = [f"`greatest {one}" for one in varying]
        ranges = zip(map(name, lows), map(name, highs), strict=True)
        return dict(zip(map(name, varying), ranges, strict=True)), (*lows, *highs)

    def _program(self, roots: list[int], variables: tuple[str, ...], time: str | None) -> Program:
        slots = (*self.names.slots, *map(mode_slot, range(len(self._switches))))
        return compile_tape(tuple(self._tape.steps), tuple(roots), variables, slots, time, True)


@functools.lru_cache(maxsize=256)
def compile_dynamics(
    slopes: tuple[Formula, ...], states: tuple[str, ...], time: str, vocabulary: Vocabulary
) -> Dynamics:
    """Compile the equations, whose names have been checked."""
    given = Tape()
    definitions = dict(vocabulary.definitions)
    roots = [add_formula(given, slope, definitions) for slope in slopes]
    if time in definitions:  # it stands still
        roots = jumps_just_before(given, roots, add_formula(given, definitions[time]))
    tape, frozen, switches = freeze(given, roots, states, time, vocabulary.inputs)
    return Dynamics(tape, frozen, switches, Names(states, time, vocabulary))


def sparse_jacobian(tape: Tape, roots: list[int], inputs: list[int]) -> tuple[list[int], Ints]:
    """Return the derivatives that are not always zero, and the row and column of each."""
    zero = tape.number(0.0)
    entries = {
        (row, column): entry
        for row, root in enumerate(roots)
        for column, entry in enumerate(gradient(tape, root, inputs))
        if entry != zero
    }
    return list(entries.values()), np.array(list(entries), np.int64).reshape(-1, 2)
