"""Exact derivatives: the chain rule, run backwards along a tape.

SymPy sees one function at a time, and never a whole formula. It would rearrange that, and turn
the derivative of a logistic curve into inf/inf, or that of x**b into 0/0.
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
    return [slopes.get(index, tape.number(0.0)) for index in inputs]


def _product(tape: Tape, outer: int, inner: int) -> int:
    for factor, other in ((outer, inner), (inner, outer)):
        if constant := tape.constant(factor):
            return other if constant == 1.0 else tape.apply("*", factor, other)
    return tape.apply("chain", outer, inner)


@functools.cache
def _partials(operation: str) -> list[Formula]:
    rules = OPERATIONS[operation].partials or _ask_sympy(operation)
    every_function = {name: name for name in OPERATIONS}
    return [Reader(rule, "a derivative", every_function).formula() for rule in rules]


def _ask_sympy(operation: str) -> tuple[str, ...]:
    import sympy
    from sympy.codegen import cfunctions

    function = getattr(sympy, operation, None) or getattr(cfunctions, operation)
    arguments = [sympy.Symbol(name) for name in _ARGUMENTS[: OPERATIONS[operation].arity]]
    partials = (function(*arguments).diff(argument) for argument in arguments)
    return tuple(str(partial.xreplace({sympy.pi: sympy.pi.evalf(20)})) for partial in partials)
