"""Formulas that are evaluated outside the integration: amounts, observed quantities and sy."""

import functools
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._formula import Formula, Program, add_formula, compile_tape
from legacyfit._formula.tape import Tape
from legacyfit._ode.dynamics import sparse_jacobian
from legacyfit._ode.vocabulary import Meanings, Vocabulary, fill_slots, narrowed


class Output(NamedTuple):
    """A formula, and the fitted quantities that it may name."""

    formula: Formula
    fitted: tuple[tuple[str, Formula], ...] = ()


class _Compiled(NamedTuple):
    program: Program  # gives the values, and then the derivatives at these places
    rows: int
    state_places: Ints  # the output and the state of each
    slot_places: Ints  # the output and the slot


class Outputs(NamedTuple):
    """Compiled formulas, with the slots of one group.

    Their variables are any states, the time and the `inputs`.
    """

    compiled: _Compiled
    states: int
    inputs: tuple[str, ...]
    sources: Ints
    values: Floats

    def parameters(self, rows: Ints, count: int) -> Ints:
        """Return those of the `count` parameters on which these outputs depend directly."""
        outputs, slots = self.compiled.slot_places.T
        chosen = np.zeros(self.compiled.rows, bool)
        chosen[rows] = True
        sources = self.sources[slots[chosen[outputs]]]
        return sources[sources < count]


def compile_outputs(
    outputs: tuple[Output, ...], states: tuple[str, ...], time: str | None, meanings: Meanings
) -> Outputs:
    """Compile formulas in the states and the time, or with None for that in neither."""
    formulas = [output.formula for output in outputs]
    formulas += [formula for output in outputs for _, formula in output.fitted]
    vocabulary = narrowed(meanings.vocabulary(), tuple(formulas))
    compiled = _compile(outputs, states, time, vocabulary)
    sources = meanings.sources(vocabulary.slots)
    return Outputs(compiled, len(states), vocabulary.inputs, sources, np.array(meanings.values))


@functools.lru_cache(maxsize=256)
def _compile(
    outputs: tuple[Output, ...], states: tuple[str, ...], time: str | None, vocabulary: Vocabulary
) -> _Compiled:
    tape = Tape()
    definitions = dict(vocabulary.definitions)
    roots = [add_formula(tape, one.formula, definitions | dict(one.fitted)) for one in outputs]
    by_state, state_places = sparse_jacobian(tape, roots, list(map(tape.name, states)))
    by_slot, slot_places = sparse_jacobian(tape, roots, list(map(tape.name, vocabulary.unknowns)))
    variables: tuple[str, ...] = ()
    if time is not None:
        variables = (*states, time, *vocabulary.inputs)
    entries = (*roots, *by_state, *by_slot)
    program = compile_tape(tuple(tape.steps), entries, variables, vocabulary.slots)
    return _Compiled(program, len(roots), state_places, slot_places)


class Selection:
    """Some distinct `rows` of `Outputs`, with their derivatives by the `free` parameters."""

    def __init__(self, outputs: Outputs, rows: Ints, free: Ints, parameters: int) -> None:
        self._outputs = outputs
        self._rows = rows
        self._free_count = free.size
        compiled = outputs.compiled
        place_of_row = places_among(rows, compiled.rows)
        owners = place_of_row[compiled.state_places[:, 0]]
        [kept] = (owners >= 0).nonzero()
        self._state_entries = compiled.rows + kept
        self._state_places = owners[kept], compiled.state_places[kept, 1]

        place_of_source = places_among(free, parameters + outputs.values.size)
        owners = place_of_row[compiled.slot_places[:, 0]]
        columns = place_of_source[outputs.sources[compiled.slot_places[:, 1]]]
        [kept] = ((owners >= 0) & (columns >= 0)).nonzero()
        self._parameter_entries = compiled.rows + len(compiled.state_places) + kept
        self._parameter_places = owners[kept], columns[kept]

    def reads_state(self) -> Floats:
        """Return true where a row depends on a state, as (rows, states)."""
        reads = np.zeros((self._rows.size, self._outputs.states), bool)
        reads[self._state_places] = True
        return reads

    def evaluate(self, variables: Floats, params: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the values as (rows, points), for a row of `variables` at each point.

        Their derivatives follow as (rows, states, points) and (rows, free, points).
        """
        outputs = self._outputs
        slots = fill_slots(outputs.sources, params, outputs.values)
        table = outputs.compiled.program.evaluate(variables, slots)
        points = table.shape[1]
        by_state = np.zeros((self._rows.size, outputs.states, points))
        by_state[self._state_places] = table[self._state_entries]
        by_parameter = np.zeros((self._rows.size, self._free_count, points))
        np.add.at(by_parameter, self._parameter_places, table[self._parameter_entries])
        return table[self._rows], by_state, by_parameter


def places_among(chosen: Ints, count: int) -> Ints:
    """Return the place among the `chosen` of each index up to `count`, or -1."""
    places = np.full(count, -1)
    places[chosen] = np.arange(chosen.size)
    return places
