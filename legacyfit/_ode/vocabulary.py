"""What the names in one group's formulas stand for.

A compiled formula takes its parameters and numbers from slots. Where groups differ in a formula,
each number and parameter in it gets a slot of its own, so that they all share one program.
"""

import functools
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._formula import Formula, parse
from legacyfit._formula.tape import NAME, NUMBER, Step, Tape, needed

Filling = float | str  # of a slot: a number, or the name of a parameter


class Vocabulary(NamedTuple):
    """The names beside the states and the time. It holds no values, and so keys compiled code."""

    definitions: tuple[tuple[str, Formula], ...]  # the constants that are formulas
    unknowns: tuple[str, ...]  # the slots that may hold a parameter, and so need derivatives
    numbers: tuple[str, ...]  # the other slots
    inputs: tuple[str, ...]

    @property
    def slots(self) -> tuple[str, ...]:
        return (*self.unknowns, *self.numbers)


class Meanings:
    """A group's vocabulary, and what fills each slot.

    Attributes:
        values: The numbers among the fillings.
    """

    def __init__(self, params: tuple[str, ...], inputs: Iterable[str]) -> None:
        self._params = params
        self._inputs = tuple(inputs)
        self._definitions: dict[str, Formula] = {}
        self._unknowns = list(params)
        self._numbers: list[str] = []
        self._sources = {name: place for place, name in enumerate(params)}
        self.values: list[float] = []

    def define(self, name: str, value: float | Formula) -> None:
        """Add a constant that is written into the compiled code, or takes one slot."""
        if isinstance(value, Formula):
            self._definitions[name] = value
        else:
            self._numbers.append(name)
            self._fill(name, value)

    def shared_form(self, formula: Formula, prefix: str) -> Formula:
        """Return a formula with new slots, named after `prefix`, for its numbers and parameters."""
        form, fillings = _with_slots(formula, prefix, self._params)
        for slot, filling in fillings:
            self._unknowns.append(slot)
            self._fill(slot, filling)
        return form

    def vocabulary(self) -> Vocabulary:
        definitions = tuple(self._definitions.items())
        return Vocabulary(definitions, tuple(self._unknowns), tuple(self._numbers), self._inputs)

    def sources(self, slots: Iterable[str]) -> Ints:
        """Return the place of each slot's filling among the parameters and then the `values`."""
        return np.array([self._sources[slot] for slot in slots], np.int64)

    def _fill(self, slot: str, filling: Filling) -> None:
        if isinstance(filling, str):
            self._sources[slot] = self._params.index(filling)
        else:
            self._sources[slot] = len(self._params) + len(self.values)
            self.values.append(filling)


def fill_slots(sources: Ints, params: Floats, values: Floats) -> Floats:
    """Return what the slots hold, given their `Meanings.sources`."""
    if values.size:
        params = np.concatenate([params, values])
    return params.take(sources)


def as_formula(value: float | str) -> Formula:
    """Return a setting, which has been checked, as a formula."""
    if isinstance(value, str):
        return parse(value)
    return Formula(repr(value), (Step(NUMBER, text=repr(value)),), 0)


def name_as_formula(name: str) -> Formula:
    """Return the formula that is just this name, whatever its characters."""
    return Formula(f"`{name}`", (Step(NAME, text=name),), 0)


@functools.lru_cache(maxsize=1024)
def narrowed(vocabulary: Vocabulary, formulas: tuple[Formula, ...]) -> Vocabulary:
    """Return the part of a vocabulary that these formulas need."""
    used = names_behind(formulas, dict(vocabulary.definitions))

    def kept(names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name in used)

    definitions = tuple(entry for entry in vocabulary.definitions if entry[0] in used)
    return Vocabulary(
        definitions, kept(vocabulary.unknowns), kept(vocabulary.numbers), kept(vocabulary.inputs)
    )


def names_behind(formulas: Iterable[Formula], definitions: Mapping[str, Formula]) -> set[str]:
    """Return the names in the formulas, and in the definitions that they use."""
    found: set[str] = set()
    waiting = [name for formula in formulas for name in formula.all_names]
    while waiting:
        name = waiting.pop()
        if name not in found and name in definitions:
            waiting += definitions[name].all_names
        found.add(name)
    return found


@functools.lru_cache(maxsize=4096)
def _with_slots(
    formula: Formula, prefix: str, params: tuple[str, ...]
) -> tuple[Formula, tuple[tuple[str, Filling], ...]]:
    """Our own names begin with a backtick, which no user's can hold."""
    tape = Tape()
    copies: dict[int, int] = {}
    fillings: list[tuple[str, Filling]] = []
    for index in needed(formula.steps, [formula.root]):
        operation, arguments, text = formula.steps[index]
        slot = f"`{prefix} {len(fillings)}"
        if operation == NUMBER:
            fillings.append((slot, float(text)))
            copies[index] = tape.name(slot)
        elif operation == NAME and text in params:
            fillings.append((slot, text))
            copies[index] = tape.name(slot)
        elif operation == NAME:
            copies[index] = tape.name(text)
        else:
            copies[index] = tape.apply(operation, *(copies[k] for k in arguments))
    steps = tuple(tape.steps)
    return Formula(repr(steps), steps, copies[formula.root]), tuple(fillings)
