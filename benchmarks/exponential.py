"""The curve that the curve-fitting benchmarks share: a*exp(b*x) + c, with noise in x and y."""

import numpy as np

from legacyfit._checks import Floats

FORMULA = "a*exp(b*x) + c"
TRUTH = np.array([2.0, 0.8, 1.0])
START = np.array([1.5, 1.0, 0.5])


def model(beta: Floats, x: Floats) -> Floats:
    return beta[0] * np.exp(beta[1] * x) + beta[2]


def sample(points: int, seed: int = 1) -> tuple[Floats, Floats]:
    noise = np.random.default_rng(seed)
    x = np.linspace(0, 2, points)
    return x + noise.normal(0, 0.02, points), model(TRUTH, x) + noise.normal(0, 0.02, points)
