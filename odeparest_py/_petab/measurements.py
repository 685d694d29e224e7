"""The table of measurements, sorted into the groups and measured quantities of `fit`.

A group is an experiment: a condition, with any steady state before it. An observable is one
quantity, whose placeholders are constants of each group. Where one experiment gives them several
values, as for two gels, the observable has further quantities, named "x (2)" and so on.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from legacyfit._checks import suggestion
from legacyfit._errors import InputError
from odeparest_py._petab.files import Row, read_rows
from odeparest_py._petab.names import number_or_formula, substituted, written
from odeparest_py._petab.observables import Observable

_CONDITION = "simulationConditionId"
_BEFORE = "preequilibrationConditionId"
_COLUMNS = "observableId", _CONDITION, "measurement", "time"
_MOST_QUANTITIES = 500  # of one observable; each is a column as long as the whole table


class Experiment(NamedTuple):
    condition: str
    before: str  # the condition under which the system first comes to rest; "" if none


class Measurement(NamedTuple):
    experiment: Experiment
    observable: Observable
    time: float
    value: float
    sy: float | None  # None unless it is a plain number
    overrides: dict[str, str]  # the values of the placeholders that are left


@dataclass
class Quantity:
    """Measurements of one observable that agree in their placeholders within each experiment."""

    name: str
    observable: Observable
    has_plain_sy: bool
    rows: list[int] = field(default_factory=list)
    overrides: dict[Experiment, dict[str, str]] = field(default_factory=dict)

    def takes(self, measurement: Measurement) -> bool:
        if self.has_plain_sy != (measurement.sy is not None):
            return False
        overrides = self.overrides.get(measurement.experiment, measurement.overrides)
        return overrides == measurement.overrides

    def meanings(self) -> dict[str, str]:
        """Return each placeholder's one value, or else the name of its constant."""
        first, *others = self.overrides.values()
        meanings = dict(first)
        for placeholder, value in first.items():
            if any(other[placeholder] != value for other in others):
                meanings[placeholder] = written(self._constant(placeholder))
        return meanings

    def constants(self, experiment: Experiment) -> dict[str, str]:
        """An experiment that did not measure this quantity predicts it as the first one does."""
        overrides = self.overrides.get(experiment) or next(iter(self.overrides.values()))
        return {self._constant(placeholder): value for placeholder, value in overrides.items()}

    def _constant(self, placeholder: str) -> str:
        kind, _, _ = placeholder.partition("_")
        return f"{kind} of {self.name}"


def read_measurements(
    paths: Sequence[str],
    observables: Mapping[str, Observable],
    conditions: Collection[str],
    known: Collection[str],
    constants: Mapping[str, str],
) -> list[Measurement]:
    """A placeholder may be any `known` name. The `constants` are the same in every condition."""
    measurements = []
    for row in read_rows(paths, _COLUMNS):
        observable = observables[_defined(row, "observableId", observables)]
        before = row.text(_BEFORE) and _defined(row, _BEFORE, conditions)
        experiment = Experiment(_defined(row, _CONDITION, conditions), before)
        time = row.number("time")
        if time < 0:
            raise row.error("time", "it must not be negative, since every experiment starts at 0")
        overrides = _overrides(row, observable, known)
        sy = _plain_sy(row, substituted(substituted(observable.sy, overrides), constants))
        if sy is not None:
            overrides = {key: overrides[key] for key in overrides if not key.startswith("noise")}
        value = _value(row, observable)
        measurements.append(Measurement(experiment, observable, time, value, sy, overrides))
    if not measurements:
        raise InputError(f"{paths[0]}: there are no measurements")
    return measurements


def sort_into_quantities(measurements: Sequence[Measurement]) -> list[Quantity]:
    by_observable: dict[str, list[Quantity]] = {}
    for row, measurement in enumerate(measurements):
        observable = measurement.observable
        siblings = by_observable.setdefault(observable.name, [])
        quantity = next((one for one in siblings if one.takes(measurement)), None)
        if quantity is None:
            if len(siblings) == _MOST_QUANTITIES:
                cause = (
                    f"over {_MOST_QUANTITIES} sets of values in one experiment are not supported"
                )
                raise InputError(f"the placeholders of {observable.name}: {cause}")
            name = f"{observable.name} ({len(siblings) + 1})" if siblings else observable.name
            quantity = Quantity(name, observable, measurement.sy is not None)
            siblings.append(quantity)
        quantity.rows.append(row)
        quantity.overrides[measurement.experiment] = measurement.overrides
    return [quantity for siblings in by_observable.values() for quantity in siblings]


def _defined(row: Row, column: str, known: Collection[str]) -> str:
    identifier = row.text(column)
    if identifier not in known:
        raise row.error(column, f"{identifier!r} is not defined{suggestion(identifier, known)}")
    return identifier


def _overrides(row: Row, observable: Observable, known: Collection[str]) -> dict[str, str]:
    overrides: dict[str, str] = {}
    for column, placeholders in observable.placeholders.items():
        values = row.values(column, known)
        if len(values) != len(placeholders):
            cause = f"the observable has {len(placeholders)} placeholders, not {len(values)}"
            raise row.error(column, cause)
        overrides.update(zip(placeholders, values, strict=True))
    return overrides


def _plain_sy(row: Row, formula: str) -> float | None:
    try:
        sy = number_or_formula(formula)
    except InputError as error:
        raise row.error("noiseParameters", str(error)) from None
    if isinstance(sy, str):
        return None
    if sy <= 0:
        raise row.error("noiseParameters", f"a standard deviation must be positive, not {sy:g}")
    return sy


def _value(row: Row, observable: Observable) -> float:
    value = row.number("measurement", default=math.nan)
    if math.isinf(value):
        raise row.error("measurement", "it must be finite")
    if observable.is_logarithmic and value <= 0:
        raise row.error("measurement", f"on a logarithmic scale it must be positive, not {value:g}")
    return value
