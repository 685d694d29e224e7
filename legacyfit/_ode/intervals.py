"""Interval arithmetic on a tape: bounds on a formula, from bounds on its names (Moore 1966).

An operation takes its extremes at the ends of its arguments' ranges, or at one of a few points
between them. The bounds use the formula's own operations, so those of a point are its value.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence

from legacyfit._formula.derivatives import gradient
from legacyfit._formula.tape import Tape, needed

Range = tuple[int, int]  # the steps that give the least and the greatest value

_BESIDE_ZERO = (-1e-300, 1e-300)
_BESIDE_POLE = 1e-9  # more than the rounding of a pole's place, for angles up to a million

# Where an operation turns or has a pole, by the place of the argument.
_TURNS = {
    ("/", 1): _BESIDE_ZERO,
    ("pow", 0): _BESIDE_ZERO,
    ("cosh", 0): (0.0,),
    ("hypot", 0): (0.0,),
    ("hypot", 1): (0.0,),
    ("voigt", 0): (0.0,),
}
# The same for those where it repeats at every multiple of pi: a phase, and offsets from it.
_PERIODIC_TURNS = {
    "sin": (0.5 * math.pi, (0.0, math.pi)),
    "cos": (0.0, (0.0, math.pi)),
    "tan": (0.5 * math.pi, (-_BESIDE_POLE, _BESIDE_POLE)),
}


def enclose(tape: Tape, root: int, box: Mapping[int, Range]) -> Range:
    """Add the bounds of `root`, where the names in `box` may lie anywhere in their ranges.

    Where a name acts twice, as in ``t*t - 14*t``, plain bounds miss that the two effects cancel.
    Those of the mean value theorem do not, so the closer of the two kinds is taken.
    """
    apply = tape.apply
    [(low, high)] = plain_bounds(tape, [root], box)
    if not _acts_twice(tape, root, box):
        return low, high
    middles = {}
    reach = tape.number(0.0)
    slopes = plain_bounds(tape, gradient(tape, root, list(box)), box)
    for (name, (least, most)), (fall, rise) in zip(box.items(), slopes, strict=True):
        radius = apply("*", tape.number(0.5), apply("-", most, least))
        middles[tape.steps[name].text] = apply("+", least, radius)
        if tape.constant(steepest := apply("max", apply("negate", fall), rise)) != 0.0:
            reach = apply("+", reach, apply("*", steepest, radius))
    centre = tape.copy(tape.steps, root, lambda name: middles.get(name, tape.name(name)))
    lower = apply("-", centre, reach)
    upper = apply("+", centre, reach)
    low = apply("if", apply(">", lower, low), lower, low)
    high = apply("if", apply("<", upper, high), upper, high)
    return low, high


def _acts_twice(tape: Tape, root: int, box: Mapping[int, Range]) -> bool:
    names = {name: [name] for name in box}
    for index in needed(tape.steps, [root]):
        if arguments := tape.steps[index].arguments:
            found = names[index] = [name for k in arguments for name in names.get(k, ())]
            if len(set(found)) < len(found):
                return True
    return False


def plain_bounds(tape: Tape, roots: Sequence[int], box: Mapping[int, Range]) -> list[Range]:
    """Add the bounds of each root, from those of its arguments."""
    ranges = dict(box)
    for index in needed(tape.steps, roots):
        operation, arguments, _ = tape.steps[index]
        if not ranges.keys() & arguments:
            continue
        bounds = [ranges.get(argument, (argument, argument)) for argument in arguments]
        if operation in ("+", "-"):
            left, right = bounds
            if operation == "-":
                right = right[::-1]
            low, high = (tape.apply(operation, *ends) for ends in zip(left, right, strict=True))
        else:
            points = [_candidates(tape, operation, *entry) for entry in enumerate(bounds)]
            values = [tape.apply(operation, *point) for point in itertools.product(*points)]
            low = functools.reduce(functools.partial(tape.apply, "min"), values)
            high = functools.reduce(functools.partial(tape.apply, "max"), values)
        ranges[index] = low, high
    return [ranges.get(root, (root, root)) for root in roots]


def _candidates(tape: Tape, operation: str, place: int, bounds: Range) -> list[int]:
    """Return the values of one argument at which the operation may be extreme."""
    low, high = bounds
    apply = tape.apply
    number = tape.number
    if low == high:
        return [low]
    turns = [number(turn) for turn in _TURNS.get((operation, place), ())]
    if operation in _PERIODIC_TURNS:
        phase, offsets = _PERIODIC_TURNS[operation]
        pi = number(math.pi)
        first = apply("*", pi, apply("ceil", apply("/", apply("-", low, number(phase)), pi)))
        turns = [apply("+", first, number(phase + offset)) for offset in offsets]
    return [low, high, *(apply("min", apply("max", turn, low), high) for turn in turns)]
