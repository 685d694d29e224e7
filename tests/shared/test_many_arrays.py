"""`fit_many` on arrays, and its first pass in vector lanes, beside SciPy and single fits."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import optimize, stats

import chloe_py
import nonlin_py
import odrpack95_py
from legacyfit import FitResults, InputError, _many, _progress, fit_many
from legacyfit._many.datasets import read_batch
from legacyfit._many.first_pass import plan_first_pass
from legacyfit._runtime import modes

X = np.arange(25.0)
PEAK = "a*exp(-0.5*((x - m)/s)^2) + b"
START = {"a": 100, "m": 12.5, "s": 3, "b": 10}


def peak(x, a, m, s, b):
    return a * np.exp(-0.5 * ((x - m) / s) ** 2) + b


def spectra(count, noise=2.0):
    rng = np.random.default_rng(count)
    truth = [*START.values()] + rng.uniform(-1, 1, (count, 4)) * [30, 2, 0.8, 5]
    return peak(X, *truth.T[:, :, None]) + rng.normal(0, noise, (count, X.size))


def many(y, model=PEAK, start=START, x=X, fit=nonlin_py.fit, **options):
    return fit_many(fit, model, start=start, x=x, y=y, **options)


@pytest.fixture(autouse=True)
def handed_over(monkeypatch):
    """The data sets that the first pass has left to the engine."""
    datasets, fit_one = [], _many._Task._fit_one

    def noted(task, dataset, shared):
        datasets.append(dataset)
        return fit_one(task, dataset, shared)

    monkeypatch.setattr(_many._Task, "_fit_one", noted)
    with modes.using_mode(modes.AUTO):
        yield datasets


def assert_as_single_fits(results, singles):
    for row, single in enumerate(singles):
        assert results.converged[row] == single.converged
        assert (abs(results.params[row] - single.params) <= 1e-3 * single.stderr).all()
        np.testing.assert_allclose(results.stderr[row], single.stderr, rtol=1e-3)
        assert results.sum_square[row] == pytest.approx(single.sum_square, rel=1e-6)


@pytest.mark.parametrize("absolute_sigma", [False, True])
def test_weights_gaps_and_own_starts_agree_with_scipy(handed_over, absolute_sigma):
    y = np.ma.masked_array(spectra(43))
    y[7, 3] = np.nan
    y[7, 11] = np.ma.masked
    sy = np.random.default_rng(0).uniform(1, 3, y.shape)
    start = START | {"m": np.nanargmax(y.data, axis=1)}
    results = many(y, start=start, sy=sy, absolute_sigma=absolute_sigma)
    assert (results.names, len(results), handed_over) == (tuple(START), 43, [])
    for row, values in enumerate(y.filled(np.nan)):
        kept = ~np.isnan(values)
        right, covariance = optimize.curve_fit(
            peak, X[kept], values[kept], [*START.values()], sy[row, kept], absolute_sigma
        )
        errors = np.sqrt(covariance.diagonal())
        np.testing.assert_allclose((results.params[row] - right) / errors, 0, atol=2e-3)
        np.testing.assert_allclose(results.stderr[row], errors, rtol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": {"s": (0, 3), "b": (9, None)}},
        {"fixed": ["b"], "start": START | {"b": 9}},
        {"sy": 1 + X / 10, "fit": odrpack95_py.fit},
        {"x": np.where(X == 3, np.nan, X[::-1])},
        {"model": "gaussian", "start": None},
    ],
    ids=["bounds", "fixed", "odrpack95", "x", "named"],
)
def test_the_pass_agrees_with_single_fits(handed_over, options):
    y = spectra(40)
    results = many(y, **options)
    assert len(handed_over) <= 10  # where a bound or a fixed value forces a misfit
    arguments = {"model": PEAK, "x": X, "start": START} | options
    fit = arguments.pop("fit", nonlin_py.fit)
    singles = [fit(y=row, **arguments) for row in y]
    assert_as_single_fits(results, singles)
    assert [one.at_bound.tolist() for one in results] == [one.at_bound.tolist() for one in singles]


@pytest.mark.parametrize("unit", [1e-100, 1.0, 1e100])
def test_powers_and_poles_in_any_unit(handed_over, unit):
    dose = np.r_[0, np.geomspace(0.1, 100, 11)]
    noise = np.random.default_rng(1).normal(0, 0.01, (32, 12))
    y = unit * (dose**1.3 / (3**1.3 + dose**1.3) + noise)
    model, start = "top*x^n/(k^n + x^n)", {"top": unit, "k": 2, "n": 1}
    results = many(y, model, start, dose)
    assert not handed_over
    assert_as_single_fits(results, [nonlin_py.fit(model, dose, row, start) for row in y])


def test_counts_reach_the_highest_likelihood(handed_over):
    y = np.random.default_rng(2).poisson(spectra(32, 0) / 5)
    y[0, 0] = 0
    results = many(y, start=START | {"a": 20, "b": 2}, noise="poisson", bounds={"b": (0, None)})
    assert len(handed_over) <= 3
    for row in range(3):

        def cost(params, counts=y[row]):
            return -stats.poisson.logpmf(counts, peak(X, *params)).sum()

        lowest = optimize.minimize(cost, [20, 12.5, 3, 2], method="Nelder-Mead", tol=1e-9).fun
        assert cost(results.params[row]) < lowest + 1e-6
        saturated = -stats.poisson.logpmf(y[row], y[row]).sum()
        assert results.sum_square[row] == pytest.approx(2 * (lowest - saturated), rel=1e-6)


def test_a_formula_for_sy_reads_each_fits_own_y():
    y = spectra(32) + 20
    assert_as_single_fits(many(y, sy=np.sqrt(y)), list(many(y, sy="sqrt(y)")))


def test_exact_data_are_fitted_exactly(handed_over):
    rates = np.linspace(0.1, 0.5, 32)
    results = many(3 * np.exp(-np.outer(rates, X)), "a*exp(-k*x)", {"a": 2, "k": 0.3})
    assert not handed_over
    np.testing.assert_allclose(results.params[:, 1], rates, rtol=1e-13)
    assert results[5].stderr == pytest.approx(results.stderr[5])


def test_a_fixed_parameter_may_differ_between_the_fits():
    levels = np.linspace(5, 15, 32)
    results = many(spectra(32), start=START | {"b": levels}, fixed=["b"])
    assert results.params[:, 3].tolist() == [one["b"] for one in results] == levels.tolist()
    assert not results.stderr[:, 3].any()


NOISE = np.random.default_rng(3).normal(0, 0.01, (32, 41))
EVEN = np.linspace(-2, 2, 41)
ODD = EVEN + NOISE - NOISE[:, ::-1]
TWO_BUMPS = 1e3 * EVEN + 3 * np.exp(-8 * (abs(EVEN) - 0.4) ** 2) + NOISE + NOISE[:, ::-1]
# Each fails one test alone: the model, the start, the data, and any bounds.
DOUBTS = {
    "nearly one effect": ("a*x + b*(x + 3e-6*x^2)", {"a": 0, "b": 0}, EVEN + NOISE),
    "a misfit": ("a + b*x", {"a": 1, "b": 1}, EVEN**2 + NOISE),
    "a pole": ("a/(x - c)", {"a": 1, "c": 0.04}, 1 / (EVEN - 0.05) + NOISE),
    "a saddle": ("1000*x + exp(-30*(x - c - 1)^2)", {"c": -1}, TWO_BUMPS),
    "a faint parameter": ("a*x + sin(k)", {"a": 1, "k": 0.1}, ODD + 1e-5),
    "a mirror image": ("a*exp(-(x/s)^2)", {"a": 1, "s": 4}, np.exp(-25 * EVEN**2) + NOISE),
    "a bound that is only touched": ("a*x + b", {"a": 1, "b": 0}, ODD - 1e-9, {"b": (0, 1)}),
}


def first_pass(model, start, y, bounds=None):
    batch = read_batch({"x": EVEN, "y": y, "start": start, "bounds": bounds})
    return plan_first_pass(nonlin_py.fit, model, batch)(batch)


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubtful_end_is_left_to_the_engine(doubt):
    assert not first_pass(*DOUBTS[doubt]).is_clear.any()


def test_a_phase_is_not_flung_by_whole_turns():
    rng = np.random.default_rng(5)
    rates, phases = rng.uniform([4.2, 0], [5.8, 1], (200, 2)).T[:, :, None]
    y = np.sin(rates * (EVEN + 2) + phases) + rng.normal(0, 0.2, (200, EVEN.size))
    found = first_pass("a*sin(w*(x + 2) + p)", {"a": 1, "w": 5, "p": 0.5}, y)
    is_clear = found.is_clear[:, 0] == 1
    assert is_clear.mean() > 0.95
    np.testing.assert_allclose(found.params[is_clear, 2], phases[is_clear, 0], atol=0.5)


def test_a_level_may_end_at_zero_or_change_its_sign():
    for level in (0.0, -1.0):
        found = first_pass("a*x + b", {"a": 2, "b": 1}, ODD + level)
        assert found.is_clear.all()
        np.testing.assert_allclose(found.params[:, 1], level, atol=1e-9)


def test_a_bad_row_spoils_only_itself():
    y = spectra(40)
    sy = np.ones(y.shape)
    clean = many(y, sy=sy)
    y[3] = np.nan
    y[9, 2] = np.inf
    sy[20, 5] = -1
    results = many(y, sy=sy)
    assert np.flatnonzero(~results.converged).tolist() == [3, 9, 20]
    assert np.isnan(results.params[[3, 9, 20]]).all()
    assert "y[2] is infinite" in results[9].message
    assert np.array_equal(results.params[results.converged], clean.params[results.converged])


@pytest.mark.parametrize("options", [{"workers": 3}, {"chunk_size": 7}])
def test_the_bits_do_not_depend_on_the_pieces(options):
    y = spectra(100)
    assert np.array_equal(many(y, **options).params, many(y, workers=1).params)


def test_an_item_is_a_whole_result_that_repeats_the_arrays():
    y = spectra(32)
    single = nonlin_py.fit(PEAK, X, y[-1], START)
    results = many(y)
    y[:] = 0
    item = results[-1]
    assert (item.converged, item.dof, item.sum_square) == (True, 21, results.sum_square[-1])
    assert np.array_equal(item.params, results.params[-1])
    np.testing.assert_allclose(item.stderr, results.stderr[-1], rtol=1e-12)
    np.testing.assert_allclose(item.residuals, single.residuals, atol=1e-3)
    np.testing.assert_allclose(
        item.interval(method="profile"), single.interval(method="profile"), 1e-4
    )
    with pytest.raises(IndexError):
        results[32]


def test_an_item_has_errors_that_only_the_engine_can_find(handed_over):
    model, start, y = "a*x + b^2", {"a": 1, "b": 1}, ODD - 0.01
    item = many(y, model, start, EVEN)[3]
    single = nonlin_py.fit(model, EVEN, y[3], start)
    assert (len(handed_over), item.converged, item.dof) == (32, True, single.dof)
    np.testing.assert_allclose(item.stderr, single.stderr, rtol=1e-6)


def test_a_selection_and_a_pickle_keep_their_items():
    y = spectra(32)
    y[4] = np.nan
    results = pickle.loads(pickle.dumps(many(y)[2:]))
    good = results[results.converged]
    assert isinstance(good, FitResults)
    assert "every row" in results[2].message
    np.testing.assert_allclose(good[2].predict(X) + good[2].residuals, y[5])


def test_lists_that_share_x_take_the_pass(handed_over):
    y = spectra(70)
    pairs = [(X.copy(), row) for row in y[:35]]
    turned = dict(reversed(START.items()))
    mappings = [{"x": X + 1, "y": row, "sy": 2, "start": turned} for row in y[35:]]
    results = fit_many(nonlin_py.fit, PEAK, [*pairs, (X[:20], y[0, :20]), *mappings], START)
    assert len(handed_over) == 1
    expected = many(y).params + np.outer(np.arange(70) >= 35, [0, 1, 0, 0])
    np.testing.assert_allclose(np.delete(results.params, 35, axis=0), expected, rtol=1e-4)
    assert results[-1].names == tuple(turned)
    assert results[-1]["m"] == results.params[-1, 1]


def test_functions_and_equations_take_arrays_too():
    rates = np.array([0.2, 0.7])
    y = np.exp(-np.outer(rates, X[:6]))
    by_function = many(y, lambda x, p: np.exp(-p[0] * x), [rates + 0.1], X[:6])
    by_equation = fit_many(
        chloe_py.fit, {"s": "-k*s"}, start={"k": 1}, t=X[:6], y={"s": y}, initial={"s": 1}
    )
    assert [result.message for result in by_equation] == ["converged"] * 2
    np.testing.assert_allclose(
        [by_function.params[:, 0], by_equation.params[:, 0]], [rates] * 2, 1e-6
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": X}, "one row for each fit"),
        ({"y": np.ones((2, 3, 25))}, "reshape"),
        ({"y": None}, "give datasets"),
        ({"start": START | {"m": [1, 2]}}, "each of the 32 fits"),
        ({"x": X[:5]}, "has 5 values"),
    ],
)
def test_a_wrong_shape_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        many(**{"y": spectra(32)} | change)


def test_a_result_takes_under_200_bytes_beyond_its_data():
    y = spectra(5000)
    many(y)
    tracemalloc.start()
    results = many(y)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert results.converged.all()
    assert kept < y.nbytes + 200 * len(y)


def test_arrays_go_to_processes():
    y = spectra(64)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        results = many(y, executor=executor, chunk_size=40)
    np.testing.assert_allclose(results.params, many(y).params, rtol=1e-4)


def test_progress_is_shown_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    many(spectra(64), chunk_size=32)
    assert "32/64" in capsys.readouterr().err
