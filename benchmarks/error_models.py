"""The error models, each beside the quickest way that we know to write it for SciPy or Minuit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from iminuit import Minuit
from scipy.optimize import curve_fit, least_squares, leastsq
from scipy.special import xlogy

import nonlin_py
from benchmarks.race import race
from legacyfit._checks import Floats

_FORMULA = "a*exp(-k*x) + c"
_START = {"a": 80.0, "k": 1.0, "c": 15.0}
_FIRST = list(_START.values())
_START_OF_SY = {"s": 2.0, "cv": 0.1}
_HUBER = 1.345 / 0.6745  # the scale of the loss, over the median size of the residuals

Peer = Callable[[Floats, Floats], Floats]


class _Case(NamedTuple):
    draw: Callable[[np.random.Generator, Floats], Floats]  # y, from the true values
    options: dict[str, Any]
    peers: dict[str, Peer]
    rtol: float


def _decay(x: Floats, a: float, k: float, c: float) -> Floats:
    return a * np.exp(-k * x) + c


def _minuit(cost: Callable[[Floats], float], start: list[float]) -> Floats:
    minuit = Minuit(cost, start)
    minuit.strategy = 0
    return np.array(minuit.migrad().hesse().values)[: len(_FIRST)]


def _deviances(x: Floats, y: Floats, params: Floats) -> tuple[Floats, Floats]:
    """Return also the fitted values."""
    fitted = _decay(x, *params)
    return 2.0 * np.abs(fitted - y + xlogy(y, y / fitted)), fitted


def _counts_by_leastsq(x: Floats, y: Floats) -> Floats:
    def residuals(params: Floats) -> Floats:
        deviances, fitted = _deviances(x, y, params)
        return np.copysign(np.sqrt(deviances), fitted - y)

    return leastsq(residuals, _FIRST, full_output=True)[0]


def _counts_by_minuit(x: Floats, y: Floats) -> Floats:
    return _minuit(lambda params: _deviances(x, y, params)[0].sum(), _FIRST)


def _logarithms_by_curve_fit(x: Floats, y: Floats) -> Floats:
    return curve_fit(lambda x, *params: np.log(_decay(x, *params)), x, np.log(y), _FIRST)[0]


def _sy_by_minuit(x: Floats, y: Floats) -> Floats:
    def cost(params: Floats) -> float:
        *own, s, cv = params
        fitted = _decay(x, *own)
        variances = s**2 + (cv * fitted) ** 2
        return np.sum((y - fitted) ** 2 / variances + np.log(variances))

    return _minuit(cost, [*_FIRST, *_START_OF_SY.values()])


def _huber_by_least_squares(x: Floats, y: Floats) -> Floats:
    """It measures the scale once, on a plain fit, while ours is measured until it settles."""

    def residuals(params: Floats) -> Floats:
        return _decay(x, *params) - y

    plain = least_squares(residuals, _FIRST, method="lm")
    scale = _HUBER * np.median(np.abs(plain.fun))
    return least_squares(residuals, plain.x, loss="huber", f_scale=scale).x


def _with_outliers(noise: np.random.Generator, truth: Floats) -> Floats:
    return noise.normal(truth) + 15.0 * (np.arange(truth.size) % 10 == 0)


_CASES = {
    "Poisson counts": _Case(
        lambda noise, truth: noise.poisson(truth).astype(float),
        {"noise": "poisson"},
        {"leastsq": _counts_by_leastsq, "Minuit": _counts_by_minuit},
        5e-3,  # Minuit stops a hundredth of a standard error short
    ),
    "lognormal errors": _Case(
        lambda noise, truth: truth * noise.lognormal(0.0, 0.05, truth.size),
        {"noise": "lognormal"},
        {"curve_fit": _logarithms_by_curve_fit},
        1e-5,
    ),
    "a formula for sy": _Case(
        lambda noise, truth: noise.normal(truth, np.hypot(1.0, 0.05 * truth)),
        {"sy": "hypot(s, cv*fit)", "start": _START | _START_OF_SY},
        {"Minuit": _sy_by_minuit},
        5e-3,
    ),
    "Huber's loss": _Case(
        _with_outliers, {"loss": "huber"}, {"least_squares": _huber_by_least_squares}, 0.05
    ),
}


def speed() -> None:
    for name, case in _CASES.items():
        for points in 30, 100_000:
            _race(f"{name}, {points:,} points", case, points)


def _race(title: str, case: _Case, points: int) -> None:
    x = np.linspace(0, 5, points)
    y = case.draw(np.random.default_rng(points), _decay(x, 100.0, 0.7, 10.0))
    options = {"start": _START} | case.options

    def ours() -> Floats:
        return nonlin_py.fit(_FORMULA, x, y, **options).params[: len(_FIRST)]

    peers = {name: lambda peer=peer: peer(x, y) for name, peer in case.peers.items()}
    race({title: (ours, 2)}, peers, rtol=case.rtol, rounds=5)
