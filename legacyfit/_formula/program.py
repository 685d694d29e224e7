"""Formulas whose names have been given their meanings, and the models compiled from them."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._formula.reading import Formula
from legacyfit._formula.source import TIME, Calculation, parameter, source_of, variable
from legacyfit._formula.tape import Tape
from legacyfit._runtime.callback import Callback, NativeModel
from legacyfit._runtime.evaluation import evaluate
from legacyfit._runtime.generated import load_source, native

MAX_PROGRAM_STEPS = 10_000

_Names = tuple[str, ...]


class Program:
    """k formulas in m variables and p parameters; see `compile_formulas`.

    A model gives the parts that were asked for, one after another: "f" is the k values, "fx" their
    k*m derivatives by the variables, and "fp" their k*p derivatives by the parameters. It takes x
    as n rows of m variables, and fills `out` with n values of each entry in turn.
    """

    def __init__(
        self, formulas: tuple[Formula, ...], variables: _Names, params: _Names, time: str | None
    ) -> None:
        self._arguments = formulas, variables, params, time
        self._calculation = _bind(formulas, variables, params, time)
        self._widths = {"f": 1, "fx": len(variables), "fp": len(params)}
        self._models: dict[tuple[str, ...], NativeModel] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return compile_formulas, self._arguments

    def native(self, *parts: str) -> NativeModel:
        """Return the model that gives `parts`."""
        if parts not in self._models:
            self._models[parts] = _compile(source_of(self._calculation, parts))
        return self._models[parts]

    def entries(self, *parts: str) -> int:
        """Return how many numbers `parts` hold for each row of x."""
        return len(self._calculation.roots) * sum([self._widths[part] for part in parts])

    def evaluate(self, x: Floats, params: Floats, *parts: str, t: float = 0.0) -> Floats:
        """Return `parts`, or the values, as an array of shape (entries, n)."""
        parts, m = parts or ("f",), self._calculation.variables
        x = np.array(x, float, order="C").reshape(-1, m).ravel() if m else np.zeros(1)
        out = np.empty((self.entries(*parts), x.size // max(m, 1)))
        model, p = self.native(*parts), self._calculation.params
        callback = Callback("the formula", model, "x, params", params=p, x=x.shape, out=out.shape)
        evaluate(callback.handle, float(t), x, np.array(params, float).reshape(p), out.ravel())
        return out


@functools.lru_cache(maxsize=256)
def compile_formulas(
    formulas: tuple[Formula, ...], variables: _Names, params: _Names, time: str | None = None
) -> Program:
    """Check the formulas' names. Each model is compiled, or loaded, when it is first asked for."""
    return Program(formulas, variables, params, time)


@functools.cache
def _compile(source: str) -> NativeModel:
    return native(load_source(source).model)


def _bind(
    formulas: tuple[Formula, ...], variables: _Names, params: _Names, time: str | None
) -> Calculation:
    """Put the formulas on one tape, where none of the user's names remains."""
    ours = [(name, variable(k, len(variables))) for k, name in enumerate(variables)]
    ours += [] if time is None else [(time, TIME)]
    known = [name for name, _ in ours]
    ours += [(name, parameter(k)) for k, name in enumerate(params)]
    tape = Tape()
    meanings: dict[str, int] = {}
    for name, code in ours:
        if name in meanings:
            raise InputError(f"the name {name!r} stands for two things; rename one of them")
        meanings[name] = tape.name(code)
    meanings.setdefault("pi", tape.number(math.pi))
    roots = []
    for formula in formulas:
        refuse_unknown_names(formula, known, params)
        roots.append(tape.copy(formula.steps, formula.root, meanings.__getitem__))
        if len(tape.steps) > MAX_PROGRAM_STEPS:
            limit = f"the limit of {MAX_PROGRAM_STEPS:,} operations"
            raise InputError(f"together the formulas have more than {limit}")
    return Calculation(tuple(tape.steps), tuple(roots), len(variables), len(params))


def refuse_unknown_names(formula: Formula, variables: Iterable[object], params: _Names) -> None:
    """Refuse a formula that uses a name which is neither a variable nor a parameter."""
    for name in formula.names:
        if name not in params and name not in variables:
            known = f"a parameter in start ({', '.join(params)})"
            if listed := ", ".join(map(str, variables)):
                known += f" or a variable ({listed})"
            hint = "; Euler's number is exp(1)" if name in ("e", "E") else ""
            raise InputError(f"{name!r}, at {formula.place_of(name)}, is not {known}{hint}")
