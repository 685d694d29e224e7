"""Differentiate a calculation, and reduce its operations to instructions."""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from legacyfit._formula import elementary, functions, scaled
from legacyfit._formula.derivatives import gradient
from legacyfit._formula.instructions import Code, Instructions, Operand, Term
from legacyfit._formula.overflow import complement_error_functions, steps_to_scale
from legacyfit._formula.scaled import Scaled
from legacyfit._formula.tape import NAME, NUMBER, Step, Tape, needed
from legacyfit._formula.voigt import Voigt, voigt

TIME = "t"


class Calculation(NamedTuple):
    """Formulas on one tape. Its names are ours: TIME, `variable` and `parameter`.

    If `vectorised`, the `elementary` functions are our own; if not, the C library's. If
    `as_written`, a part that overflows does so as it would in Fortran.
    """

    steps: tuple[Step, ...]
    roots: tuple[int, ...]
    variables: int
    params: int
    vectorised: bool
    as_written: bool = False


def variable(index: int) -> str:
    return f"x{index}"


def parameter(index: int) -> str:
    return f"p{index}"


def lower(calculation: Calculation, parts: tuple[str, ...], guarded: bool = True) -> Code:
    """Return the instructions for `parts`. Unless `guarded`, the chain rule only multiplies."""
    tape = Tape()
    roots = tape.copy_all(calculation.steps, calculation.roots, tape.name)
    if not calculation.as_written:
        roots = complement_error_functions(tape, roots)
    inputs = {
        "fx": [tape.name(variable(k)) for k in range(calculation.variables)],
        "fp": [tape.name(parameter(k)) for k in range(calculation.params)],
    }
    entries: list[int] = []
    for part in parts:
        if part == "f":
            entries += roots
            continue
        for root in roots:
            entries += gradient(tape, root, inputs[part], reuse_powers=calculation.vectorised)

    code = Instructions()
    expansions = _VECTORISED if calculation.vectorised else _SCALAR
    if not guarded:
        expansions = expansions | {"chain": operator.mul}
    to_scale = _steps_to_scale(calculation, tape, roots, entries)
    terms = _expand(tape, entries, code, expansions, to_scale)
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


def _steps_to_scale(
    calculation: Calculation, tape: Tape, roots: list[int], entries: list[int]
) -> set[int]:
    """Where the values are safe, so are the derivatives: `functions.chain` sees to that."""
    # One row at a time, a scaled power would cost several times the C library's.
    powers = calculation.vectorised
    if calculation.as_written or not steps_to_scale(tape, roots, powers):
        return set()
    return steps_to_scale(tape, entries, powers)


_Expansions = dict[str, Callable[..., Operand]]


def _expand(
    tape: Tape, roots: list[int], code: Instructions, expansions: _Expansions, to_scale: set[int]
) -> dict[int, Term]:
    def as_term(result: Operand) -> Term:
        if isinstance(result, Term):
            return result
        return Term(code, code.number(result))

    terms: dict[int, Term] = {}
    numbers: dict[int, Scaled] = {}
    profile = functools.cache(voigt)  # a profile and its derivatives are made together
    for index in needed(tape.steps, roots):
        operation, arguments, text = tape.steps[index]
        operands = [terms[k] for k in arguments]
        if index in to_scale:
            given = [numbers.get(k) or Scaled(terms[k]) for k in arguments]
            number = scaled.EXPANSIONS[operation](*given)
            numbers[index] = number if isinstance(number, Scaled) else Scaled(as_term(number))
            result: Operand = numbers[index].plain()
        elif operation == NAME:
            result = Term(code, code.name(text))
        elif operation == NUMBER:
            result = float(text)
        elif operation in _VOIGT:
            result = profile(*operands)[_VOIGT.index(operation)]
        elif operation in expansions:
            result = expansions[operation](*operands)
        else:
            result = operands[0].libm(operation, *operands[1:])
        terms[index] = as_term(result)
    return terms


def _power(general: Callable[[Term, Term], Term], base: Term, exponent: Term) -> Operand:
    power = exponent.constant
    if power is not None and functions.is_whole_power(power):
        return functions.whole_power(base, int(power))
    if power == 0.5:
        return base.equals(-math.inf).select(math.inf, abs(base.apply("sqrt")))
    return general(base, exponent)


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
    "pow": functools.partial(_power, lambda u, v: u.libm("pow", v)),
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
_VECTORISED: _Expansions = {
    **_SCALAR,
    "pow": functools.partial(_power, elementary.power),
    "exp": elementary.exp,
    "log": elementary.log,
    "sin": elementary.sin,
    "cos": elementary.cos,
}
