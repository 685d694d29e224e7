"""The conditions of one experiment: its initial values, constants, doses and inputs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, Ints, as_number, as_vector
from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._ode.equations import (
    Equations,
    Programs,
    as_mapping,
    compile_programs,
    expression,
    refuse_unknown,
    require_names,
)

Amounts = Mapping[str, float | str]
Doses = Sequence[tuple[float, str, float | str]]
Inputs = Mapping[str, tuple[ArrayLike, ArrayLike]]
Conditions = Mapping[Any, Mapping[str, Any]]
Settings = dict[str, Any]  # some of the five arguments, checked and as plain data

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


def read_settings(given: Mapping[str, Any], within: str = "") -> Settings:
    """Check the form of any of the five arguments, which stand `within` an entry of conditions."""
    refuse_unknown(within, given, _READERS, "a condition")
    return {
        key: _READERS[key](f"{within}[{key!r}]" if within else key, value)
        for key, value in given.items()
        if value is not None or key == "t0"
    }


def merged(common: Settings, own: Settings) -> Settings:
    """A group's own t0 and doses replace the common ones; its other settings do so by name."""
    settings: Settings = {"doses": []} | common | own
    for key in ("initial", "constants", "inputs"):
        settings[key] = common.get(key, {}) | own.get(key, {})
    return settings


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


def _amount(what: str, value: Any) -> float | str:
    """Return a number, or the text of a formula. Text that is only a number needs no program."""
    if not isinstance(value, str):
        return as_number(what, value)
    formula = expression(value, what)
    return str(value) if formula.all_names else float(formula.steps[formula.root].text)


def _read_initial(what: str, value: Any) -> dict[str, float | str]:
    given = as_mapping(what, value, "each state to a number or a formula", optional=True)
    return {state: _amount(f"{what}[{state!r}]", given[state]) for state in given}


def _read_constants(what: str, value: Any) -> dict[str, float | str]:
    given = as_mapping(what, value, "each name to a number or a formula", optional=True)
    require_names(f"the entries of {what}", given)
    return {name: _amount(f"{what}[{name!r}]", given[name]) for name in given}


def _read_doses(what: str, value: Any) -> list[list[Any]]:
    form = "(time, state, amount), such as (0, 'gut', 100)"
    if hasattr(value, "itertuples"):
        value = value.itertuples(index=False)
    if isinstance(value, str | Mapping) or not hasattr(value, "__iter__"):
        raise InputError(f"{what} must be a list of {form}")
    doses = []
    for k, dose in enumerate(value):
        if isinstance(dose, str) or not hasattr(dose, "__len__") or len(dose) != 3:
            raise InputError(f"{what}[{k}] must be {form}, not {dose!r}; {what} is a list of them")
        time, state, amount = dose
        time = as_number(f"the time of {what}[{k}]", time)
        doses.append([time, state, _amount(f"the amount of {what}[{k}]", amount)])
    return doses


def _read_inputs(what: str, value: Any) -> dict[str, list[Floats]]:
    given = as_mapping(what, value, "each name to (times, values)", optional=True)
    require_names(f"the entries of {what}", given)
    inputs = {}
    for name, table in given.items():
        own = f"{what}[{name!r}]"
        if hasattr(table, "keys") or not hasattr(table, "__len__") or len(table) != 2:
            raise InputError(f"{own} must be a pair (times, values)")
        times = as_vector(f"the times of {own}", table[0])
        values = as_vector(f"the values of {own}", table[1], size=times.size)
        if (falls := np.flatnonzero(np.diff(times) < 0)).size:
            first, second = times[falls[0] : falls[0] + 2]
            raise InputError(
                f"the times of {own} must ascend, but {second:.15g} follows {first:.15g}"
            )
        inputs[name] = [times, values]
    return inputs


_READERS = {
    "initial": _read_initial,
    "t0": as_number,
    "constants": _read_constants,
    "doses": _read_doses,
    "inputs": _read_inputs,
}
