"""Error models and priors beside direct maximum likelihood, and their intervals' coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

from legacyfit import InputError
from nonlin_py import fit

X = np.linspace(0, 12, 40)
MODEL, START = "a*exp(-k*x)", {"a": 20, "k": 0.3}
TRUTH = np.array([40, 0.4])
RUNS = 400


def decay(p, x=X):
    return p[0] * np.exp(-p[1] * x)


def assert_most_likely(result, log_density, start, log_prior=lambda p: 0):
    def cost(u):
        return -log_density(start * np.exp(u)).sum() - log_prior(start * np.exp(u))

    options = {"xatol": 1e-9, "fatol": 1e-11, "maxfev": 20_000}
    best = optimize.minimize(cost, np.zeros(len(start)), method="Nelder-Mead", options=options)
    right = start * np.exp(best.x)
    assert result.converged, result.message
    assert (result.params - right[: result.params.size]) / result.stderr == pytest.approx(
        0, abs=1e-3
    )
    assert result.log_likelihood == pytest.approx(log_density(right).sum(), abs=1e-3)


@pytest.mark.parametrize("model", [MODEL, lambda x, a, k: a * np.exp(-k * x)])
@pytest.mark.parametrize("height", [2, 40, 1e7])
def test_counts(model, height):
    y = np.random.default_rng(0).poisson(decay([height, 0.4]))
    result = fit(model, X, y, START, noise="poisson")
    assert_most_likely(result, lambda p: stats.poisson.logpmf(y, decay(p)), np.array([height, 0.4]))
    mean = decay(result.params)
    slopes = np.array([mean / result["a"], -X * mean])
    assert result.covariance == pytest.approx(np.linalg.inv(slopes / mean @ slopes.T), rel=1e-5)
    saturated = stats.poisson.logpmf(y, y).sum()
    assert result.sum_square == pytest.approx(2 * (saturated - result.log_likelihood))


def test_a_background_of_counts_may_end_where_an_empty_bin_has_the_mean_zero():
    y = np.random.default_rng(3).poisson(decay([10, 0.6]))
    result = fit(f"{MODEL} + b", X, y, START | {"b": 1}, noise="poisson")

    def log_density(p):
        return stats.poisson.logpmf(y, decay(p) - decay(p, X[-1]))

    best = optimize.minimize(
        lambda p: -log_density(p).sum(), [10, 0.6], method="Nelder-Mead", tol=1e-9
    )
    assert result.converged
    assert result.params == pytest.approx([*best.x, -decay(best.x, X[-1])], rel=1e-4)


def test_no_counts_at_all_give_a_height_of_zero_and_no_rate():
    result = fit(MODEL, X, 0 * X, START, noise="poisson")
    assert result["a"] == pytest.approx(0, abs=1e-12)
    assert result.message == "converged; the data leave 'k' undetermined"


def test_a_start_under_which_a_count_is_impossible_is_led_by_plain_squares():
    y = np.random.default_rng(0).poisson(20 - X)
    result = fit("a - b*x", X, y, {"a": 5, "b": 1}, noise="poisson")
    assert_most_likely(
        result, lambda p: stats.poisson.logpmf(y, p[0] - p[1] * X), np.array([20, 1])
    )


def test_a_model_that_cannot_give_the_counts_is_refused():
    with pytest.raises(InputError, match="poisson noise needs it to be positive"):
        fit("-a^2 + 0*x", X, np.ones(40), {"a": 1}, noise="poisson")


@pytest.mark.parametrize(
    ("sy", "own", "deviation"),
    [
        ("fit", {}, lambda p: p[2] * decay(p)),
        ("cv*fit", {"cv": 1}, lambda p: p[2] * decay(p)),
        ("hypot(cv*fit, s)", {"cv": 0.3, "s": 1}, lambda p: np.hypot(p[2] * decay(p), p[3])),
        ("s*fit^power", {"s": 1, "power": 1}, lambda p: p[2] * decay(p) ** p[3]),
    ],
)
def test_a_formula_for_sy(sy, own, deviation):
    y = np.random.default_rng(1).normal(decay(TRUTH), np.hypot(0.2, 0.1 * decay(TRUTH)))
    result = fit(MODEL, X, y, START | own, sy=sy)
    start = np.array([40, 0.4, 0.1, 0.5])[: 2 + max(len(own), 1)]
    assert_most_likely(result, lambda p: stats.norm.logpdf(y, decay(p), deviation(p)), start)


def test_a_constant_sy_as_a_parameter_gives_the_intervals_of_least_squares():
    y = np.random.default_rng(0).normal(decay(TRUTH)[:8])
    plain = fit(MODEL, X[:8], y, START)
    right, covariance = optimize.curve_fit(lambda x, *p: decay(p, x), X[:8], y, TRUTH)
    reach = stats.t.ppf(0.975, 6) * np.sqrt(np.diag(covariance))
    result = fit(MODEL, X[:8], y, START | {"s": 3}, sy="s")
    assert result.interval()[:2] == pytest.approx(np.c_[right - reach, right + reach], rel=1e-5)
    assert result.interval(method="profile")[:2] == pytest.approx(
        plain.interval(method="profile"), rel=1e-5
    )


def test_a_prior_beside_errors_of_unknown_size():
    y = np.random.default_rng(0).normal(decay(TRUTH), 3)
    result = fit(MODEL, X, y, START, priors={"log10(k)": (-0.5, 0.02)})
    assert_most_likely(
        result,
        lambda p: stats.norm.logpdf(y, decay(p), p[2]),
        np.array([40, 0.4, 3]),
        lambda p: stats.norm.logpdf(np.log10(p[1]), -0.5, 0.02),
    )


@pytest.mark.parametrize("errors", [{"sy": 1}, {"cov_y": np.eye(40)}], ids=["sy", "cov_y"])
def test_priors_on_every_group_and_on_one(errors):
    labels = np.arange(40) % 2
    y = np.random.default_rng(0).normal(1 + (2 + labels) * X)
    priors = {"b": (2, 0.05), "b[1]": (4, 0.1), "a": (0, 0.2)}
    result = fit(
        "a + b*x", X, y, {"a": 0, "b": 1}, group=labels, local="b", priors=priors,
        absolute_sigma=True, **errors,
    )  # fmt: skip
    data = np.c_[np.ones(40), X * (labels == 0), X * labels]
    design = np.r_[data, [[0, 20, 0], [0, 0, 20], [0, 0, 10], [5, 0, 0]]]
    assert result.params == pytest.approx(np.linalg.lstsq(design, np.r_[y, 40, 40, 40, 0])[0])
    assert result.covariance == pytest.approx(np.linalg.inv(design.T @ design))


def test_a_prior_across_groups_is_refused():
    with pytest.raises(InputError, match="joins two groups"):
        fit(
            "b*x",
            X,
            X,
            {"b": 1},
            group=np.arange(40) % 2,
            local="b",
            priors={"b[0] - b[1]": (0, 1)},
        )


def outliers(random, size):
    return size * random.normal(size=40) * np.where(random.random(40) < 0.1, 10, 1)


# Each gives y in a unit of this size, and the arguments that describe its errors.
EXPERIMENTS = {
    "counts": lambda random, size: (random.poisson(decay(TRUTH)), {"noise": "poisson"}),
    "proportional": lambda random, size: (
        size * decay(TRUTH) * random.normal(1, 0.15, 40),
        {"sy": "fit"},
    ),
    "combined": lambda random, size: (
        size * random.normal(decay(TRUTH), np.hypot(0.2, 0.1 * decay(TRUTH))),
        {"sy": "hypot(s, cv*fit)", "start": {"a": 20 * size, "k": 0.3, "s": size, "cv": 0.3}},
    ),
    "lognormal": lambda random, size: (
        size * decay(TRUTH) * random.lognormal(0, 0.3, 40),
        {"noise": "lognormal"},
    ),
    "huber": lambda random, size: (size * decay(TRUTH) + outliers(random, size), {"loss": "huber"}),
    "cauchy": lambda random, size: (
        size * decay(TRUTH) + outliers(random, size),
        {"loss": "cauchy"},
    ),
    "huber with known errors": lambda random, size: (
        size * random.normal(decay(TRUTH)),
        {"loss": "huber", "sy": size, "absolute_sigma": True},
    ),
}


def assert_covered(intervals, truth):
    intervals = np.array(intervals)
    rates = np.mean((intervals[..., 0] < truth) & (truth < intervals[..., 1]), axis=0)
    assert rates == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / RUNS))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_intervals_cover_at_their_stated_rate(name):
    random, intervals = np.random.default_rng(0), []
    for _ in range(RUNS):
        size = 1 if name == "counts" else 10 ** random.uniform(-4, 4)
        y, options = EXPERIMENTS[name](random, size)
        result = fit(MODEL, X, y, **{"start": {"a": 20 * size, "k": 0.3}} | options)
        assert result.converged, result.message
        intervals.append(result.interval()[:2] / [[size], [1]])
    assert_covered(intervals, TRUTH)


def test_the_intervals_cover_where_most_bins_are_empty():
    random, x, truth = np.random.default_rng(0), np.linspace(0, 12, 200), np.array([4, 0.4])
    assert np.mean(decay(truth, x) < 1) > 0.7
    counts = random.poisson(decay(truth, x), (RUNS, 200))
    assert_covered([fit(MODEL, x, y, START, noise="poisson").interval() for y in counts], truth)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_a_robust_fit_does_not_depend_on_the_unit_of_y(loss):
    y = decay(TRUTH) + outliers(np.random.default_rng(0), 1)
    y[7] = 1e6
    clean = optimize.curve_fit(lambda x, *p: decay(p, x), *np.delete([X, y], 7, axis=1), TRUTH)[0]
    small, large = (fit(MODEL, X, u * y, {"a": 20 * u, "k": 0.3}, loss=loss) for u in (1e-6, 1e6))
    assert small.params * [1e6, 1] == pytest.approx(large.params / [1e6, 1], rel=1e-6)
    assert (small.params * [1e6, 1] - clean) / (small.stderr * [1e6, 1]) == pytest.approx(0, abs=3)
