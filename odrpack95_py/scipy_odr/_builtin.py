"""The five ready-made models. Each has its derivatives, and starts from parameters of 1."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from legacyfit._checks import Floats, as_count
from odrpack95_py.scipy_odr._data import Data, Model


def _ones(count: int, data: Data) -> Floats:
    return np.ones(count)


def _labels(name: str, equation: str, tex: str) -> dict[str, str]:
    return {"name": name, "equ": equation, "TeXequ": tex}


def _line(beta: Floats, x: Floats) -> Floats:
    return x * beta[0] + beta[1]


def _line_by_beta(beta: Floats, x: Floats) -> Floats:
    return np.array([x, np.ones(np.shape(x))], dtype=float)


def _line_by_x(beta: Floats, x: Floats) -> Floats:
    return np.full(np.shape(x), beta[0], dtype=float)


unilinear = Model(
    _line,
    _line_by_beta,
    _line_by_x,
    estimate=partial(_ones, 2),
    meta=_labels("Univariate Linear", "y = B_0 * x + B_1", r"$y = \beta_0 x + \beta_1$"),
)


def _parabola(beta: Floats, x: Floats) -> Floats:
    return x * (x * beta[0] + beta[1]) + beta[2]


def _parabola_by_beta(beta: Floats, x: Floats) -> Floats:
    return np.array([x * x, x, np.ones(np.shape(x))], dtype=float)


def _parabola_by_x(beta: Floats, x: Floats) -> Floats:
    return 2 * x * beta[0] + beta[1]


quadratic = Model(
    _parabola,
    _parabola_by_beta,
    _parabola_by_x,
    estimate=partial(_ones, 3),
    meta=_labels(
        "Quadratic", "y = B_0*x**2 + B_1*x + B_2", r"$y = \beta_0 x^2 + \beta_1 x + \beta_2$"
    ),
)


def _growth(beta: Floats, x: Floats) -> Floats:
    return beta[0] + np.exp(beta[1] * x)


def _growth_by_beta(beta: Floats, x: Floats) -> Floats:
    return np.array([np.ones(np.shape(x)), x * np.exp(beta[1] * x)])


def _growth_by_x(beta: Floats, x: Floats) -> Floats:
    return beta[1] * np.exp(beta[1] * x)


exponential = Model(
    _growth,
    _growth_by_beta,
    _growth_by_x,
    estimate=partial(_ones, 2),
    meta=_labels("Exponential", "y= B_0 + exp(B_1 * x)", r"$y=\beta_0 + e^{\beta_1 x}$"),
)


def _slopes(beta: Floats) -> Floats:
    return np.asarray(beta)[1:, np.newaxis]


def _plane(beta: Floats, x: Floats) -> Floats:
    return beta[0] + (x * _slopes(beta)).sum(axis=0)


def _plane_by_beta(beta: Floats, x: Floats) -> Floats:
    return np.vstack([np.ones(np.shape(x)[-1]), x])


def _plane_by_x(beta: Floats, x: Floats) -> Floats:
    return (_slopes(beta) * np.ones(np.shape(x)[-1])).reshape(np.shape(x))


def _plane_start(data: Data) -> Floats:
    return np.ones(1 + len(np.atleast_2d(data.x)))


multilinear = Model(
    _plane,
    _plane_by_beta,
    _plane_by_x,
    estimate=_plane_start,
    meta=_labels(
        "Arbitrary-dimensional Linear",
        "y = B_0 + Sum[i=1..m, B_i * x_i]",
        r"$y=\beta_0 + \sum_{i=1}^m \beta_i x_i$",
    ),
)


def _series(beta: Floats, x: Floats, powers: Floats) -> Floats:
    return _plane(beta, np.power(x, powers))


def _series_by_beta(beta: Floats, x: Floats, powers: Floats) -> Floats:
    return _plane_by_beta(beta, np.power(x, powers))


def _series_by_x(beta: Floats, x: Floats, powers: Floats) -> Floats:
    return (_slopes(beta) * powers * np.power(x, powers - 1)).sum(axis=0)


def polynomial(order: int | Sequence[float]) -> Model:
    """Return the model ``B_0 + B_1*x + ... + B_order*x**order``.

    `order` may instead list the powers that follow the constant term.
    """
    powers = np.asarray(order)
    if powers.ndim == 0:
        powers = np.arange(1, as_count("order", order) + 1)
    count = powers.size
    return Model(
        _series,
        _series_by_beta,
        _series_by_x,
        extra_args=(powers.reshape(count, 1),),
        estimate=partial(_ones, count + 1),
        meta=_labels(
            "Sorta-general Polynomial",
            f"y = B_0 + Sum[i=1..{count}, B_i * (x**i)]",
            rf"$y=\beta_0 + \sum_{{i=1}}^{{{count}}} \beta_i x^i$",
        ),
    )
