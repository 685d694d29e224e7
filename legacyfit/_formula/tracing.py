"""Turn a scalar routine into instructions, so that one source also serves vector lanes.

The function is run on terms, once along each of its paths, and the results are joined by "select".
It may use other such routines, arithmetic, comparisons, `if`, `abs`, `min`, `max`, and
`math`'s sqrt, log and log1p.
"""

import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

from legacyfit._formula import elementary
from legacyfit._formula.instructions import TESTS, Operand, Term
from legacyfit._runtime.jit import Routine


def trace(routine: Callable[..., Any], *arguments: Operand) -> Any:
    """Return the term, or the tuple of terms, that `routine` gives. Truth comes as 1 or 0."""
    function = _for_terms(routine)
    some_term = next(argument for argument in arguments if isinstance(argument, Term))

    def follow(answers: dict[int, bool]) -> Any:
        branches = [_Branching.of(as_term(value, some_term), answers) for value in arguments]
        try:
            return _as_numbers(function(*branches), some_term)
        except _Fork as fork:
            test = Term(some_term.tape, fork.index)
        if_true = follow(answers | {test.index: True})
        if_false = follow(answers | {test.index: False})
        if isinstance(if_true, tuple):
            return tuple(_join(test, *pair) for pair in zip(if_true, if_false, strict=True))
        return _join(test, if_true, if_false)

    return follow({})


def as_term(value: Operand, beside: Term) -> Term:
    """Return `value` as a term on the tape of another."""
    if isinstance(value, Term):
        return Term(value.tape, value.index)
    return Term(beside.tape, beside.tape.number(value))


def larger(a: Any, b: Any) -> Any:
    """Python's ``max(a, b)``, without a branch."""
    test = b > a
    if isinstance(test, Term):
        return test.select(b, a)
    return max(a, b)


def smaller(a: Any, b: Any) -> Any:
    """Python's ``min(a, b)``, without a branch."""
    test = b < a
    if isinstance(test, Term):
        return test.select(b, a)
    return min(a, b)


class _Fork(Exception):
    """The function has asked for the truth of a test that has no answer yet."""

    def __init__(self, index: int) -> None:
        self.index = index


class _Branching(Term):
    """A term on one path, which the `answers` to the tests so far have chosen."""

    __slots__ = ("answers",)
    answers: dict[int, bool]

    @classmethod
    def of(cls, term: Term, answers: dict[int, bool]) -> "_Branching":
        branching = cls(term.tape, term.index)
        branching.answers = answers
        return branching

    def emit(self, instruction: str, *operands: Operand) -> Term:
        return self.of(super().emit(instruction, *operands), self.answers)

    def __eq__(self, other: Any) -> Any:
        return self.equals(other)

    def __ne__(self, other: Any) -> Any:
        return self.differs(other)

    def __hash__(self) -> int:
        return self.index

    def __bool__(self) -> bool:
        if self.index not in self.answers:
            raise _Fork(self.index)
        return self.answers[self.index]


def _for_terms(routine: Any) -> Callable[..., Any]:
    """Return the routine with built-in functions that take terms, and likewise those it calls."""
    code = routine.function.__code__
    names = routine.function.__globals__ | _ON_TERMS
    for name in code.co_names:
        if isinstance(names.get(name), Routine):
            names[name] = _for_terms(names[name])
    return FunctionType(code, names)


def _as_numbers(result: Any, beside: Term) -> Any:
    if isinstance(result, tuple):
        return tuple(_as_numbers(item, beside) for item in result)
    term = as_term(result, beside)
    if term.tape.steps[term.index].operation in TESTS:
        return term.as_number()
    return term


def _join(test: Term, if_true: Term, if_false: Term) -> Term:
    if if_true.index == if_false.index:
        return if_true
    return test.select(if_true, if_false)


def _sqrt(x: Operand) -> Operand:
    if isinstance(x, Term):
        return x.apply("sqrt")
    return math.sqrt(x)


def _log1p(x: Term) -> Term:
    """The second term makes up for the rounding of the sum (Goldberg 1991)."""
    rounded = 1.0 + x
    return elementary.log(rounded) + (x - (rounded - 1.0)) / rounded


_ON_TERMS = {
    "math": SimpleNamespace(
        nan=math.nan, inf=math.inf, sqrt=_sqrt, log=elementary.log, log1p=_log1p
    ),
    "max": larger,
    "min": smaller,
}
