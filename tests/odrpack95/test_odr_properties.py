"""What holds for every problem."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odrpack95_py import odr
from tests.odrpack95.problems import growth, growth_by_beta, growth_by_x, sample

SEEDS = st.integers(0, 10**6)
STARTS = st.tuples(*[st.floats(-2, 2, allow_subnormal=False)] * 3).map(np.array)
MARGINS = st.tuples(*[st.sampled_from([0, 1e-13, 1e-9, 1e-5, 1e-3, 0.1, 3])] * 3).map(np.array)
JOBS = st.sampled_from([0, 10, 20, 30, 1, 21, 2, 12, 22])


@settings(max_examples=400)
@given(SEEDS, STARTS, MARGINS, MARGINS, JOBS, st.sampled_from([1, 1, 1e-7, 1.01, -1, 0]))
def test_the_model_is_never_called_outside_the_bounds(seed, start, below, above, job, error):
    lower, upper = start - below, start + above

    def inside(function, factor=1):
        def guarded(b, x):
            assert ((lower <= b) & (b <= upper)).all()
            return factor * function(b, x)

        return guarded

    _, _, y, x = sample(seed=seed)
    derivatives = {"fjacb": inside(growth_by_beta, error), "fjacd": inside(growth_by_x)}
    with np.errstate(all="ignore"):
        odr(inside(growth), start, y, x, lower=lower, upper=upper, job=job, maxit=8, **derivatives)


@given(SEEDS, STARTS, st.sampled_from([0, 10, 2]), st.sampled_from([5, 40, 600]), st.booleans())
def test_an_accepted_step_never_raises_the_sum_of_squares(seed, start, job, n, bounded):
    _, _, y, x = sample(n=n, seed=seed)
    options = {"job": job, "upper": start + 0.5 if bounded else None}
    sums = [((growth(start, x) - y) ** 2).sum()]
    with np.errstate(all="ignore"):
        for maxit in range(1, 7):
            result = odr(growth, start, y, x, maxit=maxit, **options)
            if result.info >= 10000:
                break
            eps = growth(result.beta, x + result.delta) - y
            sums.append((eps**2).sum() + (result.delta**2).sum())
            assert np.isclose(result.wss, sums[-1], rtol=1e-12, atol=0)
    assert (np.diff(sums) <= 1e-14 * sums[0]).all()


@given(SEEDS, st.sampled_from([8, 530]))
def test_the_order_of_the_points_does_not_matter(seed, n):
    _, start, y, x = sample(n=n, seed=seed)
    order = np.random.default_rng(seed).permutation(n)
    options = {"fjacb": growth_by_beta, "fjacd": growth_by_x, "job": 30, "maxit": 3}
    first, second = (
        odr(growth, start, y, x, **options),
        odr(growth, start, y[order], x[order], **options),
    )
    np.testing.assert_allclose(second.beta, first.beta, rtol=1e-8)
    np.testing.assert_allclose(second.delta, first.delta[order], atol=1e-8)


@pytest.mark.parametrize("points", [40, 1300])
def test_diagonal_weights_of_two_variables_give_the_bits_of_the_full_matrices(points):
    def model(b, x):
        return np.column_stack([b[0] * np.exp(b[1] * x[:, 0]) + x[:, 1], b[2] * x.prod(axis=1)])

    random = np.random.default_rng(3)
    x, wd = random.uniform(0.5, 2, (points, 2)), random.uniform(1, 9, (points, 1, 2))
    y = model([2, -0.7, 0.5], x) + random.normal(0, 0.03, x.shape)
    fused, general = (odr(model, [1, -1, 1], y, x, wd=w, taufac=0.1) for w in (wd, wd * np.eye(2)))
    assert fused.info == 1
    assert (fused.beta.tolist(), fused.nfev) == (general.beta.tolist(), general.nfev)
    assert fused.delta.tolist() == general.delta.tolist()
