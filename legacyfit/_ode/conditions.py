"""The conditions of one experiment: its initial values, constants, doses and inputs."""

from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._ode.equations import Programs, compile_programs
from legacyfit._spec.ode.equations import Equations, expression
from legacyfit._spec.ode.settings import Settings
from legacyfit._spec.tables import refuse_unknown

_NO_VARIABLES = np.empty(0)


class Input(NamedTuple):
    """A measured input, linear between its times. These ascend, and a repeated one is a step."""

    times: Floats
    values: Floats

    def lines(self, t: Floats) -> Floats:
        """Return the origin, value and slope of the line that holds just after each of `t`."""
        after = self.times.searchsorted(t, "right")
        first, last = np.maximum(after - 1, 0), np.minimum(after, self.times.size - 1)
        way = np.where(first == last, 1.0, self.times[last] - self.times[first])
        slope = (self.values[last] - self.values[first]) / way
        return np.column_stack([self.times[first], self.values[first], slope])

    def at(self, t: Floats) -> Floats:
        """Return the values at the times `t`."""
        origin, value, slope = self.lines(t).T
        return value + slope * (t - origin)

    def corners(self) -> Floats:
        """Return the times at which the line changes."""
        level = np.r_[True, np.diff(self.values) == 0, True]
        return self.times[~(level[:-1] & level[1:])]


class Condition(NamedTuple):
    """All that an integration needs but the parameters."""

    programs: Programs
    t0: float
    numbers: Floats  # the initial values, then the doses; 0 where there is a formula
    places: Ints  # of the formulas among them
    formulas: Ints  # which of `Programs.amounts` belongs to each place
    constants: Floats
    dose_times: Floats
    dose_states: Ints
    inputs: tuple[Input, ...]

    def amounts(self, params: Floats, free: Ints) -> Floats:
        """Return a row for each of `numbers`: its value, and its derivatives by `free`."""
        table = np.zeros((self.numbers.size, 1 + free.size))
        table[:, 0] = self.numbers
        if self.programs.amounts is not None:
            slots = np.concatenate([params, self.constants])
            found = self.programs.amounts.evaluate(_NO_VARIABLES, slots)
            found = found.reshape(-1, 1 + params.size)[self.formulas]
            table[self.places, 0], table[self.places, 1:] = found[:, 0], found[:, 1 + free]
        return table


def make_condition(settings: Settings, equations: Equations) -> Condition:
    """Check a group's `merged` settings against the equations."""
    states, initial, doses = equations.states, settings["initial"], settings["doses"]
    refuse_unknown("initial", initial, states, "a state")
    refuse_unknown("doses", [state for _, state, _ in doses], states, "a state")
    for state in states:
        if state not in initial:
            raise InputError(f"initial has no value for the state {state!r}")
    given = [*(initial[state] for state in states), *(amount for *_, amount in doses)]
    places = [place for place, value in enumerate(given) if isinstance(value, str)]
    texts = list(dict.fromkeys(given[place] for place in places))
    constants, inputs = settings["constants"], settings["inputs"]
    numbers = {name: value for name, value in constants.items() if not isinstance(value, str)}
    definitions = tuple(
        (name, _formula(constants[name])) for name in constants if name not in numbers
    )
    amounts = tuple(map(_formula, texts))
    programs = compile_programs(equations, amounts, definitions, tuple(numbers), tuple(inputs))
    for name in () if equations.slopes else (*numbers, *inputs):
        if name not in programs.used:
            raise InputError(
                f"{'constants' if name in numbers else 'inputs'} has {name!r}, which a function "
                "cannot be given; write the model as formulas"
            )
    return Condition(
        programs,
        settings["t0"],
        np.array([0.0 if isinstance(value, str) else value for value in given]),
        np.array(places, np.int64),
        np.array([texts.index(given[place]) for place in places], np.int64),
        np.array(list(numbers.values())),
        np.array([time for time, *_ in doses]),
        np.array([states.index(state) for _, state, _ in doses], np.int64),
        tuple(Input(*table) for table in inputs.values()),
    )


def _formula(text: str) -> Formula:
    return expression(text, "the formula")
