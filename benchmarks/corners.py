"""Awkward curve fits. Each figure is our time over SciPy's."""

import contextlib
import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeWarning, curve_fit, least_squares

import nonlin_py
from benchmarks.race import duration, median_times, show
from legacyfit._checks import Floats

_DECAY = "a*exp(-k*x) + c"
_START = {"a": 2.0, "k": 1.0, "c": 0.5}


def speed() -> None:
    _pure_noise()
    _thirty_parameters()
    _groups_with_a_constraint()
    _correlated_errors()


def _compare(
    title: str, ours: Callable[[], object], peer: Callable[[], object], most: float
) -> None:
    own, theirs = median_times({"ours": ours, "SciPy": peer}, 5).values()
    show(title, own / theirs, f"ours {duration(own)}, SciPy {duration(theirs)}", most=most)


def _compare_same_answer(
    title: str, ours: Callable[[], Floats], peer: Callable[[], Floats], most: float
) -> None:
    np.testing.assert_allclose(ours(), peer(), rtol=1e-4, atol=1e-5, err_msg=title)
    _compare(title, ours, peer, most)


def _decay(x: Floats, a: Floats | float, k: float, c: float) -> Floats:
    return a * np.exp(-k * x) + c


def _peak(x: Floats, height: float, centre: float, width: float, base: float) -> Floats:
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2) + base


def _pure_noise() -> None:
    """There is no answer to agree on."""
    x = np.arange(20.0)
    pixels = np.random.default_rng(0).normal(size=(40, x.size))
    start = [1, 10, 3, 0]

    def ours() -> None:
        for y in pixels:
            nonlin_py.fit(_peak, x, y, start)

    def peer() -> None:
        for y in pixels:
            with contextlib.suppress(RuntimeError):
                curve_fit(_peak, x, y, start)

    with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
        _compare("a function on pure noise, time", ours, peer, 10)


def _peaks(x: Floats, *params: float) -> Floats:
    heights, centres, widths = np.reshape(params, (-1, 3)).T
    return np.exp(-0.5 * ((x[:, None] - centres) / widths) ** 2) @ heights


def _harmonics(x: Floats, *params: float) -> Floats:
    of_sines, of_cosines = np.reshape(params, (2, -1))
    angles = np.outer(x / 8, np.arange(1, of_sines.size + 1))
    return np.sin(angles) @ of_sines + np.cos(angles) @ of_cosines


def _thirty_parameters() -> None:
    noise = np.random.default_rng(0)
    x = np.linspace(0, 50, 600)

    def row(name: str, function: Callable[..., Floats], start: Floats, miss: float) -> None:
        truth = start + noise.uniform(-miss, miss, start.size)
        y = noise.normal(function(x, *truth), 0.05)
        _compare_same_answer(
            f"a function of 30 parameters, time: {name}",
            lambda: nonlin_py.fit(function, x, y, start).params,
            lambda: curve_fit(function, x, y, start)[0],
            4,
        )

    row("peaks", _peaks, np.ravel([(2.0, 5 * k + 2.5, 0.7) for k in range(10)]), 0.3)
    row("harmonics", _harmonics, np.ones(30), 2.0)


def _groups_with_a_constraint() -> None:
    """The peer has c = 1 - k put in for it, and gets a sparse analytic Jacobian."""
    noise = np.random.default_rng(0)
    count = 384
    x = np.tile(np.linspace(0, 5, 12), count)
    labels = np.arange(count).repeat(12)
    y = noise.normal(_decay(x, noise.uniform(2, 4, count)[labels], 0.7, 0.3), 0.05)
    places = np.tile(np.arange(x.size), 2), np.r_[np.zeros_like(labels), labels + 1]

    def ours() -> Floats:
        result = nonlin_py.fit(_DECAY, x, y, _START, group=labels, local="a", constraints="k+c = 1")
        return np.array([result["k"], result["a[0]"]])

    def residuals(params: Floats) -> Floats:
        return _decay(x, params[1:][labels], params[0], 1.0 - params[0]) - y

    def jacobian(params: Floats) -> sparse.csr_array:
        by_a = np.exp(-params[0] * x)
        return sparse.csr_array((np.r_[-x * params[1:][labels] * by_a - 1.0, by_a], places))

    start = np.r_[_START["k"], np.full(count, _START["a"])]
    _compare_same_answer(
        f"{count} groups and a shared constraint, time",
        ours,
        lambda: least_squares(residuals, start, jacobian).x[:2],
        1.5,
    )


def _correlated_errors() -> None:
    x = np.linspace(0, 5, 1_500)
    cov_y = 0.01 * np.exp(-np.abs(x - x[:, None]) / 0.05)
    errors = np.linalg.cholesky(cov_y) @ np.random.default_rng(0).normal(size=x.size)
    y = _decay(x, 3.0, 0.7, 1.0) + errors
    _compare_same_answer(
        f"cov_y of {x.size:,}, time",
        lambda: nonlin_py.fit(_DECAY, x, y, _START, cov_y=cov_y).params,
        lambda: curve_fit(_decay, x, y, list(_START.values()), cov_y)[0],
        1.5,
    )
