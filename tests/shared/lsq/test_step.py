"""Bounds, constraints, groups and losses together, against SciPy on the whole problem."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from legacyfit import InputError
from nonlin_py import fit

X = np.linspace(0, 4, 12)
TIGHT = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
SEEDS = st.integers(0, 2**32)


@given(SEEDS, st.sampled_from(["gauss", "marquardt", "spiral"]))
def test_a_mixture_within_bounds_that_sums_to_one(seed, method):
    """The answer is the best of the closed forms on all faces of the simplex."""
    random, names = np.random.default_rng(seed), list("abcd")
    design = random.normal(size=(12, 4))
    y = design @ random.normal(0.25, 0.5, 4) + random.normal(0, 0.1, 12)
    candidates = []
    for face in range(1, 16):
        free, point = [k for k in range(4) if face >> k & 1], np.zeros(4)
        edges = design[:, free[1:]] - design[:, free[:1]]
        point[free[1:]] = np.linalg.lstsq(edges, y - design[:, free[0]])[0]
        point[free[0]] = 1 - point.sum()
        candidates += [point] if (point >= 0).all() else []
    best = min(candidates, key=lambda point: np.sum((design @ point - y) ** 2))
    start = dict(zip(names, random.uniform(0, 1, 4) * random.integers(0, 2, 4), strict=True))
    result = fit(
        "a*x1 + b*x2 + c*x3 + d*x4", design, y, start, method=method,
        bounds=dict.fromkeys(names, (0, None)), constraints="a + b + c + d = 1",
    )  # fmt: skip
    assert result.converged
    assert result.params == pytest.approx(best, abs=1e-9)
    assert result.at_bound.tolist() == (best == 0).tolist()


def grouped(random, count):
    truth = random.uniform(1, 3, count), random.uniform(-0.3, 0.3, count)
    y = random.normal(truth[0][:, None] * np.exp(-0.7 * X) + truth[1][:, None], 0.05).ravel()
    order = random.permutation(y.size)
    return np.tile(X, count)[order], y[order], np.arange(count).repeat(X.size)[order]


def decay(x, params):
    return params[0] * np.exp(-params[1] * x) + params[2]


@given(SEEDS, st.sampled_from(["linear", "huber", "soft_l1", "cauchy"]), st.booleans())
def test_groups_with_bounds_and_a_loss(seed, loss, as_function):
    x, y, labels = grouped(np.random.default_rng(seed), 5)
    y[::17] += 1
    result = fit(
        decay if as_function else "a*exp(-k*x) + c", x, y, {"a": 2, "k": 1, "c": 0.1}, sy=0.05,
        group=labels, local=["a", "c"], bounds={"c": (0, None)}, loss=loss, loss_scale=2,
    )  # fmt: skip
    own = np.argsort(list(dict.fromkeys(labels)))[labels]
    lower = np.r_[[-np.inf] * 6, np.zeros(5)]
    best = optimize.least_squares(
        lambda p: (decay(x, [p[own], p[5], p[6 + own]]) - y) / 0.05, result.params + 0.01,
        "3-point", (lower, np.inf), loss=loss, f_scale=2, **TIGHT,
    )  # fmt: skip
    assert result.converged
    assert result.names[:6] == (*(f"a[{label}]" for label in dict.fromkeys(labels)), "k")
    assert result.sum_square == pytest.approx(2 * best.cost, rel=1e-9)
    assert result.params == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("local", [["a"], ["a", "k", "c"], []])
@pytest.mark.parametrize("fixed", [[], ["c"]])
def test_the_covariance_of_groups_is_that_of_the_whole_jacobian(local, fixed):
    x, y, labels = grouped(np.random.default_rng(1), 4)
    start = {"a": 2, "k": 1, "c": 0}
    result = fit("a*exp(-k*x) + c", x, y, start, group=labels, local=local, fixed=fixed)
    index = {name: j for j, name in enumerate(result.names)}
    places = [[index.get(f"{name}[{k}]", index.get(name)) for k in labels] for name in start]
    (a, k, _), jacobian = result.params[places], np.zeros((x.size, len(index)))
    for columns, slope in zip(places, [np.exp(-k * x), -a * x * np.exp(-k * x), 1], strict=True):
        jacobian[np.arange(x.size), columns] = slope
    free = jacobian[:, ~result.fixed]
    expected = np.linalg.inv(free.T @ free) * result.sum_square / (x.size - free.shape[1])
    assert np.abs(free.T @ result.residuals).max() < 1e-7
    assert result.covariance[np.ix_(~result.fixed, ~result.fixed)] == pytest.approx(
        expected, rel=1e-4, abs=1e-12
    )


def test_constraints_hold_in_each_group_and_between_groups():
    x, y, labels = (
        np.r_[X, X],
        np.r_[1 + 2 * X, 0.5 + 3 * X] + np.cos(9 * np.r_[X, X + 1]),
        ["u"] * 12 + ["v"] * 12,
    )
    constraints = ["a + b = 3", "`b[v]` = 2*b[u]"]
    result = fit(
        "a + b*x", x, y, {"a": 0, "b": 1}, group=labels, local=["a", "b"], constraints=constraints
    )
    shape = np.r_[X - 1, 2 * (X - 1)]
    b = shape @ (y - 3) / (shape @ shape)
    assert (result.converged, result.dof) == (True, 23)
    assert result.params == pytest.approx([3 - b, 3 - 2 * b, b, 2 * b])


def test_one_groups_value_may_be_started_bounded_and_fixed():
    x, y, labels = np.r_[X, X, X], np.r_[2 * X, 3 * X, 4 * X], np.repeat(list("uvw"), 12)
    result = fit(
        "b*x",
        x,
        y,
        {"b": 1, "b[u]": 5},
        group=labels,
        local="b",
        fixed=["b[u]"],
        bounds={"b[w]": (0, 3.5)},
    )
    assert result.params == pytest.approx([5, 3, 3.5])
    assert (result.fixed.tolist(), result.at_bound.tolist()) == ([1, 0, 0], [0, 0, 1])
    with pytest.raises(InputError, match=r"start has 'b\[z\]', which is not a parameter"):
        fit("b*x", x, y, {"b": 1, "b[z]": 5}, group=labels, local="b")


def test_a_group_with_too_few_points_leaves_only_its_own_parameters_undetermined():
    x, y = np.r_[X, 1.0], np.r_[1 + 2 * X + 0.1 * np.cos(9 * X), 7.0]
    result = fit("a + b*x", x, y, {"a": 0, "b": 1}, group=[0] * 12 + [1], local=["a", "b"])
    assert result.converged
    assert np.isinf(result.stderr).tolist() == [False, True, False, True]
    assert result.params[[2, 0]] == pytest.approx(np.polyfit(X, y[:12], 1))


def test_a_square_that_is_zero_in_many_groups_is_a_minimum():
    y = np.random.default_rng(0).normal(np.tile(2 * X, (20, 1)), 0.1)
    labels = np.arange(20).repeat(X.size)
    result = fit("a*x + b^2", np.tile(X, 20), y.ravel(), {"a": 1, "b": 1}, group=labels, local="b")
    design, lower = np.c_[np.tile(X, 20), np.eye(20)[labels]], [-np.inf] + [0] * 20
    best = optimize.lsq_linear(design, y.ravel(), (lower, np.inf), "bvls")
    assert (result.converged, result.sum_square) == (True, pytest.approx(2 * best.cost))


def test_a_loss_scale_far_below_the_noise_gives_the_errors_of_a_median():
    y = np.random.default_rng(0).normal(0, 1000, 2000)
    result = fit("a + 0*x", y, y, {"a": 1}, loss="huber", loss_scale=1)
    assert "far beyond loss_scale" in " ".join(str(result).split())
    # The density at the median is itself estimated, here to about 5%.
    assert result.stderr == pytest.approx([1000 * np.sqrt(np.pi / 2 / 2000)], rel=0.15)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_robust_standard_errors_match_the_scatter_of_the_estimates(loss):
    random, x, results = np.random.default_rng(2), np.linspace(0, 4, 60), []
    for _ in range(400):
        y = 1 + 2 * x + random.normal(size=60) * np.where(random.random(60) < 0.1, 10, 1)
        results.append(fit("a + b*x", x, y, {"a": 1, "b": 1}, loss=loss, loss_scale=1.5))
    scatter = np.std([result.params for result in results], axis=0)
    typical = np.sqrt(np.mean([result.stderr**2 for result in results], axis=0))
    assert typical == pytest.approx(scatter, rel=0.11)  # three standard errors of the scatter
