"""`nonlin_py.fit`, against closed forms, published minima and SciPy."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from legacyfit import InputError
from nonlin_py import fit
from nonlin_py._paper import examples

every_method = pytest.mark.parametrize("method", ["gauss", "marquardt", "spiral"])

X = np.linspace(0, 4, 25)
NOISE = np.random.default_rng(1).normal(size=X.size)
PARABOLA = "a + b*x + c*x^2"
DESIGN = np.vander(X, 3, increasing=True)
Y = DESIGN @ [1, 2, -0.5] + 0.1 * NOISE
ZEROS = {"a": 0, "b": 0, "c": 0}
DECAY = "a*exp(-b*x) + c"


def decay(x, params):
    return params[0] * np.exp(-params[1] * x) + params[2]


def best_fit(misfit, start):
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    return least_squares(misfit, start, jac="3-point", x_scale="jac", **tight)


def as_function(example):
    return lambda x, params: example.func(params, x.reshape(example.x.shape))


@every_method
@pytest.mark.parametrize("absolute_sigma", [False, True])
def test_linear_constraints_give_the_closed_form(method, absolute_sigma):
    sy, g, target = 0.05 + 0.02 * X, np.array([[1.0, 1, 1], [0, 1, 4]]), np.array([2.5, 0])
    z = DESIGN / sy[:, None]
    inverse = np.linalg.inv(np.block([[z.T @ z, g.T], [g, np.zeros((2, 2))]]))
    params = (inverse @ [*z.T @ (Y / sy), *target])[:3]
    ss = np.sum((Y / sy - z @ params) ** 2)
    options = {"sy": sy, "method": method, "absolute_sigma": absolute_sigma}
    result = fit(PARABOLA, X, Y, ZEROS, constraints=["a + b + c = 2.5", "b + 4*c"], **options)
    assert (result.converged, result.dof) == (True, 24)
    assert result.params == pytest.approx(params, rel=1e-9)
    assert result.sum_square == pytest.approx(ss, rel=1e-9)
    variance = 1 if absolute_sigma else ss / 24
    assert result.covariance == pytest.approx(inverse[:3, :3] * variance, rel=1e-8)


@every_method
@given(seed=st.integers(0, 10_000))
def test_a_curved_constraint_gives_the_fit_of_the_reduced_model(method, seed):
    random = np.random.default_rng(seed)
    y = decay(X, [2, 1, 0.5]) + 0.05 * random.normal(size=X.size)
    start = dict(zip("abc", random.uniform(0.5, 3, 3), strict=True))
    result = fit(DECAY, X, y, start, constraints="a*b = 2.5", method=method)
    best = best_fit(lambda q: decay(X, [q[0], 2.5 / q[0], q[1]]) - y, [2, 0.5])
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / 23)
    assert result.converged
    assert result.params == pytest.approx([best.x[0], 2.5 / best.x[0], best.x[1]], rel=1e-6)
    assert result.stderr[[0, 2]] == pytest.approx(errors, rel=1e-5)


@every_method
@pytest.mark.parametrize("start", [(0, 0), (-3, -4), (1e-3, 50)])
def test_the_nearest_point_of_a_circle_is_found_from_its_centre_and_its_far_side(method, start):
    start = {"a": start[0], "b": start[1]}
    model, circle = "a*(1 - x) + b*x", "a^2 + b^2 = 1"
    result = fit(model, [0, 1], [30, 40], start, constraints=circle, method=method)
    assert result.converged
    assert result.params == pytest.approx([0.6, 0.8], rel=1e-7)


def test_the_ways_to_hold_a_parameter_agree():
    expected = np.linalg.lstsq(DESIGN[:, :2], Y + 0.5 * X**2)[0]
    for start, options in [
        (ZEROS | {"c": -0.5}, {"fixed": ["c"]}),
        (ZEROS, {"constraints": "c == -0.5"}),
        (ZEROS, {"constraints": ["c + 0.5", "2e9*c = -1e9"]}),
        (ZEROS | {"d": -0.5}, {"constraints": "c = d", "fixed": "d"}),
    ]:
        result = fit(PARABOLA, X, Y, start, **options)
        assert (result.converged, result.dof, result.stderr[2]) == (True, 23, 0)
        assert result.params[:3] == pytest.approx([*expected, -0.5], rel=1e-9)


def test_a_parameter_that_only_a_constraint_uses_gets_its_propagated_error():
    result = fit(PARABOLA, X, Y, ZEROS | {"c": -1, "top": 1}, constraints="top = -b/(2*c)")
    covariance = np.polyfit(X, Y, 2, cov=True)[1][::-1, ::-1]
    _, b, c = np.linalg.lstsq(DESIGN, Y)[0]
    slopes = np.array([0, -1 / (2 * c), b / (2 * c * c)])
    assert result.params[3] == pytest.approx(-b / (2 * c))
    assert result.stderr[3] == pytest.approx(np.sqrt(slopes @ covariance @ slopes))


def test_nothing_need_be_left_free():
    for options in [{"fixed": list("abc")}, {"constraints": list("abc")}]:
        result = fit(PARABOLA, X, Y, ZEROS, **options)
        assert (result.converged, result.dof, result.stderr.tolist()) == (True, 25, [0, 0, 0])
        assert result.sum_square == pytest.approx(Y @ Y)


def test_intervals_cover_the_truth_under_a_constraint():
    truth, random = np.array([2, 1.25, 0.5]), np.random.default_rng(2)
    covered = []
    for _ in range(400):
        y = decay(X, truth) + 0.05 * random.normal(size=X.size)
        result = fit(DECAY, X, y, {"a": 1, "b": 1, "c": 0}, constraints="a*b = 2.5")
        low, high = result.interval(0.95).T
        covered.append((low < truth) & (truth < high))
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.033)  # three sigmas


@every_method
@pytest.mark.parametrize(
    ("example", "start"),
    [
        (examples.bard, (750, 1200)),
        (examples.cow_growth, (900, 836, 0.05)),
        (examples.nitrobenzene, (100, 10000, 0.01, 1, 0.001, 0.5)),
        (examples.nitrobenzene, (100, 10000, 0.05, 0.05, 0.001, 0.5)),
    ],
)
def test_the_papers_examples_reach_their_minima(method, example, start):
    data = example()
    result = fit(as_function(data), data.x, data.y, start, method=method)
    assert result.converged
    assert result.sum_square == pytest.approx(data.least_ss, rel=2e-6)
    best = best_fit(lambda q: data.func(q * result.params, data.x) - data.y, np.ones(len(start)))
    assert np.all(np.abs((best.x - 1) * result.params) < 1e-4 * result.stderr)


@every_method
def test_section_4_1_is_solved_and_its_undetermined_parameters_are_named(method):
    data = examples.segmented()
    first, second = "A1*(1 - C1*exp(-B1*{0}^2))", "F + A2*(1 - C2*exp(-B2*{0}^2))"
    start = {"A1": 0.25, "B1": 0.01, "C1": 0.5, "F": 0.1, "A2": 0.2, "B2": 0.01, "C2": 0.5, "g": 15}
    joined = [
        f"{first} = {second}".format("g"),
        "A1*B1*C1*exp(-B1*g^2) = A2*B2*C2*exp(-B2*g^2)",
    ]
    model = f"{first} if x <= g else {second}".format("x")
    result = fit(model, data.x, data.y, start, constraints=joined, method=method)
    a1, b1, c1, f, a2, b2, c2, g = result.params
    assert result.converged
    assert [a1, b1, c1, b2, g] == pytest.approx([0.2, 0.004, 0.4, 0.009, examples.JOIN])
    assert [f + a2, a2 * c2] == pytest.approx([0.17305, 0.06643], abs=1e-5)
    assert np.flatnonzero(np.isinf(result.stderr)).tolist() == [3, 4, 6]
    assert "'F', 'A2', 'C2'" in result.message


@every_method
def test_large_residuals_do_not_stall_the_search(method):
    """Brown and Dennis's problem, and Jennrich and Sampson's, whose Jacobian ends up singular."""

    def brown_dennis(t, p):
        return (p[0] + t * p[1] - np.exp(t)) ** 2 + (p[2] + p[3] * np.sin(t) - np.cos(t)) ** 2

    def two_rates(i, p):
        return np.exp(i * p[0]) + np.exp(i * p[1])

    t, i = np.arange(1, 21) / 5, np.arange(1, 11)
    result = fit(brown_dennis, t, 0 * t, [25, 5, -5, -1], method=method)
    assert (result.converged, round(result.sum_square, 1)) == (True, 85822.2)
    result = fit(two_rates, i, 2 + 2 * i, [0.3, 0.4], method=method)
    assert round(result.sum_square, 3) == 124.362
    # Differences give columns to 1e-10, so the Jacobian cannot tell rates apart that are nearer.
    assert result.params[0] == pytest.approx(result.params[1], rel=1e-9)


@every_method
@pytest.mark.parametrize("start", [(0, 0, 0), (1, -1, 1), (1e-15, 1, 1e-15), (100, 30, 5)])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_poor_start_and_any_unit_of_y_lead_to_the_minimum(method, start, scale):
    y = decay(X, [2, 1, 0.5]) + 0.02 * NOISE
    best = best_fit(lambda q: decay(X, q) - y, [2, 1, 0.5])
    result = fit(DECAY, X, scale * y, dict(zip("abc", start, strict=True)), method=method)
    assert result.converged
    assert result.params / [scale, 1, scale] == pytest.approx(best.x, rel=1e-6)


def test_of_two_equal_fits_the_one_with_the_starts_signs_is_returned():
    y = 2 * np.exp(-(((X - 2) / 0.2) ** 2)) + 0.02 * NOISE
    for width in np.linspace(0.5, 3, 11):
        for method in (1, 2, 3):
            start = {"a": 1, "m": 2.1, "w": width}
            result = fit("a*exp(-((x - m)/w)^2)", X, y, start, method=method)
            assert result.params == pytest.approx([2, 2, 0.2], rel=0.05)  # the truth, under noise


@every_method
def test_a_minimum_at_infinity_is_not_convergence(method):
    y = 3 - X + 0.05 * X**3
    start = {"a": 1, "b": 1, "c": 0, "d": 0}
    result = fit("a*exp(-b^2*x) + c*x + d", X, y, start, constraints="a + d = 3", method=method)
    assert not result.converged


def test_parameters_that_run_away_until_rounding_hides_the_slope_are_not_converged():
    start = {"a": 1e13, "b": 1e-7, "c": 1e6, "d": -1e13}
    result = fit("a*exp(-b^2*x) + c*x + d", X, 3 - X + 0.05 * X**3, start | {"b": 3e-4})
    assert not result.converged


def test_functions_formulas_threads_and_pickles_agree():
    y = decay(X, [2, 1, 0.5]) + 0.02 * NOISE

    def run(model):
        return fit(model, X, y, {"a": 1, "b": 2, "c": 0}, constraints="a*b = 2")

    models = [DECAY, decay, numba.njit(decay)]
    alone = [run(model) for model in models]
    assert all(result.params == pytest.approx(alone[0].params, rel=1e-8) for result in alone)
    with ThreadPoolExecutor(4) as pool:
        together = [result.params.tolist() for result in pool.map(run, models * 4)]
    assert together == [result.params.tolist() for result in alone] * 4
    assert str(pickle.loads(pickle.dumps(alone[0]))) == str(alone[0])


def test_a_models_exception_comes_out_as_itself():
    def failing(x, params):
        if params[0] > 1.5:
            raise KeyError("mine")
        return decay(x, params)

    with pytest.raises(KeyError, match="mine"):
        fit(failing, X, decay(X, [2, 1, 0.5]), [1, 1, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "newton"}, "method must be"),
        ({"constraints": ["a = 1", "a = 2"]}, "no point was found that meets the constraints"),
        ({"constraints": "a = 1", "fixed": ["a"]}, "no point was found"),
        ({"constraints": "a^2 + 1"}, "no point was found"),
        ({"constraints": "a > 0"}, "is not one equation"),
        ({"constraints": "a = 1 and b = 2"}, "the constraint"),
        ({"constraints": "a = x"}, "'x', at column 5"),
        ({"constraints": "1 = 1"}, "names no parameter"),
        ({"constraints": [lambda p: p[0]]}, "constraints must be formulas"),
        ({"constraints": {"a": 1}}, "constraints must be formulas"),
        ({"x": [1, 2], "y": [1, 2]}, "too few points"),
        ({"model": "log(a) + b + c*x"}, "at the start the model is -inf"),
        ({"model": "log(a) + b + c*x", "constraints": "a + 1"}, "at the start the model is -inf"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        fit(**{"model": PARABOLA, "x": X, "y": Y, "start": ZEROS} | change)
