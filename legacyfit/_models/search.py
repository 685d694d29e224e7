"""Variable projection (Golub and Pereyra 1973), within bounds.

Only the few parameters that are not linear, `theta`, are searched for: first over a grid, and then,
unless the grid's best is plain, by Levenberg-Marquardt from several of its points at once.
"""

import enum
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models.projection import project
from legacyfit._models.sample import Sample
from legacyfit._models.separable import Box, Separable

# Points for a grid, and for the search from its best.
COARSE = 256
FINE = 2048
# A curve that leaves less than this share of the variation has found the data's main feature.
_CLEAR = 0.2
_MUCH_WORSE = 4.0  # a minimum with so many times the least sum of squares is not offered
_SAME_COST = 1e-4  # two forms of a model have probably found one curve
_ROUNDING = 1e-9

_SEEDS = 6
# Curves are alike if their squared distance is below this share of the sum of squares. On a grid,
# a rise in the sum of squares also explains so many times that distance.
_SEEDS_APART = 0.02
_MINIMA_APART = 1e-3
_DISTANCE_PER_RISE = 2.0

_MOST_ITERATIONS = 40
_TOLERANCE = 1e-5  # of the relative reduction; the fit itself does the rest
_DIFFERENCE = 2.0**-24
_FIRST_DAMPING = 1e-4
_LEAST_DAMPING = 1e-10
_AFTER_SUCCESS = 0.2
_AFTER_FAILURE = 20.0
_LEAST_SCALE = 1e-100  # of a column of the Jacobian, which may be 0


class Refine(enum.Enum):
    """When to search on from the grid."""

    NEVER = enum.auto()
    UNLESS_CLEAR = enum.auto()
    ALWAYS = enum.auto()  # for sums of squares that are to be compared closely


class Candidate(NamedTuple):
    """A start, with its sum of squares on the thinned sample."""

    cost: float
    params: dict[str, float]
    explained: float  # its share of the variation
    is_clear: bool  # it fits so well that no other feature, or outlier, need be thought of

    def is_within(self, box: Box) -> bool:
        """Does it keep these bounds, but for rounding?"""
        excesses = (
            max(lower - self.params[name], self.params[name] - upper)
            / abs(self.params[name] or 1.0)
            for name, (lower, upper) in box.items()
        )
        return all(excess <= _ROUNDING for excess in excesses)


def usable(forms: list[Separable], box: Box) -> list[Separable]:
    """Return the forms of a model that the bounds allow, cut to them, with their grids."""
    cut = [form for form in (form.within(box) for form in forms) if form is not None] or forms
    result = []
    for form in cut:
        grid = form.grid.clip(*form.limits())
        if any(axis.name in box for axis in form.axes):
            grid = np.unique(grid, axis=0)
        result.append(form._replace(grid=grid))
    return result


def search(
    forms: list[Separable], box: Box, refine: Refine = Refine.UNLESS_CLEAR
) -> list[Candidate]:
    """Return the minima that the grids lead to, the best first."""
    return ranked(one for form in usable(forms, box) for one in _minima(form, box, refine))


def ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Return those that are worth a fit, the best first."""
    best, *others = sorted(candidates, key=lambda candidate: candidate.cost)
    kept = [best]
    for other in () if best.is_clear else others:
        if (1.0 + _SAME_COST) * kept[-1].cost < other.cost <= _MUCH_WORSE * best.cost:
            kept.append(other)
    return kept


def _minima(model: Separable, box: Box, refine: Refine) -> list[Candidate]:
    points = model.points(FINE if model.oscillates else COARSE)
    thetas = model.grid
    residuals, coefficients = project(model, points, thetas, box)
    costs = _costs(residuals)
    best = int(costs.argmin())
    is_clear = not model.is_coarse and _is_clear(model, points, thetas[best], costs[best])
    chosen = [best]
    if not is_clear:
        chosen = _distinct(residuals, costs, _DISTANCE_PER_RISE, _SEEDS_APART)
    lower, upper = model.limits()
    if refine is Refine.UNLESS_CLEAR and is_clear and points is model.sample:
        refine = Refine.NEVER
    if refine is not Refine.NEVER and (lower < upper).any():
        seeds = thetas[chosen]
        if model.companions is not None and not is_clear:
            seeds = np.vstack([seeds, model.companions(seeds[0])]).clip(lower, upper)
        points = model.points(FINE)
        thetas = _descend(model, points, seeds, box)
        residuals, coefficients = project(model, points, thetas, box)
        costs = _costs(residuals)
        chosen = _distinct(residuals, costs, 0.0, _MINIMA_APART)
        if model.is_coarse:
            is_clear = _is_clear(model, points, thetas[chosen[0]], costs[chosen[0]])
    trials = model.parameters(thetas[chosen], coefficients[:, chosen], box)
    explained = 1.0 - costs[chosen] / points.variation()
    candidates = []
    for k, index in enumerate(chosen):
        params = {name: float(values[k]) for name, values in trials.items()}
        candidates.append(Candidate(float(costs[index]), params, float(explained[k]), is_clear))
    return candidates


def _is_clear(model: Separable, points: Sample, theta: Floats, cost: float) -> bool:
    if model.is_plain is None or not cost < _CLEAR * points.variation():
        return False
    return model.is_plain(*theta.tolist())


def _costs(residuals: Floats) -> Floats:
    return np.fmin(np.vecdot(residuals, residuals), np.inf)


def _distinct(residuals: Floats, costs: Floats, slope: float, apart: float) -> list[int]:
    """Choose the lowest curves that differ by more than `apart` of their sum of squares.

    Within one basin, the squared distance from the lowest curve is about the rise in the sum of
    squares; up to `slope` times the rise is put down to that.
    """
    waiting = costs.copy()
    chosen: list[int] = []
    while len(chosen) < _SEEDS and (not chosen or waiting.min() < np.inf):
        best = int(waiting.argmin())
        chosen.append(best)
        distances = costs + costs[best] - 2.0 * (residuals @ residuals[best])
        waiting[distances <= slope * (costs - costs[best]) + apart * costs[best]] = np.inf
        waiting[best] = np.inf
    return chosen


def _descend(model: Separable, points: Sample, thetas: Floats, box: Box) -> Floats:
    count, size = thetas.shape
    lower, upper = model.limits()
    identity = np.eye(size)
    shifts = np.vstack([np.zeros(size), _DIFFERENCE * identity])

    def linearise(at: Floats) -> tuple[Floats, Floats, Floats]:
        residuals, _ = project(model, points, (at[:, None] + shifts).reshape(-1, size), box)
        residuals = residuals.reshape(len(at), size + 1, -1)
        here = residuals[:, :1]
        jacobian = (residuals[:, 1:] - here) / _DIFFERENCE
        gradient = np.vecdot(jacobian, here)
        is_free = np.where(gradient > 0.0, at > lower, at < upper) & np.isfinite(gradient)
        jacobian = np.where(is_free[:, :, None], jacobian, 0.0)
        return _costs(here[:, 0]), np.where(is_free, gradient, 0.0), jacobian @ jacobian.mT

    costs, gradients, grams = linearise(thetas)
    damping = np.full(count, _FIRST_DAMPING)
    going = np.arange(count)
    for _ in range(_MOST_ITERATIONS):
        gram = grams[going]
        gradient = gradients[going]
        scales = np.sqrt(gram.diagonal(axis1=1, axis2=2)) + _LEAST_SCALE
        damped = gram / (scales[:, :, None] * scales[:, None])
        damped += damping[going, None, None] * identity
        steps = -np.linalg.solve(damped, (gradient / scales)[:, :, None])[:, :, 0] / scales
        predicted = -np.vecdot(steps, gradient)
        # A search goes on while it gains, and may still come near the best.
        hopeful = costs[going] - _MOST_ITERATIONS * predicted <= _MUCH_WORSE * costs.min()
        gaining = hopeful & (predicted > _TOLERANCE * costs[going])
        going = going[gaining]
        if not going.size:
            break
        trials = (thetas[going] + steps[gaining]).clip(lower, upper)
        new = linearise(trials)
        fell = new[0] < costs[going]
        for kept, values in zip((thetas, costs, gradients, grams), (trials, *new), strict=True):
            kept[going[fell]] = values[fell]
        factors = np.where(fell, _AFTER_SUCCESS, _AFTER_FAILURE)
        damping[going] = np.maximum(damping[going] * factors, _LEAST_DAMPING)
    return thetas
