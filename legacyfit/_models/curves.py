"""The smooth curves: lines, exponentials, powers and saturation.

Like those of `peaks` and `waves`, each function returns the model's separable forms on a sample.
"""

import math

import numpy as np

from legacyfit._checks import Floats
from legacyfit._errors import InputError
from legacyfit._models.sample import Sample
from legacyfit._models.separable import Axis, Box, Separable, Trials, level

_STEPS = np.linspace(0.0, 1.0, 64)[:, None]  # a grid of one parameter, from end to end
# A curve that changes by less than this over the data is straight, and its amplitude has no limit.
_SLOWEST = 1e-4
# With less bend than this, or nearer than this to the end of its grid, a curve is not plain.
_PLAIN_MARGIN = 0.7
_PLAIN_DECAY = 5.0  # from x = 0 to the data; after more, amplitude and rate form a narrow valley
_VANISHED = 25.0  # rate*x, at which no measurement shows an exponential
_STILL_SEEN = 3.0  # rate*x at the third point, for a term that is no outlier at the first
# The grid of each of two rates: so many values for growth and for decay, from this asinh on.
_GROWING_RATES = 8
_DECAYING_RATES = 24
_SLOWEST_OF_TWO = 0.3
_EXCHANGED = {
    "amplitude1": "amplitude2",
    "rate1": "rate2",
    "amplitude2": "amplitude1",
    "rate2": "rate1",
}
_STEEPEST_POWER = 7.0  # asinh of the logarithm of the curve's range, which is then exp(550)
_SATURATED = 100.0  # km is searched for down to the first gap in x over this
_NEAREST_POLE = -10.0  # the logarithm of its distance beyond the last x, in ranges of x


def line(sample: Sample, _: Box) -> list[Separable]:
    def columns(u: Floats) -> list[Floats]:
        return [level(u), (sample.first / sample.span + u)[None, :]]

    def sizes() -> tuple[float, float]:
        return 1.0, 1.0 / sample.span

    grid = np.empty((1, 0))
    return [Separable(sample, (), ("intercept", "slope"), columns, grid, sizes, lambda: True)]


def exponential(sample: Sample, _: Box) -> list[Separable]:
    axis = _rate_axis(sample, "rate")

    def columns(u: Floats, theta: Floats) -> list[Floats]:
        return [level(u), decay(u, np.sinh(theta))]

    def sizes(theta: Floats) -> tuple[float, Floats]:
        return 1.0, at_origin(sample, np.sinh(theta))

    def is_plain(theta: float) -> bool:
        is_near = abs(math.sinh(theta) * sample.first / sample.span) < _PLAIN_DECAY
        return is_near and _bends_within(axis, theta)

    linear = ("offset", "amplitude")
    return [Separable(sample, (axis,), linear, columns, _across(axis), sizes, is_plain)]


def biexponential(sample: Sample, box: Box) -> list[Separable]:
    first, second = (_rate_axis(sample, name) for name in ("rate1", "rate2"))

    def columns(u: Floats, *thetas: Floats) -> list[Floats]:
        return [level(u), *(decay(u, np.sinh(theta)) for theta in thetas)]

    def sizes(*thetas: Floats) -> list[Floats | float]:
        return [1.0, *(at_origin(sample, np.sinh(theta)) for theta in thetas)]

    def is_plain(*thetas: float) -> bool:
        fastest = first.upper - math.log(_VANISHED / _STILL_SEEN)
        slower, faster = sorted(thetas)
        return slower > _PLAIN_MARGIN and slower + _PLAIN_MARGIN < faster < fastest

    def faster_first(trials: Trials) -> Trials:
        is_ordered = trials["rate1"] >= trials["rate2"]
        return trials | {
            name: np.where(is_ordered, trials[name], trials[other])
            for name, other in _EXCHANGED.items()
        }

    growing = np.linspace(first.lower, -_SLOWEST_OF_TWO, _GROWING_RATES)
    decaying = np.linspace(_SLOWEST_OF_TWO, first.upper, _DECAYING_RATES)
    thetas = np.concatenate([growing, decaying])
    grid = thetas[np.column_stack(np.tril_indices(thetas.size, -1))]
    linear = ("offset", "amplitude1", "amplitude2")
    form = Separable(sample, (first, second), linear, columns, grid, sizes, is_plain)
    form = form._replace(canonical=faster_first, is_coarse=True)
    if box.keys() <= {"offset"}:
        return [form]
    return [form, form._replace(grid=grid[:, ::-1])]  # bounds tell the two terms apart


def decay(u: Floats, rate: Floats | float) -> Floats:
    """Return exp(-rate*u), divided by its largest value between 0 and 1."""
    return np.exp(np.minimum(rate, 0.0) - rate * u)


def at_origin(sample: Sample, rate: Floats) -> Floats:
    """Return the value of a `decay` at x = 0."""
    return np.exp(rate * (sample.first / sample.span + (rate < 0.0)))


def _rate_axis(sample: Sample, name: str) -> Axis:
    """It ends at the rates at which only the points at one end still show the curve."""
    gaps = sample.gaps()
    return Axis(
        name,
        -math.asinh(_VANISHED / gaps[-2:].sum()),
        math.asinh(_VANISHED / gaps[:2].sum()),
        lambda theta: np.sinh(theta) / sample.span,
        lambda rate: np.arcsinh(rate * sample.span),
    )


def _across(axis: Axis) -> Floats:
    return axis.lower + (axis.upper - axis.lower) * _STEPS


def _bends_within(axis: Axis, theta: float) -> bool:
    """Is the curve neither nearly straight, nor over between two points?"""
    margin = _PLAIN_MARGIN + math.log(_VANISHED)
    return abs(theta) > _PLAIN_MARGIN and axis.lower + margin < theta < axis.upper - margin


def power(sample: Sample, _: Box) -> list[Separable]:
    low, high = log_range(sample, "power")
    axis = Axis(
        "exponent",
        -_STEEPEST_POWER,
        _STEEPEST_POWER,
        lambda theta: np.sinh(theta) / (high - low),
        lambda exponent: np.arcsinh(exponent * (high - low)),
    )

    def columns(u: Floats, theta: Floats) -> list[Floats]:
        largest = np.exp(np.where(theta < 0.0, low, high))
        return [(sample.x_at(u) / largest) ** axis.to_value(theta)]

    def sizes(theta: Floats) -> list[Floats]:
        return [np.exp(-axis.to_value(theta) * np.where(theta < 0.0, low, high))]

    def is_plain(theta: float) -> bool:
        return abs(math.sinh(theta)) * max(1.0, abs(high) / (high - low)) < 2.0 * _PLAIN_DECAY

    return [Separable(sample, (axis,), ("coefficient",), columns, _across(axis), sizes, is_plain)]


def log_range(sample: Sample, name: str) -> tuple[float, float]:
    """Return the logarithms of the smallest x that is not zero, and of the largest."""
    if sample.first < 0.0:
        raise InputError(
            f"the model {name!r} has no value at a negative x, such as {sample.first:g}"
        )
    x = sample.x_at(sample.u)
    positive = x[x > 0.0]
    if not positive.size:
        return 0.0, 1.0
    low = math.log(positive[0])
    high = math.log(positive[-1])
    return low, high if high > low else low + 1.0


def michaelis_menten(sample: Sample, box: Box) -> list[Separable]:
    """theta is the logarithm of the ratio of km + x at the two ends, so no pole lies between."""

    def ratio(theta: Floats) -> Floats:
        return np.expm1(np.where(np.abs(theta) < _SLOWEST, np.copysign(_SLOWEST, theta), theta))

    def columns(u: Floats, theta: Floats) -> list[Floats]:
        return [(sample.first / sample.span + u) / (1.0 + ratio(theta) * u)]

    def to_value(theta: Floats) -> Floats:
        return sample.span / ratio(theta) - sample.first

    def before_the_data(km: Floats) -> Floats:
        return np.log1p(sample.span / np.maximum(km + sample.first, 0.0))

    def after_the_data(km: Floats) -> Floats:
        return np.log1p(sample.span / np.minimum(km + sample.first, -sample.span))

    whole = Axis("km", _NEAREST_POLE, math.log(_SATURATED / sample.gaps()[0]), to_value)
    axes = [whole]
    if "km" in box:  # theta is monotonic only for a pole on one side
        axes = [
            whole._replace(lower=_SLOWEST, to_theta=before_the_data),
            whole._replace(upper=-_SLOWEST, to_theta=after_the_data),
        ]

    def sizes(theta: Floats) -> list[Floats]:
        return [1.0 / ratio(theta)]

    def is_plain(theta: float) -> bool:
        return theta > 0.0 and _bends_within(whole, theta)

    return [Separable(sample, (a,), ("vmax",), columns, _across(a), sizes, is_plain) for a in axes]
