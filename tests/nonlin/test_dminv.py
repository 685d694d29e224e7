import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from legacyfit import InputError
from nonlin_py import dminv


@given(order=st.integers(1, 30), seed=st.integers(0, 10_000))
def test_it_inverts_and_gives_the_determinant(order, seed):
    a = np.random.default_rng(seed).normal(size=(order, order))
    inverse, determinant = dminv(a)
    assert np.abs(a @ inverse - np.eye(order)).max() < 1e-13 * np.linalg.cond(a)
    assert determinant == pytest.approx(np.linalg.det(a), rel=1e-9)


@given(st.permutations(range(6)))
def test_a_permutation_is_inverted_exactly(order):
    a = np.eye(6)[order]
    inverse, determinant = dminv(a)
    assert np.array_equal(inverse, a.T)
    assert determinant == round(np.linalg.det(a))


def test_a_singular_matrix_has_determinant_zero_and_the_argument_is_kept():
    a = np.array([[1.0, 2.0], [2.0, 4.0]])
    assert dminv(a).determinant == 0.0
    assert a.tolist() == [[1, 2], [2, 4]]


@pytest.mark.parametrize("a", [[], [1, 2], [[1, 2]], [[np.nan]], np.ones((2, 2, 2)), "text"])
def test_what_is_no_square_matrix_is_refused(a):
    with pytest.raises(InputError, match=r"^a\b"):
        dminv(a)
