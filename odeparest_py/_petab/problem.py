"""Join the model and the tables into the arguments of `fit`."""

import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from odeparest_py._petab.conditions import (
    Condition,
    Conditions,
    Formulas,
    System,
    reached,
    read_conditions,
)
from odeparest_py._petab.files import Files
from odeparest_py._petab.measurements import (
    Experiment,
    Measurement,
    Quantity,
    read_measurements,
    sort_into_quantities,
)
from odeparest_py._petab.names import TIME, number_or_formula, substituted
from odeparest_py._petab.observables import read_observables
from odeparest_py._petab.parameters import Parameters, read_parameters
from odeparest_py._petab.sbml import read_model


class _Phase(NamedTuple):
    """The settings of one integration: an experiment, or the way to a steady state before it."""

    initial: Formulas
    constants: Formulas


def translate(files: Files) -> dict[str, Any]:
    model = read_model(files.model)
    if not model.slopes:
        raise InputError(f"{files.model}: a model without differential equations is not supported")
    parameters = read_parameters(files.parameters, model)
    conditions = read_conditions(files.conditions, model, parameters)
    known = model.names | parameters.names | conditions.columns.keys()
    observables = read_observables(files.observables, known)
    constants = _unless_in(parameters.constants, conditions.columns)
    measurements = read_measurements(
        files.measurements, observables, conditions.by_identifier, known, constants
    )
    quantities = sort_into_quantities(measurements)

    formulas = [text for one in observables.values() for text in (one.formula, one.sy)]
    formulas += [text for one in measurements for text in one.overrides.values()]
    conditions.refuse_strangers(model.names | reached(set(formulas), {}))
    equilibrates = any(one.experiment.before for one in measurements)
    system = System(model, parameters, conditions, equilibrates)
    data = _data(measurements, quantities)
    outputs = [
        *data["observe"].values(),
        *(sy for sy in data["sy"].values() if isinstance(sy, str)),
    ]
    phases = _Phases(system, conditions, parameters, quantities, outputs)
    settings = phases.arguments([one.experiment for one in measurements])
    return {"model": system.slopes, **data, **settings, **_search(files, parameters, phases.used)}


def _data(measurements: list[Measurement], quantities: list[Quantity]) -> dict[str, Any]:
    def column(values: list[Any], rows: list[int]) -> Floats:
        filled = np.full(len(values), np.nan)
        filled[rows] = [values[row] for row in rows]
        return filled

    values = [one.value for one in measurements]
    deviations = [one.sy for one in measurements]
    y = {}
    observe = {}
    sy: dict[str, Floats | str] = {}
    noise = {}
    for quantity in quantities:
        name = quantity.name
        meanings = quantity.meanings()
        y[name] = column(values, quantity.rows)
        observe[name] = substituted(quantity.observable.formula, meanings)
        if quantity.has_plain_sy:
            sy[name] = column(deviations, quantity.rows)
        else:
            sy[name] = substituted(quantity.observable.sy, meanings)
        noise[name] = "lognormal" if quantity.observable.is_logarithmic else "normal"
    return {
        "t": {TIME: np.array([one.time for one in measurements])},
        "t0": 0.0,
        "y": y,
        "observe": observe,
        "sy": sy,
        "noise": noise,
        "absolute_sigma": True,
    }


class _Phases:
    """Finds the settings of every experiment, and notes the parameters that they use."""

    def __init__(
        self,
        system: System,
        conditions: Conditions,
        parameters: Parameters,
        quantities: list[Quantity],
        outputs: list[str],
    ) -> None:
        self._system = system
        self._conditions = conditions.by_identifier
        self._estimated = parameters.estimated.keys()
        self._quantities = quantities
        self._outputs = outputs  # the formulas of the observed quantities and their errors
        self.used: set[str] = set()

    def arguments(self, of_row: list[Experiment]) -> dict[str, Any]:
        """What all experiments share is given once, and the rest in `conditions`."""
        labels = _labels(list(dict.fromkeys(of_row)))
        phases = {experiment: self._measured(experiment) for experiment in labels}
        common = _Phase(
            _shared([phase.initial for phase in phases.values()]),
            _shared([phase.constants for phase in phases.values()]),
        )
        own = {}
        for experiment, phase in phases.items():
            own[labels[experiment]] = _settings(phase, common)
            if experiment.before:
                at_rest = self._at_rest(self._conditions[experiment.before])
                own[labels[experiment]]["equilibrate"] = _settings(
                    at_rest, common._replace(initial={})
                )
        arguments = _settings(common, _Phase({}, {}))
        if len(own) == 1:
            [settings] = own.values()
            return arguments | settings
        return arguments | {"group": [labels[one] for one in of_row], "conditions": own}

    def _measured(self, experiment: Experiment) -> _Phase:
        condition = self._conditions[experiment.condition]
        constants = self._system.constants(condition)
        for quantity in self._quantities:
            constants |= quantity.constants(experiment)
        if experiment.before:
            initial = self._system.resets(condition)
        else:
            initial = self._system.initial(condition)
        return self._pruned(condition, _Phase(initial, constants), self._outputs)

    def _at_rest(self, condition: Condition) -> _Phase:
        phase = _Phase(self._system.initial(condition), self._system.constants(condition))
        return self._pruned(condition, phase, [])

    def _pruned(self, condition: Condition, phase: _Phase, outputs: list[str]) -> _Phase:
        """Keep only the constants that are needed, and see that none is lacking."""
        slopes = self._system.slopes
        needed = reached([*slopes.values(), *phase.initial.values(), *outputs], phase.constants)
        if lacking := needed.difference(phase.constants, slopes, self._estimated, [TIME, "pi"]):
            cause = f"neither the model nor a table gives {min(lacking)!r} a value"
            raise condition.row.error("conditionId", cause)
        self.used |= needed.intersection(self._estimated)
        constants = {name: text for name, text in phase.constants.items() if name in needed}
        return phase._replace(constants=constants)


def _labels(experiments: list[Experiment]) -> dict[Experiment, str]:
    """A group is named for its condition, and for the one before it where that tells them apart."""
    counts = Counter(experiment.condition for experiment in experiments)
    labels = {}
    for experiment in experiments:
        labels[experiment] = experiment.condition
        if experiment.before and counts[experiment.condition] > 1:
            labels[experiment] += f" after {experiment.before}"
    return labels


def _shared(every: list[Formulas]) -> Formulas:
    first, *others = every
    return {
        name: text
        for name, text in first.items()
        if all(other.get(name) == text for other in others)
    }


def _settings(phase: _Phase, common: _Phase) -> dict[str, Any]:
    """Return what a phase has beyond the `common` settings, in the form of `fit`."""
    settings = {}
    for key, formulas, given in zip(_Phase._fields, phase, common, strict=True):
        own = {name: text for name, text in formulas.items() if given.get(name) != text}
        if own:
            settings[key] = {name: number_or_formula(text) for name, text in own.items()}
    return settings


def _unless_in(formulas: Formulas, names: Iterable[str]) -> Formulas:
    left_out = set(names)
    return {name: text for name, text in formulas.items() if name not in left_out}


def _search(files: Files, parameters: Parameters, used: set[str]) -> dict[str, Any]:
    estimated = {name: one for name, one in parameters.estimated.items() if name in used}
    if idle := [name for name in parameters.estimated if name not in used]:
        notice = f"left out, since no measurement depends on them: {', '.join(idle)}"
        warnings.warn(f"{files.parameters[0]}: {notice}", stacklevel=1)
    if not estimated:
        raise InputError(f"{files.parameters[0]}: no parameter is to be estimated")
    priors: dict[str, tuple[float, float]] = {}
    for one in estimated.values():
        priors |= one.priors
    return {
        "start": {name: one.start for name, one in estimated.items()},
        "bounds": {name: one.bounds for name, one in estimated.items()},
        "priors": priors,
    }
