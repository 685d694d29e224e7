"""Find where a part of a formula may leave the range of floating point while the whole does not.

exp(u)/(1 + exp(u)) is inf/inf for a large u, and exp(u)*erfc(v) is inf*0. But 1/(1 + exp(u)) is
rightly 0, and needs no care. So each step is marked with the ways in which it may be extreme, and
only where two of them meet are the steps worked out in `scaled` numbers.
"""

import enum
import functools
import operator
from collections.abc import Iterable

from legacyfit._formula.functions import is_whole_power
from legacyfit._formula.instructions import TESTS
from legacyfit._formula.tape import Tape, needed


class Extreme(enum.Flag):
    """What a step's value may be, for arguments of ordinary size."""

    NONE = 0
    HUGE = enum.auto()
    TINY = enum.auto()
    ZERO = enum.auto()  # over a whole range, as a switch is before it acts


_OUT_OF_RANGE = Extreme.HUGE | Extreme.TINY
_SMALL = Extreme.TINY | Extreme.ZERO

_SOURCES = {
    "exp": _OUT_OF_RANGE,
    "erfc": Extreme.TINY,
    **dict.fromkeys(("expm1", "sinh", "cosh", "gamma"), Extreme.HUGE),
    **dict.fromkeys((*TESTS, ">", ">=", "and", "or", "not", "step"), Extreme.ZERO),
    **dict.fromkeys(("min", "max", "sign", "floor", "ceil", "erf", "tanh"), Extreme.ZERO),
}
# These bring an extreme argument back into range.
_SHRINKING = {"log", "log2", "log10", "log1p", "asinh", "acosh", "sqrt", "pow"}
# These pass the size of their arguments on.
_CARRYING = {"+", "-", "*", "/", "chain", "negate", "abs", "sqrt", "pow", "if"}


def steps_to_scale(tape: Tape, roots: Iterable[int], powers: bool) -> set[int]:
    """Return the steps at which extremes meet, and those that bring the extremes there.

    Only with `powers` does a power of an ordinary number count as extreme.
    """
    order = needed(tape.steps, roots)
    extremes: dict[int, Extreme] = {}
    chosen = set()
    for index in order:
        operation, arguments, _ = tape.steps[index]
        given = [extremes[argument] for argument in arguments]
        exponent = tape.constant(arguments[1]) if operation == "pow" else None
        extremes[index] = _extremes(operation, given, exponent, powers)
        if _is_hazard(operation, given, exponent):
            chosen.add(index)
    for index in reversed(order):
        operation, arguments, _ = tape.steps[index]
        if index in chosen and (operation in _CARRYING or operation in _SHRINKING):
            chosen.update(k for k in arguments if extremes[k] & _OUT_OF_RANGE)
    return chosen


def _extremes(
    operation: str, given: list[Extreme], exponent: float | None, powers: bool
) -> Extreme:
    if operation not in _CARRYING:
        return _SOURCES.get(operation, Extreme.NONE)
    either = functools.reduce(operator.or_, given)
    if operation in ("+", "-"):
        return (either & ~Extreme.TINY) | (given[0] & given[1])
    if operation == "/":
        return given[0] | _reciprocal(given[1])
    if operation == "if":
        return either | Extreme.ZERO
    if operation != "pow":
        return either
    if exponent is not None:
        if exponent > 0.0:
            return given[0]
        return _reciprocal(given[0])
    if powers or given[0] & _OUT_OF_RANGE:
        return given[0] | _OUT_OF_RANGE
    return given[0]


def _reciprocal(extreme: Extreme) -> Extreme:
    result = Extreme.NONE
    if Extreme.HUGE in extreme:
        result |= Extreme.TINY
    if Extreme.TINY in extreme:
        result |= Extreme.HUGE
    return result


def _is_hazard(operation: str, given: list[Extreme], exponent: float | None) -> bool:
    if operation in ("*", "chain"):
        return any(Extreme.HUGE in one and other & _SMALL for one, other in (given, given[::-1]))
    if operation == "/":
        return Extreme.TINY in given[1] or Extreme.HUGE in given[0] & given[1]
    if operation in _SHRINKING and not is_whole_power(exponent):
        return bool(given[0] & _OUT_OF_RANGE)
    return False


def complement_error_functions(tape: Tape, roots: list[int]) -> list[int]:
    """Return the roots with 1 - erf(z) and its like as erfc, which keeps the tail's digits."""
    copies: dict[int, int] = {}
    for index in needed(tape.steps, roots):
        operation, arguments, _ = tape.steps[index]
        copies[index] = index
        if arguments:
            copies[index] = _as_erfc(tape, tape.apply(operation, *(copies[k] for k in arguments)))
    return [copies[root] for root in roots]


def _as_erfc(tape: Tape, index: int) -> int:
    """c + s*erf(z) is c*erfc(-c*s*z), where c and s are each 1 or -1."""
    operation, arguments, _ = tape.steps[index]
    if operation not in ("+", "-"):
        return index
    terms = [(1.0, arguments[0]), (1.0 if operation == "+" else -1.0, arguments[1])]
    for (sign, other), (erf_sign, erf) in (terms, terms[::-1]):
        constant = tape.constant(other)
        if constant in (1.0, -1.0) and tape.steps[erf].operation == "erf":
            level = sign * constant
            z = tape.apply("*", tape.number(-level * erf_sign), *tape.steps[erf].arguments)
            return tape.apply("*", tape.number(level), tape.apply("erfc", z))
    return index
