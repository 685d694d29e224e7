"""Exact derivatives: the chain rule, run backwards along a tape.

Nothing is simplified, as a computer algebra system would do: that turns the derivative of a
logistic curve into inf/inf, or that of x**b into 0/0.
"""

import functools

from legacyfit._formula.operations import OPERATIONS
from legacyfit._formula.reading import Formula, Reader
from legacyfit._formula.tape import Tape, needed

_ARGUMENTS = "uvz"


def gradient(tape: Tape, root: int, inputs: list[int]) -> list[int]:
    """Add the derivatives of the step `root` with respect to the steps `inputs`."""
    slopes = {root: tape.number(1.0)}
    for index in reversed(needed(tape.steps, [root])):
        operation, arguments, _ = tape.steps[index]
        if index not in slopes or not arguments:
            continue
        meanings = dict(zip(_ARGUMENTS, arguments, strict=False), w=index)
        for argument, rule in zip(arguments, _partials(operation), strict=True):
            partial = tape.copy(rule.steps, rule.root, meanings.__getitem__)
            if tape.constant(partial) != 0.0:
                slope = _product(tape, slopes[index], partial)
                earlier = slopes.get(argument)
                slopes[argument] = slope if earlier is None else tape.apply("+", earlier, slope)
    zero = tape.number(0.0)
    return [slopes.get(index, zero) for index in inputs]


def _product(tape: Tape, outer: int, inner: int) -> int:
    for factor, other in ((outer, inner), (inner, outer)):
        if constant := tape.constant(factor):
            return other if constant == 1.0 else tape.apply("*", factor, other)
    return tape.apply("chain", outer, inner)


@functools.cache
def _partials(operation: str) -> list[Formula]:
    rules = OPERATIONS[operation].partials
    every_function = {name: name for name in OPERATIONS}
    return [Reader(rule, "a derivative", every_function).formula() for rule in rules]
