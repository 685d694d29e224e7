"""Starts for the curves that have a position and a width: peaks, dips and steps."""

import math
from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._formula.program import compile_formulas
from legacyfit._formula.reading import parse
from legacyfit._models.curves import COARSE, FINE, Candidates, log_range
from legacyfit._models.projection import Separable, best_of, minima
from legacyfit._models.sample import Sample

# In units of the data's range: beyond these, a curve shows nothing of its position and width.
_FURTHEST, _WIDEST = 4.0, 20.0
# The angle whose tangent is gamma/sigma. It stays short of sigma = 0, where sigma has no effect.
_VOIGT_ANGLES = (0.0, 0.3, 1.0, 1.4)


def gaussian(sample: Sample) -> Candidates:
    return _peak(sample, lambda z: np.exp(-0.5 * np.minimum(z * z, 1e3)))


def lorentzian(sample: Sample) -> Candidates:
    return _peak(sample, lambda z: 1.0 / (1.0 + z * z))


def _peak(sample: Sample, shape: Callable[[Floats], Floats]) -> Candidates:
    model, fine, seeds = _seeds(sample, shape, [_strongest_window(sample)])
    (center, log_width), (height, offset) = minima(model, fine, seeds)
    return height, sample.x_at(center), sample.span * np.exp(log_width), offset


def voigt(sample: Sample) -> Candidates:
    profile = compile_formulas((parse("voigt(x, s, g)"),), ("x", "s", "g"), ())

    def columns(u: Floats, center: Floats, log_width: Floats, angle: Floats) -> list[Floats]:
        z = (u - center) * np.exp(-log_width)
        rows = np.stack(np.broadcast_arrays(z, np.cos(angle), np.sin(angle)), axis=-1)
        return [profile.evaluate(rows, np.empty(0)).reshape(z.shape)]

    def between(z: Floats) -> Floats:
        return (1.0 + z * z / 4.0) ** -2

    plain, fine, seeds = _seeds(sample, between, [_strongest_window(sample)])
    least, *angles, most = _VOIGT_ANGLES
    model = Separable(columns, [*plain.lower, least], [*plain.upper, most])
    seeds = np.array([[*seed, a] for seed in minima(plain, fine, seeds)[0].T[:3] for a in angles])
    (center, log_width, angle), (size, offset) = minima(model, fine, seeds)
    width = sample.span * np.exp(log_width)
    return size * width, sample.x_at(center), width * np.cos(angle), width * np.sin(angle), offset


def logistic(sample: Sample) -> Candidates:
    """The amplitude is positive, so a falling curve has a negative rate."""
    middle, width, rise, level = _step(sample)
    rate = np.copysign(1.0 / (sample.span * width), rise)
    return np.abs(rise), sample.x_at(middle), rate, level + np.minimum(rise, 0.0)


def hill(sample: Sample) -> Candidates:
    """This is a step in log x. Its slope is positive, so the baseline is the value at x = 0."""
    low, high = log_range(sample, "hill")
    u = (np.log(sample.x_at(sample.u)) - low) / (high - low)
    far_below = -1e3 * _WIDEST
    middle, width, rise, level = _step(sample._replace(u=np.maximum(u, far_below)))
    return level, level + rise, np.exp(low + (high - low) * middle), 1.0 / ((high - low) * width)


def _step(sample: Sample) -> Candidates:
    # The bins grow finer towards the first dose, so that none mixes it with the zero doses.
    foci = [_strongest_step(sample), int(np.searchsorted(sample.u, -1.0))]
    model, fine, seeds = _seeds(sample, lambda z: 0.5 + 0.5 * np.tanh(z), foci)
    (middle, log_width), (rise, level) = minima(model, fine, seeds)
    return middle, 0.5 * np.exp(log_width), rise, level


def _seeds(
    sample: Sample, shape: Callable[[Floats], Floats], foci: list[int]
) -> tuple[Separable, Sample, Floats]:
    """Return the model of `shape` in (centre, log width), the points to search on, and seeds."""
    coarse = sample.thinned(COARSE, foci)
    narrowest = math.log(0.2 * min(coarse.gaps().min(), np.median(sample.gaps())))
    model = Separable(
        lambda u, center, log_width: [shape((u - center) * np.exp(-log_width))],
        [-_FURTHEST, narrowest],
        [1.0 + _FURTHEST, math.log(_WIDEST)],
    )
    seeds = best_of(model, coarse, _grid(coarse.u))
    # Among few points, a shape far too narrow can match one on its flank, and lead the grid.
    wider = seeds[0] + np.array([[0.0, 1.0], [0.0, 2.0]])
    return model, sample.thinned(FINE, foci), np.vstack([seeds, wider])


def _grid(u: Floats) -> Floats:
    """Return centres and log widths: evenly in u and past its ends, and evenly among the points."""
    rows = []
    for width in np.geomspace(0.03, 1.0, 8):
        centers = np.arange(-1.5 * width, 1.0 + 2.0 * width, 0.7 * width)
        rows.append(np.c_[centers, np.full(len(centers), width)])
    u = np.unique(u[u > -1.0])
    reach = 1
    while reach < len(u) / 2:
        at = np.arange(0, len(u), (reach + 1) // 2)
        left, right = np.maximum(at - reach, 0), np.minimum(at + reach, len(u) - 1)
        rows.append(np.c_[u[at], 0.7 * reach * (u[right] - u[left]) / (right - left)])
        reach *= 2
    centers, widths = np.concatenate(rows).T
    return np.c_[centers, np.log(widths)]


def _running_sums(sample: Sample) -> tuple[Floats, Floats]:
    """Return the running sums, from 0, of the weighted deviations from the mean and the weights."""
    squares = sample.weights**2
    return np.r_[0.0, np.cumsum(squares * sample.deviations())], np.r_[0.0, np.cumsum(squares)]


def _contrast(deviation: Floats, weight: Floats, total: float) -> Floats:
    """Return how far the sum of squares falls if a run of points gets a level of its own."""
    return np.nan_to_num(deviation**2 / (weight * (total - weight)), posinf=0.0)


def _strongest_window(sample: Sample) -> int:
    """Return the middle of the run of points that differs most from the rest."""
    deviations, weights = _running_sums(sample)
    best, middle, half = 0.0, 0, 2
    while 4 * half < len(sample.u):
        sums = [values[::half][2:] - values[::half][:-2] for values in (deviations, weights)]
        contrast = _contrast(sums[0], sums[1], weights[-1])
        if contrast.max() > best:
            best, middle = contrast.max(), (int(contrast.argmax()) + 1) * half
        half *= 2
    return middle


def _strongest_step(sample: Sample) -> int:
    """Return the point at which two levels are best divided."""
    deviations, weights = _running_sums(sample)
    return int(_contrast(deviations, weights, weights[-1]).argmax())
