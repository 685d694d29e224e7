"""Run instructions as Python: on floats for a few rows, and on NumPy arrays for many."""

import ctypes
import functools
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula.instructions import FALLBACK, LIBM, Code
from legacyfit._formula.tape import NAME, NUMBER

# An operation on an array costs as much as this many on floats.
_ROWS_FOR_NUMPY = 24
# Every step's array lives until its block of rows is done; together they hold about this many.
_FLOATS_IN_A_BLOCK = 1 << 20
_SHORTEST_BLOCK = 256

_EITHER = {
    **{name: f"{{0}} {name} {{1}}" for name in ("+", "-", "*", "<", "<=", "==", "!=", "&", "|")},
    **{"negate": "-{0}", "fabs": "abs({0})"},
}
# Python raises an exception where IEEE arithmetic gives inf or NaN.
_ON_FLOATS = {
    **_EITHER,
    "/": "{0} / {1} if {1} else {0} * math.copysign(inf, {1})",
    "select": "{1} if {0} else {2}",
    "sqrt": "math.sqrt({0}) if {0} >= 0.0 else math.nan",
    "floor": "{0} // 1.0 if -inf < {0} < inf else {0}",
    "two_to": "2.0 ** {0} if {0} < 1024.0 else inf",
    "exponent": "math.frexp({0})[1] - 1.0",
    LIBM: "{function}({listed})",
    FALLBACK: "{0} if {0} == {0} else {function}({listed})",
}
_ON_ARRAYS = {
    **_EITHER,
    "/": "{0} / {1}",
    "select": "np.where({0}, {1}, {2})",
    "sqrt": "np.sqrt({0})",
    "floor": "np.floor({0})",
    "two_to": "np.ldexp(1.0, {0}.astype(np.intc))",
    "exponent": "np.frexp({0})[1] - 1.0",
    LIBM: "each({function}, {listed})",
    FALLBACK: "each_missing({0}, {function}, {listed})",
}


class Interpreter:
    """A model ``(t, x, params, out)`` on flat arrays."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._sparse = len(code.outputs) < code.entries
        self._filled = np.array(list(code.outputs), np.intp) if self._sparse else slice(None)
        self._block = max(_FLOATS_IN_A_BLOCK // (len(code.varying) + 1), _SHORTEST_BLOCK)

    def __call__(self, t: float, x: Floats, params: Floats, out: Floats) -> None:
        m = self._code.variables
        n = x.size // m if m else 1
        if self._sparse:
            out.fill(0.0)
        if n == 1:
            out[self._filled] = self._on_floats(t, (x.tolist(),), params.tolist())[0]
            return
        rows = x.reshape(n, m)
        table = out.reshape(self._code.entries, n)
        if n >= _ROWS_FOR_NUMPY:
            with np.errstate(all="ignore"):
                for first in range(0, n, self._block):
                    block = slice(first, first + self._block)
                    self._on_arrays(t, rows[block].T, params.tolist(), table[:, block])
        elif n:
            table.T[:, self._filled] = self._on_floats(t, rows.tolist(), params.tolist())

    @functools.cached_property
    def _on_floats(self) -> Callable[..., list[tuple[float, ...]]]:
        values = "".join(f"v{index}, " for index in self._code.outputs.values())
        each_row = [*self._lines(self._code.varying, _ON_FLOATS), f"results.append(({values}))"]
        loop = ["results = []", "for x in rows:", *(f"    {line}" for line in each_row)]
        return self._define("t, rows, p", [*loop, "return results"])

    @functools.cached_property
    def _on_arrays(self) -> Callable[..., None]:
        stores = [f"out[{k}] = v{index}" for k, index in self._code.outputs.items()]
        return self._define("t, x, p, out", self._lines(self._code.varying, _ON_ARRAYS) + stores)

    def _lines(self, indices: list[int], forms: dict[str, str]) -> list[str]:
        lines = []
        for index in indices:
            operation, arguments, text = self._code.steps[index]
            names = [f"v{argument}" for argument in arguments]
            if operation == NAME:
                value = f"{text[0]}[{text[1:]}]" if text[1:] else f"float({text})"
            elif operation == NUMBER:
                value = text
            elif call := library_call(operation, len(names)):
                listed = ", ".join(names[-call.arity :])
                value = forms[call.prefix].format(*names, function=call.name, listed=listed)
            else:
                value = forms[operation].format(*names)
            lines.append(f"v{index} = {value}")
        return lines

    def _define(self, arguments: str, body: list[str]) -> Any:
        """Make a function of the uniform steps and `body`. No text of the user's is in them."""
        lines = [*self._lines(self._code.uniform, _ON_FLOATS), *body, "pass"]
        names: dict[str, Any] = {"math": math, "np": np, "inf": math.inf, "nan": math.nan}
        names |= {"each": _each, "each_missing": _each_missing}
        for operation, operands, _ in self._code.steps:
            if call := library_call(operation, len(operands)):
                names[call.name] = call.function
        source = f"def model({arguments}):\n" + "".join(f"    {line}\n" for line in lines)
        exec(compile(source, "<formula>", "exec"), names)
        return names.pop("model")


class LibraryCall(NamedTuple):
    """An instruction that calls the C library, with its last `arity` operands."""

    prefix: str  # LIBM or FALLBACK
    name: str
    arity: int
    function: Any


@functools.cache
def library_call(instruction: str, operands: int) -> LibraryCall | None:
    """Find an instruction's C function, if any. NumPy's and some of Python's round differently."""
    kind, dot, name = instruction.partition(".")
    if not dot:
        return None
    prefix = kind + dot
    arity = operands - 1 if prefix == FALLBACK else operands
    function = ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)[name]
    function.restype = ctypes.c_double
    function.argtypes = [ctypes.c_double] * arity
    return LibraryCall(prefix, name, arity, function)


def _each(function: Any, *operands: Any) -> Floats:
    columns = [column.tolist() for column in np.broadcast_arrays(*operands)]
    return np.fromiter(map(function, *columns), float, len(columns[0]))


def _each_missing(values: Floats, function: Any, *operands: Any) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    values = values.copy()
    values[missing] = _each(function, *(u[missing] for u in np.broadcast_arrays(*operands)))
    return values
