"""Formulas whose names have been given their meanings, and the models compiled from them."""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._formula.lowering import TIME, Calculation, lower, parameter, variable
from legacyfit._formula.model import Model
from legacyfit._formula.names import refuse_unknown_names
from legacyfit._formula.reading import MAX_DEPTH, Formula
from legacyfit._formula.tape import Step, Tape
from legacyfit._runtime.callback import NativeModel

MAX_PROGRAM_STEPS = 10_000

_Names = tuple[str, ...]


class Program:
    """k formulas in m variables and p parameters; see `compile_formulas`.

    A model gives the parts that were asked for, one after another: "f" is the k values, "fx" their
    k*m derivatives by the variables, and "fp" their k*p derivatives by the parameters. It takes x
    as n rows of m variables, and fills `out` with n values of each entry in turn.
    """

    def __init__(self, calculation: Calculation, remake: tuple[object, ...]) -> None:
        self.calculation = calculation
        self._remake = remake
        self._widths = {"f": 1, "fx": calculation.variables, "fp": calculation.params}
        self._models: dict[_Names, Model] = {}
        self._natives: dict[_Names, NativeModel] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return self._remake

    def native(self, *parts: str) -> NativeModel:
        """Return the model that gives `parts`."""
        if parts not in self._natives:
            self._natives[parts] = self._model(parts).native()
        return self._natives[parts]

    def entries(self, *parts: str) -> int:
        """Return how many numbers `parts` hold for each row of x."""
        return len(self.calculation.roots) * sum([self._widths[part] for part in parts])

    def evaluate(self, x: Floats, params: Floats, *parts: str, t: float = 0.0) -> Floats:
        """Return `parts`, or the values, as an array of shape (entries, n)."""
        parts = parts or ("f",)
        m = self.calculation.variables
        x = np.ascontiguousarray(x, float).reshape(-1, m).ravel() if m else np.zeros(1)
        out = np.empty((self.entries(*parts), x.size // max(m, 1)))
        params = np.array(params, float).reshape(self.calculation.params)
        self._model(parts).run(float(t), x, params, out.ravel())
        return out

    def _model(self, parts: _Names) -> Model:
        if parts not in self._models:
            code = lower(self.calculation, parts)
            self._models[parts] = Model(code, self.calculation.vectorised)
        return self._models[parts]


@functools.lru_cache(maxsize=256)
def compile_formulas(
    formulas: tuple[Formula, ...],
    variables: _Names,
    params: _Names,
    time: str | None = None,
    scalar: bool = False,
    as_written: bool = False,
) -> Program:
    """Check the formulas' names. Each model is made when it is first asked for.

    A `scalar` program, like any with a `time`, takes one row at a time, and gets its functions from
    the C library. Others are quicker on many rows. One that is also `as_written` gives what a
    Fortran routine would, even where a part of it overflows.
    """
    for formula in formulas:
        refuse_unknown_names(formula, variables if time is None else (*variables, time), params)
    tape = Tape()
    roots = [add_formula(tape, formula) for formula in formulas]
    calculation = _bind(tape.steps, roots, variables, params, time, scalar)
    arguments = (formulas, variables, params, time, scalar, as_written)
    return Program(calculation._replace(as_written=as_written), (compile_formulas, arguments))


@functools.lru_cache(maxsize=256)
def compile_tape(
    steps: tuple[Step, ...],
    roots: tuple[int, ...],
    variables: _Names,
    params: _Names,
    time: str | None = None,
    scalar: bool = False,
) -> Program:
    """`compile_formulas` for the `roots` of a tape, whose names the caller has checked."""
    calculation = _bind(steps, roots, variables, params, time, scalar)
    return Program(calculation, (compile_tape, (steps, roots, variables, params, time, scalar)))


def add_formula(
    tape: Tape, formula: Formula, definitions: Mapping[str, Formula] | None = None
) -> int:
    """Put a formula on `tape`, with each name in `definitions` replaced by its own formula.

    Definitions may use one another, in any order.
    """
    defined = definitions or {}

    @functools.cache
    def meaning(name: str) -> int:
        if name not in defined:
            return tape.name(name)
        if name in chain:
            circle = " -> ".join([*chain[chain.index(name) :], name])
            raise InputError(f"{name!r} is defined in terms of itself: {circle}")
        if len(chain) == MAX_DEPTH:
            raise InputError(f"{chain[0]!r} rests on more than {MAX_DEPTH} levels of definitions")
        chain.append(name)
        index = tape.copy(defined[name].steps, defined[name].root, meaning)
        chain.pop()
        return index

    chain: list[str] = []
    root = tape.copy(formula.steps, formula.root, meaning)
    if len(tape.steps) > MAX_PROGRAM_STEPS:
        limit = f"the limit of {MAX_PROGRAM_STEPS:,} operations"
        raise InputError(f"together the formulas have more than {limit}")
    return root


def _bind(
    steps: Sequence[Step],
    roots: Sequence[int],
    variables: _Names,
    params: _Names,
    time: str | None,
    scalar: bool,
) -> Calculation:
    """Copy the calculation to a tape where none of the user's names remains."""
    ours = [(name, variable(k)) for k, name in enumerate(variables)]
    ours += [] if time is None else [(time, TIME)]
    ours += [(name, parameter(k)) for k, name in enumerate(params)]
    tape = Tape()
    meanings: dict[str, int] = {}
    for name, code in ours:
        if name in meanings:
            raise InputError(f"the name {name!r} stands for two things; rename one of them")
        meanings[name] = tape.name(code)
    meanings.setdefault("pi", tape.number(math.pi))
    copies = tape.copy_all(steps, roots, meanings.__getitem__)
    vectorised = bool(variables) and time is None and not scalar
    return Calculation(tuple(tape.steps), tuple(copies), len(variables), len(params), vectorised)
