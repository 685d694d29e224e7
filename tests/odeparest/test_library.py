"""The EL X8 library routines against NumPy, and its number formats against the paper."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from odeparest_py._kernels import eigen, least_squares, lu
from odeparest_py._report.formats import fixt, flot, print_number, tab

seeds, sizes = st.integers(0, 2**32), st.integers(1, 7)


@given(seeds, sizes)
def test_det_and_sol_solve_a_system(seed, n):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(n, n)), rng.normal(size=n)
    a[0, 0] *= n == 1  # so that it must pivot
    factors, pivots, x = a.copy(), np.empty(n, int), b.copy()
    lu.decompose(factors, pivots)
    lu.solve(factors, pivots, x)
    assert_allclose(x, np.linalg.solve(a, b), rtol=1e-8)


@given(seeds, sizes)
def test_detinv_inverts(seed, n):
    a = np.random.default_rng(seed).normal(size=(n + 2, n))
    inverse = np.empty((n, n))
    lu.invert_symmetric(a.T @ a, np.empty(n, int), inverse)
    assert_allclose(inverse @ a.T @ a, np.eye(n), atol=1e-9)


@given(seeds, sizes)
def test_lsqdec_and_lsqsol_find_the_least_squares_solution(seed, n):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(n + 4, n)) * 10.0 ** rng.integers(-3, 3, n), rng.normal(size=n + 4)
    solution, (sum_square,), *_ = np.linalg.lstsq(a, b)
    factors, diagonal, pivots, normal = a.copy(), np.empty(n), np.empty(n, int), np.empty((n, n))
    assert least_squares.triangularise(factors, diagonal, pivots) == n
    least_squares.solve_triangularised(factors, diagonal, pivots, b)
    assert_allclose(b[:n], solution, rtol=1e-6)
    assert b[n:] @ b[n:] == pytest.approx(sum_square)
    least_squares.form_normal_matrix(factors, diagonal, normal)
    least_squares.unpivot(normal, pivots, True)
    assert_allclose(normal, a.T @ a, rtol=1e-8)


@pytest.mark.parametrize(("a", "rank"), [([[1, 2], [2, 4], [3, 6]], 1), ([[0, 0]] * 3, 0)])
def test_lsqdec_returns_the_rank(a, rank):
    assert least_squares.triangularise(np.array(a, float), np.empty(2), np.empty(2, int)) == rank


@given(seeds, sizes, st.sampled_from(["distinct", "repeated", "graded"]))
def test_qrisym_finds_eigenvalues_and_orthonormal_vectors(seed, n, kind):
    rng = np.random.default_rng(seed)
    values = {"distinct": rng.normal(size=n), "repeated": rng.integers(1, 3, n)}.get(
        kind, 10.0 ** -np.arange(n)
    )
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    a = rotation * values @ rotation.T
    a = (a + a.T) / 2
    reduced, vectors = a.copy(), np.empty((n, n))
    assert eigen.diagonalise(reduced, vectors, np.empty((2, n)))
    assert_allclose(np.sort(reduced.diagonal()), np.sort(values), atol=1e-7)
    assert_allclose(vectors.T @ vectors, np.eye(n), atol=1e-13)
    assert_allclose(a @ vectors, vectors * reduced.diagonal(), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (flot(0.9998), "+.99980e-  0 "),
        (flot(1600), "+.16000e+  4 "),
        (flot(-1.819e-12), "-.18190e- 11 "),
        (flot(0.999996), "+.10000e+  1 "),
        (flot(0.0), "+.00000e-  0 "),
        (flot(-0.0), "-.00000e-  0 "),
        (flot(1e-300), "+.10000e-299 "),
        (flot(math.nan), "        +nan "),
        (print_number(0.01), "+.1000000000001e-  1 "),
        (print_number(1e-4), "+.9999999999999e-  4 "),
        (print_number(4.94), "+.4940000000002e+  1 "),
        (print_number(16).lstrip(), "+16 "),
        (print_number(-0.0).lstrip(), "-0 "),
        (print_number(-math.inf).lstrip(), "-inf "),
        (fixt(3, 0, 2), "  +2 "),
        (fixt(3, 2, -20), " -20.00 "),
        (fixt(6, 0, 328, signed=False), "    328 "),
    ],
)
def test_number_formats(text, expected):
    assert text == expected


def test_tabs_bring_the_rows_of_a_block_into_line():
    assert len(tab(tab("PARAMETER VALUE"))) == len(tab("ESTIMATED RESIDUE (STAND.DEV.)")) == 32
