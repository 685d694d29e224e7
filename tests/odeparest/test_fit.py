"""`fit` on the paper's examples and on stiff problems, judged by SciPy's integration."""

import functools
import re

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from legacyfit import InputError
from odeparest_py import fit
from odeparest_py._paper.problems import PROBLEMS as PAPER
from odeparest_py._paper.problems import TRUE_EXPONENTIALS
from tests.odeparest.systems import PROBLEMS, reference, robertson, variational
from tests.shared.ode_problems import Case, assert_agrees, closed_form_fit

ESCEP = {"s": "p*c - (1 - c)*s", "c": "M*((1 - c)*s - (p + q)*c)"}, "M p q"
FORMULAS = {
    **{f"escep{test}": ESCEP for test in range(1, 6)},
    "bellman": ({"y": "p*(126.2 - y)*(91.9 - y)**2 - q*y**2"}, "p q"),
    "gear": (
        {
            "y": "k2*(2 - 2*y - z)*z - k1*y",
            "z": "k1*y - k3*z + (2 - 2*y - z)*(k4*(1 - y - z) - k2*z)",
        },
        "k1 k2 k3 k4",
    ),
    "barnes": ({"x": "x*(k1 - k2*y)", "y": "y*(k2*x - k3)"}, "k1 k2 k3"),
}

compiled = functools.cache(numba.njit)


def refit(run, model, names, initial):
    """Fit one of the paper's runs from the paper's start, within the paper's bounds."""
    given, names = PAPER[run], names.split()
    cobs, obs = np.array(given["cobs"]), np.array(given["obs"])
    return fit(
        model,
        given["tobs"],
        {state: np.where(cobs == i, obs, np.nan) for i, state in enumerate(model, 1) if i in cobs},
        dict(zip(names, given["par"], strict=True)),
        initial=dict(zip(model, initial, strict=True)),
        t0=given.get("t0", 0),
        sy=1,
        bounds=dict(zip(names, zip(given["parl"], given["paru"], strict=True), strict=True)),
    )


def assert_minimum(result, residuals, slopes):
    """Hold a result to weighted residuals and their Jacobian from the independent integration."""
    assert result.converged, result.message
    assert result.sum_square == pytest.approx(residuals @ residuals, rel=1e-4)
    inverse = np.linalg.pinv(slopes * result.params) * result.params[:, None]
    stderr = np.linalg.norm(inverse, axis=1) * np.sqrt(residuals @ residuals / result.dof)
    assert_allclose(result.stderr, stderr, rtol=1e-3)
    assert np.all(abs(inverse @ residuals) < 2e-3 * stderr)


@pytest.mark.parametrize("run", FORMULAS)
def test_the_papers_examples_end_at_their_minima(run):
    given = PAPER[run]
    y0 = given["ystart"](given["par"])[0]
    result = refit(run, *FORMULAS[run], y0)
    start = np.vstack([y0, np.zeros((len(result.params), len(y0)))])
    times, row = np.unique(given["tobs"], return_inverse=True)
    solution = variational(given["f"], start, result.params, times - given.get("t0", 0))
    computed = solution[row, :, np.array(given["cobs"]) - 1]
    assert_minimum(result, given["obs"] - computed[:, 0], computed[:, 1:])


def test_the_exponentials_are_recovered_from_initial_values_that_are_parameters():
    model = {"y": "v", "v": "(mu + lambda)*v + mu*lambda*(a - y)"}
    result = refit("exponentials", model, "c mu b lambda a", ["a + b + c", "c*mu + b*lambda"])
    assert result.converged
    assert_allclose(result.params, TRUE_EXPONENTIALS, rtol=1e-8)
    assert result.sum_square < 1e-18


def noisy(name, measured):
    """Return the arguments of `fit` but the start, with 1% of noise on some of the states."""
    f, y0, _, times = PROBLEMS[name]
    exact = reference(name)[:, 0]
    sigma = 0.01 * abs(exact).max(axis=0)
    values = exact + sigma * np.random.default_rng(1).normal(size=exact.shape)
    return {
        "model": compiled(f),
        "t": times,
        "y": {f"y{i}": values[:, i] for i in measured},
        "sy": {f"y{i}": sigma[i] for i in measured},
        "initial": {f"y{i}": value for i, value in enumerate(y0)},
    }


@pytest.mark.parametrize(
    ("name", "measured", "off_by"),
    [
        ("robertson", [0, 1], [30, 0.01, 50]),
        ("hires", [0, 3, 5, 7], [0.3, 4, 3, 0.2]),
        ("oregonator", [0, 1, 2], [1.02, 0.7, 1.1]),
        ("van der pol", [0], [1.05]),
        ("unlike sizes", [1, 2], [5, 0.1]),
        ("from a seed", [1], [2, 3]),
    ],
)
def test_hard_systems_as_functions(name, measured, off_by):
    f, y0, truth, times = PROBLEMS[name]
    arguments = noisy(name, measured)
    result = fit(start=np.multiply(truth, off_by), **arguments)
    assert np.all(abs(result.params - truth) < 4 * result.stderr)
    start = np.vstack([y0, np.zeros((len(truth), len(y0)))])
    solution = variational(f, start, result.params, times)[:, :, measured]
    values, sigma = (np.array(list(arguments[key].values())).T for key in ("y", "sy"))
    residuals, slopes = (values - solution[:, 0]) / sigma, (solution[:, 1:] / sigma).swapaxes(1, 2)
    assert_minimum(result, residuals.ravel(), slopes.reshape(-1, len(truth)))


def test_robertsons_rates_from_exact_data_and_rates_of_one():
    _, _, truth, times = PROBLEMS["robertson"]
    exact = reference("robertson")[:, 0]
    result = fit(
        compiled(robertson),
        times,
        dict(zip("abc", exact.T, strict=True)),
        [1, 1, 1],
        initial={"a": 1, "b": 0, "c": 0},
        sy={"a": 1, "b": 1e-5, "c": 1},
        bounds=dict.fromkeys(range(3), (0, None)),
    )
    assert result.converged, result.message
    assert_allclose(result.params, truth, rtol=1e-6)


def test_the_order_of_a_reaction_that_runs_to_its_end():
    times = np.arange(1.0, 16)
    left = np.maximum(1 - 0.1 * times, 0) ** 5  # for k = 0.5 and n = 0.8
    result = fit({"a": "-k*a**n"}, times, {"a": left}, {"k": 1, "n": 1}, initial={"a": 1})
    assert result.converged, result.message
    assert_allclose(result.params, [0.5, 0.8], rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_rates_so_high_that_the_data_see_nothing_are_left_behind(seed):
    model, t = {"S": "-b*S*I", "I": "b*S*I - g*I"}, np.arange(1, 91, 2.0)
    case = Case(model, {"S": 1e6, "I": 30}, {"b": 4.5e-7, "g": 0.2}, t, ["I"], [])
    case.y = case.solve(4.5e-7, 0.2) + 1.5 * case.sy * np.random.default_rng(seed).normal(size=45)
    result = fit(**case.arguments([1, 1]), bounds={"b": (0, None), "g": (0, None)})
    expected = closed_form_fit(case.solve, case.y, [4.5e-7, 0.2], case.sy, diff_step=1e-5)
    assert_agrees(result, expected, errors=1e-3)


def explosion(t, y, p):
    return p * y**2


def test_a_start_that_blows_up_is_refused_with_the_time():
    with pytest.raises(InputError, match="blows up") as error:
        fit(explosion, [1, 2, 3], {"y": [1.1, 1.25, 1.4]}, [0.4], initial={"y": 1})
    assert float(re.search(r"t = ([\d.]+)", str(error.value))[1]) == pytest.approx(2.5, abs=1e-3)


def test_a_step_that_blows_up_is_refused_and_the_fit_goes_on():
    times, tried = np.array([1, 2, 3]), set()

    def model(t, y, p):
        tried.add(p[0])
        return explosion(t, y, p)

    result = fit(model, times, {"y": 1 / (1 - 0.33 * times)}, [0.2], initial={"y": 1})
    assert max(tried) > 1 / 3
    assert (result.converged, result.params[0]) == (True, pytest.approx(0.33, rel=1e-7))


def test_a_time_before_t0_is_refused():
    with pytest.raises(InputError, match="before t0 = 2"):
        fit(explosion, [1, 2, 3], {"y": [1, 1, 1]}, [0.1], initial={"y": 1}, t0=2)
