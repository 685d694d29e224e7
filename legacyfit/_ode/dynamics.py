"""The slopes as compiled formulas: smooth between switches, and with sparse derivatives.

Each comparison, `floor`, `abs` and the like whose argument changes with the time or the states is
a switch. The slopes take its mode, the branch that holds, from a slot after the parameters. The
mode is a rising function of one formula, the switch's guard.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Ints
from legacyfit._formula import Program, compile_tape
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.tape import NAME, NUMBER, Tape, needed
from legacyfit._ode.intervals import enclose

# For each switch: how the mode follows from the guard, and the guard in terms of the arguments.
_SWITCHES = {
    "<": (">", "v - u"),
    "<=": (">=", "v - u"),
    ">": (">", "u - v"),
    ">=": (">=", "u - v"),
    "step": (">=", "u"),
    "abs": (">=", "u"),
    "min": (">=", "v - u"),
    "max": (">=", "u - v"),
    "sign": ("sign", "u"),
    "floor": ("floor", "u"),
    "ceil": ("ceil", "u"),
    "mod": ("floor", "u / v"),
}
_KINKS = ("abs", "min", "max")
_OPPOSITES = {">": "<=", ">=": "<"}

Tied = tuple[tuple[int, float, float], ...]  # switches, each with its modes on the two sides


class Names(NamedTuple):
    """The names in a system's formulas. Our own begin with a backtick, which no user's can hold."""

    states: tuple[str, ...]
    time: str
    params: tuple[str, ...]
    constants: tuple[str, ...]  # those that are numbers
    inputs: tuple[str, ...]

    @property
    def slots(self) -> tuple[str, ...]:
        """What the slopes find in `params`, before the modes."""
        lines = (part for name in self.inputs for part in _line_slots(name))
        return (*self.params, *self.constants, *lines)


class _Switch(NamedTuple):
    guard: int
    level: str
    jumps: bool  # false where the slopes have only a kink


class Dynamics:
    """The programs that a `System` calls. Each takes the slots, and then the modes.

    Attributes:
        values: f.
        partials: f, and its derivatives at `fy_places` and at `fp_places`.
        ranges: The `Switches.levels` for a `Switches.box`.
        guards: Each guard's derivatives by the states, the time and the parameters.
        movers: The parameters that stand in the guard of a jump.
        exits: The switches whose mode is 0 once the solution stops sliding.
    """

    def __init__(
        self, tape: Tape, slopes: list[int], switches: list[_Switch], names: Names,
        exits: tuple[int, ...] = (),
    ) -> None:  # fmt: skip
        self._tape, self._slopes, self._switches, self._names = tape, slopes, switches, names
        self.exits, self.jumps = exits, np.array([switch.jumps for switch in switches], bool)
        states, params = (list(map(tape.name, part)) for part in (names.states, names.params))
        guarding = set(needed(tape.steps, [guard for guard, _, jumps in switches if jumps]))
        self.movers = [j for j, step in enumerate(params) if step in guarding]
        fy, self.fy_places = _sparse_jacobian(tape, slopes, states)
        fp, self.fp_places = _sparse_jacobian(tape, slopes, params)
        self.values = self._program(slopes, names.states, names.time)
        self.partials = self._program([*slopes, *fy, *fp], names.states, names.time)
        if switches:
            variables = [*states, tape.name(names.time), *params]
            rates = [rate for guard, *_ in switches for rate in gradient(tape, guard, variables)]
            self.guards = self._program(rates, names.states, names.time)
            self.ranges = self._ranges()

    def _ranges(self) -> Program:
        tape, varying = self._tape, (*self._names.states, self._names.time)
        lows, highs = ([f"`{end} {name}" for name in varying] for end in ("least", "greatest"))
        box = {
            tape.name(name): (tape.name(low), tape.name(high))
            for name, low, high in zip(varying, lows, highs, strict=True)
        }
        least, greatest, zero = [], [], tape.number(0.0)
        for guard, level, _ in self._switches:
            low, high = enclose(tape, guard, box)
            if level in _OPPOSITES:  # a bound that is NaN leaves both modes open
                least.append(tape.apply(level, low, zero))
                greatest.append(tape.apply("not", tape.apply(_OPPOSITES[level], high, zero)))
            else:
                least.append(tape.apply(level, low))
                greatest.append(tape.apply(level, high))
        return self._program([*least, *greatest], (*lows, *highs), None)

    def _program(self, roots: list[int], variables: tuple[str, ...], time: str | None) -> Program:
        slots = (*self._names.slots, *map(_mode_slot, range(len(self._switches))))
        return compile_tape(tuple(self._tape.steps), tuple(roots), variables, slots, time, True)

    @functools.lru_cache(maxsize=256)  # noqa: B019
    def sliding(self, tied: Tied) -> "Dynamics":
        """Return the motion along the first of `tied`, where both sides push towards it.

        It is the mixture of the two sides' slopes that keeps the guard constant (Filippov 1960).
        """
        tape, names, n = Tape(), self._names, len(self._slopes)
        roots = [*self._slopes, *(switch.guard for switch in self._switches)]

        def on_side(side: int) -> list[int]:
            modes = {_mode_slot(entry[0]): tape.number(entry[side]) for entry in tied}
            return tape.copy_all(self._tape.steps, roots, lambda k: modes.get(k, tape.name(k)))

        sides, apply, surface = (on_side(1), on_side(2)), tape.apply, tied[0][0]
        variables = [*map(tape.name, names.states), tape.name(names.time)]
        *normal, drift = gradient(tape, sides[0][n + surface], variables)
        rates = []
        for side in sides:
            terms = [apply("*", *pair) for pair in zip(normal, side, strict=False)]
            rates.append(functools.reduce(functools.partial(apply, "+"), terms, drift))
        share = apply("/", rates[0], apply("-", *rates))
        slopes = [
            first
            if first == second
            else apply("+", first, apply("*", share, apply("-", second, first)))
            for first, second in zip(sides[0][:n], sides[1][:n], strict=True)
        ]
        switches = [
            old._replace(guard=new) for old, new in zip(self._switches, sides[0][n:], strict=True)
        ]
        for k, *_ in tied:
            switches[k] = _Switch(tape.number(1.0), ">", False)
        switches[surface] = _Switch(apply("negate", apply("*", *rates)), ">", False)
        return Dynamics(tape, slopes, switches, names, (*self.exits, surface))


def freeze(given: Tape, slopes: Sequence[int], names: Names) -> Dynamics:
    """Put a mode in the place of each switch in `slopes`, and a line in that of each input."""
    tape, time = Tape(), names.time
    varying = {tape.name(name) for name in (*names.states, time)}
    switches: dict[tuple[int, str], int] = {}
    jumps: set[int] = set()
    copies: dict[int, int] = {}
    for index in needed(given.steps, slopes):
        operation, arguments, text = given.steps[index]
        arguments = tuple(copies[argument] for argument in arguments)
        varies = not varying.isdisjoint(arguments)
        if operation == NUMBER:
            copy = tape.number(float(text))
        elif operation == NAME and text in names.inputs:
            origin, value, slope = map(tape.name, _line_slots(text))
            rise = tape.apply("*", slope, tape.apply("-", tape.name(time), origin))
            copy, varies = tape.apply("+", value, rise), True
        elif operation == NAME:
            copy = tape.name(text)
        elif varies and operation in _SWITCHES:
            level, form = _SWITCHES[operation]
            k = switches.setdefault((_guard(tape, form, arguments), level), len(switches))
            jumps |= set() if operation in _KINKS else {k}
            copy = _branch(tape, operation, tape.name(_mode_slot(k)), arguments)
            varies = operation in (*_KINKS, "mod")
        else:
            copy = tape.apply(operation, *arguments)
        copies[index] = copy
        if varies:
            varying.add(copy)
    found = [_Switch(guard, level, k in jumps) for (guard, level), k in switches.items()]
    return Dynamics(tape, [copies[root] for root in slopes], found, names)


def _guard(tape: Tape, form: str, arguments: tuple[int, ...]) -> int:
    if form == "u":
        return arguments[0]
    first, operation, _ = form.split()
    return tape.apply(operation, *(arguments if first == "u" else arguments[::-1]))


def _branch(tape: Tape, operation: str, mode: int, arguments: tuple[int, ...]) -> int:
    """Return a switch's value in a given mode."""
    if operation == "abs":
        return tape.apply("if", mode, arguments[0], tape.apply("negate", arguments[0]))
    if operation == "mod":
        return tape.apply("-", arguments[0], tape.apply("*", mode, arguments[1]))
    return tape.apply("if", mode, *arguments) if operation in _KINKS else mode


def _sparse_jacobian(tape: Tape, roots: list[int], inputs: list[int]) -> tuple[list[int], Ints]:
    """Return the derivatives that are not always zero, and the row and column of each."""
    entries = {
        (row, column): entry
        for row, root in enumerate(roots)
        for column, entry in enumerate(gradient(tape, root, inputs))
        if tape.constant(entry) != 0.0
    }
    return list(entries.values()), np.array(list(entries), np.int64).reshape(-1, 2)


def _mode_slot(k: int) -> str:
    return f"`mode {k}"


def _line_slots(name: str) -> tuple[str, ...]:
    return tuple(f"`{part} of {name}" for part in ("origin", "value", "slope"))
