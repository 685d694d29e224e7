"""Exact derivatives: the chain rule, run backwards along a tape.

Nothing is simplified, as a computer algebra system would do: that turns the derivative of a
logistic curve into inf/inf, or that of x**b into 0/0.
"""

import functools

from legacyfit._formula.operations import OPERATIONS
from legacyfit._formula.reading import Formula, Reader
from legacyfit._formula.tape import Tape, needed

_ARGUMENTS = "uvz"
# The slope of u^v by u, without a second power.
_BY_QUOTIENT = "chain(v, if(u == 0, 0^(v - 1), w/u))"


def gradient(tape: Tape, root: int, inputs: list[int], reuse_powers: bool = False) -> list[int]:
    """Add the derivatives of the step `root` with respect to the steps `inputs`.

    To `reuse_powers` is quicker, but gives interval arithmetic wider bounds.
    """
    slopes = {root: tape.number(1.0)}
    for index in reversed(needed(tape.steps, [root])):
        operation, arguments, _ = tape.steps[index]
        if index not in slopes or not arguments:
            continue
        meanings = dict(zip(_ARGUMENTS, arguments, strict=False), w=index)
        rules = OPERATIONS[operation].partials
        if reuse_powers and operation == "pow" and tape.constant(arguments[1]) is None:
            rules = (_BY_QUOTIENT, rules[1])
        for argument, rule in zip(arguments, map(_read, rules), strict=True):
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
            if constant == 1.0:
                return other
            return tape.apply("*", factor, other)
    return tape.apply("chain", outer, inner)


@functools.cache
def _read(rule: str) -> Formula:
    every_function = {name: name for name in OPERATIONS}
    return Reader(rule, "a derivative", every_function).formula()
