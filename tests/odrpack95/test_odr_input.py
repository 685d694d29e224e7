"""Bad and unusual input, and fits that run beside one another."""

import gc
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

from legacyfit import InputError
from odrpack95_py import odr
from tests.odrpack95.problems import GROWTH_DERIVATIVES, growth, pair, sample, weights

N = 12
INDEFINITE = np.array([[[1.0, 2.0], [2.0, 1.0]]])


def call(fcn=growth, **changes):
    return odr(**{**sample(fcn)._asdict(), **changes})


@pytest.mark.parametrize(
    ("changes", "info", "words"),
    [
        ({"x": [], "y": []}, 11000, "no points"),
        ({"x": np.empty((N, 0))}, 10100, "x has no columns"),
        ({"beta": []}, 10010, "beta must"),
        ({"y": np.empty((N, 0))}, 10001, "y has no columns"),
        ({"x": [1, 2], "y": [1, 2]}, 10010, "no more than there are points"),
        ({"ifixb": [0, 0, 0]}, 10010, "at least one free"),
        ({"wd": np.arange(N)[::-1]}, 30001, "wd must"),
        ({"we": [1] * 11 + [-1]}, 30010, "we must"),
        ({"fcn": pair, "we": INDEFINITE}, 30010, "we must"),
        ({"we": [1, 1] + [0] * 10}, 30020, "fewer points"),
        ({"sclb": [1, 0, 1]}, 30100, "sclb"),
        ({"scld": [1] * 11 + [-1]}, 30200, "scld"),
        ({"stpb": [1e-6, 0, 1e-6]}, 31000, "stpb"),
        ({"stpd": [1e-6] * 11 + [-1], "job": 20, **GROWTH_DERIVATIVES}, 32000, "stpd"),
        ({"job": 1000}, 71000, "delta"),
        ({"job": 10000}, 70110, "restart needs work"),
        ({"lower": 2, "upper": 1}, 91000, "lower is above upper"),
        ({"upper": 1}, 90100, "outside its bounds"),
        ({"lower": [1.5, 0, 0], "upper": 1.5}, 90010, "ndigit"),
        ({"lower": [1.5, 0, 0], "upper": 1.5 + 1e-12}, 90020, "difference"),
        ({"we": np.ones(5), "lower": [0, 0]}, 100000 + 16 + 32768, "we and lower"),
        ({"job": 10000, "work": [0], "iwork": [0]}, 100000 + 4096 + 8192, "work and iwork"),
    ],
)
def test_the_originals_errors_are_codes(changes, info, words):
    result = call(**changes)
    assert (result.info, result.niter, result.converged) == (info, 0, False)
    assert words in result.message
    assert " ERROR : " in result.report
    assert_array_equal(result.beta, changes.get("beta", sample().beta))
    assert not result.sd.any()
    assert len(result.work) > len(result.iwork) - 20 >= 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"x": np.ones(5)}, "x has 5 rows and y has 12"),
        ({"x": np.ones((N, 1, 1))}, "x must have one row a point"),
        ({"y": None}, "y must hold numbers"),
        ({"y": ["a"] * N}, "y must hold real numbers"),
        ({"beta": np.ones((3, 2))}, "beta must be a vector"),
        ({"beta": [1, np.nan, 1]}, r"beta\[1\] is nan"),
        ({"x": [1] * 11 + [np.inf]}, r"x\[11\] is inf"),
        ({"y": [np.nan] * N}, r"y\[0\] is nan"),
        ({"y": [1e200] * N}, "overflows"),
        ({"we": [np.inf] * N}, r"we\[0\] is inf"),
        ({"lower": np.nan}, "lower is nan"),
        ({"wd": np.ones(13)}, r"wd must have the shape \(1 or 12, 1, 1\), not \(13,\)"),
        ({"ifixb": np.ones((3, 3))}, "ifixb must have the shape"),
        ({"job": 30}, "fjacb must be a function"),
        ({"job": 1.5}, "job must be a whole number"),
        ({"job": 100000}, "job must be at most"),
        ({"sstol": np.nan}, "sstol must be finite"),
        ({"maxit": "many"}, "maxit must be a whole number"),
    ],
)
def test_other_errors_name_the_argument(changes, words):
    with pytest.raises(InputError, match=words):
        call(**changes)


@pytest.mark.parametrize(
    ("fcn", "words"),
    [
        (lambda b, x: x[1:], r"fcn must return an array of shape \(12,\), not \(11,\)"),
        (lambda b, x: x * np.nan, r"fcn\(beta, x\)\[0\] is nan"),
        (lambda b, x: None, "the result of fcn"),
        ("b*x", "fcn must be a function"),
    ],
)
def test_a_bad_model_is_named(fcn, words):
    with pytest.raises(InputError, match=words):
        odr(*sample()._replace(fcn=fcn))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("good_calls", [1, 3, 5, 7, 9])
@pytest.mark.parametrize("options", [{}, {"job": 11}, {"job": 2}, {"job": 2, "lower": 0}])
def test_a_model_that_breaks_down_is_no_success(bad, good_calls, options):
    calls = iter(range(good_calls, -(10**6), -1))
    problem = sample()._replace(fcn=lambda b, x: growth(b, x) if next(calls) > 0 else x * bad)
    result = odr(*problem, maxit=5, **options)
    assert not result.converged
    assert result.report


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_models_exception_comes_out_as_itself(error):
    def failing(b, x):
        if abs(b[0] - 1.5) > 0.01:
            raise error
        return growth(b, x)

    with pytest.raises(error):
        odr(*sample()._replace(fcn=failing))


def _read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def _series(values):
    return pytest.importorskip("pandas").Series(values, index=range(len(values), 0, -1))


@pytest.mark.parametrize(
    "convert",
    [list, np.int32, np.float32, _read_only, _series, lambda v: np.repeat(v, 2)[::2] * 1.0],
)
def test_any_kind_of_array_gives_the_same_bits(convert):
    values = {"beta": [1, 1, 0], "y": [1, 4, 7, 21, 54], "x": range(5), "we": [1, 2, 3, 2, 1]}
    plain = odr(growth, **{name: np.array(given, float) for name, given in values.items()})
    other = odr(growth, **{name: convert(list(given)) for name, given in values.items()})
    assert_array_equal(other.work, plain.work)


@pytest.mark.parametrize(
    ("short", "full"),
    [
        (4.0, np.full((1, 1, 2), 4.0)),
        ([1, 3], [[[1, 3]]]),
        ([[2, 1], [1, 2]], [[[2, 1], [1, 2]]]),
        (np.arange(N), np.arange(N).repeat(2).reshape(N, 1, 2)),
        (np.arange(2 * N).reshape(N, 2), np.arange(2 * N).reshape(N, 1, 2)),
    ],
)
def test_short_forms_of_weights(short, full):
    assert_array_equal(call(pair, we=short).work, call(pair, we=full).work)


def test_results_have_the_shapes_of_the_data_and_outlive_them():
    fcn, beta, y, x = sample()
    expected = odr(fcn, beta, y, x, iprint=2002)
    columns = odr(fcn, beta, y[:, None], x[:, None], iprint=2002)
    assert_array_equal(beta, sample().beta)
    for array in (beta, y, x, columns.beta, columns.delta):
        array[:] = 0
    assert (expected.delta.shape, columns.delta.shape, columns.eps.shape) == ((N,), (N, 1), (N, 1))
    assert columns.report == expected.report == call(iprint=2002).report


def test_a_numba_model_gives_the_bits_of_the_same_function_in_python():
    def ratio(b, x):
        return b[0] * x / (b[1] + x) + b[2] * x

    problem = sample()
    compiled, plain = (odr(*problem._replace(fcn=fcn)) for fcn in (njit(ratio), ratio))
    assert_array_equal(compiled.work, plain.work)


def test_fits_in_threads_and_inside_a_model_give_the_bits_that_they_give_alone():
    problems = [sample(n=n) for n in (10, 10, 700, 700) * 3]
    alone = [odr(*problem).work for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        for result, work in zip(pool.map(lambda p: odr(*p), problems), alone, strict=True):
            assert_array_equal(result.work, work)

    def nesting(b, x):
        assert_array_equal(odr(*problems[0]).work, alone[0])
        return growth(b, x)

    assert_array_equal(odr(*problems[0]._replace(fcn=nesting)).work, alone[0])


def test_a_result_pickles_without_its_model():
    problem = sample(pair)._replace(fcn=lambda b, x: pair(b, x))
    result = odr(*problem, iprint=2212, we=[1, 2])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.report, repr(copy)) == (result.report, repr(result))
    assert_array_equal(copy.work, result.work)


def _memory_of(action):
    tracemalloc.start()
    try:
        action()
        gc.collect()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def test_many_fits_keep_no_memory():
    problem = sample()
    odr(*problem, iprint=110)
    kept, _ = _memory_of(lambda: all(odr(*problem, iprint=110).converged for _ in range(300)))
    assert kept < 5000


@pytest.mark.parametrize("form", ["diagonal", "diagonal each", "full", "full each"])
def test_memory_is_linear_in_the_points(form):
    def peak(n):
        problem, we, wd = sample(pair, n), weights(form, n, 2)[0], weights(form, n, 3)[0]
        return _memory_of(lambda: odr(*problem, we=we, wd=wd, maxit=1))[1]

    assert peak(10_000) <= 10 * peak(1_000)
