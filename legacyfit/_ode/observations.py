"""The measurements of an ODE fit, checked and laid out as one list."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from legacyfit._checks import Floats, Ints, as_floats
from legacyfit._errors import InputError
from legacyfit._lsq.parameters import read_sigma
from legacyfit._ode.equations import Equations, as_mapping, refuse_unknown

Times = ArrayLike | Mapping[str, ArrayLike]
Sigmas = ArrayLike | Mapping[str, ArrayLike] | str

ESTIMATE = "estimate"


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
    """The user's arrays, all of one length. `sy` is None if it is to be estimated."""

    t: Floats
    y: dict[str, Floats]
    sy: dict[str, Floats] | None

    def observations(self, quantities: tuple[str, ...]) -> Observations:
        """Gather all values that are not NaN, and whose time is not NaN, in order of time."""
        order = self.t.argsort(kind="stable")
        parts = []
        for name, values in self.y.items():
            rows = order[~np.isnan(values + self.t)[order]]
            sigma = np.ones(rows.size) if self.sy is None else self.sy[name][rows]
            parts.append(
                (
                    self.t[rows],
                    np.full(rows.size, quantities.index(name)),
                    rows,
                    values[rows],
                    sigma,
                )
            )
        return Observations(*map(np.concatenate, zip(*parts, strict=True)))


def is_table(value: Any) -> bool:
    """Is it a mapping of columns, or a data frame?"""
    return isinstance(value, Mapping) or hasattr(value, "columns")


def read_times(t: Times) -> tuple[str, Floats]:
    """Return the name of the independent variable and its values, of any shape."""
    name = "t"
    if is_table(t):
        columns = as_mapping("t", t, "the name of the time to its values")
        if len(columns) != 1:
            raise InputError(f"t must be an array, or one named column, not {len(columns)} columns")
        [(name, t)] = columns.items()
    return name, _without_infinity("t", as_floats("t", t))


def read_table(times: Floats, y: Any, sy: Any, equations: Equations) -> Table:
    """Check the measurements and their standard deviations."""
    times = _column("t", times)
    columns = as_mapping("y", y, "each measured state to its values")
    kind = "a state or in observe" if equations.observed else "a state"
    refuse_unknown("y", columns, equations.quantities, kind)
    for quantity, given in columns.items():
        name = f"y[{quantity!r}]"
        values = columns[quantity] = _without_infinity(name, _column(name, as_floats(name, given)))
        if values.size != times.size:
            raise InputError(f"{name} has {values.size} values, but t has {times.size}")
    if isinstance(sy, str):
        if sy != ESTIMATE:
            raise InputError(f"sy must be numbers, a mapping of them, or {ESTIMATE!r}, not {sy!r}")
        return Table(times, columns, None)
    if by_name := is_table(sy):
        sy = as_mapping("sy", sy, "each measured state to its standard deviations")
        refuse_unknown("sy", sy, equations.quantities, kind)
    sigmas = {}
    for quantity, values in columns.items():
        if by_name and quantity not in sy:
            raise InputError(f"sy has no entry for {quantity!r}, which y has")
        name, given = (f"sy[{quantity!r}]", sy[quantity]) if by_name else ("sy", sy)
        if isinstance(given, str):
            raise InputError(
                f"{name} must be numbers; sy={ESTIMATE!r} is for all quantities at once"
            )
        sigmas[quantity] = read_sigma(name, given, ~np.isnan(values + times))
    return Table(times, columns, sigmas)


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
