"""Every operation that a formula can hold: its code, its value, and its derivatives."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple


class Operation(NamedTuple):
    """`code` is Python for Numba, with the arguments as {0}, {1} and {2}.

    `value` works out constants. `partials` has a formula for each argument, in terms of the
    arguments u, v and z and the result w. Where it is None, SymPy differentiates the function of
    the same name; they are written out where SymPy has no rule, or its form would overflow or
    cancel.
    """

    arity: int
    code: str
    value: Callable[..., float]
    partials: tuple[str, ...] | None = None


def _from_math(name: str, *partials: str, arity: int = 1) -> Operation:
    arguments = ", ".join(f"{{{k}}}" for k in range(arity))
    return Operation(arity, f"math.{name}({arguments})", getattr(math, name), partials or None)


def _test(code: str, value: Callable[..., bool], arity: int = 2) -> Operation:
    return Operation(arity, f"np.float64({code})", value, ("0",) * arity)


_SMOOTH = "exp expm1 log log1p sin cos tan asin acos atan sinh cosh asinh acosh atanh erf erfc"

OPERATIONS = {
    "+": Operation(2, "{0} + {1}", operator.add, ("1", "1")),
    "-": Operation(2, "{0} - {1}", operator.sub, ("1", "-1")),
    "*": Operation(2, "{0} * {1}", operator.mul, ("v", "u")),
    "/": Operation(2, "{0} / {1}", operator.truediv, ("1/v", "-w/v")),
    "negate": Operation(1, "-{0}", operator.neg, ("-1",)),
    "pow": _from_math("pow", "chain(v, u^(v - 1))", "chain(w, log(u))", arity=2),
    "<": _test("{0} < {1}", operator.lt),
    "<=": _test("{0} <= {1}", operator.le),
    ">": _test("{0} > {1}", operator.gt),
    ">=": _test("{0} >= {1}", operator.ge),
    "==": _test("{0} == {1}", operator.eq),
    "!=": _test("{0} != {1}", operator.ne),
    "and": _test("({0} != 0.0) & ({1} != 0.0)", lambda u, v: bool(u and v)),
    "or": _test("({0} != 0.0) | ({1} != 0.0)", lambda u, v: bool(u or v)),
    "not": _test("{0} == 0.0", operator.not_, arity=1),
    "if": Operation(
        3, "{1} if {0} != 0.0 else {2}", lambda u, v, z: v if u else z, ("0", "u != 0", "u == 0")
    ),
    **{name: _from_math(name) for name in _SMOOTH.split()},
    "sqrt": _from_math("sqrt", "0.5/w"),
    "log10": _from_math("log10"),
    "log2": Operation(1, "np.log2({0})", math.log2),
    "tanh": _from_math("tanh", "1/cosh(u)^2"),
    "atan2": _from_math("atan2", arity=2),
    "hypot": _from_math("hypot", "chain(u, 1/w)", "chain(v, 1/w)", arity=2),
    "gamma": _from_math("gamma", "w*digamma(u)"),
    "lgamma": _from_math("lgamma", "digamma(u)"),
    "abs": Operation(1, "abs({0})", abs, ("if(u < 0, -1, 1)",)),
    "min": Operation(2, "np.minimum({0}, {1})", min, ("u <= v", "u > v")),
    "max": Operation(2, "np.maximum({0}, {1})", max, ("u >= v", "u < v")),
    "sign": Operation(1, "np.sign({0})", lambda u: (u > 0) - (u < 0), ("0",)),
    "floor": Operation(1, "np.floor({0})", math.floor, ("0",)),
    "mod": Operation(2, "{0} % {1}", operator.mod, ("1", "(w - u)/v")),
    "ceil": Operation(1, "np.ceil({0})", math.ceil, ("0",)),
    "step": _test("{0} >= 0.0", lambda u: u >= 0, arity=1),
    # Only derivatives hold these two. A value of NaN leaves them to the compiled code.
    "chain": Operation(2, "chain({0}, {1})", operator.mul),
    "digamma": Operation(1, "digamma({0})", lambda u: math.nan),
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
}
_NOT_FUNCTIONS = {"negate", "and", "or", "not", "chain", "digamma"}

# What a user may call, in lower case, and the operation that it stands for.
FUNCTIONS = {name: name for name in OPERATIONS if name.isalnum() and name not in _NOT_FUNCTIONS}
FUNCTIONS |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
