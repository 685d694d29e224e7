"""Starts for sines, from the highest peaks of a periodogram."""

import math

import numpy as np
from numpy.typing import NDArray

from legacyfit._checks import Floats
from legacyfit._models.curves import FINE, Candidates, at_origin, decay
from legacyfit._models.projection import Separable, best_of, minima
from legacyfit._models.sample import Sample

_PEAKS = 8
_MOST_CYCLES = 2**19
# Clustered x can show a frequency far above the mean rate of sampling, but not without limit.
_MOST_CYCLES_PER_POINT = 30
_SLOWEST = 0.05  # radians over the data; slower still, a sine is a parabola
_DIED_AWAY = 6.0  # rate*u, at which a wave is below 0.3% of its start
_FEWEST_POINTS = 8  # in which to look for a wave that dies away


def sine(sample: Sample) -> Candidates:
    model = Separable(lambda u, omega: [np.sin(omega * u), np.cos(omega * u)], [_SLOWEST], [np.inf])
    fine, grid = sample.thinned(FINE, average=False), _frequencies(sample, 0.0)[:, None]
    (omega,), (sines, cosines, offset) = minima(model, fine, best_of(model, fine, grid))
    return np.hypot(sines, cosines), *_wave(sample, omega, sines, cosines), offset


def damped_sine(sample: Sample) -> Candidates:
    def columns(u: Floats, rate: Floats, omega: Floats) -> list[Floats]:
        envelope = decay(u, rate)
        return [envelope * np.sin(omega * u), envelope * np.cos(omega * u)]

    rates = [-3.0, 0.0, 3.0]
    while np.searchsorted(sample.u, _DIED_AWAY / (3.0 * rates[-1])) >= _FEWEST_POINTS:
        if rates[-1] * sample.gaps()[0] > 1.0:  # the points that are left share one x
            break
        rates.append(3.0 * rates[-1])
    model = Separable(columns, [-30.0, _SLOWEST], [10.0 * rates[-1], np.inf])
    grid = np.array([[rate, omega] for rate in rates for omega in _frequencies(sample, rate)])
    fine = sample.thinned(FINE, average=False)
    (rate, omega), (sines, cosines, offset) = minima(model, fine, best_of(model, fine, grid))
    envelope = at_origin(sample, np.hypot(sines, cosines), rate)
    return *envelope, *_wave(sample, omega, sines, cosines), offset


def _wave(sample: Sample, omega: Floats, sines: Floats, cosines: Floats) -> tuple[Floats, Floats]:
    """Return the angular frequency in x, and the phase at x = 0, between -pi and pi."""
    omega = omega / sample.span
    phase = np.arctan2(cosines, sines) - omega * sample.first
    return omega, np.arctan2(np.sin(phase), np.cos(phase))


def _frequencies(sample: Sample, rate: float) -> Floats:
    """Return the angular frequencies that fit best under the envelope exp(-rate*u).

    This is the least-squares periodogram with a floating mean (Zechmeister and Kürster 2009). Its
    sums are Fourier transforms, once each point has been moved to the nearest of many cells.
    """
    squares = sample.weights**2 / np.sum(sample.weights**2)
    length = _DIED_AWAY / max(rate, _DIED_AWAY)
    alive = sample.u <= length
    u, squares, deviations = sample.u[alive], squares[alive], sample.deviations()[alive]
    nyquist = 0.5 * length / np.median(sample.only(alive).gaps())
    cycles = min(max(nyquist, 1.0), _MOST_CYCLES_PER_POINT * len(u), _MOST_CYCLES)
    # Frequencies to each independent one, and cells to the shortest cycle: fewer, if they are many.
    finer = min(max(math.sqrt(_MOST_CYCLES / cycles), 2.0), 8.0)
    size = 2 ** math.ceil(math.log2(cycles * finer * max(finer, 4.0)))
    cells, count = np.rint(u * (size / (finer * length))).astype(int), int(cycles * finer)

    def transform(values: Floats, stride: int = 1) -> NDArray[np.complex128]:
        return np.fft.rfft(np.bincount(cells, values, size))[stride::stride][:count]

    envelope = decay(u, rate)
    mean, with_y = transform(squares * envelope), transform(squares * envelope * deviations)
    # For the wave w less its mean, these are the sums of |w|^2 and of w^2.
    norm = squares @ envelope**2 - np.abs(mean) ** 2
    square = transform(squares * envelope**2, 2) - mean**2
    determinant = norm**2 - np.abs(square) ** 2
    explained = (norm * np.abs(with_y) ** 2 - np.real(square * np.conj(with_y) ** 2)) / determinant
    power = np.r_[0.0, np.where(determinant > 1e-6 * norm**2, explained, 0.0), 0.0]
    tops = np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:]))
    tops = tops[np.argsort(-power[1 + tops], kind="stable")[:_PEAKS]]
    # A peak may lie between two frequencies of the transform.
    return (tops[:, None] + 1 + np.array([-1 / 3, 0.0, 1 / 3])).ravel() * (
        2.0 * math.pi / (finer * length)
    )
