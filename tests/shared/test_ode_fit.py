"""What both ODE fits must get right, against closed forms and SciPy."""

import functools
import pickle

import numpy as np
import pytest
from numba import njit
from scipy.stats import t as student

from tests.shared.ode_problems import (
    CASES,
    DECAY,
    NOISE,
    T,
    assert_agrees,
    both_fits,
    closed_form_fit,
    decay,
)

pytestmark = both_fits
Y = DECAY["y"]["y"]


def exponential(k, a):
    return a * np.exp(-k * T)


@functools.cache
def scipys_answer(name):
    case = CASES[name]
    return closed_form_fit(case.solve, case.y, list(case.truth.values()), case.sy, diff_step=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_poor_starts_end_where_scipy_does_from_the_truth(fit, name):
    for start in CASES[name].poor_starts:
        assert_agrees(fit(**CASES[name].arguments(start)), scipys_answer(name), errors=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_sensitivities_are_those_of_an_independent_integration(fit, name):
    case = CASES[name]
    result = fit(**case.arguments(case.truth.values()))
    ours = result._model.gradients(case.t, result.params)
    for j, move in enumerate(np.diag(1e-5 * result.params)):
        theirs = case.solve(*result.params + move) - case.solve(*result.params - move)
        theirs /= 2 * move[j]
        slopes = np.array([ours[state][1][j] for state in case.measured])
        assert slopes == pytest.approx(theirs, abs=2e-5 * abs(theirs).max())


@pytest.mark.parametrize("model", [DECAY["model"], decay, njit(decay)], ids=type)
def test_every_kind_of_model_gives_the_closed_form(fit, model):
    assert_agrees(fit(**DECAY | {"model": model}), closed_form_fit(exponential, Y, [1, 1]))


def test_a_straight_line_has_the_covariance_of_the_textbook(fit):
    sy = np.linspace(0.01, 0.04, T.size)
    line = DECAY | {"model": {"y": "k"}, "y": {"y": 0.1 + 2 * T + NOISE}, "sy": sy}
    for absolute, scaling in ((False, True), (True, "unscaled")):
        params, covariance = np.polyfit(T, line["y"]["y"], 1, w=1 / sy, cov=scaling)
        result = fit(**line, absolute_sigma=absolute)
        assert result.params == pytest.approx(params, rel=1e-6)
        assert result.covariance == pytest.approx(covariance, rel=1e-6)


def test_intervals_and_the_band_cover_the_truth_95_times_in_100(fit):
    case, random, runs = CASES["epidemic"], np.random.default_rng(2), 600
    truth = np.array(list(case.truth.values()))
    exact, covered = case.solve(*truth)[0], np.zeros(4)
    for _ in range(runs):
        y = {"I": exact + random.normal(0, 3, exact.size)}
        result = fit(**case.arguments(truth) | {"y": y})
        lower, upper = result.interval(0.95).T
        low, high = result.band(case.t[5])["I"]
        covered += np.r_[(lower < truth) & (truth < upper), low < exact[5] < high]
    assert covered / runs == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / runs))


def test_prediction_and_band_are_those_of_the_closed_form(fit):
    result = pickle.loads(pickle.dumps(fit(**DECAY | {"model": lambda t, y, p: -p[0] * y})))
    (k, a), grid = result.params, np.array([12, 0, 3, 3])
    slopes = np.array([-a * grid, np.ones(4)]) * np.exp(-k * grid)
    spread = np.sqrt(np.diag(slopes.T @ result.covariance @ slopes))
    reach = np.ptp(result.band(grid)["y"], axis=0) / 2
    assert reach == pytest.approx(student.ppf(0.975, 18) * spread, rel=1e-5)
    for t in (2.0, grid, [[1, np.nan], [0, 2]], []):
        expected = a * np.exp(-k * np.array(t))
        np.testing.assert_allclose(result.predict(t)["y"], expected, rtol=1e-6, strict=True)
    assert result.residuals[:, 0] == pytest.approx(Y - exponential(k, a), abs=1e-7)


def test_gaps_repeats_and_any_order(fit):
    case = CASES["slow reactions"]
    order = np.r_[np.random.default_rng(3).permutation(12), 4, 4]
    t, y = case.t[order], case.y[:, order]
    y[0, :5] = y[1, 7] = t[9] = np.nan
    known = ~np.isnan(y + t)

    def curve(k1, k2):
        first, second = 100 * np.exp(-k1 * t), 100 * np.exp(-k2 * t)
        return np.array([first, k1 / (k2 - k1) * (first - second)])[known]

    result = fit(**case.arguments([0, 0]) | {"t": t, "y": {"B": y[1], "A": y[0]}, "sy": 1})
    assert_agrees(result, closed_form_fit(curve, y[known], [2e-4, 5e-5], diff_step=1e-5))
    assert result.points == 20
    assert np.array_equal(np.isnan(result.residuals), ~known[::-1].T)


@pytest.mark.parametrize("bound", [(0.4, None), (None, 0.2)])
def test_a_bound_ends_at_the_constrained_minimum_and_is_never_passed(fit, bound):
    k, seen = bound[0] or bound[1], []

    def watched(t, y, params):
        seen.append(params[0])
        return decay(t, y, params)

    start = {"k": 1 if bound[0] else 0.01, "a": 1}
    result = fit(**DECAY | {"model": watched, "start": start}, bounds={"k": bound})
    shape = exponential(k, 1)
    assert result.converged
    assert result.params == pytest.approx([k, shape @ Y / (shape @ shape)], rel=1e-6)
    assert result.at_bound.tolist() == [True, False]
    assert (min if bound[0] else max)(seen) == k


def test_a_start_on_a_bound_leaves_it(fit):
    result = fit(**DECAY | {"start": {"k": 0, "a": 0}}, bounds={"k": (0, 5), "a": (0, None)})
    assert_agrees(result, closed_form_fit(exponential, Y, [1, 1]))


@pytest.mark.parametrize("how", [{"fixed": ["k"]}, {"bounds": {"k": (0.25, 0.25)}}])
def test_a_fixed_parameter_keeps_its_value_and_has_no_error(fit, how):
    result = fit(**DECAY | {"start": {"k": 0.25, "a": 1}}, **how)
    (a,), (error,), _ = closed_form_fit(lambda a: exponential(0.25, a), Y, [1])
    assert result.params == pytest.approx([0.25, a])
    assert result.stderr == pytest.approx([0, error], rel=1e-5)


def test_with_all_parameters_fixed_it_only_compares(fit):
    result = fit(**DECAY | {"start": {"k": 0.3, "a": 2}}, fixed=["k", "a"])
    assert result.sum_square == pytest.approx(NOISE @ NOISE, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "unknown"),
    [({"y": "-k*b*y", "z": "y"}, ["k", "b"]), ({"y": "-k*y", "z": "b*y"}, ["b"])],
    ids=["a product", "an effect that is not measured"],
)
def test_undetermined_parameters_are_named(fit, model, unknown):
    start, initial = {"k": 1, "a": 1, "b": 1}, {"y": "a", "z": 0}
    result = fit(**DECAY | {"model": model, "start": start, "initial": initial})
    _, stderr, sum_square = closed_form_fit(exponential, Y, [1, 1])
    assert [
        name for name, error in zip(start, result.stderr, strict=True) if error == np.inf
    ] == unknown
    assert all(repr(name) in result.message for name in unknown)
    assert result.converged
    assert result.sum_square == pytest.approx(sum_square, rel=1e-5)
    assert result.stderr[1] == pytest.approx(stderr[1], rel=1e-4)


@pytest.mark.parametrize("model", [DECAY["model"], decay], ids=type)
@pytest.mark.parametrize(("unit", "t0"), [(1e-20, 0), (1e20, 0), (1, 1.7e9)])
def test_units_and_origin_do_not_matter(fit, model, unit, t0):
    result = fit(
        model, t0 + T * unit, {"y": Y / unit}, {"k": 0, "a": 1 / unit}, initial={"y": "a"}, t0=t0
    )
    params, stderr, sum_square = closed_form_fit(exponential, Y, [1, 1])
    assert_agrees(result, (params / unit, stderr / unit, sum_square / unit**2))


def test_precise_data_get_a_precise_integration(fit):
    y = exponential(0.3, 2) + 1e-4 * NOISE
    assert_agrees(fit(**DECAY | {"y": {"y": y}}), closed_form_fit(exponential, y, [1, 1]))


def test_exact_data_and_a_parameter_that_is_zero(fit):
    result = fit(
        lambda t, y, p: p[1] - p[0] * y, T, {"y": exponential(0.3, 2)}, [1, 1], initial={"y": 2}
    )
    assert result.converged
    assert result.params == pytest.approx([0.3, 0], abs=1e-9)


@pytest.mark.parametrize(
    "model", [{"y": "-k*y*(t > lag)"}, njit(lambda t, y, p: -p[0] * y * (t > p[1]))], ids=type
)
def test_a_parameter_that_moves_a_jump(fit, model):
    def curve(k, lag):
        return 2 * np.exp(-k * np.maximum(T - lag, 0))

    y = curve(0.3, 2.2) + NOISE
    result = fit(model, T, {"y": y}, {"k": 1, "lag": 1}, initial={"y": 2})
    assert_agrees(result, closed_form_fit(curve, y, [0.3, 2.2]))


def test_a_pulse_between_two_times_is_not_missed(fit):
    def curve(k, a):
        return np.where(T > 3.3, a / k * -np.expm1(-0.15 * k) * np.exp(-k * (T - 3.3)), 0)

    y, model = curve(0.3, 7) + NOISE, {"y": "a*(3.15 < hours < 3.3) - k*y"}
    result = fit(model, {"hours": T}, {"y": y}, DECAY["start"], initial={"y": 0})
    assert_agrees(result, closed_form_fit(curve, y, [0.3, 7]))


def test_a_state_may_run_out_under_a_root(fit):
    def curve(k):
        return np.maximum(1 - k * T / 2, 0) ** 2

    y = curve(0.3) + NOISE
    result = fit({"h": "-k*sqrt(h)"}, T, {"h": y}, {"k": 0.5}, initial={"h": 1})
    assert_agrees(result, closed_form_fit(curve, y, [0.3]))


@pytest.mark.parametrize("y", [-abs(NOISE), 0 * T], ids=["below zero", "zero"])
def test_a_rate_that_runs_away_is_not_convergence(fit, y):
    result = fit(**DECAY | {"y": {"y": y}, "start": {"k": 1, "a": 2}}, fixed=["a"])
    assert not result.converged
    assert "'k'" in result.message


def test_an_exponent_may_start_at_a_whole_number(fit):
    t = np.array([1, 2, 5, 10, 20, 40, 80, 160.0])

    def curve(k, n):
        return (1 + (n - 1) * k * t) ** (1 / (1 - n))

    y = curve(0.1, 1.5) + NOISE[:8] / 2
    result = fit({"c": "-k*c^n"}, t, {"c": y}, {"k": 1, "n": 1}, initial={"c": 1})
    assert_agrees(result, closed_form_fit(curve, y, [0.1, 1.5]))


def test_a_tank_that_runs_empty_costs_a_function_no_more_than_one_that_guards_its_root(fit):
    y, calls = (2**0.5 - 0.175 * T).clip(0) ** 2 + NOISE, {0: 0, -np.inf: 0}
    for floor in calls:

        def tank(t, h, p, floor=floor):
            calls[floor] += 1
            return -p[1] * np.sqrt(np.maximum(h, floor))

        assert fit(tank, T, {"H": y}, {"h": 1, "k": 1}, initial={"H": "h"}).converged
    assert calls[-np.inf] < 3 * calls[0]


def test_noise_alone_sets_off_no_restarts(fit):
    t = np.linspace(0.1, 10, 200)
    y = np.exp(-0.3 * t) + np.random.default_rng(4).normal(0, 0.3, t.size)
    result = fit(**DECAY | {"t": t, "y": {"y": y}})
    assert_agrees(result, closed_form_fit(lambda k, a: a * np.exp(-k * t), y, [0.3, 1]))
    assert result.iterations < 20


def test_large_residuals_do_not_keep_a_faint_parameter_from_its_minimum(fit):
    """At k = 1 the true curvature is 51 times that of Gauss-Newton, whose steps must stay short."""
    model = {"a": "k - 1", "b": "k - 1 - 50*(k - 1)^2", "c": "w/1000"}
    y = {"a": [-1, -1], "b": [1, 1], "c": [0.05, 0.05]}
    result = fit(model, [1, 1], y, {"k": 1.01, "w": 1}, initial=dict.fromkeys("abc", 0), sy=1)
    assert result.converged, result.message
    assert result.params == pytest.approx([1, 50], rel=1e-2)
    assert result.iterations < 600


def test_a_start_under_which_a_count_is_impossible_is_led_by_plain_squares(fit):
    counts = np.random.default_rng(0).poisson(3 + 40 * T)
    start = {"rate": 0, "level": 0}
    result = fit({"n": "rate"}, T, {"n": counts}, start, initial={"n": "level"}, noise="poisson")
    excess = counts / (result["level"] + result["rate"] * T) - 1
    assert result.converged
    assert [excess.mean(), (excess * T).mean()] == pytest.approx([0, 0], abs=1e-5)
