"""Differentiate a calculation, and reduce its operations to instructions."""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from legacyfit._formula import functions
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.instructions import Code, Instructions, Operand, Term
from legacyfit._formula.tape import NAME, NUMBER, Step, Tape, needed
from legacyfit._formula.voigt import Voigt, voigt

TIME = "t"
# Squaring loses a bit at every stage, so pow takes over from here.
_LARGEST_WHOLE_POWER = 64


class Calculation(NamedTuple):
    """Formulas on one tape. Its names are ours: TIME, `variable` and `parameter`.

    If `vectorised`, exp is our own, which takes several rows at once; if not, the C library's.
    """

    steps: tuple[Step, ...]
    roots: tuple[int, ...]
    variables: int
    params: int
    vectorised: bool


def variable(index: int) -> str:
    return f"x{index}"


def parameter(index: int) -> str:
    return f"p{index}"


def lower(calculation: Calculation, parts: tuple[str, ...]) -> Code:
    """Return the instructions that give `parts`."""
    tape = Tape()
    roots = tape.copy_all(calculation.steps, calculation.roots, tape.name)
    inputs = {
        "fx": [tape.name(variable(k)) for k in range(calculation.variables)],
        "fp": [tape.name(parameter(k)) for k in range(calculation.params)],
    }
    entries: list[int] = []
    for part in parts:
        for root in roots:
            entries += [root] if part == "f" else gradient(tape, root, inputs[part])

    code = Instructions()
    terms = _expand(tape, entries, code, _VECTORISED if calculation.vectorised else _SCALAR)
    zero = tape.number(0.0)
    outputs = {k: terms[index].index for k, index in enumerate(entries) if index != zero}
    by_row = {code.name(variable(k)) for k in range(calculation.variables)}
    uniform: list[int] = []
    varying: list[int] = []
    for index in needed(code.steps, outputs.values()):
        if not by_row.isdisjoint(code.steps[index].arguments):
            by_row.add(index)
        (varying if index in by_row else uniform).append(index)
    return Code(code.steps, uniform, varying, outputs, len(entries), calculation.variables)


_Expansions = dict[str, Callable[..., Operand]]


def _expand(
    tape: Tape, roots: list[int], code: Instructions, expansions: _Expansions
) -> dict[int, Term]:
    terms: dict[int, Term] = {}
    profile = functools.cache(voigt)  # a profile and its derivatives are made together
    for index in needed(tape.steps, roots):
        operation, arguments, text = tape.steps[index]
        operands = [terms[k] for k in arguments]
        if operation == NAME:
            result: Operand = Term(code, code.name(text))
        elif operation == NUMBER:
            result = float(text)
        elif operation in _VOIGT:
            result = profile(*operands)[_VOIGT.index(operation)]
        elif operation in expansions:
            result = expansions[operation](*operands)
        else:
            result = operands[0].libm(operation, *operands[1:])
        terms[index] = result if isinstance(result, Term) else Term(code, code.number(result))
    return terms


def _power(base: Term, exponent: Term) -> Operand:
    power = exponent.constant
    if power is not None and power.is_integer() and abs(power) <= _LARGEST_WHOLE_POWER:
        return functions.whole_power(base, int(power))
    if power == 0.5:
        return base.equals(-math.inf).select(math.inf, abs(base.apply("sqrt")))
    return base.libm("pow", exponent)


def _compilers_power(base: Term, exponent: Term) -> Operand:
    """Take (2^n)^x as exp2(n*x), as compilers do; the results of NONLIN decks depend on it."""
    fraction, place = math.frexp(base.constant or 0.0)
    if fraction == 0.5 and 0 < abs(place - 1) < 63:
        return (exponent * float(place - 1)).libm("exp2")
    return _power(base, exponent)


def _test(holds: Callable[..., Term]) -> Callable[..., Term]:
    return lambda *operands: holds(*operands).as_number()


_VOIGT = ("voigt", *(f"voigt_{name}" for name in Voigt._fields[1:]))
_SCALAR: _Expansions = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "abs": abs,
    "pow": _compilers_power,
    "mod": functions.modulo,
    "<": _test(operator.lt),
    "<=": _test(operator.le),
    ">": _test(operator.gt),
    ">=": _test(operator.ge),
    "==": _test(Term.equals),
    "!=": _test(Term.differs),
    "and": _test(lambda u, v: u.as_test() & v.as_test()),
    "or": _test(lambda u, v: u.as_test() | v.as_test()),
    "not": _test(lambda u: u.equals(0.0)),
    "step": _test(lambda u: u >= 0.0),
    "if": lambda u, v, z: u.as_test().select(v, z),
    "min": lambda u, v: ((u <= v) | u.differs(u)).select(u, v),
    "max": lambda u, v: ((u >= v) | u.differs(u)).select(u, v),
    "sign": lambda u: (u > 0.0).select(1.0, (u < 0.0).select(-1.0, u)),
    "sqrt": lambda u: u.apply("sqrt"),
    "floor": lambda u: u.apply("floor"),
    "ceil": lambda u: -(-u).apply("floor"),
    "gamma": lambda u: u.libm("tgamma"),
    "digamma": functions.digamma,
    "chain": functions.chain,
}
_VECTORISED: _Expansions = {**_SCALAR, "pow": _power}
_VECTORISED["exp"] = functions.exp
