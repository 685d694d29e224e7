"""Read an x back from a new measurement of y, as from a calibration curve.

Its standard error is that of the curve and the measurement together, divided by the slope: the
Wald method of inverse prediction.
"""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from legacyfit._checks import Floats, as_floats, as_vector, suggestion
from legacyfit._errors import InputError
from legacyfit._result import bands, sampling
from legacyfit._result.series import Series
from legacyfit._result.text import listed

if TYPE_CHECKING:
    from legacyfit._result.fit_result import FitResult

_ROOT = 1e-3  # of the change across a bracket: what is left at a root, and not at a jump or pole
_MOST_STEPS = 200  # beyond the data, each twice or half as long as the last
_FIRST_STEP = 1e-3  # of the data's range


def invert(result: "FitResult", y: Any, group: Any, sy: Any, within: Any) -> tuple[Any, Any]:
    """`FitResult.invert`."""
    if result._model().spec.kind != "curve":
        raise InputError("invert needs a model that gives y from one variable")
    index = result._group_index(group)
    name, targets = _read_targets(result, y)
    data = bands.measured(result, name, None if group is None else index)
    series = data[0]._replace(group=index)
    if sampling.is_tied_to_its_grid(result, data[0]):
        raise InputError("invert cannot be used, as the model works only on the x of its data")
    ends = np.concatenate([sampling.landmarks(result, each) for each in data])
    low, high = (ends.min(), ends.max()) if within is None else _read_range(within)
    scale = sampling.choose_scale("auto", series.x, np.array([low, high]))
    grid, values = sampling.sample(result, series, (low, high), scale, sampling.LINEAR)

    x = np.full(targets.shape, math.nan)
    for place, target in np.ndenumerate(targets):
        if not math.isnan(target):
            x[place] = _solve(result, series, grid, values, target, extrapolate=within is None)
    if (outside := x[(x < low) | (x > high)]).size:
        where = f"{series.x_name} = {outside[0]:g} lies outside the data ({low:g} to {high:g})"
        warnings.warn(f"{where}, so it is an extrapolation", stacklevel=3)

    known, errors = ~np.isnan(x), np.full(x.shape, math.nan)
    sigma = bands.near(data, "sy", x, 1.0) if sy is None else bands.read_sy(sy, x.shape)
    of_curve = bands.curve_errors(result, {result._model().spec.variables[0]: x[known]}, index)[
        name
    ]
    with np.errstate(all="ignore"):
        of_new = bands.scale_of_errors(result) * np.broadcast_to(sigma, x.shape)[known]
        errors[known] = np.hypot(of_curve, of_new) / abs(bands.slope_at(result, series, x[known]))
    return (x, errors) if x.ndim else (float(x), float(errors))


def _read_targets(result: "FitResult", y: Any) -> tuple[str, Floats]:
    names = list(dict.fromkeys(series.name for series in result._series()))
    given = dict(y) if isinstance(y, Mapping) else dict.fromkeys(names, y)
    if len(given) != 1:
        example = f"{{{names[0]!r}: value}}"
        raise InputError(f"y must name one of the measured {listed(names)}, as in {example}")
    [(name, values)] = given.items()
    if name not in names:
        raise InputError(f"{name!r} was not measured ({listed(names)}){suggestion(name, names)}")
    return name, as_floats("y", values)


def _read_range(within: Any) -> tuple[float, float]:
    low, high = as_vector("within", within, size=2).tolist()
    if not low < high:
        raise InputError(f"within must be (low, high), not ({low:g}, {high:g})")
    return low, high


def _solve(
    result: "FitResult", series: Series, grid: Floats, values: Floats, y: float, extrapolate: bool
) -> float:
    def excess(x: float) -> float:
        return float(bands.curve_at(result, series, np.array([x]))[0]) - y

    signs, roots = np.sign(values - y), grid[values == y].tolist()
    brackets = [grid[k : k + 2].tolist() for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
    roots += [root for bracket in brackets if (root := _root(excess, *bracket)) is not None]
    if not roots and extrapolate:
        step = _FIRST_STEP * (grid[-1] - grid[0])
        beyond = _follow(excess, grid[0], -step), _follow(excess, grid[-1], step)
        roots = [root for root in beyond if root is not None]
    name = series.x_name
    if not roots:
        finite = values[np.isfinite(values)]
        reach = f"runs from {finite.min():g} to {finite.max():g}" if finite.size else "is undefined"
        where = f"for {name} from {grid[0]:g} to {grid[-1]:g} the curve {reach}"
        raise InputError(f"no {name} gives {series.name} = {y:g}; {where}")
    if len(roots) > 1:
        found = listed([f"{root:g}" for root in sorted(roots)])
        advice = "choose one with within=(low, high)"
        raise InputError(f"several values of {name} give {series.name} = {y:g} ({found}); {advice}")
    return roots[0]


def _root(excess: Any, a: float, b: float) -> float | None:
    """Return the root between two points, unless the sign changes at a jump or a pole."""
    at_a, at_b = excess(a), excess(b)
    if np.sign(at_a) == np.sign(at_b):  # the root is at one end, within an integrator's error
        return a if abs(at_a) < abs(at_b) else b
    try:
        root = brentq(excess, a, b, xtol=1e-14 * abs(b - a), disp=False)
    except ValueError:  # NaN between them
        return None
    return float(root) if abs(excess(root)) <= _ROOT * abs(at_a - at_b) < math.inf else None


def _follow(excess: Any, x: float, step: float) -> float | None:
    """Follow the curve out of the data for as long as it comes nearer, and never over a pole."""
    last = excess(x)
    for _ in range(_MOST_STEPS):
        try:
            new = excess(x + step)
        except (ArithmeticError, ValueError):  # the edge of a function's domain
            new = math.nan
        if np.sign(new) == -np.sign(last) and (root := _root(excess, x, x + step)) is not None:
            return root
        if np.sign(new) == np.sign(last) and abs(new) < abs(last):
            x, last, step = x + step, new, 2.0 * step
        elif new == last:
            break
        else:
            step *= 0.5
    return None
