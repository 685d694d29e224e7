"""The measurements of an ODE fit, checked and laid out as one list."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacyfit._checks import Floats, Ints, as_floats
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import read_sigma
from legacyfit._ode.equations import as_mapping, refuse_unknown_states

Times = ArrayLike | Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Observations:
    """Each array has one element for each value that was measured."""

    t: Floats
    state: Ints
    row: Ints  # its place in the user's arrays
    value: Floats
    sigma: Floats
    rows: int  # the length of the user's arrays
    columns: tuple[int, ...]  # the states that the user's y names, in its order

    def variation(self) -> float:
        """Return the sum of squares that a constant for each state would leave."""
        weights = (self.sigma.min() / self.sigma) ** 2
        means = np.bincount(self.state, weights * self.value) / np.bincount(self.state, weights)
        deviations = (self.value - means[self.state]) / self.sigma
        return float(deviations @ deviations)

    def chosen(self, mask: NDArray[np.bool_]) -> "Observations":
        """Return some of the observations."""
        arrays = "t", "state", "row", "value", "sigma"
        return replace(self, **{name: getattr(self, name)[mask] for name in arrays})


def read_times(t: Times) -> tuple[str, Floats]:
    """Return the name of the independent variable and its values, of any shape."""
    name = "t"
    if isinstance(t, Mapping) or hasattr(t, "columns"):
        columns = as_mapping("t", t, "the name of the time to its values")
        if len(columns) != 1:
            raise InputError(f"t must be an array, or one named column, not {len(columns)} columns")
        [(name, t)] = columns.items()
    return name, _without_infinity("t", as_floats("t", t))


def read_observations(times: Floats, y: Any, sy: Any, states: tuple[str, ...]) -> Observations:
    """Gather all values that are not NaN, and whose time is not NaN."""
    times = _column("t", times)
    columns = as_mapping("y", y, "each measured state to its values")
    refuse_unknown_states("y", columns, states)
    sigmas = _sigmas_by_state(sy, columns, states)
    parts = []
    for state, given in columns.items():
        name = f"y[{state!r}]"
        values = _without_infinity(name, _column(name, as_floats(name, given)))
        if values.size != times.size:
            raise InputError(f"{name} has {values.size} values, but t has {times.size}")
        measured = ~(np.isnan(values) | np.isnan(times))
        sigma = read_sigma(*sigmas[state], measured)
        rows = np.flatnonzero(measured)
        parts.append((np.full(rows.size, states.index(state)), rows, values[rows], sigma[rows]))
    place, row, value, sigma = map(np.concatenate, zip(*parts, strict=True))
    order = tuple(map(states.index, columns))
    return Observations(times[row], place, row, value, sigma, times.size, order)


def _sigmas_by_state(
    sy: Any, measured: Mapping[str, Any], states: tuple[str, ...]
) -> dict[str, tuple[str, Any]]:
    """Return each measured state's standard deviations, and their name for messages."""
    if not (isinstance(sy, Mapping) or hasattr(sy, "columns")):
        return dict.fromkeys(measured, ("sy", sy))
    given = as_mapping("sy", sy, "each measured state to its standard deviations")
    refuse_unknown_states("sy", given, states)
    for state in measured:
        if state not in given:
            raise InputError(f"sy has no entry for the measured state {state!r}")
    return {state: (f"sy[{state!r}]", given[state]) for state in measured}


def _column(name: str, array: Floats) -> Floats:
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if array.ndim > 1 and array.size != len(array):
        raise InputError(f"{name} must be a vector, not of shape {array.shape}")
    return array.reshape(-1)


def _without_infinity(name: str, array: Floats) -> Floats:
    infinite = np.isinf(array)
    if np.count_nonzero(infinite):
        raise InputError(
            f"{name}[{infinite.argmax()}] is infinite; NaN marks a value that was not measured"
        )
    return array
