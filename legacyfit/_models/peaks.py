"""The curves that have a position and a width: peaks, dips and steps."""

import functools
import math
from collections.abc import Callable

import numpy as np

from legacyfit._checks import Floats, Ints
from legacyfit._models.curves import log_range
from legacyfit._models.sample import Sample, middle
from legacyfit._models.search import COARSE
from legacyfit._models.separable import (
    UNBOUNDED,
    Axis,
    Box,
    Separable,
    Trials,
    level,
    positive_log,
    signs,
)

# In units of the data's range: beyond these, a curve shows nothing of its position and width.
_FURTHEST = 4.0
_WIDEST = 20.0
_NARROWEST = 0.2  # of the least gap between points
_NO_DOSE = -1e3 * _WIDEST  # stands for log(0): the widest step has not begun there
_FAR_WINGS = 1e3  # z^2, beyond which a Gaussian would underflow, which is slow

# The grid's widths, and the distance between its centres and their reach past the data, in widths.
_WIDTHS = np.geomspace(0.03, 1.0, 8)
_SPACING = 0.7
_OVERHANG = 1.5
# Among few points, a shape far too narrow can match one on its flank, and lead the grid. So these
# logarithms of wider shapes are tried too.
_WIDER = np.array([1.0, 2.0])
# A shape is plain if so many places of x lie within so many widths of its centre, with that reach
# of the centre inside the data.
_PLAIN_PLACES = 4
_PLAIN_REACH = 2.0
_PLAIN_INSIDE = 0.7

# The Voigt profile's full width, from those of its parts, and the Lorentzian's share in the sum
# that stands in for it to 1% (Thompson, Cox and Hastings 1987). Both are in rising powers.
_WIDTH_SERIES = (1.0, 2.69269, 2.42843, 4.47163, 0.07842, 1.0)
_SHARE_SERIES = (0.0, 1.36603, -0.47719, 0.11116)
_HALF_WIDTH = math.sqrt(2.0 * math.log(2.0))  # of a Gaussian, in sigmas
_PART_OF_WIDTH = 0.6  # sigma and gamma on the grid
_LEAST_SIGMA = 0.15  # of gamma: at sigma = 0 the fit would see no slope by sigma
_VANISHING = 1e-3  # of the narrowest width: one of the two widths may be so small


def gaussian(sample: Sample, box: Box) -> list[Separable]:
    return [_peak(sample, box, _gaussian, "sigma")]


def lorentzian(sample: Sample, box: Box) -> list[Separable]:
    return [_peak(sample, box, _lorentzian, "gamma")]


def _gaussian(z: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(z * z, _FAR_WINGS))


def _lorentzian(z: Floats) -> Floats:
    return 1.0 / (1.0 + z * z)


def _peak(sample: Sample, box: Box, shape: Callable[[Floats], Floats], width: str) -> Separable:
    def columns(u: Floats, center: Floats, log_width: Floats) -> list[Floats]:
        return [level(u), shape((u - center) * np.exp(-log_width))]

    center = Axis("center", -_FURTHEST, 1.0 + _FURTHEST, sample.x_at, sample.u_at)
    widths = Axis(
        width,
        -math.inf,
        math.log(_WIDEST),
        lambda theta: sample.span * np.exp(theta),
        lambda value: positive_log(value / sample.span),
    )
    foci = _foci(sample, center, box, _strongest_window)
    return _placed(sample, center, widths, ("offset", "height"), columns, foci)


def voigt(sample: Sample, box: Box) -> list[Separable]:
    def shape(log_sigma: Floats, log_gamma: Floats) -> tuple[Floats, Floats]:
        """Return the half width, and the Lorentzian's share of the area."""
        gauss = _HALF_WIDTH * np.exp(log_sigma)
        lorentz = np.exp(log_gamma)
        terms = (c * gauss ** (5 - k) * lorentz**k for k, c in enumerate(_WIDTH_SERIES))
        half_width = sum(terms) ** 0.2
        return half_width, np.polyval(_SHARE_SERIES[::-1], lorentz / half_width)

    def columns(u: Floats, center: Floats, log_sigma: Floats, log_gamma: Floats) -> list[Floats]:
        half_width, share = shape(log_sigma, log_gamma)
        z = (u - center) / half_width
        gauss = (1.0 - share) * _HALF_WIDTH / math.sqrt(2.0 * math.pi) / half_width
        lorentz = share / math.pi / half_width
        return [level(u), gauss * _gaussian(_HALF_WIDTH * z) + lorentz * _lorentzian(z)]

    def with_some_sigma(trials: Trials) -> Trials:
        return trials | {"sigma": np.maximum(trials["sigma"], _LEAST_SIGMA * trials["gamma"])}

    def is_plain(center: float, *log_widths: float) -> bool:
        return peak.is_plain is not None and peak.is_plain(center, max(log_widths))

    def to_theta(width: Floats) -> Floats:
        return np.log(np.maximum(width / sample.span, math.exp(least)))

    peak = _peak(sample, box, _gaussian, "sigma")
    center, sigma = peak.axes
    least = sigma.lower + math.log(_VANISHING)
    sigma = sigma._replace(lower=least, to_theta=to_theta)
    part = math.log(_PART_OF_WIDTH)
    return [
        peak._replace(
            axes=(center, sigma, sigma._replace(name="gamma")),
            linear=("offset", "area"),
            columns=columns,
            grid=peak.grid[:, [0, 1, 1]] + (0.0, part, part),
            sizes=lambda *_: (1.0, sample.span),
            is_plain=is_plain,
            canonical=with_some_sigma,
        )
    ]


def logistic(sample: Sample, box: Box) -> list[Separable]:
    """The amplitude is positive, so a falling curve has a negative rate."""

    def rising(trials: Trials) -> Trials:
        amplitude = trials["amplitude"]
        return trials | {
            "amplitude": np.abs(amplitude),
            "rate": np.where(amplitude < 0.0, -trials["rate"], trials["rate"]),
            "offset": trials["offset"] + np.minimum(amplitude, 0.0),
        }

    def form(sign: float) -> Separable:
        def columns(u: Floats, center: Floats, log_width: Floats) -> list[Floats]:
            return [level(u), _step(u, center, sign * np.exp(-log_width))]

        rate = _steepness_axis("rate", sign, sample.span)
        placed = _placed(sample, center, rate, ("offset", "amplitude"), columns, foci)
        return placed._replace(canonical=rising)

    center = Axis("midpoint", -_FURTHEST, 1.0 + _FURTHEST, sample.x_at, sample.u_at)
    foci = _foci(sample, center, box, _strongest_step)
    return [form(sign) for sign in signs(box.keys() - {"midpoint"})]


def hill(sample: Sample, box: Box) -> list[Separable]:
    """This is a step in log x. Its slope is positive, so the baseline is the value at x = 0."""

    def positive_slope(trials: Trials) -> Trials:
        is_positive = trials["hill_slope"] > 0.0
        return trials | {
            "baseline": np.where(is_positive, trials["baseline"], trials["plateau"]),
            "plateau": np.where(is_positive, trials["plateau"], trials["baseline"]),
            "hill_slope": np.abs(trials["hill_slope"]),
        }

    def form(sign: float) -> Separable:
        def columns(u: Floats, center: Floats, log_width: Floats) -> list[Floats]:
            share = _step(u, center, sign * np.exp(-log_width))
            return [1.0 - share, share]

        slope = _steepness_axis("hill_slope", sign, high - low)
        placed = _placed(logs, center, slope, ("baseline", "plateau"), columns, foci)
        return placed._replace(canonical=positive_slope if sign < 0.0 else None)

    low, high = log_range(sample, "hill")
    center = Axis(
        "ec50",
        -_FURTHEST,
        1.0 + _FURTHEST,
        lambda theta: np.exp(low + (high - low) * theta),
        lambda dose: (positive_log(dose) - low) / (high - low),
    )
    logs = sample._replace(u=np.maximum(center.to_theta(sample.x_at(sample.u)), _NO_DOSE))
    # The bins grow finer towards the first dose, so that none mixes it with the zero doses.
    foci = (*_foci(logs, center, box, _strongest_step), int(logs.u.searchsorted(-1.0)))
    return [form(sign) for sign in signs(box.keys() - {"ec50"})]


def _step(u: Floats, center: Floats, steepness: Floats) -> Floats:
    return 1.0 / (1.0 + np.exp((center - u) * (2.0 * steepness)))


def _steepness_axis(name: str, sign: float, span: float) -> Axis:
    """Its theta is the logarithm of the width of a `_step`."""
    return Axis(
        name,
        -math.inf,
        math.log(_WIDEST),
        lambda theta: 2.0 * sign / span * np.exp(-theta),
        lambda value: -positive_log(0.5 * sign * span * value),
    )


def _placed(
    sample: Sample,
    center: Axis,
    width: Axis,
    linear: tuple[str, ...],
    columns: Callable[..., list[Floats]],
    foci: tuple[int, ...],
) -> Separable:
    """Return the form of a shape whose theta is its centre and the logarithm of its width."""
    coarse = sample.thinned(COARSE, foci)
    places = np.unique(coarse.u[coarse.u > -1.0])

    def is_plain(at: float, log_width: float) -> bool:
        reach = math.exp(log_width)
        first, last = places.searchsorted([at - _PLAIN_REACH * reach, at + _PLAIN_REACH * reach])
        is_inside = _PLAIN_INSIDE * reach < at < 1.0 - _PLAIN_INSIDE * reach
        return bool(is_inside and last - first >= _PLAIN_PLACES)

    def wider(theta: Floats) -> Floats:
        return theta + np.outer(_WIDER, np.arange(theta.size) > 0)

    gap = coarse.gaps().min()
    if coarse is not sample:
        gap = min(gap, middle(sample.gaps()))
    axes = (center, width._replace(lower=math.log(_NARROWEST * gap)))
    grid = np.concatenate([_even_grid(), _grid_among(places)])
    return Separable(sample, axes, linear, columns, grid, None, is_plain, wider, foci=foci)


@functools.cache
def _even_grid() -> Floats:
    """Return centres and log widths, evenly in u and past its ends."""
    rows = []
    for width in _WIDTHS:
        overhang = _OVERHANG * width
        centers = np.arange(-overhang, 1.0 + overhang + _SPACING * width, _SPACING * width)
        rows.append(np.c_[centers, np.full(len(centers), math.log(width))])
    return np.concatenate(rows)


def _grid_among(places: Floats) -> Floats:
    """Return centres and log widths, evenly among the points, where those of `_even_grid` fail."""
    at, left, right, reach = _neighbourhoods(len(places))
    widths = _SPACING * reach * (places[right] - places[left]) / (right - left)
    is_needed = (widths < _WIDTHS[0]) | (reach == 1)
    return np.column_stack([places[at[is_needed]], np.log(widths[is_needed])])


@functools.lru_cache(maxsize=64)
def _neighbourhoods(count: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the middle, the ends and the reach of runs of 3, 5, 9, ... among `count` points."""
    runs = []
    reach = 1
    while reach < count / 2:
        runs += [(at, reach) for at in range(0, count, (reach + 1) // 2)]
        reach *= 2
    at, reaches = np.array(runs, int).reshape(-1, 2).T
    return at, np.maximum(at - reaches, 0), np.minimum(at + reaches, count - 1), reaches


def _foci(
    sample: Sample, center: Axis, box: Box, strongest: Callable[[Sample], int]
) -> tuple[int, ...]:
    """Return the point at the `strongest` feature within the bounds of the centre."""
    if len(sample.u) <= COARSE:
        return ()
    lower, upper = center.to_theta(np.array(box.get(center.name, UNBOUNDED)))
    first = int(sample.u.searchsorted(lower))
    last = int(sample.u.searchsorted(upper, side="right"))
    if last == first:
        return (first,)
    return (first + strongest(sample.only(slice(first, last))),)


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
    best = 0.0
    center = len(sample.u) // 2
    half = 2
    while 4 * half < len(sample.u):
        sums = [values[::half][2:] - values[::half][:-2] for values in (deviations, weights)]
        contrast = _contrast(sums[0], sums[1], weights[-1])
        if contrast.max() > best:
            best = contrast.max()
            center = (int(contrast.argmax()) + 1) * half
        half *= 2
    return center


def _strongest_step(sample: Sample) -> int:
    """Return the point at which two levels are best divided."""
    deviations, weights = _running_sums(sample)
    return int(_contrast(deviations, weights, weights[-1]).argmax())
