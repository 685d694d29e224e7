"""The faults of scipy.odr that its replacement must not share."""

import gc
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from odrpack95_py import scipy_odr as odr

X = np.linspace(1, 5, 9)
Y = 2 * X + 1 + 0.1 * np.sin(7 * X)
DATA = odr.Data(X, Y)


def line(beta, x):
    return beta[0] * x + beta[1]


def fit_line(function=line, data=DATA, **options):
    return odr.ODR(data, odr.Model(function), [1, 1], **options).run()


def test_an_implicit_model_with_more_parameters_than_points_raises():
    circle = odr.Model(lambda b, x: np.hypot(x[0] - b[0], x[1] - b[1]) - b[2], implicit=True)
    with pytest.raises(odr.OdrError, match="2 points"):
        odr.ODR(odr.Data([[0, 1], [1, 0]], 1), circle, [0, 0, 1]).run()


def test_an_explicit_model_with_more_parameters_than_points_has_defined_values():
    output = odr.ODR(odr.Data([1, 2], [1, 4]), odr.quadratic, [3, 2, 1]).run()
    assert (output.info, output.stopreason) == (10010, ["NP < 1 or NP > N"])
    assert output.beta.tolist() == [3, 2, 1]
    for name in ("sd_beta", "cov_beta", "delta", "eps", "sum_square", "res_var"):
        assert not np.any(getattr(output, name)), name


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("name", ["fcn", "fjacb", "fjacd"])
def test_the_models_own_exception_comes_out(name, error):
    def broken(beta, x):
        raise error

    ready = odr.unilinear
    model = odr.Model(ready.fcn, ready.fjacb, ready.fjacd)
    job = odr.ODR(DATA, model, [1, 1], job=30)
    setattr(model, name, broken)
    with pytest.raises(type(error)) as caught:
        job.run()
    assert caught.value is error


def test_many_fits_with_supplied_derivatives_keep_no_memory():
    x = np.linspace(1, 5, 200)
    data = odr.Data(x, 2 * x + np.sin(7 * x))

    def held_after(fits):
        for _ in range(fits):
            assert odr.ODR(data, odr.unilinear, job=30).run().info == 1
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(20), held_after(500)
    finally:
        tracemalloc.stop()
    assert after - before < 500 * 32  # less than the smallest array for each fit


@pytest.mark.parametrize("name", ["rptfile", "errfile"])
def test_a_file_in_a_missing_folder_raises(name, tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        fit_line(**{name: str(tmp_path / "missing" / "fit.txt")})


def test_a_fit_inside_the_model_leaves_both_answers_alone():
    other = odr.Data(X, X**2)
    inner = []

    def nesting(beta, x):
        inner.append(fit_line(data=other).beta.tolist())
        return line(beta, x)

    assert fit_line(nesting).beta.tolist() == fit_line().beta.tolist()
    assert inner == [fit_line(data=other).beta.tolist()] * len(inner)


def test_fits_in_threads_give_what_they_give_alone():
    def slope_of(k):
        return fit_line(data=odr.Data(X, k * Y)).beta.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(slope_of, range(1, 200))) == list(map(slope_of, range(1, 200)))


def test_integer_deviations_do_not_overflow():
    x, y = 1e6 * X, 1e6 * Y
    sx, sy = np.int32(50_000 + 9_000 * X), np.int32(120_000 - 9_000 * X)
    by_weights = fit_line(data=odr.Data(x, y, wd=1 / sx.astype(float) ** 2, we=1 / (1.0 * sy) ** 2))
    by_integers = fit_line(data=odr.RealData(x, y, sx=sx, sy=sy))
    assert by_weights.info <= 3
    assert by_integers.beta.tolist() == by_weights.beta.tolist()
