"""One group of a fit: its equations, its condition and its data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._lsq.error_model import FITTED_VALUE, Distribution
from legacyfit._ode.conditions import Condition
from legacyfit._ode.integrator import Integrator
from legacyfit._ode.outputs import Output
from legacyfit._ode.vocabulary import name_as_formula
from legacyfit._spec import OdeSpec
from legacyfit._spec.arguments import OdeFunction
from legacyfit._spec.ode.equations import Equations
from legacyfit._spec.ode.observations import Observations

# The least numbers of steps where the slopes hold the time. A function may hide a short pulse, and
# then needs the later ones; they are primes, to avoid the period of any pulses.
LEAST_STEPS = (100, 3001, 30_011, 100_003)


@dataclass
class Resolution:
    """How many steps a function needs over the span of the data. All groups of a fit share it."""

    least_steps: int = LEAST_STEPS[0]
    is_confirmed: bool = False


class OutputRows(NamedTuple):
    """The formulas that are evaluated on the states. The observed quantities come first.

    The mappings go from the index of a measured quantity to that of one of the `outputs`.
    """

    outputs: tuple[Output, ...]
    sy: dict[int, int]
    positive: dict[int, int]  # its own value again, if its likelihood takes the logarithm of that


class Experiment(NamedTuple):
    """The bounds are those of the group's own parameters. `label` is None without groups."""

    integrator: Integrator
    equations: Equations
    function: OdeFunction | None
    rows: OutputRows
    resolution: Resolution
    label: object
    condition: Condition
    data: Observations
    lower: Floats
    upper: Floats

    @property
    def window(self) -> tuple[float, float]:
        """The stretch of time over which the data are integrated."""
        return window_of(self.data.t, self.condition.t0)


def window_of(times: Floats, t0: float) -> tuple[float, float]:
    """Return the least and the greatest of t0 and the finite times."""
    finite = times[np.isfinite(times)]
    return float(finite.min(initial=t0)), float(finite.max(initial=t0))


def list_outputs(spec: OdeSpec) -> OutputRows:
    """Return all that the measured quantities and their error models need beside the states."""
    equations = spec.equations
    observed = dict(equations.observed)
    outputs = [Output(formula) for formula in observed.values()]
    sy = {}
    positive = {}
    for name, model in spec.errors.items():
        quantity = equations.quantities.index(name)
        fitted = observed.get(name) or name_as_formula(name)
        if model.formula is not None:
            sy[quantity] = len(outputs)
            named = [
                (other, observed[other])
                for other in model.formula.names
                if other in observed and not _has_another_meaning(other, spec)
            ]
            outputs.append(Output(model.formula, (*named, (FITTED_VALUE, fitted))))
        if model.distribution is not Distribution.NORMAL:
            positive[quantity] = len(outputs)
            outputs.append(Output(fitted))
    return OutputRows(tuple(outputs), sy, positive)


def _has_another_meaning(name: str, spec: OdeSpec) -> bool:
    """An observed quantity may bear the name of a parameter or a constant, which then wins."""
    settings = [spec.common, *spec.own.values()]
    tables = [one.get(key, ()) for one in settings for key in ("constants", "inputs")]
    return any(name in table for table in (spec.equations.params, spec.variables, *tables))
