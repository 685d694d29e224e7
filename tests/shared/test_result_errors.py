"""A result's bands, inverse, summary and file under each model of the errors."""

import functools
import json
import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import legacyfit
import odeparest_py
import odrpack95_py
from legacyfit import InputError
from legacyfit._result import curve_columns
from nonlin_py import fit

X = np.linspace(0, 10, 30)
MEAN = 40 * np.exp(-0.3 * X)
RANDOM = np.random.default_rng(0)
Y = MEAN * RANDOM.lognormal(0, 0.1, X.size)
COUNTS = RANDOM.poisson(MEAN)
DECAY, START = "a*exp(-k*x)", {"a": 30, "k": 0.2}
LOG_LINE = stats.linregress(X, np.log(Y))
SPREAD = np.std(np.log(Y) - LOG_LINE.intercept - LOG_LINE.slope * X, ddof=2)
T = stats.t.ppf(0.975, 28)


def leverage(x):
    return 1 / 30 + (x - X.mean()) ** 2 / (30 * X.var())


def saved(result, folder):
    result.save(folder / "fit.json")
    return legacyfit.load(folder / "fit.json")


def residuals_drawn(result):
    axes = Figure().subplots(2)
    result.plot(ax=axes)
    return axes[1].lines[0].get_ydata()


@pytest.mark.parametrize(
    "options", [{"model": DECAY, "noise": "lognormal"}, {"model": "log(y) = log(a) - k*x"}]
)
def test_a_fit_of_the_logarithm_answers_in_the_units_of_y(options, tmp_path):
    result = saved(fit(x=X, y=Y, start=START, **options), tmp_path)
    at = np.array([2.0, 2000.0])
    middle = LOG_LINE.intercept + LOG_LINE.slope * at
    assert result.predict(at) == pytest.approx(np.exp(middle), rel=1e-5, abs=0)
    for kind, new in ("confidence", 0), ("prediction", 1):
        reach = T * SPREAD * np.sqrt(leverage(2.0) + new)
        assert result.band(2.0, kind=kind) == pytest.approx(np.exp(middle[0] + [-reach, reach]))
    x = (math.log(7) - LOG_LINE.intercept) / LOG_LINE.slope
    error = SPREAD * math.sqrt(1 / 3 + leverage(x)) / -LOG_LINE.slope
    assert result.invert(7, replicates=3) == pytest.approx((x, error), rel=1e-6)
    assert result.r_squared == pytest.approx(LOG_LINE.rvalue**2)
    assert np.sum(residuals_drawn(result) ** 2) == pytest.approx(28)
    table = dict(curve_columns(result, 0.95))
    assert table["fit"][0] == pytest.approx(math.exp(LOG_LINE.intercept))


@pytest.mark.parametrize(
    ("left", "forward", "back"),
    [
        ("1/y", np.reciprocal, np.reciprocal),
        ("sqrt(y)", np.sqrt, np.square),
        ("log(y/(50 - y))", lambda y: np.log(y / (50 - y)), lambda z: 50 / (1 + np.exp(-z))),
        ("-log10(y)", lambda y: -np.log10(y), lambda z: 10**-z),
    ],
)
def test_any_monotonic_function_of_y_is_undone(left, forward, back):
    line = np.polynomial.Polynomial.fit(X, forward(Y), 1)
    result = fit(f"{left} = a + b*x", X, Y, {"a": 1, "b": 1})
    assert result.predict(X[9:]) == pytest.approx(back(line(X[9:])))


def test_a_value_beyond_the_range_of_the_left_side_has_no_y():
    result = fit("sqrt(y) = a + b*x", X, Y, {"a": 1, "b": 1})
    assert math.isnan(result.predict(100.0))
    with pytest.raises(InputError, match=r"y is 0 at point 3, but must be where log\(y\) has a"):
        fit("log(y) = a + b*x", X, np.where(np.arange(30) == 3, 0, Y), {"a": 1, "b": 1})


def test_the_errors_of_y_are_carried_to_the_left_side(tmp_path):
    _, covariance = np.polyfit(X, np.log(Y), 1, w=Y / 0.5, cov="unscaled")
    result = fit("log(y) = b*x + a", X, Y, {"b": 1, "a": 1}, sy=0.5, absolute_sigma=True)
    assert result.covariance == pytest.approx(covariance)
    assert str(saved(result, tmp_path)) == str(result)


@pytest.mark.parametrize(
    ("options", "draw"),
    [
        ({"noise": "poisson"}, lambda random, mean: random.poisson(mean)),
        ({"sy": "fit"}, lambda random, mean: random.normal(mean, 0.1 * mean)),
        (
            {"sy": "hypot(s, cv*fit)", "start": START | {"s": 1, "cv": 0.1}},
            lambda random, mean: random.normal(mean, np.hypot(0.5, 0.1 * mean)),
        ),
    ],
    ids=["poisson", "proportional", "combined"],
)
def test_a_prediction_band_covers_new_measurements(options, draw):
    """A count is a whole number, so its band holds a little more."""
    random, covered = np.random.default_rng(2), []
    for _ in range(60):
        result = fit(DECAY, X, draw(random, MEAN), **{"start": START} | options)
        lower, upper = result.band(X, 0.9, "prediction")
        new = draw(random, np.tile(MEAN, (20, 1)))
        covered.append((lower <= new) & (new <= upper))
    most = 0.96 if "noise" in options else 0.93
    for part in np.array_split(np.concatenate(covered), 3, axis=1):
        assert 0.87 < part.mean() < most


def test_counts_have_poissons_errors():
    result = fit(DECAY, X, COUNTS, START, noise="poisson")
    mean = result.predict(X)
    assert residuals_drawn(result) == pytest.approx((COUNTS - mean) / np.sqrt(mean))
    _, error = result.invert(9)
    of_curve = result.derive("log(a/9)/k")[1]
    assert error == pytest.approx(math.hypot(of_curve, 3 / (9 * result["k"])))
    exact = fit(DECAY, X, COUNTS, {"a": 40, "k": 0.3}, noise="poisson", fixed=["a", "k"])
    np.testing.assert_array_equal(
        exact.band(X, kind="prediction"), stats.poisson.interval(0.95, MEAN)
    )
    assert "\ndeviance " in str(result) and "chi-square" not in str(result)


def test_a_formula_for_sy_reads_the_columns_of_a_new_measurement():
    table = {"x": X, "gain": 1.0 + np.arange(30) % 3}
    result = fit(DECAY, table, Y, START | {"s": 1}, sy="s*gain")

    def added(gain):
        new = {"x": 2.0, "gain": gain}
        return math.sqrt(
            np.ptp(result.band(new, kind="prediction")) ** 2 - np.ptp(result.band(new)) ** 2
        )

    assert added(8) == pytest.approx(4 * added(2))


def test_a_formula_for_sy_of_the_data_alone_is_numbers(tmp_path):
    result = fit(DECAY, X, Y, START, sy="0.1*y", loss="huber")
    assert result.params == pytest.approx(fit(DECAY, X, Y, START, sy=0.1 * Y, loss="huber").params)
    assert "sy = 0.1*y" in str(pickle.loads(pickle.dumps(result)))


def test_an_odes_formula_for_sy_gives_its_band():
    options = {"sy": "hypot(s, cv*fit)", "start": START | {"s": 0.3, "cv": 0.1}}
    y = MEAN + np.random.default_rng(3).normal(0, np.hypot(0.5, 0.1 * MEAN))
    curve = fit(DECAY, X, y, **options)
    options |= {"sy": "hypot(floor, cv*u)", "constants": {"floor": "s"}, "initial": {"u": "a"}}
    ode = odeparest_py.fit({"u": "-k*u"}, X, {"u": y}, **options)
    ours, theirs = ode.band(X, kind="prediction")["u"], curve.band(X, kind="prediction")
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_a_given_sy_is_in_the_units_of_y_and_replicates_have_their_own_argument():
    y = 1 + 2 * X + 0.05 * np.cos(9 * X)
    line, result = stats.linregress(X, y), fit("line", X, y)
    spread, x = line.stderr * math.sqrt(30 * X.var()), (10 - line.intercept) / line.slope
    for options, new in ({"sy": 0.5}, 0.5), ({"replicates": 4}, spread / 2):
        error = math.hypot(new, spread * math.sqrt(leverage(x)))
        assert result.invert(10, **options) == pytest.approx((x, error / line.slope))
        assert np.ptp(result.band(x, kind="prediction", **options)) == pytest.approx(2 * T * error)


def test_one_value_beyond_the_curve_does_not_lose_the_others():
    result = fit("v*x/(k + x)", X, 2 * X / (1 + X) + 1e-9 * np.cos(9 * X), {"v": 1, "k": 2})
    with pytest.warns(UserWarning) as caught:
        x, errors = result.invert([1.0, 2.5, np.nan, 1.9, 1.5])
    np.testing.assert_allclose(x, [1, np.nan, np.nan, 19, 3], rtol=1e-6)
    assert np.isfinite(errors).tolist() == [True, False, False, True, True]
    assert "1 of the 5 values get NaN: no x gives y = 2.5" in str(caught[0].message)


@pytest.mark.parametrize(("origin", "width"), [(1.7e12, 5), (2459000.5, 1e-4), (-3e9, 0.01)])
def test_an_inverse_far_from_zero_is_that_near_it(origin, width):
    u = np.linspace(-6, 6, 101)
    y = 2 - 1 / (1 + u * u) + np.random.default_rng(0).normal(0, 0.005, 101)
    x, error = fit("lorentzian", origin + width * u, y).invert(
        1.5, within=(origin, origin + 6 * width)
    )
    near = fit("lorentzian", u, y).invert(1.5, within=(0, 6))
    assert ((x - origin) / width, error / width) == pytest.approx(near, rel=2e-3)


def test_a_column_that_is_constant_in_each_group_leaves_a_curve():
    table = {"x": np.tile(X, 2), "dose": np.repeat([1.0, 3.0], 30), "id": np.repeat([7, 8], 30)}
    result = fit("dose*" + DECAY, table, np.r_[Y, 3 * Y], START, group="id")
    a, k = result.params
    assert result.invert(20, group=8)[0] == pytest.approx(math.log(3 * a / 20) / k)
    with pytest.raises(InputError, match="give group"):
        result.invert(20)
    columns = dict(curve_columns(result, 0.95))
    doses = np.where(np.equal(columns["group"], "8"), 3, 1)
    assert columns["fit"] == pytest.approx(doses * a * np.exp(-k * columns["x"]))


def test_the_profile_of_a_monotonic_function_is_that_function_of_the_profile():
    labels = np.repeat(["p", "q"], 30)
    result = fit(DECAY, np.tile(X, 2), np.r_[Y, COUNTS], START, group=labels, local="k")
    ends = result.interval(0.9, "profile")[2]
    found = result.interval(0.9, "profile", of="life = pi/k", group="q")
    assert found == pytest.approx(np.pi / ends[::-1], rel=1e-5)
    value, error = result.derive("k[p]/k[q]")
    reach = stats.t.ppf(0.975, 57) * error
    assert result.interval(of="k[p]/k[q]") == pytest.approx([value - reach, value + reach])


def test_the_summary_gives_the_probability_of_chi_square_only_for_known_errors():
    options = {"sy": 0.1 * MEAN, "absolute_sigma": True}
    found = optimize.least_squares(
        lambda p: (p[0] * np.exp(-p[1] * X) - Y) / options["sy"], [40, 0.3]
    )
    probability = stats.chi2.sf(2 * found.cost, 28)
    result = fit(DECAY, X, Y, START, **options)
    assert f"the probability of a larger one is {probability:.3g}" in str(result)
    assert result.to_dict()["chi_square_probability"] == pytest.approx(probability)
    assert str(result).isascii() and "AIC" in str(result)
    assert "probability" not in str(fit(DECAY, X, Y, START, sy=0.1 * MEAN))


def test_many_groups_have_a_short_summary_and_a_file_of_linear_size(tmp_path):
    def size_and_lines(count):
        y, labels = np.tile(Y[:4], count), np.repeat(np.arange(count), 4)
        result = fit(DECAY, np.tile(X[:4], count), y, START, group=labels, local="a")
        assert saved(result, tmp_path).stderr.tolist() == result.stderr.tolist()
        assert f"{count - 5:,} more groups" in str(result)
        return (tmp_path / "fit.json").stat().st_size, len(str(result).splitlines())

    (small, _), (large, lines) = size_and_lines(200), size_and_lines(2000)
    assert large < 11 * small and lines < 25


def test_a_functions_result_holds_no_column_that_it_never_read(tmp_path):
    table = {"time": X, "level": Y, "salary": 77701.0 + np.arange(30)}
    result = fit(lambda x, a, k: a * np.exp(-k * x["time"]), table, "level", START)
    result.save(tmp_path / "fit.json")
    text, data = (tmp_path / "fit.json").read_text(), pickle.dumps(result)
    assert "77701" not in text and "salary" not in text
    assert table["salary"].tobytes() not in data and b"salary" not in data
    for each in result, pickle.loads(data):
        assert each.predict({"time": 0.0}) == each.predict(0.0) == result["a"]


def test_a_function_that_lists_its_columns_keeps_them_all():
    table = {"u": X, "v": X**2}
    result = fit(lambda x, p: p[0] * x["u"] + p[1] * sum(x.values()), table, Y, [1, 1])
    assert pickle.loads(pickle.dumps(result)).predict(table) == pytest.approx(result.predict(table))


def scrambled(value):
    if isinstance(value, dict):
        return {key: scrambled(value[key]) for key in sorted(value, reverse=True)}
    return value


def test_the_order_of_a_files_keys_does_not_matter(tmp_path):
    model, y = {"a": "-k*a", "b": "k*a"}, {"a": Y, "b": 40 - Y + np.cos(X)}
    result = odeparest_py.fit(model, X, y, {"first": 30, "k": 1}, initial={"a": "first", "b": 0})
    result.save(path := tmp_path / "fit.json")
    path.write_text(json.dumps(scrambled(json.loads(path.read_text()))))
    copy = legacyfit.load(path)
    assert copy.to_dict() == result.to_dict()
    assert copy.summary() == result.summary()
    assert copy.band(2.0, kind="prediction") == result.band(2.0, kind="prediction")


def places_in(value, path=()):
    yield path
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 1))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield from places_in(value[key], (*path, key))


@pytest.mark.parametrize("damage", [None, "text", [], -7])
def test_a_damaged_file_is_refused_when_it_is_loaded_or_else_works(damage, tmp_path):
    options = {"group": ["p", "q"] * 4, "local": "a", "sx": 0.1, "sy": 0.1 * Y[:8]}
    odrpack95_py.fit(DECAY, X[:8], Y[:8], START, **options).save(path := tmp_path / "fit.json")
    text, refused = path.read_text(), 0
    places = list(places_in(json.loads(text)))[1:]
    for *inner, last in places:
        content = json.loads(text)
        functools.reduce(lambda part, key: part[key], inner, content)[last] = damage
        path.write_text(json.dumps(content))
        try:
            result = legacyfit.load(path)
        except InputError:
            refused += 1
        else:
            result.summary(), result.to_dict(), result.band(1.0, kind="prediction", group="q")
    assert refused > len(places) / 2


def test_a_local_parameter_may_have_brackets_in_its_name(tmp_path):
    start, options = {"[S]0": 1, "k": 1, "[S]0[q]": 35}, {"local": "[S]0", "fixed": "[S]0[q]"}
    result = fit("`[S]0`*exp(-k*x)", X, Y, start, group=["p", "q"] * 15, **options)
    assert saved(result, tmp_path).predict(0.0, "q") == 35
