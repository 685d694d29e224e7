"""`legacyfit.compare`, and the likelihoods on which it rests."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import legacyfit
import nonlin_py
import odeparest_py
from legacyfit import InputError, compare
from nonlin_py import fit

X = np.linspace(0, 12, 20)
Y = 1 + 2 * X + 0.02 * X**2 + np.random.default_rng(0).normal(0, 0.4, X.size)
LINE = "a + b*x", {"a": 1, "b": 1}
BENT = "a + b*x + c*x^2", {"a": 1, "b": 1, "c": 0}
SUMS = [np.polyfit(X, Y, degree, full=True)[1][0] for degree in (1, 2)]


def both(y=Y, **options):
    return [fit(model, X, y, start, **options) for model, start in (LINE, BENT)]


def test_an_estimated_scale_gives_the_f_test_in_either_order():
    f = (SUMS[0] - SUMS[1]) / (SUMS[1] / 17)
    for results in both(), both()[::-1]:
        table = compare(*results)
        assert table.test == ("", "F") and math.isnan(table.p_value[0])
        assert (table.statistic[1], table.p_value[1]) == pytest.approx((f, stats.f.sf(f, 1, 17)))


def test_known_errors_give_the_likelihood_ratio():
    table = compare(*both(sy=0.4, absolute_sigma=True))
    assert table.p_value[1] == pytest.approx(stats.chi2.sf((SUMS[0] - SUMS[1]) / 0.16, 1))


def test_fits_with_other_weights_are_not_nested():
    line, bent = both(sy=1 + X)
    assert compare(line, both(sy=0.3 * (1 + X))[1]).test[1] == "F"
    assert compare(both()[0], bent).test[1] == ""
    assert compare(both(sy=2 + X)[0], bent).test[1] == ""


def test_the_criteria_count_the_scale():
    table, k = compare(*both()), np.array([3, 4])
    top = -10 * (np.log(2 * np.pi * np.array(SUMS) / 20) + 1)
    aicc = 2 * k - 2 * top + 2 * k * (k + 1) / (19 - k)
    assert table.log_likelihood == pytest.approx(top) and table.aicc == pytest.approx(aicc)
    assert table.weight[1] == pytest.approx(1 / (1 + np.exp((aicc[1] - aicc[0]) / 2)))
    assert json.loads(json.dumps(table.to_dict(), allow_nan=False))["p_value"][0] is None
    assert f"{aicc[1]:.3f}" in str(table).splitlines()[2] and "<table>" in table._repr_html_()


def decay(x):
    return 60 * np.exp(-0.3 * x)


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (lambda random: random.normal(decay(X[::2]), 1), {}),
        (lambda random: random.normal(decay(X[::2]), 1), {"sy": 1, "absolute_sigma": True}),
        (lambda random: random.poisson(decay(X[::2])), {"noise": "poisson"}),
        (lambda random: decay(X[::2]) * random.lognormal(0, 0.1, 10), {"noise": "lognormal"}),
        (lambda random: decay(X[::2]) * random.normal(1, 0.05, 10), {"sy": "fit"}),
    ],
    ids=["scaled", "known", "poisson", "lognormal", "proportional"],
)
def test_a_true_simpler_model_is_rejected_at_the_stated_rate(draw, options):
    """Ten points are so few that the likelihood ratio in place of F would reject too often."""
    random, start, p_values = np.random.default_rng(1), {"a": 60, "k": 0.3}, []
    for _ in range(400):
        y = draw(random)
        simple = fit("a*exp(-k*x)", X[::2], y, start, **options)
        general = fit("a*exp(-k*x - c*x^2)", X[::2], y, start | {"c": 0}, **options)
        p_values.append(compare(simple, general).p_value[1])
    for rate in 0.05, 0.2:
        rejected = np.count_nonzero(np.less(p_values, rate))
        assert stats.binomtest(rejected, 400, rate).pvalue > 0.01


def test_a_function_of_y_on_the_left_has_the_likelihood_of_y():
    slope, level = np.polyfit(X, np.log(Y), 1)
    spread = np.std(np.log(Y) - level - slope * X)
    top = stats.lognorm.logpdf(Y, spread, scale=np.exp(level + slope * X)).sum()
    table = compare(fit("log(y) = a + b*x", X, Y, LINE[1]), *both()[1:])
    assert table.log_likelihood[0] == pytest.approx(top)
    assert table.test == ("", "") and table.weight[1] > 0.99


def test_an_ode_and_a_saved_function_are_compared_with_a_formula(tmp_path):
    fit(lambda x, a, b: a + b * x, X, Y).save(tmp_path / "line.json")
    ode = odeparest_py.fit({"u": "b + 2*c*t"}, X, {"u": Y}, BENT[1], initial={"u": "a"})
    table = compare(legacyfit.load(tmp_path / "line.json"), ode, names=["line", "ode"])
    assert table.p_value[1] == pytest.approx(compare(*both()).p_value[1], rel=1e-4)
    assert table.names == ("line", "ode")


def test_a_shared_parameter_is_tested_against_one_in_each_group():
    x, labels = np.tile(X, 2), np.repeat(["p", "q"], 20)
    y = np.r_[Y, 1.02 * Y + np.cos(9 * X) / 2]
    shared, own = (fit(LINE[0], x, y, LINE[1], group=labels, local=list(s)) for s in ("a", "ab"))
    design = np.c_[labels == "p", labels == "q", x, x * (labels == "q")]
    small, large = (optimize.lsq_linear(design[:, :k], y).cost for k in (3, 4))
    assert compare(shared, own).statistic[1] == pytest.approx((small - large) / (large / 36))


def test_a_fit_that_has_not_converged_is_marked():
    # The data bend upwards, so a saturating curve does best as k runs to infinity.
    stuck = fit("a + b*x/(1 + x/k)", X, Y, LINE[1] | {"k": 9}, bounds={"k": (0, None)})
    table = compare(both()[0], stuck)
    assert table.converged.tolist() == [True, False]
    assert str(table).endswith("NOT CONVERGED")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda: both(Y[::-1])[1], "different data: their measured values differ"),
        (lambda: both(np.where(X > 11, np.nan, Y))[1], "they have 20 and 18 points"),
        (lambda: both(loss="huber")[1], "robust loss"),
        (lambda: legacyfit.fit_many(nonlin_py.fit, "line", [(X, Y[1:]), (X, Y)])[0], "has failed"),
        (lambda: "line", "two or more results"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, cause):
    with pytest.raises(InputError, match=cause):
        compare(both()[0], other())


def test_a_p_value_that_underflows_is_not_printed_as_zero():
    assert "< 1e-300" in repr(compare(*both(sy=1e-3, absolute_sigma=True)))
