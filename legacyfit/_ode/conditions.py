"""Turn each group's settings into compiled formulas and numbers."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._errors import InputError
from legacyfit._formula import Formula
from legacyfit._ode.dynamics import Dynamics, compile_dynamics
from legacyfit._ode.inputs import Input
from legacyfit._ode.names import check_names
from legacyfit._ode.outputs import Output, Outputs, compile_outputs
from legacyfit._ode.switches import just_before
from legacyfit._ode.vocabulary import Meanings, as_formula, names_behind, narrowed
from legacyfit._spec.ode.equations import Equations
from legacyfit._spec.ode.settings import Settings
from legacyfit._spec.tables import refuse_unknown


class Amounts(NamedTuple):
    """The initial values, and then the doses."""

    numbers: Floats  # 0 where there is a formula
    places: Ints  # of the formulas among them
    rows: Ints  # which of the `outputs` belongs to each place
    outputs: Outputs | None


class Slopes(NamedTuple):
    """The compiled equations, with the slots of one group."""

    dynamics: Dynamics
    sources: Ints
    values: Floats


class Condition(NamedTuple):
    """All that an integration needs but the parameters.

    Attributes:
        slopes: None for a function.
        observed: The formulas that `make_conditions` was given as `outputs`, if any.
        rest: The condition under which the system first comes to rest, if any.
        carried: The states that then keep their values.
        time_at_rest: In such a condition, the value at which the time stands still.
        driving: The parameters on which the states may depend, in order.
        used: The names on which anything does.
    """

    t0: float
    slopes: Slopes | None
    amounts: Amounts
    dose_times: Floats
    dose_states: Ints
    inputs: dict[str, Input]
    observed: Outputs | None
    rest: "Condition | None"
    carried: Ints
    time_at_rest: float | None
    driving: Ints
    used: set[str]

    @property
    def uses_time(self) -> bool:
        """May the slopes hold the time?"""
        if self.slopes is None:
            return self.time_at_rest is None
        return self.slopes.dynamics.uses_time


def make_conditions(
    settings: Sequence[Settings], labels: Sequence[object], equations: Equations,
    outputs: tuple[Output, ...],
) -> list[Condition]:  # fmt: skip
    """Return a condition for each of `settings`. Errors name its label, if there are any."""
    maker = _Maker(equations, _differing_formulas(settings), outputs)
    conditions = []
    for place, own in enumerate(settings):
        try:
            conditions.append(maker.condition(own))
        except InputError as error:
            if not labels:
                raise
            raise InputError(f"in group {labels[place]!r}, ", error) from None
    return conditions


def _differing_formulas(settings: Sequence[Settings]) -> frozenset[str]:
    """Return the constants that are a formula somewhere, and not the same everywhere."""
    tables = [own["constants"] for own in settings]
    tables += [own["equilibrate"]["constants"] for own in settings if own["equilibrate"]]
    seen: dict[str, set[float | str]] = {}
    for table in tables:
        for name, value in table.items():
            seen.setdefault(name, set()).add(value)
    return frozenset(
        name
        for name, values in seen.items()
        if len(values) > 1 and any(isinstance(value, str) for value in values)
    )


class _Maker:
    """Makes the conditions of one fit. Those that come to rest alike get the same `rest`."""

    def __init__(
        self, equations: Equations, differing: frozenset[str], outputs: tuple[Output, ...]
    ) -> None:
        self._equations = equations
        self._differing = differing
        self._outputs = outputs
        self._rests: dict[Hashable, Condition] = {}

    def condition(self, settings: Settings) -> Condition:
        states = self._equations.states
        initial = settings["initial"]
        refuse_unknown("initial", initial, states, "a state")
        refuse_unknown("doses", [state for _, state, _ in settings["doses"]], states, "a state")
        rest = None
        if settings["equilibrate"]:
            rest = self._rest(settings)
        elif missing := [state for state in states if state not in initial]:
            raise InputError(f"initial has no value for the state {missing[0]!r}")
        return self._compiled(settings, self._outputs, rest, None)

    def _rest(self, settings: Settings) -> Condition:
        """The time stands still at t0; switches and inputs are as just before it."""
        states = self._equations.states
        own = settings["equilibrate"]
        refuse_unknown("equilibrate['initial']", own["initial"], states, "a state")
        if not own["initial"] and len(settings["initial"]) == len(states):
            raise InputError(
                "initial resets every state, so equilibrate has no effect; "
                "move the values from which the system comes to rest to equilibrate['initial']"
            )
        initial = settings["initial"] | own["initial"]
        if missing := [state for state in states if state not in initial]:
            raise InputError(f"equilibrate['initial'] has no value for the state {missing[0]!r}")
        before = just_before(settings["t0"])
        constants = settings["constants"] | own["constants"]
        for name, table in settings["inputs"].items():
            constants.setdefault(name, float(Input(*table).at(np.array([before]))[0]))
        at_rest = {"t0": 0.0, "initial": initial, "constants": constants, "doses": [], "inputs": {}}
        if params := [name for name in own["constants"] if name in self._equations.params]:
            name = params[0]
            raise InputError(
                f"equilibrate['constants'] has {name!r}, which is a parameter; let the model use a "
                f"constant that stands for it, as in constants={{'level': {name!r}}}"
            )
        rest = self._compiled(at_rest, (), None, settings["t0"])
        unused = [name for name in own["constants"] if name not in rest.used]
        known = [*settings["constants"], *settings["inputs"]]
        refuse_unknown("equilibrate['constants']", unused, known, "a constant or an input")
        return self._rests.setdefault(_identity(rest, len(self._equations.params)), rest)

    def _compiled(
        self, settings: Settings, outputs: tuple[Output, ...], rest: Condition | None,
        time_at_rest: float | None,
    ) -> Condition:  # fmt: skip
        states, _, params, slope_formulas, _ = self._equations
        initial = settings["initial"]
        doses = settings["doses"]
        given = [initial.get(state, 0.0) for state in states] + [amount for *_, amount in doses]
        texts = list(dict.fromkeys(value for value in given if isinstance(value, str)))
        constants = settings["constants"]
        definitions = {
            name: as_formula(value) for name, value in constants.items() if isinstance(value, str)
        }
        time = check_names(
            self._equations,
            tuple(map(as_formula, texts)),
            tuple(definitions.items()),
            tuple(constants),
            tuple(settings["inputs"]),
        )
        meanings = self._meanings(settings)
        if time_at_rest is not None:
            meanings.define(time, meanings.shared_form(as_formula(time_at_rest), "time at rest"))
        amounts = _amounts(given, texts, meanings)

        slopes = None
        driving = [np.arange(len(params))]
        if slope_formulas:
            vocabulary = narrowed(meanings.vocabulary(), slope_formulas)
            dynamics = compile_dynamics(slope_formulas, states, time, vocabulary)
            slopes = Slopes(dynamics, meanings.sources(vocabulary.slots), np.array(meanings.values))
            driving = [slopes.sources]
        if amounts.outputs is not None:
            driving.append(amounts.outputs.sources)
        if rest is not None:
            driving.append(rest.driving)
        is_driving = np.bincount(np.concatenate(driving), minlength=len(params))[: len(params)] > 0

        observed = None
        if outputs:
            observed = compile_outputs(outputs, states, time, meanings)
        formulas = [*slope_formulas, *map(as_formula, texts), *(one.formula for one in outputs)]
        used = names_behind(formulas, definitions)
        if rest is not None:
            used |= rest.used
        return Condition(
            t0=settings["t0"],
            slopes=slopes,
            amounts=amounts,
            dose_times=np.array([time for time, *_ in doses]),
            dose_states=np.array([states.index(state) for _, state, _ in doses], np.int64),
            inputs={name: Input(*table) for name, table in settings["inputs"].items()},
            observed=observed,
            rest=rest,
            carried=np.array([state not in initial for state in states]).nonzero()[0],
            time_at_rest=time_at_rest,
            driving=is_driving.nonzero()[0],
            used=used,
        )

    def _meanings(self, settings: Settings) -> Meanings:
        meanings = Meanings(self._equations.params, settings["inputs"])
        for name, value in sorted(settings["constants"].items()):
            meaning: float | Formula = value
            if name in self._differing:
                meaning = meanings.shared_form(as_formula(value), f"constant {name}")
            elif isinstance(value, str):
                meaning = as_formula(value)
            meanings.define(name, meaning)
        return meanings


def _amounts(given: list[float | str], texts: list[str], meanings: Meanings) -> Amounts:
    """`texts` are the distinct formulas among the `given` amounts."""
    row_of = {text: row for row, text in enumerate(texts)}
    numbers = np.zeros(len(given))
    places = []
    rows = []
    for place, value in enumerate(given):
        if isinstance(value, str):
            places.append(place)
            rows.append(row_of[value])
        else:
            numbers[place] = value
    outputs = None
    if texts:
        forms = [meanings.shared_form(as_formula(text), f"amount {row_of[text]}") for text in texts]
        outputs = compile_outputs(tuple(map(Output, forms)), (), None, meanings)
    return Amounts(numbers, np.array(places, np.int64), np.array(rows, np.int64), outputs)


def _identity(rest: Condition, parameters: int) -> Hashable:
    """Return what is equal for two conditions that come to rest alike."""

    def fillings(sources: Ints, values: Floats) -> Hashable:
        numbers = values[sources[sources >= parameters] - parameters]
        return np.minimum(sources, parameters).tobytes(), numbers.tobytes()

    numbers, places, rows, outputs = rest.amounts
    identity: list[Hashable] = [numbers.tobytes(), places.tobytes(), rows.tobytes()]
    if outputs is not None:
        identity += [outputs.compiled.program, fillings(outputs.sources, outputs.values)]
    if rest.slopes is None:
        identity.append(rest.time_at_rest)
    else:
        identity += [rest.slopes.dynamics, fillings(rest.slopes.sources, rest.slopes.values)]
    return tuple(identity)
