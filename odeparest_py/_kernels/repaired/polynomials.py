"""Operations on all columns of the Nordsieck array, with quicker twins for the interpreter."""

from legacyfit._checks import Floats
from legacyfit._runtime.jit import inlined, twin_of
from odeparest_py._kernels.nordsieck import predict


@inlined
def predict_all(y: Floats, order: int) -> None:
    """Move the polynomials one step on."""
    predict(y, order, 0, y.shape[1])


@twin_of(predict_all)
def _predict_all_interpreted(y: Floats, order: int) -> None:
    rows = list(y[: order + 1])
    for i in range(order):
        for j in range(order - 1, i - 1, -1):
            rows[j] += rows[j + 1]


@inlined
def correct_all(y: Floats, order: int, coefficients: Floats, delta: Floats) -> None:
    """Carry a step's correction into all rows but the first."""
    for j in range(1, order + 1):
        coefficient = coefficients[j]
        row = y[j]
        for column in range(delta.size):
            row[column] += coefficient * delta[column]


@twin_of(correct_all)
def _correct_all_interpreted(y: Floats, order: int, coefficients: Floats, delta: Floats) -> None:
    y[1 : order + 1] += coefficients[1 : order + 1, None] * delta
