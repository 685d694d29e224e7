"""A global fit stays linear in its groups: in its steps, and in the size of its algebra."""

import tracemalloc

import numpy as np
import pytest

from nonlin_py import fit

X = np.linspace(0, 5, 8)
MODEL = "a*exp(-k*x) + c"


def grouped(count):
    y = np.random.default_rng(0).normal(np.tile(3 * np.exp(-0.6 * X) + 0.4, count), 0.02)
    return np.tile(X, count), y, np.arange(count).repeat(X.size)


def test_the_steps_from_a_rough_start_do_not_grow_with_the_groups():
    def steps(count):
        x, y, labels = grouped(count)
        result = fit(MODEL, x, y, {"a": 1, "k": 1, "c": 0}, group=labels, local="a")
        assert result.converged and result["k"] == pytest.approx(0.6, abs=0.02)
        return result.iterations

    assert steps(2000) <= 2 * steps(5)


@pytest.mark.parametrize("case", ["plain", "short group", "constraint", "prior"])
def test_no_matrix_has_the_size_of_all_parameters_squared(case):
    count = 3000
    x, y, labels = grouped(count)
    options = {"local": "a"}
    if case == "short group":
        y[1:8] = np.nan
        options["local"] = ["a", "c"]
    if case == "constraint":
        options["constraints"] = "k + c = 1"
    if case == "prior":
        options["priors"] = {"a": (3, 1)}
    fit(MODEL, x[:24], y[:24], {"a": 3, "k": 0.6, "c": 0.4}, group=labels[:24], **options)
    tracemalloc.start()
    result = fit(MODEL, x, y, {"a": 3, "k": 0.6, "c": 0.4}, group=labels, **options)
    errors = result.stderr
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.converged
    assert np.isinf(errors).sum() == 2 * (case == "short group")
    assert peak < 8 * count**2


def test_a_constraint_on_shared_parameters_gives_the_errors_of_its_elimination():
    x, y, labels = grouped(6)
    start = {"a": 3, "k": 0.6, "c": 0.4}
    result = fit(MODEL, x, y, start, group=labels, local="a", constraints="k + c = 1")
    *amplitudes, k, c = result.params
    decay = np.exp(-k * x)
    jacobian = np.c_[
        np.eye(6)[labels] * decay[:, None], -np.take(amplitudes, labels) * x * decay - 1
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)) * result.sum_square / (48 - 7))
    assert k + c == pytest.approx(1)
    assert jacobian.T @ result.residuals == pytest.approx(0, abs=1e-7)
    assert result.stderr == pytest.approx([*errors, errors[-1]])
