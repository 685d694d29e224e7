import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chloe_py import matinv
from legacyfit import InputError


@given(st.integers(1, 12), st.integers(0, 3), st.integers(0, 2**32))
def test_it_inverts_and_solves(n, extra, seed):
    rng = np.random.default_rng(seed)
    square = rng.uniform(-1, 1, (n, n)) + (n + 1) * np.diag(rng.choice([-1, 1], n))
    sides, c = rng.normal(size=(n, extra)), rng.normal(size=n)
    result = matinv(np.hstack([square, sides]), c)
    assert square @ result.a == pytest.approx(np.hstack([np.eye(n), sides]), abs=1e-13)
    assert square @ result.c == pytest.approx(c, abs=1e-13)
    assert result.det == pytest.approx(np.linalg.det(square), rel=1e-12)
    assert not result.singular


def test_it_does_not_pivot():
    result = matinv([[0, 1], [1, 0]])
    assert (result.singular, result.det, result.c) == (True, 0, None)


def test_a_zero_pivot_leaves_the_matrix_half_reduced():
    result = matinv([[2, 4], [1, 2]], [2, 5])
    assert result.singular
    assert (result.a.tolist(), result.c.tolist()) == ([[0.5, 2], [-0.5, 0]], [1, 4])


def test_the_determinant_may_underflow():
    result = matinv(1e-90 * np.eye(4))
    assert (result.det, result.singular) == (0, False)
    assert result.a == pytest.approx(1e90 * np.eye(4))


def test_the_arguments_are_left_alone():
    a, c = np.array([[2.0]]), np.array([3.0])
    assert matinv(a, c).c == [1.5]
    assert (a[0, 0], c[0]) == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((3, 2)),), "a must be a square matrix"),
        (([],), "a must be a square matrix"),
        (([[1, np.nan], [0, 1]],), r"a\[0, 1\] is nan"),
        ((np.eye(2), [1]), "c must hold 2 values"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        matinv(*arguments)
