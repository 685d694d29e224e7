"""A result's statistics, bands, derived values, inverse, summary and JSON file."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import chloe_py
import legacyfit
import nonlin_py
import odrpack95_py
from legacyfit import InputError
from legacyfit._result import curve_columns

X = np.linspace(1, 5, 9)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.3, 9)
START = {"a": 0, "b": 1}
LINE = stats.linregress(X, Y)
S = np.sum((Y - LINE.intercept - LINE.slope * X) ** 2)
SD, T = math.sqrt(S / 7), stats.t.ppf(0.975, 7)


def leverage(x):
    return 1 / 9 + (x - X.mean()) ** 2 / (9 * X.var())


def exact(model, x, **params):
    """Return a fit with these estimates, to data that have a little noise."""
    y = nonlin_py.fit(model, x, x, params, fixed=list(params)).predict(x)
    return nonlin_py.fit(model, np.r_[x, x], np.r_[y + 0.01, y - 0.01], params)


@pytest.fixture(scope="module")
def line():
    return nonlin_py.fit("a + b*x", X, Y, START)


@pytest.fixture(scope="module")
def chain():
    model, y = {"s": "-k*s", "p": "k*s", "unseen": "s"}, np.exp(-X / 2) + 0.01 * np.cos(9 * X)
    initial = {"s": 1, "p": 0, "unseen": 0}
    return chloe_py.fit(model, X, {"s": y, "p": 1 - y}, {"k": 1}, initial=initial)


def test_the_statistics_of_a_line(line):
    assert line.r_squared == pytest.approx(LINE.rvalue**2)
    assert line.reduced_chi_square == pytest.approx(SD**2)
    top = stats.norm.logpdf(Y, LINE.intercept + LINE.slope * X, math.sqrt(S / 9)).sum()
    assert line.log_likelihood == pytest.approx(top)
    assert (line.aic, line.bic) == pytest.approx((6 - 2 * top, 3 * math.log(9) - 2 * top))
    r = -X.mean() / math.sqrt(np.mean(X**2))
    assert line.correlation == pytest.approx(np.array([[1, r], [r, 1]]))
    assert line.delta is None and line.sigma is None


def test_r_squared_has_no_weights_and_a_fixed_parameter_costs_nothing():
    y = np.where(X == 3, np.nan, Y)
    result = nonlin_py.fit("a + b*x", X, y, {"a": 1, "b": 1}, sy=X, fixed=["a"])
    left = np.nansum((y - result.predict(X)) ** 2)
    assert result.r_squared == pytest.approx(1 - left / (8 * np.nanvar(y)))
    assert result.aic == pytest.approx(4 - 2 * result.log_likelihood)
    assert result.correlation.tolist() == [[1, 0], [0, 1]]


def test_an_estimate_by_name(line):
    assert line["b"] == pytest.approx(LINE.slope) and "b" in line and "c" not in line
    with pytest.raises(KeyError, match=r"^there is no parameter 'B'; did you mean 'b'"):
        line["B"]
    assert np.array([line, line]).shape == (2,)


@pytest.mark.parametrize("at", [7.0, np.array([[0.0, 2], [3, 9]])])
def test_the_bands_of_a_line_are_the_textbook_ones(line, at):
    for kind, new in ("confidence", 0), ("prediction", 1):
        reach, middle = T * SD * np.sqrt(leverage(at) + new), LINE.intercept + LINE.slope * at
        np.testing.assert_allclose(line.band(at, kind=kind), [middle - reach, middle + reach])


def test_a_new_measurement_has_the_errors_of_the_data_near_it():
    result = odrpack95_py.fit("a + b*x", X, Y, START, sx=0.1, sy=0.1 * X, absolute_sigma=True)

    def added(x, **options):
        wide, narrow = np.ptp(result.band(x, kind="prediction", **options)), np.ptp(result.band(x))
        return math.sqrt(wide**2 - narrow**2) / (2 * stats.norm.ppf(0.975))

    moved = 0.1 * result["b"]
    assert [added(2.2), added(9), added(2, sy=3)] == pytest.approx(np.hypot([0.22, 0.5, 3], moved))


def test_an_ode_has_a_band_for_each_state_and_predicts_those_that_are_measured(chain):
    t, k = np.array([1.0, 2.5]), chain["k"]
    lower, upper = chain.band(t)["s"]
    assert (upper - lower) / 2 == pytest.approx(t * np.exp(-k * t) * np.ptp(chain.interval()) / 2)
    assert set(chain.band(t)) == {"s", "p", "unseen"}
    assert set(chain.band(t, kind="prediction")) == {"s", "p"}


def test_an_estimated_sigma_of_one_quantity_changes_no_band(line):
    result = chloe_py.fit({"y": "b"}, X, {"y": Y}, START, initial={"y": "a"}, sy="estimate")
    assert result.sigma == pytest.approx({"y": math.sqrt(S / 9)})
    assert result.band(7, kind="prediction")["y"] == pytest.approx(line.band(7, kind="prediction"))
    assert result.invert(6) == pytest.approx(line.invert(6))
    assert (result.aic, result.r_squared) == pytest.approx((line.aic, line.r_squared))


def test_derived_values(line):
    assert line.derive("a + 7*b") == pytest.approx((line.predict(7), SD * leverage(7) ** 0.5))
    assert line.derive("area = pi*b") == pytest.approx(np.pi * np.array([LINE.slope, LINE.stderr]))
    assert line.derive("2") == (2, 0)
    with pytest.raises(InputError, match=r"'x' is not a parameter \(a, b\)"):
        line.derive("a*x")


def test_a_product_may_be_determined_where_its_factors_are_not():
    result = nonlin_py.fit("a + b*c*x", X, Y, START | {"c": 1})
    assert result.derive("b*c") == pytest.approx((LINE.slope, LINE.stderr))
    assert result.derive("b + c^2 * 9")[1] == math.inf


def test_the_inverse_of_a_line_is_the_calibration_formula(line):
    y = np.array([4.0, np.nan, 9.0])
    x = (y - LINE.intercept) / LINE.slope
    np.testing.assert_allclose(line.invert(y), [x, SD / LINE.slope * np.sqrt(1 + leverage(x))])
    assert line.invert(4, sy=0)[1] == pytest.approx(SD / LINE.slope * leverage(x[0]) ** 0.5)
    with pytest.warns(UserWarning, match="outside the data .* extrapolation"):
        assert line.invert(0)[0] == pytest.approx(-LINE.intercept / LINE.slope)


def test_an_inverse_is_found_among_doses_over_many_decades():
    result = exact("v*x/(k + x)", np.r_[0, np.geomspace(1e-12, 1, 13)], v=1, k=1e-9)
    x, error = result.invert(0.5)
    assert x == pytest.approx(1e-9, rel=1e-5) and 0.04e-9 < error < 0.06e-9


def test_no_inverse_is_taken_from_beyond_a_pole_or_from_a_jump():
    with pytest.raises(InputError, match=r"no x gives y = 3; for x from 1 to 5 the curve runs"):
        exact("v*x/(k + x)", X, v=2, k=1).invert(3)
    with pytest.raises(InputError, match="no x gives"):
        exact("a*x + b*step(x - 2.2)", X, a=1, b=5).invert(4)


def test_of_several_inverses_one_must_be_chosen():
    result = exact("a*(x - m)^2", X, a=1, m=3)
    with pytest.raises(InputError, match=r"several values of x give y = 1 \(2, 4\).*within="):
        result.invert(1)
    assert result.invert(1, within=(3, 9))[0] == pytest.approx(4)


def test_the_inverse_of_an_ode_is_a_time(chain):
    assert chain.invert({"p": 0.1})[0] == pytest.approx(-math.log(0.9) / chain["k"], rel=1e-5)
    with pytest.raises(InputError, match="y must name one of the measured s, p"):
        chain.invert(0.5)
    with pytest.raises(InputError, match="no t gives"):
        chain.invert({"s": 1.5}, within=(0, 9))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda r: r.band(1, kind="predict"), "kind must be"),
        (lambda r: r.band(1, 95), "level must lie between"),
        (lambda r: r.band([1, 2], kind="prediction", sy=[1, 2, 3]), "sy must be one number"),
        (lambda r: r.interval(method="bootstrap"), "method must be"),
        (lambda r: r.predict(1, group="a"), "has no groups"),
        (lambda r: r.invert(4, within=(3, 1)), "within must be"),
        (lambda r: r.derive(len), "takes a formula"),
    ],
)
def test_mistakes_are_named(line, use, message):
    with pytest.raises(InputError, match=message):
        use(line)


def test_the_summary_adds_its_details_after_the_message(line):
    before, after = str(line).split("\nconverged\n\n")
    assert before.endswith(f"iterations {line.iterations}")
    details = " ".join(after.split())
    assert f"reduced chi-square {SD**2:.5g} R-squared {LINE.rvalue**2:.4f}" in details
    assert "strong correlations a and b -0.9186" in details


def test_names_stay_text_in_a_notebook():
    page = nonlin_py.fit("`<b>` + b*x*(x < 9)", X, Y, {"<b>": 0, "b": 1})._repr_html_()
    assert "<td>&lt;b&gt;</td>" in page and "<b>" not in page and "x < 9" not in page


def test_the_curve_as_a_table(chain):
    table = dict(curve_columns(chain, 0.9))
    assert list(table) == ["quantity", "t", "fit", "lower", "upper"]
    own = np.array(table["quantity"]) == "p"
    t = table["t"][own]
    assert (t[0], t[-1]) == (0, 5)
    assert table["upper"][own] == pytest.approx(chain.band(t, 0.9)["p"][1], abs=1e-7)


def test_the_table_of_a_curve_with_a_dose_at_zero_and_times_over_decades():
    t = np.geomspace(0.01, 10, 8)
    y, options = np.exp(-t) + 0.01 * np.cos(9 * t), {"initial": {"s": 0}, "doses": [(0, "s", 1)]}
    result = chloe_py.fit({"s": "-k*s"}, t, {"s": y}, {"k": 2}, **options)
    table = dict(curve_columns(result, 0.9))
    assert table["fit"][0] == 0 and len(table["t"]) >= 200
    assert table["fit"][1:] == pytest.approx(np.exp(-result["k"] * table["t"][1:]), abs=1e-6)


def saved(result, folder):
    result.save(folder / "fit.json")
    json.loads((folder / "fit.json").read_text(), parse_constant=pytest.fail)
    return legacyfit.load(folder / "fit.json")


def test_a_saved_formula_is_whole(tmp_path, chain):
    y = np.where(X == 3, np.nan, Y)
    curve = odrpack95_py.fit("a + b*x", X, y, START, sx=0.1, sy=0.1 * X, bounds={"b": (0, None)})
    for result in curve, chain:
        copy = saved(result, tmp_path)
        assert (str(copy), copy.to_dict()) == (str(result), result.to_dict())
        ours, theirs = (each.band(X, kind="prediction") for each in (copy, result))
        np.testing.assert_allclose(
            *(b["s"] if result is chain else b for b in (ours, theirs)), 1e-6
        )
        assert str(pickle.loads(pickle.dumps(copy))) == str(result)


def test_a_saved_function_keeps_its_numbers(tmp_path):
    result = nonlin_py.fit(lambda x, p: p[0] + p[1] * x, X, Y, START)
    for source in result, pickle.loads(pickle.dumps(result)):
        copy = saved(source, tmp_path)
        assert copy.to_dict() == result.to_dict()
        assert copy.derive("a/b") == pytest.approx(result.derive("a/b"), rel=1e-14)
        with pytest.raises(InputError, match=r"call the function itself with result\.params"):
            copy.predict(1)


def test_a_failed_fit_is_shown_and_saved(tmp_path):
    failed = legacyfit.fit_many(nonlin_py.fit, "a + b*x", [(X, Y[1:]), (X, Y)], START)[0]
    assert saved(failed, tmp_path).to_dict() == failed.to_dict()
    assert failed.to_dict()["aic"] is None and "InputError" in failed._repr_html_()
    with pytest.raises(InputError, match="this fit failed"):
        failed.band(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data | {"version": 3}, "newer legacyfit, in format 3"),
        (lambda data: [data], "not a result"),
        (lambda data: data | {"method": "os"}, "no method 'os'"),
        (lambda data: data | {"names": ["a"]}, "damaged"),
        (lambda data: data | {"dof": "7"}, "damaged"),
        (lambda data: data | {"params": data["params"] | {"type": "object"}}, "damaged"),
        (lambda data: data | {"model": data["model"] | {"function": {}}}, "holds a function"),
        (lambda data: {key: data[key] for key in data if key != "bounds"}, "has no 'bounds'"),
    ],
)
def test_a_wrong_file_is_refused(line, tmp_path, change, message):
    line.save(path := tmp_path / "fit.json")
    path.write_text(json.dumps(change(json.loads(path.read_text()))))
    with pytest.raises(InputError, match=rf"fit\.json: .*{message}"):
        legacyfit.load(path)


def test_a_file_that_was_cut_short_is_refused(line, tmp_path):
    line.save(path := tmp_path / "fit.json")
    path.write_text(path.read_text()[:200])
    with pytest.raises(InputError, match=r"fit\.json, line \d+: this is not JSON"):
        legacyfit.load(path)
