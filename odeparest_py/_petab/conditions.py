"""The table of conditions, and the initial values and constants that follow from each row."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from legacyfit._checks import suggestion
from legacyfit._formula import parse
from odeparest_py._petab.files import Row, rows_by_identifier
from odeparest_py._petab.names import TIME, enclosed, own_name, substituted, written
from odeparest_py._petab.parameters import Parameters
from odeparest_py._petab.sbml import Model

_ID = "conditionId"
_LABELS = _ID, "conditionName"

Formulas = dict[str, str]


class Condition(NamedTuple):
    """A row, with the values at time 0 that it sets. An empty or NaN cell sets none."""

    row: Row
    values: Formulas


class Conditions(NamedTuple):
    by_identifier: dict[str, Condition]
    columns: dict[str, Row]  # the names that the table may set, with a row that has each

    def refuse_strangers(self, known: Collection[str]) -> None:
        """A mistyped heading must not leave the model's own value in force."""
        for name, row in self.columns.items():
            if name not in known:
                cause = "neither the model nor an observable has this name"
                raise row.error(name, f"{cause}{suggestion(name, known)}")


def read_conditions(paths: Sequence[str], model: Model, parameters: Parameters) -> Conditions:
    conditions = Conditions({}, {})
    known = (model.names | parameters.names).difference(model.species, model.slopes, model.rules)
    for identifier, row in rows_by_identifier(paths, [_ID]).items():
        values: Formulas = {}
        for column in row.cells:
            if column not in _LABELS:
                conditions.columns.setdefault(own_name(column), row)
                values |= _read_cell(row, column, known, model, parameters)
        conditions.by_identifier[identifier] = Condition(row, values)
    return conditions


def _read_cell(
    row: Row, column: str, known: Collection[str], model: Model, parameters: Parameters
) -> Formulas:
    name = own_name(column)
    values = row.values(column, known)
    if not values or values == [written(name)]:
        return {}
    if len(values) > 1:
        raise row.error(column, "it must be one number or one parameter")
    [value] = values
    if name in model.amounts:
        amount = model.amounts[name]
        return {amount.state: f"{enclosed(value)}*{written(amount.compartment)}"}
    if name in model.rules:
        raise row.error(column, "an assignment rule of the model sets this already")
    if name in parameters.estimated:
        raise row.error(column, "this is estimated, so a condition cannot set it")
    return {name: value}


class System:
    """The model's states and constants under each condition.

    For a name X that changes with time, the constant X(0) is its value at time 0.
    """

    def __init__(
        self, model: Model, parameters: Parameters, conditions: Conditions, equilibrates: bool
    ) -> None:
        self._model = model
        self._values = model.values | parameters.constants
        for name in parameters.estimated:
            self._values.pop(name, None)
        self.slopes = dict(model.slopes)
        if equilibrates:
            self.slopes |= dict.fromkeys(self._carried_species(conditions), "0")
        changing = [TIME, *self.slopes, *model.rules]
        self._first_names = {name: written(_at_start(name)) for name in changing}
        self._constants = model.rules | self._constants_of(self._values)
        for name, formula in (model.rules | {TIME: "0"}).items():
            self._constants[_at_start(name)] = self._first_value(formula)

    def initial(self, condition: Condition) -> Formulas:
        """Return the initial value of every state."""
        values = self._values | condition.values
        for state in self.slopes:
            if state not in values:
                raise condition.row.error(_ID, f"{state!r} has no initial value")
        return {state: self._first_value(values[state]) for state in self.slopes}

    def resets(self, condition: Condition) -> Formulas:
        """Return the initial values that replace those of a steady state."""
        for name, (state, size) in self._model.amounts.items():
            if state in condition.values and self._is_carried(size, condition):
                cause = "resetting it is not supported where its compartment's size carries over"
                raise condition.row.error(name, cause)
        states = [name for name in condition.values if name in self.slopes]
        return {state: self._first_value(condition.values[state]) for state in states}

    def constants(self, condition: Condition) -> Formulas:
        return self._constants | self._constants_of(condition.values)

    def _carried_species(self, conditions: Conditions) -> list[str]:
        """A species that never changes still keeps its value from the steady state before."""
        model = self._model
        steady = [name for name in model.species if name not in model.slopes | model.rules]
        return [
            name
            for name in steady
            if name in conditions.columns or parse(self._values.get(name, "0")).all_names
        ]

    def _is_carried(self, size: str, condition: Condition) -> bool:
        states = reached([written(size)], self._model.rules).intersection(self.slopes)
        return not states <= condition.values.keys()

    def _constants_of(self, values: Formulas) -> Formulas:
        constants = {}
        for name, formula in values.items():
            key = _at_start(name) if name in self.slopes else name
            constants[key] = self._first_value(formula)
        return constants

    def _first_value(self, formula: str) -> str:
        return substituted(formula, self._first_names)


def _at_start(name: str) -> str:
    return f"{name}(0)"


def reached(formulas: Iterable[str], definitions: Formulas) -> set[str]:
    """Return the names that the formulas use, directly or through the `definitions`."""
    found: set[str] = set()
    waiting = list(formulas)
    while waiting:
        names = set(parse(waiting.pop()).all_names) - found
        found |= names
        waiting += [definitions[name] for name in names if name in definitions]
    return found
