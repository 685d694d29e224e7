"""The measurements of an ODE fit, and what is stated of their errors."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from legacyfit._checks import Floats, Ints, as_floats, unit_of
from legacyfit._errors import InputError
from legacyfit._lsq.error_model import Distribution
from legacyfit._spec.errors import (
    ESTIMATE,
    Stated,
    read_distribution,
    read_sigma,
    read_stated,
    require_possible,
)
from legacyfit._spec.ode.equations import Equations
from legacyfit._spec.tables import as_mapping, is_table, refuse_unknown
from legacyfit._spec.units import in_unit


class Observations(NamedTuple):
    """Each array has one element for each value that was measured."""

    t: Floats
    quantity: Ints
    row: Ints  # its place in the user's arrays
    value: Floats
    sigma: Floats

    def chosen(self, which: Any) -> "Observations":
        """Return some of the observations."""
        return Observations(*[array[which] for array in self])


class Table(NamedTuple):
    """The user's arrays, all of one length. `sy` is 1 where the error model gives it."""

    t: Floats
    y: dict[str, Floats]
    sy: dict[str, Floats]

    def is_measured(self, quantity: str) -> Any:
        """Return true for each row that has a value of the quantity, and a time."""
        return ~np.isnan(self.y[quantity]) & ~np.isnan(self.t)

    def observations(self, quantities: tuple[str, ...]) -> Observations:
        """Gather all that was measured: one quantity after another, each in order of time."""
        order = self.t.argsort(kind="stable")
        parts = []
        for name, values in self.y.items():
            rows = order[self.is_measured(name)[order]]
            quantity = np.full(rows.size, quantities.index(name))
            parts.append((self.t[rows], quantity, rows, values[rows], self.sy[name][rows]))
        return Observations(*map(np.concatenate, zip(*parts, strict=True)))


def read_times(t: Any) -> tuple[str, Floats]:
    """Return the name of the independent variable and its values, of any shape."""
    name = "t"
    if is_table(t):
        columns = as_mapping("t", t, "the name of the time to its values")
        if len(columns) != 1:
            raise InputError(f"t must be an array, or one named column, not {len(columns)} columns")
        [(name, t)] = columns.items()
    times = as_floats("t", t)
    if (endless := times == -np.inf).any():
        raise InputError(f"t[{endless.argmax()}] is -inf; the steady state is at inf")
    return name, times


def read_measurements(
    times: Floats, y: Any, sy: Any, noise: Any, equations: Equations
) -> tuple[Table, dict[str, Stated]]:
    """Check the measurements, and each quantity's `sy` and `noise`."""
    table = Table(_column("t", times), {}, {})
    columns = _by_quantity("y", y, "its values", equations)
    for quantity, given in columns.items():
        name = f"y[{quantity!r}]"
        values = _without_infinity(name, _column(name, as_floats(name, given)))
        if values.size != table.t.size:
            raise InputError(f"{name} has {values.size} values, but t has {table.t.size}")
        table.y[quantity] = values
    distributions = _read_distributions(noise, table, equations)
    stated = {}
    for quantity, (name, given) in _sy_by_quantity(sy, distributions, equations).items():
        measured = table.is_measured(quantity)
        require_possible(distributions[quantity], f"y[{quantity!r}]", table.y[quantity], measured)
        stated[quantity] = read_stated(distributions[quantity], given, name)
        if given is None or isinstance(given, str):
            given = 1.0
        given = in_unit(name, given, unit_of(columns[quantity]), is_difference=True)
        table.sy[quantity] = read_sigma(name, given, measured)
    return table, stated


def _by_quantity(name: str, value: Any, content: str, equations: Equations) -> dict[str, Any]:
    entries = as_mapping(name, value, f"each measured state to {content}")
    kind = "a state"
    if equations.observed:
        kind = "a state or in observe"
    refuse_unknown(name, entries, equations.quantities, kind)
    return entries


def _read_distributions(noise: Any, table: Table, equations: Equations) -> dict[str, Distribution]:
    if not isinstance(noise, Mapping):
        return dict.fromkeys(table.y, read_distribution(noise))
    if noise:
        _by_quantity("noise", noise, "the distribution of its errors", equations)
    return {
        quantity: read_distribution(noise.get(quantity, "normal"), f"noise[{quantity!r}]")
        for quantity in table.y
    }


def _sy_by_quantity(
    sy: Any, distributions: dict[str, Distribution], equations: Equations
) -> dict[str, tuple[str, Any]]:
    """Return each quantity's sy, after its name in messages. Counts need none."""
    counts = [name for name, one in distributions.items() if one is Distribution.POISSON]
    if not is_table(sy):
        entries: dict[str, tuple[str, Any]] = dict.fromkeys(distributions, ("sy", sy))
        if len(counts) < len(distributions):
            entries |= dict.fromkeys(counts, ("sy", None))
        return entries
    given = _by_quantity("sy", sy, "its standard deviations", equations)
    for quantity in distributions:
        if given.get(quantity) is None and quantity not in counts:
            raise InputError(
                f"sy has no entry for {quantity!r}, which y has; it may be {ESTIMATE!r}"
            )
    return {quantity: (f"sy[{quantity!r}]", given.get(quantity)) for quantity in distributions}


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
