"""Observed quantities, constants, doses, inputs, groups and losses, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import f as fisher

import chloe_py
import legacyfit
from legacyfit import InputError
from tests.shared.ode_problems import (
    DECAY,
    NOISE,
    T,
    assert_agrees,
    both_fits,
    closed_form_fit,
    decay,
)

Y = DECAY["y"]["y"]
ORAL = {"gut": "-ka*gut", "body": "ka*gut - k*body"}


def bateman(t, ka, k, doses):
    """The amount in the body after some (time, amount) by mouth."""
    since = [(amount, (t - time).clip(0)) for time, amount in doses]
    return sum(a * ka / (ka - k) * (np.exp(-k * u) - np.exp(-ka * u)) for a, u in since)


@both_fits
@pytest.mark.parametrize(
    "model", [ORAL, lambda t, y, p: [-p[0] * y[0], p[0] * y[0] - p[1] * y[1]]], ids=type
)
def test_doses_and_an_observed_quantity(fit, model):
    def curve(ka, k, V, F, t=T):
        return bateman(t, ka, k, [(0, 100), (3.2, 50 * F), (3.2, 10), (7, 100 * F)]) / V

    y = curve(2, 0.3, 30, 0.6) + NOISE
    result = fit(
        model, T, {"conc": y}, {"ka": 3, "k": 0.1, "V": 10, "F": 1},
        initial={"gut": 0, "body": 0}, observe={"conc": "body/V"}, constants={"half": "F*50"},
        doses=[(7, "gut", "2*half"), (0, "gut", 100), (3.2, "gut", "half"), (3.2, "gut", 10)],
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [2, 0.3, 30, 0.6]))
    predicted = result.predict(2 * T)
    assert list(predicted) == ["gut", "body", "conc"]
    assert predicted["conc"] == pytest.approx(curve(*result.params, 2 * T), rel=1e-6)


@both_fits
def test_a_measurement_at_the_time_of_a_dose_comes_before_it(fit):
    doses = [(0, "y", 1), (5, "y", "a"), (10, "y", 7)]
    result = fit(**DECAY | {"initial": {"y": 0}}, doses=doses, fixed=["k", "a"])
    expected = [0, np.exp(-5), np.exp(-5) + 1]
    assert result.predict([0, 5, 5 + 1e-12])["y"] == pytest.approx(expected, rel=1e-6)


def test_on_the_way_back_doses_inputs_and_switches_are_undone():
    def curve(a, on):
        ramp = np.cumsum(np.interp(T - 0.25, [2, 4, 4, 8], [0, 1, 3, 0])) / 2
        total = a * (T > 3) + (T > 6) + ramp + (T - on).clip(0)
        return total - total[T == 6]

    y = curve(2, 1.2) + NOISE
    result = chloe_py.fit(
        {"y": "u + (t > on)"}, T, {"y": y}, {"a": 1, "on": 1.1}, initial={"y": 0}, t0=6,
        doses=[(3, "y", "a"), (6, "y", 1)], inputs={"u": ([2, 4, 4, 8], [0, 1, 3, 0])},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [2, 1.2]))


@both_fits
def test_an_input_is_linear_between_its_times_and_constant_outside(fit):
    table = [1.2, 3.2, 3.2, 3.201, 3.201, 7], [1, 2, 1000, 1000, 0.5, 0.5]

    def curve(a, b):
        area = T.clip(0, 3.2) + (T - 1.2).clip(0, 2) ** 2 / 4 + (T > 3.2) + (T - 3.201).clip(0) / 2
        return a * area + b * np.interp(T, *table)

    y = curve(2, 0.3) + NOISE
    result = fit(
        {"y": "a*u"}, T, {"seen": y}, {"a": 1, "b": 1},
        initial={"y": 0}, inputs={"u": table}, observe={"seen": "y + b*u"},
    )  # fmt: skip
    assert_agrees(result, closed_form_fit(curve, y, [1, 1]))


@both_fits
def test_a_logarithm_follows_its_state_down_many_decades(fit):
    def curve(k, a):
        return np.log10(a) - k * T / np.log(10)

    y = curve(6, 1e-3) + NOISE
    result = fit(**DECAY | {"y": {"L": y}, "start": {"k": 9, "a": 1}}, observe={"L": "log10(y)"})
    assert_agrees(result, closed_form_fit(curve, y, [6, 1e-3]))


@both_fits
def test_a_rate_that_cancels_in_the_observed_sum_is_undetermined(fit):
    model, initial = {"A": "-k*A", "B": "k*A"}, {"A": "a", "B": 0}
    result = fit(
        model,
        T,
        {"sum": 2 + NOISE},
        DECAY["start"],
        initial=initial,
        observe={"sum": "A + B"},
        bounds={"k": (0, 9)},
    )
    assert result.converged
    assert result.stderr == pytest.approx([np.inf, NOISE.std(ddof=1) / 20**0.5], rel=1e-5)


LABELS = np.tile(["cold", "warm", "hot"], 7)[:20]
KELVIN, BEGIN = {"cold": 280, "warm": 300, "hot": 320}, {"cold": 0, "warm": -1, "hot": 0}
RUNS = {
    "model": {"y": "-rate*y"},
    "t": T,
    "start": {"k": 1, "E": 1000, "a": 1},
    "initial": {"y": "a"},
    "constants": {"rate": "k*exp(E*(1/300 - 1/K))", "K": 300},
    "conditions": {
        "cold": {"constants": {"K": 280}},
        "warm": {"t0": -1},
        "hot": {"constants": {"K": 320}, "doses": [(4, "y", 1)]},
    },
    "group": LABELS,
    "local": ["a"],
}


def runs(k, E, *amounts, t=T, labels=LABELS):
    kelvin, begin, a = (
        np.array([table[label] for label in labels])
        for table in (KELVIN, BEGIN, dict(zip(KELVIN, amounts, strict=True)))
    )
    rate = k * np.exp(E * (1 / 300 - 1 / kelvin))
    return a * np.exp(-rate * (t - begin)) + (kelvin == 320) * (t > 4) * np.exp(-rate * (t - 4))


TRUTH = [0.3, 3000, 2, 3, 4]
RUNS["y"] = {"y": runs(*TRUTH) + NOISE}


@both_fits
def test_groups_with_their_own_conditions_and_parameters(fit):
    result = fit(**RUNS)
    assert result.names == ("k", "E", "a[cold]", "a[warm]", "a[hot]")
    assert_agrees(result, closed_form_fit(runs, RUNS["y"]["y"], TRUTH))
    assert result.residuals[:, 0] == pytest.approx(RUNS["y"]["y"] - runs(*result.params), abs=1e-6)
    expected = runs(*result.params, labels=["hot"] * 20)
    assert result.predict(T, group="hot")["y"] == pytest.approx(expected, rel=1e-6)


@both_fits
def test_group_may_name_a_column_and_rows_without_a_label_are_left_out(fit):
    table = pd.DataFrame({"y": [*RUNS["y"]["y"], 99], "run": [*LABELS, None]})
    result = fit(**RUNS | {"t": [*T, 1], "y": table, "group": "run"})
    assert np.array_equal(result.params, fit(**RUNS).params)


@both_fits
@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_a_robust_loss_with_groups_is_scipys(fit, loss):
    y = RUNS["y"]["y"] + np.isin(np.arange(20), [4, 11])
    result = fit(**RUNS | {"y": {"y": y}}, sy=0.01, loss=loss, loss_scale=2)
    params, _, total = closed_form_fit(runs, y, TRUTH, 0.01, loss=loss, f_scale=2)
    assert result.converged
    assert result.params == pytest.approx(params, rel=1e-5)
    assert result.sum_square == pytest.approx(total, rel=1e-6)


@both_fits
def test_all_options_together_are_stored_drawn_and_fitted_in_bulk(fit, tmp_path):
    given = RUNS | {
        "y": {"y": RUNS["y"]["y"], "twice": 2 * runs(*TRUTH) + 5 * NOISE[::-1]},
        "observe": {"twice": "gain*y"},
        "inputs": {"gain": ([0], [2])},
        "sy": "estimate",
        "starts": 2,
    }
    result = fit(**given)
    result.save(tmp_path / "fit.json")
    result.plot(tmp_path / "fit.png")
    expected = 2 * runs(*result.params, labels=["hot"] * 20)
    for copy in (pickle.loads(pickle.dumps(result)), legacyfit.load(tmp_path / "fit.json")):
        assert copy.sigma == result.sigma
        assert copy.predict(T, group="hot")["twice"] == pytest.approx(expected, rel=1e-6)
    datasets = [(given.pop("t"), given.pop("y"))] * 2
    many = legacyfit.fit_many(fit, datasets=datasets, **given)
    assert [np.array_equal(one.params, result.params) for one in many] == [True, True]


@both_fits
def test_estimated_errors_are_those_of_a_direct_likelihood_fit(fit):
    def curves(k, a):
        return a * np.array([np.exp(-k * T), -np.expm1(-k * T)])

    y = curves(0.3, 2) + np.random.default_rng(5).normal(size=(2, 20)) * [[0.002], [0.1]]
    y[1, :6] = np.nan

    def deviance(k, a, *logs):
        """-2 log(likelihood), but for a constant."""
        logs = np.array(logs)[:, None]
        return np.nansum(((y - curves(k, a)) / np.exp(logs)) ** 2 + 2 * logs)

    def lowest(function, start):
        return minimize(function, start, method="Nelder-Mead", tol=1e-10, options={"maxfev": 9999})

    best = lowest(lambda p: deviance(*p), [0.3, 2, -6, -2])
    result = fit(
        {"A": "-k*A", "B": "k*A"}, T, {"A": y[0], "B": y[1]}, DECAY["start"],
        initial={"A": "a", "B": 0}, sy="estimate",
    )  # fmt: skip
    sigma = np.exp(best.x[2:])
    assert result.sigma == pytest.approx(dict(zip("AB", sigma, strict=True)), rel=1e-5)
    known = ~np.isnan(y)
    weights = np.broadcast_to(sigma[:, None], y.shape)[known]
    geometric_mean = np.exp(2 * np.log(weights).mean())

    # Each variance is that of its residuals, over the points less their leverage.
    k, a = best.x[:2]
    jacobian = np.array([a * T * np.exp(-k * T) * [[-1], [1]], curves(k, 1)])[:, known].T
    is_a = np.arange(34) < 20
    honest = weights
    for _ in range(5):
        leverage = np.sum(np.linalg.qr(jacobian / honest[:, None])[0] ** 2, axis=1)
        freedom = np.where(is_a, 20 - leverage[is_a].sum(), 14 - leverage[~is_a].sum())
        honest = weights * np.sqrt(np.where(is_a, 20, 14) / freedom)
    stderr = np.linalg.norm(np.linalg.pinv(jacobian / honest[:, None]), axis=1)
    assert_agrees(result, (best.x[:2], stderr, 34 * geometric_mean))

    # A is so much more precise that the profile is the F test on its 20 points alone.
    for k in result.interval(method="profile")[0]:
        rise = lowest(lambda p, k=k: deviance(k, *p), best.x[1:]).fun - best.fun
        assert rise == pytest.approx(20 * np.log1p(fisher.ppf(0.95, 1, 18) / 18), rel=2e-3)


@both_fits
def test_a_quantity_that_can_be_fitted_exactly_shares_the_relative_scatter(fit):
    model, y = {"y": "-k*y", "z": "b"}, {"y": Y, "z": np.r_[1, T[1:] * np.nan]}
    start, initial = {"k": 1, "a": 1, "b": 1}, {"y": "a", "z": 0}
    result = fit(model, T, y, start, initial=initial, sy="estimate")
    params, stderr, total = closed_form_fit(lambda k, a: a * np.exp(-k * T), Y, [0.3, 2])
    relative = np.sqrt(total / 18 / np.mean(Y**2))
    assert result.converged
    assert result.params == pytest.approx([*params, 1 / T[0]], rel=1e-5)
    assert result.stderr == pytest.approx([*stderr, relative / T[0]], rel=1e-4)


@both_fits
@pytest.mark.parametrize("sy", ["cv*fit", "cv*conc", "cv*a*y"])
def test_a_formula_for_sy_gives_the_maximum_of_the_likelihood(fit, sy):
    y = 2 * np.exp(-1.5 * T) * (1 + 10 * NOISE)

    def deviance(p):
        curve = p[1] * np.exp(-p[0] * T)
        return np.sum(((y - curve) / (p[2] * curve)) ** 2 + 2 * np.log(p[2] * curve))

    best = minimize(deviance, [1.5, 2, 0.1], method="Nelder-Mead", tol=1e-11)
    result = fit(
        DECAY["model"], T, {"conc": y}, {"k": 1, "a": 1, "cv": 0.3}, initial={"y": 1},
        observe={"conc": "a*y"}, sy=sy,
    )  # fmt: skip
    assert result.converged
    assert result.params == pytest.approx(best.x, rel=1e-5)


@both_fits
def test_further_starts_find_a_lower_minimum(fit):
    """Only z tells k from -k, and too faintly to cause a restart."""
    model, y = {"y": "k^2", "z": "k/100"}, {"y": 4 * T + NOISE, "z": -T / 50 + NOISE[::-1]}
    options = {"initial": {"y": 0, "z": 0}, "bounds": {"k": (-3, 4)}, "sy": 1}
    assert fit(model, T, y, {"k": 3}, **options).params == pytest.approx([2], abs=0.01)
    assert fit(model, T, y, {"k": 3}, **options, starts=4).params == pytest.approx([-2], abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"initial": None}, "initial must map"),
        ({"t0": "noon"}, "t0 must hold"),
        ({"observe": {"y": "2*y"}}, "'y', which is a state"),
        ({"observe": {"z": "y/volume"}}, "'volume', at column 3"),
        (
            {"observe": {"z": "log(y - 1)"}, "y": {"z": Y}},
            "'z', or its derivative, is not finite at t = 0.5",
        ),
        ({"observe": {"conc": "y"}, "y": {"cone": Y}}, "did you mean 'conc'"),
        ({"constants": {"k": 1}}, "'k' stands for two things"),
        ({"constants": {"b": "c", "c": "b"}, "model": {"y": "-k*b*y"}}, "in terms of itself"),
        ({"constants": {"b": "a*t"}, "initial": {"y": "b"}}, "cannot depend on 't'"),
        ({"constants": {"b": 2}, "model": decay}, "constants has 'b', which a function"),
        ({"inputs": {"u": ([0], [1])}, "model": decay}, "inputs has 'u', which a function"),
        ({"inputs": {"u": [0, 1, 2]}}, r"inputs\['u'\] must be a pair"),
        ({"inputs": {"u": ([0, 2, 1], [1, 1, 1])}}, "must ascend, but 1 follows 2"),
        ({"inputs": {"u": ([0, 1], [1, np.nan])}}, "must be finite"),
        ({"doses": (0, "y", 1)}, "doses is a list of them"),
        ({"doses": [(0, "gut", 1)]}, "'gut', which is not a state"),
        ({"doses": [(0, 1, "y")]}, "1, which is not a state"),
        ({"doses": [(-1, "y", 1)]}, "before the initial values at t0 = 0"),
        ({"doses": [("a", "y", 1)]}, r"the time of doses\[0\]"),
        ({"conditions": {"a": {}}}, "conditions needs group"),
        ({"group": LABELS, "conditions": {"worm": {}}}, "no group 'worm'.*did you mean 'warm'"),
        ({"group": LABELS, "conditions": {"hot": {"dose": []}}}, "did you mean 'doses'"),
        (
            {"group": LABELS, "initial": None, "conditions": {"cold": {"initial": {"y": "a"}}}},
            "in group 'warm', initial has no value",
        ),
        ({"group": "run"}, "not a column of t or y"),
        ({"sy": "estimated"}, "or 'estimate'"),
        ({"sy": "estimate", "absolute_sigma": True}, "cannot be combined with absolute_sigma"),
        ({"t": pd.date_range("2024-01-01", periods=20)}, "dates"),
        ({"model": lambda t, y, p: -p["k"] * y}, r"'k' is params\[0\]"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        chloe_py.fit(**DECAY | change)
