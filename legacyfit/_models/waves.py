"""Sines, with or without damping. One without is a damped sine whose rate is fixed at 0."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models import periodogram
from legacyfit._models.curves import at_origin, decay
from legacyfit._models.sample import Sample
from legacyfit._models.search import Candidate, Refine, ranked, search
from legacyfit._models.separable import UNBOUNDED, Axis, Box, Separable, Trials, level

_UNDAMPED = {"rate": (0.0, 0.0)}
_SLOWEST = 0.05  # radians over the data; slower still, a sine is a parabola
_PLAIN_TURNS = 1.0  # a wave is plain if it makes so many before it ends or dies away

# The grid's rates grow by this factor, for as long as so many points show the wave.
_RATE_FACTOR = 3.0
_FEWEST_POINTS = 8
_FASTEST_GROWTH = -30.0
_BEYOND_THE_GRID = 10.0  # the fastest decay, over the fastest of the grid
_RATES_FOR_MANY = (0.0, 2.0, 5.0, 12.0)

# An alias fits about as well as the wave itself. So a frequency beyond a Nyquist frequency must
# lower the sum of squares by so many variances, which the best of some hundreds seldom does.
_SIGNIFICANT = 15.0
_PREFERENCE = 1e-3  # of the sum of squares, by which a negative amplitude must fit better


def sine(sample: Sample, box: Box) -> list[Separable]:
    """Return the form whose grid does not depend on y."""
    return damped_sine(sample, {**box, **_UNDAMPED})


def damped_sine(sample: Sample, box: Box) -> list[Separable]:
    """Return the form whose grid does not depend on y."""
    band = _bands(sample, box)[0]
    rates = _within(sample, box, _RATES_FOR_MANY)
    return [_form(sample, box, band, _pairs(rates, periodogram.evenly(*band)))]


def search_sine(sample: Sample, box: Box) -> list[Candidate]:
    return search_damped_sine(sample, {**box, **_UNDAMPED})


def search_damped_sine(sample: Sample, box: Box) -> list[Candidate]:
    """Search from the highest peaks of periodograms, one band of frequencies after another."""
    lowest, *higher = _bands(sample, box)
    refine = Refine.ALWAYS if higher else Refine.UNLESS_CLEAR
    found = _search_band(sample, box, lowest, refine)
    for band in higher:
        others = _search_band(sample, box, band, refine)
        variance = others[0].cost / max(len(sample.u) - len(others[0].params), 1)
        if others[0].cost < found[0].cost - _SIGNIFICANT * variance:
            found = others
    if "amplitude" in box or "phase" in box:
        return _within_bounds(sample, box, found)
    return found


def _bands(sample: Sample, box: Box) -> list[tuple[float, float]]:
    """Split the frequencies at each Nyquist frequency. Only a lower bound leads past the last."""
    lower, upper = (sample.span * end for end in box.get("omega", UNBOUNDED))
    if lower == upper:
        return [(lower, upper)]
    if upper <= _SLOWEST:  # the negative frequencies give the same curves
        return [(-top, -bottom) for bottom, top in _split(sample, -upper, -lower)]
    return _split(sample, lower, upper)


def _split(sample: Sample, lower: float, upper: float) -> list[tuple[float, float]]:
    nyquist = periodogram.nyquist(sample)
    upper = max(min(upper, nyquist + 2.0 * max(lower, 0.0)), _SLOWEST)
    lower = max(lower, _SLOWEST)
    inner = {f for f in (periodogram.nyquist_of_clusters(sample), nyquist) if lower < f < upper}
    return list(itertools.pairwise([lower, *sorted(inner), upper]))


def _search_band(
    sample: Sample, box: Box, band: tuple[float, float], refine: Refine
) -> list[Candidate]:
    def frequencies(rate: float) -> Floats:
        if band[1] < 0.0:
            return -periodogram.best_frequencies(sample, rate, -band[1], -band[0])
        return periodogram.best_frequencies(sample, rate, *band)

    rates = _within(sample, box, _rates(sample))
    # One periodogram usually serves for every rate.
    grid = _pairs(rates, frequencies(min(rates, key=abs)))
    found = search([_form(sample, box, band, grid)], box, refine)
    if found[0].is_clear or len(rates) == 1:
        return found
    grid = np.vstack([_pairs([rate], frequencies(rate)) for rate in rates])
    return search([_form(sample, box, band, grid)], box, refine)


def _rates(sample: Sample) -> list[float]:
    rates = [-_RATE_FACTOR, 0.0, _RATE_FACTOR]
    first_gap = sample.gaps()[0]
    while rates[-1] * first_gap <= 1.0:  # beyond that, the points that are left may share one x
        faster = _RATE_FACTOR * rates[-1]
        if sample.u.searchsorted(periodogram.DIED_AWAY / faster) < _FEWEST_POINTS:
            break
        rates.append(faster)
    return rates


def _within(sample: Sample, box: Box, rates: Iterable[float]) -> list[float]:
    lower, upper = (sample.span * end for end in box.get("rate", UNBOUNDED))
    return sorted({min(max(rate, lower), upper) for rate in rates})


def _pairs(rates: list[float], frequencies: Floats) -> Floats:
    return np.column_stack([np.repeat(rates, frequencies.size), np.tile(frequencies, len(rates))])


def _per_span(sample: Sample, name: str, lower: float, upper: float) -> Axis:
    return Axis(name, lower, upper, lambda u: u / sample.span, lambda x: x * sample.span)


def _form(sample: Sample, box: Box, band: tuple[float, float], grid: Floats) -> Separable:
    """The amplitude and the phase are free: they come from the sizes of a sine and a cosine."""

    def columns(u: Floats, rate: Floats, omega: Floats) -> list[Floats]:
        envelope = decay(u, rate) if rate.any() else 1.0
        return [level(u), envelope * np.sin(omega * u), envelope * np.cos(omega * u)]

    def sizes(rate: Floats, _: Floats) -> tuple[float, Floats, Floats]:
        return 1.0, at_origin(sample, rate), at_origin(sample, rate)

    def as_phase(trials: Trials) -> Trials:
        phase = np.arctan2(trials["cosine"], trials["sine"]) - trials["omega"] * sample.first
        amplitude = np.hypot(trials["sine"], trials["cosine"])
        return trials | {"amplitude": amplitude, "phase": np.arctan2(np.sin(phase), np.cos(phase))}

    def is_plain(rate: float, omega: float) -> bool:
        return abs(omega) > 2.0 * math.pi * _PLAIN_TURNS * max(1.0, abs(rate) / _RATE_FACTOR)

    rate = _per_span(sample, "rate", _FASTEST_GROWTH, _BEYOND_THE_GRID * _rates(sample)[-1])
    axes = (rate.within(box) or rate, _per_span(sample, "omega", *band))
    linear = ("offset", "sine", "cosine")
    form = Separable(sample, axes, linear, columns, grid, sizes, is_plain, canonical=as_phase)
    return form._replace(oscillates=True)


def _within_bounds(sample: Sample, box: Box, found: list[Candidate]) -> list[Candidate]:
    """Move free waves to an allowed phase, by half turns if that will do, and fit the amplitude.

    A change of frequency can make up for the rest of the move, in the middle of the data.
    """

    def columns(u: Floats, rate: Floats, omega: Floats, phase: Floats) -> list[Floats]:
        return [level(u), decay(u, rate * sample.span) * np.sin(omega * sample.x_at(u) + phase)]

    def sizes(rate: Floats, *_: Floats) -> tuple[float, Floats]:
        return 1.0, at_origin(sample, rate * sample.span)

    axes = tuple(Axis(name, *UNBOUNDED) for name in ("rate", "omega", "phase"))
    lower, upper = box.get("phase", UNBOUNDED)
    middle = sample.first + 0.5 * sample.span
    moved = []
    for candidate in found:
        rate, omega, phase = (candidate.params[axis.name] for axis in axes)
        nearest = round((min(max(phase, lower), upper) - phase) / math.pi)
        trials = []
        for half_turns in sorted(range(nearest - 2, nearest + 3), key=abs):
            wanted = phase + math.pi * half_turns
            allowed = min(max(wanted, lower), upper)
            trials.append((rate, omega, allowed))
            if allowed != wanted and middle:
                trials.append((rate, omega + (wanted - allowed) / middle, allowed))
        form = Separable(sample, axes, ("offset", "amplitude"), columns, np.empty(0), sizes)
        moved.append(_best_of(form._replace(oscillates=True), box, trials))
    return ranked(moved)


def _best_of(form: Separable, box: Box, trials: list[tuple[float, float, float]]) -> Candidate:
    """Of trials that give one curve, choose the first with a positive amplitude."""
    each = [search([form._replace(grid=np.array([t]))], box, Refine.NEVER)[0] for t in trials]
    least = min(candidate.cost for candidate in each)
    slack = _PREFERENCE * least + np.finfo(float).eps
    equal = [candidate for candidate in each if candidate.cost <= least + slack]
    return min(equal, key=lambda candidate: candidate.params["amplitude"] < 0.0)
