"""A formula's instructions within a `LaneWriter`, where each lane has parameters of its own."""

from collections.abc import Sequence

from legacyfit._formula.functions import is_whole_power
from legacyfit._formula.instructions import Code, Term
from legacyfit._formula.lanes import LaneWriter
from legacyfit._formula.lowering import Calculation, lower, parameter, variable
from legacyfit._formula.program import Program
from legacyfit._formula.tape import NAME, NUMBER, needed

_FINITE_SLOPES = frozenset((NAME, NUMBER, "+", "-", "*", "negate", "sin", "cos"))


def code_for_lanes(program: Program, *parts: str) -> Code:
    """Return the instructions for `parts`. The chain rule's guards would cost a fifth more."""
    return lower(program.calculation, parts, guarded=_may_meet_infinity(program.calculation))


class LaneModel:
    """The code at given parameters. What is the same at all points is worked out once, here."""

    def __init__(self, writer: LaneWriter, code: Code, params: Sequence[Term]) -> None:
        self._writer = writer
        self._code = code
        self._terms: dict[int, Term] = {}
        self._reciprocals: dict[int, Term] = {}  # a division takes many times as long as a product
        self._copy(code.uniform, {parameter(k): value for k, value in enumerate(params)})
        for operation, arguments, _ in (code.steps[index] for index in code.varying):
            if operation == "/" and arguments[1] in self._terms:
                self._reciprocals[arguments[1]] = 1.0 / self._terms[arguments[1]]
        for term in (*self._terms.values(), *self._reciprocals.values()):
            writer.work_out(term)

    def at(self, point: str) -> list[Term]:
        """Return the entries at one point, which is a row of the array "x"."""
        code = self._code
        x = {variable(k): self._writer.read_shared("x", point, k) for k in range(code.variables)}
        self._copy(code.varying, x)
        entries = [self._writer.number(0.0)] * code.entries
        for k, index in code.outputs.items():
            entries[k] = self._terms[index]
        return entries

    def _copy(self, indices: list[int], inputs: dict[str, Term]) -> None:
        for index in indices:
            operation, arguments, text = self._code.steps[index]
            operands = [self._terms[k] for k in arguments]
            if operation == NAME:
                term = inputs[text]
            elif operation == NUMBER:
                term = self._writer.number(float(text))
            elif operation == "/" and arguments[1] in self._reciprocals:
                term = operands[0] * self._reciprocals[arguments[1]]
            else:
                term = operands[0].apply(operation, *operands[1:])
            self._terms[index] = term


def _may_meet_infinity(calculation: Calculation) -> bool:
    """Can a part be infinite at some points while the whole is not, as in 1/(1 + exp(x))?"""
    steps = calculation.steps
    variables = {variable(k) for k in range(calculation.variables)}
    for operation, arguments, _ in steps:
        inner = [steps[index] for index in needed(steps, arguments[-1:])]
        if operation == "exp":
            is_safe = all(step.operation != "exp" for step in inner)
        elif operation == "/":
            is_safe = variables.isdisjoint(step.text for step in inner)
        elif operation == "pow":
            exponent = steps[arguments[1]]
            is_number = exponent.operation == NUMBER
            is_safe = (
                is_number and is_whole_power(float(exponent.text)) and float(exponent.text) > 0
            )
        else:
            is_safe = operation in _FINITE_SLOPES
        if not is_safe:
            return True
    return False
