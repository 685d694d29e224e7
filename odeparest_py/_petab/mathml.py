"""Write the mathematics of an SBML model, as libSBML has read it, in the language of formulas."""

import enum
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import libsbml

from legacyfit._errors import InputError
from legacyfit._formula.reading import MAX_DEPTH, MAX_LENGTH
from odeparest_py._petab.names import TIME, own_name, written


class Binding(enum.IntEnum):
    """How tightly a term holds together. One that is too loose for its place gets brackets."""

    LOOSE = 0
    SUM = 1
    PRODUCT = 2
    OPERAND = 3


class Term(NamedTuple):
    text: str
    binding: Binding = Binding.OPERAND

    def within(self, binding: Binding) -> str:
        if self.binding < binding:
            return f"({self.text})"
        return self.text


_CONSTANTS = {
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # as SBML Level 3 fixes it
}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
# For any number of arguments: what joins them, and the value of none.
_CONNECTIVES = {"and": (" and ", "1"), "or": (" or ", "0")}
_SAME_NAME = "abs exp floor sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
_ONE_ARGUMENT = {name: name + "({0})" for name in _SAME_NAME.split()} | {
    "ln": "log({0})",
    "ceiling": "ceil({0})",
    "factorial": "gamma(({0}) + 1)",
    "not": "(({0}) == 0)",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "cot": "(1/tan({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "coth": "(1/tanh({0}))",
    "arcsec": "acos(1/({0}))",
    "arccsc": "asin(1/({0}))",
    "arccot": "atan(1/({0}))",
    "arcsech": "acosh(1/({0}))",
    "arccsch": "asinh(1/({0}))",
    "arccoth": "atanh(1/({0}))",
}
# libSBML supplies the base of a logarithm and the degree of a root, as the first argument.
_TWO_ARGUMENTS = {
    "power": "({0}^{1})",
    "log": "(log({1})/log({0}))",
    "root": "({1}^(1/{0}))",
    "quotient": "(sign({0}/{1})*floor(abs({0}/{1})))",
    "rem": "(sign({0})*mod(abs({0}), abs({1})))",
    "implies": "({0} == 0 or {1})",
}
_REFUSED = {libsbml.AST_FUNCTION_DELAY: "a delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
# Functions that call one another can multiply the work without lengthening the result.
_MOST_NODES = 200_000
_MOST_LEVELS = 3 * MAX_DEPTH  # a long sum may be nested, and is flat in a formula


class Writer:
    """Writes one expression. Calls of the model's `functions` are replaced by their bodies."""

    def __init__(self, functions: Mapping[str, Any]) -> None:
        self._functions = functions
        self._nodes = 0

    def term(self, node: Any, bound: Mapping[str, Term], level: int = 0) -> Term:
        """`bound` holds a reaction's local parameters, or the arguments of a function."""
        self._nodes += 1
        if self._nodes > _MOST_NODES or level > _MOST_LEVELS:
            raise InputError("it is too large, or a function calls itself")
        kind = node.getType()
        if kind in _REFUSED:
            raise InputError(f"{_REFUSED[kind]} is not supported")
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind])
        if node.isNumber():
            return number(node.getValue())
        if kind == libsbml.AST_NAME_TIME:
            return Term(TIME)
        if kind == libsbml.AST_NAME:
            return bound.get(node.getName()) or Term(written(own_name(node.getName())))
        children = map(node.getChild, range(node.getNumChildren()))
        arguments = [self.term(child, bound, level + 1) for child in children]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), arguments, level)
        term = _apply(node.getOperatorName() or node.getName(), arguments)
        if len(term.text) > MAX_LENGTH:
            raise InputError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        return term

    def _call(self, name: str, arguments: list[Term], level: int) -> Term:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function {name!r} is not defined")
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f"{name} takes {len(names)} arguments, not {len(arguments)}")
        return self.term(function.getBody(), dict(zip(names, arguments, strict=True)), level + 1)


def number(value: float) -> Term:
    if not math.isfinite(value):
        raise InputError(f"the number {value} is not supported")
    text = repr(float(value)).removesuffix(".0")
    if text.startswith("-"):
        return Term(text, Binding.SUM)
    return Term(text)


def piecewise(parts: list[str]) -> str:
    """Return the formula for a value, its condition, the next value and so on."""
    *pieces, otherwise = parts
    if len(parts) % 2 == 0:
        # Where no condition holds the value is undefined, as the root of -1 is.
        pieces = parts
        otherwise = f"sqrt(({parts[-1]}) - 1)"
    for value, condition in reversed(list(zip(pieces[::2], pieces[1::2], strict=True))):
        otherwise = f"where({condition}, {value}, {otherwise})"
    return otherwise


def _apply(name: str, arguments: list[Term]) -> Term:
    """Return one of MathML's own operations."""
    if name in ("plus", "minus", "times", "divide"):
        return _arithmetic(name, arguments)
    texts = [argument.text for argument in arguments]
    operands = [argument.within(Binding.OPERAND) for argument in arguments]
    if name in _ONE_ARGUMENT and len(texts) == 1:
        return Term(_ONE_ARGUMENT[name].format(*texts))
    if name == "root" and texts[:1] == ["2"] and len(texts) == 2:
        return Term(f"sqrt({texts[1]})")
    if name in _TWO_ARGUMENTS and len(texts) == 2:
        return Term(_TWO_ARGUMENTS[name].format(*operands))
    if name in _RELATIONS and len(texts) > 1:
        return Term(f" {_RELATIONS[name]} ".join(operands), Binding.LOOSE)
    if name in _CONNECTIVES:
        word, of_none = _CONNECTIVES[name]
        return Term(word.join(operands) or of_none, Binding.LOOSE)
    if name == "xor":
        *_, parity = itertools.accumulate(operands, "({} != ({} != 0))".format, initial="0")
        return Term(parity)
    if name in ("min", "max") and len(texts) == 1:
        return arguments[0]
    if name in ("min", "max") and texts:
        return Term(f"{name}({', '.join(texts)})")
    if name == "piecewise" and texts:
        return Term(f"({piecewise(texts)})")
    raise InputError(f"{name} with {len(texts)} arguments is not supported")


def _arithmetic(name: str, arguments: list[Term]) -> Term:
    match name, arguments:
        case "plus", _:
            terms = [argument.within(Binding.SUM) for argument in arguments]
            return Term(" + ".join(terms) or "0", Binding.SUM)
        case "times", _:
            factors = [argument.within(Binding.PRODUCT) for argument in arguments]
            return Term("*".join(factors) or "1", Binding.PRODUCT)
        case "minus", [only]:
            return Term(f"-{only.within(Binding.PRODUCT)}", Binding.SUM)
        case "minus", [left, right]:
            text = f"{left.within(Binding.SUM)} - {right.within(Binding.PRODUCT)}"
            return Term(text, Binding.SUM)
        case "divide", [above, below]:
            text = f"{above.within(Binding.PRODUCT)}/{below.within(Binding.OPERAND)}"
            return Term(text, Binding.PRODUCT)
    raise InputError(f"{name} with {len(arguments)} arguments is not supported")
