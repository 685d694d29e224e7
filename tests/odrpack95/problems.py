"""Problems for `odr`, and a solution that shares nothing with it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

TIGHT = {"sstol": 1e-14, "maxit": 200}


class Sample(NamedTuple):
    fcn: object
    beta: np.ndarray
    y: np.ndarray
    x: np.ndarray


def growth(b, x):
    return b[0] * np.exp(b[1] * x) + b[2]


def growth_by_beta(b, x):
    return np.stack([np.exp(b[1] * x), b[0] * x * np.exp(b[1] * x), np.ones_like(x)], axis=1)


def growth_by_x(b, x):
    return b[0] * b[1] * np.exp(b[1] * x)


def pair(b, x):
    u, v, w = x.T
    return np.stack([b[0] * np.exp(b[1] * u) + v * w, b[2] * v + b[0] * np.sin(w)], axis=1)


def pair_by_beta(b, x):
    (u, v, w), zero = x.T, np.zeros(len(x))
    rows = [[np.exp(b[1] * u), np.sin(w)], [b[0] * u * np.exp(b[1] * u), zero], [zero, v]]
    return np.moveaxis(rows, -1, 0)


def pair_by_x(b, x):
    (u, v, w), zero = x.T, np.zeros(len(x))
    rows = [[b[0] * b[1] * np.exp(b[1] * u), zero], [w, zero + b[2]], [v, b[0] * np.cos(w)]]
    return np.moveaxis(rows, -1, 0)


GROWTH_DERIVATIVES = {"fjacb": growth_by_beta, "fjacd": growth_by_x}
PAIR_DERIVATIVES = {"fjacb": pair_by_beta, "fjacd": pair_by_x}


def sample(fcn=growth, n=12, seed=1):
    noise = np.random.default_rng(seed)
    x = noise.uniform(0.2, 2, (n, 3) if fcn is pair else n)
    y = fcn([2.0, 0.8, 1.0], x)
    y, x = y + noise.normal(0, 0.03, y.shape), x + noise.normal(0, 0.03, x.shape)
    return Sample(fcn, np.array([1.5, 1.0, 0.5]), y, x)


def weights(form, n, size, seed=2):
    """Return weights in one of the Fortran's forms, and the matrix that they mean at each point."""
    noise = np.random.default_rng(seed)
    points = n if form.endswith("each") else 1
    if form == "negative":
        return np.full((1, 1, size), -4.0), np.tile(4 * np.eye(size), (n, 1, 1))
    if form.startswith("diagonal"):
        given = noise.uniform(0.5, 5, (points, 1, size))
        return given, np.broadcast_to(given * np.eye(size), (n, size, size))
    roots = noise.integers(-3, 4, (points, size, size)).astype(float)
    given = roots @ roots.swapaxes(1, 2) + np.eye(size)
    return given, np.broadcast_to(given, (n, size, size))


class Solution(NamedTuple):
    beta: np.ndarray
    delta: np.ndarray
    wss: float
    vcv: np.ndarray


def dense_solution(problem, we=None, wd=None, free_beta=True, free_x=True):
    """Minimise over the parameters and the deltas together, as one least-squares problem."""
    fcn, start, y, x = problem
    n, size = len(x), len(start)
    roots = [_roots(given, n, values.size // n) for given, values in ((we, y), (wd, x))]
    free = np.r_[np.broadcast_to(free_beta, size), np.broadcast_to(free_x, x.shape).ravel()] != 0
    everything = np.r_[start, np.zeros(x.size)]

    def residuals(unknowns):
        everything[free] = unknowns
        delta = everything[size:].reshape(x.shape)
        errors = fcn(everything[:size], x + delta) - y, delta
        parts = [root @ error.reshape(n, -1, 1) for root, error in zip(roots, errors, strict=True)]
        return np.concatenate(parts, axis=None)

    found = least_squares(residuals, everything[free], "3-point", ftol=1e-15, xtol=1e-15, gtol=None)
    everything[free] = found.x
    vcv = np.zeros((len(free), len(free)))
    vcv[np.ix_(free, free)] = np.linalg.inv(found.jac.T @ found.jac)
    delta = everything[size:].reshape(x.shape)
    return Solution(everything[:size], delta, 2 * found.cost, vcv[:size, :size])


def _roots(matrices, n, size):
    if matrices is None:
        return np.tile(np.eye(size), (n, 1, 1))
    values, vectors = np.linalg.eigh(matrices)
    return np.sqrt(values.clip(0))[:, :, None] * vectors.swapaxes(1, 2)


def assert_solves(result, expected, rtol=1e-5):
    assert result.converged, result
    np.testing.assert_allclose(result.beta, expected.beta, rtol=rtol)
    np.testing.assert_allclose(result.delta, expected.delta, atol=rtol)
    np.testing.assert_allclose(result.wss, expected.wss, rtol=1e-7)
    np.testing.assert_allclose(result.vcv, expected.vcv, atol=100 * rtol * expected.vcv.max())
