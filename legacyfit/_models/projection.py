"""The linear coefficients of a separable model, for many trials at once."""

import itertools

import numpy as np

from legacyfit._checks import Floats
from legacyfit._models.sample import Sample
from legacyfit._models.separable import UNBOUNDED, Box, Separable

# A column is left out if less than this share of its square lies outside the span of the others.
_DEPENDENT = 1e-14


def project(model: Separable, points: Sample, thetas: Floats, box: Box) -> tuple[Floats, Floats]:
    """Return the weighted residuals for each row of `thetas`, and a row for each coefficient."""
    columns = [column * points.weights for column in model.columns_at(points.u, thetas)]
    target = (points.y * points.weights)[None, :]
    if box.keys().isdisjoint(model.linear):
        return _orthogonalise(columns, target)

    # The least within a box is the least on one of its faces that stays within it.
    units = model.units(thetas)
    least = np.full(len(thetas), np.inf)
    residuals = np.full((len(thetas), points.u.size), np.inf)
    coefficients = np.zeros((len(columns), len(thetas)))
    faces = itertools.product(*(_holds(box.get(name, UNBOUNDED)) for name in model.linear))
    for count, face in enumerate(faces):
        free = [k for k, held in enumerate(face) if held is None]
        trial = np.zeros_like(coefficients)
        rest = target
        for k, held in enumerate(face):
            if held:
                trial[k] = held / np.asarray(units[k])
                rest = rest - trial[k, :, None] * columns[k]
        if free:
            rest, trial[free] = _orthogonalise([columns[k] for k in free], rest)
        costs = np.broadcast_to(np.vecdot(rest, rest), least.shape)
        is_better = costs < least
        for k in free:
            lower, upper = box.get(model.linear[k], UNBOUNDED)
            value = trial[k] * units[k]
            is_better &= (lower <= value) & (value <= upper)
        np.copyto(least, costs, where=is_better)
        np.copyto(residuals, rest, where=is_better[:, None])
        np.copyto(coefficients, trial, where=is_better)
        if count == 0 and is_better.all():  # no bound is in the way
            break
    return residuals, coefficients


def _holds(bounds: tuple[float, float]) -> list[float | None]:
    """Return the values at which a parameter may be held, after None if it may be free."""
    lower, upper = bounds
    if lower == upper:
        return [lower]
    return [None, *(end for end in bounds if np.isfinite(end))]


def _orthogonalise(columns: list[Floats], residuals: Floats) -> tuple[Floats, Floats]:
    """Modified Gram-Schmidt, then back-substitution. A column or the target may be one row."""
    done: list[tuple[Floats, Floats]] = []
    shares: list[Floats] = []
    overlaps: list[list[Floats]] = []
    for column in columns:
        whole = np.vecdot(column, column)
        overlaps.append([])
        for other, scale in done:
            overlaps[-1].append(np.vecdot(other, column) * scale)
            column = column - overlaps[-1][-1][:, None] * other
        square = np.vecdot(column, column) if done else whole
        scale = np.where(square > _DEPENDENT * whole, 1.0 / square, 0.0)
        shares.append(np.vecdot(column, residuals) * scale)
        residuals = residuals - shares[-1][:, None] * column
        done.append((column, scale))
    coefficients = np.empty((len(columns), len(residuals)))
    for k in reversed(range(len(columns))):
        coefficients[k] = shares[k]
        for j, overlap in enumerate(overlaps[k]):
            shares[j] = shares[j] - overlap * shares[k]
    return residuals, coefficients
