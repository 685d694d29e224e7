"""Every operation that a formula can hold: its value on numbers, and its derivatives."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple


class Operation(NamedTuple):
    """`value` works out constants; where it is None, they are left to the model.

    `partials` has a formula for each argument, in terms of the arguments u, v and z and the result
    w, in a form that neither overflows nor cancels. Those that only derivatives hold have none.
    """

    arity: int
    value: Callable[..., float] | None
    partials: tuple[str, ...] = ()


def _smooth(value: Callable[..., float] | None, *partials: str) -> Operation:
    return Operation(len(partials), value, partials)


def _stepped(value: Callable[..., float], arity: int = 2) -> Operation:
    return Operation(arity, value, ("0",) * arity)


_ERF_SLOPE = f"{2 / math.sqrt(math.pi)!r}*exp(-u^2)"
_VOIGT_SLOPES = ("voigt_by_x", "voigt_by_sigma", "voigt_by_gamma")

OPERATIONS = {
    "+": _smooth(operator.add, "1", "1"),
    "-": _smooth(operator.sub, "1", "-1"),
    "*": _smooth(operator.mul, "v", "u"),
    "/": _smooth(operator.truediv, "1/v", "-w*(1/v)"),
    "negate": _smooth(operator.neg, "-1"),
    "pow": _smooth(math.pow, "chain(v, u^(v - 1))", "chain(w, log(u))"),
    "sqrt": _smooth(math.sqrt, "0.5/w"),
    "hypot": _smooth(math.hypot, "chain(u, 1/w)", "chain(v, 1/w)"),
    "exp": _smooth(math.exp, "w"),
    "expm1": _smooth(math.expm1, "exp(u)"),
    "log": _smooth(math.log, "1/u"),
    "log1p": _smooth(math.log1p, "1/(u + 1)"),
    "log2": _smooth(math.log2, "1/(u*log(2))"),
    "log10": _smooth(math.log10, "1/(u*log(10))"),
    "sin": _smooth(math.sin, "cos(u)"),
    "cos": _smooth(math.cos, "-sin(u)"),
    "tan": _smooth(math.tan, "w^2 + 1"),
    "asin": _smooth(math.asin, "1/sqrt((1 - u)*(1 + u))"),
    "acos": _smooth(math.acos, "-1/sqrt((1 - u)*(1 + u))"),
    "atan": _smooth(math.atan, "1/(u^2 + 1)"),
    "atan2": _smooth(math.atan2, "v/(u^2 + v^2)", "-u/(u^2 + v^2)"),
    "sinh": _smooth(math.sinh, "cosh(u)"),
    "cosh": _smooth(math.cosh, "sinh(u)"),
    "tanh": _smooth(math.tanh, "1/cosh(u)^2"),
    "asinh": _smooth(math.asinh, "1/sqrt(u^2 + 1)"),
    "acosh": _smooth(math.acosh, "1/(sqrt(u - 1)*sqrt(u + 1))"),
    "atanh": _smooth(math.atanh, "1/((1 - u)*(1 + u))"),
    "erf": _smooth(math.erf, _ERF_SLOPE),
    "erfc": _smooth(math.erfc, f"-{_ERF_SLOPE}"),
    "gamma": _smooth(math.gamma, "w*digamma(u)"),
    "lgamma": _smooth(math.lgamma, "digamma(u)"),
    "voigt": _smooth(None, *(f"{name}(u, v, z)" for name in _VOIGT_SLOPES)),
    "abs": Operation(1, abs, ("if(u < 0, -1, 1)",)),
    "min": Operation(2, min, ("u <= v", "u > v")),
    "max": Operation(2, max, ("u >= v", "u < v")),
    "mod": Operation(2, operator.mod, ("1", "(w - u)/v")),
    "if": Operation(3, lambda u, v, z: v if u else z, ("0", "u != 0", "u == 0")),
    "<": _stepped(operator.lt),
    "<=": _stepped(operator.le),
    ">": _stepped(operator.gt),
    ">=": _stepped(operator.ge),
    "==": _stepped(operator.eq),
    "!=": _stepped(operator.ne),
    "and": _stepped(lambda u, v: bool(u and v)),
    "or": _stepped(lambda u, v: bool(u or v)),
    "not": _stepped(operator.not_, arity=1),
    "sign": _stepped(lambda u: (u > 0) - (u < 0), arity=1),
    "floor": _stepped(math.floor, arity=1),
    "ceil": _stepped(math.ceil, arity=1),
    "step": _stepped(lambda u: u >= 0, arity=1),
    "chain": Operation(2, operator.mul),
    "digamma": Operation(1, None),
    **dict.fromkeys(_VOIGT_SLOPES, Operation(3, None)),
}

_ALIASES = {
    "abs": "fabs dabs",
    "acos": "arccos",
    "acosh": "arccosh",
    "asin": "arcsin",
    "asinh": "arcsinh",
    "atan": "arctan datan",
    "atan2": "arctan2",
    "atanh": "arctanh",
    "cos": "dcos",
    "exp": "dexp",
    "if": "where ifelse",
    "lgamma": "gammaln loggamma",
    "log": "ln alog dlog",
    "log10": "alog10 dlog10",
    "max": "maximum",
    "min": "minimum",
    "mod": "remainder",
    "pow": "power",
    "sin": "dsin",
    "sqrt": "dsqrt",
    "step": "heaviside",
    "voigt": "voigt_profile",
}
_NOT_FUNCTIONS = {"negate", "and", "or", "not", "chain", "digamma"}

# What a user may call, in lower case, and the operation that it stands for.
FUNCTIONS = {name: name for name in OPERATIONS if name.isalnum() and name not in _NOT_FUNCTIONS}
FUNCTIONS |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
