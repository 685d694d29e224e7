"""The frequencies that a sample can show, and those that fit it best. All are radians per u."""

import math

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._models.curves import decay
from legacyfit._models.sample import Sample, middle

DIED_AWAY = 6.0  # rate*u, at which a wave is below 0.3% of its start

_TURN = 2.0 * math.pi
_PEAKS = 8
_MOST_CYCLES = 2**19
# Clustered x can show a frequency far above the mean rate of sampling, but not without limit.
_MOST_CYCLES_PER_POINT = 30
# Gaps so many times shorter than the rest lie between replicates, if so many longer ones remain.
_REPLICATES = 5.0
_FEWEST_CLUSTERS = 4
# Frequencies to each independent one, and cells to the shortest cycle. They are the most up to
# a few thousand cycles, and the fewest from about a hundred thousand.
_MOST_OVERSAMPLING = 8.0
_LEAST_OVERSAMPLING = 2.0
_LEAST_CELLS = 4.0
_OVERSAMPLED_CELLS = 2**17
_DEGENERATE = 1e-6  # sine and cosine, with a determinant so small, are alike at the points
_BETWEEN = np.array([-1 / 3, 0.0, 1 / 3])  # a peak may lie between two frequencies of the transform
# A band of so few cycles is scanned without a transform, in steps of so many radians.
_NARROW_BAND = 8
_STEP = 1.0
_MOST_STEPS = 2048


def nyquist(sample: Sample) -> float:
    """Return the Nyquist frequency of the median gap."""
    cycles = max(0.5 / middle(sample.gaps()), 1.0)
    return _TURN * min(cycles, _MOST_CYCLES_PER_POINT * len(sample.u), _MOST_CYCLES)


def nyquist_of_clusters(sample: Sample) -> float:
    """Return the Nyquist frequency if near replicates count as one point."""
    gaps = np.sort(sample.gaps())
    upper = gaps[gaps.size // 2 - 1 : 1 - _FEWEST_CLUSTERS]
    jumps = upper[1:] / upper[:-1]
    if not jumps.size or jumps.max() < _REPLICATES:
        return nyquist(sample)
    between = gaps[gaps > upper[jumps.argmax()]]
    return min(math.pi / middle(between), nyquist(sample))


def evenly(lower: float, upper: float) -> Floats:
    """Return frequencies so close together that no peak of a periodogram is missed."""
    return np.linspace(lower, upper, min(int((upper - lower) / _STEP) + 2, _MOST_STEPS))


def best_frequencies(sample: Sample, rate: float, lower: float, upper: float) -> Floats:
    """Return the frequencies in a band that fit best under the envelope exp(-rate*u).

    This is the least-squares periodogram with a floating mean (Zechmeister and Kürster 2009). Its
    sums are Fourier transforms, once each point has been moved to the nearest of many cells.
    """
    if upper - lower < _NARROW_BAND * _TURN or lower >= _TURN * _MOST_CYCLES:
        return evenly(lower, upper)
    length = DIED_AWAY / max(rate, DIED_AWAY)
    alive = sample.u <= length
    u = sample.u[alive]
    squares = sample.weights[alive] ** 2 / np.sum(sample.weights**2)
    deviations = sample.deviations()[alive]
    cycles = min(max(upper * length / _TURN, 1.0), _MOST_CYCLES)
    finer = min(
        max(math.sqrt(_OVERSAMPLED_CELLS / cycles), _LEAST_OVERSAMPLING), _MOST_OVERSAMPLING
    )
    size = _smooth_size(cycles * finer * max(finer, _LEAST_CELLS))
    cells = np.rint(u * (size / (finer * length))).astype(int)
    count = int(cycles * finer)
    spacing = _TURN / (finer * length)

    def transform(values: Floats, stride: int = 1) -> NDArray[np.complex128]:
        return np.fft.rfft(np.bincount(cells, values, size))[stride::stride][:count]

    envelope = decay(u, rate)
    mean = transform(squares * envelope)
    with_y = transform(squares * envelope * deviations)
    # For the wave w less its mean, these are the sums of |w|^2 and of w^2.
    norm = squares @ envelope**2 - np.abs(mean) ** 2
    square = transform(squares * envelope**2, 2) - mean**2
    determinant = norm**2 - np.abs(square) ** 2
    explained = (norm * np.abs(with_y) ** 2 - np.real(square * np.conj(with_y) ** 2)) / determinant
    power = np.zeros(count + 2)
    power[1:-1] = np.where(determinant > _DEGENERATE * norm**2, explained, 0.0)
    power[: int(lower / spacing)] = 0.0
    tops = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:]))
    tops = tops[np.argsort(-power[tops], kind="stable")[:_PEAKS]]
    return (tops[:, None] + _BETWEEN).ravel() * spacing


def _smooth_size(least: float) -> int:
    """Return a length of at least this, with small factors, for a quick transform."""
    return min(odd * 2 ** math.ceil(math.log2(least / odd)) for odd in (1, 3, 5))
