"""Variable projection (Golub and Pereyra 1973), for many trial points at once.

A named model is a sum of columns with linear coefficients. Only its few other parameters, `theta`,
are searched for: first over a grid, and then by Levenberg-Marquardt from the grid's best points.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models.sample import Sample

_SEEDS = 6
_MOST_ITERATIONS = 40
_TOLERANCE = 1e-9  # of the relative reduction: far below what the data can tell apart
_DIFFERENCE = 2.0**-24
_DEPENDENT = 1e-7  # a column with less than this outside the span of the others is left out
_MUCH_WORSE = 4.0  # a minimum with so many times the least sum of squares is not offered


class Separable(NamedTuple):
    """`columns(u, *theta)` gets each part of theta as a column, with a row for each trial."""

    columns: Callable[..., Sequence[Floats]]
    lower: Sequence[float]
    upper: Sequence[float]
    offset: bool = True  # a constant is added, and is the last coefficient


def project(model: Separable, sample: Sample, thetas: Floats) -> tuple[Floats, Floats]:
    """Return the weighted residuals and the coefficients for each row of `thetas`."""
    weights = sample.weights
    columns = [column * weights for column in model.columns(sample.u, *thetas.T[:, :, None])]
    columns = [weights[None, :], *columns] if model.offset else columns
    residuals = (sample.y * weights)[None, :]
    # Modified Gram-Schmidt, then back-substitution.
    done: list[tuple[Floats, Floats]] = []
    shares: list[Floats] = []
    overlaps: list[list[Floats]] = []
    for column in columns:
        whole = np.vecdot(column, column)
        overlaps.append([])
        for other, scale in done:
            overlaps[-1].append(np.vecdot(other, column) * scale)
            column = column - overlaps[-1][-1][:, None] * other
        square = np.vecdot(column, column)
        scale = np.where(square > _DEPENDENT**2 * whole, 1.0 / square, 0.0)
        shares.append(np.vecdot(column, residuals) * scale)
        residuals = residuals - shares[-1][:, None] * column
        done.append((column, scale))
    for k in reversed(range(len(columns))):
        for j, overlap in enumerate(overlaps[k]):
            shares[j] = shares[j] - overlap * shares[k]
    coefficients = np.stack(np.broadcast_arrays(*shares), axis=1) * sample.unit
    return residuals, np.roll(coefficients, -1, axis=1) if model.offset else coefficients


def best_of(model: Separable, sample: Sample, grid: Floats) -> Floats:
    """Return the lowest rows of `grid` that seem to lie in different basins."""
    grid = np.clip(grid, model.lower, model.upper)
    residuals, _ = project(model, sample, grid)
    return grid[_distinct(residuals, slope=2.0, apart=0.02)]


def minima(model: Separable, sample: Sample, seeds: Floats) -> tuple[Floats, Floats]:
    """Search from each seed. Return the parts of theta and the coefficients, the best first."""
    thetas = _descend(model, sample, np.clip(seeds, model.lower, model.upper))
    residuals, coefficients = project(model, sample, thetas)
    chosen, costs = _distinct(residuals, slope=0.0, apart=1e-3), _costs(residuals)
    chosen = [k for k in chosen if costs[k] <= _MUCH_WORSE * costs.min()]
    return thetas[chosen].T, coefficients[chosen].T


def _costs(residuals: Floats) -> Floats:
    costs = np.vecdot(residuals, residuals)
    return np.where(np.isnan(costs), np.inf, costs)


def _distinct(residuals: Floats, slope: float, apart: float) -> list[int]:
    """Choose the lowest curves that differ by more than `apart` of their sum of squares.

    Within one basin, the squared distance from the lowest curve is about the rise in the sum of
    squares; up to `slope` times the rise is put down to that.
    """
    costs = _costs(residuals)
    waiting = costs.copy()
    chosen: list[int] = []
    while len(chosen) < _SEEDS and (not chosen or waiting.min() < np.inf):
        best = int(waiting.argmin())
        chosen.append(best)
        distances = costs + costs[best] - 2.0 * np.vecdot(residuals, residuals[best])
        waiting[distances <= slope * (costs - costs[best]) + apart * costs[best]] = np.inf
        waiting[best] = np.inf
    return chosen


def _descend(model: Separable, sample: Sample, thetas: Floats) -> Floats:
    count, size = thetas.shape
    shifts = np.vstack([np.zeros(size), _DIFFERENCE * np.eye(size)])

    def linearise(points: Floats) -> tuple[Floats, Floats, Floats]:
        residuals, _ = project(model, sample, (points[:, None] + shifts).reshape(-1, size))
        residuals = residuals.reshape(len(points), size + 1, -1)
        here = residuals[:, :1]
        jacobian = (residuals[:, 1:] - here) / _DIFFERENCE
        gram = np.vecdot(jacobian[:, :, None], jacobian[:, None])
        return _costs(here[:, 0]), np.vecdot(jacobian, here), gram

    costs, gradients, grams = linearise(thetas)
    damping, going = np.full(count, 1e-4), np.arange(count)
    for _ in range(_MOST_ITERATIONS):
        scales = np.sqrt(np.diagonal(grams[going], axis1=1, axis2=2)) + 1e-100
        scaled = grams[going] / (scales[:, :, None] * scales[:, None])
        damped = np.nan_to_num(scaled) + damping[going, None, None] * np.eye(size)
        steps = -np.linalg.solve(damped, (gradients[going] / scales)[:, :, None])[:, :, 0] / scales
        predicted = -np.vecdot(steps, gradients[going])
        # A search goes on while it gains, and may still come near the best.
        hopeful = costs[going] - _MOST_ITERATIONS * predicted <= _MUCH_WORSE * costs.min()
        gaining = hopeful & (predicted > _TOLERANCE * costs[going])
        going, steps = going[gaining], steps[gaining]
        if not going.size:
            break
        trials = np.clip(thetas[going] + steps, model.lower, model.upper)
        new = linearise(trials)
        lower = new[0] < costs[going]
        for kept, values in zip((thetas, costs, gradients, grams), (trials, *new), strict=True):
            kept[going[lower]] = values[lower]
        damping[going] = np.maximum(damping[going] * np.where(lower, 0.2, 20.0), 1e-10)
    return thetas
