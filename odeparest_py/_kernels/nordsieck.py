"""Operations on a Nordsieck array: row j holds h**j / j! times the j-th derivative.

The first n columns belong to the n states, and each further n to dy/dp of one parameter.
A routine works on the columns from `first` up to `stop`.
"""

from legacyfit._checks import Floats
from legacyfit._runtime.jit import inlined, routine


@inlined
def predict(y: Floats, order: int, first: int, stop: int) -> None:
    """Move the polynomials one step on: multiply by Pascal's triangle."""
    for i in range(order):
        for j in range(order - 1, i - 1, -1):
            for column in range(first, stop):
                y[j, column] += y[j + 1, column]


@routine
def rescale(y: Floats, order: int, first: int, stop: int, factor: float) -> None:
    """Restate the polynomials for a step that is `factor` times as long."""
    power = 1.0
    for j in range(1, order + 1):
        power *= factor
        for column in range(first, stop):
            y[j, column] *= power


@inlined
def copy_rows(target: Floats, source: Floats, order: int, stop: int) -> None:
    """Copy the polynomials of the first `stop` columns."""
    for j in range(order + 1):
        for column in range(stop):
            target[j, column] = source[j, column]


@routine
def interpolate(y: Floats, order: int, column: int, steps: float) -> float:
    """Return a column's value `steps` step lengths from the current point."""
    total, power = 0.0, 1.0
    for j in range(order + 1):
        total += y[j, column] * power
        power *= steps
    return total
