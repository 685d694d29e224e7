"""Find where a sampled curve takes each of many values, all at once."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from legacyfit._checks import Floats, Ints

Function = Callable[[Floats], Floats]

_ROOT = 1e-3  # of the change across a bracket: what is left at a root, and not at a jump or pole
_PRECISION = 1e-13  # of a bracket, and of the change across it
_MOST_ITERATIONS = 60
_RESOLVED = 8.0  # steps of floating point in a bracket; a narrower one is a jump
_FIRST_STEP = 1e-3  # of the data's range
_MOST_STEPS = 200  # beyond the data, each twice or half as long as the last
_MOST_HALVINGS = 30  # in a row: then the edge of the domain has been reached


def crossings(curve: Function, x: Floats, y: Floats, targets: Floats) -> tuple[Ints, Floats]:
    """Return the target and the place of each root; the curve is `y` at the ascending `x`."""
    samples, hit = _targets_within(y, y, targets, closed=True)
    low = np.minimum(y[:-1], y[1:])
    high = np.maximum(y[:-1], y[1:])
    left, crossed = _targets_within(low, high, targets, closed=False)
    found = _refine(curve, x[left], x[left + 1], y[left], y[left + 1], targets[crossed])
    is_root = ~np.isnan(found)
    return np.concatenate([hit, crossed[is_root]]), np.concatenate([x[samples], found[is_root]])


def crossings_beyond(curve: Function, x: Floats, y: Floats, targets: Floats) -> tuple[Ints, Floats]:
    """The same outside the samples, as far as the curve goes on towards a target."""
    step = _FIRST_STEP * (x[-1] - x[0])
    before = _follow(curve, x[0], y[0], -step, targets)[::-1]
    after = _follow(curve, x[-1], y[-1], step, targets)
    gap = [(math.nan, math.nan)]
    places, values = np.array(before + gap + after).T
    return crossings(curve, places, values, targets)


def _targets_within(low: Floats, high: Floats, targets: Floats, closed: bool) -> tuple[Ints, Ints]:
    """Return each pair of a range and a target that lies in it."""
    order = targets.argsort()
    if closed:
        first = targets[order].searchsorted(low, "left")
        stop = targets[order].searchsorted(high, "right")
    else:
        first = targets[order].searchsorted(low, "right")
        stop = targets[order].searchsorted(high, "left")
    counts = np.where(np.isfinite(low) & np.isfinite(high), np.maximum(stop - first, 0), 0)
    ranges = np.repeat(np.arange(low.size), counts)
    within = np.arange(ranges.size) - np.repeat(counts.cumsum() - counts, counts)
    return ranges, order[first[ranges] + within]


def _refine(
    curve: Function, a: Floats, b: Floats, at_a: Floats, at_b: Floats, targets: Floats
) -> Floats:
    """Return the root in each bracket, or NaN where the sign changes at a jump or a pole."""
    if not targets.size:
        return targets

    def excess(share: Floats, k: Ints) -> Floats:
        """The ends keep their sampled values, which an integrator would not repeat exactly."""
        values = np.where(share == 0.0, at_a[k], at_b[k])
        inside = (share > 0.0) & (share < 1.0)
        if inside.any():
            values[inside] = curve((a[k] + share * (b[k] - a[k]))[inside])
        return (values - targets[k]) / (at_b[k] - at_a[k])

    with np.errstate(all="ignore"):
        found = find_root(
            excess,
            (0.0, 1.0),
            args=(np.arange(targets.size),),
            tolerances={"xatol": _PRECISION, "fatol": _PRECISION},
            maxiter=_MOST_ITERATIONS,
        )
        steps = (b - a) / np.spacing(np.maximum(abs(a), abs(b)))
        allowed = _ROOT + np.where(steps > _RESOLVED, 2.0 / steps, 0.0)
    return np.where(abs(found.f_x) <= allowed, a + found.x * (b - a), math.nan)


def _follow(
    curve: Function, x: float, y: float, step: float, targets: Floats
) -> list[tuple[float, float]]:
    """Follow the curve for as long as it rises or falls towards a target, and never over a pole."""
    path = [(x, y)]
    direction = 0.0
    halvings = 0
    for _ in range(_MOST_STEPS):
        try:
            new = float(curve(np.array([x + step]))[0])
        except (ArithmeticError, ValueError):  # the edge of a function's domain
            new = math.nan
        if new == y or halvings == _MOST_HALVINGS:
            break
        if not math.isfinite(new) or direction * (new - y) < 0.0:
            step *= 0.5
            halvings += 1
            continue
        direction = math.copysign(1.0, new - y)
        x += step
        y = new
        path.append((x, y))
        if not (direction * (targets - y) > 0.0).any():
            break
        step *= 2.0
        halvings = 0
    return path
