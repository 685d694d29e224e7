"""Starts for the smooth curves: lines, exponentials, powers and saturation.

Like those of `peaks` and `waves`, each function returns an array for each parameter, with a value
for each candidate.
"""

import itertools

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._models.projection import Separable, best_of, minima, project
from legacyfit._models.sample import Sample

Candidates = tuple[Floats, ...]

# Points for a grid, and for the search from its best.
COARSE, FINE = 256, 2048
# A curve that changes by less than this over the data is straight, and its amplitude has no limit.
_SLOWEST = 1e-4


def search(model: Separable, sample: Sample, grid: Floats) -> tuple[Floats, Floats]:
    """Return theta and the coefficients of the minima that the grid leads to."""
    return minima(model, sample.thinned(FINE), best_of(model, sample.thinned(COARSE), grid))


def line(sample: Sample) -> Candidates:
    model = Separable(lambda u: [u[None, :]], (), ())
    slope, level = project(model, sample, np.empty((1, 0)))[1].T
    return level - slope * (sample.first / sample.span), slope / sample.span


def exponential(sample: Sample) -> Candidates:
    lower, upper = _rate_limits(sample)
    model = Separable(lambda u, theta: [decay(u, np.sinh(theta))], [lower], [upper])
    grid = np.linspace(lower, upper, 64)[:, None]
    (theta,), (amplitude, offset) = search(model, sample, grid)
    return *at_origin(sample, amplitude, np.sinh(theta)), offset


def biexponential(sample: Sample) -> Candidates:
    lower, upper = _rate_limits(sample)
    model = Separable(
        lambda u, *thetas: [decay(u, np.sinh(theta)) for theta in thetas], [lower] * 2, [upper] * 2
    )
    thetas = np.r_[np.linspace(lower, -0.3, 8), np.linspace(0.3, upper, 24)]
    found, (*sizes, offset) = search(model, sample, np.array([*itertools.combinations(thetas, 2)]))
    terms = np.array([at_origin(sample, a, np.sinh(t)) for a, t in zip(sizes, found, strict=True)])
    fast, slow = np.where(found[0] > found[1], terms, terms[::-1])
    return *fast, *slow, offset


def decay(u: Floats, rate: Floats | float) -> Floats:
    """Return exp(-rate*u), divided by its largest value between 0 and 1."""
    return np.exp(np.minimum(rate, 0.0) - rate * u)


def at_origin(sample: Sample, amplitude: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """Turn the amplitude and the rate of a `decay` into those of amplitude*exp(-rate*x)."""
    return amplitude * np.exp(
        rate * (sample.first / sample.span + (rate < 0.0))
    ), rate / sample.span


def _rate_limits(sample: Sample) -> tuple[float, float]:
    """Return asinh of the rates at which only the points at one end still show the curve."""
    gaps = sample.gaps()
    return -float(np.arcsinh(25.0 / gaps[-2:].sum())), float(np.arcsinh(25.0 / gaps[:2].sum()))


def power(sample: Sample) -> Candidates:
    low, high = log_range(sample, "power")

    def columns(u: Floats, theta: Floats) -> list[Floats]:
        largest = np.exp(np.where(theta < 0.0, low, high))
        return [(sample.x_at(u) / largest) ** (np.sinh(theta) / (high - low))]

    model = Separable(columns, [-7.0], [7.0], offset=False)  # a range of exp(550)
    (theta,), (size,) = search(model, sample, np.linspace(-6.0, 6.0, 48)[:, None])
    exponent = np.sinh(theta) / (high - low)
    return size * np.exp(-exponent * np.where(theta < 0.0, low, high)), exponent


def log_range(sample: Sample, name: str) -> tuple[float, float]:
    """Return the logarithms of the smallest x that is not zero, and of the largest."""
    if sample.first < 0.0:
        raise InputError(
            f"the model {name!r} has no value at a negative x, such as {sample.first:g}"
        )
    x = sample.x_at(sample.u)
    low, high = np.log(x[x > 0.0][[0, -1]]) if x[-1] > 0.0 else (0.0, 0.0)
    return float(low), float(high if high > low else low + 1.0)


def michaelis_menten(sample: Sample) -> Candidates:
    """theta is the logarithm of the ratio of km + x at the two ends, so no pole lies between."""

    def columns(u: Floats, theta: Floats) -> list[Floats]:
        return [(sample.first / sample.span + u) / (1.0 + np.expm1(theta) * u)]

    reach = float(np.log(100.0 / sample.gaps()[0]))
    model = Separable(columns, [-10.0], [reach], offset=False)
    (theta,), (size,) = search(model, sample, np.linspace(-8.0, reach, 64)[:, None])
    ratio = np.expm1(np.where(np.abs(theta) < _SLOWEST, _SLOWEST, theta))
    return size / ratio, sample.span / ratio - sample.first
