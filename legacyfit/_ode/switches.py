"""Find the switches in the slopes, and freeze them.

Each comparison, `floor`, `abs` and the like whose argument changes with the time or the states is
a switch. The slopes take its mode, the branch that holds, from a slot after the parameters. The
mode is a rising function of one formula, the switch's guard.
"""

from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._formula.tape import NAME, NUMBER, Tape, needed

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

# A time moves back by a rounding or two if it loses this share of itself, and this much more.
_ROUNDING = 2.0**-52
_BESIDE_ZERO = 1e-300


class Switch(NamedTuple):
    guard: int
    level: str  # the operation that gives the mode from the guard
    jumps: bool  # false where the slopes have only a kink


def freeze(
    given: Tape, slopes: Sequence[int], states: Sequence[str], time: str, inputs: Sequence[str]
) -> tuple[Tape, list[int], list[Switch]]:
    """Copy the slopes, with a mode in the place of each switch and a line in that of each input."""
    tape = Tape()
    varying = {tape.name(name) for name in (*states, time)}
    places: dict[tuple[int, str], int] = {}  # of each guard and level
    jumps: set[int] = set()
    copies: dict[int, int] = {}
    for index in needed(given.steps, slopes):
        operation, arguments, text = given.steps[index]
        arguments = tuple(copies[argument] for argument in arguments)
        varies = not varying.isdisjoint(arguments)
        if operation == NUMBER:
            copy = tape.number(float(text))
        elif operation == NAME and text in inputs:
            copy = _line(tape, text, time)
            varies = True
        elif operation == NAME:
            copy = tape.name(text)
        elif varies and operation in _SWITCHES:
            level, form = _SWITCHES[operation]
            place = places.setdefault((_guard(tape, form, arguments), level), len(places))
            if operation not in _KINKS:
                jumps.add(place)
            copy = _branch(tape, operation, tape.name(mode_slot(place)), arguments)
            varies = operation in (*_KINKS, "mod")
        else:
            copy = tape.apply(operation, *arguments)
        copies[index] = copy
        if varies:
            varying.add(copy)
    switches = [Switch(guard, level, place in jumps) for (guard, level), place in places.items()]
    return tape, [copies[root] for root in slopes], switches


def just_before(time: float) -> float:
    return time - (_ROUNDING * abs(time) + _BESIDE_ZERO)


def jumps_just_before(tape: Tape, slopes: Sequence[int], time: int) -> list[int]:
    """Return the slopes with each jump as it is `just_before` the time, which is a step.

    The rest keeps the time itself, where a root of it still has a value.
    """
    apply = tape.apply
    share = apply("*", tape.number(_ROUNDING), apply("abs", time))
    earlier = {time: apply("-", time, apply("+", share, tape.number(_BESIDE_ZERO)))}
    mixed: dict[int, int] = {}
    for index in needed(tape.steps, slopes):
        operation, arguments, _ = tape.steps[index]
        if earlier.keys().isdisjoint(arguments):
            continue
        earlier[index] = apply(operation, *(earlier.get(k, k) for k in arguments))
        mixed[index] = apply(operation, *(mixed.get(k, k) for k in arguments))
        if operation in _SWITCHES and operation not in _KINKS:
            mixed[index] = earlier[index]
    return [mixed.get(root, root) for root in slopes]


def mode_slot(switch: int) -> str:
    return f"`mode {switch}"


def line_slots(name: str) -> tuple[str, ...]:
    """Return the slots of the straight line that an input is between two of its corners."""
    return tuple(f"`{part} of {name}" for part in ("origin", "value", "slope"))


def _line(tape: Tape, name: str, time: str) -> int:
    origin, value, slope = map(tape.name, line_slots(name))
    rise = tape.apply("*", slope, tape.apply("-", tape.name(time), origin))
    return tape.apply("+", value, rise)


def _guard(tape: Tape, form: str, arguments: tuple[int, ...]) -> int:
    if form == "u":
        return arguments[0]
    first, operation, _ = form.split()
    if first == "v":
        arguments = arguments[::-1]
    return tape.apply(operation, *arguments)


def _branch(tape: Tape, operation: str, mode: int, arguments: tuple[int, ...]) -> int:
    """Return a switch's value in a given mode."""
    if operation == "abs":
        return tape.apply("if", mode, arguments[0], tape.apply("negate", arguments[0]))
    if operation == "mod":
        return tape.apply("-", arguments[0], tape.apply("*", mode, arguments[1]))
    if operation in _KINKS:
        return tape.apply("if", mode, *arguments)
    return mode
